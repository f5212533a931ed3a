"""The rectangle that holds a medium, and points in a periodic one.

Throughout, `period` has shape (2,) and holds zero for an axis that is not periodic.
"""

import itertools
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats, Integers


class Wall(NamedTuple):
    """The line on which one coordinate is `place`."""

    axis: int
    place: float
    inward: float
    """1 if the fluid is at larger values of the coordinate, and else -1."""

    def distance(self, points: Floats) -> Floats:
        """Return the distance from (n, 2) points, negative beyond the wall."""
        return self.inward * (points[:, self.axis] - self.place)


class Cell(NamedTuple):
    """The rectangle from zero to `size`. Walls close each axis that has a length but no period."""

    size: Floats
    """Zeros stand for the unbounded plane."""
    period: Floats

    @property
    def is_bounded(self) -> bool:
        """Whether there is a rectangle at all."""
        return bool(self.size[0])

    @property
    def walls(self) -> list[Wall]:
        """None, the two of a channel, or the four of a box."""
        return [
            wall
            for axis, side in enumerate(self.size.tolist())
            if side and not self.period[axis]
            for wall in (Wall(axis, 0.0, 1.0), Wall(axis, side, -1.0))
        ]

    def wall_distance(self, points: Floats) -> Floats:
        """Return the distance from (n, 2) points to the nearest wall, negative beyond it."""
        distance = np.full(len(points), np.inf)
        for wall in self.walls:
            distance = np.minimum(distance, wall.distance(points))
        return distance

    def scaled(self, unit: float | Floats) -> "Cell":
        """Return the cell in another unit of length, or with each side divided by its own."""
        return Cell(self.size / unit, self.period / unit)


def as_pairs(points: Complexes) -> Floats:
    """Return points x + iy as (x, y) along a last axis."""
    return np.stack([points.real, points.imag], axis=-1)


def wrap(points: Floats, period: Floats) -> Floats:
    """Move points into [0, L) along each periodic axis."""
    periodic = period > 0
    wrapped = np.mod(points, period, out=points.copy(), where=periodic)
    wrapped[periodic & (wrapped >= period)] = 0.0  # A tiny negative x gives x % L == L.
    return wrapped


def shortest(offsets: Floats, period: Floats) -> Floats:
    """Return offsets of shape (..., 2) the short way round the cell."""
    return np.asarray(offsets - period * np.rint(offsets / np.where(period, period, np.inf)))


def shortest_complex(offsets: Complexes, period: Floats | tuple[float, float]) -> Complexes:
    """Do `shortest` for offsets x + iy."""
    width, height = period
    across = width * np.rint(offsets.real / width) if width else 0.0
    up = height * np.rint(offsets.imag / height) if height else 0.0
    return np.asarray(offsets - (across + 1j * up))


def periodic_images(centers: Floats, size: Floats, margin: float) -> tuple[Integers, Integers]:
    """List the copies of wrapped centres, in the 3 x 3 cells, within `margin` of the middle one.

    Returns `index` and `shift`: a copy lies at ``centers[index] + shift * size``. The originals
    come first, in order.
    """
    shifts = np.array(list(itertools.product((0, -1, 1), repeat=2)))
    copies = centers + (shifts * size)[:, None]
    cell, index = np.nonzero(((copies >= -margin) & (copies <= size + margin)).all(axis=-1))
    return index, shifts[cell]
