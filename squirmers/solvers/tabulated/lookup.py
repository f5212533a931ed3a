"""Reading a table, in a form that the compiled time loop can use. Lengths are in swimmer radii."""

import math
from typing import NamedTuple

from squirmers._util.arrays import Floats, Integers, Sextet
from squirmers._util.compile import inlined_kernel, shared
from squirmers.geometry.tiling import NO_TILE, Tiles, tile_at
from squirmers.solvers.tabulated.evaluation import evaluate, evaluate_pair

FOUND = -1
TOO_CLOSE = NO_TILE
"""What `look_up` reports, if not the number of a node that must be filled first."""


class Contents(NamedTuple):
    """A table as it stands. Entries are only ever added, so an old copy is never wrong."""

    tiles: Tiles
    nodes: Integers
    """A binary tree for each tile, with the roots first and in order.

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
    node, entry, u, v = _leaf_at(table, x, y)
    if entry == 0:
        return node, math.nan, math.nan, math.nan
    phase = complex(math.cos(heading), math.sin(heading))
    ux, uy, omega = evaluate(table.data[entry:], u, v, modes, phase, drive, scratch)
    return FOUND, ux, uy, omega


@inlined_kernel
def look_up_pair(table: Contents, scratch: Floats, x: float, y: float) -> tuple[int, Sextet]:
    """Do as `look_up` does, but give the entries of a table that has two columns."""
    node, entry, u, v = _leaf_at(table, x, y)
    if entry == 0:
        return node, (math.nan, math.nan, math.nan, math.nan, math.nan, math.nan)
    return FOUND, evaluate_pair(table.data[entry:], u, v, scratch)


@shared
def _leaf_at(table: Contents, x: float, y: float) -> tuple[int, int, float, float]:
    """Return the node that holds a point, its entry in `nodes`, and the point's (u, v) in it."""
    node, u, v = tile_at(table.tiles, x, y)
    entry = 0 if node == TOO_CLOSE else table.nodes[node]
    while entry < 0:
        node = -entry >> 1
        if entry & 1:
            node, v = (node, 2.0 * v + 1.0) if v < 0.0 else (node + 1, 2.0 * v - 1.0)
        else:
            node, u = (node, 2.0 * u + 1.0) if u < 0.0 else (node + 1, 2.0 * u - 1.0)
        entry = table.nodes[node]
    return node, entry, u, v
