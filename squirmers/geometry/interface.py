"""What contact, starts, tables, meshes, plots and files may ask about the solids."""

from __future__ import annotations

import abc
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

import numpy as np

from squirmers._util.arrays import Booleans, Complexes, Floats, Integers
from squirmers.geometry.arcs import Arcs, Spacing
from squirmers.geometry.cell import Cell

if TYPE_CHECKING:  # These load numba.
    from squirmers.geometry.grid import Grid
    from squirmers.geometry.tiling import Tiling

MAX_OBSTACLES = 1_000_000


def check_count(count: float) -> None:
    """Refuse more obstacles than a medium can hold."""
    if count > MAX_OBSTACLES:
        raise ValueError(
            f"a medium holds at most {MAX_OBSTACLES:,} obstacles, but this one needs "
            f"{count:,.0f}; use a smaller cell, and one unit for its size and the radii"
        )


class OverlapError(ValueError):
    """Some obstacles, whose numbers a reader turns into lines of a file, overlap a solid."""

    def __init__(self, message: str, *obstacles: int) -> None:
        super().__init__(message)
        self.obstacles = obstacles


class Outlines(NamedTuple):
    """The obstacles' boundaries. That of obstacle i is ``places[i] + sizes[i] * shape``."""

    places: Floats
    sizes: Floats
    """How far each obstacle reaches from its place."""
    shapes: list[Complexes]
    """Closed cubic Bezier curves within the unit circle, as 3 k + 1 control points x + iy."""
    kinds: Integers
    """Which of the shapes each obstacle has."""

    def bounds(self) -> Floats:
        """Return the low and the high corner of a box round all obstacles, or zeros if none."""
        if len(self.sizes) == 0:
            return np.zeros((2, 2))
        reach = self.sizes[:, None]
        return np.array([(self.places - reach).min(axis=0), (self.places + reach).max(axis=0)])


class Pores(Protocol):
    """The connected pieces of the space in which a swimmer's centre can be."""

    @property
    def areas(self) -> Floats:
        """The area of each pore. There are none if the swimmer fits nowhere."""

    @property
    def percolates(self) -> Booleans:
        """Whether a swimmer can go arbitrarily far from each pore."""

    def sample(self, chosen: Booleans, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` points in the cell, uniformly from the chosen pores."""


class Geometry(abc.ABC):
    """Fixed obstacles in a cell. It is immutable, and compares and hashes by value.

    The methods for compiled code take the swimmer's radius to be one, so call them on the result
    of `scaled`.

    Attributes
    ----------
    cell : Cell
    origin : ndarray, shape (2,)
        Where this geometry's zero lies in the medium that it was made from, in the user's units.
    """

    cell: Cell
    origin: Floats

    @property
    def obstacle_count(self) -> int:
        """How many obstacles there are. Walls do not count."""
        return len(self.outlines.sizes)

    @property
    def has_solids(self) -> bool:
        """Whether there is an obstacle or a wall."""
        return bool(self.obstacle_count or self.cell.walls)

    @property
    @abc.abstractmethod
    def solid_area(self) -> float:
        """The area that the obstacles cover."""

    @property
    @abc.abstractmethod
    def outlines(self) -> Outlines:
        """The obstacles, for drawing."""

    @property
    @abc.abstractmethod
    def columns(self) -> dict[str, Floats]:
        """The obstacles as a table of named columns, for files."""

    @abc.abstractmethod
    def distance(self, points: Floats) -> Floats:
        """Return the distance from (n, 2) points to the nearest solid, negative inside one."""

    @abc.abstractmethod
    def check_positions(self, positions: Floats, swimmer_radius: float) -> Floats:
        """Return the gaps of swimmers at (n, 2) positions, if none of them overlaps a solid.

        An overlap at the level of rounding is contact, and its gap is returned as zero.
        """

    @abc.abstractmethod
    def pores(self, clearance: float) -> Pores:
        """Return the pores of the points that are farther than `clearance` from every solid."""

    @abc.abstractmethod
    def scaled(self, unit: float) -> Self:
        """Return the geometry in another unit, about an `origin` that keeps coordinates small."""

    @abc.abstractmethod
    def unit_cell(self) -> Self:
        """Return the smallest rectangle at zero of which the geometry is a tiling, to rounding."""

    @abc.abstractmethod
    def repeated(self, counts: Integers) -> Self:
        """Return the geometry of so many cells along each periodic axis."""

    @abc.abstractmethod
    def in_cell(self, cell: Cell) -> Self:
        """Return the same obstacles with other walls or periods."""

    @abc.abstractmethod
    def grid(self, margin: float) -> Grid:
        """List, for any point, all solids whose gap is within `margin` of the smallest."""

    @abc.abstractmethod
    def has_throat(self, width: float, slack: float) -> bool:
        """Tell whether any two solids are `width` apart, give or take `slack`."""

    @abc.abstractmethod
    def tiling(self) -> Tiling:
        """Divide the pore space into tiles."""

    @abc.abstractmethod
    def in_rectangle(self, unit: float, open_side: float) -> Self:
        """Return the geometry in another unit, in a cell whose periodic sides graze no obstacle.

        An unbounded geometry goes in the middle of a periodic square, whose side in the new unit
        is `open_side`.
        """

    @abc.abstractmethod
    def boundary_arcs(self, spacing: Spacing) -> tuple[Arcs, Self]:
        """Cut the obstacles' boundaries into arcs that each lie within the cell.

        The fluid is on their left. Also return the geometry that they bound, in which obstacles
        that touch have been parted.
        """
