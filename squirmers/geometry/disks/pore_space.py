"""Where among disks and walls a swimmer's centre can be."""

from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Floats
from squirmers.geometry.cell import Cell, wrap
from squirmers.geometry.disks.pores import CLOSED, DiskPores
from squirmers.geometry.disks.power_diagram import Domain
from squirmers.geometry.interface import Pores

# The power diagram squares lengths, so rounding hides disks much smaller than this share of it.
_MAX_SCALE_RATIO = 100_000


def pores_among(centers: Floats, radii: Floats, cell: Cell, clearance: float) -> Pores:
    """Return the pores of the points that are farther than `clearance` from every solid."""
    excluded, corner, domain = radii + clearance, np.zeros(2), Domain(*cell, clearance)
    if len(radii) and not cell.is_bounded:
        # In a periodic cell with a free rim, the pore that reaches infinity is one that winds.
        margin = 2 * excluded.max()
        corner, size = centers.min(axis=0) - margin, np.ptp(centers, axis=0) + 2 * margin
        domain = Domain(size, size, 0.0)
    inset = domain.inset * cell.is_bounded
    free = domain.size - 2 * inset
    if (free < CLOSED * inset).any():
        return _Rectangle(np.zeros(0), np.zeros(0, bool), inset, free)
    if len(radii) == 0:
        is_open = cell.period.any() or not cell.is_bounded
        return _Rectangle(np.array([free.prod()]), np.array([is_open]), inset, free)
    if domain.size.max() > _MAX_SCALE_RATIO * excluded.min():
        raise ValueError(
            f"the pore space is resolved only in media up to {_MAX_SCALE_RATIO:,} times "
            f"the smallest excluded radius, here {excluded.min():g}, but this one spans "
            f"{domain.size.max():g}; use one unit for the medium and swimmer_radius"
        )
    return DiskPores(wrap(centers - corner, domain.period), excluded, domain, corner)


class _Rectangle(NamedTuple):
    """The one pore of a cell with no obstacles, or none if its walls leave no room."""

    areas: Floats
    percolates: Booleans
    corner: Floats
    size: Floats

    def sample(self, chosen: Booleans, count: int, rng: np.random.Generator) -> Floats:
        return self.corner + rng.random((count, 2)) * self.size
