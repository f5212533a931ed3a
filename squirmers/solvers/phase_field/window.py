"""The hole that is cut in the background mesh near a swimmer, and the mesh that fills it."""

from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Complexes, Floats
from squirmers.geometry.arcs import Arcs
from squirmers.solvers.phase_field.mesh import (
    SIDES,
    UNNUMBERED,
    Mesh,
    Outline,
    cross,
    edge_keys,
    mesh_inside,
    vertices,
)
from squirmers.solvers.phase_field.rings import Rings
from squirmers.solvers.phase_field.triangulation import triangulate

_CLEARANCE = 0.5
"""How close a ring's point may come to anything else, as a part of the distance between rings."""


class Window(NamedTuple):
    """What is left of some triangles of the background mesh, once their sides are forgotten."""

    shared: Outline
    """All corners, and the edges along which the rest of the background is attached."""
    solids: Arcs
    spacing: Floats
    """The mean length of the sides at each corner, or zero if the corner must stay."""

    @classmethod
    def of(cls, mesh: Mesh) -> "Window":
        """Forget the sides of triangles that lie together in the plane."""
        corners, nodes = mesh.points[:, :3].ravel(), mesh.nodes[:, :3].ravel()
        first, index = vertices(corners, nodes)
        points, sides = corners[first], index.reshape(-1, 3)[:, SIDES].reshape(-1, 2)

        is_outer = ~np.isin(edge_keys(sides, len(points)), edge_keys(sides[:, ::-1], len(points)))
        on_solid = mesh.is_solid[:, 3:].ravel()
        is_shared = is_outer & ~on_solid
        start, end = points[sides.T]
        lengths = np.abs(end - start)
        sagitta = cross(end - start, mesh.points[:, 3:].ravel() - start) / lengths
        curvature = np.maximum(2.0 * sagitta / (sagitta**2 + 0.25 * lengths**2), 0.0)
        spacing = np.bincount(sides[:, 0], lengths) / np.bincount(sides[:, 0])
        spacing[sides[is_outer]] = 0.0
        shared = Outline(
            points=points,
            nodes=nodes[first],
            is_solid=mesh.is_solid[:, :3].ravel()[first],
            edges=sides[is_shared],
            curvature=np.zeros(is_shared.sum()),
            middles=mesh.nodes[:, 3:].ravel()[is_shared],
        )
        return cls(shared, Arcs(start, end, curvature).select(on_solid), spacing)

    def outline(self, rings: Rings, at: complex) -> Outline:
        """Return the edges and corners to keep for a swimmer, with its centre as the origin.

        Solids are cut to match its rings. Other corners stay where they are finer than those.
        """

        def longest(arcs: Arcs) -> Floats:
            distance = np.abs(arcs.middles - at) - 0.25 * arcs.lengths
            # An arc must bulge far less than the thin triangle on it is high.
            flat = np.sqrt(0.5 * rings.spacing_across(distance) / np.maximum(arcs.curvature, 1e-9))
            return np.minimum(1.2 * rings.spacing_along(distance), flat)

        shared, solids = self.shared, self.solids.halved(longest)
        distance = np.abs(shared.points - at)
        is_kept = self.spacing < rings.spacing_across(distance)
        is_kept &= distance > 0.5 * (1.0 + rings.radii[rings.first])
        # Halving copies its points exactly, so equal numbers are one point.
        ends = np.column_stack([solids.start, solids.end])
        points = np.unique(np.append(shared.points[is_kept], ends))
        place = np.searchsorted(points, shared.points)
        nodes, is_solid = np.full(len(points), UNNUMBERED), np.ones(len(points), dtype=bool)
        nodes[place[is_kept]] = shared.nodes[is_kept]
        is_solid[place[is_kept]] = shared.is_solid[is_kept]
        return Outline(
            points=points - at,
            nodes=nodes,
            is_solid=is_solid,
            edges=np.concatenate([place[shared.edges], np.searchsorted(points, ends)]),
            curvature=np.concatenate([shared.curvature, solids.curvature]),
            middles=np.concatenate([shared.middles, np.full(len(ends), UNNUMBERED)]),
        )


def core_ring(outline: Outline, rings: Rings, limit: float = np.inf) -> int:
    """Return the largest ring of the band that has room round it within a window's outline."""
    start, end = outline.points[outline.edges.T]
    room = min(_distances(np.zeros(1, complex), start, end).min(), np.abs(outline.points).min())
    radii = rings.radii[: rings.last + 1]
    fitting = np.count_nonzero(radii + 0.8 * rings.spacing_across(radii) <= min(room, limit))
    return max(int(fitting) - 1, rings.first)


def collar(outline: Outline, rings: Rings, ring: int, rim: Outline, first_node: int) -> Mesh:
    """Mesh what lies between a window's outline and the `rim` of the core inside one ring."""
    extent = np.abs(outline.points).max()
    points = rings.points(ring + 1, int(np.searchsorted(rings.radii, extent)))
    is_kept = _is_clear(points, rings.spacing_across(np.abs(points)), outline)
    outline = outline.with_hole(rim).with_points(points[is_kept])
    return mesh_inside(outline, triangulate(outline.points, outline.edges), first_node)


def _is_clear(points: Complexes, spacing: Floats, outline: Outline) -> Booleans:
    """Tell which points lie inside an outline, and well away from its edges and its points."""
    start, end = outline.points[outline.edges.T]
    distances = _distances(points, start, end)
    # A ray along +x from a point inside crosses the outline an odd number of times.
    is_rising = end.imag > start.imag
    spans = (start.imag > points.imag[:, None]) != (end.imag > points.imag[:, None])
    is_ahead = (cross(end - start, points[:, None] - start) > 0.0) == is_rising
    is_inside = np.count_nonzero(spans & is_ahead, axis=1) % 2 == 1
    arcs = Arcs(start, end, outline.curvature)
    margins = np.where(outline.middles == UNNUMBERED, 6.0 * _sagittas(arcs), 0.25 * arcs.lengths)
    to_points = np.abs(points[:, None] - outline.points).min(axis=1)
    is_apart = np.minimum(distances.min(axis=1), to_points) > _CLEARANCE * spacing
    return np.asarray(is_inside & is_apart & (distances > margins).all(axis=1))


def _sagittas(arcs: Arcs) -> Floats:
    return np.abs(arcs.middles - 0.5 * (arcs.start + arcs.end))


def _distances(points: Complexes, start: Complexes, end: Complexes) -> Floats:
    """Return the distance from each point to each segment, with shape (points, segments)."""
    relative = (points[:, None] - start) * (1.0 / (end - start))
    beyond = relative.real - np.clip(relative.real, 0.0, 1.0)
    return np.asarray(np.sqrt(beyond**2 + relative.imag**2) * np.abs(end - start))
