"""Low-rank compression of a cluster of obstacles, for use while the swimmer is far from it.

See equation (cluster) in docs/multipole.md.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from squirmers._util.arrays import Floats, Integers
from squirmers.solvers.multipole.cholesky import whitening_matrix
from squirmers.solvers.multipole.factors import add_constant, interactions
from squirmers.solvers.multipole.lattice import Lattice, free_space, wrap
from squirmers.solvers.multipole.modes import FORCE, RIGID, Disk, length, self_flow, truncated
from squirmers.solvers.multipole.obstacles import Obstacles, offsets
from squirmers.solvers.multipole.orders import terms
from squirmers.solvers.multipole.space import (
    ROUNDING,
    Space,
    basis_of,
    disk_of,
    flow_of_obstacle,
    forces_of,
    part_of,
)
from squirmers.solvers.multipole.translation import ALL_COPIES, to_local, to_multipole

_CIRCLE_ORDER = 32
_APART = 0.7
"""A cluster is reached through its multipole expansion if that decays by this ratio or faster."""
_RIDGE = 1e-10  # Keeps the local matrix positive. The functions need only three digits.


class Cluster(NamedTuple):
    """A group of obstacles in their shared basis."""

    space: Space
    functions: Floats
    """Each column holds the coefficients of the obstacles' own basis functions."""
    disk: Disk
    """Encloses the obstacles."""
    series: Floats
    """The modes on `disk` that drive each function's flow."""

    @property
    def forces(self) -> Floats:
        """The net force of each function."""
        return self.functions.T @ forces_of(self.space)

    def moved(self, shift: complex) -> "Cluster":
        """Return the same cluster in another copy of the cell."""
        space = self.space._replace(centers=self.space.centers + shift)
        return self._replace(space=space, disk=self.disk._replace(center=self.disk.center + shift))

    def densities(self, index: int) -> Floats:
        """Return the modes that each function has on one obstacle."""
        start, stop = self.space.starts[index : index + 2]
        return basis_of(self.space, index) @ self.functions[start:stop]


def cluster_of(
    obstacles: Obstacles, members: Integers, circle: Disk, spacing: float, size: float
) -> Cluster:
    """Find the functions that some obstacles need for sources outside a circle round them.

    Components with less energy than `size` are left out.
    """
    local, inside = _within(obstacles, members, circle, spacing)
    own, known = local.starts[len(members)], local.starts[inside]
    constant = 2.0 + 2.0 * math.log(2.0 * circle.radius)
    matrix = interactions(free_space(), local)
    add_constant(matrix, local, constant)
    matrix += np.tril(matrix, -1).T - np.triu(matrix, 1)
    factor = scipy.linalg.cholesky(
        matrix[:known, :known] + _RIDGE * np.eye(known), lower=True, check_finite=False
    )

    rim = Disk(0j, circle.radius, _CIRCLE_ORDER)
    modes = _expansions(local, inside, rim)
    on_rim, alone = self_flow(rim.radius, modes), self_flow(rim.radius, np.eye(length(rim.order)))
    on_rim[FORCE:RIGID] += constant * forces_of(local)[:known].T
    alone[FORCE:RIGID, FORCE:RIGID] += constant * np.eye(2)
    solutions = []
    # Large obstacles that cross the circle are sources too, as they reach far inside it.
    for flows, energy in ((on_rim.T, alone), (matrix[:known, known:], matrix[known:, known:])):
        white = scipy.linalg.solve_triangular(factor, flows, lower=True, check_finite=False)
        white = white @ whitening_matrix(energy - white.T @ white + _RIDGE * np.eye(len(energy))).T
        solutions.append(
            scipy.linalg.solve_triangular(factor, white, lower=True, trans="T", check_finite=False)
        )
    found = np.hstack(solutions)[:own]
    energies, directions = np.linalg.eigh(found.T @ matrix[:own, :own] @ found)
    functions = found @ (directions[:, energies > size] / np.sqrt(energies[energies > size]))

    reach = np.abs(local.centers[: len(members)]) + local.radii[: len(members)]
    disk = Disk(0j, float(reach.max()), terms(_APART, ROUNDING))
    space = part_of(obstacles.space, members)
    series = _expansions(local, len(members), disk) @ functions
    return Cluster(space, functions, disk._replace(center=circle.center), series)


def _expansions(space: Space, count: int, disk: Disk) -> Floats:
    """Return the modes on an enclosing disk of each basis function of the first few obstacles."""
    each = [to_multipole(disk, disk_of(space, i)) @ basis_of(space, i) for i in range(count)]
    return np.hstack(each)


def _within(
    obstacles: Obstacles, members: Integers, circle: Disk, spacing: float
) -> tuple[Space, int]:
    """Return the members, the other obstacles inside a circle, and the large ones that cross it.

    They are placed about its centre, periodic copies apart. Also returns how many lie inside.
    """
    lattice, space = obstacles.lattice, obstacles.space
    nearest = offsets(lattice, space.centers, circle.center)
    d, radii = nearest[:, None] + lattice.copies, space.radii[:, None]
    is_inside = np.abs(d) + radii < circle.radius
    crosses = ~is_inside & (np.abs(d) - radii < circle.radius) & (radii > 0.5 * spacing)
    is_inside[members] &= lattice.copies != 0
    numbers = np.concatenate([members, np.nonzero(is_inside)[0], np.nonzero(crosses)[0]])
    centers = np.concatenate([nearest[members], d[is_inside], d[crosses]])
    return part_of(space, numbers)._replace(centers=centers), len(members) + int(is_inside.sum())


def flow_on_cluster(lattice: Lattice, cluster: Cluster, source: Disk, densities: Floats) -> Floats:
    """Return the flows of densities on a disk, tested against a cluster's functions."""
    if not _are_apart(lattice, cluster.disk, source):
        return cluster.functions.T @ flow_of_obstacle(lattice, cluster.space, source, densities, 0)
    distance = abs(wrap(lattice, cluster.disk.center - source.center))
    target = truncated(cluster.disk, distance - source.radius, ROUNDING)
    source = truncated(source, distance - target.radius, ROUNDING)
    block = to_local(lattice, target, source, ALL_COPIES)
    return cluster.series[: len(block)].T @ block @ densities[: block.shape[1]]


def work_between(lattice: Lattice, target: Cluster, source: Cluster) -> Floats:
    """Return the work of each of one cluster's functions on each of another's."""
    one, two = target.disk, source.disk
    if _are_apart(lattice, one, two) and _are_apart(lattice, two, one):
        return flow_on_cluster(lattice, target, source.disk, source.series)
    shares = [
        flow_on_cluster(lattice, target, disk_of(source.space, index), source.densities(index))
        for index in range(len(source.space.radii))
    ]
    return np.asarray(np.sum(shares, axis=0))


def _are_apart(lattice: Lattice, target: Disk, source: Disk) -> bool:
    """Tell whether the target's series converges quickly, and the lattice's holds, for a source."""
    distance = abs(wrap(lattice, target.center - source.center))
    is_in_reach = distance + target.radius + source.radius < lattice.reach
    return is_in_reach and target.radius < _APART * (distance - source.radius)
