"""The swimmer's own equations, at one position.

See equations (reciprocal) and (split) in docs/multipole.md. The mobility S maps the swimmer's force
density to its rim velocity, and G follows from it by the reciprocal theorem.
"""

import math

import numpy as np

from squirmers._util.arrays import Floats, Integers
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.images import image_of, image_series
from squirmers.solvers.multipole.lattice import free_space
from squirmers.solvers.multipole.mirrors import Nearby
from squirmers.solvers.multipole.modes import (
    FORCE,
    RIGID,
    TORQUE,
    Disk,
    add,
    length,
    phases_of,
    slip_modes,
    store,
)
from squirmers.solvers.multipole.patch import Patch
from squirmers.solvers.multipole.translation import ALL_COPIES, to_local, to_multipole

_RIGID_MODES = np.array([FORCE, FORCE + 1, TORQUE])
# These read the rigid modes' block from a lower triangle.
_LATER = np.maximum.outer(_RIGID_MODES, _RIGID_MODES)
_EARLIER = np.minimum.outer(_RIGID_MODES, _RIGID_MODES)


def solve(
    patch: Patch, position: complex, order: int, reflections: Integers, count: int
) -> tuple[Floats, float]:
    """Return G, and how much the remainder's last terms add to it.

    G has two columns for each of `count` slip modes, and then those of the patch's imposed flows.
    `order` is the remainder's on the swimmer, and `reflections` holds the order of each mirror.
    """
    shift, remainder, matrix = _equations(patch, position, order, reflections)
    slips, ambient = slip_modes(count), shift.T @ patch.ambient
    if ambient.size:  # To the swimmer, a flow past its rim is a slip the other way.
        rims = np.zeros((max(len(slips), len(ambient)), 2 * count + 2))
        rims[: len(slips), :-2], rims[: len(ambient), -2:] = slips, -ambient
        slips = rims
    try:
        response, densities = _rigid_motion(matrix, slips)
    except np.linalg.LinAlgError:  # The series has diverged on the swimmer's far side.
        return np.full((3, slips.shape[1]), np.nan), math.inf
    own = densities[: len(remainder)]
    on_swimmer = _last_terms(remainder, ambient, own)
    return response, max(on_swimmer, _last_terms(patch.remainder, patch.ambient, shift @ own))


def solve_pulled(
    patch: Patch, position: complex, order: int, reflections: Integers
) -> tuple[Floats, float]:
    """Do as `solve` does, for the matrix that takes a force and a torque to the rigid motion.

    That is the Schur complement of S on the rigid modes, over the 8 pi of a unit density's force.
    """
    shift, remainder, matrix = _equations(patch, position, order, reflections)
    try:
        _, densities = _rigid_motion(matrix, np.zeros((RIGID, 0)))
    except np.linalg.LinAlgError:
        return np.full((3, 3), np.nan), math.inf
    motion = matrix[_LATER, _EARLIER] + matrix[RIGID:, _RIGID_MODES].T @ densities[RIGID:]
    motion[2, 2] += 2.0  # On a rim of unit radius, the swimmer's own force adds nothing.
    own, still = np.tile(densities[: len(remainder)], 2), np.zeros((RIGID, 0))
    on_swimmer = _last_terms(remainder, still, own)
    last_terms = max(on_swimmer, _last_terms(patch.remainder, still, shift @ own))
    return (motion + motion.T) / (16.0 * math.pi), last_terms


def _equations(
    patch: Patch, position: complex, order: int, reflections: Integers
) -> tuple[Floats, Floats, Floats]:
    """Return the shift from the swimmer to the patch, the remainder on the swimmer, and S."""
    shift = to_multipole(Disk(patch.around.center, 1.0, patch.order), Disk(position, 1.0, order))
    remainder = shift.T @ (patch.remainder @ shift)
    return shift, remainder, mobility(patch.around.mirrors, position, reflections, remainder)


@kernel
def mobility(mirrors: Nearby, position: complex, orders: Integers, remainder: Floats) -> Floats:
    """Return S in a lower triangle, but for the swimmer's own effect on its rigid motion."""
    size = len(remainder)
    for order in orders:
        size = max(size, length(order))
    matrix = np.zeros((size, size))
    for i in range(RIGID, size):
        matrix[i, i] = 1.0
    add(matrix, remainder, 1.0)
    for j, radius in enumerate(mirrors.radii):
        _add_reflection(matrix, position - mirrors.centers[j], radius, orders[j])
    return matrix


@kernel
def _add_reflection(matrix: Floats, offset: complex, radius: float, order: int) -> None:
    """Add the reflection in an obstacle from whose centre the swimmer is `offset` away."""
    swimmer = Disk(complex(abs(offset)), 1.0, order)
    series = image_series(radius, abs(offset), 1.0, order)
    back = to_local(free_space(), swimmer, image_of(swimmer, 0j, radius), ALL_COPIES)
    # Along the line of centres, real and imaginary parts do not mix, which quarters the work.
    real = back[::2, ::2].copy() @ series[::2, ::2].copy()
    imaginary = back[1::2, 1::2].copy() @ series[1::2, 1::2].copy()
    phases, block = phases_of(offset / abs(offset), len(real)), np.empty((2, len(matrix)))
    for i in range(len(real)):
        for j in range(i + 1):
            x, y = real[i, j] + real[j, i], imaginary[i, j] + imaginary[j, i]
            linear = 0.25 * (x + y) * (phases[i] * phases[j].conjugate())
            store(block, 0, 2 * j, linear, 0.25 * (x - y) * (phases[i] * phases[j]))
        for row in range(2):
            for column in range(2 * i + 2):
                matrix[2 * i + row, column] += block[row, column]


@kernel
def _rigid_motion(matrix: Floats, slips: Floats) -> tuple[Floats, Floats]:
    """Return (ux, uy, omega) of a force-free, torque-free swimmer, for each column of `slips`.

    Also returns, as columns, the densities on a swimmer that is pulled along x, pulled along y and
    twisted, and then those for each slip. By reciprocity, the first three give the motion.
    """
    factor = np.linalg.cholesky(matrix[RIGID:, RIGID:])
    densities, free = np.zeros((len(matrix), 3 + slips.shape[1])), np.empty(len(factor))
    rigid = (FORCE, FORCE + 1, TORQUE)
    for column in range(densities.shape[1]):
        for i in range(len(free)):
            if column < 3:
                total = -matrix[RIGID + i, rigid[column]]
            else:
                total = slips[RIGID + i, column - 3] if RIGID + i < len(slips) else 0.0
            for j in range(i):
                total -= factor[i, j] * free[j]
            free[i] = total / factor[i, i]
        for i in range(len(free) - 1, -1, -1):
            solved = densities[RIGID + i, column] = free[i] / factor[i, i]
            for j in range(i):
                free[j] -= factor[i, j] * solved
    motion = np.zeros((3, slips.shape[1]))
    for axis in range(3):
        densities[rigid[axis], axis] = 1.0
        for i in range(len(slips)):
            for column in range(slips.shape[1]):
                motion[axis, column] -= densities[i, axis] * slips[i, column]
    return motion, densities


@kernel
def _last_terms(remainder: Floats, ambient: Floats, densities: Floats) -> float:
    """Return the most that the remainder's highest order adds to any entry of G."""
    last = densities[-4:]
    flows = remainder[-4:] @ densities
    for i in range(4):
        for column in range(1, ambient.shape[1] + 1):
            flows[i, -column] += ambient[i - 4, -column]
    largest = 0.0
    for axis in range(3):
        for column in range(3, densities.shape[1]):
            total = 0.0
            for i in range(4):
                one, two = last[i, axis] * flows[i, column], flows[i, axis] * last[i, column]
                total += abs(one) + abs(two)
            largest = max(largest, total)
    return largest
