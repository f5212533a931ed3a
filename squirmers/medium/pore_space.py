"""Where in a medium the centre of a swimmer of a given size can be."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from squirmers import _checks
from squirmers._arrays import Booleans, Floats
from squirmers.medium import arguments
from squirmers.medium.neighbors import wrap
from squirmers.medium.pores import Pores

if TYPE_CHECKING:
    from squirmers.medium.porous_medium import PorousMedium

Region = Literal["percolating", "largest", "all"]

MAX_STARTS = 10_000_000
# The power diagram squares lengths, so rounding hides disks much smaller than this share of it.
_MAX_SCALE_RATIO = 100_000


class PoreSpace:
    """The points farther than R + a (1 + cutoff) from the centre of every obstacle."""

    def __init__(self, medium: PorousMedium, swimmer_radius: float, cutoff: float) -> None:
        swimmer_radius = _checks.non_negative("swimmer_radius", swimmer_radius)
        cutoff = _checks.non_negative("cutoff", cutoff)
        if medium.boundary not in ("periodic", "unbounded"):
            raise ValueError(
                f"the pore space needs a periodic or unbounded medium, but the boundary is "
                f"{medium.boundary!r}; medium.gap() tells whether a given position is free"
            )
        self._swimmer = f"a swimmer of radius {swimmer_radius:g} with cutoff {cutoff:g}"
        self._bounded = medium.size is not None
        excluded = medium.radii + swimmer_radius * (1 + cutoff)
        self._corner, self._size = _box(medium, excluded)
        self._pores = None
        if len(excluded):
            if self._size.max() > _MAX_SCALE_RATIO * excluded.min():
                raise ValueError(
                    f"the pore space is resolved only in media up to {_MAX_SCALE_RATIO:,} times "
                    f"the smallest excluded radius, here {excluded.min():g}, but this one spans "
                    f"{self._size.max():g}; use one unit for the medium and swimmer_radius"
                )
            centers = wrap(medium.centers - self._corner, self._size)
            self._pores = Pores(centers, excluded, self._size)

    def fraction(self, region: Region) -> float:
        """Return the share of the medium's area that a region takes up."""
        if self._pores is None or not self._bounded:
            return 1.0
        area = self._pores.areas[_choose(self._pores, region)].sum()
        return float(np.clip(area / self._size.prod(), 0.0, 1.0))

    def sample_starts(self, count: int, region: Region, seed: int) -> tuple[Floats, Floats]:
        """Draw positions that are uniform in a region, and uniform headings."""
        count = _checks.integer("n", count, high=MAX_STARTS)
        arguments.check_choice("region", region, get_args(Region))
        # Spawned streams differ from the one that placed the obstacles, even with the same seed.
        places, turns = np.random.default_rng(arguments.read_seed(seed)).spawn(2)
        heading = turns.uniform(0.0, 2 * np.pi, count)
        if self._pores is None:
            return places.random((count, 2)) * self._size, heading
        if len(self._pores.areas) == 0:
            raise ValueError(
                f"{self._swimmer} fits nowhere in this medium; use a smaller swimmer_radius, "
                "in the units of the medium, or a lower packing fraction"
            )
        chosen = _choose(self._pores, region)
        if not chosen.any():
            raise ValueError(
                f"no pore percolates for {self._swimmer} (the effective packing fraction is "
                f"{1 - self.fraction('all'):.3g}); pass region='largest' to start in the largest "
                f"pore, {100 * self.fraction('largest'):.3g}% of the cell, or region='all'"
            )
        return self._corner + wrap(self._pores.sample(chosen, count, places), self._size), heading


def _box(medium: PorousMedium, excluded: Floats) -> tuple[Floats, Floats]:
    """Return the corner and the size of the periodic cell in which to find pores.

    Round an unbounded medium the box has a free rim, so the pore that reaches infinity winds.
    """
    if medium.size is not None:
        return np.zeros(2), np.array(medium.size)
    if len(excluded) == 0:
        return np.zeros(2), np.zeros(2)
    margin = 2 * excluded.max()
    return medium.centers.min(axis=0) - margin, np.ptp(medium.centers, axis=0) + 2 * margin


def _choose(pores: Pores, region: Region) -> Booleans:
    if region == "percolating":
        return pores.percolates
    chosen = np.full(len(pores.areas), region == "all")
    if region == "largest":
        # Pores of a lattice tie; rounding must not decide between them.
        chosen[np.argmax(pores.areas >= pores.areas.max() * (1 - 1e-9))] = True
    return chosen
