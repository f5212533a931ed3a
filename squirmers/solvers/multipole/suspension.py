"""The velocities of many swimmers at one instant. Lengths are in the smallest swimmer's radius.

See equation (suspension) in docs/multipole.md. The coarse medium is eliminated through its factors,
and conjugate gradients solve for the swimmers' modes and the fine functions near them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse.csgraph

from squirmers._util.arrays import Complexes, Floats, Integers, ragged_range
from squirmers._util.parallel import checkpoint
from squirmers.medium import PorousMedium
from squirmers.solvers.multipole.bodies import Bodies, assemble, orders_of
from squirmers.solvers.multipole.conjugate_gradients import Preconditioner, cholesky_factor, solve
from squirmers.solvers.multipole.factors import factor_all
from squirmers.solvers.multipole.hierarchical import HierarchicalBasis, Selection
from squirmers.solvers.multipole.history import Cluster, History, Solution
from squirmers.solvers.multipole.interactions import Interactions
from squirmers.solvers.multipole.layout import checked_obstacles, scaled
from squirmers.solvers.multipole.modes import FORCE, RIGID, TORQUE, slip_modes
from squirmers.solvers.multipole.obstacles import offsets, orders_at
from squirmers.solvers.multipole.orders import MAX_SWIMMER_ORDER
from squirmers.solvers.multipole.reaction import CoarseMedium
from squirmers.solvers.multipole.steady import accuracy_in, net_forces

MAX_UNKNOWNS = 16_000
"""For the swimmers and the fine functions together."""
_CLOSE = 0.5
"""Swimmers whose gap is below this part of the larger radius share a preconditioner."""
_LOW_SHARE = 0.4
"""The part of each swimmer's modes in the preconditioner. Lubrication hardly stiffens the rest."""
_ROUGH = 3e-3
"""The size at which the preconditioner's translations are cut off."""
_SMOOTH_ORDER = 6
"""A swimmer with so short a series is far from every other body, and needs no preconditioner."""


class Instant(NamedTuple):
    """Swimmers and what drives them, scaled so that no slip or load is much above one."""

    centers: Complexes
    radii: Floats
    slips: Sequence[Floats]
    """Turned to each swimmer's heading."""
    drive: complex
    loads: Floats
    """(Fx, Fy, torque / radius) of each, over the viscosity."""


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
        factors = factor_all(obstacles, progress=True)
        orders = orders_at(obstacles, 0.0, accuracy.near / ratio**2)
        self._hierarchy = HierarchicalBasis(factors, orders)
        self._coarse = CoarseMedium(factors)
        self.nbytes = min(6 * factors.nbytes + 1e7, factors.nbytes + 3e9)

    def velocities(self, instant: Instant, history: History) -> Floats:
        """Return (ux, uy, radius * omega) of each swimmer, and add the solution to `history`."""
        centers, radii, slips, drive, loads = instant
        lattice, accuracy = self._obstacles.lattice, self._accuracy
        bodies, margin = self._bodies(centers, radii, max(map(len, slips)) // 2 - 2)
        counts = self._fine_counts(bodies)
        if (unknowns := bodies.starts[-1] + counts.sum()) > MAX_UNKNOWNS:
            raise ValueError(
                f"{len(radii)} swimmers this close need {unknowns:,} unknowns, and the limit is "
                f"{MAX_UNKNOWNS:,}; use fewer, keep them farther apart, or loosen the tolerance"
            )
        fine = self._hierarchy.select(counts)
        swimmers = Interactions(lattice, fine, bodies, accuracy.projection * min(1.0, 10 * margin))
        modes = bodies.starts[-1]

        def flow_of(densities: Floats, net_force: Floats) -> Floats:
            """Return the flow on every unknown, with the coarse medium's reaction included."""
            checkpoint()
            outflow, on_fine = swimmers.outflow(densities[:modes]), densities[modes:]
            reaction, at_fine, stream = self._coarse.reaction(
                outflow.tested, fine, on_fine, net_force
            )
            return np.concatenate([swimmers.inflow(outflow, reaction, stream), at_fine])

        wanted = np.zeros(unknowns)
        for start, slip in zip(bodies.starts, slips, strict=False):
            rim = slip_modes(len(slip) // 2) @ slip
            wanted[start : start + len(rim)] = rim
        rigid, known = bodies.starts[:-1, None] + (FORCE, FORCE + 1, TORQUE), np.zeros(unknowns)
        known[rigid] = loads / (8.0 * np.pi)
        if drive or loads.any():  # The obstacles take up the reaction to the swimmers' forces.
            driving = net_forces(lattice) @ (drive.real, drive.imag)
            wanted -= flow_of(known, driving - swimmers.net_force(known[:modes]))
        problem = np.concatenate([centers.view(float), *slips, loads.ravel()])
        sizes, no_force = np.r_[np.diff(bodies.starts), counts], np.zeros(2)
        densities, excess = solve(
            lambda x: flow_of(x, no_force),
            wanted,
            history.guess(problem, sizes),
            self._preconditioner(bodies, fine, history),
            4.0 * accuracy.residual,
        )
        history.add(Solution(problem, sizes, densities))
        return np.asarray(excess[rigid])

    def _bodies(self, centers: Complexes, radii: Floats, extra: int) -> tuple[Bodies, float]:
        lattice, space = self._obstacles.lattice, self._obstacles.space
        centers = offsets(lattice, centers, 0j)
        orders, margin = orders_of(lattice, space, centers, radii, 4.0 * self._accuracy.swimmer)
        for number in np.flatnonzero(orders > MAX_SWIMMER_ORDER):
            raise ValueError(
                f"the gap beside swimmer {number} is too small for the tolerance: it needs series "
                f"longer than {MAX_SWIMMER_ORDER}; keep the bodies farther apart, or loosen the "
                "tolerance"
            )
        orders += extra
        return Bodies(centers, radii, orders, np.cumsum(np.r_[0, 4 * orders + 2])), margin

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

    def _preconditioner(self, bodies: Bodies, fine: Selection, history: History) -> Preconditioner:
        """Group close bodies. The swimmers' forces and torques are known, and so are left out."""
        if (clusters := history.clusters_for(bodies)) is None:
            history.keep_clusters(bodies, clusters := self._clusters(bodies))
        starts = bodies.starts
        return Preconditioner(
            [
                (ragged_range(each.counts, starts[each.members] + RIGID), each.factor)
                for each in clusters
            ],
            [(starts[-1] + rows, whitening) for rows, whitening in fine.groups],
            (starts[:-1, None] + np.arange(RIGID)).ravel(),
        )

    def _clusters(self, bodies: Bodies) -> list[Cluster]:
        centers, radii, orders, _ = bodies
        lattice, space = self._obstacles.lattice, self._obstacles.space
        distances = np.abs(offsets(lattice, centers - centers[:, None], 0j))
        is_close = distances - radii - radii[:, None] < _CLOSE * np.maximum(radii, radii[:, None])
        count, labels = scipy.sparse.csgraph.connected_components(is_close, directed=False)
        clusters = []
        for members in (np.flatnonzero(labels == label) for label in range(count)):
            if orders[members].max() > _SMOOTH_ORDER:
                checkpoint()
                lows = np.ceil(_LOW_SHARE * orders[members]).astype(np.int64)
                counts = 4 * lows + 2 - RIGID
                low = Bodies(centers[members], radii[members], lows, np.cumsum(np.r_[0, counts]))
                factor = cholesky_factor(assemble(lattice, space, low, _ROUGH))
                clusters.append(Cluster(members, counts, factor))
        return clusters
