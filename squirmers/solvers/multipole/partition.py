"""The tree of blocks that tiles a large cell, and what each block needs of the others.

See equation (subdomain) in docs/multipole.md. The lowest blocks are squares of boxes, and those of
each higher level are squares of the blocks below.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Complexes, Floats, Integers
from squirmers._util.parallel import checkpoint
from squirmers.solvers.multipole.circulant import ONCE, Counts
from squirmers.solvers.multipole.lattice import Lattice
from squirmers.solvers.multipole.modes import Disk
from squirmers.solvers.multipole.obstacles import Finder, Obstacles, corners, offsets
from squirmers.solvers.multipole.orders import Accuracy
from squirmers.solvers.multipole.region import Box, distances_to, obstacles_needed

_FEW_OBSTACLES = 800
"""Up to this many, a swimmer gets blocks of 2 x 2 boxes, whose regions are quicker. Otherwise they
have 3 x 3, which are quicker to set up."""
_BLOCKS = 3
"""Along each side of a higher block, at least."""
TOP_BLOCKS = 250
"""Up to this many, the clusters of a level are factored as one matrix."""
# In obstacle spacings: from a cluster to its circle, and how far inside that a swimmer may come.
_MARGIN, _OVERLAP = 1.0, 0.3
_HIGHER_MARGIN = 1.5
"""From a higher cluster to its circle, in the blocks below."""
_SEPARATION = 1.25
"""A cluster is in a subdomain's far field if it is this many times farther away than any source."""


class Repeats(NamedTuple):
    """How a cell is repeated round an isolated swimmer."""

    counts: Counts
    period: list[float]
    """The swimmer keeps within this corner of the first cell."""
    box_sides: list[float]
    """Of boxes that tile that corner."""


class Plan(NamedTuple):
    """A subdomain, in the blocks of one level."""

    neighbors: Integers
    """The blocks that it holds, and whose members therefore keep their own bases."""
    nearest: Integers
    """The other blocks that are too near to be in its far field."""
    far_field: Disk
    """Holds the neighbours and the swimmer."""
    ratio: float
    """Of the far field's successive terms."""


class Grid(NamedTuple):
    """The blocks of one level, column by column. Those of the cell's copies come after them."""

    columns: int
    rows: int
    owners: Integers
    """The block of each obstacle of the first cell, or of each of its blocks on the level below."""
    members: list[Integers]
    """The same by block, without the lower blocks that are empty."""
    centers: Complexes
    radii: Floats
    """Of the disks that hold each block's obstacles. That of an empty block is zero."""
    circles: Floats
    """A cluster's functions serve for sources beyond this distance from its centre."""

    def members_of(self, blocks: Integers) -> Integers:
        """Return the members of some blocks, which may lie in any copy."""
        places = (divmod(block, len(self.members)) for block in blocks.tolist())
        return np.concatenate([self.members[own] + copy * len(self.owners) for copy, own in places])

    def owners_of(self, members: Integers) -> Integers:
        """Return the block of each of some members, which may lie in any copy."""
        copies, own = np.divmod(members, len(self.owners))
        return np.asarray(self.owners[own] + copies * len(self.members))


class Partition:
    """The levels of blocks, from the lowest up, with a plan for each block of the first cell.

    `obstacles` are those of one cell, and `lattice` is that of all its copies together.
    """

    def __init__(
        self,
        obstacles: Obstacles,
        lattice: Lattice,
        spacing: float,
        accuracy: Accuracy,
        repeats: Repeats | None = None,
        for_swimmer: bool = True,
    ) -> None:
        self.obstacles, self.spacing, self._lattice = obstacles, spacing, lattice
        self.counts = repeats.counts if repeats else ONCE
        cell, space = obstacles.lattice, obstacles.space
        self._shifts = corners(cell, self.counts)
        centers = (space.centers + self._shifts[:, None]).ravel()
        self._finder = Finder(lattice, centers, np.tile(space.radii, len(self._shifts)))
        self._boxes = boxes = 2 if for_swimmer and len(space.radii) <= _FEW_OBSTACLES else 3
        shape = [max(round(side / (boxes * spacing)), 1) for side in (cell.width, cell.height)]
        grid = self._grid(shape, space.centers, space.radii, _MARGIN * spacing)
        visited = [cell.width / grid.columns, cell.height / grid.rows]
        self.box_sides = [side / boxes for side in visited]
        if repeats and len(grid.members) == 1:  # Fewer boxes need fewer neighbours.
            _, visited, self.box_sides = repeats
        self.grids = [grid]
        self.plans = [[self._lowest(each, visited, accuracy) for each in range(len(grid.members))]]
        # A cell that is repeated can be one block, which its copies then surround.
        fewest = 2 * _BLOCKS if self.counts == ONCE else _BLOCKS
        while len(grid.centers) > TOP_BLOCKS and max(grid.columns, grid.rows) >= fewest:
            margin = _HIGHER_MARGIN * max(cell.width / grid.columns, cell.height / grid.rows)
            shape, count = [max(each // _BLOCKS, 1) for each in grid[:2]], len(grid.members)
            grid = self._grid(shape, grid.centers[:count], grid.radii[:count], margin)
            self.grids.append(grid)
            self.plans.append([self._higher(each) for each in range(len(grid.members))])

    @property
    def extent(self) -> float:
        """The most that the radii of a far field and a cluster add up to."""
        radius = max(plan.far_field.radius for plans in self.plans for plan in plans)
        return radius + max(float(grid.radii.max()) for grid in self.grids)

    def block_at(self, point: complex) -> int:
        """Return the lowest block that holds a point of the cell."""
        (width, height), grid = (self._boxes * side for side in self.box_sides), self.grids[0]
        column, row = int(point.real // width), int(point.imag // height)
        return column % grid.columns * grid.rows + row % grid.rows

    def widened(
        self, point: complex, is_needed: Callable[[Obstacles], Booleans], reach: float
    ) -> list[Plan]:
        """Return the plans on all levels for a point of the cell, with further obstacles in them.

        `reach` is that of the lattice sums, which these far fields may outgrow.
        """
        plans: list[Plan] = []
        block = self.block_at(point)
        needed = self.grids[0].owners_of(self._needed(point, is_needed))
        for level, grid in enumerate(self.grids):
            usual, radius = self.plans[level][block], 0.0
            if plans:
                needed, radius = _enclosing(grid, block, plans[-1:])
            needed, radius = np.r_[usual.neighbors, needed], max(radius, usual.far_field.radius)
            plans.append(self._plan(level, block, needed, radius, reach))
            if level + 1 < len(self.grids):
                block = int(self.grids[level + 1].owners[block])
        return plans

    def _grid(self, shape: list[int], centers: Complexes, radii: Floats, margin: float) -> Grid:
        """Sort the disks of the first cell into blocks."""
        (columns, rows), cell, copies = shape, self.obstacles.lattice, len(self._shifts)
        width, height = cell.width / columns, cell.height / rows
        x, y = centers.real // width, centers.imag // height
        owners = (x.clip(0, columns - 1) * rows + y.clip(0, rows - 1)).astype(np.int64)
        column, row = np.indices((columns, rows)).reshape(2, -1) + 0.5
        middles = np.asarray(column * width + 1j * row * height, complex)
        filled, extents = np.flatnonzero(radii), np.zeros(len(middles))
        np.maximum.at(extents, owners[filled], (np.abs(centers - middles[owners]) + radii)[filled])
        filled = filled[np.argsort(owners[filled], kind="stable")]
        members = np.split(filled, np.searchsorted(owners[filled], np.arange(1, len(middles))))
        circles = margin + np.maximum(extents, 0.5 * math.hypot(width, height) + 0.4 * self.spacing)
        middles = (middles + self._shifts[:, None]).ravel()
        return Grid(columns, rows, owners, members, middles, *np.tile([extents, circles], copies))

    def _lowest(self, block: int, visited: list[float], accuracy: Accuracy) -> Plan:
        """Plan for a swimmer in the corner of a lowest block that has the sides `visited`."""
        grid, cell, (width, height) = self.grids[0], self.obstacles.lattice, self.box_sides
        center = complex(grid.centers[block])
        corner = center - 0.5 * complex(cell.width / grid.columns, cell.height / grid.rows)
        steps = map(np.arange, (0.5 * width, 0.5 * height), visited, self.box_sides)
        places = [corner + complex(*step) for step in itertools.product(*steps)]
        boxes, radius = [Box(place, 0.5 * width, 0.5 * height) for place in places], 0.0

        def is_needed(obstacles: Obstacles) -> Booleans:
            nonlocal radius
            chosen, reaches = zip(
                *(obstacles_needed(obstacles, box, accuracy) for box in boxes), strict=True
            )
            radius = float(np.max(np.abs(np.subtract(places, center)) + reaches))
            return np.asarray(np.any(chosen, axis=0))

        needed = grid.owners_of(self._needed(center, is_needed))
        whole = Box(corner + 0.5 * complex(*visited), 0.5 * visited[0], 0.5 * visited[1])
        return self._plan(0, block, np.r_[needed, self._reached(grid, whole)], radius)

    def _higher(self, block: int) -> Plan:
        """Plan for all the blocks below a block of the newest level."""
        (lower, grid), cell = self.grids[-2:], self.obstacles.lattice
        below = np.flatnonzero(grid.owners == block)
        needed, radius = _enclosing(grid, block, [self.plans[-1][each] for each in below])
        places = lower.centers[below]
        sides = cell.width / lower.columns, cell.height / lower.rows
        whole = Box(places.mean(), *(0.5 * (np.ptp([places.real, places.imag], axis=1) + sides)))
        needed = np.r_[needed, self._reached(grid, whole)]
        return self._plan(len(self.grids) - 1, block, needed, radius)

    def _reached(self, grid: Grid, box: Box) -> Integers:
        """Return the blocks whose circles a swimmer in a box may enter."""
        distances = distances_to(box, offsets(self._lattice, grid.centers, box.center))
        return np.flatnonzero(distances < grid.circles - _OVERLAP * self.spacing)

    def _needed(self, point: complex, is_needed: Callable[[Obstacles], Booleans]) -> Integers:
        """Return the obstacles that meet a condition, which those far from a point do not."""
        distance = 6.0 * self.spacing
        while True:
            checkpoint()
            numbers = self._finder.within(point, distance)
            if len(numbers):
                some = self.obstacles.repeated(self.counts, self._lattice, numbers)
                chosen = is_needed(some)
                rims = np.abs(offsets(self._lattice, some.space.centers, point)) - some.space.radii
                is_inside = not chosen.all() and rims[chosen].max(initial=0.0) < 0.8 * distance
                if is_inside or len(numbers) == len(self._finder.radii):
                    return np.asarray(numbers[chosen])
            distance *= 1.5

    def _plan(
        self, level: int, block: int, needed: Integers, radius: float, reach: float = math.inf
    ) -> Plan:
        grid = self.grids[level]
        center, is_outside = complex(grid.centers[block]), grid.radii > 0.0
        neighbors = np.unique(needed[is_outside[needed]])
        is_outside[neighbors] = False
        members = grid.members_of(neighbors)
        below = self.grids[level - 1] if level else self._finder
        rims = np.abs(offsets(self._lattice, below.centers[members], center)) + below.radii[members]
        radius = max(radius, float(rims.max()))
        distances = np.abs(offsets(self._lattice, grid.centers, center))
        clearances = distances - grid.radii
        is_near = (clearances < _SEPARATION * radius) | (distances + grid.radii + radius > reach)
        ratio = radius / clearances[is_outside & ~is_near].min(initial=math.inf)
        return Plan(neighbors, np.flatnonzero(is_outside & is_near), Disk(center, radius, 0), ratio)


def _enclosing(grid: Grid, block: int, below: list[Plan]) -> tuple[Integers, float]:
    """Return the blocks and the radius that a subdomain needs to serve some on the level below."""
    members = np.concatenate([each for plan in below for each in (plan.neighbors, plan.nearest)])
    disks = [plan.far_field for plan in below]
    radius = max(abs(disk.center - grid.centers[block]) + disk.radius for disk in disks)
    return grid.owners_of(members), float(radius)
