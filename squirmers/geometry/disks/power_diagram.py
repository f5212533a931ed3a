"""The power diagram of overlapping disks, in a rectangle that is periodic or has walls.

The power of a point x with respect to a disk is |x - c|^2 - r^2, and the disk's cell is the
convex polygon in which no other disk has a lower power. Within its cell a disk covers every
point that any disk covers, so the union of the disks can be studied one cell at a time.

At a wall the cells end on a line. Each disk near it gets a ghost whose power equals the disk's on
the line, is higher before it and lower beyond it. Ghosts thus own all that lies beyond the line
and nothing else, whichever side of it the disks' centres are on.
"""

from typing import NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Booleans, Floats, Integers
from squirmers.geometry.cell import periodic_images


class Domain(NamedTuple):
    """The rectangle [0, Lx] x [0, Ly], less a strip along each wall."""

    size: Floats
    period: Floats
    """Zero along an axis that ends at walls."""
    clearance: float
    """The width of the strips."""

    @property
    def inset(self) -> Floats:
        """The width of the strips that cut each axis short."""
        return np.where(self.period > 0, 0.0, self.clearance)

    def overshoot(self, points: Floats) -> Floats:
        """Return how far (n, 2) points are beyond the left, bottom, right and top limits.

        Along a periodic axis there is no limit, and the result is minus infinity.
        """
        low = np.where(self.period > 0, -np.inf, self.clearance)
        return np.hstack([low - points, points - (self.size - low)])


_OUTWARD = np.array([(-1.0, 0.0), (0.0, -1.0), (1.0, 0.0), (0.0, 1.0)])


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
    """(edges,) the site across the edge, or the owner itself if there is none."""
    at_wall: Booleans
    """(edges,) whether the edge is where the domain ends."""
    normal: Floats
    """(edges, 2) the unit vector across the edge, out of the owner's cell."""
    height: Floats
    """(edges,) the distance along the normal from the owner to the edge; it can be negative."""
    ends: Integers
    """(edges, 2) the two vertices, anticlockwise round the cell."""
    along: Floats
    """(edges, 2) their ascending coordinates along the edge, from the line of centres."""


def power_diagram(centers: Floats, radii: Floats, domain: Domain) -> PowerDiagram:
    """Build the diagram of one or more disks whose centres lie in the rectangle."""
    reach = _cell_reach(centers, radii, domain)
    disk, shift = periodic_images(centers, domain.size, 2 * reach)
    exists = ~shift[:, domain.period == 0].any(axis=1)
    disk, shift = disk[exists], shift[exists]
    ghosts, ghost_radii = _ghosts(centers, radii, domain, reach)
    sites = np.vstack([centers[disk] + shift * domain.size, ghosts])
    site_radii = np.concatenate([radii[disk], ghost_radii])
    triangles, across, vertices, is_lower = _triangulate(sites, site_radii, domain.size)

    # Seen from one corner, each of a triangle's two sides there is dual to an edge of that
    # corner's cell. The triangle across the side finds the same edge, so keep one of the two.
    triangle, corner = np.nonzero((triangles < len(centers)) & is_lower[:, None])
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
    height = (distance + (radii[owner] ** 2 - site_radii[neighbor] ** 2) / distance) / 2
    arms = vertices[ends] - sites[owner, None]
    along = normal[:, :1] * arms[..., 1] - normal[:, 1:] * arms[..., 0]
    backward = along[:, 0] > along[:, 1]
    ends[backward], along[backward] = ends[backward, ::-1], along[backward, ::-1]
    at_wall = neighbor >= len(disk)
    return PowerDiagram(
        sites=sites[: len(disk)],
        disk=disk,
        shift=shift,
        vertex_count=len(vertices),
        owner=owner,
        neighbor=np.where(at_wall, owner, neighbor),
        at_wall=at_wall,
        normal=normal,
        height=height,
        ends=ends,
        along=along,
    )


def _ghosts(centers: Floats, radii: Floats, domain: Domain, reach: float) -> tuple[Floats, Floats]:
    """Return the centres and radii of the ghosts of all disks whose cells can reach a wall."""
    overshoot = domain.overshoot(centers)
    disk, side = np.nonzero(overshoot >= -reach)
    beyond, radius = overshoot[disk, side], radii[disk]
    # A mirror image would fall on the wrong side, or on the disk, if the centre is not inside.
    ghost_beyond = np.abs(beyond) + radius
    ghosts = centers[disk] + (ghost_beyond - beyond)[:, None] * _OUTWARD[side]
    return ghosts, np.sqrt(radius**2 + ghost_beyond**2 - beyond**2)


def _cell_reach(centers: Floats, radii: Floats, domain: Domain) -> float:
    """Bound the distance from a centre to any point of its cell, to keep few images and ghosts."""
    size = domain.size
    counts = np.ceil(np.sqrt(len(centers) * size / size[::-1])).astype(int)
    spacing = size / counts
    probes = (np.indices(tuple(counts)).reshape(2, -1).T + 0.5) * spacing
    to_nearest = scipy.spatial.KDTree(centers, boxsize=domain.period).query(probes)[0]
    emptiest = np.max(to_nearest) + np.hypot(*spacing) / 2
    return float(np.hypot(emptiest, radii.max()))


def _triangulate(
    sites: Floats, radii: Floats, size: Floats
) -> tuple[Integers, Integers, Floats, Booleans]:
    """Return the dual triangles, the triangle opposite each corner, and the diagram's vertices.

    They are the underside of the convex hull of the points (x, y, x^2 + y^2 - r^2). Facets of
    the upper side are returned too, and the last array is false for them.
    """
    scale = size.max()
    flat = (sites - size / 2) / scale
    lifted = np.column_stack([flat, np.sum(flat**2, axis=1) - (radii / scale) ** 2])
    hull = scipy.spatial.ConvexHull(lifted)
    # A facet's slope gives its vertex even where four or more cells meet, as on a lattice.
    slope, upward = hull.equations[:, :2], hull.equations[:, 2:3]
    vertices = np.divide(slope, -2 * upward, out=np.zeros_like(slope), where=upward < 0)
    triangles, across = hull.simplices.astype(np.int64), hull.neighbors.astype(np.int64)
    return triangles, across, vertices * scale + size / 2, upward[:, 0] < 0
