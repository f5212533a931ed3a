"""The regions of a medium in which the centre of a swimmer of a given size can be."""

from typing import Literal, get_args

import numpy as np

from squirmers._util import checks
from squirmers._util.arrays import Booleans, Floats
from squirmers._util.defaults import Default
from squirmers.geometry import Geometry
from squirmers.medium.plausibility import warn_of_units

Region = Literal["percolating", "largest", "all"]


class PoreSpace:
    """The points farther than a (1 + cutoff) from every obstacle's surface and every wall."""

    def __init__(self, geometry: Geometry, swimmer_radius: object, cutoff: float) -> None:
        is_default = isinstance(swimmer_radius, Default)
        swimmer_radius = checks.non_negative("swimmer_radius", swimmer_radius)
        cutoff = checks.non_negative("cutoff", cutoff)
        self._swimmer = f"a swimmer of radius {swimmer_radius:g} with cutoff {cutoff:g}"
        self._cell, self._pores = geometry.cell, geometry.pores(swimmer_radius * (1 + cutoff))
        if is_default:
            warn_of_units(geometry, "swimmer_radius", fits=len(self._pores.areas) > 0)

    def fraction(self, region: Region) -> float:
        """Return the share of the medium's area that a region takes up."""
        if not self._cell.is_bounded:
            return 1.0
        area = self._pores.areas[self._choose(region)].sum()
        return float(np.clip(area / self._cell.size.prod(), 0.0, 1.0))

    def sample(self, count: int, region: Region | None, places: np.random.Generator) -> Floats:
        """Draw positions that are uniform in a region."""
        if region is None:
            is_enclosed = self._cell.is_bounded and not self._cell.period.any()
            region = "largest" if is_enclosed else "percolating"
        checks.choice("region", region, get_args(Region))
        if len(self._pores.areas) == 0:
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
        return self._pores.sample(chosen, count, places)

    def _choose(self, region: Region) -> Booleans:
        if region == "percolating":
            return self._pores.percolates
        areas = self._pores.areas
        chosen = np.full(len(areas), region == "all")
        if region == "largest":
            # Pores of a lattice tie; rounding must not decide between them.
            chosen[np.argmax(areas >= areas.max() * (1 - 1e-9))] = True
        return chosen
