"""Gaps between disks and solids, and the checks that nothing overlaps."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from squirmers._util.arrays import Floats

if TYPE_CHECKING:
    from squirmers.medium.porous_medium import PorousMedium


class OverlapError(ValueError):
    """Some obstacles, whose numbers a reader turns into lines of a file, overlap a solid."""

    def __init__(self, message: str, *obstacles: int) -> None:
        super().__init__(message)
        self.obstacles = obstacles


class Wall(NamedTuple):
    """The line on which one coordinate is `place`."""

    axis: int
    place: float
    inward: float
    """1 if the fluid is at larger values of the coordinate, and else -1."""

    def distance(self, points: Floats) -> Floats:
        """Return the distance from (n, 2) points, negative beyond the wall."""
        return self.inward * (points[:, self.axis] - self.place)


def walls_of(size: Floats | tuple[float, float] | None, period: Floats) -> list[Wall]:
    """Return the walls of a cell, which close each axis that has a length but no period."""
    return [
        wall
        for axis, side in enumerate(() if size is None else size)
        if side and not period[axis]
        for wall in (Wall(axis, 0.0, 1.0), Wall(axis, float(side), -1.0))
    ]


def wall_distance(medium: PorousMedium, points: Floats) -> Floats:
    """Return the distance from (n, 2) points to the nearest wall, negative beyond it."""
    distance = np.full(len(points), np.inf)
    for wall in walls_of(medium.size, medium._period):
        distance = np.minimum(distance, wall.distance(points))
    return distance


def check_positions(medium: PorousMedium, positions: Floats, swimmer_radius: float) -> Floats:
    """Return the gaps of swimmers at (n, 2) positions, if none of them overlaps a solid.

    An overlap at the level of rounding is contact, and its gap is returned as zero.
    """
    gaps = medium.gap(positions, swimmer_radius)
    if not (gaps < 0).any():
        return gaps
    positions = np.asarray(positions, dtype=np.float64)
    distance, obstacle = medium._index.nearest(positions)
    at_wall = wall_distance(medium, positions) < distance
    slack = _rounding(medium, positions, swimmer_radius)
    touched = obstacle[~at_wall]
    slack[~at_wall] += _rounding(medium, medium.centers[touched], medium.radii[touched])
    for bad in np.flatnonzero(gaps < -slack):
        position, depth = tuple(positions[bad].tolist()), -gaps[bad]
        solid = "a wall" if at_wall[bad] else f"obstacle {obstacle[bad]}"
        raise ValueError(
            f"position {position} overlaps {solid} by {depth:.3g}; "
            "medium.sample_starts() gives valid starts"
        )
    return np.maximum(gaps, 0.0)


def check_obstacles(medium: PorousMedium) -> None:
    """Raise ValueError if an obstacle overlaps a wall, its own image or another obstacle."""
    centers, radii = medium.centers, medium.radii
    slack = _rounding(medium, centers, radii)
    beyond_wall = radii - wall_distance(medium, centers)
    for bad in np.flatnonzero(beyond_wall > slack):
        raise OverlapError(
            f"obstacle {bad} at {tuple(centers[bad].tolist())} reaches {beyond_wall[bad]:.3g} "
            f"beyond a wall of the cell of size {medium.size}; move it in or enlarge the cell",
            int(bad),
        )
    shortest_period = medium._period[medium._period > 0].min(initial=np.inf)
    for bad in np.flatnonzero(2 * (radii - slack) > shortest_period):
        raise OverlapError(
            f"obstacle {bad} of radius {radii[bad]:g} overlaps its own periodic image in the cell "
            f"of size {medium.size}; the period must be at least its diameter",
            int(bad),
        )
    if found := medium._index.overlap(slack):
        one, other, depth = found
        direct = np.hypot(*(centers[one] - centers[other])) < radii[one] + radii[other]
        raise OverlapError(
            f"obstacles {one} at {tuple(centers[one].tolist())} and {other} at "
            f"{tuple(centers[other].tolist())} overlap by {depth:.3g}"
            f"{'' if direct else ' across the periodic edge'}; move them apart or shrink them",
            one,
            other,
        )


def _rounding(medium: PorousMedium, centers: Floats, radii: Floats | float) -> Floats:
    """Bound how far rounding can have moved the rims of disks."""
    magnitude: Floats = np.abs(centers).max(axis=1) + max(medium.size or (0.0,))
    return 1e-12 * radii + 1e-15 * magnitude
