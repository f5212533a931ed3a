"""Low-rank compression of a cluster of obstacles or of smaller clusters, for a distant swimmer.

See equation (cluster) in docs/multipole.md.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers._util.parallel import checkpoint
from squirmers.solvers.multipole.cholesky import whitening_matrix
from squirmers.solvers.multipole.factors import add_constant, interactions
from squirmers.solvers.multipole.lattice import Lattice, free_space, wrap
from squirmers.solvers.multipole.modes import FORCE, RIGID, Disk, length, self_flow, truncated
from squirmers.solvers.multipole.obstacles import Finder
from squirmers.solvers.multipole.orders import terms
from squirmers.solvers.multipole.space import (
    ROUNDING,
    Space,
    basis_of,
    disk_of,
    expansions_of,
    flow_of_obstacle,
    part_of,
)
from squirmers.solvers.multipole.translation import ALL_COPIES, to_local, to_multipole

_CIRCLE_ORDER = 32
_APART = 0.7
"""A cluster is reached through its multipole expansion if that decays by this ratio or faster."""
_RIDGE = 1e-12  # Keeps the local matrix positive.


class Cluster(NamedTuple):
    """A group of obstacles, or of smaller clusters, in their shared basis."""

    parts: "Space | list[Cluster]"
    """They stay in the first copy of the cell."""
    functions: Floats
    """Each column holds the coefficients of the parts' own basis functions."""
    home: Disk
    """Encloses the parts."""
    series: Floats
    """The modes on `disk` that drive each function's flow."""
    virial: Floats
    """The sum of each function's forces times their arms from the centre. It drives no flow."""
    works: dict[tuple[float, complex, complex], Floats]
    """What `work_between` has found for close clusters."""
    shift: complex = 0j
    """To the copy of the cell that this cluster is in."""

    @property
    def disk(self) -> Disk:
        """Encloses the obstacles."""
        return Disk(self.home.center + self.shift, self.home.radius, self.home.order)

    @property
    def forces(self) -> Floats:
        """The net force of each function."""
        return self.series[FORCE:RIGID].T

    def moved(self, shift: complex) -> "Cluster":
        """Return the same cluster in the copy of the cell that begins at `shift`."""
        return self._replace(shift=shift)


Solved = Sequence[tuple[Cluster, Floats]]
"""Clusters, each with the coefficients of its functions."""


def cluster_of(
    parts: Space | dict[int, Cluster],
    finder: Finder,
    members: Integers,
    disks: tuple[Disk, Disk],
    spacing: float,
    size: float,
) -> Cluster:
    """Find the functions that some of a cell's parts need, without those of energy below `size`.

    Of the two `disks`, the first encloses these members and the second is clear of all sources.
    """
    home, circle = disks[0]._replace(order=terms(_APART, ROUNDING)), disks[1]
    numbers, shifts, inside = _within(finder, members, circle, spacing)
    constant = 2.0 + 2.0 * math.log(2.0 * circle.radius)
    own: Space | list[Cluster]
    if isinstance(parts, Space):
        local, own = part_of(parts, numbers), part_of(parts, members)
        local = local._replace(centers=local.centers + shifts)
        sources = [(disk_of(local, i), basis_of(local, i)) for i in range(inside)]
        virial = np.zeros(own.starts[-1])
        matrix = interactions(free_space(), local)
        add_constant(matrix, local, constant)
    else:
        places = zip(numbers.tolist(), shifts.tolist(), strict=True)
        clusters = [parts[number].moved(shift) for number, shift in places]
        own, sources = clusters[: len(members)], [(c.disk, c.series) for c in clusters[:inside]]
        virial = np.concatenate([each.virial for each in own])
        forces = np.vstack([each.forces for each in clusters])
        matrix = works(free_space(), clusters) + constant * forces @ forces.T
    rim = circle._replace(order=_CIRCLE_ORDER)
    functions = _principal(matrix, _joined(rim, sources), rim, constant, len(virial), size)
    sources = sources[: len(members)]
    arms = [((disk.center - home.center).conjugate(), modes) for disk, modes in sources]
    virial += np.concatenate([(arm * ((1, 1j) @ modes[FORCE:RIGID])).real for arm, modes in arms])
    series = _joined(home, sources) @ functions
    return Cluster(own, functions, home, series, virial @ functions, {})


def _within(
    finder: Finder, members: Integers, circle: Disk, spacing: float
) -> tuple[Integers, Complexes, int]:
    """Return the members, the other parts inside a circle, and the large ones that cross it.

    Also returns the shift to the copy of the cell that each is in, and how many lie inside.
    """
    numbers, shifts = finder.copies_within(circle.center, circle.radius)
    radii = finder.radii[numbers]
    is_inside = np.abs(finder.centers[numbers] + shifts - circle.center) + radii < circle.radius
    crosses = ~is_inside & (radii > 0.5 * spacing)
    is_inside &= (radii > 0.0) & ~(np.isin(numbers, members) & (shifts == 0.0))
    numbers = np.concatenate([members, numbers[is_inside], numbers[crosses]])
    shifts = np.concatenate([np.zeros(len(members)), shifts[is_inside], shifts[crosses]])
    return numbers, shifts, len(members) + int(is_inside.sum())


def _joined(outer: Disk, sources: list[tuple[Disk, Floats]]) -> Floats:
    """Return the modes on an enclosing disk of the densities on several others, side by side."""
    return np.hstack([to_multipole(outer, disk) @ modes for disk, modes in sources])


def _principal(
    matrix: Floats, modes: Floats, rim: Disk, constant: float, own: int, size: float
) -> Floats:
    """Return the principal components of the first `own` unknowns in the local problem.

    `matrix` is a lower triangle. The unknowns inside `rim` come first, and have `modes` on it.
    """
    known = modes.shape[1]
    matrix[np.diag_indices_from(matrix)] += _RIDGE
    factor = scipy.linalg.cholesky(matrix[:known, :known], lower=True, check_finite=False)
    on_rim, alone = self_flow(rim.radius, modes), self_flow(rim.radius, np.eye(length(rim.order)))
    on_rim[FORCE:RIGID] += constant * modes[FORCE:RIGID]
    alone[FORCE:RIGID, FORCE:RIGID] += constant * np.eye(2)
    solve = functools.partial(scipy.linalg.solve_triangular, factor, lower=True, check_finite=False)
    solutions = []
    # Large parts that cross the circle are sources too, as they reach far inside it.
    for flows, energy in ((on_rim, alone), (matrix[known:, :known], matrix[known:, known:])):
        white = solve(flows.T)
        white = white @ whitening_matrix(energy - white.T @ white).T
        solutions.append(solve(white, trans="T")[:own])
    lower = factor[:own, :own]
    directions, weights, _ = np.linalg.svd(lower.T @ np.hstack(solutions), full_matrices=False)
    kept = directions[:, weights**2 > size]
    return np.asarray(scipy.linalg.solve_triangular(lower, kept, lower=True, trans="T"))


def flow_on_cluster(lattice: Lattice, cluster: Cluster, source: Disk, densities: Floats) -> Floats:
    """Return the flows of densities on a disk, tested against a cluster's functions."""
    target = cluster.disk
    distance = abs(wrap(lattice, target.center - source.center))
    if _are_apart(lattice, distance, target.radius, source.radius):
        target = truncated(target, distance - source.radius, ROUNDING)
        source = truncated(source, distance - target.radius, ROUNDING)
        block = to_local(lattice, target, source, ALL_COPIES)
        return cluster.series[: len(block)].T @ block @ densities[: block.shape[1]]
    source, parts = source._replace(center=source.center - cluster.shift), cluster.parts
    if isinstance(parts, Space):
        return cluster.functions.T @ flow_of_obstacle(lattice, parts, source, densities, 0)
    flows = [flow_on_cluster(lattice, part, source, densities) for part in parts]
    return cluster.functions.T @ np.vstack(flows)


def works(
    lattice: Lattice, targets: Sequence[Cluster], sources: Sequence[Cluster] | None = None
) -> Floats:
    """Return the work of some clusters' functions on others', or its lower triangle on their own.

    All must belong to one level.
    """
    is_triangle, sources = sources is None, targets if sources is None else sources
    rows, columns = bounds_of(targets), bounds_of(sources)
    matrix = np.zeros((rows[-1], columns[-1]))
    for i, target in enumerate(targets):
        checkpoint()
        for j, source in enumerate(sources[: i + 1] if is_triangle else sources):
            work = _work_between(lattice, target, source)
            matrix[rows[i] : rows[i + 1], columns[j] : columns[j + 1]] = work
    return matrix


def bounds_of(clusters: Sequence[Cluster]) -> list[int]:
    """Return where each cluster's functions begin in a list of all, and then their number."""
    return [0, *itertools.accumulate(each.functions.shape[1] for each in clusters)]


def _work_between(lattice: Lattice, target: Cluster, source: Cluster) -> Floats:
    one, two, shift = target.home, source.home, source.shift - target.shift
    distance = abs(wrap(lattice, two.center + shift - one.center))
    if _are_apart(lattice, distance, *sorted((one.radius, two.radius), reverse=True)):
        return flow_on_cluster(lattice, target, source.disk, source.series)
    # A close pair is computed one way round, so that the result does not depend on who asks first.
    arm = two.center - one.center or shift
    if (arm.real, arm.imag) < (0.0, 0.0):
        return _work_between(lattice, source, target).T
    if (key := (lattice.width, two.center, shift)) not in target.works:
        if isinstance(source.parts, Space):
            home, series = target.moved(-shift), expansions_of(source.parts, source.functions)
            work = np.sum([flow_on_cluster(lattice, home, *each) for each in series], axis=0)
        else:
            assert not isinstance(target.parts, Space)
            work = works(lattice, target.parts, [part.moved(shift) for part in source.parts])
            work = target.functions.T @ work @ source.functions
        target.works[key] = work
    return target.works[key]


def _are_apart(lattice: Lattice, distance: float, radius: float, other: float) -> bool:
    """Tell whether a disk's series converges quickly, and the lattice's holds, beside another."""
    is_in_reach = lattice.width == 0.0 or distance + radius + other < lattice.reach
    return is_in_reach and radius < _APART * (distance - other)


def series_for(
    lattice: Lattice, solved: Solved, target: Disk, scale: float
) -> Iterator[tuple[Disk, Floats, float]]:
    """Yield few disks that drive the same flow within `target` as some clusters.

    Each comes with its modes and its virial. The clusters' lengths are multiplied by `scale`.
    """
    for cluster, coefficients in solved:
        center, radius, order = cluster.disk
        disk = Disk(scale * center, scale * radius, order)
        distance = abs(wrap(lattice, disk.center - target.center))
        if _are_apart(lattice, distance, disk.radius, target.radius):
            yield disk, cluster.series @ coefficients, scale * float(cluster.virial @ coefficients)
        elif isinstance(parts := cluster.parts, Space):
            parts = parts._replace(
                centers=scale * (parts.centers + cluster.shift), radii=scale * parts.radii
            )
            for disk, modes in expansions_of(parts, cluster.functions @ coefficients):
                yield disk, modes, 0.0
        else:
            moved = [part.moved(cluster.shift) for part in parts]
            shares = np.split(cluster.functions @ coefficients, bounds_of(parts)[1:-1])
            yield from series_for(lattice, list(zip(moved, shares, strict=True)), target, scale)
