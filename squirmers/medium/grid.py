"""A grid that tells compiled code which obstacles are near a point, in swimmer radii."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import scipy.spatial
from numpy.typing import NDArray

from squirmers._arrays import Floats, Integers
from squirmers._compile import shared
from squirmers.medium.neighbors import wrap
from squirmers.medium.porous_medium import PorousMedium

# `reach` is the distance between the centres at which the swimmer touches the obstacle.
_DISK = np.dtype([("x", float), ("y", float), ("reach", float), ("number", np.int64)])
_CELLS_PER_OBSTACLE = 36


class Scaled(NamedTuple):
    """A medium in swimmer radii, about an origin that keeps its coordinates small."""

    origin: Floats
    """In the user's units."""
    centers: Floats
    radii: Floats
    period: Floats
    """Zeros if the medium is unbounded."""


class Grid(NamedTuple):
    """For each cell, the obstacles and periodic copies that can matter to a point in it.

    One more cell, which lists every obstacle, stands for all that lies outside the grid.
    """

    is_periodic: bool
    left: float
    bottom: float
    width: float
    height: float
    columns: int
    rows: int
    starts: Integers
    disks: NDArray[Any]


def scaled(medium: PorousMedium, swimmer_radius: float) -> Scaled:
    """Express a periodic or unbounded medium in swimmer radii."""
    period = np.array(medium.size or (0.0, 0.0))
    is_anchored = medium.size is None and len(medium.radii) > 0
    origin = medium.centers.mean(axis=0) if is_anchored else np.zeros(2)
    centers = wrap(medium.centers - origin, period) / swimmer_radius
    return Scaled(origin, centers, medium.radii / swimmer_radius, period / swimmer_radius)


def grid_of(medium: Scaled, margin: float) -> Grid:
    """List, for any point, all obstacles whose gap is within `margin` of the smallest."""
    centers, radii, period = medium.centers, medium.radii, medium.period
    if len(radii) == 0:
        return Grid(False, 0.0, 0.0, 1.0, 1.0, 1, 1, np.zeros(3, np.int64), np.zeros(0, _DISK))
    is_periodic = bool(period.any())
    padding = 4.0 + radii.max() + 0.2 * np.ptp(centers, axis=0).max()
    corner = np.zeros(2) if is_periodic else centers.min(axis=0) - padding
    size = period if is_periodic else np.ptp(centers, axis=0) + 2 * padding
    most = min(_CELLS_PER_OBSTACLE * len(radii), 500_000)
    shape = np.clip(size * math.sqrt(most / size.prod()), 1, most).astype(int)
    columns, rows = shape.tolist()
    middles = corner + (np.indices((columns, rows)).reshape(2, -1).T + 0.5) * size / shape
    slack = margin + math.hypot(*(size / shape))

    # A copy that is more than this many cells away has a nearer one that beats it by the slack.
    counts = [
        1 + int(math.sqrt(slack * (slack + size.max())) / side) if is_periodic else 0
        for side in size
    ]
    shifts = np.array(list(itertools.product(*(range(-n, n + 1) for n in counts)))) * size
    copies = (centers + shifts[:, None]).reshape(-1, 2)
    disks = np.zeros(len(copies), _DISK)
    disks["x"], disks["y"] = copies.T
    disks["number"] = np.tile(np.arange(len(radii)), len(shifts))
    disks["reach"] = radii[disks["number"]] + 1.0

    tree = scipy.spatial.KDTree(copies)
    distances, nearest = tree.query(middles)
    lists = tree.query_ball_point(
        middles, distances - disks["reach"][nearest] + radii.max() + 1 + slack
    )
    cells = np.repeat(np.arange(len(middles)), [len(found) for found in lists])
    found = np.concatenate(list(lists))
    gaps = np.hypot(*(copies[found] - middles[cells]).T) - disks["reach"][found]
    least = np.minimum.reduceat(gaps, np.searchsorted(cells, np.arange(len(middles))))
    is_kept = gaps <= least[cells] + slack
    listed = np.concatenate([disks[found[is_kept]], disks[: 0 if is_periodic else None]])
    starts = np.append(np.searchsorted(cells[is_kept], np.arange(len(middles) + 1)), len(listed))
    (left, bottom), (width, height) = corner.tolist(), size.tolist()
    return Grid(is_periodic, left, bottom, width, height, columns, rows, starts, listed)


@shared
def locate(grid: Grid, x: float, y: float) -> tuple[int, int, float, float]:
    """Return the range of `disks` for a point, and the shift that brings them to it."""
    across, up = (x - grid.left) / grid.width, (y - grid.bottom) / grid.height
    right, above = np.floor(across), np.floor(up)
    if grid.is_periodic or (right == 0.0 and above == 0.0):
        column = min(int((across - right) * grid.columns), grid.columns - 1)
        cell = column * grid.rows + min(int((up - above) * grid.rows), grid.rows - 1)
        return grid.starts[cell], grid.starts[cell + 1], right * grid.width, above * grid.height
    cell = grid.columns * grid.rows
    return grid.starts[cell], grid.starts[cell + 1], 0.0, 0.0
