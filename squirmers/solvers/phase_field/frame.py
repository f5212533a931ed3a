"""The edges into which a cell's sides and obstacles are cut, before gmsh fills in the rest."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers.geometry.arcs import Arcs, Spacing
from squirmers.geometry.cell import as_pairs, wrap
from squirmers.solvers.phase_field.cell import Cell
from squirmers.solvers.phase_field.mesh import UNNUMBERED, Outline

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
    fluid = cell.size.prod() - cell.geometry.solid_area
    rims = cell.geometry.obstacle_count * math.tau / (_ON_RIM * coarseness)
    return float(max(2.0 * fluid / cell.longest_edge(coarseness) ** 2, 2.0 * rims))


def frame_of(cell: Cell, coarseness: float) -> Frame:
    """Cut a cell's rims and sides into edges, alike on opposite periodic sides."""
    longest, grading = cell.longest_edge(coarseness), _GRADING * coarseness
    spacing = Spacing(longest, _ON_RIM * coarseness, _IN_THROAT * coarseness, _THINNEST_GAP)
    rims, parted = cell.geometry.boundary_arcs(spacing)
    sides = _sides(cell, rims, longest, grading)
    direction = sides.end - sides.start
    is_wall = np.where(abs(direction.real) > abs(direction.imag), *(cell.period[::-1] == 0.0))
    is_wet = is_wall | (parted.distance(as_pairs(sides.middles)) > 0.0)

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
