"""Solving the block system for the swimmer's motion, on one process or on several."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Floats, Integers
from squirmers.solvers.phase_field.assembly import Block, assemble
from squirmers.solvers.phase_field.band import RIGID_MOTIONS, Band
from squirmers.solvers.phase_field.forms import FORCES, NO_SLIP, dofs_of, integrate
from squirmers.solvers.phase_field.linear import LinearSolver, singular_system
from squirmers.solvers.phase_field.mesh import Mesh
from squirmers.solvers.phase_field.tiling import ReturnFlow

_MOTION = slice(FORCES, FORCES + RIGID_MOTIONS)


class Problem(NamedTuple):
    """The triangles still to be integrated, round a swimmer at the origin, and all the rest."""

    mesh: Mesh
    blocks: Sequence[Block]
    band: Band
    modes: int
    gauge: int
    """The node at which the pressure is zero."""
    has_solids: bool
    is_driven: bool
    """Whether G has the two columns of an imposed flow."""
    is_pulled: bool = False
    """Whether to solve for a unit force along x and y and a unit torque, in the place of G."""
    returning: ReturnFlow | None = None
    """For an isolated swimmer, with both matrices multiplied by the area of the cell."""


class Solution(NamedTuple):
    """One column for each column of G."""

    dofs: Integers
    fluid: Floats
    border: Floats
    """The uniform force, the rigid motion and the slip."""

    @property
    def response(self) -> Floats:
        """G, with shape (3, 2 modes) or (3, 2 modes + 2)."""
        return self.border[_MOTION]


def solve(problem: Problem, linear_solver: LinearSolver) -> Solution:
    """Assemble and solve the paper's system, for each column of G."""
    mesh, blocks, band, modes, gauge, has_solids, is_driven, is_pulled, returning = problem
    dofs = np.unique(np.concatenate([dofs_of(mesh).ravel(), *(block.dofs for block in blocks)]))
    dofs = dofs[dofs != NO_SLIP]
    communicator = getattr(linear_solver, "communicator", None)
    rank, ranks = rank_among(communicator, mesh)
    share = mesh.select(np.array_split(np.arange(len(mesh.nodes)), ranks)[rank])
    system = assemble(integrate(share, band, modes), dofs, blocks if rank == 0 else ())

    # Solids hold the fluid with no net force. Without any, the force finds zero mean flow.
    unknown = slice(FORCES if has_solids and returning is None else 0, _MOTION.stop)
    given = [*range(_MOTION.stop, len(system.body)), *range(FORCES * is_driven)]
    given = [] if is_pulled else given
    body, load = system.body, -system.coupling[given].T
    if communicator is not None:
        body, load = communicator.allreduce(body), communicator.allreduce(load)
    drives = slice(len(given) - FORCES * (is_driven and not is_pulled), len(given))
    on_body = -body[unknown, given]
    if returning is not None:  # The first rows say what the force is, and not the given columns.
        body[:FORCES, :FORCES] -= returning.yielding
        load[:, drives], on_body[:, drives] = 0.0, 0.0
        on_body[:FORCES, drives] = -returning.driven[:, : drives.stop - drives.start]
    # What belongs to no triangle is entered once, by the first rank.
    own = system._replace(
        coupling=system.coupling[unknown], body=body[unknown, unknown] * (rank == 0)
    )
    matrix = own.sparse(pinned=np.flatnonzero((dofs == 3 * gauge + 2) & (rank == 0)))
    load = np.vstack([load, on_body])
    if is_pulled:  # The last rows say what force and torque the band exerts on the fluid.
        load = np.eye(len(load), RIGID_MOTIONS, RIGID_MOTIONS - len(load))
    solution = checked_solution(linear_solver, matrix, load)
    border = np.zeros((len(body), load.shape[1]))
    border[given] = np.eye(len(given), load.shape[1])
    border[unknown] = solution[len(dofs) :]
    return Solution(dofs, solution[: len(dofs)], border)


def rank_among(communicator: Any, mesh: Mesh) -> tuple[int, int]:
    """Return this process's rank and the number of ranks, if they all have the same mesh."""
    if communicator is None:
        return 0, 1
    digests = communicator.allgather(zlib.crc32(mesh.nodes.tobytes() + mesh.points.tobytes()))
    if len(set(digests)) > 1:
        raise ValueError(
            "the MPI ranks have different meshes; every rank must call the solver with the same "
            "medium, swimmer and position, in the same order"
        )
    return communicator.rank, communicator.size


def checked_solution(
    linear_solver: LinearSolver, matrix: scipy.sparse.csc_array, rhs: Floats
) -> Floats:
    """Call any linear solver, and check what it returns."""
    name, solution = (
        type(linear_solver).__name__,
        np.asarray(linear_solver.solve(matrix, rhs), float),
    )
    if solution.shape != rhs.shape:
        raise ValueError(
            f"{name}.solve must return the shape of its rhs, {rhs.shape}, not {solution.shape}"
        )
    if not np.isfinite(solution).all():
        raise singular_system(f"{name} returned NaN or infinity")
    return solution
