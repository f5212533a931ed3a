"""What a study consists of: its media, its parts, and the pieces into which it is cut."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.describe import describe, digest
from squirmers.analysis import Classifier, TrajectoryClassifier
from squirmers.data.trajectories import SWEEPS
from squirmers.dynamics import ContactModel, ContactRule, Noise, Stepper
from squirmers.dynamics.identity import identity_of
from squirmers.dynamics.kicks import Scales, check_kicks
from squirmers.dynamics.noise import read_noise
from squirmers.dynamics.plan import Plan as Run
from squirmers.dynamics.plan import read_stepper, sample_times, time_scale
from squirmers.medium import PorousMedium
from squirmers.solvers.adapter import description_of
from squirmers.solvers.choice import solver_for
from squirmers.solvers.protocols import StokesSolver, read_solver
from squirmers.solvers.response import flow_speed
from squirmers.solvers.tabulated.interface import Tabulating
from squirmers.study.arguments import is_ready_made
from squirmers.study.flows import check_takes_flow
from squirmers.swimmer import SlipModel, Squirmer, read_slip

_DRAWS = 200
# A piece has at most so many trajectories and samples, and a study about so many pieces or more.
_LARGEST_PIECE, _PIECE_SAMPLES, _ENOUGH_PIECES = 128, 2_000_000, 128
_FEWEST_FROM_A_TABLE = 4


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


class Site(NamedTuple):
    """One medium, with what is computed for it once."""

    medium: PorousMedium
    solver: StokesSolver
    seed: int
    """Of the starts and the noise."""


@dataclass(frozen=True)
class Plan:
    """A study with every choice made."""

    packing_fractions: tuple[float, ...] | None
    """None if the media are the user's own."""
    cutoffs: tuple[float, ...]
    betas: tuple[float, ...]
    mean_flows: tuple[float, ...] | None
    noise_rates: tuple[float, ...] | None
    noises: Sequence[tuple[Noise, ...]]
    """What acts at each rate, or at all if there are no rates."""
    flow_speed: float
    """The greatest of any trajectory."""
    sites: list[list[Site]]
    """By packing fraction, and then by number."""
    trajectories: int
    times: Floats
    seed: int
    region: Any
    swimmers: Sequence[SlipModel]
    contacts: Sequence[ContactRule]
    make_solver: Callable[[PorousMedium], StokesSolver]
    stepper: Stepper | None
    classifier: Classifier

    @property
    def radius(self) -> float:
        """The radius of all swimmers."""
        return read_slip(self.swimmers[0])[0]

    @property
    def sweeps(self) -> dict[str, int]:
        """The length of each dimension. Flow and noise have one only if they are swept."""
        swept = self.cutoffs, self.betas, self.mean_flows, self.noise_rates
        values = zip(SWEEPS, (self.sites, *swept, self.sites[0]), strict=True)
        return {name: len(each) for name, each in values if each}

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the sweeps, and the number of starts."""
        return (*self.sweeps.values(), self.trajectories)

    @functools.cached_property
    def block(self) -> int:
        """The number of trajectories in a piece, which does not depend on the workers."""
        is_quick = isinstance(self.sites[0][0].solver, Tabulating)
        wanted = max(
            math.prod(self.shape) // _ENOUGH_PIECES, _FEWEST_FROM_A_TABLE if is_quick else 1
        )
        return max(
            min(wanted, _LARGEST_PIECE, _PIECE_SAMPLES // len(self.times), self.trajectories), 1
        )

    @functools.cached_property
    def description(self) -> dict[str, Any]:
        """All that the results depend on."""
        sites = list(itertools.chain.from_iterable(self.sites))
        noises = [[*map(describe, each)] for each in self.noises]
        optional = {
            "mean_flows": self.mean_flows and list(self.mean_flows),
            "noise_rates": self.noise_rates and list(self.noise_rates),
            "noises": any(noises) and noises,
        }
        return {name: value for name, value in optional.items() if value} | {
            "betas": list(self.betas),
            "cutoffs": list(self.cutoffs),
            "packing_fractions": self.packing_fractions and list(self.packing_fractions),
            "trajectories": self.trajectories,
            "duration": float(self.times[-1]),
            "samples": len(self.times),
            "seed": self.seed,
            "region": self.region,
            "block": self.block,
            "media": {
                "count": len(sites),
                "digest": digest([describe(site.medium) for site in sites]),
            },
            "solver": description_of(sites[0].solver),
            "solvers": {"digest": digest([description_of(site.solver) for site in sites])},
            "swimmers": [
                [radius, *modes.tolist()] for radius, modes in map(read_slip, self.swimmers)
            ],
            "contacts": [describe(contact) for contact in self.contacts],
            "stepper": None if self.stepper is None else describe(self.stepper),
            "classifier": describe(self.classifier),
        }

    def answers(self) -> list[float]:
        """Put a few questions to the user's own parts, whose code a description cannot see."""
        found: list[float] = []
        for number, contact in enumerate(self.contacts):
            site = self.sites[-1][0]
            solver = self.make_solver(
                site.medium
            )  # A fresh one, as questions may change its state.
            starts = np.column_stack(self.starts(site, number))
            kinds = np.arange(len(starts)) % len(self.swimmers)
            run = Run(
                solver, contact, read_stepper(self.stepper, solver), [*self.swimmers], kinds, starts
            )
            run = run._replace(noises=tuple(itertools.chain.from_iterable(self.noises)))
            found += itertools.chain.from_iterable(identity_of(run).answers.values())
        return found

    def pieces(self) -> Iterator[Piece]:
        """Yield every piece."""
        counts = (*self.shape[:-1], math.ceil(self.trajectories / self.block))
        names = (*self.sweeps, "block")
        for indices in itertools.product(*map(range, counts)):
            yield Piece(**dict(zip(names, indices, strict=True)))

    def starts(self, site: Site, cutoff: int) -> tuple[Floats, Floats]:
        """Return the positions and headings that all betas share in one medium."""
        return site.medium.sample_starts(
            self.trajectories,
            self.radius,
            self.cutoffs[cutoff],
            site.seed,
            region=self.region,
        )


def plan_of(study: Mapping[str, Any]) -> Plan:
    """Make the media and the parts, from the attributes of a `Study`."""
    swimmers = [*map(_maker(study["swimmer"], SlipModel, Squirmer), study["betas"])]
    slips = [read_slip(swimmer) for swimmer in swimmers]
    if len(radii := {radius for radius, _ in slips}) > 1:
        raise ValueError(f"a study's swimmers must have one radius, but have {sorted(radii)}")
    contacts = [*map(_maker(study["contact"], ContactRule, ContactModel), study["cutoffs"])]
    for contact, cutoff in zip(contacts, study["cutoffs"], strict=True):
        if not is_ready_made(contact, ContactRule) or contact.cutoff != cutoff:
            raise ValueError(
                f"contact({cutoff}) must make a ContactRule with that cutoff, but made {contact!r}"
            )
    # Too many samples are refused before the media are drawn. A flow can only add to them.
    sample_times(study["duration"], study["sample_interval"], slips, 1)
    rates, flows = study["noise_rates"], study["mean_flows"]
    made = [*map(study["noise"], rates)] if rates else [study["noise"]]
    if rates and any(each is None and rate for each, rate in zip(made, rates, strict=True)):
        raise TypeError("noise(rate) must make a Noise or a list of them, but returned None")
    noises = [*map(read_noise, made)]
    make_solver = _maker(study["solver"], StokesSolver, solver_for)

    def site(medium: PorousMedium, *key: int) -> Site:
        solver = make_solver(medium)
        if read_solver(solver) != medium:
            raise ValueError(
                f"solver(medium) must make a solver for {medium}, but made one for {solver.medium}"
            )
        if flows:
            check_takes_flow(solver)
        return Site(medium, solver, _seed(study["seed"], *key))

    if study["packing_fractions"] is None:
        sites = [[site(medium, number) for number, medium in enumerate(study["media"])]]
    else:
        sites = [
            [
                site(_random_medium(study, slips[0][0], fraction, number), _bits(fraction), number)
                for number in range(study["media"])
            ]
            for fraction in study["packing_fractions"]
        ]
    speeds = flows or [flow_speed(each.solver) for row in sites for each in row]
    flow = max(map(abs, speeds))
    times = sample_times(study["duration"], study["sample_interval"], slips, 1, flow)
    for each in noises:
        check_kicks(each, study["duration"], Scales(time_scale(slips, flow)))
    return Plan(
        packing_fractions=study["packing_fractions"],
        cutoffs=study["cutoffs"],
        betas=study["betas"],
        mean_flows=flows,
        noise_rates=rates,
        noises=noises,
        flow_speed=flow,
        sites=sites,
        trajectories=study["trajectories"],
        times=times,
        seed=study["seed"],
        region=study["region"],
        swimmers=swimmers,
        contacts=contacts,
        make_solver=make_solver,
        stepper=study["stepper"],
        classifier=TrajectoryClassifier() if study["classifier"] is None else study["classifier"],
    )


def _maker(part: Any, protocol: Any, default: Callable[[Any], Any]) -> Callable[[Any], Any]:
    if is_ready_made(part, protocol):
        return functools.partial(_constant, part)
    return default if part is None else part


def _constant(part: object, _: object) -> object:
    return part


def _random_medium(
    study: Mapping[str, Any], radius: float, fraction: float, number: int
) -> PorousMedium:
    """Draw a medium, whatever the other packing fractions and the number of media."""
    cutoff = max(study["cutoffs"])
    for draw in range(_DRAWS):
        seed = _seed(study["seed"], _bits(fraction), number, draw)
        medium = PorousMedium.random(fraction, study["obstacle_radius"], study["size"], seed)
        if study["region"] not in (None, "percolating") or medium.percolating_fraction(
            radius, cutoff
        ):
            return medium
        if medium.effective_packing_fraction(radius, cutoff) > 0.85:  # Far past the threshold.
            break
    raise ValueError(
        f"a swimmer of radius {radius:g} with cutoff {cutoff:g} does not percolate in random media "
        f"of packing fraction {fraction:g}; lower that, or pass region='largest' or region='all'"
    )


def _bits(fraction: float) -> int:
    return round(fraction * 1e9)


def _seed(seed: int, *key: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0]) >> 1
