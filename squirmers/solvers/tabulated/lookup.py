"""Reading a table, in a form that the compiled time loop can use. Lengths are in swimmer radii."""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats, Integers, Record, Triple
from squirmers._util.compile import inlined_kernel, shared
from squirmers.geometry.tiling import NO_TILE, Tiles, tile_at
from squirmers.solvers.tabulated.evaluation import ENTRIES, evaluate

FOUND = -1
TOO_CLOSE = NO_TILE
"""What `look_up` reports, if not the number of a node that must be filled first."""
_PHASES = np.outer([1, 1j, -1, -1j], np.exp(1j * math.tau / 256 * np.arange(64))).ravel()


class Contents(NamedTuple):
    """A table as it stands. Entries are only ever added, so an old copy is never wrong."""

    tiles: Tiles
    nodes: Integers
    """A binary tree for each tile, with the roots first and in order.

    Zero marks a node that is not filled, a positive value is where its arranged panel starts in
    `data`, and ``-(2 child + axis)`` splits it into the nodes `child` and ``child + 1``.
    """
    data: Floats


@inlined_kernel
def look_up(table: Contents, x: float, y: float, hint: Record, entries: Floats) -> int:
    """Write G's entries at a point as `evaluate` does. Return `FOUND`, or the reason why not."""
    node, u, v = tile_at(table.tiles, x, y, hint)
    entry = 0 if node == TOO_CLOSE else table.nodes[node]
    while entry < 0:
        node = -entry >> 1
        if entry & 1:
            node, v = (node, 2.0 * v + 1.0) if v < 0.0 else (node + 1, 2.0 * v - 1.0)
        else:
            node, u = (node, 2.0 * u + 1.0) if u < 0.0 else (node + 1, 2.0 * u - 1.0)
        entry = table.nodes[node]
    if entry == 0:
        return node
    evaluate(table.data, entry, u, v, entries)
    return FOUND


@shared
def turn_slip(modes: Floats, drive: complex, heading: float, factors: Floats) -> None:
    """Write what multiplies each column of G: the slip at a heading, and then any flow's drive."""
    turned = phase = phase_of(heading)
    for mode in range(len(modes)):
        factors[2 * mode] = modes[mode] * turned.real
        factors[2 * mode + 1] = modes[mode] * turned.imag
        turned *= phase
    if len(factors) > 2 * len(modes):
        factors[2 * len(modes)], factors[2 * len(modes) + 1] = drive.real, drive.imag


@shared
def velocity_from(entries: Floats, factors: Floats) -> Triple:
    """Return G times the factors of its columns."""
    ux = uy = omega = 0.0
    for pair in range(len(factors) // 2):
        cosine, sine, at = factors[2 * pair], factors[2 * pair + 1], ENTRIES * pair
        ux += cosine * entries[at] + sine * entries[at + 1]
        uy += cosine * entries[at + 2] + sine * entries[at + 3]
        omega += cosine * entries[at + 4] + sine * entries[at + 5]
    return ux, uy, omega


@shared
def phase_of(heading: float) -> complex:
    """Return ``exp(i heading)`` to the heading's own rounding, from the nearest of `_PHASES`.

    Unlike a call of the C library, this can run while the processor waits for a look-up.
    """
    steps = heading * (len(_PHASES) / math.tau)
    nearest = np.rint(steps)
    rest = (steps - nearest) * (math.tau / len(_PHASES))
    square = rest * rest
    cosine = 1.0 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)))
    sine = rest - rest * square * (1 / 6 - square * (1 / 120))
    phase: complex = _PHASES[int(nearest) & (len(_PHASES) - 1)] * complex(cosine, sine)
    return phase
