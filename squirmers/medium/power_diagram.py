"""The power diagram of overlapping disks on a torus.

The power of a point x with respect to a disk is |x - c|^2 - r^2, and the disk's cell is the
convex polygon in which no other disk has a lower power. Within its cell a disk covers every
point that any disk covers, so the union of the disks can be studied one cell at a time.
"""

from typing import NamedTuple

import numpy as np
import scipy

from squirmers._arrays import Floats, Integers
from squirmers.medium.neighbors import periodic_images


class PowerDiagram(NamedTuple):
    """The cells of the disks in the middle copy of the torus, as lists of edges.

    Sites are the disks, in order, and then those periodic images that can border their cells.
    An edge appears once for each of the two cells that it bounds.
    """

    sites: Floats
    """(sites, 2) centres."""
    disk: Integers
    """(sites,) the disk of which each site is a copy."""
    shift: Integers
    """(sites, 2) how many periods each site lies from its disk."""
    vertex_count: int
    owner: Integers
    """(edges,) the site whose cell the edge bounds, always one in the middle copy."""
    neighbor: Integers
    """(edges,) the site across the edge."""
    normal: Floats
    """(edges, 2) the unit vector from the owner to the neighbour."""
    height: Floats
    """(edges,) the distance along the normal from the owner to the edge; it can be negative."""
    ends: Integers
    """(edges, 2) the two vertices, anticlockwise round the cell."""
    along: Floats
    """(edges, 2) their ascending coordinates along the edge, from the line of centres."""


def power_diagram(centers: Floats, radii: Floats, size: Floats) -> PowerDiagram:
    """Build the diagram of one or more disks whose centres lie in the periodic cell."""
    disk, shift = periodic_images(centers, size, 2 * _cell_reach(centers, radii, size))
    sites = centers[disk] + shift * size
    triangles, across, vertices = _triangulate(sites, radii[disk], size)

    # Seen from one corner, each of a triangle's two sides there is dual to an edge of that
    # corner's cell. The triangle across the side finds the same edge, so keep one of the two.
    triangle, corner = np.nonzero(triangles < len(centers))
    owner = np.tile(triangles[triangle, corner], 2)
    neighbor = np.concatenate([triangles[triangle, (corner + k) % 3] for k in (1, 2)])
    beyond = np.concatenate([across[triangle, (corner + k) % 3] for k in (2, 1)])
    ends = np.column_stack([np.tile(triangle, 2), beyond])
    once = np.flatnonzero(ends[:, 0] < ends[:, 1])
    # The hull's own order depends on rounding. A fixed one makes samples the same in any units.
    once = once[np.lexsort((neighbor[once], owner[once]))]
    owner, neighbor, ends = owner[once], neighbor[once], ends[once]

    offset = sites[neighbor] - sites[owner]
    distance = np.hypot(*offset.T)
    normal = offset / distance[:, None]
    height = (distance + (radii[owner] ** 2 - radii[disk[neighbor]] ** 2) / distance) / 2
    arms = vertices[ends] - sites[owner, None]
    along = normal[:, :1] * arms[..., 1] - normal[:, 1:] * arms[..., 0]
    backward = along[:, 0] > along[:, 1]
    ends[backward], along[backward] = ends[backward, ::-1], along[backward, ::-1]
    return PowerDiagram(
        sites, disk, shift, len(vertices), owner, neighbor, normal, height, ends, along
    )


def _cell_reach(centers: Floats, radii: Floats, size: Floats) -> float:
    """Bound the distance from a centre to any point of its cell, to keep few periodic images."""
    counts = np.ceil(np.sqrt(len(centers) * size / size[::-1])).astype(int)
    spacing = size / counts
    probes = (np.indices(tuple(counts)).reshape(2, -1).T + 0.5) * spacing
    to_nearest = scipy.spatial.KDTree(centers, boxsize=size).query(probes)[0]
    emptiest = np.max(to_nearest) + np.hypot(*spacing) / 2
    return float(np.hypot(emptiest, radii.max()))


def _triangulate(sites: Floats, radii: Floats, size: Floats) -> tuple[Integers, Integers, Floats]:
    """Return the dual triangles, the triangle opposite each corner, and the diagram's vertices.

    They are the underside of the convex hull of the points (x, y, x^2 + y^2 - r^2). Facets of
    the upper side are returned too, but no site of the middle copy is a corner of one.
    """
    scale = size.max()
    flat = (sites - size / 2) / scale
    lifted = np.column_stack([flat, np.sum(flat**2, axis=1) - (radii / scale) ** 2])
    hull = scipy.spatial.ConvexHull(lifted)
    # A facet's slope gives its vertex even where four or more cells meet, as on a lattice.
    slope, upward = hull.equations[:, :2], hull.equations[:, 2:3]
    vertices = np.divide(slope, -2 * upward, out=np.zeros_like(slope), where=upward < 0)
    triangles, across = hull.simplices.astype(np.int64), hull.neighbors.astype(np.int64)
    return triangles, across, vertices * scale + size / 2
