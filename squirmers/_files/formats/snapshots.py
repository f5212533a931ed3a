"""What the formats of simulations share: frames of particles, each with a time and a box."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from squirmers._files.tables.cells import SPACES
from squirmers._files.tables.table import Box, Edge, Table
from squirmers._files.text import bulk
from squirmers._files.text.scanning import count_words
from squirmers._files.text.source import Source
from squirmers._util.arrays import Floats, Integers


class Bounds(NamedTuple):
    """A box as a file gives it."""

    corner: tuple[float, float]
    size: tuple[float, float]
    edges: tuple[Edge, Edge] | None
    is_tilted: bool = False


class Snapshot(NamedTuple):
    """What a file says of one frame."""

    place: int
    """The line of its first particle, or in a binary file its own number."""
    particles: int
    bounds: Bounds | None
    time: float | None
    unit: str = ""


def rows_of(
    source: Source, snapshots: Sequence[Snapshot], blocks: Sequence[bytes], names: list[str]
) -> tuple[pd.DataFrame, Integers]:
    """Read the frames' blocks of text, which end in line feeds. Return each row's line too."""
    lines = np.concatenate([each.place + np.arange(each.particles) for each in snapshots])
    if not len(lines):
        raise ValueError(f"{source.name} holds no particles; write it again")
    text = b"".join(blocks)
    try:
        frame = bulk.split(text, SPACES, low_memory=False, quoting=3)
    except pd.errors.ParserError:
        frame = pd.DataFrame()
    if frame.shape != (len(lines), len(names)) or count_words(text) != frame.size:
        widths = np.array([len(row.split()) for row in text.split(b"\n")[:-1]])
        row = int(np.argmax(widths != len(names)))
        cause = f"it has {widths[row]} cells, where {names} are expected; correct it"
        raise source.error(int(lines[row]), cause)
    return frame.set_axis(names, axis=1), lines


def numbers_in(source: Source, rows: pd.DataFrame, lines: Integers, name: str) -> Floats:
    """Return one column of `rows_of` as numbers."""
    column = Table.of(source.name, rows[[name]], places=lines, noun="line")
    return column.numbers({name: 0})[name]


def table_of(
    source: Source,
    snapshots: Sequence[Snapshot],
    rows: pd.DataFrame,
    lines: Integers | None,
    is_wrapped: bool | None,
    width: int,
) -> Table:
    """Add the frames and the box to rows with x and y, and move the box's corner to zero.

    The first `width` columns are the file's own.
    """
    noun, counts = "frame" if lines is None else "line", [each.particles for each in snapshots]

    def refuse(snapshot: Snapshot, cause: str) -> ValueError:
        return ValueError(f"{source.name}, {noun} {snapshot.place}: {cause}")

    asked = source.request.frame or 0
    chosen = snapshots[asked if -len(snapshots) <= asked < len(snapshots) else 0]
    box, needs_box = None, not source.request.for_tracks or is_wrapped is not False
    if (bounds := chosen.bounds) is not None:
        edges = bounds.edges or ("periodic", "periodic")
        if bounds.is_tilted and needs_box and edges != ("open", "open"):
            raise refuse(chosen, "the box is not a rectangle along x and y; write one that is")
        for axis, (name, edge) in enumerate(zip("xy", edges, strict=True)):
            if edge != "open":
                rows[name] -= bounds.corner[axis]
            if edge == "periodic" and source.request.for_tracks and needs_box:
                for each in snapshots:
                    if each.bounds is None or each.bounds.size[axis] != bounds.size[axis]:
                        raise refuse(each, "the box has changed; write unwrapped positions")
        box = Box(bounds.size, bounds.edges, is_wrapped)
    clock = {"frame": np.arange(len(snapshots), dtype=float)}
    times = np.array([each.time for each in snapshots], dtype=float)
    if source.request.for_tracks and np.ptp(times) > 0:
        for index in np.flatnonzero(np.diff(times) < 0).tolist():
            cause = f"the time goes back to {times[index + 1]:g}; give each run a file of its own"
            raise refuse(snapshots[index + 1], cause)
        clock = {f"time ({chosen.unit})" if chosen.unit else "time": times, **_frames_at(times)}
    for name, values in clock.items():
        rows[name] = np.repeat(values, counts)
    places = np.repeat([each.place for each in snapshots], counts) if lines is None else lines
    table = Table.of(source.name, rows, places, noun)
    return dataclasses.replace(table, box=box, added=rows.shape[1] - width)


def _frames_at(times: Floats) -> dict[str, Floats]:
    """Number the frames, if they were written at one interval, though some may be missing."""
    gaps = np.diff(times)
    steps = gaps / np.quantile(gaps[gaps > 0], 0.5, method="lower")
    is_even = np.allclose(steps, np.rint(steps), 0.0, 0.1) and (steps[gaps > 0] > 0.5).all()
    return {"frame": np.r_[0.0, np.cumsum(np.rint(steps))]} if is_even else {}
