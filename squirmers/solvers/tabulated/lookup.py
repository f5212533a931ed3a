"""Reading a table, in a form that the compiled time loop can use. Lengths are in swimmer radii."""

import math
from typing import Any, NamedTuple

from squirmers._util.arrays import Floats, Integers
from squirmers._util.compile import inlined_kernel, shared
from squirmers.medium.grid import Grid, arm, gap_to, is_wall, locate
from squirmers.solvers.tabulated.panels import evaluate
from squirmers.solvers.tabulated.sectors import FLOORS, Sectors, depth, edge_depth, pseudo_angle
from squirmers.solvers.tabulated.strips import Strips, edge_root

FOUND = -1
TOO_CLOSE = -2
"""What `look_up` reports, if not the number of a node that must be filled first."""


class Contents(NamedTuple):
    """A table as it stands. Entries are only ever added, so an old copy is never wrong."""

    grid: Grid
    sectors: Sectors
    strips: Strips
    nodes: Integers
    """A binary tree for each sector and then for each strip, with the roots first and in order.

    Zero marks a node that is not filled, a positive value is where its panel starts in `data`, and
    ``-(2 child + axis)`` splits it into the nodes `child` and ``child + 1``.
    """
    data: Floats


@inlined_kernel
def look_up(
    table: Contents,
    modes: Floats,
    drive: complex,
    scratch: Floats,
    x: float,
    y: float,
    heading: float,
) -> tuple[int, float, float, float]:
    """Return `FOUND` and (ux, uy, omega), or else the reason why not and three NaNs."""
    node, u, v = _root_at(table, x, y)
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
    phase = complex(math.cos(heading), math.sin(heading))
    ux, uy, omega = evaluate(table.data[entry:], u, v, modes, phase, drive, scratch)
    return FOUND, ux, uy, omega


@shared
def _root_at(table: Contents, x: float, y: float) -> tuple[int, float, float]:
    """Return the node of the sector or strip that holds a point, and its coordinates there."""
    first, last, shift_x, shift_y = locate(table.grid, x, y)
    if first == last:  # With no solids, one panel serves everywhere.
        return 0, 0.0, 0.0
    x, y, gap, nearest = x - shift_x, y - shift_y, math.inf, first
    for index in range(first, last):
        this = gap_to(table.grid.disks[index], x, y)
        if this < gap:
            gap, nearest = this, index
    solid = table.grid.disks[nearest]
    for layer in range(len(FLOORS)):
        if gap < FLOORS[layer]:
            continue
        if is_wall(solid):
            node, u, v = _in_strip(table, solid, layer, x if solid["mask_y"] else y, gap)
        else:
            node, u, v = _in_sector(table, solid, layer, x, y, gap)
        if node != TOO_CLOSE:
            return node, min(max(u, -1.0), 1.0), min(max(v, -1.0), 1.0)
    return TOO_CLOSE, 0.0, 0.0


@shared
def _in_sector(
    table: Contents, disk: Any, layer: int, x: float, y: float, gap: float
) -> tuple[int, float, float]:
    (starts, sectors, compression), reach = table.sectors, disk["reach"]
    inverse = 1.0 / (gap + reach)
    x, y = arm(disk, x, y)
    x, y = x * inverse, y * inverse
    angle = pseudo_angle(x, y)
    node, last = _group(starts, layer, disk)
    for index in range(node, last):
        if angle <= sectors[index]["end"]:
            node = index
            break
    sector = sectors[node]
    if not sector["is_open"]:
        return TOO_CLOSE, 0.0, 0.0
    along = sector["middle_x"] * x + sector["middle_y"] * y
    u = (sector["middle_x"] * y - sector["middle_y"] * x) / ((1.0 + along) * sector["half_width"])
    top = edge_depth(sector, x, y, reach, compression)
    return node, u, _between(sector["floor"], top, depth(inverse, reach, compression))


@shared
def _in_strip(
    table: Contents, wall: Any, layer: int, along: float, gap: float
) -> tuple[int, float, float]:
    starts, strips = table.strips
    index, last = _group(starts, layer, wall)
    while last - index > 1:  # A long wall has too many strips to try in turn.
        middle = (index + last) // 2
        index, last = (index, middle) if along <= strips[middle - 1]["end"] else (middle, last)
    strip = strips[index]
    if not strip["is_open"]:
        return TOO_CLOSE, 0.0, 0.0
    t = along - strip["middle"]
    v = _between(strip["floor"], edge_root(strip, t), math.sqrt(gap))
    return len(table.sectors.sectors) + index, t / strip["half_width"], v


@shared
def _group(starts: Integers, layer: int, solid: Any) -> tuple[int, int]:
    """Return the range of one solid's sectors or strips in one layer."""
    group = layer * (len(starts) // len(FLOORS)) + solid["number"]
    return starts[group], starts[group + 1]


@shared
def _between(floor: float, top: float, value: float) -> float:
    """Map the range from `floor` to `top` onto [-1, 1]."""
    return 2.0 * (value - floor) / max(top - floor, 1e-12) - 1.0
