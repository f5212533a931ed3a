r"""The swimmer's own equations, at one position.

The swimmer's rim velocity is ``S gamma`` for a force density gamma, where

    S = (the swimmer alone) + (its reflection in each close obstacle) + (a remainder).

Each reflection needs a long series but has a closed form. The remainder holds all repeated
reflections and the rest of the medium. It is smooth on the swimmer, so its series is short.
"""

import numpy as np

from squirmers._arrays import Floats
from squirmers._compile import kernel
from squirmers.solvers.multipole.coupling import ALL_COPIES, Disk, coupling
from squirmers.solvers.multipole.lattice import Lattice, free_space, shortest_side
from squirmers.solvers.multipole.mirrors import Mirrors, Orders, choose_orders, find_mirrors
from squirmers.solvers.multipole.modes import RIGID, length, slip_patterns, turn
from squirmers.solvers.multipole.orders import MAX_SWIMMER_ORDER, Accuracy
from squirmers.solvers.multipole.reflection import image_of, image_series
from squirmers.solvers.multipole.region import Region, reflected_work
from squirmers.solvers.multipole.sources import mutual_work, sources_of, unreflected_flow


def response(
    lattice: Lattice, region: Region, position: complex, count: int, accuracy: Accuracy
) -> Floats:
    """Return G, of shape (3, 2 count), at a position in the region's box."""
    mirrors = find_mirrors(lattice, region.space, position, 0.0)
    orders = choose_orders(lattice, region.space, position, max(count - 2, 0), accuracy)
    if orders.total > MAX_SWIMMER_ORDER + count:
        gaps = np.abs(mirrors.centers - position) - mirrors.radii - 1.0
        raise ValueError(
            f"a gap of {gaps.min(initial=shortest_side(lattice) - 2.0):.2g} swimmer radii is too "
            f"small for the tolerance: it needs series longer than {MAX_SWIMMER_ORDER}; "
            "keep the swimmer farther from the obstacles, or loosen the tolerance"
        )
    sources = sources_of(mirrors, Disk(position, 1.0, orders.remainder))
    flow = unreflected_flow(lattice, region.space, region.outside, sources, accuracy.projection)
    remainder = mutual_work(lattice, sources, accuracy.projection) + reflected_work(region, flow)
    return rigid_motion(mobility(mirrors, position, orders, remainder), slip_patterns(count, orders.total))


@kernel
def mobility(mirrors: Mirrors, position: complex, orders: Orders, remainder: Floats) -> Floats:
    """Return the matrix S, but for the swimmer's own effect on its rigid motion."""
    matrix = np.zeros((length(orders.total), length(orders.total)))
    for i in range(RIGID, len(matrix)):
        matrix[i, i] = 1.0
    _add_symmetric_part(matrix, remainder)
    for j, radius in enumerate(mirrors.radii):
        offset = position - mirrors.centers[j]
        swimmer = Disk(complex(abs(offset)), 1.0, orders.reflections[j])
        series = image_series(radius, abs(offset), 1.0, swimmer.order)
        back = coupling(free_space(), swimmer, image_of(swimmer, 0j, radius), ALL_COPIES)
        single = _product_on_axis(back, series)
        turn(single, offset / abs(offset))
        _add_symmetric_part(matrix, single)
    return matrix


@kernel
def _add_symmetric_part(matrix: Floats, block: Floats) -> None:
    for i in range(len(block)):
        for j in range(len(block)):
            matrix[i, j] += 0.5 * (block[i, j] + block[j, i])


@kernel
def _product_on_axis(left: Floats, right: Floats) -> Floats:
    """Multiply two matrices that do not mix real and imaginary parts, at a quarter of the cost."""
    rows, inner = len(left) // 2, len(right) // 2
    result = np.zeros((2 * rows, 2 * rows))
    one, two = np.empty((rows, inner)), np.empty((inner, rows))
    for part in range(2):
        for i in range(rows):
            for k in range(inner):
                one[i, k], two[k, i] = left[2 * i + part, 2 * k + part], right[2 * k + part, 2 * i + part]
        half = one @ two
        for i in range(rows):
            for j in range(rows):
                result[2 * i + part, 2 * j + part] = half[i, j]
    return result


@kernel
def rigid_motion(matrix: Floats, slips: Floats) -> Floats:
    """Return (ux, uy, omega) of a force-free, torque-free swimmer, for each column of `slips`."""
    factor = np.linalg.cholesky(matrix[RIGID:, RIGID:])
    motion = np.empty((3, slips.shape[1]))
    for axis, row in enumerate((2, 3, 1)):
        # By reciprocity, one solve for each rigid motion serves every slip.
        weights = matrix[row, RIGID:].copy()
        for i in range(len(weights)):
            total = weights[i]
            for j in range(i):
                total -= factor[i, j] * weights[j]
            weights[i] = total / factor[i, i]
        for i in range(len(weights) - 1, -1, -1):
            weights[i] /= factor[i, i]
            for j in range(i):
                weights[j] -= factor[i, j] * weights[i]
        for column in range(slips.shape[1]):
            total = -slips[row, column]
            for i in range(len(weights)):
                total += weights[i] * slips[RIGID + i, column]
            motion[axis, column] = total
    return motion
