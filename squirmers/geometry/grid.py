"""A grid of boxes that tells compiled code which solids are near a point, in swimmer radii."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.spatial

from squirmers._util.arrays import Floats, Integers, Records
from squirmers._util.compile import shared, strictly_shared
from squirmers.geometry import solids
from squirmers.geometry.cell import Cell

_BOXES_PER_SOLID, _MAX_BOXES = 36, 500_000


class Grid(NamedTuple):
    """For each box, the obstacles, periodic copies and then walls that can matter in it.

    One more box, which lists every obstacle, stands for all that lies outside the grid.
    """

    is_bounded: bool
    """Whether every position of a swimmer is in the grid or in a periodic copy of it."""
    left: float
    bottom: float
    width: float
    height: float
    columns: int
    rows: int
    starts: Integers
    solids: Records

    @property
    def longest_list(self) -> int:
        """The most solids that any box lists."""
        return int(np.diff(self.starts).max())


def grid_of(centers: Floats, radii: Floats, cell: Cell, margin: float) -> Grid:
    """List, for any point, all disks and walls whose gap is within `margin` of the smallest."""
    walls = solids.walls(cell.walls)
    if len(radii) + len(walls) == 0:
        return Grid(False, 0.0, 0.0, 1.0, 1.0, 1, 1, np.zeros(3, np.int64), walls)
    corner, size = np.zeros(2), cell.size
    if not cell.is_bounded:
        padding = 4.0 + radii.max() + 0.2 * np.ptp(centers, axis=0).max()
        corner, size = centers.min(axis=0) - padding, np.ptp(centers, axis=0) + 2 * padding
    most = min(_BOXES_PER_SOLID * (len(radii) + len(walls)), _MAX_BOXES)
    shape = np.clip(size * math.sqrt(most / size.prod()), 1, most).astype(int)
    columns, rows = shape.tolist()
    middles = corner + (np.indices((columns, rows)).reshape(2, -1).T + 0.5) * size / shape
    slack = margin + math.hypot(*(size / shape))

    obstacles = _with_copies(centers, radii, cell, slack)
    every = np.concatenate([obstacles, walls])
    lists = _near(obstacles, middles, slack)
    if len(walls):
        lists = [[*near, *range(len(obstacles), len(every))] for near in lists]
    boxes = np.repeat(np.arange(len(middles)), [*map(len, lists)])
    found = every.take(np.fromiter(itertools.chain.from_iterable(lists), np.int64))
    gaps = solids.normals_and_gaps(found, *middles[boxes].T)[1]
    least = np.minimum.reduceat(gaps, np.searchsorted(boxes, np.arange(len(middles))))
    is_kept = gaps <= least[boxes] + slack
    listed = np.concatenate([found[is_kept], every[: 0 if cell.is_bounded else None]])
    starts = np.append(np.searchsorted(boxes[is_kept], np.arange(len(middles) + 1)), len(listed))
    (left, bottom), (width, height) = corner.tolist(), size.tolist()
    return Grid(cell.is_bounded, left, bottom, width, height, columns, rows, starts, listed)


def _with_copies(centers: Floats, radii: Floats, cell: Cell, slack: float) -> Records:
    """Return the obstacles, with each periodic copy that can be within `slack` of the nearest."""
    # A copy that is more than this many cells away has a nearer one that beats it by the slack.
    # Between walls a point can be the whole side away from an obstacle, and not just half of it.
    extent = np.where(cell.period > 0, cell.size, 2 * cell.size).max()
    counts = [
        1 + int(math.sqrt(slack * (slack + extent)) / side) if side else 0 for side in cell.period
    ]
    shifts = np.array(list(itertools.product(*(range(-n, n + 1) for n in counts)))) * cell.period
    numbers = np.tile(np.arange(len(radii)), len(shifts))
    copies = solids.disks((centers + shifts[:, None]).reshape(-1, 2), radii[numbers] + 1.0)
    copies["number"] = numbers
    return copies


def _near(obstacles: Records, points: Floats, slack: float) -> list[list[int]]:
    """List, for each point, at least the obstacles whose gap is within `slack` of the smallest."""
    if len(obstacles) == 0:
        return [[] for _ in points]
    centers, reach = np.column_stack([obstacles["x"], obstacles["y"]]), obstacles["reach"]
    tree = scipy.spatial.KDTree(centers, balanced_tree=False)
    distances, nearest = tree.query(points)
    ranges = distances - reach[nearest] + reach.max() + slack
    return list(tree.query_ball_point(points, ranges, return_sorted=True))


@shared
def locate(grid: Grid, x: float, y: float) -> tuple[int, int, float, float]:
    """Return the range of `solids` for a point, and the shift that brings them to it."""
    shift_x, shift_y = _shift_of(grid, x, y)
    across = (x - shift_x - grid.left) * (grid.columns / grid.width)
    up = (y - shift_y - grid.bottom) * (grid.rows / grid.height)
    box = grid.columns * grid.rows
    if grid.is_bounded or (0.0 <= across < grid.columns and 0.0 <= up < grid.rows):
        column = min(max(int(across), 0), grid.columns - 1)
        box = column * grid.rows + min(max(int(up), 0), grid.rows - 1)
    return grid.starts[box], grid.starts[box + 1], shift_x, shift_y


@strictly_shared
def _shift_of(grid: Grid, x: float, y: float) -> tuple[float, float]:
    """Return how far the periodic copy of the grid that holds a point is from the grid."""
    if not grid.is_bounded:
        return 0.0, 0.0
    right, above = np.floor((x - grid.left) / grid.width), np.floor((y - grid.bottom) / grid.height)
    return right * grid.width, above * grid.height
