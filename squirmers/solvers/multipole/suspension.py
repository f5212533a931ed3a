"""The velocities of many swimmers at one instant. Lengths are in the smallest swimmer's radius.

See equation (suspension) in docs/multipole.md. The coarse medium is eliminated through its factors,
and conjugate gradients solve for the swimmers' modes and the fine functions near them.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse.csgraph

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers._util.parallel import checkpoint
from squirmers.medium import PorousMedium
from squirmers.solvers.multipole.bodies import Bodies, assemble, orders_of
from squirmers.solvers.multipole.cholesky import whitening_matrix
from squirmers.solvers.multipole.conjugate_gradients import Preconditioner, solve
from squirmers.solvers.multipole.factors import factor_all
from squirmers.solvers.multipole.hierarchical import HierarchicalBasis, Selection
from squirmers.solvers.multipole.layout import checked_obstacles, scaled
from squirmers.solvers.multipole.modes import FORCE, RIGID, TORQUE, slip_modes
from squirmers.solvers.multipole.obstacles import offsets, orders_at
from squirmers.solvers.multipole.orders import MAX_SWIMMER_ORDER
from squirmers.solvers.multipole.steady import accuracy_in, net_forces

MAX_UNKNOWNS = 16_000
"""For the swimmers and the fine functions together."""
_CLOSE = 0.5
"""Swimmers whose gap is below this part of the larger radius share a preconditioner."""


class Suspension:
    """A factored medium, for swimmers with radii from `unit` to `ratio` times that.

    `permeability` is the medium's largest if there is an imposed flow, and otherwise zero.
    """

    def __init__(
        self, medium: PorousMedium, unit: float, ratio: float, tolerance: float, permeability: float
    ) -> None:
        layout, accuracy = scaled(medium, unit), accuracy_in(medium, tolerance, permeability)
        if not permeability:  # Swimmers everywhere stir the fluid at every obstacle.
            far, enrichment = 0.1 * accuracy.far, 0.1 * accuracy.far_enrichment
            accuracy = accuracy._replace(far=far, far_enrichment=enrichment)
        self.origin, self._accuracy = layout.origin, accuracy
        self._obstacles = obstacles = checked_obstacles(layout, accuracy, tolerance, ratio)
        self._factors = factors = factor_all(obstacles, progress=True)
        orders = orders_at(obstacles, 0.0, accuracy.near / ratio**2)
        self._hierarchy = HierarchicalBasis(factors, orders)
        # With no obstacles there is nothing to hold the fluid, whose mean flow is then zero.
        self._mobility = np.linalg.pinv(factors.uniform.T @ factors.uniform)
        self.nbytes = min(6 * factors.nbytes + 1e7, factors.nbytes + 3e9)

    def velocities(
        self,
        centers: Complexes,
        radii: Floats,
        slips: Sequence[Floats],
        drive: complex,
        loads: Floats,
    ) -> Floats:
        """Return (ux, uy, radius * omega) of each, for turned slips of at most about one.

        The `loads` are (Fx, Fy, torque / radius) over the viscosity, and are no larger.
        """
        lattice, accuracy = self._obstacles.lattice, self._accuracy
        bodies = self._bodies(centers, radii, max(map(len, slips)) // 2 - 2)
        counts = self._fine_counts(bodies)
        if (unknowns := bodies.starts[-1] + counts.sum()) > MAX_UNKNOWNS:
            raise ValueError(
                f"{len(radii)} swimmers this close need {unknowns:,} unknowns, and the limit is "
                f"{MAX_UNKNOWNS:,}; use fewer, keep them farther apart, or loosen the tolerance"
            )
        fine = self._hierarchy.select(counts)
        work, tests, forces = assemble(lattice, fine.space, bodies, accuracy.projection)
        whitening, uniform, is_fine = self._factors.whitening, self._factors.uniform, fine.is_fine

        def flow_of(densities: Floats, net_force: Floats) -> Floats:
            """Return the flow on every unknown, with the coarse medium's reaction included."""
            checkpoint()
            on_swimmers, on_fine = densities[: len(work)], densities[len(work) :]
            tested = on_swimmers @ tests
            white = whitening @ tested[~is_fine] + on_fine @ fine.to_coarse
            stream = -self._mobility @ (net_force + white @ uniform)
            white += uniform @ stream
            on_obstacles = np.empty(len(is_fine))
            on_obstacles[is_fine], on_obstacles[~is_fine] = on_fine, -(white @ whitening)
            stream += self._factors.constant * net_force
            at_swimmers = work @ on_swimmers + tests @ on_obstacles + forces @ stream
            at_fine = tested[is_fine] + fine.to_fine @ on_fine - fine.to_coarse @ white
            return np.concatenate([at_swimmers, at_fine])

        wanted = np.zeros(unknowns)
        for start, slip in zip(bodies.starts, slips, strict=False):
            rim = slip_modes(len(slip) // 2) @ slip
            wanted[start : start + len(rim)] = rim
        rigid, known = bodies.starts[:-1, None] + (FORCE, FORCE + 1, TORQUE), np.zeros(unknowns)
        known[rigid] = loads / (8.0 * np.pi)
        if drive or loads.any():  # The obstacles take up the reaction to the swimmers' forces.
            driving = net_forces(lattice) @ (drive.real, drive.imag)
            wanted -= flow_of(known, driving - known[: len(work)] @ forces)
        parts, no_force = self._preconditioner(bodies, work, fine), np.zeros(2)
        densities = solve(lambda x: flow_of(x, no_force), wanted, parts, accuracy.residual)
        return np.asarray((flow_of(densities, no_force) - wanted)[rigid])

    def _bodies(self, centers: Complexes, radii: Floats, extra: int) -> Bodies:
        lattice, space = self._obstacles.lattice, self._obstacles.space
        centers = offsets(lattice, centers, 0j)
        orders = orders_of(lattice, space, centers, radii, 4.0 * self._accuracy.swimmer)
        for number in np.flatnonzero(orders > MAX_SWIMMER_ORDER):
            raise ValueError(
                f"the gap beside swimmer {number} is too small for the tolerance: it needs series "
                f"longer than {MAX_SWIMMER_ORDER}; keep the bodies farther apart, or loosen the "
                "tolerance"
            )
        orders += extra
        return Bodies(centers, radii, orders, np.cumsum(np.r_[0, 4 * orders + 2]))

    def _fine_counts(self, bodies: Bodies) -> Integers:
        """Treat each swimmer as the smallest one at the same gap, but with a stronger flow."""
        obstacles, radii = self._obstacles, bodies.radii[:, None]
        arms = offsets(obstacles.lattice, obstacles.space.centers - bodies.centers[:, None], 0j)
        distances = np.abs(arms) - radii + 1.0
        # Lubrication and the obstacles' reflections magnify errors only close to a swimmer.
        gaps = (distances - obstacles.space.radii - 1.0) / radii
        sizes = self._accuracy.near * np.clip(0.4 * gaps, 1.3, 5.0) ** 4 / radii**2
        orders = orders_at(obstacles, distances, sizes)
        return self._hierarchy.counts_for(orders.max(axis=0))

    def _preconditioner(self, bodies: Bodies, work: Floats, fine: Selection) -> Preconditioner:
        """Group close bodies. The swimmers' forces and torques are known, and so are left out."""
        centers, radii, _, starts = bodies
        distances = np.abs(offsets(self._obstacles.lattice, centers - centers[:, None], 0j))
        is_close = distances - radii - radii[:, None] < _CLOSE * np.maximum(radii, radii[:, None])
        count, labels = scipy.sparse.csgraph.connected_components(is_close, directed=False)
        owners = np.repeat(labels, np.diff(starts))
        owners[starts[:-1, None] + np.arange(RIGID)] = -1
        clusters = [np.flatnonzero(owners == label) for label in range(count)]
        blocks = [(rows, whitening_matrix(work[np.ix_(rows, rows)])) for rows in clusters]
        blocks += [(len(work) + rows, whitening) for rows, whitening in fine.groups]
        # Any other fine function has nearly unit energy, and little to do with the rest.
        is_alone = np.arange(len(work) + len(fine.to_fine)) >= len(work)
        for rows, _ in blocks:
            is_alone[rows] = False
        return Preconditioner(blocks, np.flatnonzero(is_alone))
