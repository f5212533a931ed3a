"""More basis functions on some obstacles, added to the factored medium by a Schur complement."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from squirmers._util.arrays import Floats
from squirmers._util.parallel import checkpoint
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.inverse import small_root
from squirmers.solvers.multipole.obstacles import Obstacles
from squirmers.solvers.multipole.space import (
    Space,
    basis_from,
    basis_of,
    disk_of,
    flow_of_obstacle,
    space_of,
)
from squirmers.solvers.multipole.tails import principal_tails


class FineObstacle(NamedTuple):
    """One obstacle in a longer basis, which contains its coarse one."""

    number: int
    order: int
    tails: Floats
    old: Floats
    """The coarse functions, as rows in the longer basis."""
    new: Floats
    """Rows that complete them."""
    across: Floats
    """The flow of each new function on the coarse medium, as a row, whitened."""


class Refinement(NamedTuple):
    """Several fine obstacles in the coarse medium.

    Take a flow that tests as r against `space`, and that the coarse medium whitens to w. The
    refined medium whitens it to the two parts w and ``root @ (new @ r - across @ w)``.
    """

    space: Space
    new: Floats
    across: Floats
    root: Floats


def refine_obstacle(factors: Factors, number: int, order: int, size: float) -> FineObstacle:
    """Raise an obstacle to `order`, with the tails whose energy exceeds `size`."""
    obstacles = factors.obstacles
    tails, _ = principal_tails([obstacles.tails[number]], order, size)
    basis = basis_from(order, tails)
    old, new = _old_and_new(obstacles, number, basis)
    disk = disk_of(obstacles.space, number)._replace(order=len(basis) // 4)
    across = factors.of_obstacle(disk, basis @ new.T).T.copy()
    return FineObstacle(number, order, tails, old, new, across)


def lowered(obstacles: Obstacles, fine: FineObstacle, order: int, size: float) -> FineObstacle:
    """Return a fine obstacle at a lower order, as a part of its basis, which is far quicker."""
    if order >= fine.order:
        return fine
    full, weighted = basis_from(fine.order, fine.tails), obstacles.tails[fine.number]
    within = weighted[:, : len(full)] @ full[: weighted.shape[1]] @ full.T
    tails, _ = principal_tails([within], order, size)
    basis = basis_from(order, tails)
    old, new = _old_and_new(obstacles, fine.number, basis)
    across = (new @ (basis.T @ full[: len(basis)]) @ fine.new.T) @ fine.across
    return FineObstacle(fine.number, order, tails, old, new, across)


def _old_and_new(obstacles: Obstacles, number: int, basis: Floats) -> tuple[Floats, Floats]:
    coarse = basis_of(obstacles.space, number)
    common = min(len(basis), len(coarse))
    old = coarse[:common].T @ basis[:common]
    return old, np.linalg.qr(old.T, mode="complete")[0][:, len(old) :].T


def join(factors: Factors, members: Sequence[FineObstacle]) -> Refinement:
    """Let some fine obstacles interact with each other."""
    obstacles = factors.obstacles
    whole, numbers = obstacles.space, [member.number for member in members]
    orders = np.array([member.order for member in members], dtype=np.int64)
    tails = [member.tails for member in members]
    space = space_of(whole.centers[numbers], whole.radii[numbers], orders, tails)
    bounds = np.cumsum([0, *(len(member.new) for member in members)])
    among = np.empty((bounds[-1], bounds[-1]))
    for i, member in enumerate(members):
        checkpoint()
        densities = basis_of(space, i) @ member.new.T
        flows = flow_of_obstacle(obstacles.lattice, space, disk_of(space, i), densities, i)
        for j, other in enumerate(members[i:], i):  # The lower triangle is enough.
            tested = other.new @ flows[space.starts[j] : space.starts[j + 1]]
            among[bounds[j] : bounds[j + 1], bounds[i] : bounds[i + 1]] = tested
    across = np.vstack([np.zeros((0, factors.rows)), *(member.across for member in members)])
    new = scipy.linalg.block_diag(np.zeros((0, 0)), *(member.new for member in members))
    return Refinement(space, new, across, small_root(np.tril(among) - across @ across.T))
