"""The flow of the phase-field solver, with the mesh on which it was found."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.geometry.cell import as_pairs
from squirmers.solvers.flow import Flow
from squirmers.solvers.phase_field.band import Band
from squirmers.solvers.phase_field.field import Field
from squirmers.solvers.phase_field.mesh import vertices

if TYPE_CHECKING:
    import meshio


@dataclass(frozen=True, eq=False)
class PhaseFieldFlow(Flow):
    """A `Flow` on finite elements, as `PhaseFieldStokesSolver.flow` gives it.

    The method fills the swimmer with fluid, so inside it `velocity` and `pressure` give that
    fluid's flow, which has no physical meaning. The periodic part of the pressure has a mean of
    zero, and an imposed gradient adds nothing at the swimmer's centre.
    """

    _field: Field = field(repr=False)
    _band: Band = field(repr=False)
    _forcing: complex = field(default=0j, repr=False)
    _is_swimmer_solid: ClassVar[bool] = False

    def phase_field(self, points: ArrayLike) -> Floats:
        """Return the phase field at points of shape (..., 2): one in the swimmer, zero outside."""
        return self._band.phase(self._arms(checks.points("points", points)) @ (1, 1j) / self.radius)

    def to_xarray(self, x: ArrayLike | None = None, y: ArrayLike | None = None) -> xr.Dataset:
        """Return the grid of `Flow.to_xarray`, with ``phase_field`` as well."""
        grid = super().to_xarray(x, y)
        phase = self.phase_field(np.stack(np.meshgrid(grid["x"], grid["y"]), axis=-1))
        return grid.assign(phase_field=(("y", "x"), phase, {"long_name": "phase field"}))

    def to_meshio(self) -> meshio.Mesh:
        """Return the quadratic triangles, with ``velocity``, ``pressure`` and ``phase_field``.

        Points and velocities have a third component of zero. Along a periodic axis each triangle
        is placed in the cell by its centroid, so the mesh's edge there is ragged.
        """
        import meshio

        size = self.medium.size
        middle = self.position if size is None else 0.5 * np.array(size)
        # The mesh is held round the swimmer, whose position may be many periods away.
        center = self._arms(middle)
        mesh = self._field.mesh.gathered(complex(*center) / self.radius, self._field.period)
        first, index = vertices(mesh.points.ravel(), mesh.nodes.ravel())
        points = middle - center + self.radius * as_pairs(mesh.points.ravel()[first])
        values, flat = self._field.values.reshape(-1, 3)[first], np.zeros((len(first), 1))
        return meshio.Mesh(
            np.hstack([points, flat]),
            [("triangle6", index.reshape(-1, 6))],
            point_data={
                "velocity": np.hstack([values[:, :2], flat]),
                "pressure": values[:, 2] / self.radius
                + _ramp(self._forcing, points - self.position),
                "phase_field": self.phase_field(points),
            },
        )


def in_users_units(
    field: Field, position: Floats, radius: float, reach: Floats, forcing: complex, points: Floats
) -> Floats:
    """Evaluate a field that is held round a swimmer, within `reach` radii of it along x and y."""
    arms = np.ascontiguousarray((points - position) / radius)
    farthest = np.abs(arms).max(axis=0, initial=0.0)
    for axis in np.flatnonzero(farthest > (1.0 + 1e-9) * reach):
        raise ValueError(
            f"a point lies {farthest[axis]:.4g} radii from the swimmer, but the cell that stands "
            f"for the endless medium is good only to {reach[axis]:.4g}; stay nearer, "
            "or without walls use MultipoleStokesSolver, which has no such limit"
        )
    values = np.divide(field.evaluate(arms.view(complex).ravel()), (1.0, 1.0, radius))
    values[:, 2] += _ramp(forcing, points - position)
    return values


def _ramp(forcing: complex, offsets: Floats) -> Floats:
    """Return the part of the pressure over the viscosity that the mean gradient gives."""
    return np.asarray(-offsets @ (forcing.real, forcing.imag))
