"""The phase-field solver as users meet it."""

import functools
import math
import reprlib
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.cache import Cache
from squirmers._util.parallel import serial_blas
from squirmers._util.reprs import short_repr
from squirmers._util.warn import warn
from squirmers.geometry import Geometry
from squirmers.geometry.cell import wrap
from squirmers.medium import PorousMedium
from squirmers.solvers.copies import check_repeats, warn_of_copies, warn_of_pulled_copies
from squirmers.solvers.crowd import pair_gaps, read_crowd, read_forces
from squirmers.solvers.flow import ImposedFlow
from squirmers.solvers.imposed import NO_GRADIENT, check_drivable, check_has_flow, multipliers
from squirmers.solvers.mobility import as_group
from squirmers.solvers.phase_field.band import DEFAULT_PENALTY, Band, Formulation
from squirmers.solvers.phase_field.cell import Cell
from squirmers.solvers.phase_field.field import Field
from squirmers.solvers.phase_field.flow import PhaseFieldFlow, in_users_units
from squirmers.solvers.phase_field.linear import LinearSolver, SciPySolver
from squirmers.solvers.phase_field.tiling import tiled
from squirmers.solvers.protocols import read_medium, read_state, turned_slip
from squirmers.solvers.response import ResponseSolver, Traits, forcing_of, in_groups
from squirmers.swimmer import SlipModel

if TYPE_CHECKING:
    from squirmers.solvers.phase_field.engine import Engine
    from squirmers.solvers.phase_field.steady import Steady

MIN_WIDTH, MAX_WIDTH = 1e-3, 0.25
MAX_SWIMMERS, MAX_SIZE_RATIO = 100, 100.0
_COPIES = 5.0
"""What is left of an isolated swimmer's copies, over the jumps in its velocity."""
_GAP_IN_WIDTHS = 2.0
"""In a narrower gap the error passes 0.03 of the sum of |B_n|."""
_STIFFNESS = {"corrected": (20.0, 1e4), "paper": (1.0, 1e4)}
"""The range of K xi / mu. A weaker band leaks, and the mesh cannot resolve a stiffer one."""
_MAX_OVERSHOOT = 1e4
"""Beyond this the mesh's error in the band's inner part shows in the velocity."""


@dataclass(frozen=True, eq=False)
class PhaseFieldStokesSolver(ResponseSolver):
    """Solves the Stokes equations by the paper's diffuse interface, in any medium.

    The swimmer is filled with fluid, and a penalty in a thin band holds that fluid to the swimmer's
    surface. Taylor-Hood elements follow the swimmer. The first call for each swimmer radius meshes
    and factors the medium; later calls solve only the swimmer's neighbourhood.

    The error is set by the width, and there is no tolerance. Keep the width under a quarter of the
    smallest gap. A gap of less than two widths gives a warning, and so does a period so short that
    the swimmer's copies matter.

    Parameters
    ----------
    medium : PorousMedium
        Its mesh may have 400,000 triangles, which is about 4,000 obstacles. A period must be three
        swimmer radii or more. An unbounded medium is solved in a periodic cell that is 20,000
        swimmer radii wide, or 200 times the obstacles' span if that is more.
    interface_width : float
        The width xi, in swimmer radii, from 0.001 to 0.25. In the corrected form, widths of
        0.05, 0.1 and 0.2 take up to 37, 15 and 3 slip modes.
    formulation : {"corrected", "paper"}
        "paper" is the published form. "corrected" moves the band inwards until the fluid outside
        sticks at the true rim, and gives it a slip that is free of divergence.
    penalty : float, optional
        The factor c in K = c mu / xi (corrected, 150 by default) or K = c mu a / xi^2 (paper, 1).
        The corrected form takes 20 to 10,000 and hardly depends on it. In the paper's form a
        stronger penalty thickens the swimmer, which makes the error larger.
    resolution : float
        Refines the whole mesh at the same width. From 0.75 to 8.
    linear_solver : LinearSolver, optional
        `SciPySolver` by default. `MumpsSolver` shares each solve among MPI ranks.
    condense : bool
        If false, every call assembles and solves the whole system, as the paper does. The result
        is the same.
    pressure_gradient : array_like, shape (2,)
        The mean gradient of the pressure, along a channel or in a periodic medium with obstacles.
        The fluid flows down it. It takes a finer mesh, which has room for about 1,000 obstacles.
    viscosity : float
        Matters only with a pressure gradient, a force or thermal motion.
    isolated : bool
        Whether only the solids repeat, so that in a channel the swimmer pumps no net flow. The cell
        is then meshed as many times over as it takes to bring the copies' effect under about 1e-3.

    Raises
    ------
    ImportError
        At the first call, if gmsh cannot be loaded.
    """

    medium: PorousMedium
    interface_width: float = 0.05
    formulation: Formulation = "corrected"
    _: KW_ONLY
    penalty: float | None = None
    resolution: float = 1.0
    linear_solver: LinearSolver | None = None
    condense: bool = True
    pressure_gradient: Any = NO_GRADIENT
    viscosity: float = 1.0
    isolated: bool = False
    _unstated: ClassVar[dict[str, object]] = ResponseSolver._unstated | {"isolated": False}
    _engines: "Cache[Engine]" = field(default_factory=lambda: Cache(2e9), init=False, repr=False)
    _flows: "Cache[Steady]" = field(default_factory=lambda: Cache(2e9), init=False, repr=False)
    _darcy: Cache[Floats] = field(default_factory=lambda: Cache(math.inf), init=False, repr=False)

    def __post_init__(self) -> None:
        read_medium(self.medium)
        checks.choice("formulation", self.formulation, get_args(Formulation))
        width = checks.positive("interface_width", self.interface_width)
        width = checks.within("interface_width", width, MIN_WIDTH, MAX_WIDTH)
        object.__setattr__(self, "interface_width", width)
        if self.penalty is not None:
            object.__setattr__(self, "penalty", checks.positive("penalty", self.penalty))
        resolution = checks.within("resolution", self.resolution, 0.75, 8.0)
        object.__setattr__(self, "resolution", resolution)
        for name in ("condense", "isolated"):
            object.__setattr__(self, name, checks.truth(name, getattr(self, name)))
        if isinstance(self._linear, type) or not isinstance(self._linear, LinearSolver):
            raise TypeError(
                "linear_solver must have a solve method, as SciPySolver() has, but is "
                f"{reprlib.repr(self.linear_solver)}"
            )
        band, (low, high) = self._band, _STIFFNESS[self.formulation]
        if not (low <= band.stiffness <= high and band.middle > 0.25 and band.surface < 1.3):
            raise ValueError(
                f"penalty {self.penalty:g} is too {'weak' if band.stiffness < low else 'strong'} "
                f"for the {self.formulation} formulation at interface_width {width:g}; "
                f"the default is {DEFAULT_PENALTY[self.formulation]:g}"
            )
        self._impose(self.pressure_gradient, self.viscosity)

    @property
    def traits(self) -> Traits:
        """It has no tolerance, and its G jumps a little as the mesh follows the swimmer."""
        jump = 2e-4 if self.formulation == "corrected" else 1e-3
        return Traits(
            groups=("slip", "flow", "mobility"),
            roughness=jump * min(self.interface_width / 0.05, 1.0) / self.resolution**2,
            thread_safe=type(self._linear) is SciPySolver,
            identity="",
            sealed=True,
            isolated=self.isolated,
            communicator=getattr(self._linear, "communicator", None),
        )

    def response(
        self, swimmer: SlipModel, states: Floats, groups: Sequence[str]
    ) -> dict[str, Floats]:
        """Return G; see `ResponseSolver.response`."""
        engine = self._engine(swimmer.radius, len(swimmer.modes), "flow" in groups)
        found, points = {}, self._wrapped(states[:, :2])
        with serial_blas():
            if "slip" in groups or "flow" in groups:
                reduced = [engine.response(engine.cell.place(point)) for point in points]
                found = in_groups(reduced, swimmer)
            if "mobility" in groups:
                reduced = [engine.mobility(point) for point in points]
                found["mobility"] = as_group(reduced, swimmer.radius, self.medium)
        return found

    def prepare(self, swimmer: SlipModel, progress: bool = True) -> None:
        """Mesh and factor the medium for a kind of swimmer."""
        self._engine(swimmer.radius, len(swimmer.modes), any(self.pressure_gradient))

    def check_state(self, swimmer: SlipModel, position: Floats) -> None:
        """Warn if the interface is too wide for the gap, or the periodic copies matter."""
        self._warn_of_gap(float(self.medium.gap(position, swimmer.radius)) / swimmer.radius)
        warn_of_copies(self, [swimmer])

    def check_mobility(self, radius: float) -> None:
        """Warn if the swimmer's periodic copies matter to its mobility."""
        warn_of_pulled_copies(self, radius)

    def check_run(
        self, swimmers: Sequence[SlipModel], cutoff: float, together: bool = False
    ) -> None:
        """Warn if the interface is too wide for the cutoff, or lone swimmers' copies matter."""
        if self.medium.geometry.has_solids or (together and len(swimmers) > 1):
            self._warn_of_gap(cutoff, f"the cutoff {cutoff:g}")
        if not together:
            warn_of_copies(self, swimmers)

    def permeability(self, rough: bool = False) -> Floats:
        """Return the medium's permeability tensor, on this solver's mesh."""
        check_drivable(self.medium, "a permeability")
        return self._darcy.get(None, lambda: self._steady().permeability).copy()

    def velocities(
        self,
        swimmers: Sequence[SlipModel],
        positions: ArrayLike,
        headings: ArrayLike,
        forces: ArrayLike | None = None,
    ) -> Floats:
        """Return (ux, uy, omega) of swimmers that move together, with shape (n, 3).

        Each band is `interface_width` of its own swimmer's radius wide, so the gap between two
        swimmers counts in radii of the larger. The medium is meshed once for each largest radius.

        Parameters
        ----------
        swimmers : sequence of n SlipModel
            Up to 100, whose radii differ by a factor of up to 100. A single one serves for all.
        positions : array_like, shape (n, 2)
        headings : array_like, shape (n,)
        forces : array_like, shape (n, 3), optional
            The force and the torque on each, as for `mobility`.
        """
        from squirmers.solvers.phase_field.suspension import solve_crowd

        check_repeats(self)
        _, radii, modes, points, angles = read_crowd(self.medium, swimmers, positions, headings)
        loads = read_forces(self.medium, forces, radii) / self.viscosity
        between = pair_gaps(self.medium, points, radii)[1] / np.maximum.outer(radii, radii)
        self._warn_of_gap(min(between.min(), ((self.medium.gap(points) - radii) / radii).min()))
        unit, count = float(radii.max()), max(map(len, modes))
        if len(radii) > MAX_SWIMMERS or unit > (1.0 + 1e-9) * MAX_SIZE_RATIO * radii.min():
            raise ValueError(
                f"there are {len(radii)} swimmers with radii from {radii.min():g} to {unit:g}, but "
                f"the phase-field solver takes {MAX_SWIMMERS} whose radii differ by a factor of up "
                f"to {MAX_SIZE_RATIO:g}; use fewer or more alike, or MultipoleStokesSolver"
            )
        drive = forcing_of(self) * unit**2
        engine = self._engine(unit, count, bool(drive))
        with serial_blas():
            if (
                len(radii) == 1 and not loads.any()
            ):  # A lone swimmer's exterior is kept, which is quicker.
                response = engine.response(engine.cell.place(points[0]))
                motions = response @ multipliers(modes[0], angles[0], drive)
            else:
                padded = [np.pad(each, (0, count - len(each))) for each in modes]
                slips = np.array(list(map(turned_slip, padded, angles)))
                places = engine.cell.place_all(points)
                motions = solve_crowd(engine, places, radii / unit, slips, drive, loads)
        motions = motions.reshape(-1, 3)
        motions[:, 2] /= radii
        return motions

    def flow(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> PhaseFieldFlow:
        """Return the flow field and its mesh. The arguments are those of `velocity`."""
        radius, modes, point, angle = read_state(self.medium, swimmer, position, heading)
        self.check_state(swimmer, point)
        engine = self._engine(radius, len(modes), any(self.pressure_gradient))
        cell, at = engine.cell, engine.cell.place(self._wrapped(point))
        reach = 0.5 * np.where(self.isolated * cell.period, cell.period, math.inf)
        if cell.is_unbounded:
            reach = np.full(2, cell.open_reach)
            if abs(at - cell.middle) >= 0.999 * cell.open_reach:
                raise ValueError(
                    f"position {tuple(point.tolist())} is more than {reach[0]:.4g} swimmer radii "
                    "from the obstacles, too far for a flow field; use MultipoleStokesSolver"
                )
        forcing = forcing_of(self)
        with serial_blas():
            mesh, values, border = engine.field(at, multipliers(modes, angle, forcing * radius**2))
        if engine.settings.returning is not None:
            forcing = complex(*border[:2]) / radius**2
        solved = Field(mesh, values, cell.period)
        fluid = functools.partial(in_users_units, solved, point, radius, reach, forcing)
        motion = border[2:5] / (1.0, 1.0, radius)
        own = fluid, solved, self._band, forcing
        return PhaseFieldFlow(
            self.medium, point, angle, radius, motion, *own, isolated=self.isolated
        )

    def imposed_flow(self) -> ImposedFlow:
        """Return the flow that the pressure gradient drives through the medium alone."""
        check_has_flow(self.pressure_gradient)
        steady, forcing = self._steady(), forcing_of(self)
        origin, unit = steady.cell.origin, steady.cell.unit
        fluid = functools.partial(
            in_users_units, steady.field(forcing), origin, unit, np.full(2, math.inf), forcing
        )
        mean = self.permeability() @ (forcing.real, forcing.imag)
        return ImposedFlow(self.medium, self.pressure_gradient, self.viscosity, mean, fluid)

    def __repr__(self) -> str:
        return short_repr(self, self.medium, interface_width=self.interface_width)

    @property
    def _band(self) -> Band:
        penalty = self.penalty or DEFAULT_PENALTY[self.formulation]
        return Band.of(self.formulation, self.interface_width, penalty)

    @property
    def _linear(self) -> LinearSolver:
        return SciPySolver() if self.linear_solver is None else self.linear_solver

    def _warn_of_gap(self, gap: float, name: str = "the gap") -> None:
        """Warn of a gap in swimmer radii that the band cannot resolve."""
        # A penalty above the default thickens the paper's swimmer, at the expense of the gap.
        usual = Band.of(self.formulation, self.interface_width, DEFAULT_PENALTY[self.formulation])
        least = _GAP_IN_WIDTHS * self.interface_width + max(self._band.surface - usual.surface, 0.0)
        if gap < (1.0 - 1e-6) * least:
            # A gap's own value would make each call's warning a new one.
            wider = f"{gap / 4:g}, or a larger cutoff, as in contact=ContactModel({least:.2g})"
            remedy = wider if "cutoff" in name else "a quarter of it"
            warn(
                f"interface_width {self.interface_width:g} is too wide for {name}, which is under "
                f"{least:.2g} swimmer radii, so velocities there can be wrong by 0.03 of the sum "
                f"of |B_n| or more; use a width of {remedy}"
            )

    @functools.cached_property
    def _repeat(self) -> Floats:
        """That of an isolated swimmer's velocity, or zeros if the cell's is all that it has."""
        return self.medium.geometry.unit_cell().cell.period if self.isolated else np.zeros(2)

    def _wrapped(self, points: Floats) -> Floats:
        """Choose one of the places that are alike, as each copy of the cell has its own mesh."""
        return wrap(points, self._repeat)

    def _steady(self, geometry: Geometry | None = None) -> "Steady":
        from squirmers.solvers.phase_field.steady import solve_steady

        solved = geometry or self.medium.geometry
        with serial_blas():
            return self._flows.get(solved, lambda: solve_steady(solved, self.resolution))

    def _engine(self, radius: float, count: int, is_driven: bool = False) -> "Engine":
        def build() -> "Engine":
            from squirmers.solvers.phase_field.engine import Engine, Settings

            if self._band.overshoot(count) > _MAX_OVERSHOOT:
                raise ValueError(
                    f"interface_width {self.interface_width:g} is too wide for {count} slip modes; "
                    f"use {min(0.1, 1.0 / count):.2g} or less"
                )
            geometry, returning = self.medium.geometry, None
            if self.isolated and not geometry.has_solids:
                geometry = PorousMedium([], []).geometry
            elif self.isolated and geometry.cell.period.any():
                error = _COPIES * self.traits.roughness
                geometry, returning = tiled(
                    geometry, lambda each: self._steady(each).permeability, error, is_driven
                )
            choices = self.resolution, self._linear, self.condense, is_driven, returning
            with serial_blas():
                return Engine(Cell.of(geometry, radius), Settings(self._band, count, *choices))

        return self._engines.get((radius, count, is_driven), build)
