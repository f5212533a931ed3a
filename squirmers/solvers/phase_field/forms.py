r"""The paper's weak form, element by element. The viscosity and the swimmer's radius are one.

The band is given the velocity :math:`\sum_k s_k w_k`, where the :math:`w_k` are the three rigid
motions and then the slip modes. With quadratic velocities N and linear pressures Q,

.. math::
    A_{ij} &= \int \nabla N_i : \nabla N_j + \eta N_i \cdot N_j, &
    B_{ij} &= -\int Q_i \nabla \cdot N_j, \\
    C_{kj} &= -\int \eta w_k \cdot N_j, &
    M_{kl} &= \int \eta w_k \cdot w_l.

The slip's columns of C and M, moved to the right-hand side, are the paper's f and t. Two more
columns come before all of these. They hold a uniform force along x and y, which stands for a mean
pressure gradient, or else sets the mean flow of a cell that has no solids.
"""

from typing import Any, NamedTuple

import numpy as np
import skfem
from skfem.helpers import dot, grad

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers.solvers.phase_field.band import Band
from squirmers.solvers.phase_field.mesh import SIDES, Mesh

FORCES = 2
NO_SLIP = -1
"""Stands for a velocity on a solid, which is zero and so no unknown."""
_QUADRATURE_ORDER = 5


def _momentum(u: Any, v: Any, w: Any) -> Any:
    """A couples each component of the velocity to itself alone, so one scalar form serves both."""
    return w.viscosity * dot(grad(u), grad(v)) + w.eta * u * v


def _continuity(u: Any, q: Any, _: Any) -> Any:
    """The real part is for N = (u, 0), and the imaginary part for N = (0, u)."""
    return -q * (grad(u)[0] + 1j * grad(u)[1])


def _coupling(v: Any, w: Any) -> Any:
    return -w.force * v


MOMENTUM = skfem.BilinearForm(_momentum)
CONTINUITY = skfem.BilinearForm(_continuity, dtype=complex)
COUPLING = skfem.LinearForm(_coupling, dtype=complex)


class Elements(NamedTuple):
    """Each triangle's share of the block system."""

    dofs: Integers
    """Shape (triangles, 15): ux at six nodes, uy at six, and the pressure at three."""
    momentum: Floats
    """A, with shape (triangles, 6, 6)."""
    continuity: Floats
    """B, with shape (triangles, 3, 12)."""
    coupling: Floats
    """C, with shape (triangles, columns, 12)."""
    body: Floats
    """M, with shape (triangles, columns, columns)."""

    def select(self, chosen: Integers) -> "Elements":
        """Return some of the triangles' shares."""
        return Elements._make(part[chosen] for part in self)


def dofs_of(mesh: Mesh) -> Integers:
    """Number the unknowns of each triangle: 3 n, 3 n + 1 and 3 n + 2 are ux, uy and p at node n."""
    ux, uy = (np.where(mesh.is_solid, NO_SLIP, 3 * mesh.nodes + axis) for axis in (0, 1))
    return np.hstack([ux, uy, 3 * mesh.nodes[:, :3] + 2])


def integrate(
    mesh: Mesh, band: Band | None = None, modes: int = 0, has_fluid: bool = True
) -> Elements:
    """Integrate the forms on a mesh, with a swimmer at its origin if a band is given.

    Without the fluid, only the terms that hold the penalty are left.
    """
    points = mesh.points.T.ravel()
    # Each triangle gets nodes of its own, and `dofs_of` joins them, across periodic edges too.
    apart = skfem.MeshTri2(
        np.array([points.real, points.imag]), np.arange(len(points)).reshape(6, -1)
    )
    velocity, pressure = (
        skfem.CellBasis(apart, element, intorder=_QUADRATURE_ORDER, disable_doflocs=True)
        for element in (skfem.ElementTriP2(), skfem.ElementTriP1())
    )
    x, y = np.asarray(velocity.global_coordinates())
    motions = np.zeros((0, *x.shape), dtype=complex)
    eta = np.zeros_like(x)
    if band is not None:
        eta, motions = band.penalty(x + 1j * y), band.motions(x + 1j * y, modes)

    forces = [*(has_fluid * force for force in _uniform_forces(mesh, velocity)), *(eta * motions)]
    coupling = np.stack([COUPLING.elemental(velocity, force=f).tolocal() for f in forces], axis=1)
    continuity = has_fluid * CONTINUITY.elemental(velocity, pressure).data.reshape(6, 3, -1).T
    body = np.zeros((len(x), len(forces), len(forces)))
    weighted = (np.sqrt(eta * velocity.dx) * motions).view(float).swapaxes(0, 1)
    body[:, FORCES:, FORCES:] = weighted @ weighted.swapaxes(1, 2)
    return Elements(
        dofs=dofs_of(mesh),
        momentum=MOMENTUM.elemental(velocity, eta=eta, viscosity=float(has_fluid)).tolocal(),
        continuity=np.concatenate([continuity.real, continuity.imag], axis=2),
        coupling=np.concatenate([coupling.real, coupling.imag], axis=2),
        body=body,
    )


def _uniform_forces(mesh: Mesh, velocity: skfem.CellBasis) -> tuple[Complexes, Complexes]:
    """Return the gradients of x and y, as the pressure's elements represent those.

    On a curved triangle a linear pressure cannot balance a force that is exactly uniform. What was
    left over would stir the pores of a dense medium, where the true flow is very slow.
    """
    bulges = (mesh.points[:, 3:] - mesh.points[:, SIDES].mean(axis=2)) * mesh.is_solid[:, 3:]
    slopes = np.array([shape.grad[0] + 1j * shape.grad[1] for (shape,) in velocity.basis[3:]])
    along_x, along_y = (
        np.einsum("tk,ktq->tq", part, slopes) for part in (bulges.real, bulges.imag)
    )
    return 1.0 - along_x, 1j - along_y
