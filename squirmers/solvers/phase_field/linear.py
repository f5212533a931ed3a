"""Solvers for the sparse linear system."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
import scipy

from squirmers._util.arrays import Floats

# The error left after a step of refinement is about the square of that step. In a huge cell,
# rounding alone keeps moving the constant in the pressure by 1e-6.
_SETTLED = 1e-4


@runtime_checkable
class LinearSolver(Protocol):
    """Solves the finite-element system. Subclassing this is not needed.

    If the object also has an mpi4py ``communicator``, each rank assembles its own share of the
    triangles. The system's matrix is then the sum of those that the ranks pass.
    """

    def solve(self, matrix: scipy.sparse.csc_array, rhs: Floats) -> Floats:
        """Return x, with the shape (unknowns, columns) of `rhs`, such that ``matrix @ x = rhs``.

        The matrix is symmetric and indefinite, with zeros on its diagonal for the pressure.
        """


@dataclass(frozen=True)
class SciPySolver:
    """SciPy's SuperLU, with an ordering and pivots that keep the matrix's symmetry."""

    def solve(self, matrix: scipy.sparse.csc_array, rhs: Floats) -> Floats:
        """Solve, and pivot in full if that was not accurate; see `LinearSolver.solve`."""
        for threshold in (1e-9, 1.0):
            try:
                factors = scipy.sparse.linalg.splu(
                    matrix,
                    permc_spec="MMD_AT_PLUS_A" if threshold < 1.0 else "COLAMD",
                    diag_pivot_thresh=threshold,
                    options={"SymmetricMode": threshold < 1.0},
                )
            except RuntimeError as error:
                cause = str(error)
                continue
            # Refinement mends a small pivot, and the size of its step measures the error.
            solution = factors.solve(rhs)
            for _ in range(2):
                correction = factors.solve(rhs - matrix @ solution)
                solution += correction
                if np.abs(correction).max() <= _SETTLED * np.abs(solution).max():
                    return solution
            cause = "its solution does not settle"
        raise singular_system(cause)


def singular_system(cause: str) -> np.linalg.LinAlgError:
    """Return the error for a system that has no unique solution."""
    return np.linalg.LinAlgError(
        f"the finite-element system is singular ({cause}); try the default penalty, or another "
        "resolution"
    )
