"""Trajectories as GSD files, for OVITO."""

import os
from typing import Any

import numpy as np
import xarray as xr

from squirmers._files.atomic import replacing
from squirmers._files.paths import with_suffix
from squirmers._util.arrays import Floats
from squirmers.data.frames import at_samples, for_export
from squirmers.data.trajectories import medium_of
from squirmers.medium import PorousMedium

_TYPES = ["swimmer", "obstacle", "absent"]
_SWIMMER, _OBSTACLE, _ABSENT = range(3)
_ABSENT_SHRINKAGE = 1e-6
"""Hides an absent swimmer. OVITO would replace a radius of zero by its default."""


def write_gsd(paths: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write each sample as a frame of disks, in HOOMD-blue's format. It needs the extra ``gsd``.

    The format has single precision and a box centred on the origin. So the middle of the cell is
    moved there, and along a periodic axis positions are wrapped, with their ``image`` counted.

    OVITO matches particles by their rows, so each swimmer has the same row in all frames. While its
    position is NaN it has the type ``absent`` and is too small to see. It then rests where it was
    last seen or, before that, where it will first be seen.

    Parameters
    ----------
    paths : xarray.Dataset
        With a ``radius``.
    path : path-like
        Ends in ``.gsd``. Obstacles come first in each frame, and then the swimmers, with their
        orientation and velocity if known. The log holds ``time``, the ``origin`` to add to the
        positions, which axes are ``periodic``, and ``particles/trajectory``: each swimmer's index,
        or -1 for an obstacle.
    """
    file, paths = with_suffix(path, ".gsd"), for_export(paths)
    if "radius" not in paths.variables:
        raise ValueError("paths has no 'radius'; add the swimmers' with paths.assign(radius=...)")
    try:
        import gsd.hoomd
    except ImportError as error:
        raise ImportError("write_gsd needs the package gsd; run: pip install gsd") from error

    medium = medium_of(paths) if "obstacle_x" in paths else PorousMedium([], [])
    x, y, heading, ux, uy, radii = (
        at_samples(paths, name) for name in ("x", "y", "heading", "ux", "uy", "radius")
    )
    is_seen = np.isfinite(x + y)
    if not is_seen.any():
        raise ValueError("paths holds no position to write; select a trajectory and a time")
    origin, box = _box(medium, np.column_stack([x[is_seen], y[is_seen]]), radii[is_seen].max())
    # A swimmer that is never seen waits in the middle.
    x, y = np.where(is_seen, x, origin[0]), np.where(is_seen, y, origin[1])
    still = np.zeros((len(medium.radii), 3))
    obstacles = np.column_stack([medium.centers, still, medium.radii])
    numbers = np.r_[np.full(len(obstacles), -1), np.arange(len(x))].astype(np.int32)
    periodic = (medium._period > 0).astype(np.int32)
    log = {"origin": origin, "periodic": periodic, "particles/trajectory": numbers}
    types = _TYPES[:_ABSENT] if is_seen.all() else _TYPES
    swimmers, shown = np.arange(len(x)), is_seen.argmax(axis=1)

    with replacing(file, 12 * x.size) as temporary, gsd.hoomd.open(temporary, "w") as out:
        for step, time in enumerate(paths["time"].to_numpy().astype(float)[:, None]):
            seen = is_seen[:, step]
            shown[seen] = step
            rows = np.column_stack(
                [each[swimmers, shown] for each in (x, y, heading, ux, uy, radii)]
            )
            rows[~seen, 3:] *= 0.0, 0.0, _ABSENT_SHRINKAGE
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.configuration.dimensions = step, 2
            frame.configuration.box = [*box, 0, 0, 0, 0]
            _fill(frame.particles, np.nan_to_num(np.vstack([obstacles, rows])), origin, medium)
            frame.particles.types = types
            frame.particles.typeid = np.r_[
                np.full(len(obstacles), _OBSTACLE), np.where(seen, _SWIMMER, _ABSENT)
            ]
            frame.log = {"time": time, **log}
            out.append(frame)


def _box(medium: PorousMedium, points: Floats, radius: float) -> tuple[Floats, Floats]:
    """Return the middle and the sides of the cell, or of a box that holds everything."""
    if medium.size is not None:
        return 0.5 * np.array(medium.size), np.array(medium.size)
    points = np.vstack([points, medium.centers])
    low, high = points.min(axis=0), points.max(axis=0)
    # OVITO takes every box for periodic, and would fold a displacement of over half its side.
    return 0.5 * (low + high), 2.0 * (high - low) + 4.0 * medium.radii.max(initial=radius)


def _fill(particles: Any, rows: Floats, origin: Floats, medium: PorousMedium) -> None:
    """Describe disks, from rows of x, y, heading, ux, uy and radius."""
    period, zeros = medium._period, np.zeros(len(rows))
    images = np.floor(rows[:, :2] / np.where(period, period, np.inf))
    particles.N, particles.diameter = len(rows), 2.0 * rows[:, 5]
    particles.position = np.column_stack([rows[:, :2] - images * period - origin, zeros])
    particles.image = np.column_stack([images, zeros])
    particles.velocity = np.column_stack([rows[:, 3:5], zeros])
    half = 0.5 * rows[:, 2]
    particles.orientation = np.column_stack([np.cos(half), zeros, zeros, np.sin(half)])
