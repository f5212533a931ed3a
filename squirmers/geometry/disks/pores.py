"""The connected pieces of what overlapping disks leave free in a domain, found with no grid.

From a free point, walking straight away from the disk that owns it leads to an edge of the power
diagram, and walking on along the edge leads to a vertex, all without meeting a disk. The pores
are therefore the connected parts of the graph of free vertices and unblocked edges.
"""

from collections import defaultdict

import numpy as np
import scipy

from squirmers._util.arrays import Booleans, Floats, Integers
from squirmers.geometry.cell import wrap
from squirmers.geometry.disks.power_diagram import Domain, PowerDiagram, power_diagram

# A throat or a pore narrower than this, relative to the disks round it, is closed.
CLOSED = 1e-10
_BATCH = 2048


class DiskPores:
    """The pores among disks that may overlap, whose centres lie in the domain's rectangle.

    Samples are moved by `corner`, which is where that rectangle begins.

    Attributes
    ----------
    areas : ndarray, shape (pores,)
    percolates : ndarray of bool, shape (pores,)
        Whether the pore holds a loop that winds round a periodic axis.
    """

    def __init__(self, centers: Floats, radii: Floats, domain: Domain, corner: Floats) -> None:
        self._diagram = diagram = power_diagram(centers, radii, domain)
        self._radii, self._domain, self._corner = radii, domain, corner
        radius, height = radii[diagram.owner, None], diagram.height[:, None]
        free = np.ones(diagram.vertex_count, dtype=bool)
        free[diagram.ends[np.hypot(height, diagram.along) <= radius * (1 + CLOSED)]] = False
        pore_of_vertex, winds = _connect(diagram, radii, free)

        # The disk cuts each edge into a stretch before it and a stretch after it, either of
        # which may be empty. Each belongs to the pore of the vertex at its own end.
        half_chord = np.sqrt(np.maximum(radius**2 - height**2, 0.0))
        before = np.minimum(diagram.along, -half_chord)
        after = np.maximum(diagram.along, half_chord)
        spans = np.stack([before, after], axis=1)
        self._edge, end = np.nonzero(free[diagram.ends] & (spans[..., 0] < spans[..., 1]))
        self._span = spans[self._edge, end]
        found, self._pore = np.unique(
            pore_of_vertex[diagram.ends[self._edge, end]], return_inverse=True
        )
        self.percolates: Booleans = winds[found]
        self.areas = np.bincount(self._pore, self._stretch_areas()).astype(np.float64)

    def sample(self, chosen: Booleans, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` points uniformly from the chosen pores.

        Points are proposed in a trapezium between each stretch and its disk, not in the whole
        cell, so a minute pore is sampled as quickly as a large one.
        """
        diagram = self._diagram
        usable = chosen[self._pore] & (diagram.height[self._edge] > 0)
        edge, span = self._edge[usable], self._span[usable]
        owner, height, normal = diagram.owner[edge], diagram.height[edge], diagram.normal[edge]
        radius = self._radii[owner]
        # The share of the triangle (centre, stretch) that is cut off to leave the trapezium.
        tip = radius**2 / (height**2 + np.max(span**2, axis=1))
        tip = np.maximum(tip, self._share_beyond_walls(edge, span) ** 2)
        cumulative = np.cumsum(height * (span[:, 1] - span[:, 0]) * (1 - tip))
        # With this third coordinate, the nearest site is the one of least power.
        depth = np.sqrt(self._radii.max() ** 2 - self._radii[diagram.disk] ** 2)
        owners = scipy.spatial.KDTree(np.column_stack([diagram.sites, depth]))

        batches, drawn = [np.empty((0, 2))], 0
        while drawn < count:
            which, outward, sideways = rng.random((3, _BATCH))
            k = np.searchsorted(cumulative, which * cumulative[-1])
            along = span[k, 0] + sideways * (span[k, 1] - span[k, 0])
            on_edge = height[k, None] * normal[k] + along[:, None] * normal[k, ::-1] * (-1, 1)
            arm = np.sqrt(tip[k] + outward * (1 - tip[k]))[:, None] * on_edge
            points = diagram.sites[owner[k]] + arm
            # A small disk's centre can lie outside its own cell, and then so can a proposal.
            in_cell = owners.query(np.column_stack([points, np.zeros(_BATCH)]))[1] == owner[k]
            in_cell &= (self._domain.overshoot(points) < 0).all(axis=1)
            batches.append(points[in_cell & (np.hypot(*arm.T) > radius[k])])
            drawn += len(batches[-1])
        return self._corner + wrap(np.concatenate(batches)[:count], self._domain.period)

    def _share_beyond_walls(self, edge: Integers, span: Floats) -> Floats:
        """Return how much of every ray from an owner's centre to its stretch is out of the domain.

        Without this, few proposals would land in a channel that the swimmer barely fits.
        """
        diagram = self._diagram
        centers, normal = diagram.sites[diagram.owner[edge]], diagram.normal[edge]
        feet, tangent = centers + diagram.height[edge, None] * normal, normal[:, ::-1] * (-1, 1)
        outside = np.maximum(self._domain.overshoot(centers), 0.0)
        ends = [self._domain.overshoot(feet + along[:, None] * tangent) for along in span.T]
        inside = np.maximum(-np.minimum(*ends), 0.0)
        shares = np.divide(outside, outside + inside, out=np.zeros_like(outside), where=inside > 0)
        share: Floats = shares.max(axis=1)
        return share

    def _stretch_areas(self) -> Floats:
        """Integrate (rho^2 - r^2) d(theta) / 2 along each stretch, about the owner's centre.

        Round a piece of pore this gives its area, and the arcs of the disk add nothing.
        """
        height = self._diagram.height[self._edge]
        radius = self._radii[self._diagram.owner[self._edge]]
        start, stop = self._span.T
        twice_triangle = height * (stop - start)
        angle = np.arctan2(twice_triangle, height**2 + start * stop)
        areas: Floats = (twice_triangle - radius**2 * angle) / 2
        return areas


def _connect(diagram: PowerDiagram, radii: Floats, free: Booleans) -> tuple[Integers, Booleans]:
    """Return the pore of each vertex, and whether each pore winds round the torus."""
    owner, neighbor, ends = diagram.owner, diagram.neighbor, diagram.ends
    distance = np.hypot(*(diagram.sites[neighbor] - diagram.sites[owner]).T)
    touching = distance <= (radii[owner] + radii[diagram.disk[neighbor]]) * (1 + CLOSED)
    meets_edge = np.abs(diagram.height) <= radii[owner] * (1 + CLOSED)
    touching = np.where(diagram.at_wall, meets_edge, touching)
    through_throat = (diagram.along[:, 0] < 0) & (diagram.along[:, 1] > 0)
    passable = free[ends].all(axis=1) & ~(touching & through_throat)
    count, piece = _components(diagram.vertex_count, ends[passable])

    seams, shifts = _seams(diagram)
    is_open = free[seams].all(axis=1)
    links, shifts = piece[seams[is_open]], shifts[is_open]
    count, pore = _components(count, links)
    winds = np.zeros(count, dtype=bool)
    winds[pore[_winding_pieces(links, shifts)]] = True
    return pore[piece], winds


def _components(count: int, links: Integers) -> tuple[int, Integers]:
    graph = scipy.sparse.coo_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    found, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    return found, labels.astype(np.int64)


def _seams(diagram: PowerDiagram) -> tuple[Integers, Integers]:
    """Pair the vertices that are one point of the torus, and count the periods between them.

    Edges are matched by the disks that they separate, so no tolerance is needed. Where four
    cells meet, an edge of no length may have no twin; the edges beside it make the link.
    """
    crossing = np.flatnonzero(diagram.shift[diagram.neighbor].any(axis=1))
    owner, neighbor = diagram.owner[crossing], diagram.neighbor[crossing]
    disk, shift = diagram.disk[neighbor], diagram.shift[neighbor]
    shape = (len(diagram.sites), len(diagram.sites), 3, 3)
    name = np.ravel_multi_index((owner, disk, *(1 + shift).T), shape)
    twin_name = np.ravel_multi_index((disk, owner, *(1 - shift).T), shape)
    _, edge, twin = np.intersect1d(name, twin_name, return_indices=True)
    # Twins run in opposite directions, and both are listed, so one end of each is enough.
    ends = diagram.ends[crossing]
    return np.column_stack([ends[edge, 0], ends[twin, 1]]), shift[edge]


def _winding_pieces(links: Integers, shifts: Integers) -> list[int]:
    """Lay linked pieces out in the plane, and return those that turn up in two places."""
    linked: defaultdict[int, list[tuple[int, complex]]] = defaultdict(list)
    for (one, other), shift in zip(links.tolist(), (shifts @ [1, 1j]).tolist(), strict=True):
        linked[one].append((other, shift))
        linked[other].append((one, -shift))
    place: dict[int, complex] = {}
    winding = []
    for first in linked:
        if first in place:
            continue
        place[first], waiting = 0j, [first]
        while waiting:
            one = waiting.pop()
            for other, shift in linked[one]:
                if other not in place:
                    place[other] = place[one] + shift
                    waiting.append(other)
                elif place[other] != place[one] + shift:
                    winding.append(other)
    return winding
