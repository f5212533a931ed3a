"""Choosing a solver for a medium. No other module knows which solvers there are."""

from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers.medium import PorousMedium
from squirmers.solvers.imposed import NO_GRADIENT
from squirmers.solvers.multipole import MultipoleStokesSolver
from squirmers.solvers.phase_field import PhaseFieldStokesSolver
from squirmers.solvers.protocols import read_medium
from squirmers.solvers.response import ResponseSolver
from squirmers.solvers.tabulated import TabulatedStokesSolver

_TOLERANCE = 1e-4


def solver_for(
    medium: PorousMedium,
    tolerance: float | None = None,
    pressure_gradient: ArrayLike | None = None,
    viscosity: float = 1.0,
    isolated: bool = True,
    tabulate: bool = True,
) -> ResponseSolver:
    """Return the best solver with full hydrodynamics for a medium.

    That is the multipole solver in a periodic or unbounded medium, and the phase-field solver
    between walls.

    Parameters
    ----------
    medium : PorousMedium
    tolerance : float, optional
        Bounds the error of (ux, uy, radius * omega) over the sum of ``|B_n|``. It is 1e-4 by
        default. Between walls no solver has a tolerance yet, so there it must be left out; see
        `PhaseFieldStokesSolver` for the errors.
    pressure_gradient : array_like of shape (2,), optional
        The mean gradient that drives an imposed flow; see `pressure_gradient_for`.
    viscosity : float
        Matters only with a pressure gradient, a force or thermal motion.
    isolated : bool
        Whether the swimmer is alone in the repeating medium. If not, it repeats with the cell, as
        in the paper. That is quicker to set up, and is what swimmers that interact need.
    tabulate : bool
        Whether to wrap the solver in a `TabulatedStokesSolver`, as long runs need. Swimmers that
        interact need the solver itself.
    """
    solver: ResponseSolver
    if read_medium(medium).boundary in ("walls", "channel"):
        if tolerance is not None:
            raise ValueError(
                f"tolerance {tolerance!r} cannot be promised between walls, where the error is set "
                "by a mesh; leave it out, or make a PhaseFieldStokesSolver with a narrower "
                "interface_width"
            )
        solver = PhaseFieldStokesSolver(medium, isolated=isolated)
    else:
        tolerance = _TOLERANCE if tolerance is None else tolerance
        own = checks.within("tolerance", tolerance, 1e-8, 0.1) / 10 if tabulate else tolerance
        solver = MultipoleStokesSolver(medium, own, isolated=isolated)
    solver = solver.with_flow(
        NO_GRADIENT if pressure_gradient is None else pressure_gradient, viscosity
    )
    return TabulatedStokesSolver(solver, tolerance) if tabulate else solver
