r"""A division of the space round each disk into sectors.

The points nearest to one obstacle's surface form its Voronoi cell, which is star-shaped
about its centre for any radii. Towards a neighbour at D whose radius is larger by h, it ends where

    1 / r = 2 (D . e + h) / (|D|^2 - h^2),

e being the direction. Towards a wall at a distance D in the direction n, a cell of radius R ends at

    1 / r = (n . e + 1) / (D + R).

A sector is the part of a cell under one such edge. Its coordinates are the tangent of half the
angle from its middle, and the square root of the gap, in which the lubrication singularity at
contact is smooth. The walls' own cells are cut up in `strips`. Lengths are in swimmer radii.
"""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.spatial

from squirmers._util.arrays import Floats, Integers, Record, Records
from squirmers._util.compile import shared, strictly_shared
from squirmers._util.parallel import checkpoint
from squirmers.geometry.cell import Cell, shortest_complex, wrap

FLOORS = (0.04, 0.01, 0.0025, 0.000625)
"""The smallest gap of each layer. The first reaches the cell's edge; the rest line the rim."""

_SECTOR = np.dtype(
    [
        ("end", float),  # The `pseudo_angle` at which the sector ends.
        ("middle_x", float),
        ("middle_y", float),
        ("half_width", float),  # The tangent of a quarter of its angle.
        ("edge_x", float),  # 1 / r on the edge is edge_x e_x + edge_y e_y + edge_0.
        ("edge_y", float),
        ("edge_0", float),
        ("floor", float),  # The `depth` of the layer's smallest gap.
        ("number", np.int64),
        ("is_open", np.int64),
    ]
)
_NEIGHBORS = 24
NARROWEST = 1e-9
"""Corners of a cell that are closer than this are one corner."""


class Sectors(NamedTuple):
    """All sectors, by layer, obstacle and angle."""

    starts: Integers
    """For each layer and obstacle, its first sector."""
    sectors: Records
    compression: float
    """The inverse of the distance beyond which `depth` levels off, to reach infinity."""


@shared
def pseudo_angle(x: float, y: float) -> float:
    """Return a number that rises from 0 to 4 with the polar angle, and is quicker to compute."""
    fraction = x / (abs(x) + abs(y))
    return 1.0 - fraction if y >= 0.0 else 3.0 + fraction


def depth(inverse_distance: float, reach: float, compression: float) -> float:
    """Return ``sqrt(gap / (1 + compression gap))``, in a form that is finite at infinity."""
    part = max(1.0 - reach * inverse_distance, 0.0)
    return math.sqrt(part / (inverse_distance + compression * part))


def edge_depth(
    sector: Mapping[str, float], x: float, y: float, reach: float, compression: float
) -> float:
    """Return the `depth` of a sector's edge in the unit direction (x, y)."""
    inverse = max(sector["edge_x"] * x + sector["edge_y"] * y + sector["edge_0"], 0.0)
    return depth(inverse, reach, compression)


def offset_at(
    sector: Mapping[str, float], u: float, v: float, reach: float, compression: float
) -> complex:
    """Return the point with coordinates (u, v) in [-1, 1], from the obstacle's centre."""
    half = complex(1.0, u * sector["half_width"])
    direction = complex(sector["middle_x"], sector["middle_y"]) * half / half.conjugate()
    edge = edge_depth(sector, direction.real, direction.imag, reach, compression)
    square = (sector["floor"] + 0.5 * (v + 1.0) * (edge - sector["floor"])) ** 2
    return complex(direction * (reach + square / max(1.0 - compression * square, 1e-5)))


@strictly_shared
def coordinates(
    sector: Record, x: float, y: float, reach: float, compression: float
) -> tuple[float, float]:
    """Undo `offset_at`. Each `depth` is multiplied out, as a division would hold up the rest."""
    distance = math.sqrt(x * x + y * y)
    along = sector["middle_x"] * x + sector["middle_y"] * y
    across = sector["middle_x"] * y - sector["middle_y"] * x
    ratio = max(sector["edge_x"] * x + sector["edge_y"] * y + sector["edge_0"] * distance, 0.0)
    part, gap = max(distance - reach * ratio, 0.0), max(distance - reach, 0.0)
    top = math.sqrt(part / max(ratio + compression * part, 1e-100))
    v = between(sector["floor"], top, math.sqrt(gap / (1.0 + compression * gap)))
    return across / ((distance + along) * sector["half_width"]), v


@strictly_shared
def between(floor: float, top: float, value: float) -> float:
    """Map the range from `floor` to `top` onto [-1, 1]."""
    return 2.0 * (value - floor) / max(top - floor, 1e-12) - 1.0


def divide(points: Floats, radii: Floats, cell: Cell) -> Sectors:
    """Cut every obstacle's cell into layers and sectors."""
    centers = points @ np.array([1, 1j])
    extent = (np.abs(centers) + radii).max(initial=0.0)
    compression = 0.0 if cell.is_bounded else 1.0 / (8.0 + 2.0 * extent)
    tree = scipy.spatial.KDTree(wrap(points, cell.period), boxsize=cell.period)
    groups: list[list[list[tuple[float, ...]]]] = [[] for _ in FLOORS]
    for number, radius in enumerate(radii):
        checkpoint()
        edges = _edges_of(number, tree, points, radii, cell)
        for layer, ceiling in enumerate((math.inf, *FLOORS[:-1])):
            lid, floor = 1.0 / (radius + 1.0 + ceiling), 1.0 / (radius + 1.0 + FLOORS[layer])
            floor_depth = depth(floor, radius + 1.0, compression)
            pieces = _pieces(np.vstack([[0.0, 0.0, lid], edges]), floor)
            groups[layer].append(
                [(*shape, floor_depth, number, is_open) for *shape, is_open in pieces]
            )
    flat = list(itertools.chain.from_iterable(groups))
    starts = np.cumsum([0, *map(len, flat)])
    return Sectors(
        starts, np.array(list(itertools.chain.from_iterable(flat)), _SECTOR), compression
    )


def _edges_of(
    number: int, tree: "scipy.spatial.KDTree", points: Floats, radii: Floats, cell: Cell
) -> Floats:
    """Return the edges of one obstacle's cell, from ever more neighbours until the rest miss it."""
    (width, height), radius, count = cell.period, radii[number], _NEIGHBORS
    copies = np.unique([complex(i * width, j * height) for i in (-1, 0, 1) for j in (-1, 0, 1)])
    while True:
        distances, others = tree.query(tree.data[number], np.arange(min(count, len(radii))) + 1)
        others = np.sort(others)
        d = shortest_complex((points[others] - points[number]) @ np.array([1, 1j]), cell.period)
        d = (d[:, None] + copies).ravel()
        excess = np.repeat(radii[others] - radius, len(copies))[d != 0]
        d = d[d != 0]
        edges = 2 * np.column_stack([d.real, d.imag, excess])
        edges /= (np.abs(d) ** 2 - excess**2)[:, None]
        edges = _bounding_edges(np.vstack([edges, _wall_edges(points[[number]], radius, cell)]))
        # Between these angles, an inverse distance changes by less than the second term.
        inverses = (edges @ _basis(np.linspace(0.0, math.tau, 315))).max(axis=0)
        least = inverses.min() - 0.011 * np.hypot(edges[:, 0], edges[:, 1]).max()
        reach = np.max(distances) - radii.max() + radius
        if count >= len(radii) or max(least, 0.0) * reach > 2.0:
            return edges
        count *= 4


def _wall_edges(center: Floats, radius: float, cell: Cell) -> Floats:
    """Return the edges at which the walls would end one obstacle's cell."""
    edges = np.zeros((len(cell.walls), 3))
    for edge, wall in zip(edges, cell.walls, strict=True):
        edge[wall.axis], edge[2] = -wall.inward, 1.0
        edge /= wall.distance(center) + radius
    return edges


def _basis(angles: Floats) -> Floats:
    return np.array([np.cos(angles), np.sin(angles), np.ones_like(angles)])


def _crossings(edges: Floats) -> Floats:
    """Return the angles, with both ends of the circle, at which any two edges meet."""
    first, second = np.triu_indices(len(edges), 1)
    x, y, constant = (edges[first] - edges[second]).T
    meet = np.hypot(x, y) > np.abs(constant)
    phase, spread = np.arctan2(y, x)[meet], np.arccos(-constant[meet] / np.hypot(x, y)[meet])
    angles = np.sort(np.r_[phase - spread, phase + spread] % math.tau)
    is_distinct = (np.diff(angles, prepend=0.0) > NARROWEST) & (angles < math.tau - NARROWEST)
    return np.concatenate([[0.0], angles[is_distinct], [math.tau]])


def _bounding_edges(edges: Floats) -> Floats:
    """Return enough of the edges to bound the cell, by adding any that cuts into it."""
    edges = np.vstack([np.zeros(3), edges])
    slack = 1e-12 * np.abs(edges).max()
    chosen = np.unique((edges @ _basis(np.linspace(0.0, math.tau, 48))).argmax(axis=0))
    while True:
        # An edge cuts in at a corner of the cell, or where it most exceeds one of the chosen.
        difference = edges[:, None] - edges[chosen]
        peaks = _basis(np.arctan2(difference[..., 1], difference[..., 0]))
        at_peaks = np.einsum("ek,kec->ec", edges, peaks) - np.tensordot(
            edges[chosen], peaks, 1
        ).max(axis=0)
        corners = edges @ _basis(_crossings(edges[chosen]))
        cuts = np.hstack([at_peaks, corners - corners[chosen].max(axis=0)])
        cutting = cuts.argmax(axis=0)[cuts.max(axis=0) > slack]
        if len(cutting) == 0:
            return np.take(edges, chosen, axis=0)
        chosen = np.union1d(chosen, cutting)


def _pieces(edges: Floats, floor: float) -> list[tuple[float, ...]]:
    """Return each sector's end, middle, half width and edge, and whether it clears the floor."""
    edges = np.vstack([edges, [0.0, 0.0, floor]])
    angles = _crossings(edges)
    inverse_distances = edges[:-1] @ _basis(0.5 * (angles[1:] + angles[:-1]))
    is_closed = inverse_distances.max(axis=0) >= floor
    owners = np.where(is_closed, len(edges) - 1, inverse_distances.argmax(axis=0))
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    arcs = list(zip(angles[firsts], angles[[*firsts[1:], -1]], owners[firsts], strict=True))
    if len(arcs) > 1 and arcs[0][2] == arcs[-1][2]:  # One sector lies across the angle zero.
        arcs[0] = (arcs.pop()[0] - math.tau, *arcs[0][1:])
    pieces = []
    for start, stop, owner in arcs:
        cuts = np.linspace(start, stop, 2 + int((stop - start) / 1.6))
        for low, high in itertools.pairwise(cuts):
            middle, is_open = 0.5 * (low + high), owner < len(edges) - 1
            end = pseudo_angle(math.cos(high), math.sin(high))
            shape = (math.cos(middle), math.sin(middle), math.tan(0.25 * (high - low)))
            pieces.append((end, *shape, *edges[owner], is_open))
    return sorted(pieces)
