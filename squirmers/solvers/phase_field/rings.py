"""The rings of mesh points that travel with a swimmer. Lengths are in swimmer radii.

The flow changes over a width xi across the band, but over about sqrt(xi) along it, even in a
narrow gap. So the rings there are close together and their points are not. Farther out and farther
in, both spacings grow alike.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers.solvers.phase_field.band import Band
from squirmers.solvers.phase_field.mesh import Mesh, Outline, mesh_inside
from squirmers.solvers.phase_field.triangulation import triangulate

# In the band, points are _ALONG sqrt(xi) apart and rings one xi, or _INSIDE xi within the rim.
_ALONG, _INSIDE = 0.8, 0.6
_GROWTH = 0.5
"""Away from the band, the distance between rings grows by this part of the distance gone."""
_FEWEST_POINTS = 36
_POINTS_PER_WAVE = 8


class Rings(NamedTuple):
    """Concentric rings of evenly spaced points, from the centre outwards."""

    radii: Floats
    counts: Integers
    first: int
    """The last ring that no solid can come near."""
    last: int
    """The last ring whose points line up with those of the band."""

    @classmethod
    def around(
        cls, band: Band, modes: int, resolution: float, grading: float, extent: float
    ) -> "Rings":
        """Lay rings out to the radius `extent`, where their spacing grows by `grading`."""
        wanted = resolution * max(
            _FEWEST_POINTS, math.tau / (_ALONG * math.sqrt(band.width)), _POINTS_PER_WAVE * modes
        )
        count = 4 * math.ceil(wanted / 4)
        along = math.tau / count
        across = min(band.width / resolution, 0.4 * along)
        # The band is as stiff on its inner side as on its outer, and the core costs nothing.
        inner_edge = 2.0 * band.middle - band.surface - band.width
        outer_edge = max(1.0 + 2.0 * band.width, band.surface)

        inner, radius = [], 1.0 - across
        while radius > 0.0:
            step = min(_INSIDE * across + _GROWTH * max(inner_edge - radius, 0.0), along)
            points = count if step < along * radius else 4 * math.ceil(math.tau * radius / step / 4)
            inner.append((radius, min(count, max(points, 8))))
            radius -= step if radius > 1.6 * step else radius

        outer, radius = [], 1.0
        while (step := across + _GROWTH * max(radius + across - outer_edge, 0.0)) < along * radius:
            outer.append((radius, count))
            radius += step
        outer.append((radius, count))
        last, step = len(inner) + len(outer) - 1, along * radius
        while radius < extent:
            radius, step = radius + step, step * (1.0 + grading)
            points = 4 * round(math.tau * radius / step / 4)
            outer.append((radius, max(min(points, outer[-1][1]), 12)))
        radii, counts = zip(*inner[::-1], *outer, strict=True)
        return cls(np.array(radii), np.array(counts), len(inner) - 1, last)

    def spacing_across(self, distance: Floats) -> Floats:
        """Return the distance between rings, at a distance from the centre."""
        return np.interp(distance, self.radii, np.gradient(self.radii))

    def spacing_along(self, distance: Floats) -> Floats:
        """Return the distance between the points of a ring, at a distance from the centre."""
        along = np.maximum.accumulate(math.tau * self.radii / self.counts)
        return np.interp(distance, self.radii[self.first :], along[self.first :])

    def points(self, start: int, stop: int) -> Complexes:
        """Return the points of a range of rings, each anticlockwise."""
        counts = self.counts[start:stop]
        ring = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(ring)) - (np.cumsum(counts) - counts)[ring]
        # Without a faint zigzag, rounding would choose the diagonals between rings.
        radii = self.radii[start:stop][ring] * (1.0 + 1e-5 * (-1.0) ** place)
        return np.asarray(radii * np.exp(1j * math.tau * place / counts[ring]))

    def rim(self, ring: int, first_node: int) -> Outline:
        """Return the outline of the disk inside a ring. Its nodes are numbered first."""
        points = self.points(ring, ring + 1)
        own = np.arange(len(points))
        return Outline(
            points=points,
            nodes=first_node + own,
            is_solid=np.zeros(len(points), dtype=bool),
            edges=np.column_stack([own, np.roll(own, -1)]),
            curvature=np.zeros(len(points)),
            middles=first_node + len(points) + own,
        )

    def core(self, ring: int, first_node: int) -> Mesh:
        """Mesh the disk inside a ring, which is the same wherever the swimmer is."""
        rim = self.rim(ring, first_node)
        outline = rim.with_points(np.append(self.points(0, ring), 0.0))
        triangles = triangulate(outline.points, outline.edges)
        return mesh_inside(outline, triangles, int(rim.middles[-1]) + 1)
