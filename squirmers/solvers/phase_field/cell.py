"""The rectangle that is meshed for each kind of boundary."""

from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats
from squirmers.geometry import Geometry
from squirmers.geometry.cell import wrap

MIN_PERIOD = 3.0
"""In swimmer radii. A shorter cell has no room for a mesh between the swimmer and its copy."""
# An unbounded medium is a periodic cell this many swimmer radii wide, or this many times its own
# span. The swimmer's copies then change its velocity by about 1e-4 at most.
_OPEN_CELL, _OPEN_SPANS = 20_000.0, 200.0
_PULLED_REACH = 0.2
"""A force is felt farther than a slip, so the cell serves it over this part of its reach."""
_SMALLEST = 5e-9


class Cell(NamedTuple):
    """A medium in swimmer radii, in the rectangle from zero to `size`."""

    geometry: Geometry
    unit: float
    """The swimmer's radius, in the user's units."""
    is_unbounded: bool

    @classmethod
    def of(cls, given: Geometry, radius: float) -> "Cell":
        """Scale a medium, and slide a periodic cell until its sides graze no obstacle."""
        outlines = given.outlines
        span = np.ptp(outlines.bounds(), axis=0).max()
        geometry = given.in_rectangle(radius, max(_OPEN_CELL, _OPEN_SPANS * span / radius))
        size, period = geometry.cell
        if period[period > 0].min(initial=np.inf) < MIN_PERIOD:
            raise ValueError(
                f"a swimmer of radius {radius:g} is too close to its own copy in a cell of size "
                f"{tuple(given.cell.size.tolist())}; the phase-field solver needs a period of "
                f"{MIN_PERIOD:g} radii"
            )
        if (smallest := outlines.sizes.min(initial=np.inf)) < _SMALLEST * radius * size.max():
            raise ValueError(
                f"an obstacle of radius {smallest:g} is too small to mesh in a cell of size "
                f"{radius * size.max():g}; the ratio must be at least {_SMALLEST:g}"
            )
        return cls(geometry, radius, not given.cell.is_bounded)

    @property
    def origin(self) -> Floats:
        """The rectangle's corner, in the user's units."""
        return self.geometry.origin

    @property
    def size(self) -> Floats:
        """The rectangle's sides."""
        return self.geometry.cell.size

    @property
    def period(self) -> Floats:
        """The size along a periodic axis, and zero between walls."""
        return self.geometry.cell.period

    @property
    def middle(self) -> complex:
        """The centre of the rectangle."""
        return 0.5 * complex(*self.size)

    @property
    def open_reach(self) -> float:
        """How far the cell of an unbounded medium can be trusted."""
        return 0.25 * float(self.size[0])

    def place(self, position: Floats) -> complex:
        """Return the point of the rectangle that stands for a swimmer's position."""
        if not self.has_solids:  # Every place is alike, so let one mesh give one answer.
            return self.middle
        scaled = (position - self.origin) / self.unit
        if not self.is_unbounded:
            return complex(*wrap(scaled, self.period))
        # Obstacles this far away no longer matter, and their periodic copies must not start to.
        offset = complex(*scaled) - self.middle
        return self.middle + offset / max(abs(offset) / self.open_reach, 1.0)

    def place_pulled(self, position: Floats) -> tuple[complex, float]:
        """Do `place` for a swimmer under a force. Also tell how many times farther it really is."""
        if not (self.is_unbounded and self.has_solids):
            return self.place(position), 1.0
        offset = complex(*(position - self.origin) / self.unit) - self.middle
        beyond = max(abs(offset) / (_PULLED_REACH * self.open_reach), 1.0)
        return self.middle + offset / beyond, beyond

    def place_all(self, positions: Floats) -> Complexes:
        """Return the points that stand for several swimmers' positions, of shape (n, 2)."""
        offsets = positions - (self.origin if self.has_solids else positions[0])
        scaled = offsets / self.unit + (0.0 if self.has_solids else 0.5 * self.size)
        farthest = np.abs(scaled @ (1, 1j) - self.middle).max()
        if self.is_unbounded and farthest > self.open_reach:
            raise ValueError(
                f"a swimmer is {farthest:.4g} radii from the "
                f"{'obstacles' if self.has_solids else 'first one'}, but the cell that stands for "
                f"the unbounded plane is good only to {self.open_reach:.4g}; "
                "MultipoleStokesSolver has no such limit"
            )
        return np.asarray(wrap(scaled, self.period) @ (1, 1j))

    @property
    def has_solids(self) -> bool:
        """Whether anything holds the fluid in place."""
        return self.geometry.has_solids

    @property
    def room(self) -> float:
        """How far the fluid reaches beyond a swimmer's rim before it repeats."""
        return float(0.5 * self.period[self.period > 0].min(initial=np.inf) - 1.0)

    def longest_edge(self, coarseness: float) -> float:
        """Return the size of the triangles that are far from every obstacle."""
        return float(min(self.size.min() / 8.0, self.room / 3.0) * min(coarseness, 1.0))
