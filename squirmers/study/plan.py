"""What a study consists of: its media, its parts, and the pieces into which it is cut."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from squirmers._arrays import Floats
from squirmers._describe import describe, digest
from squirmers.analysis import Classifier, TrajectoryClassifier
from squirmers.dynamics import ContactModel, ContactRule, Stepper
from squirmers.dynamics.identity import identity_of
from squirmers.dynamics.plan import Plan as Run
from squirmers.dynamics.plan import read_stepper, sample_times
from squirmers.medium import PorousMedium
from squirmers.solvers.multipole import MultipoleStokesSolver
from squirmers.solvers.phase_field import PhaseFieldStokesSolver
from squirmers.solvers.protocols import StokesSolver, read_solver
from squirmers.solvers.tabulated import TabulatedStokesSolver
from squirmers.study.arguments import is_ready_made
from squirmers.swimmer import SlipModel, Squirmer, read_slip

_DRAWS = 200
# A piece has at most so many trajectories and samples, and a study about so many pieces or more.
_LARGEST_PIECE, _PIECE_SAMPLES, _ENOUGH_PIECES = 128, 2_000_000, 128
_FEWEST_FROM_A_TABLE = 4


class Piece(NamedTuple):
    """A block of trajectories that share everything but their starts. All are indices."""

    packing_fraction: int
    cutoff: int
    beta: int
    medium: int
    block: int

    @property
    def name(self) -> str:
        """The name of its file, without the suffix."""
        return "phi{}-cutoff{}-beta{}-medium{}-block{}".format(*self)


class Site(NamedTuple):
    """One medium, with what is computed for it once."""

    medium: PorousMedium
    solver: StokesSolver
    start_seed: int


@dataclass(frozen=True)
class Plan:
    """A study with every choice made."""

    packing_fractions: tuple[float, ...] | None
    """None if the media are the user's own."""
    cutoffs: tuple[float, ...]
    betas: tuple[float, ...]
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
    def shape(self) -> tuple[int, ...]:
        """The lengths of the sweeps, in the order of a `Piece`, and the number of starts."""
        return (
            len(self.sites),
            len(self.cutoffs),
            len(self.betas),
            len(self.sites[0]),
            self.trajectories,
        )

    @functools.cached_property
    def block(self) -> int:
        """The number of trajectories in a piece, which does not depend on the workers."""
        is_quick = isinstance(self.sites[0][0].solver, TabulatedStokesSolver)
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
        return {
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
            "solver": describe(sites[0].solver),
            "solvers": {"digest": digest([describe(site.solver) for site in sites])},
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
            found += itertools.chain.from_iterable(identity_of(run).answers.values())
        return found

    def pieces(self) -> Iterator[Piece]:
        """Yield every piece."""
        counts = (*self.shape[:-1], math.ceil(self.trajectories / self.block))
        return itertools.starmap(Piece, itertools.product(*map(range, counts)))

    def starts(self, site: Site, cutoff: int) -> tuple[Floats, Floats]:
        """Return the positions and headings that all betas share in one medium."""
        return site.medium.sample_starts(
            self.trajectories,
            self.radius,
            self.cutoffs[cutoff],
            site.start_seed,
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
    times = sample_times(study["duration"], study["sample_interval"], slips, 1)
    make_solver = _maker(study["solver"], StokesSolver, _default_solver)

    def site(medium: PorousMedium, *key: int) -> Site:
        solver = make_solver(medium)
        if read_solver(solver) != medium:
            raise ValueError(
                f"solver(medium) must make a solver for {medium}, but made one for {solver.medium}"
            )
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
    return Plan(
        packing_fractions=study["packing_fractions"],
        cutoffs=study["cutoffs"],
        betas=study["betas"],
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


def _default_solver(medium: PorousMedium) -> StokesSolver:
    has_walls = medium.boundary in ("walls", "channel")
    return TabulatedStokesSolver(
        (PhaseFieldStokesSolver if has_walls else MultipoleStokesSolver)(medium)
    )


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
