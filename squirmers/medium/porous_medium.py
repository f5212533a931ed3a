"""The medium: fixed disks in a cell."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from squirmers._files import media, svg
from squirmers._files.obstacles import WORDS
from squirmers._files.tables.roles import Columns
from squirmers._files.tables.selection import Types
from squirmers._files.text.source import Request
from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.defaults import RADIUS
from squirmers._util.describe import Description, describe, stand_in
from squirmers.geometry import Cell, Geometry
from squirmers.geometry.disks import generators
from squirmers.geometry.disks.geometry import DiskGeometry
from squirmers.medium import arguments
from squirmers.medium.arguments import Boundary as Boundary
from squirmers.medium.pore_space import PoreSpace, Region
from squirmers.medium.starts import sample_starts


@dataclass(frozen=True, init=False, repr=False, eq=False)
class PorousMedium:
    """Fixed no-slip disks, in a rectangular cell or in the unbounded plane.

    A medium is immutable. Two are equal if their obstacles, size and boundary are. In a
    notebook, a medium draws itself.

    Parameters
    ----------
    centers : array_like, shape (n, 2)
        At most 1,000,000 centres, kept as given: along a periodic axis they may lie outside the
        cell. ``[]`` gives no obstacles. Obstacles may touch but not overlap.
    radii : float or array_like, shape (n,)
        One radius for all obstacles, or one for each.
    size : float or (float, float), optional
        The cell is [0, Lx] x [0, Ly].
    boundary : {"periodic", "unbounded", "walls", "channel"}, optional
        By default periodic if there is a size, and unbounded if not. A channel is periodic in x
        and has walls at y = 0 and y = Ly. "walls" closes all four sides.
    seed : int, optional
        A record of the seed that generated the obstacles. It has no effect.
    """

    centers: Floats
    radii: Floats
    size: tuple[float, float] | None
    boundary: Boundary
    seed: int | None

    def __init__(
        self,
        centers: ArrayLike,
        radii: ArrayLike,
        size: ArrayLike | None = None,
        boundary: Boundary | None = None,
        *,
        seed: int | None = None,
    ) -> None:
        centers, radii = arguments.read_disks(centers, radii)
        sides = None if size is None else arguments.read_size(size)
        boundary = arguments.read_boundary(boundary, sides)
        object.__setattr__(self, "centers", centers)
        object.__setattr__(self, "radii", radii)
        object.__setattr__(self, "size", sides)
        object.__setattr__(self, "boundary", boundary)
        object.__setattr__(self, "seed", None if seed is None else arguments.read_seed(seed))
        self._disks.check_obstacles()

    @classmethod
    def random(
        cls,
        packing_fraction: float,
        obstacle_radius: float,
        size: ArrayLike,
        seed: int | None = 0,
        *,
        min_gap: float = 0.0,
        radius_spread: float = 0.0,
        method: generators.Method = "auto",
    ) -> Self:
        """Scatter disks at random in a periodic cell.

        Parameters
        ----------
        packing_fraction : float
            The share of the cell to cover, met to the nearest whole obstacle. At most 0.8,
            with half of `min_gap` counted as part of each radius.
        obstacle_radius : float
            The mean radius R.
        size : float or (float, float)
            The sides of the cell.
        seed : int or None
            The same seed gives the same medium. None draws a fresh one, which the medium records.
        min_gap : float
            The least distance between two surfaces, in the medium's units.
        radius_spread : float
            Radii cover the range R (1 +- radius_spread) evenly. Below 1.
        method : {"auto", "sequential", "relaxation"}
            "sequential" drops each disk, largest first, on a random free spot, and stalls a
            little above 0.5. "relaxation" drops them all, pushes them apart and shakes them.
            "auto" is sequential up to 0.5, and relaxation beyond or if that stalls.
        """
        cell, seed = arguments.read_size(size), arguments.read_seed(seed)
        area = cell[0] * cell[1]
        radii = generators.random_radii(packing_fraction, obstacle_radius, radius_spread, area)
        centers = generators.random_centers(radii, cell, min_gap, method, seed)
        return cls(centers, radii, cell, seed=seed)

    @classmethod
    def square(
        cls,
        packing_fraction: float | None = None,
        obstacle_radius: float | None = None,
        cells: int | tuple[int, int] = 1,
        *,
        spacing: float | None = None,
    ) -> Self:
        """Make a periodic square lattice, with a packing fraction of at most pi / 4.

        Give the `obstacle_radius`, and either the packing fraction or the `spacing` between
        neighbouring centres. There are `cells` unit cells along each axis, each with one disk in
        its middle.
        """
        basis = np.array([[0.5, 0.5]])
        return cls(
            *generators.lattice(basis, 1.0, packing_fraction, spacing, obstacle_radius, cells)
        )

    @classmethod
    def hexagonal(
        cls,
        packing_fraction: float | None = None,
        obstacle_radius: float | None = None,
        cells: int | tuple[int, int] = 1,
        *,
        spacing: float | None = None,
    ) -> Self:
        """Make a periodic hexagonal lattice, with a packing fraction of at most pi / sqrt(12).

        The arguments are those of `square`. For a spacing d, each unit cell measures d by sqrt(3) d
        and holds two disks. Rows of neighbours run along x.
        """
        basis = np.array([[0.25, 0.25], [0.75, 0.75]])
        return cls(
            *generators.lattice(basis, 3**0.5, packing_fraction, spacing, obstacle_radius, cells)
        )

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        size: ArrayLike | None = None,
        radius: float | None = None,
        columns: Columns = None,
        boundary: Boundary | None = None,
        *,
        types: Types = None,
        frame: int | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> Self:
        """Read obstacles from a table with one to a row, or from a simulation's file.

        Parameters
        ----------
        path : path-like
            Delimited text, an Excel workbook, ``.npy``, netCDF, a LAMMPS dump, XYZ or GSD, of at
            most 250 MB. What is broken or ambiguous raises ValueError, with the line.
        size, boundary : optional
            As for the constructor. By default they are those that the file holds.
        radius : float, optional
            Of all obstacles, for a file that has no radius or diameter.
        columns : sequence or mapping, optional
            Either what each column holds, such as ``("diameter", None, "x", "y")``, or the name or
            number of some, such as ``{"radius": "size"}``. By default columns are found by their
            usual names. With no header, the one order that gives a valid medium is taken.
        types : str, int or sequence of those, optional
            The types of particle to read, from a column ``type`` or ``species``. By default, all.
        frame : int, optional
            Needed only if the file's frames differ. A simulation's count from 0; -1 is the last.
        sheet : str, optional
            Needed only if several sheets of a workbook have positions.
        encoding : str, optional
            The code page of a file that is not Unicode. The numbers do not depend on it.
        decimal : {".", ","}, optional
            Needed only if the numbers leave it open.
        """
        radius = None if radius is None else checks.positive("radius", radius)
        frame = None if frame is None else checks.integer("frame", frame, low=-(2**63))
        request = Request(WORDS, columns, False, encoding, decimal, sheet, frame)
        return media.read(
            path, request, cls, size=size, boundary=boundary, radius=radius, types=types
        )

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write x, y and radius with every digit, and the cell, so that `from_file` needs no more.

        Parameters
        ----------
        path : path-like
            Ends in ``.csv``; ``.tsv``, ``.txt`` or ``.dat`` for tabs; ``.npy``; or ``.nc``.
        """
        media.write(self, path)

    @property
    def packing_fraction(self) -> float:
        """The share of the cell that obstacles cover; zero if the medium is unbounded."""
        if self.size is None:
            return 0.0
        return self.geometry.solid_area / (self.size[0] * self.size[1])

    @property
    def period(self) -> Floats:
        """The length after which the medium repeats along x and y, or zero where it does not."""
        return self.geometry.cell.period.copy()

    @property
    def geometry(self) -> Geometry:
        """What the rest of the library asks about the solids. It is not public.

        :meta private:
        """
        return self._disks

    def gap(self, positions: ArrayLike, swimmer_radius: float = 0.0) -> Floats:
        """Measure from a swimmer's surface to the nearest obstacle, periodic image or wall.

        Parameters
        ----------
        positions : array_like, shape (..., 2)
            Centres of the swimmer.
        swimmer_radius : float
            Zero gives the distance from the points themselves.

        Returns
        -------
        ndarray, shape (...)
            In the medium's units. Negative for an overlap, and infinite if there are no solids.
        """
        points = checks.points("positions", positions)
        swimmer_radius = checks.non_negative("swimmer_radius", swimmer_radius)
        distance = self.geometry.distance(points.reshape(-1, 2))
        return distance.reshape(points.shape[:-1]) - swimmer_radius

    def effective_packing_fraction(
        self, swimmer_radius: float = RADIUS, cutoff: float = 0.05
    ) -> float:
        """Return the exact share of the cell that a swimmer's centre cannot enter.

        It is covered by disks of radius R + swimmer_radius (1 + cutoff), and by a strip of width
        swimmer_radius (1 + cutoff) along each wall, overlaps counted once. In an unbounded medium
        it is zero.
        """
        return 1 - PoreSpace(self.geometry, swimmer_radius, cutoff).fraction("all")

    def percolating_fraction(self, swimmer_radius: float = RADIUS, cutoff: float = 0.05) -> float:
        """Return the exact share of the cell from which a swimmer's centre can go arbitrarily far.

        It is made of the pores that wind round the periodic cell, in any direction, or along x in
        a channel. It is zero if there are none, as in a walled box. In an unbounded medium it is
        one.
        """
        return PoreSpace(self.geometry, swimmer_radius, cutoff).fraction("percolating")

    def sample_starts(
        self,
        n: int,
        swimmer_radius: ArrayLike = RADIUS,
        cutoff: float = 0.05,
        seed: int | None = 0,
        *,
        region: Region | None = None,
        apart: bool = False,
    ) -> tuple[Floats, Floats]:
        """Draw starts, uniform in the pore space and in heading.

        In an unbounded medium they come from the bounding box of the centres, widened on each
        side by twice the largest excluded radius, or are the origin if there are no obstacles.

        Parameters
        ----------
        n : int
            How many, at most 10,000,000. Asking for more leaves the first `n` unchanged.
        swimmer_radius : float
            In the medium's units. With `apart`, there may be one for each of the n swimmers.
        cutoff : float
            The least gap, in swimmer radii.
        seed : int or None
            The same seed gives the same starts. None gives new ones each time.
        region : {"percolating", "largest", "all"}, optional
            The pores from which a swimmer can go arbitrarily far, the one of largest area, or
            all. The default is "percolating", but "largest" in a walled box, where nothing
            percolates. If the region is empty, a ValueError says so.
        apart : bool
            Whether swimmers keep the cutoff from each other too, as `simulate_suspension` needs.
            Up to 10,000 are then placed in turn, largest first. Otherwise they are independent.

        Returns
        -------
        position : ndarray, shape (n, 2)
            Inside the cell.
        heading : ndarray, shape (n,)
            In [0, 2 pi).
        """
        return sample_starts(self.geometry, n, swimmer_radius, cutoff, seed, region, apart)

    @cached_property
    def _disks(self) -> DiskGeometry:
        size = np.array(self.size or (0.0, 0.0))
        is_periodic = (self.boundary in ("periodic", "channel"), self.boundary == "periodic")
        return DiskGeometry(self.centers, self.radii, Cell(size, size * is_periodic))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PorousMedium):
            return NotImplemented
        return self.geometry == other.geometry

    def __hash__(self) -> int:
        return hash(self.geometry)

    def __reduce__(self) -> tuple[object, ...]:
        # Pickled arrays can come back writeable, so a copy goes through the constructor.
        build = partial(type(self), seed=self.seed)
        return build, (self.centers, self.radii, self.size, self.boundary)

    def __repr__(self) -> str:
        parts = [f"{len(self.radii):,} obstacle{'' if len(self.radii) == 1 else 's'}"]
        if self.size is not None:
            parts.append(f"packing fraction {self.packing_fraction:.3g}")
            parts.append(f"{self.size[0]:g} x {self.size[1]:g}")
        return f"<PorousMedium: {', '.join(parts)}, {self.boundary}>"

    def _repr_svg_(self) -> str:
        return svg.picture(self.geometry, repr(self).removeprefix("<PorousMedium: ")[:-1])


@stand_in.register
def _described(medium: PorousMedium) -> Description:
    # Adding zero turns -0.0 into 0.0, which equals it but has other bytes.
    obstacles = np.column_stack([*medium.geometry.columns.values()]) + 0.0
    return {
        "class": "PorousMedium",
        "boundary": medium.boundary,
        "size": None if medium.size is None else list(medium.size),
        "obstacles": describe(obstacles),
    }
