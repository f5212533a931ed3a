"""GSD files, from HOOMD-blue or from `write_gsd`."""

from typing import Any

import numpy as np
import pandas as pd

from squirmers._files.formats.snapshots import Bounds, Snapshot, table_of
from squirmers._files.tables.table import Edge, Table
from squirmers._files.text.decoding import MAX_BYTES, check_size
from squirmers._files.text.source import Source

_SIGNATURE = (0x65DF65DF65DF65DF).to_bytes(8, "little")
_OUR_LOG = {"time", "origin", "particles/trajectory"}
_POSITION_BYTES = 12


def recognises(source: Source) -> bool:
    """Tell whether a file is in the GSD format."""
    return source.start.startswith(_SIGNATURE)


def read(source: Source) -> Table:
    """Read every frame. From a file of ours, read the swimmers or the obstacles."""
    check_size(source.path)
    try:
        import gsd.hoomd
    except ImportError as error:
        raise ImportError(
            f"{source.name} is a GSD file, which needs the package gsd; run: pip install gsd"
        ) from error
    try:
        with gsd.hoomd.open(source.path, "r") as file:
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
) -> tuple[Snapshot, dict[str, Any]]:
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


def _our_edges(log: dict[str, Any]) -> tuple[Edge, Edge] | None:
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
