"""Which obstacles carry an image of the swimmer, and how long the swimmer's series must be."""

import math
from typing import NamedTuple

import numpy as np

from squirmers._arrays import Complexes, Floats, Integers
from squirmers._compile import kernel
from squirmers.solvers.multipole.lattice import Lattice, shortest_side, wrap
from squirmers.solvers.multipole.orders import Accuracy, image_gap, limit_ratio, terms
from squirmers.solvers.multipole.space import Space


class Mirrors(NamedTuple):
    """Obstacles near the swimmer. Several may be periodic copies of one obstacle."""

    indices: Integers
    centers: Complexes
    radii: Floats


class Orders(NamedTuple):
    """The lengths of the swimmer's series."""

    total: int
    remainder: int
    reflections: Integers
    """One for each mirror."""


@kernel
def find_mirrors(lattice: Lattice, space: Space, position: complex, extra_gap: float) -> Mirrors:
    """Return the obstacles within their `image_gap`, plus `extra_gap`, of the swimmer."""
    most = len(space.radii) * len(lattice.copies)
    indices, centers, radii = np.empty(most, np.int64), np.empty(most, np.complex128), np.empty(most)
    count = 0
    for index, radius in enumerate(space.radii):
        base = wrap(lattice, space.centers[index] - position)
        for copy in lattice.copies:
            d = base + copy
            if d.real**2 + d.imag**2 < (radius + 1.0 + image_gap(radius) + extra_gap) ** 2:
                indices[count], centers[count], radii[count] = index, position + d, radius
                count += 1
    return Mirrors(indices[:count], centers[:count], radii[:count])


@kernel
def choose_orders(
    lattice: Lattice, space: Space, position: complex, extra: int, accuracy: Accuracy
) -> Orders:
    """Return the orders for a slip of `extra` more modes than two."""
    around = find_mirrors(lattice, space, position, 4.0)
    side = min(shortest_side(lattice), 1e6)
    decay, gap, second_gap = max(0.1, limit_ratio(1.0, 1.0, side)), side - 2.0, side - 2.0
    for j, radius in enumerate(around.radii):
        distance = abs(position - around.centers[j])
        decay = max(decay, limit_ratio(1.0, radius, distance))
        this = max(distance - radius - 1.0, 1e-12)
        gap, second_gap = min(gap, this), min(second_gap, max(gap, this))
    gap = min(gap, 1.0)

    # Lubrication magnifies every error as the gap closes, and more so between two obstacles.
    clear = min(side - decay, _clearance(around, position))
    relief = min(1.0, gap + second_gap) * math.sqrt(gap)
    total = remainder = extra + 1 + terms(decay / clear, accuracy.remainder * relief)
    mirrors = find_mirrors(lattice, space, position, 0.0)
    reflections = np.empty(len(mirrors.radii), np.int64)
    for j, radius in enumerate(mirrors.radii):
        own = limit_ratio(1.0, radius, abs(position - mirrors.centers[j]))
        reflections[j] = extra + 1 + terms(decay * own, accuracy.swimmer * gap)
        total = max(total, reflections[j])
    return Orders(total, remainder, reflections)


@kernel
def _clearance(around: Mirrors, position: complex) -> float:
    """Return the distance from the swimmer's centre to the remainder's nearest singularity."""
    clear = 5.0
    for j, radius in enumerate(around.radii):
        center = around.centers[j]
        distance = abs(position - center)
        if distance < radius + 1.0 + image_gap(radius):
            clear = min(clear, distance)
        else:
            clear = min(clear, 1.0 / limit_ratio(1.0, radius, distance))
        for k, other in enumerate(around.radii):
            if k != j:
                inverse = other**2 / (position - around.centers[k]).conjugate()
                twice = center + radius**2 / (around.centers[k] + inverse - center).conjugate()
                clear = min(clear, abs(twice - position))
                if around.indices[k] == around.indices[j]:
                    clear = min(clear, abs(center + inverse - position))
    return clear
