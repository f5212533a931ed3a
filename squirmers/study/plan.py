"""What a study consists of: its media, its parts, and the pieces into which it is cut."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar, cast

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.describe import describe, digest
from squirmers.analysis import TrajectoryClassifier
from squirmers.data.trajectories import SWEEPS
from squirmers.dynamics import ContactModel, ContactRule, Noise
from squirmers.dynamics.identity import identity_of
from squirmers.dynamics.noise import check_kicks, read_noise
from squirmers.dynamics.plan import Plan as Run
from squirmers.dynamics.plan import read_stepper, sample_times, time_scale
from squirmers.medium import PorousMedium
from squirmers.solvers.adapter import description_of, traits_of
from squirmers.solvers.choice import solver_for
from squirmers.solvers.protocols import StokesSolver, read_solver
from squirmers.solvers.response import flow_speed
from squirmers.solvers.tabulated.interface import Tabulating
from squirmers.study.arguments import Parts, Settings, Sweep, is_ready_made
from squirmers.study.flows import check_takes_flow
from squirmers.swimmer import SlipModel, Squirmer, read_slip

_DRAWS = 200
# A piece has at most so many trajectories and samples, and a study about so many pieces or more.
_LARGEST_PIECE, _PIECE_SAMPLES, _ENOUGH_PIECES = 128, 2_000_000, 128
_FEWEST_FROM_A_TABLE = 4

Value = TypeVar("Value")
Part = TypeVar("Part")


class Piece(NamedTuple):
    """A block of trajectories that share everything but their starts. All are indices."""

    packing_fraction: int = 0
    cutoff: int = 0
    beta: int = 0
    mean_flow: int = 0
    noise_rate: int = 0
    medium: int = 0
    block: int = 0

    @property
    def name(self) -> str:
        """The name of its file, without the suffix. The first flow and noise go unnamed."""
        flow = f"-flow{self.mean_flow}" if self.mean_flow else ""
        noise = f"-noise{self.noise_rate}" if self.noise_rate else ""
        return (
            f"phi{self.packing_fraction}-cutoff{self.cutoff}-beta{self.beta}{flow}{noise}"
            f"-medium{self.medium}-block{self.block}"
        )


class Realization(NamedTuple):
    """One medium of a study, with its solver."""

    medium: PorousMedium
    solver: StokesSolver
    seed: int
    """Of the starts and the noise."""


class Plan:
    """A study with its media drawn and its parts made.

    Attributes
    ----------
    realizations
        By packing fraction, and then by number. The user's own media make one row.
    noises
        What acts at each rate, or throughout if there are no rates.
    flow_speed
        The greatest of any trajectory.
    """

    def __init__(self, settings: Settings, parts: Parts) -> None:
        self.settings, self.stepper = settings, parts.stepper
        self.classifier = TrajectoryClassifier() if parts.classifier is None else parts.classifier
        make_swimmer: Callable[[float], SlipModel] = _factory(parts.swimmer, SlipModel, Squirmer)
        self.swimmers = [*map(make_swimmer, settings.betas)]
        slips = [read_slip(swimmer) for swimmer in self.swimmers]
        if len(radii := {radius for radius, _ in slips}) > 1:
            raise ValueError(f"a study's swimmers must have one radius, but have {sorted(radii)}")
        self.radius = slips[0][0]
        self.contacts = _contacts(parts, settings.cutoffs)
        # Too many samples are refused before the media are drawn. A flow can only add to them.
        sample_times(settings.duration, settings.sample_interval, slips, 1)
        self.noises = _noises(parts, settings.noise_rates)
        self.make_solver = _factory(parts.solver, StokesSolver, solver_for)
        self.realizations = self._realizations()
        solvers = (each.solver for row in self.realizations for each in row)
        self.flow_speed = flow = max(map(abs, settings.mean_flows or map(flow_speed, solvers)))
        self.times = sample_times(settings.duration, settings.sample_interval, slips, 1, flow)
        for each in self.noises:
            check_kicks(each, settings.duration, time_scale(slips, flow))

    @property
    def sweeps(self) -> dict[str, int]:
        """The length of each dimension. Flow and noise have one only if they are swept."""
        settings = self.settings
        swept = settings.cutoffs, settings.betas, settings.mean_flows, settings.noise_rates
        values = zip(SWEEPS, (self.realizations, *swept, self.realizations[0]), strict=True)
        return {name: len(each) for name, each in values if each}

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the sweeps, and the number of starts."""
        return (*self.sweeps.values(), self.settings.trajectories)

    @functools.cached_property
    def block(self) -> int:
        """The number of trajectories in a piece, which does not depend on the workers."""
        solver = self.realizations[0][0].solver
        is_quick = isinstance(solver, Tabulating) or traits_of(solver).uniform
        wanted = max(
            math.prod(self.shape) // _ENOUGH_PIECES, _FEWEST_FROM_A_TABLE if is_quick else 1
        )
        most = min(_LARGEST_PIECE, _PIECE_SAMPLES // len(self.times), self.settings.trajectories)
        return max(min(wanted, most), 1)

    @functools.cached_property
    def description(self) -> dict[str, object]:
        """All that the results depend on."""
        settings = self.settings
        realizations = list(itertools.chain.from_iterable(self.realizations))
        noises = [[*map(describe, each)] for each in self.noises]
        optional = {
            "mean_flows": settings.mean_flows and list(settings.mean_flows),
            "noise_rates": settings.noise_rates and list(settings.noise_rates),
            "noises": any(noises) and noises,
        }
        return {name: value for name, value in optional.items() if value} | {
            "betas": list(settings.betas),
            "cutoffs": list(settings.cutoffs),
            "packing_fractions": settings.packing_fractions and list(settings.packing_fractions),
            "trajectories": settings.trajectories,
            "duration": float(self.times[-1]),
            "samples": len(self.times),
            "seed": settings.seed,
            "region": settings.region,
            "block": self.block,
            "media": {
                "count": len(realizations),
                "digest": digest([describe(each.medium) for each in realizations]),
            },
            "solver": description_of(realizations[0].solver),
            "solvers": {"digest": digest([description_of(each.solver) for each in realizations])},
            "swimmers": [
                [radius, *modes.tolist()] for radius, modes in map(read_slip, self.swimmers)
            ],
            "contacts": [describe(contact) for contact in self.contacts],
            "stepper": None if self.stepper is None else describe(self.stepper),
            "classifier": describe(self.classifier),
        }

    def answers(self) -> list[float]:
        """Call the user's own parts with fixed inputs, as a description cannot see their code."""
        found: list[float] = []
        for number, contact in enumerate(self.contacts):
            realization = self.realizations[-1][0]
            # A fresh solver, as calling one may change its state.
            solver = self.make_solver(realization.medium)
            starts = np.column_stack(self.starts(realization, number))
            kinds = np.arange(len(starts)) % len(self.swimmers)
            run = Run(
                solver, contact, read_stepper(self.stepper, solver), [*self.swimmers], kinds, starts
            )
            run = run._replace(noises=tuple(itertools.chain.from_iterable(self.noises)))
            found += itertools.chain.from_iterable(identity_of(run).answers.values())
        return found

    def pieces(self) -> Iterator[Piece]:
        """Yield every piece."""
        counts = (*self.shape[:-1], math.ceil(self.settings.trajectories / self.block))
        names = (*self.sweeps, "block")
        for indices in itertools.product(*map(range, counts)):
            yield Piece(**dict(zip(names, indices, strict=True)))

    def starts(self, realization: Realization, cutoff: int) -> tuple[Floats, Floats]:
        """Return the positions and headings that all betas share in one medium."""
        return realization.medium.sample_starts(
            self.settings.trajectories,
            self.radius,
            self.settings.cutoffs[cutoff],
            realization.seed,
            region=self.settings.region,
        )

    def _realizations(self) -> list[list[Realization]]:
        media, fractions = self.settings.media, self.settings.packing_fractions
        if not isinstance(media, int):
            return [[self._realization(medium, number) for number, medium in enumerate(media)]]

        def drawn(fraction: float, number: int) -> Realization:
            medium = _random_medium(self.settings, self.radius, fraction, number)
            return self._realization(medium, _key(fraction), number)

        return [[drawn(each, number) for number in range(media)] for each in fractions or ()]

    def _realization(self, medium: PorousMedium, *key: int) -> Realization:
        solver = self.make_solver(medium)
        if read_solver(solver) != medium:
            raise ValueError(
                f"solver(medium) must make a solver for {medium}, but made one for {solver.medium}"
            )
        if self.settings.mean_flows:
            check_takes_flow(solver)
        return Realization(medium, solver, _seed(self.settings.seed, *key))


def _contacts(parts: Parts, cutoffs: Sweep) -> list[ContactRule]:
    make: Callable[[float], ContactRule] = _factory(parts.contact, ContactRule, ContactModel)
    contacts = [*map(make, cutoffs)]
    for contact, cutoff in zip(contacts, cutoffs, strict=True):
        if not is_ready_made(contact, ContactRule) or contact.cutoff != cutoff:
            raise ValueError(
                f"contact({cutoff}) must make a ContactRule with that cutoff, but made {contact!r}"
            )
    return contacts


def _noises(parts: Parts, rates: Sweep | None) -> list[tuple[Noise, ...]]:
    if rates is None:
        return [read_noise(parts.noise)]
    made = [*map(cast(Callable[[float], object], parts.noise), rates)]
    if any(each is None and rate for each, rate in zip(made, rates, strict=True)):
        raise TypeError("noise(rate) must make a Noise or a list of them, but returned None")
    return [*map(read_noise, made)]


def _factory(
    part: object, protocol: type, default: Callable[[Value], Part]
) -> Callable[[Value], Part]:
    """Return the function that makes a part, from the user's part, function or None."""
    if is_ready_made(part, protocol):
        part = functools.partial(_constant, part)
    return default if part is None else cast(Callable[[Value], Part], part)


def _constant(part: object, _: object) -> object:
    return part


def _random_medium(settings: Settings, radius: float, fraction: float, number: int) -> PorousMedium:
    """Draw a medium, whatever the other packing fractions and the number of media."""
    assert settings.obstacle_radius is not None
    assert settings.size is not None
    cutoff, must_percolate = max(settings.cutoffs), settings.region in (None, "percolating")
    for draw in range(_DRAWS):
        seed = _seed(settings.seed, _key(fraction), number, draw)
        medium = PorousMedium.random(fraction, settings.obstacle_radius, settings.size, seed)
        if not must_percolate or medium.percolating_fraction(radius, cutoff):
            return medium
        if medium.effective_packing_fraction(radius, cutoff) > 0.85:  # Far past the threshold.
            break
    raise ValueError(
        f"a swimmer of radius {radius:g} with cutoff {cutoff:g} does not percolate in random media "
        f"of packing fraction {fraction:g}; lower that, or pass region='largest' or region='all'"
    )


def _key(fraction: float) -> int:
    """Return a packing fraction as an integer, which can be part of a seed."""
    return round(fraction * 1e9)


def _seed(seed: int, *key: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0]) >> 1
