"""Domain decomposition, which factors a large periodic medium one subdomain at a time.

See equation (subdomain) in docs/multipole.md. The subdomain of a block holds the members of the
blocks next to it in their own bases. Its exterior holds all other clusters, and is condensed from
the subdomain of the block above, or at the top of the tree from the whole medium.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Floats
from squirmers._util.cache import Cache
from squirmers._util.parallel import checkpoint, progress_bar, run_all
from squirmers.solvers.multipole.cholesky import qr_triangle, replace_by_whitening, rounded
from squirmers.solvers.multipole.circulant import ONCE, Circulant
from squirmers.solvers.multipole.clusters import (
    Cluster,
    Solved,
    bounds_of,
    cluster_of,
    flow_on_cluster,
    works,
)
from squirmers.solvers.multipole.factors import Factors, add_constant, interactions
from squirmers.solvers.multipole.lattice import Lattice, periodic, taylor_series, wrap
from squirmers.solvers.multipole.modes import Disk, length
from squirmers.solvers.multipole.obstacles import Finder, Obstacles, check_size, corners
from squirmers.solvers.multipole.orders import Accuracy, terms
from squirmers.solvers.multipole.partition import Grid, Partition, Plan
from squirmers.solvers.multipole.region import Box
from squirmers.solvers.multipole.space import Space, basis_of, disk_of, forces_of
from squirmers.solvers.multipole.translation import ALL_COPIES, to_multipole

CACHE_BYTES = 1.5e9
"""For the subdomains of higher blocks."""


class Exterior(NamedTuple):
    """All clusters outside a subdomain: the nearest one by one, and the rest as a far field."""

    lattice: Lattice
    nearest: Sequence[Cluster]
    far_field: Disk
    triangle: Floats
    """Whitens a uniform flow, tests against the nearest clusters, and the far field's modes."""
    solved: Callable[[Floats], Solved] | None
    """Multiplies a whitened flow by the transpose of R. Only flow fields keep what that takes."""

    def tested(self, source: Disk, densities: Floats) -> Floats:
        """Return the flows of densities on a disk within the subdomain, for `triangle[:, 2:]`."""
        checkpoint()
        flows = [flow_on_cluster(self.lattice, each, source, densities) for each in self.nearest]
        return np.vstack([*flows, self.multipoles(source, densities)])

    def multipoles(self, source: Disk, densities: Floats) -> Floats:
        """Return the last rows of `tested`."""
        center = self.far_field.center + wrap(self.lattice, source.center - self.far_field.center)
        return to_multipole(self.far_field, source._replace(center=center)) @ densities

    def whiten(self, source: Disk, densities: Floats) -> Floats:
        """Whiten the flows of densities on a disk within the subdomain."""
        return self.triangle[:, 2:] @ self.tested(source, densities)


@dataclasses.dataclass(frozen=True)
class Subdomain(Factors):
    """Obstacles factored after their exterior, which takes the first rows of a whitened flow."""

    exterior: Exterior
    to_exterior: Floats
    """The flow of each basis function, whitened by the exterior."""

    @property
    def rows(self) -> int:
        """The length of a whitened flow."""
        return len(self.to_exterior) + len(self.whitening)

    @functools.cached_property
    def uniform(self) -> Floats:
        """The two uniform flows, whitened."""
        return self._stacked(self.exterior.triangle[:, :2], forces_of(self.obstacles.space))

    def of_sources(self, flows: Floats, sources: Sequence[tuple[Disk, Floats]]) -> Floats:
        """Whiten tested flows, which are the sum of those of the densities on some disks."""
        tested = np.sum([self.exterior.tested(*source) for source in sources], axis=0)
        return self._stacked(self.exterior.triangle[:, 2:] @ tested, flows)

    def densities(self, white: Floats) -> Floats:
        """Multiply one whitened flow by the transpose of R, and return the obstacles' rows."""
        return white[len(self.to_exterior) :] @ self.whitening

    def outside(self, white: Floats) -> Solved:
        """Return the rest of that product, for a subdomain from `Subdomains.around`."""
        assert self.exterior.solved is not None
        first = white[: len(self.to_exterior)]
        return self.exterior.solved(first - self.to_exterior @ self.densities(white))

    def _stacked(self, first: Floats, flows: Floats) -> Floats:
        rest = rounded(flows - self.to_exterior.T @ first, flows.dtype.type)
        return np.vstack([first, self.whiten(rest)])


class Clusters(NamedTuple):
    """Clusters of one level, by their blocks, factored after their exterior as in a `Subdomain`."""

    members: dict[int, Cluster]
    whitening: Circulant
    exterior: Exterior
    to_exterior: Floats

    @property
    def uniform(self) -> Floats:
        """The two uniform flows, whitened."""
        forces = np.vstack([each.forces for each in self.members.values()])
        return self._stacked(self.exterior.triangle[:, :2], forces)

    def solved(self, white: Floats, without: Sequence[int] = ()) -> Solved:
        """Multiply one whitened flow by the transpose of R, leaving out some blocks."""
        assert self.exterior.solved is not None
        first, own = np.split(white, [len(self.to_exterior)])
        own = self.whitening.transposed_times(own)
        shares = np.split(own, bounds_of([*self.members.values()])[1:-1])
        pairs = zip(self.members.items(), shares, strict=True)
        found = [(cluster, share) for (block, cluster), share in pairs if block not in without]
        return [*found, *self.exterior.solved(first - self.to_exterior @ own)]

    def exterior_of(self, plan: Plan, accuracy: Accuracy, for_field: bool) -> Exterior:
        """Condense all but the neighbours in a plan."""
        lattice, bounds = self.exterior.lattice, bounds_of([*self.members.values()])
        rows = {block: slice(*bounds[i : i + 2]) for i, block in enumerate(self.members)}
        inner, nearest = plan.neighbors.tolist(), plan.nearest.tolist()
        far_field = plan.far_field._replace(order=terms(plan.ratio, accuracy.exterior))
        modes = np.eye(length(far_field.order))
        first = self.exterior.whiten(far_field, modes) if len(self.to_exterior) else modes[:0]
        flows = np.zeros((bounds[-1], len(modes)))
        for block in self.members.keys() - {*inner, *nearest}:
            flows[rows[block]] = flow_on_cluster(lattice, self.members[block], far_field, modes)

        def of_tests(blocks: list[int]) -> Floats:
            chosen = np.asarray(np.r_[(slice(0), *(rows[block] for block in blocks))], np.int64)
            return np.pad(self.whitening.columns(chosen), ((len(first), 0), (0, 0)))

        white = [of_tests(inner), self.uniform, of_tests(nearest), self._stacked(first, flows)]
        # The triangle's rows below the subdomain's own clusters describe the medium without them.
        skipped, solved = white[0].shape[1], None
        if for_field:
            basis, triangle = np.linalg.qr(np.hstack(white))
            solved = lambda white: self.solved(basis[:, skipped:] @ white, inner)  # noqa: E731
        else:
            triangle = qr_triangle(np.hstack(white), accuracy.exterior_rounding)
        clusters = [self.members[block] for block in nearest]
        return Exterior(lattice, clusters, far_field, triangle[skipped:, skipped:].copy(), solved)

    def _stacked(self, first: Floats, flows: Floats) -> Floats:
        return np.vstack([first, self.whitening.times(flows - self.to_exterior.T @ first)])


class Subdomains:
    """A medium compressed into a tree of clusters, from which any subdomain can be built."""

    def __init__(self, partition: Partition, accuracy: Accuracy, progress: bool) -> None:
        cell, (columns, rows) = partition.obstacles.lattice, partition.counts
        self.lattice = periodic(columns * cell.width, rows * cell.height, 1.001 * partition.extent)
        self.box_sides = partition.box_sides
        self.constant = _large_constant(self.lattice, partition.obstacles.space.radii.min())
        self._partition, self._accuracy = partition, accuracy
        self._shifts = corners(cell, partition.counts).tolist()
        self._levels = _tree(partition, accuracy.cluster, progress)
        self._higher: Cache[Clusters] = Cache(CACHE_BYTES)
        self.whole = self._whole(progress)

    @property
    def uniform(self) -> Floats:
        """The two uniform flows, whitened by the whole medium."""
        return self.whole.uniform

    @property
    def nbytes(self) -> int:
        """About how much memory it takes, once its cache has filled."""
        clusters = (each for level in self._levels for each in level.values())
        size = sum(2 * each.functions.nbytes + each.series.nbytes for each in clusters)
        return size + self.whole.whitening.nbytes + int(CACHE_BYTES) * (len(self._levels) > 1)

    def block_at(self, point: complex) -> int:
        """Return the block that holds a point of the cell."""
        return self._partition.block_at(point)

    def box_of(self, block: int) -> Box:
        """Return the positions that a block of the cell covers."""
        cell, grid = self._partition.obstacles.lattice, self._partition.grids[0]
        sides = 0.5 * cell.width / grid.columns, 0.5 * cell.height / grid.rows
        return Box(complex(grid.centers[block]), *sides)

    def subdomain(self, block: int) -> Subdomain:
        """Factor the obstacles round one block in their full basis, after all the others."""
        return self._lowest(self._partition.plans[0][block], self._above(0, block), False)

    def around(self, point: complex, is_needed: Callable[[Obstacles], Booleans]) -> Subdomain:
        """Return a subdomain for a flow field, which holds all obstacles that meet a condition."""
        plans, above = self._partition.widened(point, is_needed, self.lattice.reach), self.whole
        for level in range(len(plans) - 1, 0, -1):
            above = self._clusters(level, plans[level], above, True)
        return self._lowest(plans[0], above, True)

    def _whole(self, progress: bool) -> Clusters:
        level, counts = len(self._levels) - 1, self._partition.counts
        members = self._members(level, np.flatnonzero(self._partition.grids[level].radii).tolist())
        clusters, own = [*members.values()], [*self._levels[level].values()]
        size, count = bounds_of(own)[-1], len(self._partition.obstacles.space.radii)
        check_size(round(size * (2 * math.prod(counts) - 1) ** 0.5), count * math.prod(counts))
        forces = np.vstack([each.forces for each in clusters])
        column, bounds = (self.constant * forces) @ forces[:size].T, bounds_of(own)

        def fill(index: int) -> None:
            first = index if counts == ONCE else 0  # Then the lower triangle is enough.
            work = works(self.lattice, clusters[first:], own[index : index + 1])
            column[bounds[first] :, bounds[index] : bounds[index + 1]] += work

        run_all(fill, range(len(own)))
        nothing = Exterior(self.lattice, [], Disk(0j, 1.0, 0), np.zeros((0, 2)), lambda _: [])
        whitening = Circulant(column, counts, progress)
        return Clusters(members, whitening, nothing, np.zeros((0, len(forces))))

    def _members(self, level: int, blocks: list[int]) -> dict[int, Cluster]:
        own, count = self._levels[level], len(self._partition.grids[level].members)
        return {block: own[block % count].moved(self._shifts[block // count]) for block in blocks}

    def _above(self, level: int, block: int) -> Clusters:
        """Return the factored clusters of a level, among which are all that a block needs."""
        if (level := level + 1) == len(self._levels):
            return self.whole
        block = int(self._partition.grids[level].owners[block])
        plan = self._partition.plans[level][block]
        return self._higher.get(
            (level, block), lambda: self._clusters(level, plan, self._above(level, block), False)
        )

    def _clusters(self, level: int, plan: Plan, above: Clusters, for_field: bool) -> Clusters:
        """Factor the subdomain of a higher block."""
        exterior = above.exterior_of(plan, self._accuracy, for_field)
        blocks = self._partition.grids[level].members_of(plan.neighbors).tolist()
        members = self._members(level - 1, blocks)
        clusters = [*members.values()]
        forces = np.vstack([each.forces for each in clusters])
        tested = [self.constant * forces.T]
        for each in exterior.nearest:
            assert not isinstance(each.parts, Space)
            parts = [part.moved(each.shift) for part in each.parts]
            tested.append(each.functions.T @ works(self.lattice, parts, clusters))
        tested.append(np.hstack([exterior.multipoles(each.disk, each.series) for each in clusters]))
        white = exterior.triangle @ np.vstack(tested)
        matrix = works(self.lattice, clusters) + self.constant * forces @ forces.T - white.T @ white
        return Clusters(members, Circulant(matrix, ONCE, False), exterior, white)

    def _lowest(self, plan: Plan, above: Clusters, for_field: bool) -> Subdomain:
        partition = self._partition
        numbers = partition.grids[0].members_of(plan.neighbors)
        obstacles = partition.obstacles.repeated(partition.counts, self.lattice, numbers)
        space = obstacles.space
        check_size(int(space.starts[-1]), len(numbers))
        exterior = above.exterior_of(plan, self._accuracy, for_field)
        each = [exterior.tested(disk_of(space, i), basis_of(space, i)) for i in range(len(numbers))]
        white = exterior.triangle @ np.vstack([self.constant * forces_of(space).T, np.hstack(each)])
        matrix = interactions(self.lattice, space)
        add_constant(matrix, space, self.constant)
        matrix -= white.T @ white
        replace_by_whitening(matrix, progress=False)
        return Subdomain(obstacles, matrix, self.constant, exterior, white)


def _tree(partition: Partition, size: float, progress: bool) -> list[dict[int, Cluster]]:
    """Compress the blocks of the first cell, level by level."""
    cell, space = partition.obstacles.lattice, partition.obstacles.space
    levels: list[dict[int, Cluster]] = []
    finder = Finder(cell, space.centers, space.radii)
    with progress_bar("Grouping the obstacles", len(partition.grids), progress) as bar:

        def build(grid: Grid, finder: Finder, share: float, block: int) -> Cluster:
            center, members = complex(grid.centers[block]), grid.members[block]
            disks = Disk(center, grid.radii[block], 0), Disk(center, grid.circles[block], 0)
            parts = levels[-1] if levels else space
            cluster = cluster_of(parts, finder, members, disks, partition.spacing, size)
            bar.update(share)
            return cluster

        for grid in partition.grids:
            count = len(grid.members)
            blocks = np.flatnonzero(grid.radii[:count]).tolist()
            found = run_all(functools.partial(build, grid, finder, 1.0 / len(blocks)), blocks)
            levels.append(dict(zip(blocks, found, strict=True)))
            finder = Finder(cell, grid.centers[:count], grid.radii[:count])
    return levels


def _large_constant(lattice: Lattice, radius: float) -> float:
    """Return a constant for `add_constant`, from the Green's function near and far."""
    width, height = 0.5 * lattice.width, 0.5j * lattice.height
    places = (complex(radius), complex(width), height, width + height)
    values = [taylor_series(lattice, place, 1.0, 2, ALL_COPIES) for place in places]
    return 10.0 + 4.0 * float(max(abs(l_terms[0]) + abs(t_terms[0]) for l_terms, t_terms in values))
