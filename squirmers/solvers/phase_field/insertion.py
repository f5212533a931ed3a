"""The mesh round several swimmers, which are put into the background one after another.

Each swimmer cuts its window from the mesh that the earlier ones left, and fills it as a lone
swimmer would. An earlier core is a hole in that window. So every step is local and flat, even where
the swimmers form a chain round a periodic cell.
"""

from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Complexes, Floats
from squirmers._util.parallel import checkpoint
from squirmers.geometry.cell import shortest_complex
from squirmers.solvers.phase_field import window
from squirmers.solvers.phase_field.engine import Core, Engine, ranges_of
from squirmers.solvers.phase_field.mesh import Mesh, MeshError
from squirmers.solvers.phase_field.rings import Rings
from squirmers.solvers.phase_field.window import Window

_SENIORITY = 0.9
"""Where two swimmers' rings are about as fine, this keeps those of the earlier one."""


class Disks(NamedTuple):
    """Swimmers in a cell, from the largest to the smallest."""

    centers: Complexes
    radii: Floats
    period: Floats

    def seen_by(self, index: int, mesh: Mesh) -> Mesh:
        """Return a mesh round one swimmer, which becomes the origin and the unit of length."""
        center = complex(self.centers[index])
        points = mesh.gathered(center, self.period).points
        return mesh._replace(points=(points - center) / self.radii[index])

    def distances(self, points: Complexes, others: Booleans | slice) -> Floats:
        """Return the distance from each point to the nearest copy of some swimmers' centres."""
        return np.abs(shortest_complex(points[:, None] - self.centers[others], self.period))


class CrowdMesh(NamedTuple):
    """Three parts that together cover the fluid and the swimmers."""

    is_kept: Booleans
    """Which triangles of the background are left."""
    collars: Mesh
    cores: list[Core]
    """Each in its own swimmer's frame."""


def mesh_crowd(engine: Engine, disks: Disks) -> CrowdMesh:
    """Insert swimmers into the background of the engine that is for the largest."""
    rings, band = engine.rings_for(float(disks.radii[-1])), engine.settings.band
    mesh, cores, first_node = engine.background, [], engine.first_node
    sources = np.arange(len(mesh.nodes))
    for index, (center, radius) in enumerate(zip(disks.centers, disks.radii, strict=True)):
        checkpoint()
        local = disks.seen_by(index, mesh)
        is_replaced = np.abs(local.centroids) < ranges_of(local, rings, band)
        outline = _window(local.select(is_replaced), disks, index, rings).outline(rings, 0j)
        # A core is integrated once for all, so it must keep out of the others' bands.
        others = np.arange(len(disks.radii)) != index
        reaches = disks.radii[others] * max(band.reach, rings.radii[rings.last + 1])
        room = (disks.distances(np.array([center]), others) - reaches).min(initial=np.inf)
        ring = window.core_ring(outline, rings, room / radius)
        core = engine.core(ring).renumbered(first_node - engine.first_node)
        try:
            collar = window.collar(outline, rings, ring, core.rim, int(core.mesh.nodes.max()) + 1)
        except MeshError as error:
            raise engine.failure_at(center, error) from None
        cores.append(core)
        first_node = int(max(collar.nodes.max(), core.mesh.nodes.max())) + 1
        placed = collar._replace(points=center + radius * collar.points)
        mesh = Mesh.join([mesh.select(~is_replaced), placed])
        sources = sources[~is_replaced[: len(sources)]]
    is_kept = np.isin(np.arange(len(engine.background.nodes)), sources)
    return CrowdMesh(is_kept, mesh.select(slice(len(sources), None)), cores)


def _window(triangles: Mesh, disks: Disks, index: int, rings: Rings) -> Window:
    """Return a swimmer's window, in which earlier rings stay wherever they are finer than its own.

    Their points are far apart along the band, so the lengths of their sides would not show that.
    """
    cut, earlier = Window.of(triangles), slice(index)
    points = disks.centers[index] + disks.radii[index] * cut.shared.points
    radii = disks.radii[earlier]
    across = radii * rings.spacing_across(disks.distances(points, earlier) / radii)
    finest = _SENIORITY * across.min(axis=1, initial=np.inf) / disks.radii[index]
    return cut._replace(spacing=np.minimum(cut.spacing, finest))
