"""More basis functions on some obstacles, added to the factored medium by a Schur complement.

See equation (schur) in docs/multipole.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats, Integers
from squirmers._util.cache import Cache
from squirmers._util.parallel import checkpoint
from squirmers.solvers.multipole.cholesky import Precision, independent_part, precision_for, rounded
from squirmers.solvers.multipole.enrichment import principal_components
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.modes import length
from squirmers.solvers.multipole.obstacles import Obstacles, orders_at
from squirmers.solvers.multipole.orders import Accuracy
from squirmers.solvers.multipole.space import (
    Space,
    disk_of,
    enrichment_of,
    flow_of_obstacle,
    space_of,
    widened,
)


class FineObstacle(NamedTuple):
    """The new functions that raise one obstacle's coarse basis to a higher order."""

    number: int
    order: int
    functions: Floats
    """Their modes, as orthonormal rows. They are orthogonal to the coarse functions."""
    to_coarse: Floats
    """The flow of each on the coarse medium, as a row, whitened."""


class Refinement(NamedTuple):
    """Several fine obstacles in the coarse medium."""

    space: Space
    """Each obstacle's coarse functions, followed by its new ones."""
    new: Integers
    """The rows of `space` that are new, without any that depend on the others."""
    to_coarse: Floats
    """The rows of each `FineObstacle` for those."""
    whitening: Floats
    """That of the Schur complement, which is a lower triangle."""


class FineBases:
    """The fine obstacles of a factored medium, for swimmers no nearer than `distances` to each."""

    def __init__(self, factors: Factors, distances: Floats | float, accuracy: Accuracy) -> None:
        self.factors, self._size = factors, accuracy.near_enrichment
        self.precision = precision_for(factors.gain, accuracy.single)
        self._orders = orders_at(factors.obstacles, distances, accuracy.near).tolist()
        self._kept: Cache[FineObstacle] = Cache(9e8, sweep_bytes=1.4e8)

    @property
    def nbytes(self) -> int:
        """About how much memory they will take, with the factors."""
        functions = 4 * int(np.sum(self._orders - self.factors.obstacles.space.orders))
        return self.factors.nbytes + self.precision().nbytes * functions * self.factors.rows

    def at_order(self, number: int, order: int) -> FineObstacle:
        """Return an obstacle as a part of its longest basis, which is computed once."""
        settings = self.factors, number, self._orders[number], self._size, self.precision
        fine = self._kept.get(number, lambda: refine_obstacle(*settings))
        return _coarsened(self.factors.obstacles, fine, order, self._size)


def refine_obstacle(
    factors: Factors, number: int, order: int, size: float, precision: Precision = np.float64
) -> FineObstacle:
    """Raise an obstacle to `order`, with the enrichment functions whose energy exceeds `size`."""
    space = factors.obstacles.space
    functions = _new_functions(space, number, factors.obstacles.enrichment[number], order, size)
    disk = disk_of(space, number)._replace(order=functions.shape[1] // 4)
    to_coarse = factors.of_obstacle(disk, functions.T.copy(), precision)
    return FineObstacle(number, order, functions, rounded(to_coarse, precision).T.copy())


def _coarsened(obstacles: Obstacles, fine: FineObstacle, order: int, size: float) -> FineObstacle:
    if order >= fine.order:
        return fine
    full = _joined(enrichment_of(obstacles.space, fine.number), fine.functions)
    within = widened(obstacles.enrichment[fine.number], full.shape[1]) @ full.T @ full
    functions = _new_functions(obstacles.space, fine.number, within, order, size)
    shares = widened(functions, fine.functions.shape[1]) @ fine.functions.T
    to_coarse = rounded(shares, fine.to_coarse.dtype.type) @ fine.to_coarse
    return FineObstacle(fine.number, order, functions, to_coarse)


def _new_functions(space: Space, number: int, weighted: Floats, order: int, size: float) -> Floats:
    """Return what a coarse basis lacks of the modes to `order` and of some weighted functions."""
    enrichment, _ = principal_components([weighted], order, size)
    high = _joined(np.eye(length(order))[length(space.orders[number]) :], enrichment)
    old = widened(enrichment_of(space, number), high.shape[1]) @ high.T
    return np.asarray(np.linalg.qr(old.T, mode="complete")[0][:, len(old) :].T @ high)


def _joined(first: Floats, second: Floats) -> Floats:
    width = max(first.shape[1], second.shape[1] if len(second) else 0)
    return np.vstack([widened(first, width), widened(second, width)])


def refinement_of(factors: Factors, members: Sequence[FineObstacle]) -> Refinement:
    """Form and factor the Schur complement of some fine obstacles' new functions."""
    lattice, whole = factors.lattice, factors.obstacles.space
    numbers = [member.number for member in members]
    functions = [_joined(enrichment_of(whole, each.number), each.functions) for each in members]
    space = space_of(whole.centers[numbers], whole.radii[numbers], whole.orders[numbers], functions)
    counts = np.array([len(member.functions) for member in members], dtype=np.int64)
    bounds = np.cumsum(np.r_[0, counts])
    new = np.arange(bounds[-1]) + np.repeat(space.starts[1:] - bounds[1:], counts)
    to_coarse = np.vstack([member.to_coarse for member in members] or [np.zeros((0, factors.rows))])
    schur = np.negative(to_coarse @ to_coarse.T, dtype=np.float64)
    for i, member in enumerate(members):
        checkpoint()
        disk = disk_of(space, i)._replace(order=member.functions.shape[1] // 4)
        flows = flow_of_obstacle(lattice, space, disk, member.functions.T.copy(), i)
        start, stop = bounds[i : i + 2]
        schur[start:, start:stop] += flows[new[start:]]  # The lower triangle is enough.
    kept, whitening = independent_part(schur)
    return Refinement(space, new[kept], to_coarse[kept], whitening)
