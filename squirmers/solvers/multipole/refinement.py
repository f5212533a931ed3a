"""More basis functions on some obstacles, added to the factored medium by a Schur complement.

See equation (schur) in docs/multipole.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from squirmers._util.arrays import Floats
from squirmers._util.parallel import checkpoint
from squirmers.solvers.multipole.cholesky import Precision, rounded, whitening_matrix
from squirmers.solvers.multipole.enrichment import principal_components
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.obstacles import Obstacles
from squirmers.solvers.multipole.space import (
    Space,
    basis_from,
    basis_of,
    disk_of,
    flow_of_obstacle,
    space_of,
)


class FineObstacle(NamedTuple):
    """One obstacle in a longer basis, which contains its coarse one."""

    number: int
    order: int
    enrichment: Floats
    old: Floats
    """The coarse functions, as rows in the longer basis."""
    new: Floats
    """Rows that complete them."""
    to_coarse: Floats
    """The flow of each new function on the coarse medium, as a row, whitened."""


class Refinement(NamedTuple):
    """Several fine obstacles in the coarse medium."""

    space: Space
    new: Floats
    to_coarse: Floats
    """These two join those of each `FineObstacle`."""
    whitening: Floats
    """That of the Schur complement."""


def refine_obstacle(
    factors: Factors, number: int, order: int, size: float, precision: Precision = np.float64
) -> FineObstacle:
    """Raise an obstacle to `order`, with the enrichment functions whose energy exceeds `size`."""
    obstacles = factors.obstacles
    enrichment, _ = principal_components([obstacles.enrichment[number]], order, size)
    basis = basis_from(order, enrichment)
    old, new = _old_and_new(obstacles, number, basis)
    disk = disk_of(obstacles.space, number)._replace(order=len(basis) // 4)
    to_coarse = rounded(factors.of_obstacle(disk, basis @ new.T, precision), precision).T.copy()
    return FineObstacle(number, order, enrichment, old, new, to_coarse)


def coarsened(obstacles: Obstacles, fine: FineObstacle, order: int, size: float) -> FineObstacle:
    """Return a fine obstacle at a lower order, as a part of its basis, which is far quicker."""
    if order >= fine.order:
        return fine
    full, weighted = basis_from(fine.order, fine.enrichment), obstacles.enrichment[fine.number]
    within = weighted[:, : len(full)] @ full[: weighted.shape[1]] @ full.T
    enrichment, _ = principal_components([within], order, size)
    basis = basis_from(order, enrichment)
    old, new = _old_and_new(obstacles, fine.number, basis)
    shares = new @ (basis.T @ full[: len(basis)]) @ fine.new.T
    to_coarse = rounded(shares, fine.to_coarse.dtype.type) @ fine.to_coarse
    return FineObstacle(fine.number, order, enrichment, old, new, to_coarse)


def _old_and_new(obstacles: Obstacles, number: int, basis: Floats) -> tuple[Floats, Floats]:
    coarse = basis_of(obstacles.space, number)
    common = min(len(basis), len(coarse))
    old = coarse[:common].T @ basis[:common]
    return old, np.linalg.qr(old.T, mode="complete")[0][:, len(old) :].T


def refinement_of(factors: Factors, members: Sequence[FineObstacle]) -> Refinement:
    """Form and factor the Schur complement of some fine obstacles' new functions."""
    obstacles = factors.obstacles
    whole, numbers = obstacles.space, [member.number for member in members]
    orders = np.array([member.order for member in members], dtype=np.int64)
    enrichment = [member.enrichment for member in members]
    space = space_of(whole.centers[numbers], whole.radii[numbers], orders, enrichment)
    bounds = np.cumsum([0, *(len(member.new) for member in members)])
    to_fine = np.empty((bounds[-1], bounds[-1]))
    for i, member in enumerate(members):
        checkpoint()
        densities = basis_of(space, i) @ member.new.T
        flows = flow_of_obstacle(obstacles.lattice, space, disk_of(space, i), densities, i)
        for j, other in enumerate(members[i:], i):  # The lower triangle is enough.
            tested = other.new @ flows[space.starts[j] : space.starts[j + 1]]
            to_fine[bounds[j] : bounds[j + 1], bounds[i] : bounds[i + 1]] = tested
    to_coarse = np.vstack([member.to_coarse for member in members] or [np.zeros((0, factors.rows))])
    new = scipy.linalg.block_diag(np.zeros((0, 0)), *(member.new for member in members))
    schur = np.tril(to_fine) - to_coarse @ to_coarse.T
    return Refinement(space, new, to_coarse, whitening_matrix(schur))
