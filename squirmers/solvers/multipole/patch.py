"""The remainder of the swimmer's mobility, as one expansion for all positions near a point.

See equations (split) and (patch) in docs/multipole.md.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.lattice import Lattice, abs_squared
from squirmers.solvers.multipole.mirrors import Surroundings, remainder_orders, surroundings_of
from squirmers.solvers.multipole.modes import Disk
from squirmers.solvers.multipole.orders import SHARED_MIRROR_GAP, Accuracy, limit_ratio, terms
from squirmers.solvers.multipole.region import Box, Region, reflected_work
from squirmers.solvers.multipole.sources import incident_flow, mutual_work, sources_of
from squirmers.solvers.multipole.space import Space

_LEAST_GAP = 0.04
"""Swimmers closer than this to an obstacle may need more than a shared patch gives."""
_SMALL = 0.45
"""A box whose half sides are below this is tried only once a larger one has failed."""
_MAGNIFIED = 100.0
"""A patch serves sources beyond its own disk, which magnifies what its highest modes miss."""


class Patch(NamedTuple):
    """The remainder, as a series on a disk of radius 1."""

    around: Surroundings
    order: int
    remainder: Floats
    ambient: Floats
    """The imposed flows, as that series feels them: two columns, or none."""


def patch_about(
    lattice: Lattice, region: Region, around: Surroundings, order: int, accuracy: Accuracy
) -> Patch:
    """Compute the remainder about ``around.center``."""
    size = accuracy.projection / _MAGNIFIED
    flow, mutual = _flow_and_work(lattice, region.space, region.far_field, around, order, size)
    reflected, ambient = reflected_work(region, flow)
    remainder = mutual + reflected + ambient @ region.return_flow @ ambient.T
    return Patch(around, order, 0.5 * (remainder + remainder.T), ambient @ region.net_forces)


def shared_patch(
    lattice: Lattice, region: Region, box: Box, extra: int, accuracy: Accuracy
) -> Patch | None:
    """Return one patch for a whole box, with `extra` more orders, or None if it would be long."""
    steps = np.linspace(-1.0, 1.0, 6)
    grid = (box.center + box.half_width * steps[:, None] + 1j * box.half_height * steps).ravel()
    _, centers, radii = surroundings_of(lattice, region.space, box.center, 0.0, 1.0).obstacles
    gaps = np.abs(grid[:, None] - centers) - radii - 1.0
    is_open = (gaps > -0.2 * box.half_width).all(axis=1)
    if not is_open.any():
        return None
    # In a tight corner, a series about the limit points diverges on the swimmer's far side.
    is_small = max(box.half_width, box.half_height) < _SMALL
    center = _middle(grid[is_open], centers, radii[: 0 if is_small else None])
    around = surroundings_of(lattice, region.space, center, SHARED_MIRROR_GAP, 1.0)
    numbers, centers, radii = around.mirrors
    # Images in two copies of one obstacle would cancel each other beyond the precision of a float.
    has_copies = len(set(numbers.tolist())) < len(numbers)
    if has_copies or (np.abs(centers - center) - radii < 0.3).any():
        return None
    order = max(
        remainder_orders(around, point, _LEAST_GAP, accuracy.remainder)[0]
        for point in grid[is_open]
    )
    if order > terms(0.6, 0.3 * accuracy.remainder):
        return None
    return patch_about(lattice, region, around, order + extra, accuracy)


@kernel
def _flow_and_work(
    lattice: Lattice, space: Space, far_field: Disk, around: Surroundings, order: int, size: float
) -> tuple[Floats, Floats]:
    """Return `incident_flow` and `mutual_work`. As one kernel, they compile more quickly."""
    sources = sources_of(around.mirrors, Disk(around.center, 1.0, order))
    flow = incident_flow(lattice, space, far_field, sources, size)
    return flow, mutual_work(lattice, sources, size)


@kernel
def _middle(positions: Complexes, centers: Complexes, radii: Floats) -> complex:
    """Return a point near the middle of the swimmers' centres and limit points."""
    middle = positions[0]
    for step in range(24):  # Ever shorter steps towards the farthest point close in on the middle.
        farthest = middle
        for position in positions:
            farthest = _farther(middle, position, farthest)
            for j, radius in enumerate(radii):
                distance = math.sqrt(abs_squared(centers[j] - position))
                ratio = limit_ratio(1.0, radius, max(distance, radius + 1.0 + _LEAST_GAP))
                point = position + (centers[j] - position) * (ratio / distance)
                farthest = _farther(middle, point, farthest)
        middle += (farthest - middle) / (step + 2)
    return complex(middle)


@kernel
def _farther(origin: complex, one: complex, two: complex) -> complex:
    return one if abs_squared(one - origin) > abs_squared(two - origin) else two
