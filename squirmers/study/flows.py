"""The solvers for a study's mean flows, which share all that they compute."""

import reprlib
from typing import cast

from squirmers.solvers.imposed import check_drivable
from squirmers.solvers.permeability import pressure_gradient_for
from squirmers.solvers.protocols import StokesSolver
from squirmers.solvers.response import ResponseSolver, forcing_of


def check_takes_flow(solver: StokesSolver) -> None:
    """Refuse a solver whose flow a study cannot set."""
    check_drivable(solver.medium, "mean_flows")
    if not isinstance(solver, ResponseSolver):
        raise TypeError(
            "mean_flows needs a built-in solver or a ResponseSolver, but solver(medium) "
            f"made {reprlib.repr(solver)}"
        )
    if forcing_of(solver):
        raise ValueError(
            f"the solver has the pressure_gradient {solver.pressure_gradient}, which mean_flows "
            "would replace; leave out one of the two"
        )
    with_some_flow(solver, True)  # A table refuses this if its source is a user's own.


def with_mean_flow(solver: StokesSolver, mean_flow: float) -> StokesSolver:
    """Return the solver with a superficial velocity along x, or as it is if that is zero."""
    if not mean_flow:
        return solver
    gradient = pressure_gradient_for(solver, (mean_flow, 0.0))
    return cast(ResponseSolver, solver).with_flow(gradient)


def with_some_flow(solver: StokesSolver, has_flow: bool) -> StokesSolver:
    """Return a solver whose table serves every flow, at no cost, or else the solver as it is."""
    return cast(ResponseSolver, solver).with_flow((-1.0, 0.0)) if has_flow else solver
