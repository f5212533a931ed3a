"""The block system of several swimmers, in which the penalties of their bands add up.

The fluid is one part of the system, and each swimmer's band and core are another, in that
swimmer's own unit of length. With S the map from the common unknowns to those of a part whose
matrix is A, the whole matrix is the sum of S^T A S. The common unknowns are the fluid's, the
uniform force if nothing else holds the fluid, each swimmer's rigid motion, and last a constant one,
which carries the slip and the imposed flow.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers.solvers.phase_field.assembly import Block, assemble
from squirmers.solvers.phase_field.background import check_size
from squirmers.solvers.phase_field.band import RIGID_MOTIONS
from squirmers.solvers.phase_field.engine import Core, Engine
from squirmers.solvers.phase_field.forms import FORCES, NO_SLIP, Elements, dofs_of, integrate
from squirmers.solvers.phase_field.insertion import Disks, mesh_crowd
from squirmers.solvers.phase_field.mesh import Mesh
from squirmers.solvers.phase_field.system import checked_solution, rank_among


class Part(NamedTuple):
    """One term of the whole matrix."""

    dofs: Integers
    matrix: scipy.sparse.csc_array
    """Its rows are `dofs` and then the columns of C."""

    @classmethod
    def of(cls, elements: Elements, blocks: Sequence[Block] = (), gauge: int | None = None) -> Part:
        """Assemble triangles and blocks, and set the pressure at the node `gauge` to zero."""
        pinned = np.array([] if gauge is None else [3 * gauge + 2], dtype=np.int64)
        dofs = np.unique(np.concatenate([elements.dofs.ravel(), pinned, *(b.dofs for b in blocks)]))
        dofs = dofs[dofs != NO_SLIP]
        return cls(dofs, assemble(elements, dofs, blocks).sparse(np.searchsorted(dofs, pinned)))

    def spread(self, dofs: Integers, unit: float, border: Floats) -> scipy.sparse.csr_array:
        """Return S, given the part's unit of length and S's block for the columns of C."""
        scales = np.where(self.dofs % 3 == 2, unit, 1.0)
        places = np.arange(len(self.dofs)), np.searchsorted(dofs, self.dofs)
        fluid = scipy.sparse.coo_array((scales, places), shape=(len(self.dofs), len(dofs)))
        return scipy.sparse.csr_array(
            scipy.sparse.block_diag([fluid, scipy.sparse.coo_array(border)])
        )


def solve_crowd(
    engine: Engine, centers: Complexes, radii: Floats, slips: Floats, drive: complex, loads: Floats
) -> Floats:
    """Return (ux, uy, radius * omega) of each swimmer, with shape (n, 3).

    Lengths are in the engine's unit, which is the largest radius. Each row of `slips` is a
    swimmer's `turned_slip`, and each of `loads` its (Fx, Fy, torque / radius) over the viscosity.
    The `drive` is ``-grad(p) / mu``.
    """
    order = np.argsort(-radii, kind="stable")
    disks, count = Disks(centers[order], radii[order], engine.cell.period), len(radii)
    is_kept, collars, cores = mesh_crowd(engine, disks)
    check_size(is_kept.sum() + len(collars.nodes))
    if engine.dissection is None:
        mesh, blocks = Mesh.join([collars, engine.background.select(is_kept)]), []
    else:
        mesh, blocks = collars, engine.dissection.pieces(is_kept)
    inner = [dofs_of(core.mesh).ravel() for core in cores if engine.dissection is None]
    dofs = np.unique(np.concatenate([dofs_of(mesh).ravel(), *inner, *(b.dofs for b in blocks)]))
    dofs = dofs[dofs != NO_SLIP]

    free = 0 if engine.cell.has_solids else FORCES
    common = np.eye(free + RIGID_MOTIONS * count + 1)
    force = common[:FORCES] if free else np.outer((drive.real, drive.imag), common[-1])
    motions = common[free:-1].reshape(count, RIGID_MOTIONS, -1)

    linear_solver = engine.settings.linear_solver
    communicator = getattr(linear_solver, "communicator", None)
    rank, ranks = rank_among(communicator, mesh)
    share = integrate(mesh.select(np.array_split(np.arange(len(mesh.nodes)), ranks)[rank]))
    parts = [Part.of(share) if rank else Part.of(share, blocks, int(cores[0].rim.nodes[0]))]
    spreads = [parts[0].spread(dofs, 1.0, force)]
    for index in range(rank, count, ranks):
        radius, slip = disks.radii[index], np.outer(slips[order[index]], common[-1])
        for part in _swimmer(engine, disks.seen_by(index, collars), cores[index]):
            parts.append(part)
            spreads.append(
                part.spread(dofs, radius, np.vstack([radius**2 * force, motions[index], slip]))
            )
    spread = scipy.sparse.vstack(spreads)
    whole = scipy.sparse.csc_array(
        spread.T @ scipy.sparse.block_diag([part.matrix for part in parts]) @ spread
    )
    load = -whole[:-1, -1:].toarray()
    if communicator is not None:
        load = communicator.allreduce(load)
    load[len(dofs) + free :, 0] += loads[order].ravel()
    solution = checked_solution(linear_solver, whole[:-1, :-1], load)
    return solution[len(dofs) + free :].reshape(count, RIGID_MOTIONS)[np.argsort(order)]


def _swimmer(engine: Engine, collars: Mesh, core: Core) -> list[Part]:
    """Return the penalty on the collars, and the core, of a swimmer at the origin."""
    band, modes = engine.settings.band, engine.settings.modes
    distances = np.abs(collars.centroids) - collars.extents
    # The core may hold the whole band, but scikit-fem needs at least one triangle.
    near = collars.select(distances <= max(band.reach, distances.min()))
    penalty = integrate(near, band, modes, has_fluid=False)
    if engine.dissection is None:
        return [Part.of(penalty), Part.of(integrate(core.mesh, band, modes))]
    return [Part.of(penalty, [core.block])]
