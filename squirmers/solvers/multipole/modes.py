"""The Fourier modes in which every disk's force density and rim velocity are expanded.

See equations (modes), (self) and (slip) in docs/multipole.md. Vectors are complex numbers, and
lengths are in swimmer radii. A series of order M holds the modes k = 1 - M, ..., 1 + M, as real and
imaginary parts.

They are stored as k = 1, 0, 2, -1, 3, -2, ..., so that a lower order is a leading slice. Entry 0 is
a uniform normal force, which drives no flow and is kept only to make the layout regular.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.orders import terms

TORQUE, FORCE, RIGID = 1, 2, 4
"""Where the torque and the force stand, and how many entries belong to rigid motion."""


class Disk(NamedTuple):
    """A circle that carries a series of the given order."""

    center: complex
    radius: float
    order: int


@kernel
def truncated(disk: Disk, distance: float, size: float) -> Disk:
    """Return a disk without the modes that fall below `size` at a distance from its centre."""
    return Disk(disk.center, disk.radius, min(disk.order, 2 + terms(disk.radius / distance, size)))


@kernel
def length(order: int) -> int:
    """Return the number of real entries in a series."""
    return 4 * order + 2


@kernel
def entry(k: int) -> int:
    """Return where the real part of mode `k` stands. The imaginary part follows it."""
    return 4 * (k - 1) if k >= 1 else 2 - 4 * k


@kernel
def weight(k: int) -> float:
    """Return the scale ``nu_k`` of mode `k`."""
    return math.sqrt(max(abs(k), 1))


@kernel
def store(block: Floats, row: int, column: int, linear: complex, conjugate: complex) -> None:
    """Write the map ``gamma -> linear gamma + conjugate conj(gamma)`` as a real 2 x 2 block."""
    block[row, column] = linear.real + conjugate.real
    block[row, column + 1] = conjugate.imag - linear.imag
    block[row + 1, column] = linear.imag + conjugate.imag
    block[row + 1, column + 1] = linear.real - conjugate.real


@kernel
def add(total: Floats, block: Floats, factor: float) -> None:
    """Add a multiple of `block` to the leading rows of `total`, which compiles faster than +=."""
    for i in range(block.shape[0]):
        for j in range(block.shape[1]):
            total[i, j] += factor * block[i, j]


@kernel
def self_flow(radius: float, densities: Floats) -> Floats:
    """Return the velocity modes that columns of density modes drive on their own rim."""
    flow = densities.copy()
    for column in range(flow.shape[1]):
        flow[TORQUE, column] *= 2.0
        for row in range(FORCE, RIGID):
            flow[row, column] *= -2.0 * math.log(radius)
    return flow


@functools.cache
def slip_modes(count: int) -> Floats:
    """Return the rim velocities of the first `count` slip modes, one pair of columns each.

    The pair multiplies ``B_n (cos n heading, sin n heading)``.
    """
    patterns = np.zeros((length(count), 2 * count))
    for n in range(1, count + 1):
        patterns[entry(1 + n), 2 * n - 2] = 0.5 * weight(1 + n)
        patterns[entry(1 - n), 2 * n - 2] = -0.5 * weight(1 - n)
        patterns[entry(1 + n) + 1, 2 * n - 1] = -0.5 * weight(1 + n)
        patterns[entry(1 - n) + 1, 2 * n - 1] = -0.5 * weight(1 - n)
    return patterns


@kernel
def phases_of(direction: complex, count: int) -> Complexes:
    """Return what the first `count` modes are multiplied by when +x is turned to `direction`."""
    phases = np.ones(count, np.complex128)
    for slot in range(1, count - 1, 2):
        phases[slot] = direction * phases[max(slot - 2, 0)]
        phases[slot + 1] = phases[slot].conjugate()
    return phases


@kernel
def rotate(matrix: Floats, direction: complex) -> None:
    """Rotate, in place, a matrix that maps modes to modes, so that +x becomes `direction`."""
    rows, columns = matrix.shape[0] // 2, matrix.shape[1] // 2
    phases = phases_of(direction, max(rows, columns))
    for i in range(rows):
        for j in range(columns):
            xx, xy = matrix[2 * i, 2 * j], matrix[2 * i, 2 * j + 1]
            yx, yy = matrix[2 * i + 1, 2 * j], matrix[2 * i + 1, 2 * j + 1]
            linear = complex(xx + yy, yx - xy) * (0.5 * phases[i] * phases[j].conjugate())
            conjugate = complex(xx - yy, yx + xy) * (0.5 * phases[i] * phases[j])
            store(matrix, 2 * i, 2 * j, linear, conjugate)
