"""The multipole solver as users meet it.

See equation (system) in docs/multipole.md. The other modules load numba, so they are imported on
first use.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, ClassVar, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.cache import Cache
from squirmers._util.first_run import heed
from squirmers._util.parallel import serial_blas
from squirmers._util.reprs import short_repr
from squirmers.geometry.disks.geometry import DiskGeometry
from squirmers.medium import PorousMedium
from squirmers.solvers.copies import check_repeats, warn_of_copies, warn_of_pulled_copies
from squirmers.solvers.crowd import read_crowd, read_forces
from squirmers.solvers.flow import Flow, ImposedFlow
from squirmers.solvers.imposed import NO_GRADIENT, check_drivable, check_has_flow
from squirmers.solvers.mobility import as_group
from squirmers.solvers.protocols import read_medium, read_state, turned_slip
from squirmers.solvers.response import (
    ResponseSolver,
    Traits,
    flow_speed,
    forcing_of,
    in_groups,
    largest_permeability,
)
from squirmers.swimmer import SlipModel

if TYPE_CHECKING:
    from squirmers.solvers.multipole.engine import Engine
    from squirmers.solvers.multipole.history import History
    from squirmers.solvers.multipole.steady import Steady
    from squirmers.solvers.multipole.suspension import Suspension

Kept = TypeVar("Kept")

MAX_OBSTACLES = 25_000
MAX_ASPECT = 1000
_MANY_OBSTACLES = 500
"""From this many on, even a rough permeability would cost more than the rest of the set-up."""
_ISOLATED_FIELD = 1e-4
"""The least tolerance of an isolated swimmer's flow field, whose tiling leaves a larger error."""


@dataclass(frozen=True, eq=False)
class MultipoleStokesSolver(ResponseSolver):
    """Solves the Stokes equations with sharp interfaces, in a periodic or unbounded medium.

    The first call for each swimmer radius factors the obstacles' interactions, and the first call
    in each neighbourhood condenses them. Both are kept, so later calls take about a millisecond.

    In a periodic medium the swimmer repeats with the cell, unless it is `isolated`. A warning says
    when its copies change its velocity by more than about 1% of half the sum of ``|B_n|``.

    Parameters
    ----------
    medium : PorousMedium
        At most 25,000 obstacles. An unbounded medium may have 30,000 unknowns (7.2 GB); at the
        default tolerance an obstacle takes 20 to 40. A periodic cell's sides may differ by a
        factor of up to 1,000.
    tolerance : float
        Bounds the error of (ux, uy, radius * omega) over the sum of ``|B_n|`` and the mean speed of
        an imposed flow. From 1e-9 to 0.1. A gap too small for it, which is below 1/1000 radius in
        usual cases, raises ValueError. It also bounds the error of the `mobility`, in swimmer radii
        and at unit viscosity.
    pressure_gradient : array_like, shape (2,)
        The mean gradient of the pressure, in a periodic medium with obstacles. The fluid flows
        down it; `pressure_gradient_for` finds the one that gives a wanted mean velocity.
    viscosity : float
        Matters only with a pressure gradient, a force or thermal motion.
    isolated : bool
        Whether only the obstacles repeat. The result is then the limit of ever larger tilings of
        the cell, to the tolerance. The `flow` of an isolated swimmer is good to about 1e-3.
    """

    medium: PorousMedium
    tolerance: float = 1e-5
    _: KW_ONLY
    pressure_gradient: tuple[float, float] = NO_GRADIENT
    viscosity: float = 1.0
    isolated: bool = False
    _unstated: ClassVar[dict[str, object]] = ResponseSolver._unstated | {"isolated": False}
    _engines: Cache[object] = field(default_factory=lambda: Cache(1e10), init=False, repr=False)
    _darcy: Cache[Floats] = field(default_factory=lambda: Cache(math.inf), init=False, repr=False)

    if TYPE_CHECKING:  # The gradient is kept as a tuple, but may be given as any array.

        def __init__(
            self,
            medium: PorousMedium,
            tolerance: float = ...,
            *,
            pressure_gradient: ArrayLike = ...,
            viscosity: float = ...,
            isolated: bool = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        if read_medium(self.medium).boundary not in ("periodic", "unbounded"):
            raise ValueError(
                f"MultipoleStokesSolver does not support the boundary {self.medium.boundary!r}; "
                "PhaseFieldStokesSolver takes walls and channels"
            )
        object.__setattr__(self, "tolerance", checks.within("tolerance", self.tolerance, 1e-9, 0.1))
        object.__setattr__(self, "isolated", checks.truth("isolated", self.isolated))
        if len(self._solved.radii) > MAX_OBSTACLES:
            raise ValueError(
                f"the medium has {len(self._solved.radii):,} obstacles, and more than "
                f"{MAX_OBSTACLES:,} would not fit in memory; use a smaller cell"
            )
        size = self._solved.size
        if size is not None and max(size) > MAX_ASPECT * min(size):
            raise ValueError(
                f"the sides {size} of the cell differ by a factor of more than {MAX_ASPECT:,}; "
                "repeat the cell along its short side"
            )
        self._impose(self.pressure_gradient, self.viscosity)

    @property
    def traits(self) -> Traits:
        """It has a tolerance, takes a flow and forces, and is safe in threads."""
        groups = ("slip", "flow", "mobility")
        return Traits(
            groups=groups,
            tolerance=self.tolerance,
            thread_safe=True,
            identity="",
            sealed=True,
            isolated=self.isolated,
        )

    def response(
        self, swimmer: SlipModel, states: Floats, groups: Sequence[str]
    ) -> dict[str, Floats]:
        """Return G; see `ResponseSolver.response`."""
        radius, count = swimmer.radius, len(swimmer.modes)
        engine = self._engine(radius, has_flow="flow" in groups)
        places = [complex(*at) for at in ((states[:, :2] - engine.origin) / radius).tolist()]
        found = {}
        with serial_blas():
            if "slip" in groups or "flow" in groups:
                found = in_groups(engine.responses(places, count), swimmer)
            if "mobility" in groups:
                found["mobility"] = as_group(engine.mobilities(places), radius, self.medium)
        return found

    def prepare(self, swimmer: SlipModel, progress: bool = True) -> None:
        """Factor the obstacles' interactions for a swimmer's radius."""
        heed(progress)
        self._engine(swimmer.radius, progress, any(self.pressure_gradient))

    def check_state(self, swimmer: SlipModel, position: Floats) -> None:
        """Warn if the swimmer's periodic copies matter."""
        warn_of_copies(self, [swimmer])

    def check_mobility(self, radius: float) -> None:
        """Warn if the swimmer's periodic copies matter to its mobility."""
        warn_of_pulled_copies(self, radius)

    def check_run(
        self, swimmers: Sequence[SlipModel], cutoff: float, together: bool = False
    ) -> None:
        """Warn if the periodic copies of swimmers that go alone matter."""
        if not together:
            warn_of_copies(self, swimmers)

    def refined(self, tolerance: float) -> Self:
        """Return this solver with at most the given tolerance, down to 1e-9."""
        if self.tolerance <= 1.001 * tolerance:
            return self
        return dataclasses.replace(self, tolerance=max(tolerance, 1e-9))

    def permeability(self, rough: bool = False) -> Floats:
        """Return the medium's permeability tensor, to the tolerance or, if `rough`, to 1%."""

        def build() -> Floats:
            from squirmers.solvers.multipole.steady import permeability_of

            check_drivable(self.medium, "a permeability")
            with serial_blas():
                return permeability_of(self._solved, 0.01 if rough else self.tolerance)

        return self._darcy.get(rough, build).copy()

    def velocities(
        self,
        swimmers: Sequence[SlipModel],
        positions: ArrayLike,
        headings: ArrayLike,
        forces: ArrayLike | None = None,
    ) -> Floats:
        """Return (ux, uy, omega) of swimmers that move together, with shape (n, 3).

        The tolerance is relative to the largest sum of ``|B_n|`` plus the largest force over the
        viscosity. The medium may have 30,000 unknowns, and its factors are kept for each
        smallest radius.

        Parameters
        ----------
        swimmers : sequence of n SlipModel
            Up to 500, of any sizes. A single one serves for all.
        positions : array_like, shape (n, 2)
        headings : array_like, shape (n,)
        forces : array_like, shape (n, 3), optional
            The force and the torque on each, as for `mobility`.
        """
        return self.continuation()(swimmers, positions, headings, forces)

    def continuation(self) -> Callable[..., Floats]:
        """Return a function like `velocities`, which starts each solve from its earlier ones.

        It is faster while the swimmers move little between calls. Its results meet the tolerance,
        but their last digits depend on those calls. Use it in one thread.
        """
        from squirmers.solvers.multipole.history import History

        return functools.partial(self._velocities, History())

    def _velocities(
        self,
        history: "History",
        swimmers: Sequence[SlipModel],
        positions: ArrayLike,
        headings: ArrayLike,
        forces: ArrayLike | None = None,
    ) -> Floats:
        from squirmers.solvers.multipole.suspension import Instant

        check_repeats(self)
        _, radii, modes, points, angles = read_crowd(self.medium, swimmers, positions, headings)
        loads = read_forces(self.medium, forces, radii) / self.viscosity
        unit = float(radii.min())
        suspension = self._suspension(unit, 2.0 ** math.ceil(math.log2(radii.max() / unit)))
        speed = max(np.abs(each).sum() for each in modes) + flow_speed(self)
        speed = speed + np.abs(loads).max() or 1.0
        slips = [
            turned_slip(each / speed, angle) for each, angle in zip(modes, angles, strict=True)
        ]
        centers = (points - suspension.origin) @ np.array([1, 1j]) / unit
        drive = forcing_of(self) * unit**2 / speed
        history.follow((radii.tobytes(), *map(len, slips)))
        with serial_blas():
            instant = Instant(centers, radii / unit, slips, drive, loads / speed)
            motions = speed * suspension.velocities(instant, history)
        motions[:, 2] /= radii
        return motions

    def flow(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> Flow:
        """Return the flow field around a swimmer. The arguments are those of `velocity`."""
        from squirmers.solvers.multipole.field import needs_own_basis, solve_field, whole_flow
        from squirmers.solvers.multipole.layout import lattice_for, scaled

        radius, modes, point, angle = read_state(self.medium, swimmer, position, heading)
        motion = self.velocity(swimmer, point, angle)
        is_isolated = self._is_tiled
        engine = self._engine(radius, has_flow=any(self.pressure_gradient))
        place, slip = complex(*(point - engine.origin) / radius), turned_slip(modes, angle)
        at = engine.in_cell(place)
        tolerance = max(self.tolerance, _ISOLATED_FIELD) if is_isolated else self.tolerance
        with serial_blas():
            factors = engine.around(at, functools.partial(needs_own_basis, at, tolerance))
            ambient = None
            if forcing := forcing_of(self):
                lattice = lattice_for(scaled(self._solved, radius))
                ambient = self._steady().field(lattice, radius, forcing)
            solved = solve_field(factors, at, slip, tolerance, ambient, engine.return_flow)
        isolated_at = at if is_isolated else None
        whole = functools.partial(whole_flow, solved, ambient, isolated_at, place - at)
        fluid = functools.partial(_in_users_units, whole, engine.origin, radius)
        return Flow(self.medium, point, angle, radius, motion, fluid, isolated=self.isolated)

    def imposed_flow(self) -> ImposedFlow:
        """Return the flow that the pressure gradient drives through the medium alone."""
        check_has_flow(self.pressure_gradient)
        steady, forcing = self._steady(), forcing_of(self)
        solved = steady.field(steady.lattice, steady.unit, forcing)
        fluid = functools.partial(_in_users_units, solved.evaluate, np.zeros(2), steady.unit)
        mean = steady.permeability @ (forcing.real, forcing.imag)
        return ImposedFlow(self.medium, self.pressure_gradient, self.viscosity, mean, fluid)

    def __repr__(self) -> str:
        return short_repr(self, self.medium, tolerance=self.tolerance)

    @functools.cached_property
    def _solved(self) -> PorousMedium:
        """The simplest medium in which the swimmer moves as in `medium`."""
        if not self.isolated or self.medium.size is None:
            return self.medium
        cell = DiskGeometry(self.medium.centers, self.medium.radii, self.medium.geometry.cell)
        cell = cell.unit_cell()
        if len(cell.radii) == len(self.medium.radii):
            return self.medium if len(cell.radii) else PorousMedium([], [])
        return PorousMedium(cell.centers, cell.radii, cell.cell.size)

    @property
    def _is_tiled(self) -> bool:
        return self.isolated and self._solved.size is not None

    def _engine(self, radius: float, progress: bool = True, has_flow: bool = False) -> "Engine":
        def build() -> "Engine":
            from squirmers.solvers.multipole.engine import Engine, Problem
            from squirmers.solvers.multipole.tiling import Isolation

            tolerance, isolation = self.tolerance, None
            if self._is_tiled:
                isolation = Isolation(self._tilings_permeability() / radius**2, tolerance)
            flow_unit = self._flow_unit(has_flow)
            return Engine(Problem(self._solved, radius, tolerance, flow_unit, isolation), progress)

        return self._kept(("lone", radius, has_flow), build)

    def _tilings_permeability(self) -> Floats:
        """Return the permeability that decides how often the cell is repeated."""
        from squirmers.solvers.multipole.steady import estimated_permeability

        if len(self._solved.radii) < _MANY_OBSTACLES:
            return self.permeability(rough=True)
        return self._darcy.get("estimate", lambda: estimated_permeability(self._solved))

    def _suspension(self, unit: float, ratio: float) -> "Suspension":
        has_flow = any(self.pressure_gradient)

        def build() -> "Suspension":
            from squirmers.solvers.multipole.suspension import Suspension

            return Suspension(self.medium, unit, ratio, self.tolerance, self._flow_unit(has_flow))

        return self._kept(("crowd", unit, ratio, has_flow), build)

    def _steady(self) -> "Steady":
        from squirmers.solvers.multipole.steady import solve_steady

        return self._kept("steady", lambda: solve_steady(self._solved, self.tolerance))

    def _flow_unit(self, has_flow: bool) -> float:
        return largest_permeability(self) if has_flow else 0.0

    def _kept(self, key: Hashable, build: Callable[[], Kept]) -> Kept:
        def serially() -> Kept:
            with serial_blas():
                return build()

        return cast(Kept, self._engines.get(key, serially))


def _in_users_units(
    evaluate: Callable[[Floats], Floats], origin: Floats, radius: float, points: Floats
) -> Floats:
    return np.divide(evaluate((points - origin) / radius), (1.0, 1.0, radius))
