"""The edges into which a cell's sides and obstacles are cut, before gmsh fills in the rest."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers.medium.neighbors import DiskIndex, shortest_complex, wrap
from squirmers.solvers.phase_field.cell import Cell
from squirmers.solvers.phase_field.mesh import UNNUMBERED, Arcs, Outline, as_pairs

# Solids that are closer than this, in swimmer radii or their own, are shrunk until they are not.
_THINNEST_GAP = 2e-4
# The longest edge on a rim, over its radius, and over sqrt(gap * reduced radius) in a throat.
_ON_RIM, _IN_THROAT = 0.36, 0.7
_GRADING = 0.3


class Frame(NamedTuple):
    """All that gmsh must keep when it fills the rectangle, obstacles included, with triangles."""

    outline: Outline
    sides: Integers
    """The edges round the rectangle, anticlockwise and in order."""
    rims: Integers
    """The edges round the obstacles."""
    longest: float
    grading: float


def least_triangles(cell: Cell, coarseness: float) -> float:
    """Return a quick estimate, on the low side, of the triangles that a cell needs."""
    fluid = cell.size.prod() - math.pi * np.sum(cell.radii**2)
    rims = len(cell.radii) * math.tau / (_ON_RIM * coarseness)
    return float(max(2.0 * fluid / cell.longest_edge(coarseness) ** 2, 2.0 * rims))


def frame_of(cell: Cell, coarseness: float) -> Frame:
    """Cut a cell's rims and sides into edges, alike on opposite periodic sides."""
    longest, grading = cell.longest_edge(coarseness), _GRADING * coarseness
    rims, radii = _rims(cell, coarseness, longest)
    sides = _sides(cell, rims, longest, grading)
    index = DiskIndex(as_pairs(cell.centers), radii, cell.period)
    is_wet = index.nearest(as_pairs(sides.middles))[0] > 0.0
    direction = sides.end - sides.start
    is_wall = np.where(abs(direction.real) > abs(direction.imag), *(cell.period[::-1] == 0.0))

    arcs = Arcs.join([rims, sides])
    ends = np.column_stack([arcs.start, arcs.end]).ravel()
    _, first, edges = np.unique(_merged(ends, cell, 0.0 * cell.period), True, True)
    points, edges = ends[first], edges.reshape(-1, 2)
    on_solid = np.append(np.ones(len(rims.start), dtype=bool), is_wall)
    is_solid = np.zeros(len(points), dtype=bool)
    is_solid[edges[on_solid]] = True
    nodes = _merged(np.append(points, arcs.middles), cell, cell.period)
    middles = np.where(on_solid, UNNUMBERED, nodes[len(points) :])
    bounds = np.append(np.ones(len(rims.start), dtype=bool), is_wet)
    outline = Outline(
        points,
        nodes[: len(points)],
        is_solid,
        edges[bounds],
        arcs.curvature[bounds],
        middles[bounds],
    )
    return Frame(outline, edges[len(rims.start) :], edges[: len(rims.start)], longest, grading)


def _rims(cell: Cell, coarseness: float, longest: float) -> tuple[Arcs, Floats]:
    """Return the arcs of all obstacles, placed in the rectangle, and the radii that they have."""
    steps = itertools.product(*((0.0, -side, side) if side else (0.0,) for side in cell.period))
    copies = np.concatenate([cell.centers + complex(*step) for step in steps])
    tree, largest = scipy.spatial.KDTree(as_pairs(copies)), cell.radii.max(initial=0.0)
    arcs, radii = [Arcs(np.zeros(0, complex), np.zeros(0, complex), np.zeros(0))], []
    for number, (center, radius) in enumerate(zip(cell.centers, cell.radii, strict=True)):
        found = np.array(tree.query_ball_point((center.real, center.imag), 2.0 * radius + largest))
        found = found[found != number]
        others = _Neighbors(cell, copies[found], cell.radii[found % len(cell.radii)])
        gap = others.gaps(np.array([center])).min() - radius
        radii.append(radius - max(_THINNEST_GAP * min(radius, 1.0) - gap, 0.0))
        arcs.append(_rim(center, radii[-1], others, coarseness, longest))
    rims = Arcs.join(arcs)
    offsets = rims.middles - cell.middle
    return rims.moved(shortest_complex(offsets, cell.period) - offsets), np.array(radii)


class _Neighbors(NamedTuple):
    """The solids near one obstacle."""

    cell: Cell
    centers: Complexes
    radii: Floats

    def gaps(self, points: Complexes) -> Floats:
        """Return the distance from each point to each disk, and last to the nearest wall."""
        pairs = as_pairs(points)
        to_walls = np.minimum(pairs, self.cell.size - pairs)[:, self.cell.period == 0.0]
        to_disks = np.abs(points[:, None] - self.centers) - self.radii
        return np.column_stack([to_disks, to_walls.min(axis=1, initial=np.inf)])


def _rim(
    center: complex, radius: float, others: _Neighbors, coarseness: float, longest: float
) -> Arcs:
    """Cut one rim at the cell's periodic sides, and finely where it nears another solid."""
    cuts = [
        direction + sign * math.acos(offset / radius)
        for direction, coordinate, period in zip(
            (0.0, 0.5 * math.pi), (center.real, center.imag), others.cell.period, strict=True
        )
        for offset in (-coordinate, period - coordinate)
        if period and abs(offset) < radius
        for sign in (-1.0, 1.0)
    ]
    cuts = sorted(cut % math.tau for cut in cuts) or [0.0]
    step = min(_ON_RIM * coarseness, longest / radius)
    angles = np.concatenate(
        [
            np.linspace(low, high, math.ceil((high - low) / step), endpoint=False)
            for low, high in itertools.pairwise([*cuts, cuts[0] + math.tau])
        ]
    )
    points = np.asarray(center + radius * np.exp(1j * angles), dtype=complex)
    reduced = 1.0 / (1.0 / radius + np.append(1.0 / others.radii, 0.0))

    def in_throats(arcs: Arcs) -> Floats:
        # The flow in a throat changes over the length in which its gap doubles.
        gaps = others.gaps(arcs.middles)
        return np.asarray(_IN_THROAT * coarseness * np.sqrt(gaps * (reduced + 0.4 * gaps)).min(1))

    return Arcs(np.roll(points, -1), points, np.full(len(points), 1.0 / radius)).halved(in_throats)


def _sides(cell: Cell, rims: Arcs, longest: float, grading: float) -> Arcs:
    """Cut the sides where rims meet them, and then to match the rims nearby."""
    ends, lengths = np.append(rims.start, rims.end), np.append(rims.lengths, np.inf)
    tree = scipy.spatial.KDTree(wrap(as_pairs(rims.middles), cell.period), boxsize=cell.period)

    def like_rims(arcs: Arcs) -> Floats:
        distances, nearest = tree.query(wrap(as_pairs(arcs.middles), cell.period), k=8)
        return np.asarray(1.3 * (lengths[nearest] + grading * distances).min(axis=1))

    def side(direction: complex, axis: int, level: float) -> Arcs:
        """Return the side along an axis, at a level of the other."""
        along, across = as_pairs(ends)[:, axis], as_pairs(ends)[:, 1 - axis]
        is_seam = cell.period[1 - axis] > 0.0
        if is_seam and level:
            return side(direction, axis, 0.0).moved(level * (1j, 1)[axis])
        cuts = np.sort(along[is_seam & (abs(across) < _tolerance(cell))])
        pieces = [
            np.linspace(low, high, math.ceil((high - low) / longest), endpoint=False)
            for low, high in itertools.pairwise([0.0, *cuts, cell.size[axis]])
        ]
        points = (
            direction * np.append(np.concatenate(pieces), cell.size[axis]) + level * (1j, 1)[axis]
        )
        arcs = Arcs(points[:-1], points[1:], np.zeros(len(points) - 1)).halved(like_rims)
        return arcs.select(np.argsort((arcs.start / direction).real))

    width, height = cell.size
    backward = [side(1, 0, height), side(1j, 1, 0.0)]
    return Arcs.join(
        [side(1, 0, 0.0), side(1j, 1, width)]
        + [Arcs(arcs.end[::-1], arcs.start[::-1], arcs.curvature) for arcs in backward]
    )


def _merged(points: Complexes, cell: Cell, period: Floats) -> Integers:
    """Number points, giving one number to those that are the same but for rounding or a period."""
    tree = scipy.spatial.KDTree(wrap(as_pairs(points), period), boxsize=period)
    pairs = tree.query_pairs(_tolerance(cell), output_type="ndarray")
    graph = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2)
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1].astype(np.int64)


def _tolerance(cell: Cell) -> float:
    return 1e-13 * float(cell.size.max())
