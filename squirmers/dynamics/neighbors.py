"""The obstacles and walls within a step's reach, and the rules of hard contact with them.

Which solids the swimmer touches is fixed at the start of each step, so that the equations of
motion have no jump within it. Lengths are in swimmer radii.
"""

import math

import numpy as np

from squirmers._util.arrays import Record, Records
from squirmers._util.compile import shared
from squirmers.geometry.grid import Grid, locate
from squirmers.geometry.solids import SOLID, copy_solid, crosses_throat, gap_to, is_clear, normal_at

NEIGHBOR = np.dtype(
    [
        *SOLID.descr,
        ("gap", float),  # At the start of the step.
        ("level", float),  # The gap to keep: the cutoff, or less after a start inside it.
        ("normal_x", float),  # At the last state evaluated, if touching.
        ("normal_y", float),
        ("is_touching", bool),
        ("is_pressed", bool),  # Whether it held the swimmer back at the last state evaluated.
        ("is_held", bool),  # Whether it did so at the start too.
    ],
    align=True,
)
Neighbors = Records

TOUCH = 1e-9
"""Gaps that differ by less than this are the same gap."""
MARGIN = 1.0
"""A step may travel this much farther than the smallest gap."""


@shared
def gather(
    grid: Grid, cutoff: float, span: float, x: float, y: float, room: Neighbors
) -> tuple[Neighbors, float]:
    """Fill part of `room` with the solids that a step can bring within a gap of `span`.

    Return that part and the least gap.
    """
    first, last, shift_x, shift_y = locate(grid, x, y)
    count, least = 0, math.inf
    for index in range(first, last):
        near = room[count]
        copy_solid(near, grid.solids[index], shift_x, shift_y)
        gap = gap_to(near, x, y)
        mark(near, gap, cutoff)
        least = min(least, gap)
        count += gap < least + span + MARGIN
    return room[:count], least


@shared
def mark(near: Record, gap: float, cutoff: float) -> None:
    """Set how a neighbour stands at the start of a step."""
    near["gap"], near["level"] = gap, cutoff if gap > cutoff - TOUCH else gap
    near["is_touching"], near["is_pressed"] = gap < cutoff + TOUCH, False


@shared
def face(neighbors: Neighbors, x: float, y: float) -> bool:
    """Point the touched solids' normals at (x, y). Return False if that is too close to any."""
    for index in range(len(neighbors)):
        near = neighbors[index]
        # A step must be able to overshoot a little, but small gaps are costly to solve for.
        level = near["level"]
        if not is_clear(near, x, y, max(min(0.85 * level, 0.0425), 0.5 * level)):
            return False
        if near["is_touching"]:
            near["normal_x"], near["normal_y"] = normal_at(near, x, y)
    return True


@shared
def slide(neighbors: Neighbors, ux: float, uy: float) -> tuple[float, float]:
    """Return the nearest velocity that approaches no touched solid, and mark those that press.

    In the plane this is the velocity itself, its part along one solid, or zero.
    """
    is_blocked = False
    for index in range(len(neighbors)):
        neighbors[index]["is_pressed"] = False
    for index in range(len(neighbors)):
        near = neighbors[index]
        outward = ux * near["normal_x"] + uy * near["normal_y"]
        if not (near["is_touching"] and outward < 0.0):
            continue
        along_x, along_y = ux - outward * near["normal_x"], uy - outward * near["normal_y"]
        is_blocked = False
        for other_index in range(len(neighbors)):
            other = neighbors[other_index]
            if other_index != index and other["is_touching"]:
                is_blocked |= along_x * other["normal_x"] + along_y * other["normal_y"] < 0.0
        if not is_blocked:
            near["is_pressed"] = True
            return along_x, along_y
    if not is_blocked:
        return ux, uy
    for index in range(len(neighbors)):
        neighbors[index]["is_pressed"] = neighbors[index]["is_touching"]
    return 0.0, 0.0


@shared
def settle(neighbors: Neighbors, x: float, y: float) -> tuple[float, float]:
    """Return the nearby point that is on every held solid's level and inside none, or NaN."""
    for _ in range(30):
        worst, second, worst_miss, second_miss = -1, -1, -1.0, -1.0
        for index in range(len(neighbors)):
            near = neighbors[index]
            miss = near["level"] - gap_to(near, x, y)
            if near["is_held"] or miss > -0.1 * TOUCH:
                if abs(miss) > worst_miss:
                    second, second_miss, worst, worst_miss = worst, worst_miss, index, abs(miss)
                elif abs(miss) > second_miss:
                    second, second_miss = index, abs(miss)
        if worst_miss < 0.2 * TOUCH:
            return x, y
        nx, ny, need = _way_out(neighbors[worst], x, y)
        mx, my, other_need = _way_out(neighbors[max(second, 0)], x, y)
        sine = nx * my - ny * mx
        if second >= 0 and abs(sine) > 1e-6:  # Newton's step to the corner of the two.
            x, y = (
                x + (need * my - other_need * ny) / sine,
                y + (other_need * nx - need * mx) / sine,
            )
        else:
            x, y = x + need * nx, y + need * ny
    return math.nan, math.nan


@shared
def _way_out(near: Record, x: float, y: float) -> tuple[float, float, float]:
    normal_x, normal_y = normal_at(near, x, y)
    return normal_x, normal_y, near["level"] - gap_to(near, x, y)


@shared
def jumps_throat(neighbors: Neighbors, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Tell whether a move passes between two solids that leave no room for the swimmer."""
    for index in range(len(neighbors)):
        for other in range(index + 1, len(neighbors)):
            one, two = neighbors[index], neighbors[other]
            if crosses_throat(one, two, one["level"] + two["level"] - 4.0 * TOUCH, x0, y0, x1, y1):
                return True
    return False
