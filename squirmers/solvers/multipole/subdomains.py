"""Domain decomposition, which factors a large periodic medium one subdomain at a time.

See equation (subdomain) in docs/multipole.md. The cell is tiled with blocks of boxes, and each
block's obstacles form a cluster. The subdomain of a block holds the clusters next to it in their
full basis, and its exterior holds all others in their compressed one.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats, Integers
from squirmers._util.parallel import checkpoint, progress_bar, run_all
from squirmers.solvers.multipole.cholesky import lower_times, replace_by_whitening
from squirmers.solvers.multipole.circulant import ONCE, Circulant, Counts
from squirmers.solvers.multipole.clusters import Cluster, cluster_of, flow_on_cluster, work_between
from squirmers.solvers.multipole.factors import Factors, add_constant, interactions
from squirmers.solvers.multipole.lattice import Lattice, levelled, periodic, wrap
from squirmers.solvers.multipole.modes import FORCE, RIGID, Disk, length
from squirmers.solvers.multipole.obstacles import Obstacles, check_size, corners, offsets
from squirmers.solvers.multipole.orders import Accuracy, terms
from squirmers.solvers.multipole.region import SEPARATION, Box, distances_to, obstacles_needed
from squirmers.solvers.multipole.space import basis_of, disk_of, flow_of_obstacle, forces_of
from squirmers.solvers.multipole.translation import to_multipole

BOXES = 3
"""Along each side of a block."""
# In obstacle spacings: from a cluster to its circle, and how far inside that a swimmer may come.
_MARGIN, _OVERLAP = 1.0, 0.3


class Block(NamedTuple):
    """A square of boxes, with the obstacles whose centres lie in it."""

    members: Integers
    circle: Disk
    """Its cluster's functions serve for sources outside this."""
    neighbors: Integers
    """The blocks whose obstacles need their full basis while the swimmer is in this one."""
    radius: float
    """Of the disk about its centre that holds those obstacles and the swimmer."""


class Repeats(NamedTuple):
    """How a cell is repeated round an isolated swimmer."""

    counts: Counts
    period: list[float]
    """The swimmer keeps within this corner of the first cell."""
    box_sides: list[float]
    """Of boxes that tile that corner."""


class Partition(NamedTuple):
    """The blocks of a cell, column by column. Those of its copies are numbered after them."""

    columns: int
    rows: int
    spacing: float
    blocks: list[Block]
    cell: Lattice
    counts: Counts
    box_sides: list[float]

    def members_of(self, blocks: Integers) -> Integers:
        """Return the obstacles of some blocks."""
        count = sum(len(block.members) for block in self.blocks)
        places = (divmod(block, len(self.blocks)) for block in blocks.tolist())
        return np.concatenate([self.blocks[own].members + copy * count for copy, own in places])


def partition_of(
    obstacles: Obstacles, spacing: float, accuracy: Accuracy, repeats: Repeats | None = None
) -> Partition:
    """Tile a periodic cell with blocks, and find the neighbours of each among its copies too."""
    lattice, space, counts = obstacles.lattice, obstacles.space, repeats.counts if repeats else ONCE
    cell = lattice._replace(width=lattice.width / counts[0], height=lattice.height / counts[1])
    columns, rows = (max(round(side / (BOXES * spacing)), 1) for side in (cell.width, cell.height))
    width, height, shifts = cell.width / columns, cell.height / rows, corners(cell, counts)
    own = space.centers[: len(space.radii) // len(shifts)]
    x, y = own.real // width, own.imag // height
    first = (x.clip(0, columns - 1) * rows + y.clip(0, rows - 1)).astype(int)
    owners = (first + columns * rows * np.arange(len(shifts))[:, None]).ravel()
    column, row = np.indices((columns, rows)).reshape(2, -1) + 0.5
    centers = np.asarray(column * width + 1j * row * height + shifts[:, None], complex).ravel()
    radii = np.full(len(centers), 0.5 * math.hypot(width, height) + 0.4 * spacing)
    np.maximum.at(radii, owners, np.abs(space.centers - centers[owners]) + space.radii)
    radii += _MARGIN * spacing
    visited, sides = [width, height], [width / BOXES, height / BOXES]
    if repeats and columns == rows == 1:  # Fewer boxes need fewer neighbours.
        _, visited, sides = repeats
    steps = [
        np.arange(0.5 * side, length, side) - 0.5 * whole
        for side, length, whole in zip(sides, visited, (width, height), strict=True)
    ]

    def plan(block: int) -> Block:
        center = complex(centers[block])
        is_neighbor, radius = np.zeros(len(centers), dtype=bool), 0.0
        for right, up in itertools.product(*steps):
            box = Box(center + complex(right, up), 0.5 * sides[0], 0.5 * sides[1])
            to_others = distances_to(box, offsets(lattice, centers, box.center))
            is_neighbor |= to_others < radii - _OVERLAP * spacing
            is_needed, reach = obstacles_needed(obstacles, box, accuracy)
            is_neighbor[owners[is_needed]] = True
            radius = max(radius, math.hypot(right, up) + reach)
        rims = np.abs(offsets(lattice, space.centers, center)) + space.radii
        radius = max(radius, rims[is_neighbor[owners]].max(initial=0.0))
        circle = Disk(center, float(radii[block]), 0)
        return Block(np.flatnonzero(owners == block), circle, np.flatnonzero(is_neighbor), radius)

    blocks = [*map(plan, range(columns * rows))]
    return Partition(columns, rows, spacing, blocks, cell, counts, sides)


@dataclasses.dataclass(frozen=True)
class Exterior:
    """All clusters outside a subdomain: the nearest one by one, and the rest as a far field."""

    lattice: Lattice
    nearest: Sequence[Cluster]
    far_field: Disk
    triangle: Floats
    """Whitens a uniform flow, tests against the nearest clusters, and the far field's modes."""

    def whiten(self, source: Disk, densities: Floats) -> Floats:
        """Whiten the flows of densities on a disk within the subdomain."""
        center = self.far_field.center + wrap(self.lattice, source.center - self.far_field.center)
        flows = [flow_on_cluster(self.lattice, each, source, densities) for each in self.nearest]
        flows.append(to_multipole(self.far_field, source._replace(center=center)) @ densities)
        return self.triangle[:, 2:] @ np.vstack(flows)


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

    def _whiten(self, flows: Floats, source: Disk, densities: Floats) -> Floats:
        return self._stacked(self.exterior.whiten(source, densities), flows)

    def _stacked(self, first: Floats, flows: Floats) -> Floats:
        return np.vstack([first, lower_times(self.whitening, flows - self.to_exterior.T @ first)])


class Subdomains:
    """A medium factored in its clusters' bases, from which any subdomain can be built."""

    def __init__(
        self, obstacles: Obstacles, partition: Partition, accuracy: Accuracy, progress: bool
    ) -> None:
        cell, space, spacing = obstacles.lattice, obstacles.space, partition.spacing
        extent = max(plan.radius for plan in partition.blocks) + space.radii.max()
        lattice = periodic(cell.width, cell.height, extent)
        lattice = lattice if partition.counts == ONCE else levelled(lattice)
        self.obstacles = dataclasses.replace(obstacles, lattice=lattice)
        self._partition, self._accuracy = partition, accuracy
        blocks = [block for block, plan in enumerate(partition.blocks) if len(plan.members)]
        with progress_bar("Grouping the obstacles", len(blocks), progress) as bar:

            def build(block: int) -> Cluster:
                members, circle, *_ = partition.blocks[block]
                cluster = cluster_of(obstacles, members, circle, spacing, accuracy.cluster)
                bar.update()
                return cluster

            own = dict(zip(blocks, run_all(build, blocks), strict=True))
        self._clusters = {
            block + copy * len(partition.blocks): cluster.moved(shift)
            for copy, shift in enumerate(corners(partition.cell, partition.counts).tolist())
            for block, cluster in own.items()
        }
        bounds = np.cumsum([0, *(each.functions.shape[1] for each in self._clusters.values())])
        self._rows = {block: slice(*bounds[i : i + 2]) for i, block in enumerate(self._clusters)}
        size, copies = int(bounds[len(own)]), math.prod(partition.counts)
        check_size(round(size * (2 * copies - 1) ** 0.5), len(space.radii))
        self._forces = np.tile(np.vstack([each.forces for each in own.values()]), (copies, 1))
        pulled = np.eye(length(1))[:, FORCE:RIGID].copy()
        flows = flow_of_obstacle(lattice, space, disk_of(space, 0)._replace(order=1), pulled, 0)
        largest = np.abs(flows[space.starts[:-1, None] + (FORCE, FORCE + 1)]).max()
        self.constant = 10.0 + 4.0 * largest
        column = (self.constant * self._forces) @ self._forces[:size].T

        def fill(pair: tuple[int, int]) -> None:
            target, source = pair
            work = work_between(lattice, self._clusters[target], self._clusters[source])
            column[self._rows[target], self._rows[source]] += work

        pairs = itertools.product(self._clusters, own)
        run_all(fill, [pair for pair in pairs if copies > 1 or pair[0] >= pair[1]])
        self.whitening = Circulant(column, partition.counts, progress)

    @property
    def uniform(self) -> Floats:
        """The two uniform flows, whitened by the whole medium."""
        return self.whitening.times(self._forces)

    @property
    def box_sides(self) -> list[float]:
        """The sides of the boxes that make up the blocks."""
        return self._partition.box_sides

    def block_at(self, point: complex) -> int:
        """Return the block that holds a point of the cell."""
        (width, height), partition = self.box_sides, self._partition
        column, row = int(point.real // (BOXES * width)), int(point.imag // (BOXES * height))
        return column % partition.columns * partition.rows + row % partition.rows

    def subdomain(self, block: int) -> Subdomain:
        """Factor the obstacles round one block in their full basis, after all the others."""
        plan = self._partition.blocks[block]
        obstacles = self.obstacles.part(self._partition.members_of(plan.neighbors))
        space, exterior = obstacles.space, self._exterior(plan)
        white = self.constant * exterior.triangle[:, :2] @ forces_of(space).T
        for index, (start, stop) in enumerate(itertools.pairwise(space.starts)):
            checkpoint()
            white[:, start:stop] += exterior.whiten(disk_of(space, index), basis_of(space, index))
        matrix = interactions(obstacles.lattice, space)
        add_constant(matrix, space, self.constant)
        matrix -= white.T @ white
        replace_by_whitening(matrix, progress=False)
        return Subdomain(obstacles, matrix, self.constant, exterior, white)

    def _rows_of(self, blocks: list[int]) -> Integers:
        return np.asarray(np.r_[(slice(0), *(self._rows[block] for block in blocks))], np.int64)

    def _exterior(self, plan: Block) -> Exterior:
        lattice, center = self.obstacles.lattice, plan.circle.center
        inner = [block for block in plan.neighbors.tolist() if block in self._clusters]
        clearances = {
            block: (np.abs(offsets(lattice, each.space.centers, center)) - each.space.radii).min()
            for block, each in self._clusters.items()
            if block not in inner
        }
        nearest = [block for block, rim in clearances.items() if rim < SEPARATION * plan.radius]
        far = [block for block in clearances if block not in nearest]
        ratio = plan.radius / min((clearances[block] for block in far), default=math.inf)
        far_field = Disk(center, plan.radius, terms(ratio, self._accuracy.exterior))
        modes = np.eye(length(far_field.order))
        flows = np.hstack([self._forces, np.zeros((len(self.whitening), len(modes)))])
        for block in far:
            cluster = self._clusters[block]
            flows[self._rows[block], 2:] = flow_on_cluster(lattice, cluster, far_field, modes)
        uniform, series = np.hsplit(self.whitening.times(flows), [2])
        first, second = (self.whitening.columns(self._rows_of(part)) for part in (inner, nearest))
        # The triangle's rows below the subdomain's own clusters describe the medium without them.
        # The Green's function's large constant would magnify the errors of a quick `qr_triangle`.
        skipped = first.shape[1]
        triangle = np.asarray(np.linalg.qr(np.hstack([first, uniform, second, series]), mode="r"))
        clusters = [self._clusters[block] for block in nearest]
        return Exterior(lattice, clusters, far_field, triangle[skipped:, skipped:].copy())
