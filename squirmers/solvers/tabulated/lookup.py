"""Reading a table, in a form that the compiled time loop can use. Lengths are in swimmer radii."""

import math
from typing import NamedTuple

from squirmers._arrays import Floats, Integers
from squirmers._compile import lean_kernel, shared
from squirmers.medium.grid import Grid, locate
from squirmers.solvers.tabulated.panels import evaluate
from squirmers.solvers.tabulated.sectors import FLOORS, Sectors, depth, edge_depth, pseudo_angle

FOUND = -1
TOO_CLOSE = -2
"""What `look_up` reports, if not the number of a node that must be filled first."""


class Contents(NamedTuple):
    """A table as it stands. Entries are only ever added, so an old copy is never wrong."""

    grid: Grid
    sectors: Sectors
    nodes: Integers
    """A binary tree for each sector, whose root has the sector's number.

    Zero marks a node that is not filled, a positive value is where its panel starts in `data`, and
    ``-(2 child + axis)`` splits it into the nodes `child` and ``child + 1``.
    """
    data: Floats


@lean_kernel
def look_up(
    table: Contents, modes: Floats, scratch: Floats, x: float, y: float, heading: float
) -> tuple[int, float, float, float]:
    """Return `FOUND` and (ux, uy, omega), or else the reason why not and three NaNs."""
    node, u, v = _sector_at(table, x, y)
    if node == TOO_CLOSE:
        return node, math.nan, math.nan, math.nan
    entry = table.nodes[node]
    while entry < 0:
        node = -entry >> 1
        if entry & 1:
            node, v = (node, 2.0 * v + 1.0) if v < 0.0 else (node + 1, 2.0 * v - 1.0)
        else:
            node, u = (node, 2.0 * u + 1.0) if u < 0.0 else (node + 1, 2.0 * u - 1.0)
        entry = table.nodes[node]
    if entry == 0:
        return node, math.nan, math.nan, math.nan
    ux, uy, omega = evaluate(
        table.data[entry:], u, v, modes, complex(math.cos(heading), math.sin(heading)), scratch
    )
    return FOUND, ux, uy, omega


@shared
def _sector_at(table: Contents, x: float, y: float) -> tuple[int, float, float]:
    """Return the sector that holds a point, and the point's coordinates in it."""
    first, last, shift_x, shift_y = locate(table.grid, x, y)
    if first == last:  # With no obstacles, one panel serves everywhere.
        return 0, 0.0, 0.0
    x, y, gap, nearest = x - shift_x, y - shift_y, math.inf, first
    for index in range(first, last):
        disk = table.grid.disks[index]
        this = math.sqrt((x - disk["x"]) ** 2 + (y - disk["y"]) ** 2) - disk["reach"]
        if this < gap:
            gap, nearest = this, index
    disk, (starts, sectors, compression) = table.grid.disks[nearest], table.sectors
    reach = disk["reach"]
    inverse = 1.0 / (gap + reach)
    x, y = (x - disk["x"]) * inverse, (y - disk["y"]) * inverse
    angle = pseudo_angle(x, y)
    for layer in range(len(FLOORS)):
        if gap < FLOORS[layer]:
            continue
        group = layer * (len(starts) // len(FLOORS)) + disk["number"]
        node = starts[group]
        for index in range(starts[group], starts[group + 1]):
            if angle <= sectors[index]["end"]:
                node = index
                break
        sector = sectors[node]
        if sector["is_open"]:
            along = sector["middle_x"] * x + sector["middle_y"] * y
            u = (sector["middle_x"] * y - sector["middle_y"] * x) / (
                (1.0 + along) * sector["half_width"]
            )
            span = max(edge_depth(sector, x, y, reach, compression) - sector["floor"], 1e-12)
            v = 2.0 * (depth(inverse, reach, compression) - sector["floor"]) / span - 1.0
            return node, min(max(u, -1.0), 1.0), min(max(v, -1.0), 1.0)
    return TOO_CLOSE, 0.0, 0.0
