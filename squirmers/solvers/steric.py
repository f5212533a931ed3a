"""A swimmer with no hydrodynamics of its own. It is written against the public interface alone."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.reprs import short_repr
from squirmers.medium import PorousMedium
from squirmers.solvers.choice import solver_for
from squirmers.solvers.flow import ImposedFlow
from squirmers.solvers.imposed import NO_GRADIENT, check_gradient
from squirmers.solvers.protocols import read_medium
from squirmers.solvers.response import ResponseSolver, Traits
from squirmers.swimmer import SlipModel

# Vorticity is harmonic in Stokes flow, so its value at a point is its mean over any disk about it.
# That is the circulation round the disk over its area, which needs no derivative of the flow.
_RING_RADIUS = 0.5
_RING = np.exp(2j * np.pi * np.arange(16) / 16)
_FLOW_TOLERANCE = 1e-5


class _Fluid:
    """The flows through a medium with no swimmer in it, solved when first needed."""

    def __init__(self, medium: PorousMedium) -> None:
        self._medium = medium

    def __reduce__(self) -> tuple[object, ...]:
        return _Fluid, (self._medium,)

    @functools.cached_property
    def solver(self) -> ResponseSolver:
        has_tolerance = self._medium.boundary == "periodic"
        tolerance = _FLOW_TOLERANCE if has_tolerance else None
        return solver_for(self._medium, tolerance, isolated=False, tabulate=False)

    @functools.cached_property
    def flows(self) -> list[ImposedFlow]:
        """Those of a unit ``-grad(p) / mu`` along x and, unless walls block it, along y."""
        drives = np.eye(2)[: 1 if self._medium.boundary == "channel" else 2]
        return [self.solver.with_flow(-drive).imposed_flow() for drive in drives]


@dataclass(frozen=True, eq=False)
class StericSolver(ResponseSolver):
    r"""Moves a swimmer as if it stirred no fluid, so that solids only block its way.

    This is the control for any result with hydrodynamics. The swimmer goes at its free speed
    U = B1 / 2 along its heading, and its other modes do nothing. An imposed flow u carries and
    turns it as it would a point at its centre:

    .. math:: (u_x, u_y) = U (\cos\vartheta, \sin\vartheta) + \mathbf u, \qquad
        \omega = \tfrac12 (\partial_x u_y - \partial_y u_x)

    In still fluid it runs in the compiled loop as it is, among any number of obstacles. In a flow,
    wrap it in a `TabulatedStokesSolver` for long runs.

    Parameters
    ----------
    medium : PorousMedium
        With any boundary. A flow is solved by `solver_for`, and has that solver's limits.
    pressure_gradient : array_like of shape (2,), optional
        The mean gradient of the pressure, along a channel or in a periodic medium with obstacles.
    viscosity : float
        Matters only with a pressure gradient, a force or thermal motion.
    drag : float
        A force F per unit depth adds the velocity F / (drag * viscosity). Free space has no such
        number in two dimensions. The default of 4 pi is about that in the middle of a pore five
        swimmer radii wide. A torque turns the swimmer as it would in free space.
    """

    medium: PorousMedium
    pressure_gradient: Any = NO_GRADIENT
    viscosity: float = 1.0
    drag: float = field(default=4.0 * np.pi, kw_only=True)
    _unstated: ClassVar[dict[str, object]] = {**ResponseSolver._unstated, "drag": 4.0 * np.pi}
    _fluid: _Fluid = field(init=False, repr=False)

    def __post_init__(self) -> None:
        given = NO_GRADIENT if self.pressure_gradient is None else self.pressure_gradient
        gradient, viscosity = check_gradient(read_medium(self.medium), given, self.viscosity)
        object.__setattr__(self, "pressure_gradient", gradient)
        object.__setattr__(self, "viscosity", viscosity)
        object.__setattr__(self, "drag", checks.positive("drag", self.drag))
        object.__setattr__(self, "_fluid", _Fluid(self.medium))

    @property
    def traits(self) -> Traits:
        """Exact and uniform in still fluid. A flow past obstacles has its own solver's errors."""
        has_flow = any(self.pressure_gradient)
        own = self._fluid.solver.traits if has_flow and self.medium.packing_fraction else Traits()
        return Traits(
            groups=("slip", "flow", "mobility"),
            tolerance=own.tolerance,
            roughness=own.roughness,
            thread_safe=True,
            identity="",
            sealed=True,
            uniform=not has_flow,
            isolated=True,
        )

    def response(
        self, swimmer: SlipModel, states: Floats, groups: Sequence[str]
    ) -> dict[str, Floats]:
        """Return G; see `ResponseSolver.response`."""
        found = {"slip": np.zeros((len(states), 3, 2 * len(swimmer.modes)))}
        found["slip"][:, :2, :2] = 0.5 * np.eye(2)
        if "mobility" in groups:
            drags = (self.drag, self.drag, 4.0 * np.pi * swimmer.radius**2)
            found["mobility"] = np.tile(np.diag(np.reciprocal(drags)), (len(states), 1, 1))
        if "flow" in groups:
            found["flow"] = np.zeros((len(states), 3, 2))
            ring = _RING_RADIUS * swimmer.radius
            offsets = np.append(0.0, ring * _RING)[:, None].view(float)
            for column, flow in enumerate(self._fluid.flows):
                velocities = flow.velocity(states[:, None, :2] + offsets)
                along_ring = (velocities[:, 1:] @ (1.0, 1j) / _RING).imag
                found["flow"][:, :2, column] = velocities[:, 0]
                found["flow"][:, 2, column] = along_ring.mean(axis=1) / ring
        return found

    def prepare(self, swimmer: SlipModel, progress: bool = True) -> None:
        """Solve for any imposed flow."""
        if any(self.pressure_gradient):
            _ = self._fluid.flows

    def permeability(self, rough: bool = False) -> Floats:
        """Return the medium's permeability tensor, to about a percent if `rough`."""
        return self._fluid.solver.permeability(rough)

    def imposed_flow(self) -> ImposedFlow:
        """Return the flow that the pressure gradient drives through the medium."""
        return self._fluid.solver.with_flow(self.pressure_gradient, self.viscosity).imposed_flow()

    def __repr__(self) -> str:
        return short_repr(self, self.medium)
