"""A grid that tells compiled code which solids are near a point, in swimmer radii.

A wall is listed as a disk of radius zero that ignores the coordinate along it, so that `arm` and
all that is built on it serve both kinds of solid.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import scipy.spatial
from numpy.typing import NDArray

from squirmers._util.arrays import Floats, Integers
from squirmers._util.compile import shared
from squirmers.medium.geometry import Wall, walls_of
from squirmers.medium.neighbors import wrap
from squirmers.medium.porous_medium import PorousMedium

# With the two masks side by side, a compiled Euler step was measured to take a tenth longer.
_DISK = np.dtype(
    [
        ("x", float),
        ("mask_x", float),  # One, or zero for a wall that runs along this axis.
        ("y", float),
        ("mask_y", float),
        ("reach", float),  # The length of the `arm` at which the swimmer touches the solid.
        ("number", np.int64),  # Among the obstacles, or among the walls.
    ]
)
_CELLS_PER_SOLID = 36


class Scaled(NamedTuple):
    """A medium in swimmer radii, about an origin that keeps its coordinates small."""

    origin: Floats
    """In the user's units."""
    centers: Floats
    radii: Floats
    period: Floats
    """Zero along an axis that is not periodic."""
    size: Floats
    """Zeros if the medium is unbounded."""

    @property
    def walls(self) -> list[Wall]:
        """None, the two of a channel, or the four of a box."""
        return walls_of(self.size, self.period)


class Grid(NamedTuple):
    """For each cell, the obstacles, periodic copies and then walls that can matter in it.

    One more cell, which lists every obstacle, stands for all that lies outside the grid.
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
    disks: NDArray[Any]


def scaled(medium: PorousMedium, swimmer_radius: float) -> Scaled:
    """Express a medium in swimmer radii."""
    is_anchored = medium.size is None and len(medium.radii) > 0
    origin = medium.centers.mean(axis=0) if is_anchored else np.zeros(2)
    centers = wrap(medium.centers - origin, medium._period)
    lengths = (centers, medium.radii, medium._period, np.array(medium.size or (0.0, 0.0)))
    return Scaled(origin, *(length / swimmer_radius for length in lengths))


def grid_of(medium: Scaled, margin: float) -> Grid:
    """List, for any point, all solids whose gap is within `margin` of the smallest."""
    centers, radii, walls = medium.centers, medium.radii, _wall_disks(medium.walls)
    if len(radii) + len(walls) == 0:
        return Grid(False, 0.0, 0.0, 1.0, 1.0, 1, 1, np.zeros(3, np.int64), np.zeros(0, _DISK))
    is_bounded, corner, size = bool(medium.size.any()), np.zeros(2), medium.size
    if not is_bounded:
        padding = 4.0 + radii.max() + 0.2 * np.ptp(centers, axis=0).max()
        corner, size = centers.min(axis=0) - padding, np.ptp(centers, axis=0) + 2 * padding
    most = min(_CELLS_PER_SOLID * (len(radii) + len(walls)), 500_000)
    shape = np.clip(size * math.sqrt(most / size.prod()), 1, most).astype(int)
    columns, rows = shape.tolist()
    middles = corner + (np.indices((columns, rows)).reshape(2, -1).T + 0.5) * size / shape
    slack = margin + math.hypot(*(size / shape))

    obstacles = _obstacle_disks(medium, slack)
    disks = np.concatenate([obstacles, walls])
    lists = [
        [*near, *range(len(obstacles), len(disks))] for near in _near(obstacles, middles, slack)
    ]
    cells = np.repeat(np.arange(len(middles)), [len(found) for found in lists])
    found = disks[np.concatenate(lists)]
    gaps = np.hypot(*arm(found, *middles[cells].T)) - found["reach"]
    least = np.minimum.reduceat(gaps, np.searchsorted(cells, np.arange(len(middles))))
    is_kept = gaps <= least[cells] + slack
    listed = np.concatenate([found[is_kept], disks[: 0 if is_bounded else None]])
    starts = np.append(np.searchsorted(cells[is_kept], np.arange(len(middles) + 1)), len(listed))
    (left, bottom), (width, height) = corner.tolist(), size.tolist()
    return Grid(is_bounded, left, bottom, width, height, columns, rows, starts, listed)


def _obstacle_disks(medium: Scaled, slack: float) -> NDArray[Any]:
    """Return the obstacles, with each periodic copy that can be within `slack` of the nearest."""
    # A copy that is more than this many cells away has a nearer one that beats it by the slack.
    # Between walls a point can be the whole side away from an obstacle, and not just half of it.
    extent = np.where(medium.period > 0, medium.size, 2 * medium.size).max()
    counts = [
        1 + int(math.sqrt(slack * (slack + extent)) / side) if side else 0 for side in medium.period
    ]
    shifts = np.array(list(itertools.product(*(range(-n, n + 1) for n in counts)))) * medium.period
    disks = np.ones(len(shifts) * len(medium.radii), _DISK)
    disks["x"], disks["y"] = (medium.centers + shifts[:, None]).reshape(-1, 2).T
    disks["number"] = np.tile(np.arange(len(medium.radii)), len(shifts))
    disks["reach"] = medium.radii[disks["number"]] + 1.0
    return disks


def _wall_disks(walls: list[Wall]) -> NDArray[Any]:
    rows = [
        (place * (axis == 0), axis == 0, place * (axis == 1), axis == 1, 1.0, number)
        for number, (axis, place, _) in enumerate(walls)
    ]
    return np.array(rows, _DISK)


def _near(obstacles: NDArray[Any], points: Floats, slack: float) -> list[list[int]]:
    """List, for each point, at least the obstacles whose gap is within `slack` of the smallest."""
    if len(obstacles) == 0:
        return [[] for _ in points]
    tree, reach = scipy.spatial.KDTree(centers_of(obstacles)), obstacles["reach"]
    distances, nearest = tree.query(points)
    return list(tree.query_ball_point(points, distances - reach[nearest] + reach.max() + slack))


def centers_of(disks: NDArray[Any]) -> Floats:
    """Return the centres of listed obstacles, with shape (n, 2)."""
    return np.column_stack([disks["x"], disks["y"]])


@shared
def arm(solid: Any, x: Any, y: Any) -> tuple[Any, Any]:
    """Return the vector to a point from an obstacle's centre, or from a wall's nearest point."""
    return (x - solid["x"]) * solid["mask_x"], (y - solid["y"]) * solid["mask_y"]


@shared
def gap_to(solid: Any, x: float, y: float) -> float:
    """Return the gap between one solid and a swimmer at a point."""
    dx, dy = arm(solid, x, y)
    return math.sqrt(dx * dx + dy * dy) - float(solid["reach"])


@shared
def is_wall(solid: Any) -> Any:
    """Tell a wall from an obstacle."""
    return solid["mask_x"] != solid["mask_y"]


@shared
def locate(grid: Grid, x: float, y: float) -> tuple[int, int, float, float]:
    """Return the range of `disks` for a point, and the shift that brings them to it."""
    across, up = (x - grid.left) / grid.width, (y - grid.bottom) / grid.height
    right, above = np.floor(across), np.floor(up)
    if grid.is_bounded or (right == 0.0 and above == 0.0):
        column = min(int((across - right) * grid.columns), grid.columns - 1)
        cell = column * grid.rows + min(int((up - above) * grid.rows), grid.rows - 1)
        return grid.starts[cell], grid.starts[cell + 1], right * grid.width, above * grid.height
    cell = grid.columns * grid.rows
    return grid.starts[cell], grid.starts[cell + 1], 0.0, 0.0
