"""The mobility in swimmer radii, and its square root, which is what tables and the time loop use.

In swimmer radii a and at unit viscosity, M takes (Fx, Fy, torque / a) to (ux, uy, a omega). It is
symmetric and positive, so it has a symmetric root S. Whatever errors an interpolated S has, S S
is still symmetric and never negative, and S is what turns white noise into thermal motion.
"""

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util.arrays import Floats
from squirmers.medium import PorousMedium
from squirmers.solvers.response import ResponseSolver, blank, mobilities_of

PARADOX = (
    "the medium has no obstacle or wall to take up the reaction (Stokes' paradox); add solids, "
    "use a Drift, or give a torque alone"
)
_UPPER = np.triu_indices(3)
_ASYMMETRY = 1e-2
"""More than this part of the largest entry is a mistake, and no solver's error."""


def as_group(reduced: ArrayLike, radius: float, medium: PorousMedium) -> Floats:
    """Turn mobilities in swimmer radii, one a state, into the group of a `response`."""
    lengths = np.array([1.0, 1.0, radius])
    matrices = np.reshape(reduced, (-1, 3, 3)) / np.outer(lengths, lengths)
    if not medium.geometry.has_solids:
        matrices[:, :2], matrices[:, 2, :2] = np.diag([np.inf] * 3)[:2], 0.0
    return np.asarray(matrices)


def root_at(solver: ResponseSolver, radius: float, position: Floats) -> Floats:
    """Return the entries xx, xy, xt, yy, yt and tt of S, with zeros where M is infinite."""
    return np.asarray(roots_at(solver, radius, np.array([[*position, 0.0]]))[0])


def roots_at(solver: ResponseSolver, radius: float, states: Floats) -> Floats:
    """Do `root_at` for a batch of states."""
    lengths = np.array([1.0, 1.0, radius])
    matrices = mobilities_of(solver, blank(radius, 2), states)
    matrices = np.nan_to_num(matrices, posinf=0.0) * np.outer(lengths, lengths)
    values, vectors = np.linalg.eigh(0.5 * (matrices + matrices.mT))
    flaws = np.maximum(np.abs(matrices - matrices.mT).max(axis=(1, 2)), -values[:, 0])
    for bad in np.flatnonzero(flaws > _ASYMMETRY * np.abs(matrices).max(axis=(1, 2))):
        raise ValueError(
            f"the mobility at {tuple(states[bad, :2].tolist())} must be symmetric and positive, "
            f"but in swimmer radii it is {matrices[bad].round(6).tolist()}"
        )
    roots = (vectors * np.sqrt(values.clip(0.0))[:, None]) @ vectors.mT
    return np.asarray(roots[:, *_UPPER])


def matrix_of(root: Floats, radius: float) -> Floats:
    """Return M in the user's units at unit viscosity, from the six entries of S."""
    full, lengths = root[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]], np.array([1.0, 1.0, radius])
    return np.asarray(full @ full / np.outer(lengths, lengths))


def holds_force(solver: ResponseSolver, radius: float) -> bool:
    """Tell whether anything can balance a force. In fluid alone nothing can (Stokes' paradox)."""
    if solver.medium.geometry.has_solids:
        return True
    return bool(np.isfinite(mobilities_of(solver, blank(radius, 2), np.zeros((1, 3)))).all())
