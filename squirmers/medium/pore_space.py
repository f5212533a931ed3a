"""Where in a medium the centre of a swimmer of a given size can be."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from squirmers._util import checks
from squirmers._util.arrays import Booleans, Floats
from squirmers._util.defaults import Default
from squirmers.medium import arguments
from squirmers.medium.neighbors import wrap
from squirmers.medium.pores import CLOSED, Pores
from squirmers.medium.power_diagram import Domain
from squirmers.medium.scales import warn_of_units

if TYPE_CHECKING:
    from squirmers.medium.porous_medium import PorousMedium

Region = Literal["percolating", "largest", "all"]

# The power diagram squares lengths, so rounding hides disks much smaller than this share of it.
_MAX_SCALE_RATIO = 100_000


class PoreSpace:
    """The points farther than a (1 + cutoff) from every obstacle's surface and every wall."""

    def __init__(self, medium: PorousMedium, swimmer_radius: object, cutoff: float) -> None:
        is_default = isinstance(swimmer_radius, Default)
        swimmer_radius = checks.non_negative("swimmer_radius", swimmer_radius)
        cutoff = checks.non_negative("cutoff", cutoff)
        self._swimmer = f"a swimmer of radius {swimmer_radius:g} with cutoff {cutoff:g}"
        self._bounded = medium.size is not None
        self._is_enclosed = medium.boundary == "walls"
        clearance = swimmer_radius * (1 + cutoff)
        excluded = medium.radii + clearance
        self._corner, size = _box(medium, excluded)
        self._domain = (
            Domain(size, medium._period, clearance) if self._bounded else Domain(size, size, 0.0)
        )
        self._free_size = size - 2 * self._domain.inset
        self._is_shut = bool((self._free_size < CLOSED * self._domain.inset).any())
        self._pores = None
        if len(excluded) and not self._is_shut:
            if size.max() > _MAX_SCALE_RATIO * excluded.min():
                raise ValueError(
                    f"the pore space is resolved only in media up to {_MAX_SCALE_RATIO:,} times "
                    f"the smallest excluded radius, here {excluded.min():g}, but this one spans "
                    f"{size.max():g}; use one unit for the medium and swimmer_radius"
                )
            centers = wrap(medium.centers - self._corner, self._domain.period)
            self._pores = Pores(centers, excluded, self._domain)
        if is_default:
            warn_of_units(medium, "swimmer_radius", fits=len(self._areas) > 0)

    def fraction(self, region: Region) -> float:
        """Return the share of the medium's area that a region takes up."""
        if not self._bounded:
            return 1.0
        area = self._areas[self._choose(region)].sum()
        return float(np.clip(area / self._domain.size.prod(), 0.0, 1.0))

    def sample(self, count: int, region: Region | None, places: np.random.Generator) -> Floats:
        """Draw positions that are uniform in a region."""
        if region is None:
            region = "largest" if self._is_enclosed else "percolating"
        arguments.check_choice("region", region, get_args(Region))
        if len(self._areas) == 0:
            raise ValueError(
                f"{self._swimmer} fits nowhere in this medium; use a smaller swimmer_radius, "
                "in the units of the medium, or a lower packing fraction"
            )
        chosen = self._choose(region)
        if not chosen.any():
            raise ValueError(
                f"no pore percolates for {self._swimmer} (the effective packing fraction is "
                f"{1 - self.fraction('all'):.3g}); pass region='largest' to start in the largest "
                f"pore, {100 * self.fraction('largest'):.3g}% of the cell, or region='all'"
            )
        if self._pores is None:
            return np.asarray(self._domain.inset + places.random((count, 2)) * self._free_size)
        points = self._pores.sample(chosen, count, places)
        return np.asarray(self._corner + wrap(points, self._domain.period))

    @property
    def _areas(self) -> Floats:
        """The area of each pore. With no obstacles there is one, if the swimmer fits."""
        if self._pores is not None:
            return self._pores.areas
        return np.array([] if self._is_shut else [self._free_size.prod()])

    def _choose(self, region: Region) -> Booleans:
        areas = self._areas
        if region == "percolating":
            if self._pores is None:
                return np.full(len(areas), not self._is_enclosed)
            return self._pores.percolates
        chosen = np.full(len(areas), region == "all")
        if region == "largest":
            # Pores of a lattice tie; rounding must not decide between them.
            chosen[np.argmax(areas >= areas.max() * (1 - 1e-9))] = True
        return chosen


def _box(medium: PorousMedium, excluded: Floats) -> tuple[Floats, Floats]:
    """Return the corner and the size of the cell in which to find pores.

    Round an unbounded medium it is periodic with a free rim, so the pore that reaches infinity
    winds.
    """
    if medium.size is not None:
        return np.zeros(2), np.array(medium.size)
    if len(excluded) == 0:
        return np.zeros(2), np.zeros(2)
    margin = 2 * excluded.max()
    return medium.centers.min(axis=0) - margin, np.ptp(medium.centers, axis=0) + 2 * margin
