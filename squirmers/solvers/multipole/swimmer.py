"""The swimmer's own equations, at each of a batch of positions.

See equations (reciprocal) and (split) in docs/multipole.md. The mobility S maps the swimmer's force
density to its rim velocity, and G follows from it by the reciprocal theorem.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers._util.compile import kernel
from squirmers._util.lapack import factor_in_place
from squirmers.solvers.multipole.mirrors import Nearby, reflection_orders, remainder_orders
from squirmers.solvers.multipole.modes import FORCE, RIGID, TORQUE, Disk, add, length
from squirmers.solvers.multipole.orders import MAX_SWIMMER_ORDER, Accuracy
from squirmers.solvers.multipole.patch import Patch
from squirmers.solvers.multipole.reflection import add_reflection
from squirmers.solvers.multipole.translation import to_multipole

_RIGID_MODES = (FORCE, FORCE + 1, TORQUE)
_HUGE = 1e100


class Question(NamedTuple):
    """What is asked at each position."""

    slips: Floats
    """The rim velocities for which G is wanted, as columns. With none, the mobility is wanted."""
    extra: int
    """The slip modes beyond the two that the rules for the orders assume."""
    width: int
    """The number of columns in the answer. Any beyond the slips belong to the imposed flows."""
    accuracy: Accuracy


def solve(patch: Patch, positions: Complexes, question: Question) -> tuple[Floats, list[bool]]:
    """Return G or the mobility at each position, and whether the patch was good enough for it."""
    answers, errors = np.empty((len(positions), 3, question.width)), np.empty(len(positions))
    _solve_all(patch, positions, question, answers, errors)
    return answers, (errors < question.accuracy.last_terms).tolist()


@kernel
def _solve_all(
    patch: Patch, positions: Complexes, question: Question, answers: Floats, errors: Floats
) -> None:
    """Write the answers, and how much the last terms add to each."""
    around, accuracy, extra = patch.around, question.accuracy, question.extra
    for i in range(len(positions)):
        position, error = positions[i], math.inf
        needed, own = remainder_orders(around, position, 1e-12, accuracy.remainder)
        if position == around.center:
            needed = own = patch.order - extra
        reflections = reflection_orders(around, position, accuracy.swimmer)
        is_served = needed + extra <= patch.order + 2
        for j in range(len(reflections)):
            is_served &= reflections[j] <= MAX_SWIMMER_ORDER
            reflections[j] += extra
        # The predicted orders nearly always do. If not, the rest of the patch is tried.
        outer, order = min(needed + extra + 1, patch.order), min(own + extra, patch.order)
        while is_served:
            disks = Disk(around.center, 1.0, outer), Disk(position, 1.0, order)
            error = _solve_at(patch, disks[0], disks[1], reflections, question, answers[i])
            is_served = accuracy.last_terms <= error < math.inf
            is_served &= outer < patch.order or order < min(own + extra + 2, patch.order)
            outer, order = patch.order, min(order + 2, patch.order)
        errors[i] = error


@kernel
def _solve_at(
    patch: Patch, outer: Disk, swimmer: Disk, orders: Integers, question: Question, answer: Floats
) -> float:
    """Write one answer, and return the most that the remainder's last terms add to any entry."""
    slips, shift = question.slips, to_multipole(outer, swimmer)
    first = 3 if slips.shape[1] else 0  # The first of the densities that the answer is for.
    count, flows = first + question.width, question.width - slips.shape[1] if first else 0
    on_patch = _leading(patch.remainder, len(shift), len(shift))
    patch_ambient = _leading(patch.ambient, len(shift), flows)
    remainder, ambient = shift.T @ (on_patch @ shift), shift.T @ patch_ambient
    matrix = mobility(patch.around.mirrors, swimmer.center, orders, remainder, count)
    size = len(matrix) - count

    # The right-hand sides: the rigid modes' columns of S, and the rim velocities.
    sides = np.zeros((count, size))
    for i in range(size):
        for axis in range(3):
            sides[axis, i] = -matrix[max(i, _RIGID_MODES[axis]), min(i, _RIGID_MODES[axis])]
        for column in range(slips.shape[1] if i < len(slips) else 0):
            sides[3 + column, i] = slips[i, column]
        # To the swimmer, a flow past its rim is a slip the other way.
        for column in range(1, flows + 1 if i < len(ambient) else 0):
            sides[-column, i] = -ambient[i, -column]
    if not _factor_with(matrix, sides):  # The series has diverged on the swimmer's far side.
        return math.inf
    densities = _densities(matrix, count)

    # By reciprocity, the densities on a swimmer that is pulled or twisted give every motion.
    for axis in range(3):
        for column in range(question.width):
            total = 0.0
            for i in range(size):
                total -= densities[axis, i] * sides[first + column, i]
            answer[axis, column] = total
    if not first:  # A unit density has the force 8 pi, which adds nothing on its own unit rim.
        answer[2, 2] += 2.0
        for axis in range(3):
            for column in range(axis + 1):
                mean = (answer[axis, column] + answer[column, axis]) / (16.0 * math.pi)
                answer[axis, column] = answer[column, axis] = mean
    shifted = _leading(densities, count, len(remainder)) @ shift.T
    on_swimmer = _last_terms(remainder, ambient, densities, first)
    return max(on_swimmer, _last_terms(on_patch, patch_ambient, shifted, first))


@kernel
def _leading(matrix: Floats, rows: int, columns: int) -> Floats:
    block = np.empty((rows, columns))
    for i in range(rows):
        for j in range(columns):
            block[i, j] = matrix[i, j]
    return block


@kernel
def mobility(
    mirrors: Nearby, position: complex, orders: Integers, remainder: Floats, border: int
) -> Floats:
    """Return S in a lower triangle, but for the swimmer's own effect on its rigid motion.

    It is followed by `border` rows and columns of zeros.
    """
    size = len(remainder)
    for order in orders:
        size = max(size, length(order))
    matrix = np.zeros((size + border, size + border))
    add(matrix, remainder, 1.0)
    for i in range(RIGID, size):
        matrix[i, i] += 1.0
    for j, radius in enumerate(mirrors.radii):
        add_reflection(matrix, position - mirrors.centers[j], radius, orders[j])
    return matrix


@kernel
def _factor_with(matrix: Floats, sides: Floats) -> bool:
    """Factor the higher modes' part of S in place, and tell whether it was positive.

    The rows of `sides` become its border, so that this does their forward substitution too.
    """
    count, size = sides.shape
    for i in range(size):
        for j in range(RIGID):
            matrix[i, j] = 1.0 * (i == j)
    for row in range(count):
        for i in range(RIGID, size):
            matrix[size + row, i] = sides[row, i]
        matrix[size + row, size + row] = _HUGE
    return factor_in_place(matrix)


@kernel
def _densities(factor: Floats, count: int) -> Floats:
    """Return the solution for each of the `count` rows of a factor's border.

    The first three also get a unit force along x, a unit force along y, and a unit torque.
    """
    size = len(factor) - count
    densities = _leading(factor[size:], count, size)
    for i in range(size - 1, RIGID - 1, -1):
        line = factor[i]
        for row in range(count):
            own = densities[row]
            solved = own[i] = own[i] / line[i]
            for j in range(i):
                own[j] -= line[j] * solved
    for axis in range(3):
        densities[axis, _RIGID_MODES[axis]] = 1.0
    return densities


@kernel
def _last_terms(remainder: Floats, ambient: Floats, densities: Floats, first: int) -> float:
    """Return the most that the remainder's highest order adds to the product of two densities.

    One of them is among the first three, and the other is from `first` on.
    """
    start, flows = len(remainder) - 4, np.zeros((len(densities), 4))
    for j in range(len(remainder)):
        for row in range(len(densities)):
            for i in range(4):
                flows[row, i] += remainder[start + i, j] * densities[row, j]
    for i in range(4):
        for row in range(1, ambient.shape[1] + 1):
            flows[-row, i] += ambient[start + i, -row]
    largest = 0.0
    for axis in range(3):
        for row in range(first, len(densities)):
            total = 0.0
            for i in range(4):
                one = densities[axis, start + i] * flows[row, i]
                total += abs(one) + abs(flows[axis, i] * densities[row, start + i])
            largest = max(largest, total)
    return largest
