"""Constrained Delaunay triangulation of the few hundred points round a swimmer."""

from collections import deque

import numpy as np
import scipy

from squirmers._util.arrays import Booleans, Complexes, Integers
from squirmers.solvers.phase_field.mesh import SIDES, MeshError, cross, edge_keys


def anticlockwise(points: Complexes, triangles: Integers) -> Integers:
    """Return the triangles with their corners in anticlockwise order."""
    a, b, c = points[triangles.T]
    return np.where(cross(b - a, c - a)[:, None] > 0, triangles, triangles[:, ::-1])


def triangulate(points: Complexes, edges: Integers) -> Integers:
    """Return anticlockwise triangles that have the given edges, which must not cross.

    gmsh's own routine for this can leave an edge out, so Qhull's triangles are flipped instead.
    """
    # A frame keeps points in a row, as along a wall, off the hull, where they would make slivers.
    extent = 4.0 * np.abs(points).max()
    framed = np.append(points, extent * np.exp(0.3j) * 1j ** np.arange(4))
    # Delaunay's triangles are the facets of the points' projection on a sphere. Unlike the usual
    # paraboloid, this one resolves both the band and a window a million times as wide.
    flat = framed / np.sqrt(extent)
    sphere = np.column_stack([flat.real, flat.imag, np.ones(len(flat))]) / (
        1 + abs(flat[:, None]) ** 2
    )
    triangles = scipy.spatial.ConvexHull(sphere).simplices.astype(np.int64)
    triangles = anticlockwise(framed, triangles[(triangles < len(points)).any(axis=1)])
    sides = triangles[:, SIDES].reshape(-1, 2)
    missing = edges[~np.isin(edge_keys(edges, len(framed)), edge_keys(sides, len(framed)))]
    if len(missing):
        # Each triangle is listed under its three directed sides, with the corner that faces them.
        corners = triangles[:, [2, 0, 1]].ravel().tolist()
        facing = dict(zip(map(tuple, sides.tolist()), corners, strict=True))
        present = sides[sides[:, 0] < sides[:, 1]]
        for start, end in framed[missing]:
            _recover(framed, facing, present, start, end)
        triangles = np.array([(i, j, k) for (i, j), k in facing.items() if i < j and i < k])
    return triangles[(triangles < len(points)).all(axis=1)]


def _recover(
    points: Complexes,
    facing: dict[tuple[int, ...], int],
    edges: Integers,
    a: Complexes,
    b: Complexes,
) -> None:
    """Flip the edges that cross the one from a to b until none does, by Sloan's method."""
    waiting = deque(np.flatnonzero(_crosses(a, b, *points[edges.T])).tolist())
    for _ in range(10 * len(waiting) ** 2 + 1):
        if not waiting:
            return
        index = waiting.popleft()
        i, j = edges[index].tolist()
        left, right = facing[i, j], facing[j, i]
        if _crosses(*points[[i, j, left, right]]):
            del facing[i, j], facing[j, i]
            for p, q, r in ((i, right, left), (j, left, right)):
                facing[p, q], facing[q, r], facing[r, p] = r, p, q
            edges[index] = left, right
            if not _crosses(a, b, points[left], points[right]):
                continue
        waiting.append(index)
    raise MeshError("an edge of the boundary could not be recovered")


def _crosses(a: Complexes, b: Complexes, c: Complexes, d: Complexes) -> Booleans:
    """Tell whether the segments from a to b and from c to d cross, and not just touch."""
    slack = -1e-18 * (np.abs(b - a) * np.abs(d - c)) ** 2
    apart = cross(b - a, c - a) * cross(b - a, d - a) < slack
    return np.asarray(apart & (cross(d - c, a - c) * cross(d - c, b - c) < slack))
