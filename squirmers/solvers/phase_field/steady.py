"""The flow that a mean pressure gradient drives through a medium with no swimmer in it."""

from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats
from squirmers.geometry import Geometry
from squirmers.solvers.phase_field.background import background_mesh
from squirmers.solvers.phase_field.cell import Cell
from squirmers.solvers.phase_field.condensation import Dissection
from squirmers.solvers.phase_field.field import Field
from squirmers.solvers.phase_field.forms import FORCES, integrate
from squirmers.solvers.phase_field.mesh import Mesh

_UNITS_ACROSS = 16.0
"""With no swimmer to set the unit of length, the cell's shorter side is this many units."""
# Not a round number, so that rounding does not decide how many edges a side has.
_COARSENESS = 0.53


class Steady(NamedTuple):
    """The flows under a unit force along x and along y, in the cell's unit of length."""

    cell: Cell
    mesh: Mesh
    values: Floats
    """Shape (nodes, 3, 2): ux, uy and the periodic part of p, for each force."""
    permeability: Floats
    """In the user's units."""

    def field(self, forcing: complex) -> Field:
        """Return the flow for ``-grad(p) / mu``, which is in the user's units."""
        drive = forcing * self.cell.unit**2
        values = self.values @ (drive.real, drive.imag)
        return Field(self.mesh, values[self.mesh.nodes], self.cell.period)


def solve_steady(geometry: Geometry, resolution: float) -> Steady:
    """Mesh a periodic medium or a channel, and eliminate all unknowns but one pressure."""
    cell = Cell.of(geometry, float(geometry.cell.size.min()) / _UNITS_ACROSS)
    mesh = background_mesh(cell, _COARSENESS / resolution)
    elements = integrate(mesh)
    dissection = Dissection(elements, mesh.centroids, attached=elements.dofs[0, -1:])
    (block,) = dissection.condense(np.ones(len(mesh.nodes), dtype=bool))
    is_open = cell.period > 0.0
    values = np.zeros((FORCES, 3 * (int(mesh.nodes.max()) + 1)))
    for fluid, force in zip(values, np.diag(1.0 * is_open), strict=True):
        block.recover(fluid, force)
    # What remains of the forces' rows is minus the integral of the velocity.
    flux = -block.matrix[-FORCES:, -FORCES:]
    mean = np.where(np.outer(is_open, is_open), 0.5 * (flux + flux.T) / cell.size.prod(), 0.0)
    return Steady(cell, mesh, values.T.reshape(-1, 3, FORCES), mean * cell.unit**2)
