"""Which obstacles are mirrors, and how long the swimmer's series must be among them.

See equations (image) and (order) in docs/multipole.md. A mirror is an obstacle so close to the
swimmer that it carries an image of it.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.lattice import Lattice, abs_squared, shortest_side, wrap
from squirmers.solvers.multipole.orders import DIVERGENT, image_gap, limit_ratio, terms
from squirmers.solvers.multipole.space import Space

_HORIZON = 4.0
"""Obstacles this far beyond their `image_gap` have no say in the length of a series."""


class Nearby(NamedTuple):
    """Obstacles near a point. Several may be periodic copies of one obstacle."""

    indices: Integers
    centers: Complexes
    radii: Floats


class Surroundings(NamedTuple):
    """The obstacles around the centre of a series, mirrors first."""

    center: complex
    obstacles: Nearby
    mirrors: Nearby
    """The first few of them, which carry images."""
    period: float
    """The distance to the swimmer's nearest periodic copy."""


@kernel
def surroundings_of(
    lattice: Lattice, space: Space, center: complex, extra_gap: float, swimmer: float
) -> Surroundings:
    """Find the obstacles around a swimmer of the given radius.

    Those within `image_gap` plus `extra_gap` are mirrors.
    """
    most = len(space.radii) * len(lattice.copies)
    indices, radii = np.empty(most, np.int64), np.empty(most)
    centers = np.empty(most, np.complex128)
    count = mirrors = 0
    for wants_mirrors in (True, False):
        mirrors = count
        for index, radius in enumerate(space.radii):
            base = wrap(lattice, space.centers[index] - center)
            limit = radius + swimmer + swimmer * image_gap(radius / swimmer)
            for copy in lattice.copies:
                squared = abs_squared(base + copy)
                is_mirror = squared < (limit + extra_gap) ** 2
                if squared < (limit + _HORIZON) ** 2 and is_mirror == wants_mirrors:
                    indices[count], radii[count] = index, radius
                    centers[count] = center + base + copy
                    count += 1
    return Surroundings(
        center,
        Nearby(indices[:count].copy(), centers[:count].copy(), radii[:count].copy()),
        Nearby(indices[:mirrors].copy(), centers[:mirrors].copy(), radii[:mirrors].copy()),
        min(shortest_side(lattice), 1e6),
    )


@kernel
def reflection_orders(around: Surroundings, position: complex, size: float) -> Integers:
    """Return the order of the swimmer's reflection in each mirror, for two slip modes."""
    mirrors = around.mirrors
    decay, gap = 0.1, 1.0
    for j, radius in enumerate(mirrors.radii):
        distance = abs(position - mirrors.centers[j])
        decay = max(decay, limit_ratio(1.0, radius, distance))
        gap = min(gap, distance - radius - 1.0)
    orders = np.empty(len(mirrors.radii), np.int64)
    for j, radius in enumerate(mirrors.radii):
        own = limit_ratio(1.0, radius, abs(position - mirrors.centers[j]))
        # Lubrication magnifies every error as the gap closes.
        orders[j] = 1 + terms(decay * own, size * max(gap, 1e-12))
    return orders


@kernel
def remainder_orders(
    around: Surroundings, position: complex, least_gap: float, size: float
) -> tuple[int, int]:
    """Return the remainder's order about ``around.center`` and on the swimmer, for two slip modes.

    The swimmer's flow comes from its centre and its limit points. The ratio of successive terms is
    their distance from the series' centre over that of the remainder's nearest singularity.
    Gaps below `least_gap` are taken as that gap.
    """
    obstacles, shift = around.obstacles, abs(position - around.center)
    own = limit_ratio(1.0, 1.0, around.period)
    spread, clear = shift + max(0.1, own), min(_HORIZON + 1.0, around.period - own - shift)
    decay = max(0.1, own)
    gap = second_gap = around.period - 2.0
    for j, radius in enumerate(obstacles.radii):
        center = obstacles.centers[j]
        this = max(abs(center - position) - radius - 1.0, least_gap)
        gap, second_gap = min(gap, this), min(second_gap, max(gap, this))
        towards = (center - position) / abs(center - position)
        ratio = limit_ratio(1.0, radius, radius + 1.0 + this)
        decay = max(decay, ratio)
        spread = max(spread, abs(position + ratio * towards - around.center))
        # The remainder holds a mirror's rigid motion, and all of any other obstacle's reflection.
        if j < len(around.mirrors.radii):
            clear = min(clear, abs(center - around.center))
        elif this < 0.85 * image_gap(radius):
            return DIVERGENT, DIVERGENT
        else:
            clear = min(clear, abs(position + towards / ratio - around.center))
        for k, other in enumerate(obstacles.radii):
            if k != j:
                inverse = other**2 / (position - obstacles.centers[k]).conjugate()
                twice = center + radius**2 / (obstacles.centers[k] + inverse - center).conjugate()
                clear = min(clear, abs(twice - around.center))
                if obstacles.indices[k] == obstacles.indices[j]:
                    clear = min(clear, abs(center + inverse - around.center))
    # A swimmer that plugs a throat pumps against the whole medium, and feels its every error.
    size *= min(1.0, gap + second_gap) * math.sqrt(min(gap, 1.0))
    order = 1 + terms(spread / max(clear - 0.3 * shift, 1e-9), size)
    return order, min(order, 1 + terms(decay / max(clear - shift, 1e-9), size))
