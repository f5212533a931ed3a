"""Trajectories as GSD files, for OVITO."""

import os
from typing import Any

import numpy as np
import xarray as xr

from squirmers._arrays import Floats
from squirmers._atomic import replacing
from squirmers._files.text import with_suffix
from squirmers.data.frames import at_samples, one_ensemble
from squirmers.data.trajectories import medium_of
from squirmers.medium import PorousMedium

_TYPES = ["swimmer", "obstacle"]


def write_gsd(paths: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write each sample as a frame of disks, in HOOMD-blue's format. It needs the extra ``gsd``.

    The format has single precision and a box centred on the origin. So the middle of the cell is
    moved there, and along a periodic axis positions are wrapped, with their ``image`` counted.

    Parameters
    ----------
    paths : xarray.Dataset
        With a ``radius``. A swimmer is absent from the frames in which its position is NaN.
    path : path-like
        Ends in ``.gsd``. Obstacles come first in each frame, and then the swimmers, with their
        orientation and velocity if known. The log holds ``time``, the ``origin`` to add to the
        positions, and ``particles/trajectory``: each swimmer's index, or -1 for an obstacle.
    """
    file, paths = with_suffix(path, ".gsd"), one_ensemble(paths)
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
    still = np.zeros((len(medium.radii), 3))
    obstacles = np.column_stack([medium.centers, still, medium.radii])

    with replacing(file, 12 * x.size) as temporary, gsd.hoomd.open(temporary, "w") as out:
        for step, time in enumerate(paths["time"].to_numpy().astype(float)[:, None]):
            seen = np.flatnonzero(is_seen[:, step])
            swimmers = np.column_stack(
                [each[seen, step] for each in (x, y, heading, ux, uy, radii)]
            )
            numbers = np.r_[np.full(len(obstacles), -1), seen].astype(np.int32)
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.configuration.dimensions = step, 2
            frame.configuration.box = [*box, 0, 0, 0, 0]
            _fill(frame.particles, np.nan_to_num(np.vstack([obstacles, swimmers])), origin, medium)
            frame.particles.types, frame.particles.typeid = _TYPES, numbers < 0
            frame.log = {"time": time, "origin": origin, "particles/trajectory": numbers}
            out.append(frame)


def _box(medium: PorousMedium, points: Floats, radius: float) -> tuple[Floats, Floats]:
    """Return the middle and the sides of the cell, or of a box that holds everything."""
    if medium.size is not None:
        return 0.5 * np.array(medium.size), np.array(medium.size)
    points = np.vstack([points, medium.centers])
    low, high = points.min(axis=0), points.max(axis=0)
    return 0.5 * (low + high), high - low + 4.0 * medium.radii.max(initial=radius)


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
