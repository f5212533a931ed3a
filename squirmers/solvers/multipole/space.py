"""The obstacles' basis functions, and the projection of flows onto them.

See equations (system) and (enrichment) in docs/multipole.md. To test a flow is to find the work
that it does on each basis function.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Complexes, Floats, Integers
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.lattice import Lattice, shortest_side, wrap
from squirmers.solvers.multipole.modes import FORCE, Disk, add, length, self_flow, truncated
from squirmers.solvers.multipole.orders import terms
from squirmers.solvers.multipole.translation import ALL_COPIES, OTHER_COPIES, to_local

ROUNDING = 1e-14


class Space(NamedTuple):
    """For each obstacle, its modes up to some order, followed by its enrichment functions."""

    centers: Complexes
    radii: Floats
    orders: Integers
    top_orders: Integers
    """The highest order in each obstacle's basis."""
    starts: Integers
    """The first row of each obstacle, and then the number of rows.

    An obstacle that has too few rows for all its enrichment functions uses the first ones.
    """
    enrichment_starts: Integers
    enrichment: Floats
    """The modes of one enrichment function in each row, padded with zeros."""


def space_of(
    centers: Complexes, radii: Floats, orders: Integers, enrichment: Sequence[Floats]
) -> Space:
    """Make a `Space`. Each obstacle's enrichment functions are orthonormal rows of modes."""
    counts = np.array([len(rows) for rows in enrichment], dtype=np.int64)
    tops = np.array([rows.shape[1] // 4 if len(rows) else 0 for rows in enrichment], dtype=np.int64)
    firsts = np.cumsum(np.r_[0, counts])
    packed = np.zeros((counts.sum(), 4 * tops.max(initial=0) + 2))
    for first, rows in zip(firsts, enrichment, strict=False):
        if len(rows):
            packed[first : first + len(rows), : rows.shape[1]] = rows
    starts = np.cumsum(np.r_[0, 4 * orders + 2 + counts])
    return Space(centers, radii, orders, np.maximum(orders, tops), starts, firsts, packed)


def part_of(space: Space, chosen: Integers) -> Space:
    """Return the space of some of the obstacles, in the order given."""
    enrichment = [enrichment_of(space, index) for index in chosen.tolist()]
    return space_of(space.centers[chosen], space.radii[chosen], space.orders[chosen], enrichment)


def disk_of(space: Space, index: int) -> Disk:
    """Return the disk that carries an obstacle's basis functions."""
    return Disk(space.centers[index], space.radii[index], space.top_orders[index])


def forces_of(space: Space) -> Floats:
    """Return the net force of each basis function, which is also how it tests a uniform flow."""
    forces = np.zeros((space.starts[-1], 2))
    for axis in (0, 1):
        forces[space.starts[:-1] + FORCE + axis, axis] = 1.0
    return forces


def basis_from(order: int, enrichment: Floats) -> Floats:
    """Return the modes up to `order` and then the enrichment functions, as columns of modes."""
    if len(enrichment) == 0:
        return np.eye(length(order))
    return np.hstack([np.eye(enrichment.shape[1], length(order)), enrichment.T])


def basis_of(space: Space, index: int) -> Floats:
    """Return an obstacle's basis functions, as columns of modes."""
    return basis_from(space.orders[index], enrichment_of(space, index))


def expansions_of(space: Space, coefficients: Floats) -> list[tuple[Disk, Floats]]:
    """Return each obstacle's disk and modes, for coefficients of the basis functions."""
    parts = np.split(coefficients, space.starts[1:])[:-1]
    return [(disk_of(space, i), basis_of(space, i) @ part) for i, part in enumerate(parts)]


def enrichment_of(space: Space, index: int) -> Floats:
    """Return an obstacle's enrichment functions, as rows of modes."""
    rows = slice(space.enrichment_starts[index], space.enrichment_starts[index + 1])
    return space.enrichment[rows, : length(space.top_orders[index])]


def widened(rows: Floats, width: int) -> Floats:
    """Return rows of modes at another length, cut off or followed by zeros."""
    result = np.zeros((len(rows), width))
    result[:, : rows.shape[1]] = rows[:, :width]
    return result


@kernel
def order_to_resolve(space: Space, index: int, distance: float, size: float) -> int:
    """Return the order that an obstacle needs for a flow singular at `distance` from its centre."""
    ratio = space.radii[index] / max(distance, 1e-300)
    return int(min(space.top_orders[index], 2 + terms(ratio, size)))


@kernel
def add_tested(space: Space, index: int, modes: Floats, result: Floats) -> None:
    """Add the velocity `modes` on one obstacle, tested against its basis functions, to `result`."""
    start, count = space.starts[index], length(space.orders[index])
    add(result[start:], modes[:count], 1.0)
    first = space.enrichment_starts[index]
    last = first + space.starts[index + 1] - start - count
    rows = min(len(modes), length(space.top_orders[index]))
    if last > first and rows > count:
        enrichment = space.enrichment[first:last, count:rows].copy()
        add(result[start + count :], enrichment @ modes[count:rows], 1.0)


@kernel
def flow_of_obstacle(
    lattice: Lattice, space: Space, source: Disk, densities: Floats, first: int
) -> Floats:
    """Return the flows of densities on an obstacle, tested on the obstacles from `first` on."""
    result = np.zeros((space.starts[-1], densities.shape[1]))
    for index in range(first, len(space.radii)):
        center, radius, exclusion = space.centers[index], space.radii[index], ALL_COPIES
        distance = abs(wrap(lattice, center - source.center))
        if distance < 0.5 * source.radius:
            add_tested(space, index, self_flow(radius, densities), result)
            if lattice.width == 0.0:
                continue
            center, distance, exclusion = source.center, shortest_side(lattice), OTHER_COPIES
        # Close obstacles' flows nearly cancel, so these series must be exact to rounding.
        order = order_to_resolve(space, index, distance - source.radius, ROUNDING)
        used = truncated(source, distance - radius, ROUNDING)
        block = to_local(lattice, Disk(center, radius, order), used, exclusion)
        add_tested(space, index, block @ densities[: length(used.order)], result)
    return result


@kernel
def flow_of_multipole(lattice: Lattice, space: Space, is_tested: Booleans, source: Disk) -> Floats:
    """Return the flow of each mode of a disk, tested on the given obstacles alone."""
    result = np.zeros((space.starts[-1], length(source.order)))
    for index, center in enumerate(space.centers):
        if is_tested[index]:
            distance = abs(wrap(lattice, center - source.center)) - source.radius
            order = order_to_resolve(space, index, distance, ROUNDING)
            block = to_local(lattice, Disk(center, space.radii[index], order), source, ALL_COPIES)
            add_tested(space, index, block, result)
    return result
