"""What a study consists of: its media, its parts, and the pieces into which it is cut."""

import functools
import itertools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from squirmers._util.arrays import Floats
from squirmers._util.describe import Description, describe, digest
from squirmers.analysis import TrajectoryClassifier
from squirmers.data.trajectories import SWEEPS
from squirmers.dynamics.identity import identity_of
from squirmers.dynamics.influences import Influences
from squirmers.dynamics.kicks import check_kicks
from squirmers.dynamics.plan import Plan as Run
from squirmers.dynamics.plan import read_stepper, sample_times, time_scale
from squirmers.medium import PorousMedium
from squirmers.solvers.adapter import description_of, traits_of
from squirmers.solvers.protocols import StokesSolver, read_solver
from squirmers.solvers.response import flow_speed
from squirmers.solvers.tabulated.interface import Tabulating
from squirmers.study.arguments import Parts, Settings
from squirmers.study.flows import check_takes_flow
from squirmers.study.gathering import check_thinning, identity_of_gatherer, read_gatherers
from squirmers.study.growth import block_edges
from squirmers.study.variants import variants_of
from squirmers.swimmer import read_slip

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
    variant: tuple[int, ...] = ()
    """Along the sweeps that the user has named."""

    @classmethod
    def at(cls, indices: Mapping[str, int], block: int) -> "Piece":
        """Return the piece at some indices, which are given by dimension."""
        variant = tuple(index for name, index in indices.items() if name not in SWEEPS)
        return cls._make([*(indices.get(name, 0) for name in SWEEPS), block, variant])

    @property
    def name(self) -> str:
        """The name of its file, without the suffix. The first flow and noise go unnamed."""
        flow = f"-flow{self.mean_flow}" if self.mean_flow else ""
        noise = f"-noise{self.noise_rate}" if self.noise_rate else ""
        swept = "".join(f"-sweep{index}" for index in self.variant)
        return (
            f"phi{self.packing_fraction}-cutoff{self.cutoff}-beta{self.beta}{flow}{noise}{swept}"
            f"-medium{self.medium}-block{self.block}"
        )


class Realization(NamedTuple):
    """One medium of a study, with a solver for each of the study's ways to make one."""

    medium: PorousMedium
    solvers: list[StokesSolver]
    seed: int
    """Of the starts and the noise."""


class Plan:
    """A study with its media drawn and its parts made.

    Attributes
    ----------
    realizations
        By packing fraction, and then by number. The user's own media make one row.
    variants
        By their indices along the sweeps that the user has named. With none, there is one.
    added_speed
        The greatest that the imposed flow and the influences add to any swimmer's.
    """

    def __init__(self, settings: Settings, parts: Parts) -> None:
        self.settings, self.stepper, self._parts = settings, parts.stepper, parts
        self.gatherers = read_gatherers(parts.gather)
        self.classifier = TrajectoryClassifier() if parts.classifier is None else parts.classifier
        self.variants, self.solver_makers = variants_of(settings, parts)
        self.swimmers = [each for variant in self.variants.values() for each in variant.swimmers]
        slips = [read_slip(swimmer) for swimmer in self.swimmers]
        if len(radii := {radius for radius, _ in slips}) > 1:
            raise ValueError(f"a study's swimmers must have one radius, but have {sorted(radii)}")
        self.radius = radius = slips[0][0]
        if speeds := (settings.sweeps or {}).get("speed"):
            swept = xr.DataArray(np.array(speeds), dims="speed")
            if (abs(self.slip_modes.isel(mode=0) - 2.0 * swept) > 1e-12 * abs(swept)).any():
                raise ValueError(
                    "sweeps has 'speed', but that is not the swimmers' free speed, which the "
                    "results hold under this name; give your function's parameter another name"
                )
        # Too many samples are refused before the media are drawn. A flow can only add to them.
        sample_times(settings.duration, settings.sample_interval, slips, 1)
        self.realizations = self._realizations()
        solvers = (solver for row in self.realizations for each in row for solver in each.solvers)
        flow = max(map(abs, settings.mean_flows or map(flow_speed, solvers)))
        starts = np.column_stack(self.starts(self.realizations[0][0], 0))
        for influences, solver in self._influences():
            influences.check(solver, starts, radius)
        added = flow + max(each.speed(solver, radius) for each, solver in self._influences())
        self.times = sample_times(settings.duration, settings.sample_interval, slips, 1, added)
        check_thinning(settings.keep_every, len(self.times) - 1)
        self.added_speed = added
        for each, solver in self._influences():
            scales = each.scales(solver, radius, time_scale(slips, added))
            check_kicks(each.noises, settings.duration, scales)

    @property
    def sweeps(self) -> dict[str, int]:
        """The length of each dimension. Flow and noise have one only if they are swept."""
        settings = self.settings
        swept = settings.cutoffs, settings.betas, settings.mean_flows, settings.noise_rates
        values = dict(zip(SWEEPS[:-1], (self.realizations, *swept), strict=True))
        dims = {**values, **(settings.sweeps or {}), "medium": self.realizations[0]}
        return {name: len(each) for name, each in dims.items() if each}

    @functools.cached_property
    def slip_modes(self) -> xr.DataArray:
        """The swimmers' modes, along beta and those of the named sweeps that change them."""
        slips, sweeps = [read_slip(each)[1] for each in self.swimmers], self.settings.sweeps or {}
        count = max(2, *map(len, slips))
        modes = np.array([np.pad(each, (0, count - len(each))) for each in slips])
        shape, dims = (*map(len, sweeps.values()), -1, count), (*sweeps, "beta", "mode")
        laid_out = xr.DataArray(modes.reshape(shape), dims=dims).transpose("beta", ...)
        return where_it_varies(laid_out, list(sweeps))

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the sweeps, and the number of starts."""
        return (*self.sweeps.values(), self.settings.trajectories)

    @functools.cached_property
    def block(self) -> int:
        """The number of trajectories in a piece, which does not depend on the workers."""
        solver = self.realizations[0][0].solvers[0]
        is_quick = isinstance(solver, Tabulating) or traits_of(solver).uniform
        wanted = max(
            math.prod(self.shape) // _ENOUGH_PIECES, _FEWEST_FROM_A_TABLE if is_quick else 1
        )
        most = min(_LARGEST_PIECE, _PIECE_SAMPLES // len(self.times), self.settings.trajectories)
        return max(min(wanted, most), 1)

    @functools.cached_property
    def description(self) -> Description:
        """All that the results depend on."""
        settings = self.settings
        realizations = list(itertools.chain.from_iterable(self.realizations))
        solvers = [solver for each in realizations for solver in each.solvers]
        acting = [each.settings() for each, _ in self._influences()]
        optional: dict[str, object] = {
            "mean_flows": settings.mean_flows and list(settings.mean_flows),
            "noise_rates": settings.noise_rates and list(settings.noise_rates),
            # A dictionary would lose their order.
            "sweeps": [[name, list(each)] for name, each in (settings.sweeps or {}).items()],
            "gather": [*map(identity_of_gatherer, self.gatherers)],
            "keep_every": settings.keep_every != 1 and (settings.keep_every or "none"),
        }
        for name, key in (("noises", "noise"), ("effects",) * 2, ("function_fingerprints",) * 2):
            listed = [each.get(key, []) for each in acting]
            optional[name] = any(listed) and listed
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
            "solver": description_of(solvers[0]),
            "solvers": {"digest": digest([*map(description_of, solvers)])},
            "swimmers": [
                [radius, *modes.tolist()] for radius, modes in map(read_slip, self.swimmers)
            ],
            "contacts": [
                describe(rule) for each in self.variants.values() for rule in each.contacts
            ],
            "stepper": None if self.stepper is None else describe(self.stepper),
            "classifier": describe(self.classifier),
        }

    def answers(self) -> list[float]:
        """Call the user's own parts with fixed inputs, as a description cannot see their code."""
        found: list[float] = []
        realization = self.realizations[-1][0]
        for cutoff in range(len(self.settings.cutoffs)):
            starts = np.column_stack(self.starts(realization, cutoff))
            for swimmers, contacts, influences, number in self.variants.values():
                # A fresh solver, as calling one may change its state.
                solver = self.solver_makers[number](realization.medium)
                parts = solver, contacts[cutoff], read_stepper(self.stepper, solver)
                kinds = np.arange(len(starts)) % len(swimmers)
                noises = [noise for each in influences for noise in each.noises]
                run = Run(
                    *parts, swimmers, kinds, starts, Influences(influences[0].effects, noises)
                )
                found += itertools.chain.from_iterable(identity_of(run).answers.values())
        return found

    def cut_down_to(self, stored: Description) -> "Plan":
        """Return this study with no more media and starts than a stored one has."""
        media, count = (
            self.settings.media,
            max(stored["media"]["count"] // len(self.realizations), 1),
        )
        settings = self.settings._replace(
            media=min(media, count) if isinstance(media, int) else media[:count],
            trajectories=min(self.settings.trajectories, stored["trajectories"]),
        )
        return self if settings == self.settings else Plan(settings, self._parts)

    def pieces(self, edges: Sequence[int] = ()) -> Iterator[Piece]:
        """Yield every piece. A study that has grown has `edges` of its own between the blocks."""
        counts = (*self.shape[:-1], len(edges or block_edges(self.description)) - 1)
        for *indices, block in itertools.product(*map(range, counts)):
            yield Piece.at(dict(zip(self.sweeps, indices, strict=True)), block)

    def starts(self, realization: Realization, cutoff: int) -> tuple[Floats, Floats]:
        """Return the positions and headings that all betas share in one medium."""
        return realization.medium.sample_starts(
            self.settings.trajectories,
            self.radius,
            self.settings.cutoffs[cutoff],
            realization.seed,
            region=self.settings.region,
        )

    def _influences(self) -> Iterator[tuple[Influences, StokesSolver]]:
        """Yield all influences, each with the solver that it has in the first medium."""
        for variant in self.variants.values():
            for each in variant.influences:
                yield each, self.realizations[0][0].solvers[variant.solver]

    def _realizations(self) -> list[list[Realization]]:
        media, fractions = self.settings.media, self.settings.packing_fractions
        if not isinstance(media, int):
            return [[self._realization(medium, number) for number, medium in enumerate(media)]]

        def drawn(fraction: float, number: int) -> Realization:
            medium = _random_medium(self.settings, self.radius, fraction, number)
            return self._realization(medium, _key(fraction), number)

        return [[drawn(each, number) for number in range(media)] for each in fractions or ()]

    def _realization(self, medium: PorousMedium, *key: int) -> Realization:
        solvers = [make(medium) for make in self.solver_makers]
        for solver in solvers:
            if read_solver(solver) != medium:
                raise ValueError(
                    f"solver(medium) must make a solver for {medium}, but made one for "
                    f"{solver.medium}"
                )
            if self.settings.mean_flows:
                check_takes_flow(solver)
        return Realization(medium, solvers, _seed(self.settings.seed, *key))


def where_it_varies(array: xr.DataArray, dims: Sequence[Hashable]) -> xr.DataArray:
    """Drop those of some dimensions along which an array is constant."""
    return array.isel({dim: 0 for dim in dims if (array == array.isel({dim: 0})).all()})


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
