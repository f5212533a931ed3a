"""Meshes of curved triangles, and the outlines that bound them. Points are complex numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Booleans, Complexes, Floats, Integers
from squirmers.geometry.arcs import Arcs
from squirmers.geometry.cell import as_pairs, shortest_complex

SIDES = np.array([[0, 1], [1, 2], [2, 0]])
"""The corners at the ends of each side of a triangle."""
UNNUMBERED = -1


class MeshError(RuntimeError):
    """The fluid could not be cut into valid triangles."""


class Mesh(NamedTuple):
    """Quadratic triangles. Each has three corners, anticlockwise, and then its sides' middles.

    Triangles are joined by the numbers of their nodes and not by place, so one may be moved by a
    period of the cell, and two meshes are joined by listing their triangles together.
    """

    points: Complexes
    nodes: Integers
    is_solid: Booleans
    """Whether the node lies on an obstacle or a wall. All three have shape (triangles, 6)."""

    @classmethod
    def join(cls, meshes: Sequence["Mesh"]) -> "Mesh":
        """Return the union of meshes."""
        return cls(*(np.concatenate(parts) for parts in zip(*meshes, strict=True)))

    @property
    def centroids(self) -> Complexes:
        """The mean of each triangle's corners."""
        return np.asarray(self.points[:, :3].mean(axis=1))

    @property
    def extents(self) -> Floats:
        """How far each triangle reaches from its centroid."""
        return np.asarray(np.abs(self.points - self.centroids[:, None]).max(axis=1))

    def select(self, chosen: Booleans | Integers | slice) -> "Mesh":
        """Return some of the triangles."""
        return Mesh(self.points[chosen], self.nodes[chosen], self.is_solid[chosen])

    def moved(self, shift: complex) -> "Mesh":
        """Return the mesh at another place."""
        return self._replace(points=self.points + shift)

    def gathered(self, center: complex, period: Floats) -> "Mesh":
        """Move each triangle to its periodic copy nearest to a point."""
        offsets = self.centroids - center
        return self._replace(
            points=self.points + (shortest_complex(offsets, period) - offsets)[:, None]
        )


class Outline(NamedTuple):
    """Points, and the edges between some of them that have the fluid on their left alone."""

    points: Complexes
    nodes: Integers
    """The node number of each point, or `UNNUMBERED`."""
    is_solid: Booleans
    edges: Integers
    """Shape (edges, 2): indices into `points`."""
    curvature: Floats
    middles: Integers
    """The node number of each edge's middle, or `UNNUMBERED` if the edge lies on a solid."""

    def with_points(self, points: Complexes) -> "Outline":
        """Add free points, which have no number yet."""
        return self._replace(
            points=np.concatenate([self.points, points]),
            nodes=np.concatenate([self.nodes, np.full(len(points), UNNUMBERED)]),
            is_solid=np.concatenate([self.is_solid, np.zeros(len(points), dtype=bool)]),
        )

    def with_hole(self, hole: "Outline") -> "Outline":
        """Leave out what another outline, of straight edges, encloses."""
        reversed_hole = hole._replace(edges=len(self.points) + hole.edges[:, ::-1])
        return Outline._make(map(np.concatenate, zip(self, reversed_hole, strict=True)))


def vertices(points: Complexes, nodes: Integers) -> tuple[Integers, Integers]:
    """Join the points of separate triangles, but not the periodic copies of one node.

    Returns the index of a point for each vertex, and the index of the vertex for each point.
    """
    _, first, own = np.unique(nodes, return_index=True, return_inverse=True)
    # Copies are a period apart, which is more than one swimmer radius.
    offsets = np.rint(as_pairs(points - points[first][own])).astype(np.int64)
    copies = np.column_stack([nodes, offsets])
    _, first, index = np.unique(copies, axis=0, return_index=True, return_inverse=True)
    return first, index.ravel()


def cross(one: Complexes, other: Complexes) -> Floats:
    """Return the cross product, which is positive if `other` points to the left of `one`."""
    return np.asarray(one.real * other.imag - one.imag * other.real)


def edge_keys(edges: Integers, count: int) -> Integers:
    """Return one number for each directed edge between `count` points."""
    return np.asarray(edges[..., 0] * count + edges[..., 1])


def mesh_inside(outline: Outline, triangles: Integers, first_node: int) -> Mesh:
    """Keep the triangles inside an outline, curve them, and number new nodes from `first_node`.

    The triangles must be anticlockwise, and have all of the outline's edges among their sides.
    """
    count = len(outline.points)
    sides = triangles[:, SIDES].reshape(-1, 2)
    keys = edge_keys(sides, count)
    order = np.argsort(keys)

    def side_along(edges: Integers) -> Integers:
        wanted = edge_keys(edges, count)
        found = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
        return np.where(keys[found] == wanted, found, -1)

    twin, border = side_along(sides[:, ::-1]), side_along(outline.edges)
    if (border < 0).any():
        raise MeshError("an edge of the boundary is missing from the triangulation")
    is_border = np.zeros(len(sides), dtype=bool)
    is_border[border] = True
    linked = np.flatnonzero((twin >= 0) & ~is_border & ~is_border[twin])
    links = (np.ones(len(linked)), (linked // 3, twin[linked] // 3))
    graph = scipy.sparse.coo_array(links, shape=(len(triangles), len(triangles)))
    _, pieces = scipy.sparse.csgraph.connected_components(graph, directed=False)
    is_inside = np.isin(pieces, pieces[border // 3])
    if len(border) + is_inside[linked // 3].sum() != 3 * is_inside.sum():
        raise MeshError("the boundary of the fluid is not closed")

    numbers = np.where(outline.nodes == UNNUMBERED, first_node + np.arange(count), outline.nodes)
    own = np.arange(len(sides))
    middles = first_node + count + np.where(is_border, own, np.minimum(own, twin))
    curvature, on_solid = np.zeros(len(sides)), np.zeros(len(sides), dtype=bool)
    curvature[border], on_solid[border] = outline.curvature, outline.middles == UNNUMBERED
    middles[border] = np.where(on_solid[border], middles[border], outline.middles)
    start, end = outline.points[sides.T]
    mesh = Mesh(
        np.hstack([outline.points[triangles], Arcs(start, end, curvature).middles.reshape(-1, 3)]),
        np.hstack([numbers[triangles], middles.reshape(-1, 3)]),
        np.hstack([outline.is_solid[triangles], on_solid.reshape(-1, 3)]),
    ).select(is_inside)
    _check_shapes(mesh)
    return mesh


def _check_shapes(mesh: Mesh) -> None:
    """Refuse a triangle that is flat, or that a curved side folds over at a corner."""
    corners, middles = mesh.points[:, :3], mesh.points[:, 3:]
    after, before = np.roll(corners, -1, axis=1), np.roll(corners, 1, axis=1)
    forward = 4.0 * (middles - corners) - (after - corners)
    backward = 4.0 * (np.roll(middles, 1, axis=1) - corners) - (before - corners)
    is_valid = cross(forward, backward) > 1e-9 * np.abs(forward * backward)
    if not is_valid.all():
        raise MeshError("a triangle is flat or turned inside out")
