"""The rules that turn a tolerance into the length of a series.

See equations (limit-point) and (order) in docs/multipole.md. The safety factors are set by
``benchmarks/accuracy.py``.
"""

import math
from typing import NamedTuple

from squirmers._util.compile import kernel

MAX_SWIMMER_ORDER = 500
MAX_OBSTACLE_ORDER = 1000
MAX_ENRICHMENT_ORDER = 600
DIVERGENT = 1_000_000
SHARED_MIRROR_GAP = 0.6
"""A patch for many positions has images in obstacles up to this far beyond their `image_gap`."""


class Accuracy(NamedTuple):
    """The size of the terms at which each kind of series is cut off."""

    swimmer: float
    """The swimmer's reflection in one obstacle."""
    remainder: float
    """The rest of the flow that returns to the swimmer, as predicted."""
    last_terms: float
    """The same, as found once solved."""
    near: float
    """The modes of an obstacle beside the swimmer."""
    middle: float
    """The modes of an obstacle a little farther off."""
    far: float
    """The modes of any other obstacle."""
    near_enrichment: float
    far_enrichment: float
    """The enrichment functions of an obstacle beside the swimmer, and of any other."""
    leak: float
    """The flow through the gap between two touching obstacles."""
    projection: float
    """The swimmer's flow on the enrichment functions."""
    far_field: float
    """A region's far-field expansion, as predicted."""
    far_field_last_terms: float
    """The same, as found once built."""
    cluster: float
    """The energy that a distant cluster's functions may miss."""
    exterior: float
    """A subdomain's far-field expansion."""
    rounding: float
    """The error that `qr_triangle` may make to save time."""
    exterior_rounding: float
    """The same for an exterior, where the Green's function's large constant magnifies it."""
    single: float
    """The error that single precision may make in the flows of the fine functions."""
    residual: float
    """Where the iteration for several swimmers stops."""


def accuracy_for(tolerance: float) -> Accuracy:
    """Share a tolerance out between the series."""
    # Between touching obstacles, the far modes converge a little slower than geometrically.
    far = tolerance * min(1.0, tolerance / 1e-5) ** 0.35
    return Accuracy(
        swimmer=0.04 * tolerance,
        remainder=0.01 * tolerance,
        last_terms=0.7 * tolerance,
        near=1e-3 * tolerance,
        middle=0.01 * tolerance,
        far=30.0 * far,
        near_enrichment=0.1 * far,
        far_enrichment=far,
        leak=4e-4 * tolerance,
        projection=0.1 * tolerance,
        far_field=min(10.0 * tolerance, 1e-3),
        far_field_last_terms=0.2 * tolerance,
        cluster=0.1 * tolerance,
        exterior=0.03 * tolerance,
        rounding=1e-3 * tolerance,
        exterior_rounding=1e-6 * tolerance,
        single=0.1 * tolerance,
        residual=0.05 * tolerance,
    )


def accuracy_with_flow(tolerance: float, net_force: float, count: int) -> Accuracy:
    """Share out a tolerance for an imposed flow, in which `count` obstacles exert `net_force`.

    That flow is as strong at every obstacle as at the nearest. In a tight medium it is also the
    small difference of their own large flows, so what any one series misses counts for more.
    """
    accuracy = accuracy_for(0.3 * tolerance * min(max(10.0 * count / net_force, 0.01), 1.0))
    usual = accuracy_for(0.03 * tolerance)
    # The mean flow is a small difference too, which a quick `qr_triangle` misses by this much.
    is_quick_enough = 1e-11 * net_force < 0.02 * tolerance
    return accuracy._replace(
        far=usual.far_enrichment,
        far_enrichment=usual.far_enrichment,
        near_enrichment=usual.near_enrichment,
        leak=usual.leak,
        cluster=usual.cluster,
        rounding=accuracy.rounding * is_quick_enough,
        exterior_rounding=0.0,
        single=0.0,
    )


def with_longer_coarse_series(accuracy: Accuracy, factor: float) -> Accuracy:
    """Multiply what the obstacles' modes and enrichment functions may miss by a small factor."""
    return accuracy._replace(
        far=factor * accuracy.far,
        far_enrichment=factor * accuracy.far_enrichment,
        near_enrichment=factor * accuracy.near_enrichment,
    )


@kernel
def terms(ratio: float, size: float) -> int:
    """Return how many terms a geometric series takes to fall to `size`; or `DIVERGENT`."""
    if ratio >= 1.0:
        return DIVERGENT
    return int(min(DIVERGENT, max(1.0, math.log(size) / math.log(max(ratio, 1e-300)) + 1.0)))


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
