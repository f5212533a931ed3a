"""Every rule that turns a tolerance into the length of a series.

Two disks' flow is analytic except at their limit points, the pair of points that are each other's
inverse in both circles. A disk's series therefore falls like the powers of its limit point's
distance from its centre over its radius. A Galerkin error is a product of two such series.
The safety factors are set by ``benchmarks/accuracy.py``.
"""

import math
import os
from typing import NamedTuple

from squirmers._compile import kernel

MAX_SWIMMER_ORDER = 500
MAX_OBSTACLE_ORDER = 1000
MAX_TAIL_ORDER = 600
def K(n,d): return float(os.environ.get(n,d))

class Accuracy(NamedTuple):
    """The size at which each kind of series is cut off."""

    swimmer: float
    remainder: float
    near: float
    far: float
    far_tails: float
    near_tails: float
    leak: float
    projection: float
    outside: float
    squeeze: float
    middle: float
    rounding: float


def accuracy_for(tolerance: float) -> Accuracy:
    """Share a tolerance out between the series."""
    return Accuracy(
        swimmer=K("SW",0.04) * tolerance,
        remainder=K("RE",0.01) * tolerance,
        near=K("NE",0.001) * tolerance,
        far=K("FA",30.0) * tolerance,
        far_tails=K("FT",1) * tolerance,
        near_tails=K("NT",0.1) * tolerance,
        leak=K("LE",1e-3) * tolerance,
        projection=K("PR",0.1) * tolerance,
        outside=K("OU",20.0) * tolerance,
        squeeze=K("SQ",0.01) * tolerance,
        middle=K("MI",0.01) * tolerance,
        rounding=K("RO",1e-3) * tolerance,
    )


@kernel
def terms(ratio: float, size: float) -> int:
    """Return how many terms a geometric series takes to fall to `size`; a million if it never does."""
    if ratio >= 1.0:
        return 1_000_000
    return int(min(1e6, max(1.0, math.log(size) / math.log(max(ratio, 1e-300)) + 1.0)))


@kernel
def limit_ratio(radius: float, other_radius: float, distance: float) -> float:
    """Return how far out a disk's limit point lies, as a fraction of its radius."""
    gap = max(distance - radius - other_radius, 0.0)
    excess = gap * (gap + 2.0 * other_radius) / (2.0 * distance * radius)
    return 1.0 / (1.0 + excess + math.sqrt(excess * (excess + 2.0)))


@kernel
def image_gap(radius: float) -> float:
    """Return the gap below which the swimmer's reflection in an obstacle is taken as an image."""
    return min(radius, max(2.0, radius / 12.0))
