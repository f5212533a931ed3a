"""Boundaries as chains of circular arcs, for meshes. Points are complex numbers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Complexes, Floats, Integers


class Spacing(NamedTuple):
    """How finely to cut a boundary."""

    longest: float
    """The longest arc anywhere."""
    on_curve: float
    """The longest over the radius of curvature."""
    in_throat: float
    """The longest over the length in which the gap of a throat doubles."""
    thinnest_gap: float
    """Solids that are closer than this, in the unit or their own size, are shrunk to it."""


class Arcs(NamedTuple):
    """Pieces of circles, each bulging to its left, or straight lines."""

    start: Complexes
    end: Complexes
    curvature: Floats

    @classmethod
    def join(cls, arcs: Sequence["Arcs"]) -> "Arcs":
        """Return all the arcs together."""
        return cls(*(np.concatenate(parts) for parts in zip(*arcs, strict=True)))

    @property
    def lengths(self) -> Floats:
        """The lengths of the chords."""
        return np.abs(self.end - self.start)

    @property
    def middles(self) -> Complexes:
        """The points half way along."""
        sine = 0.5 * self.curvature * self.lengths
        bulge = 0.5 * sine / (1.0 + np.sqrt(1.0 - sine**2))
        return np.asarray(self.start + (0.5 + 1j * bulge) * (self.end - self.start))

    def select(self, chosen: Booleans | Integers) -> "Arcs":
        """Return some of the arcs."""
        return Arcs(self.start[chosen], self.end[chosen], self.curvature[chosen])

    def moved(self, shift: complex | Complexes) -> "Arcs":
        """Return the arcs at another place."""
        return Arcs(self.start + shift, self.end + shift, self.curvature)

    def halved(self, longest: Callable[["Arcs"], Floats]) -> "Arcs":
        """Halve each arc until it is no longer than the function allows."""
        done, arcs = [], self
        while (is_long := arcs.lengths > longest(arcs)).any():
            done.append(arcs.select(~is_long))
            start, end, curvature = arcs = arcs.select(is_long)
            middles = arcs.middles
            arcs = Arcs.join([Arcs(start, middles, curvature), Arcs(middles, end, curvature)])
        return Arcs.join([*done, arcs])
