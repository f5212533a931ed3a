"""A hierarchical basis: each obstacle's fine functions, ordered so that any first few serve.

See equation (suspension) in docs/multipole.md. Among many swimmers, each obstacle needs another
number of them at every instant. Their interactions are computed once, and each instant takes a
slice.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.sparse

from squirmers._util.arrays import Booleans, Floats, Integers, ragged_range
from squirmers._util.cache import Cache
from squirmers._util.parallel import run_all
from squirmers.solvers.multipole.cholesky import lower_times, whitening_matrix
from squirmers.solvers.multipole.couplings import coefficient_count, to_coefficients
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.modes import length
from squirmers.solvers.multipole.obstacles import Obstacles, neighbors
from squirmers.solvers.multipole.space import Space, basis_of, disk_of, flow_of_obstacle, space_of

_CLOSE = 0.2
"""Within this part of a radius, two obstacles' fine functions nearly cancel each other."""


class FineFlows(NamedTuple):
    """The flow of each fine function of one obstacle."""

    to_coarse: Floats
    """On the coarse medium, whitened, as a column."""
    to_uniform: Floats
    """The products of that column with the whitened uniform flows, as a row."""
    to_fine: Floats
    """On all fine functions of all obstacles, as a row."""


class Selection(NamedTuple):
    """The fine functions of one instant."""

    space: Space
    """The coarse functions and the chosen ones, obstacle by obstacle."""
    is_fine: Booleans
    to_coarse: Floats
    to_uniform: Floats
    to_fine: Floats
    groups: list[tuple[Integers, Floats]]
    """The fine functions of each group of close obstacles, with their whitening matrix."""
    to_coefficients: scipy.sparse.csc_array
    """The coefficients on the obstacles of each function in `space`."""
    starts: Integers
    """Where each obstacle's coefficients begin."""
    orders: Integers
    """The highest order in each obstacle's functions."""


class HierarchicalBasis:
    """The fine functions of a factored medium, up to the given orders."""

    def __init__(self, factors: Factors, orders: Integers) -> None:
        obstacles, coarse = factors.obstacles, factors.obstacles.space
        self._factors, self._coarse_counts = factors, np.diff(coarse.starts)
        nested = [_nested_functions(obstacles, *each) for each in enumerate(orders.tolist())]
        self._space = space_of(coarse.centers, coarse.radii, coarse.orders, nested)
        self._counts = np.diff(self._space.starts) - self._coarse_counts
        available = np.array([len(each) for each in obstacles.enrichment], dtype=np.int64)
        self._enrichment_counts = available - np.diff(coarse.enrichment_starts)
        self._is_fine = self._fine_rows(self._counts)
        self._groups = _close_groups(obstacles)
        self._starts = np.cumsum(np.r_[0, coefficient_count(self._space.top_orders)])
        self._to_coefficients = _coefficients_of(self._space)
        self._flows: Cache[FineFlows] = Cache(3e9)
        self._whitenings: Cache[Floats] = Cache(3e8)
        self._known: set[int] = set()

    def counts_for(self, orders: Integers) -> Integers:
        """Return how many fine functions raise each obstacle to an order."""
        extra = 4 * (orders - self._space.orders)
        return np.where(extra > 0, np.minimum(self._enrichment_counts + extra, self._counts), 0)

    def select(self, counts: Integers) -> Selection:
        """Take the first few fine functions of each obstacle."""
        numbers = np.flatnonzero(counts).tolist()
        if new := [number for number in numbers if number not in self._known]:
            run_all(self._flows_of, new)
            self._known.update(new)
        bounds = np.cumsum(np.r_[0, counts])
        chosen = ragged_range(counts, np.cumsum(self._counts) - self._counts)
        to_coarse, to_uniform = (
            np.empty((self._factors.rows, len(chosen))),
            np.empty((len(chosen), 2)),
        )
        to_fine = np.empty((len(chosen), len(chosen)))
        for number in numbers:
            flows, span = self._flows_of(number), slice(bounds[number], bounds[number + 1])
            to_coarse[:, span] = flows.to_coarse[:, : counts[number]]
            to_uniform[span] = flows.to_uniform[: counts[number]]
            flows.to_fine[: counts[number]].take(chosen, axis=1, out=to_fine[span], mode="clip")

        def whitening_of(rows: Integers) -> Floats:
            schur = to_fine[np.ix_(rows, rows)] - to_coarse[:, rows].T @ to_coarse[:, rows]
            return whitening_matrix(schur)

        groups = []
        for members in self._groups:
            rows = np.concatenate([np.arange(bounds[each], bounds[each + 1]) for each in members])
            if len(rows):
                build = functools.partial(whitening_of, rows)
                groups.append((rows, self._whitenings.get(chosen[rows].tobytes(), build)))
        space = self._space._replace(starts=self._factors.obstacles.space.starts + bounds)
        sizes = np.diff(space.starts)
        return Selection(
            space,
            self._fine_rows(counts),
            to_coarse,
            to_uniform,
            to_fine,
            groups,
            self._to_coefficients[:, ragged_range(sizes, self._space.starts[:-1])],
            self._starts[:-1],
            np.where(sizes > 4 * space.orders + 2, space.top_orders, space.orders),
        )

    def _fine_rows(self, counts: Integers) -> Booleans:
        runs = np.column_stack([self._coarse_counts, counts]).ravel()
        return np.repeat(np.arange(len(runs)) % 2 == 1, runs)

    def _flows_of(self, number: int) -> FineFlows:
        def build() -> FineFlows:
            lattice, space = self._factors.obstacles.lattice, self._space
            functions = basis_of(space, number)[:, self._coarse_counts[number] :].copy()
            flows = flow_of_obstacle(lattice, space, disk_of(space, number), functions, 0)
            to_coarse = lower_times(self._factors.whitening, flows[~self._is_fine])
            return FineFlows(
                to_coarse, to_coarse.T @ self._factors.uniform, flows[self._is_fine].T.copy()
            )

        return self._flows.get(number, build)


def _coefficients_of(space: Space) -> scipy.sparse.csc_array:
    """Return the coefficients on the obstacles of each basis function, as columns."""
    if not len(space.radii):
        return scipy.sparse.csc_array((0, 0))
    blocks = [scipy.sparse.coo_array(basis_of(space, index)) for index in range(len(space.radii))]
    return scipy.sparse.csc_array(
        to_coefficients(space.top_orders) @ scipy.sparse.block_diag(blocks)
    )


def _nested_functions(obstacles: Obstacles, index: int, order: int) -> Floats:
    """Return an obstacle's enrichment functions and then its modes up to `order`, as rows."""
    space, enrichment = obstacles.space, obstacles.enrichment[index]
    low, top = length(space.orders[index]), length(order)
    rows = np.zeros((len(enrichment) + top - low, max(top, enrichment.shape[1])))
    rows[: len(enrichment), : enrichment.shape[1]] = enrichment
    rows[len(enrichment) :, low:top] = np.eye(top - low)
    basis, triangle = np.linalg.qr(rows[:, low:].T)
    # The coarse enrichment functions must come out as they went in.
    return np.pad((basis * np.copysign(1.0, triangle.diagonal())).T, ((0, 0), (low, 0)))


def _close_groups(obstacles: Obstacles) -> list[list[int]]:
    """Return the chains of obstacles that almost touch each other or their own copies."""
    from scipy.cluster.hierarchy import DisjointSet

    space, chains = obstacles.space, DisjointSet()
    for i, radius in enumerate(space.radii):
        close, _ = neighbors(obstacles.lattice, space.centers, space.radii, i, _CLOSE * radius)
        for j in close.tolist():
            chains.add(i)
            chains.add(j)
            chains.merge(i, j)
    return [sorted(members) for members in chains.subsets()]
