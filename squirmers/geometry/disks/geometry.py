"""The geometry of disks that may touch but do not overlap."""

from __future__ import annotations

import dataclasses
import math
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import scipy

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers.geometry.arcs import Arcs, Spacing
from squirmers.geometry.cell import Cell, periodic_images, shortest, wrap
from squirmers.geometry.disks import rims
from squirmers.geometry.disks.index import DiskIndex
from squirmers.geometry.disks.pore_space import pores_among
from squirmers.geometry.interface import Geometry, Outlines, OverlapError, Pores

if TYPE_CHECKING:
    from squirmers.geometry.grid import Grid
    from squirmers.geometry.tiling import Tiling


def _unit_circle(pieces: int = 8) -> Complexes:
    """Return the control points of a Bezier curve that is within 5e-6 of the circle."""
    turn = np.exp(2j * math.pi / pieces)
    handle = 4j / 3 * math.tan(math.pi / (2 * pieces))
    return np.append(np.outer(turn ** np.arange(pieces), (1, 1 + handle, turn * (1 - handle))), 1)


@dataclasses.dataclass(frozen=True, eq=False)
class DiskGeometry(Geometry):
    """Disks in a cell. Along a periodic axis their centres may lie outside it."""

    centers: Floats
    radii: Floats
    cell: Cell
    origin: Floats = dataclasses.field(default_factory=lambda: np.zeros(2))

    @property
    def solid_area(self) -> float:
        """The area that the obstacles cover."""
        return float(np.pi * np.sum(self.radii**2))

    @cached_property
    def outlines(self) -> Outlines:
        """The obstacles, for drawing."""
        kinds = np.zeros(len(self.radii), np.int64)
        return Outlines(self.centers, self.radii, [_unit_circle()], kinds)

    @property
    def columns(self) -> dict[str, Floats]:
        """The x, y and radius of each disk."""
        return {"x": self.centers[:, 0], "y": self.centers[:, 1], "radius": self.radii}

    def distance(self, points: Floats) -> Floats:
        """Return the distance to the nearest solid; see `Geometry.distance`."""
        return np.minimum(self._index.nearest(points)[0], self.cell.wall_distance(points))

    def check_positions(self, positions: Floats, swimmer_radius: float) -> Floats:
        """Return the gaps of swimmers; see `Geometry.check_positions`."""
        gaps = self.distance(positions) - swimmer_radius
        if not (gaps < 0).any():
            return gaps
        distance, obstacle = self._index.nearest(positions)
        at_wall = self.cell.wall_distance(positions) < distance
        slack = self._rounding(positions, swimmer_radius)
        touched = obstacle[~at_wall]
        slack[~at_wall] += self._rounding(self.centers[touched], self.radii[touched])
        for bad in np.flatnonzero(gaps < -slack):
            position, depth = tuple(positions[bad].tolist()), -gaps[bad]
            solid = "a wall" if at_wall[bad] else f"obstacle {obstacle[bad]}"
            raise ValueError(
                f"position {position} overlaps {solid} by {depth:.3g}; "
                "medium.sample_starts() gives valid starts"
            )
        return np.maximum(gaps, 0.0)

    def check_obstacles(self) -> None:
        """Raise OverlapError if a disk overlaps a wall, its own image or another disk."""
        centers, radii, (size, period) = self.centers, self.radii, self.cell
        slack, sides = self._rounding(centers, radii), tuple(size.tolist())
        beyond_wall = radii - self.cell.wall_distance(centers)
        for bad in np.flatnonzero(beyond_wall > slack):
            raise OverlapError(
                f"obstacle {bad} at {tuple(centers[bad].tolist())} reaches {beyond_wall[bad]:.3g} "
                f"beyond a wall of the cell of size {sides}; move it in or enlarge the cell",
                int(bad),
            )
        for bad in np.flatnonzero(2 * (radii - slack) > period[period > 0].min(initial=np.inf)):
            raise OverlapError(
                f"obstacle {bad} of radius {radii[bad]:g} overlaps its own periodic image in the "
                f"cell of size {sides}; the period must be at least its diameter",
                int(bad),
            )
        if found := self._index.overlap(slack):
            one, other, depth = found
            direct = np.hypot(*(centers[one] - centers[other])) < radii[one] + radii[other]
            raise OverlapError(
                f"obstacles {one} at {tuple(centers[one].tolist())} and {other} at "
                f"{tuple(centers[other].tolist())} overlap by {depth:.3g}"
                f"{'' if direct else ' across the periodic edge'}; move them apart or shrink them",
                one,
                other,
            )

    def pores(self, clearance: float) -> Pores:
        """Return the pores that a clearance leaves; see `Geometry.pores`."""
        return pores_among(self.centers, self.radii, self.cell, clearance)

    def scaled(self, unit: float) -> Self:
        """Return the geometry in another unit, with its centres in the cell or about zero."""
        is_anchored = not self.cell.is_bounded and len(self.radii) > 0
        origin = self.centers.mean(axis=0) if is_anchored else np.zeros(2)
        centers = wrap(self.centers - origin, self.cell.period)
        return type(self)(centers / unit, self.radii / unit, self.cell.scaled(unit), origin)

    def unit_cell(self) -> Self:
        """Return the smallest rectangle that repeats; see `Geometry.unit_cell`."""
        found = self
        for axis in np.flatnonzero(self.cell.period if len(self.radii) else 0):
            count = len(found.radii)
            divisors = np.flatnonzero(count % np.arange(1, count + 1) == 0)[:0:-1] + 1
            parts = (found._part(int(axis), int(divisor)) for divisor in divisors)
            found = next(filter(None, parts), found)
        return found

    def repeated(self, counts: Integers) -> Self:
        """Return the geometry of several cells; see `Geometry.repeated`."""
        shifts = np.indices(counts.tolist()).reshape(2, -1).T * self.cell.period
        centers = (wrap(self.centers, self.cell.period) + shifts[:, None]).reshape(-1, 2)
        radii = np.tile(self.radii, len(shifts))
        return type(self)(centers, radii, self.cell.scaled(1.0 / counts), self.origin)

    def in_cell(self, cell: Cell) -> Self:
        """Return the same disks with other walls or periods."""
        return dataclasses.replace(self, cell=cell)

    def grid(self, margin: float) -> Grid:
        """List the solids near each point; see `Geometry.grid`."""
        from squirmers.geometry.grid import grid_of

        return grid_of(self.centers, self.radii, self.cell, margin)

    def has_throat(self, width: float, slack: float) -> bool:
        """Tell whether any two solids are `width` apart, give or take `slack`."""
        (size, period), walls = self.cell, self.cell.walls
        widths = [wall.distance(self.centers) - self.radii for wall in walls]
        widths += [size[[wall.axis]] for wall in walls]
        centers, reach = wrap(self.centers, period), 2.0 * self.radii.max(initial=0.0) + width
        disks, shifts = np.arange(len(centers)), np.zeros_like(centers, np.int64)
        if period.any():
            disks, shifts = periodic_images(centers, size, reach + slack)
        is_real = ~shifts[:, period == 0].any(axis=1)
        centers, radii = (centers[disks] + shifts * size)[is_real], self.radii[disks[is_real]]
        i, j = scipy.spatial.KDTree(centers).query_pairs(reach + slack, output_type="ndarray").T
        widths.append(np.hypot(*(centers[i] - centers[j]).T) - radii[i] - radii[j])
        return bool((np.abs(np.concatenate(widths) - width) < slack).any())

    def tiling(self) -> Tiling:
        """Divide the pore space into sectors round the disks and strips along the walls."""
        from squirmers.geometry.tiling import Tiling

        return Tiling(self.centers, self.radii, self.cell)

    def in_rectangle(self, unit: float, open_side: float) -> Self:
        """Return the geometry in a cell that can be meshed; see `Geometry.in_rectangle`."""
        if self.cell.is_bounded:
            cell = self.cell.scaled(unit)
            origin = unit * rims.clear_corner(self.centers / unit, self.radii / unit, cell.period)
        else:
            cell = Cell(np.full(2, open_side), np.full(2, open_side))
            origin = 0.5 * (self.outlines.bounds().sum(axis=0) - unit * cell.size)
        centers = wrap((self.centers - origin) / unit, cell.period)
        return type(self)(centers, self.radii / unit, cell, origin)

    def boundary_arcs(self, spacing: Spacing) -> tuple[Arcs, Self]:
        """Cut the rims into arcs; see `Geometry.boundary_arcs`."""
        arcs, radii = rims.cut(self.centers @ np.array([1.0, 1j]), self.radii, self.cell, spacing)
        return arcs, dataclasses.replace(self, radii=radii)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DiskGeometry):
            return NotImplemented
        return all(map(np.array_equal, self._arrays(), other._arrays()))

    def __hash__(self) -> int:
        # Adding zero turns -0.0 into 0.0, which equals it but has other bytes.
        return hash(tuple((array + 0.0).tobytes() for array in self._arrays()))

    def _part(self, axis: int, parts: int) -> Self | None:
        """Return one of several equal parts along an axis, if the disks are the same in each."""
        cell = self.cell.scaled(np.where(np.arange(2) == axis, parts, 1.0))
        moved = self.centers + cell.period * (np.arange(2) == axis)
        slack = 10.0 * self._rounding(self.centers, self.radii)
        for tried in (slice(8), slice(None)):  # The first few refute most guesses.
            others = self._index.nearest(moved[tried])[1]
            offsets = shortest(moved[tried] - self.centers[others], self.cell.period)
            misfit = np.hypot(*offsets.T) + np.abs(self.radii[tried] - self.radii[others])
            if (misfit > slack[tried]).any():
                return None
        # The part begins where no centre is near its edge, so that it holds each disk once.
        places = np.sort(self.centers[:, axis] % cell.period[axis])
        spaces = np.diff(places, append=places[0] + cell.period[axis])
        edge = (places + 0.5 * spaces)[spaces.argmax()] - cell.period[axis]
        is_kept = (self.centers[:, axis] - edge) % self.cell.period[axis] < cell.period[axis]
        centers = wrap(self.centers[is_kept], cell.period)
        return type(self)(centers, self.radii[is_kept], cell, self.origin)

    def _arrays(self) -> tuple[Floats, ...]:
        return *self.cell, self.origin, self.centers, self.radii

    @cached_property
    def _index(self) -> DiskIndex:
        return DiskIndex(self.centers, self.radii, self.cell.period)

    def _rounding(self, centers: Floats, radii: Floats | float) -> Floats:
        """Bound how far rounding can have moved the rims of disks."""
        magnitude: Floats = np.abs(centers).max(axis=1) + self.cell.size.max()
        return 1e-12 * radii + 1e-15 * magnitude
