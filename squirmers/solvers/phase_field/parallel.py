"""The linear solver of the paper's parallel form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from squirmers._util.arrays import Floats
from squirmers.solvers.phase_field.linear import singular_system

# MUMPS's controls, jobs and errors, by the numbers of its manual.
_REFINEMENT_STEPS, _SPARE_MEMORY, _MATRIX_INPUT, _DISTRIBUTED = 10, 14, 18, 3
_FACTOR, _SOLVE = 4, 3
_SINGULAR, _NO_MEMORY = (-6, -10), (-5, -7, -13)
_TOO_SMALL = (-8, -9, -11, -12, -14, -15, -17, -20)
"""A work array or, in the last two, a buffer for messages between ranks."""


@dataclass(frozen=True, eq=False)
class MumpsSolver:
    """Solves with MUMPS on all the ranks of an MPI job, each of which assembles its own triangles.

    Every rank must make the same calls in the same order, and every rank gets the result. It needs
    the ``mpi`` extra.

    Parameters
    ----------
    communicator : mpi4py.MPI.Comm, optional
        ``COMM_WORLD`` by default.
    """

    communicator: Any = None

    def __post_init__(self) -> None:
        try:
            from mpi4py import MPI
            from mumps import DMumpsContext  # noqa: F401
        except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI.
            raise ImportError(
                f"MumpsSolver needs MPI and MUMPS, which cannot be loaded: {error}. On Debian or "
                "Ubuntu, run `apt-get install libmumps-dev libopenmpi-dev openmpi-bin` and then "
                "`pip install mpi4py pymumps`"
            ) from error
        if self.communicator is None:
            object.__setattr__(self, "communicator", MPI.COMM_WORLD)
        if not isinstance(self.communicator, MPI.Intracomm):
            raise TypeError(
                f"communicator must be one of mpi4py's, such as MPI.COMM_WORLD, but is "
                f"{self.communicator!r}"
            )

    def solve(self, matrix: scipy.sparse.csc_array, rhs: Floats) -> Floats:
        """Solve the system whose matrix is the sum of all ranks'; see `LinearSolver.solve`."""
        from mumps import DMumpsContext

        upper = scipy.sparse.triu(matrix, format="coo")
        rows, columns = ((index + 1).astype(np.int32) for index in (upper.row, upper.col))
        with DMumpsContext(sym=2, comm=self.communicator) as context:
            context.set_silent()
            context.set_icntl(_MATRIX_INPUT, _DISTRIBUTED)
            context.set_icntl(_REFINEMENT_STEPS, -2)  # Exactly two.
            context.set_shape(len(rhs))
            context.set_distributed_assembled(rows, columns, np.ascontiguousarray(upper.data))
            solution = _solutions(context, rhs)
        self.communicator.Bcast(solution)
        return solution.T


def _solutions(context: Any, rhs: Floats) -> Floats:
    """Return a row for each column of `rhs`, with more memory whenever MUMPS's estimate is low."""
    for percent in (100, 500, 2500):
        context.set_icntl(_SPARE_MEMORY, percent)
        solutions = np.array(rhs.T, order="C")
        try:
            context.run(_FACTOR)
            for column in solutions:
                context.set_rhs(column)
                context.run(_SOLVE)
        except RuntimeError:
            code = context.get_infog(1)  # The same on all ranks, which thus stay in step.
            if code in _SINGULAR:
                raise singular_system(f"MUMPS error {code}") from None
            if code in _NO_MEMORY:
                break
            if code not in _TOO_SMALL:
                raise
        else:
            return solutions
    raise MemoryError(
        f"MUMPS ran out of memory (its error {code}); use more machines or a lower resolution"
    )
