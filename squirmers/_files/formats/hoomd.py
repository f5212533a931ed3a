"""GSD files, as HOOMD-blue writes them and OVITO reads them."""

from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from squirmers._files.atomic import replacing
from squirmers._files.formats.snapshots import Bounds, Snapshot, table_of
from squirmers._files.tables.table import Edge, Table
from squirmers._files.text.decoding import MAX_BYTES, check_size
from squirmers._files.text.source import Source
from squirmers._util.arrays import Floats
from squirmers.geometry import Geometry

_SIGNATURE = (0x65DF65DF65DF65DF).to_bytes(8, "little")
_OUR_LOG = {"time", "origin", "particles/trajectory"}
_POSITION_BYTES = 12
_TYPES = ["swimmer", "obstacle", "absent"]
_SWIMMER, _OBSTACLE, _ABSENT = range(3)
_ABSENT_SHRINKAGE = 1e-6
"""Hides an absent swimmer. OVITO would replace a radius of zero by its default."""


class Swimmers(NamedTuple):
    """Moving disks. Each array has shape (swimmers, times), and x is NaN while one is absent."""

    x: Floats
    y: Floats
    heading: Floats
    ux: Floats
    uy: Floats
    radius: Floats


def recognises(source: Source) -> bool:
    """Tell whether a file is in the GSD format."""
    return source.start.startswith(_SIGNATURE)


def read(source: Source) -> Table:
    """Read every frame. From a file of ours, read the swimmers or the obstacles."""
    check_size(source.path)
    hoomd = _library(f"{source.name} is a GSD file, which")
    try:
        with hoomd.open(source.path, "r") as file:
            _check_count(source, file.file)
            # Without this chunk, gsd makes up diameters of 1.
            has_sizes = bool(len(file)) and file.file.chunk_exists(0, "particles/diameter")
            is_ours = bool(len(file)) and file[0].log.keys() >= _OUR_LOG
            count = 1 if is_ours and not source.request.for_tracks else len(file)
            frames = [_frame(source, file[i], i, is_ours) for i in range(count)]
    except (RuntimeError, OSError, LookupError) as error:
        raise ValueError(
            f"{source.name} is a GSD file that is damaged, cut short or not of particles "
            f"({error}); write it again"
        ) from error
    if not frames:
        raise ValueError(f"{source.name} holds no frames; write it again")
    snapshots, parts = zip(*frames, strict=True)
    rows = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    has_images = bool(rows.pop("has_images").any())
    if not (is_ours or has_sizes):
        del rows["radius"]
    if source.request.for_tracks and not is_ours:
        for each in (each for each in snapshots if each.particles != snapshots[0].particles):
            raise ValueError(
                f"{source.name}, frame {each.place}: the number of particles changes, so none can "
                "be followed; write the same particles in every frame"
            )
    if "heading" in rows:
        _unwrap_headings(rows)
    return table_of(source, snapshots, rows, None, not (is_ours or has_images), rows.shape[1])


def write(times: Floats, swimmers: Swimmers, geometry: Geometry, path: Path) -> None:
    """Write a frame for each time, with the obstacles first; see `squirmers.write_gsd`."""
    hoomd = _library("write_gsd")
    x, y = swimmers.x, swimmers.y
    is_seen = np.isfinite(x + y)
    if not is_seen.any():
        raise ValueError("paths holds no position to write; select a trajectory and a time")
    points = np.column_stack([x[is_seen], y[is_seen]])
    origin, box = _box(geometry, points, swimmers.radius[is_seen].max())
    # A swimmer that is never seen waits in the middle.
    swimmers = swimmers._replace(
        x=np.where(is_seen, x, origin[0]), y=np.where(is_seen, y, origin[1])
    )
    count, outlines, period = geometry.obstacle_count, geometry.outlines, geometry.cell.period
    fixed = np.column_stack([outlines.places, np.zeros((count, 3)), outlines.sizes])
    indices, shown = np.arange(len(x)), is_seen.argmax(axis=1)
    log = {
        "origin": origin,
        "periodic": (period > 0).astype(np.int32),
        "particles/trajectory": np.r_[np.full(count, -1), indices].astype(np.int32),
    }
    types = _TYPES[:_ABSENT] if is_seen.all() else _TYPES

    with replacing(path, _POSITION_BYTES * x.size) as temporary, hoomd.open(temporary, "w") as file:
        for step, time in enumerate(times[:, None]):
            seen = is_seen[:, step]
            shown[seen] = step
            rows = np.column_stack([each[indices, shown] for each in swimmers])
            rows[~seen, 3:] *= 0.0, 0.0, _ABSENT_SHRINKAGE
            frame = hoomd.Frame()
            frame.configuration.step, frame.configuration.dimensions = step, 2
            frame.configuration.box = [*box, 0, 0, 0, 0]
            _fill(frame.particles, np.nan_to_num(np.vstack([fixed, rows])), origin, period)
            frame.particles.types = types
            frame.particles.typeid = np.r_[
                np.full(count, _OBSTACLE), np.where(seen, _SWIMMER, _ABSENT)
            ]
            frame.log = {"time": time, **log}
            file.append(frame)


def _library(subject: str) -> ModuleType:
    try:
        import gsd.hoomd
    except ImportError as error:
        raise ImportError(f"{subject} needs the package gsd; run: pip install gsd") from error
    module: ModuleType = gsd.hoomd
    return module


def _check_count(source: Source, file: Any) -> None:
    """Refuse more particles than fit the limit; a small file may repeat its first frame's."""
    counts = [
        int(file.read_chunk(index, "particles/N")[0])
        for index in range(min(file.nframes, MAX_BYTES // _POSITION_BYTES))
        if file.chunk_exists(index, "particles/N")
    ]
    total = sum(counts) + sum(counts[:1]) * (file.nframes - len(counts))
    if _POSITION_BYTES * max(total, file.nframes) > MAX_BYTES:
        raise ValueError(
            f"{source.name} holds {total:,} positions, and the limit is "
            f"{MAX_BYTES // _POSITION_BYTES:,}; write fewer frames"
        )


def _frame(
    source: Source, frame: Any, index: int, is_ours: bool
) -> tuple[Snapshot, dict[str, NDArray[np.generic]]]:
    particles, for_tracks = frame.particles, source.request.for_tracks
    width, height, _, tilt, *_ = map(float, frame.configuration.box)
    position = particles.position.astype(float)
    if for_tracks or is_ours:
        position[:, :2] += particles.image[:, :2] @ np.array([[width, 0], [tilt * height, height]])
    columns = {
        "particle": np.arange(particles.N),
        "type": np.array(particles.types, dtype=object)[particles.typeid],
        **dict(zip("xyz", position.T, strict=True)),
        "radius": 0.5 * particles.diameter.astype(float),
        "has_images": particles.image[:, :2].any(axis=1),
    }
    if not is_ours:
        corner = -0.5 * width, -0.5 * height
        bounds = Bounds(corner, (width, height), ("periodic", "periodic"), bool(tilt))
        step = float(frame.configuration.step)
        return Snapshot(index, int(particles.N), bounds, step, "steps"), columns

    origin, turn = frame.log["origin"], particles.orientation.astype(float)
    columns |= {"x": columns["x"] + origin[0], "y": columns["y"] + origin[1]}
    columns["particle"] = frame.log["particles/trajectory"]
    if for_tracks:
        columns["heading"] = 2.0 * np.arctan2(turn[:, 3], turn[:, 0])
    is_wanted = columns["type"] == ("swimmer" if for_tracks else "obstacle")
    # The origin is the middle of the cell in double precision, unless there is no cell.
    has_cell = np.allclose(2.0 * origin, (width, height), rtol=1e-6, atol=0.0)
    edges = _our_edges(frame.log) if has_cell else ("open", "open")
    bounds = Bounds((0.0, 0.0), (2.0 * origin[0], 2.0 * origin[1]), edges)
    snapshot = Snapshot(index, int(is_wanted.sum()), bounds, float(frame.log["time"][0]))
    return snapshot, {name: values[is_wanted] for name, values in columns.items()}


def _our_edges(log: dict[str, NDArray[np.generic]]) -> tuple[Edge, Edge] | None:
    if "periodic" not in log:
        return None
    along_x, along_y = log["periodic"]
    return "periodic" if along_x else "fixed", "periodic" if along_y else "fixed"


def _unwrap_headings(rows: pd.DataFrame) -> None:
    """Make headings continuous, or drop them if all are zero, as unknown ones are written."""
    if not rows["heading"].any():
        del rows["heading"]
        return
    period = 4.0 * np.pi  # That of a quaternion.
    turns = (rows.groupby("particle")["heading"].diff().fillna(0.0) / period).round()
    rows["heading"] -= period * turns.groupby(rows["particle"]).cumsum()


def _box(geometry: Geometry, points: Floats, radius: float) -> tuple[Floats, Floats]:
    """Return the middle and the sides of the cell, or of a box that holds everything."""
    if geometry.cell.is_bounded:
        return 0.5 * geometry.cell.size, geometry.cell.size
    outlines = geometry.outlines
    points = np.vstack([points, outlines.places])
    low, high = points.min(axis=0), points.max(axis=0)
    # OVITO takes every box for periodic, and would fold a displacement of over half its side.
    return 0.5 * (low + high), 2.0 * (high - low) + 4.0 * outlines.sizes.max(initial=radius)


def _fill(particles: Any, rows: Floats, origin: Floats, period: Floats) -> None:
    """Describe disks, from rows of x, y, heading, ux, uy and radius."""
    zeros = np.zeros(len(rows))
    images = np.floor(rows[:, :2] / np.where(period, period, np.inf))
    particles.N, particles.diameter = len(rows), 2.0 * rows[:, 5]
    particles.position = np.column_stack([rows[:, :2] - images * period - origin, zeros])
    particles.image = np.column_stack([images, zeros])
    particles.velocity = np.column_stack([rows[:, 3:5], zeros])
    half = 0.5 * rows[:, 2]
    particles.orientation = np.column_stack([np.cos(half), zeros, zeros, np.sin(half)])
