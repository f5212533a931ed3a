"""A division of the space along each wall into strips.

With s along a wall and z the distance from it, the points nearer to the wall than to an obstacle
of radius R at (S, D) lie under the parabola

    z = (s - S)^2 / (2 (D + R)) + (D - R) / 2.

The opposite wall ends the cell half way across, and an adjoining wall on the corner's diagonal. A
strip is the part of the cell under one such edge. Its coordinates are s and, as in a sector, the
square root of the gap z - 1. Lengths are in swimmer radii.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from squirmers._util.arrays import Floats, Integers, Record, Records
from squirmers._util.compile import shared
from squirmers._util.parallel import checkpoint
from squirmers.geometry.cell import Cell, Wall
from squirmers.geometry.tiling.sectors import FLOORS, NARROWEST

_STRIP = np.dtype(
    [
        ("end", float),  # The s at which the strip ends.
        ("middle", float),
        ("half_width", float),
        ("edge_0", float),  # The gap on the edge is edge_0 + edge_1 t + edge_2 t^2,
        ("edge_1", float),  # with t = s - middle.
        ("edge_2", float),
        ("floor", float),  # The square root of the layer's smallest gap.
        ("number", np.int64),
        ("is_open", np.int64),
    ]
)
# The cell's height is about the distance to the next solid, and so the scale on which velocities
# change. The first few samples of a strip many times as long could miss a feature altogether.
_MAX_ASPECT = 4.0
# Nor may the samples fall in step with a periodic medium, so no strip spans a wall, or half of it.
_MAX_SHARE, _CUT = 0.7, 0.382


class Strips(NamedTuple):
    """All strips, by layer, wall and place along it."""

    starts: Integers
    """For each layer and wall, its first strip."""
    strips: Records


class _Edges(NamedTuple):
    """One edge or many, each as ``gap = value + slope t + bend t^2`` with t = s - anchor."""

    anchor: Any
    value: Any
    slope: Any
    bend: Any

    def about(self, s: float) -> "_Edges":
        t = s - self.anchor
        value = self.value + t * (self.slope + t * self.bend)
        return _Edges(s, value, self.slope + 2.0 * t * self.bend, self.bend)

    def pick(self, index: int) -> "_Edges":
        return _Edges(*(float(field[index]) for field in self))


@shared
def edge_root(strip: Record | Mapping[str, float], t: float) -> float:
    """Return the square root of the gap on a strip's edge, at `t` from its middle."""
    return math.sqrt(max(strip["edge_0"] + t * (strip["edge_1"] + t * strip["edge_2"]), 0.0))


def point_at(strip: Mapping[str, float], wall: Wall, u: float, v: float) -> complex:
    """Return the point with coordinates (u, v) in [-1, 1]."""
    t = u * strip["half_width"]
    root = strip["floor"] + 0.5 * (v + 1.0) * (edge_root(strip, t) - strip["floor"])
    along, across = strip["middle"] + t, wall.place + wall.inward * (1.0 + root**2)
    return complex(along, across) if wall.axis else complex(across, along)


def divide_walls(centers: Floats, radii: Floats, cell: Cell) -> Strips:
    """Cut every wall's cell into layers and strips."""
    groups: list[list[list[tuple[float, ...]]]] = [[] for _ in FLOORS]
    for number, wall in enumerate(cell.walls):
        edges, length = _edges(centers, radii, cell, wall), float(cell.size[1 - wall.axis])
        arcs = []
        for owner, run in itertools.groupby(_lowest(edges, 0.0, length), lambda arc: arc[2]):
            lows, highs, _ = zip(*run, strict=True)
            arcs.append((edges.pick(owner), lows[0], highs[-1]))
        for layer, (floor, ceiling) in enumerate(
            zip(FLOORS, (math.inf, *FLOORS[:-1]), strict=True)
        ):
            pieces = (piece for arc in arcs for piece in _pieces(*arc, floor, ceiling, length))
            groups[layer].append(
                [(*shape, math.sqrt(floor), number, is_open) for *shape, is_open in pieces]
            )
    flat = list(itertools.chain.from_iterable(groups))
    starts = np.cumsum([0, *map(len, flat)])
    return Strips(starts, np.array(list(itertools.chain.from_iterable(flat)), _STRIP))


def _edges(centers: Floats, radii: Floats, cell: Cell, wall: Wall) -> _Edges:
    """Return the edge at which each other solid would end a wall's cell."""
    along = 1 - wall.axis
    rows = [[(0.0, 0.5 * cell.size[wall.axis] - 1.0, 0.0, 0.0)]]
    rows += [[(each.place, -1.0, each.inward, 0.0)] for each in cell.walls if each.axis == along]
    distance = wall.distance(centers)
    parabola = (0.5 * (distance - radii) - 1.0, np.zeros(len(radii)), 0.5 / (distance + radii))
    copies = [
        np.column_stack([centers[:, along] + shift, *parabola])
        for shift in np.unique(cell.period[along] * np.array([-1, 0, 1]))
    ]
    return _Edges(*np.vstack([*rows, *copies]).T)


def _zeros(curves: _Edges, low: float, high: float) -> Floats:
    """Return, in order, where any of the curves is zero between two places."""
    anchor, c, b, a = curves
    with np.errstate(divide="ignore", invalid="ignore"):
        # This form loses no digits when a curve is nearly straight. A missing root is not finite.
        q = -0.5 * (b + np.copysign(np.sqrt(b * b - 4.0 * a * c), b))
        roots = np.r_[anchor + q / a, anchor + c / q]
    return np.sort(roots[(roots > low + NARROWEST) & (roots < high - NARROWEST)])


def _lowest(edges: _Edges, low: float, high: float) -> Iterator[tuple[float, float, int]]:
    """Yield, in order, the intervals over which one edge is the lowest, and which it is."""
    checkpoint()
    middle, value, slope, bend = edges.about(0.5 * (low + high))
    owner = int(value.argmin())
    excess = _Edges(middle, value - value[owner], slope - slope[owner], bend - bend[owner])
    crossings = _zeros(excess, low, high)
    if len(crossings) == 0:
        yield low, high, owner
        return
    # The part round the middle is looked at again, since two edges may tie just there.
    nearest = [*crossings[crossings <= middle][-1:], *crossings[crossings > middle][:1]]
    for start, stop in itertools.pairwise([low, *nearest, high]):
        yield from _lowest(edges, start, stop)


def _pieces(
    edge: _Edges, low: float, high: float, floor: float, ceiling: float, length: float
) -> Iterator[tuple[float, ...]]:
    """Yield the end, middle, half width and edge of each strip of a layer, and if it is open."""
    levels = edge._replace(value=edge.value - np.array([floor, ceiling]))
    for start, stop in itertools.pairwise([low, *np.unique(_zeros(levels, low, high)), high]):
        # An edge may touch a level at its lowest point without crossing it, so two are tried.
        gap = max(edge.about(start + share * (stop - start)).value for share in (0.25, 0.75))
        top = edge if gap < ceiling else _Edges(0.0, ceiling, 0.0, 0.0)
        cuts = _cuts(edge, start, stop, length) if gap > floor else [(start, stop)]
        for first, last in cuts:
            middle, *coefficients = top.about(0.5 * (first + last))
            yield last, middle, 0.5 * (last - first), *coefficients, gap > floor


def _cuts(edge: _Edges, low: float, high: float, length: float) -> list[tuple[float, float]]:
    """Cut an interval of a wall of the given length into parts that are short enough."""
    height = 1.0 + min(edge.about(s).value for s in (low, high, min(max(edge.anchor, low), high)))
    if high - low <= min(_MAX_ASPECT * height, _MAX_SHARE * length):
        return [(low, high)]
    cut = low + _CUT * (high - low)
    return _cuts(edge, low, cut, length) + _cuts(edge, cut, high, length)
