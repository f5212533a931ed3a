"""Darcy's law for a medium: its permeability, and the gradient that gives a wanted flow."""

import reprlib

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.medium import PorousMedium
from squirmers.solvers.choice import solver_for
from squirmers.solvers.imposed import check_drivable
from squirmers.solvers.protocols import StokesSolver
from squirmers.solvers.response import ResponseSolver

_BLOCKED = 1e-3
"""A direction is blocked if its permeability is below this part of the largest."""


def permeability(medium: PorousMedium | StokesSolver) -> Floats:
    r"""Return the permeability tensor K, of shape (2, 2), which is an area.

    .. math:: \langle u \rangle = -\frac{1}{\mu} K \nabla p

    The mean is over the whole cell, solids included: it is the superficial velocity.

    Parameters
    ----------
    medium : PorousMedium or ResponseSolver
        A periodic medium with obstacles, or a channel. The first is solved by the multipole method
        to 1e-4 of the largest eigenvalue, and the second on finite elements. Give a solver to
        choose the method and its accuracy; it then keeps the result.
    """
    return _solver_for(medium).permeability()


def pressure_gradient_for(
    medium: PorousMedium | StokesSolver, mean_velocity: ArrayLike, viscosity: float | None = None
) -> Floats:
    """Return the pressure gradient, of shape (2,), that drives a mean velocity through a medium.

    Parameters
    ----------
    medium : PorousMedium or ResponseSolver
        As for `permeability`.
    mean_velocity : array_like, shape (2,)
        The superficial velocity, with no swimmer in the medium.
    viscosity : float, optional
        The solver's by default, or else 1.
    """
    solver, wanted = _solver_for(medium), checks.point("mean_velocity", mean_velocity)
    viscosity = solver.viscosity if viscosity is None else checks.positive("viscosity", viscosity)
    values, directions = np.linalg.eigh(solver.permeability())
    parts, is_open = wanted @ directions, values > _BLOCKED * values[1]
    if not is_open[0] and abs(parts[0]) > _BLOCKED * abs(parts[1]):
        along = tuple((directions[:, 1].round(4) + 0.0).tolist())
        raise ValueError(
            f"mean_velocity {tuple(wanted.tolist())} has a part that the solids block; the fluid "
            f"can flow only along {along}, so give a multiple of that"
        )
    return np.asarray(-viscosity * directions[:, is_open] @ (parts / values.clip(1e-300))[is_open])


def _solver_for(medium: PorousMedium | StokesSolver) -> ResponseSolver:
    if isinstance(medium, PorousMedium):
        check_drivable(medium, "a permeability")
        return solver_for(medium, isolated=False, tabulate=False)
    if not isinstance(medium, ResponseSolver):
        raise TypeError(
            f"medium must be a PorousMedium or a ResponseSolver, but is {reprlib.repr(medium)}"
        )
    check_drivable(medium.medium, "a permeability")
    return medium
