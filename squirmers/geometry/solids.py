"""One solid, as compiled code sees it: its gap to a swimmer of radius one, and its normal.

A solid is a record with the fields of `SOLID`, which only the geometry package reads. A caller may
add fields of its own. Each kind of solid is a branch in the functions here.
"""

import math

import numpy as np

from squirmers._util.arrays import Floats, Record, Records
from squirmers._util.compile import shared
from squirmers.geometry.cell import Wall

DISK, WALL = range(2)
SOLID = np.dtype(
    [
        ("x", float),  # A disk's centre, or a point of a wall.
        ("y", float),
        ("reach", float),  # How far from those the swimmer's centre is at zero gap.
        ("inward_x", float),  # A wall's normal.
        ("inward_y", float),
        ("kind", np.int32),
        ("number", np.int32),  # Among the obstacles, or among the walls.
    ]
)


def disks(centers: Floats, reaches: Floats, fields: np.dtype[np.void] = SOLID) -> Records:
    """Return the disks that a swimmer touches when it is `reaches` from their (n, 2) centres."""
    solids = np.zeros(len(centers), fields)
    solids["x"], solids["y"] = centers.T
    solids["kind"], solids["reach"], solids["number"] = DISK, reaches, np.arange(len(centers))
    return solids


def walls(sides: list[Wall]) -> Records:
    """Return the walls of a cell as solids."""
    solids = np.zeros(len(sides), SOLID)
    solids["kind"], solids["reach"], solids["number"] = WALL, 1.0, np.arange(len(sides))
    for solid, (axis, place, inward) in zip(solids, sides, strict=True):
        solid["xy"[axis]], solid[("inward_x", "inward_y")[axis]] = place, inward
    return solids


def normals_and_gaps(
    solids: Records, x: Floats | float, y: Floats | float
) -> tuple[Floats, Floats]:
    """Do `normal_at`, with shape (n, 2), and `gap_to` for n solids and one point or n."""
    offsets = np.column_stack([x - solids["x"], y - solids["y"]])
    inward = np.column_stack([solids["inward_x"], solids["inward_y"]])
    is_disk = solids["kind"] == DISK
    distances = np.where(is_disk, np.hypot(*offsets.T), (offsets * inward).sum(axis=1))
    np.divide(offsets, distances[:, None], out=inward, where=(is_disk & (distances > 0))[:, None])
    return inward, distances - solids["reach"]


@shared
def copy_solid(target: Record, solid: Record, shift_x: float, shift_y: float) -> None:
    """Make `target` a shifted copy of a solid."""
    target["x"], target["y"] = solid["x"] + shift_x, solid["y"] + shift_y
    target["kind"], target["reach"] = solid["kind"], solid["reach"]
    target["inward_x"], target["inward_y"] = solid["inward_x"], solid["inward_y"]


@shared
def gap_to(solid: Record, x: float, y: float) -> float:
    """Return the gap between a solid and a swimmer at a point."""
    dx, dy = x - solid["x"], y - solid["y"]
    if solid["kind"] == WALL:
        return float(dx * solid["inward_x"] + dy * solid["inward_y"] - solid["reach"])
    return math.sqrt(dx * dx + dy * dy) - float(solid["reach"])


@shared
def is_clear(solid: Record, x: float, y: float, gap: float) -> bool:
    """Tell, more quickly than `gap_to`, whether the gap is at least `gap`. NaN is not clear."""
    if solid["kind"] == WALL:
        return gap_to(solid, x, y) >= gap
    dx, dy = x - solid["x"], y - solid["y"]
    return bool(dx * dx + dy * dy >= (solid["reach"] + gap) ** 2)


@shared
def normal_at(solid: Record, x: float, y: float) -> tuple[float, float]:
    """Return the unit vector along which the gap grows."""
    if solid["kind"] == WALL:
        return solid["inward_x"], solid["inward_y"]
    dx, dy = x - solid["x"], y - solid["y"]
    distance = math.sqrt(dx * dx + dy * dy)
    return dx / distance, dy / distance


@shared
def gap_rate(solid: Record, x: float, y: float, ux: float, uy: float, gap: float) -> float:
    """Return how fast a swimmer's gap, which must be given, grows at some velocity."""
    if solid["kind"] == WALL:
        return float(ux * solid["inward_x"] + uy * solid["inward_y"])
    return float((ux * (x - solid["x"]) + uy * (y - solid["y"])) / (gap + solid["reach"]))


@shared
def is_approaching(solid: Record, x: float, y: float, ux: float, uy: float) -> bool:
    """Tell whether the gap shrinks at some velocity."""
    if solid["kind"] == WALL:
        return bool(ux * solid["inward_x"] + uy * solid["inward_y"] < 0.0)
    return bool((x - solid["x"]) * ux + (y - solid["y"]) * uy < 0.0)


@shared
def crosses_throat(
    one: Record, two: Record, room: float, x0: float, y0: float, x1: float, y1: float
) -> bool:
    """Tell whether a move passes between two solids where their gaps add up to less than `room`.

    The two must be in the order of the grid, in which walls come last. Two walls make no throat.
    """
    if one["kind"] == WALL:
        return False
    # The throat lies on the line from the disk's centre to the other's, or to the wall.
    dx, dy = two["x"] - one["x"], two["y"] - one["y"]
    if two["kind"] == WALL:
        depth = dx * two["inward_x"] + dy * two["inward_y"]
        dx, dy = depth * two["inward_x"], depth * two["inward_y"]
    before = dx * (y0 - one["y"]) - dy * (x0 - one["x"])
    after = dx * (y1 - one["y"]) - dy * (x1 - one["x"])
    if (before < 0.0) == (after < 0.0):
        return False
    s = before / (before - after)
    along = dx * (x0 + s * (x1 - x0) - one["x"]) + dy * (y0 + s * (y1 - y0) - one["y"])
    return bool(0.0 < along < dx * dx + dy * dy < (one["reach"] + two["reach"] + room) ** 2)
