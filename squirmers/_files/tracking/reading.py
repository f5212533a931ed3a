"""The steps by which a file of points becomes tracks."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from squirmers._files.tables.roles import Columns, Roles, settled_by
from squirmers._files.tables.selection import Types
from squirmers._files.tables.table import Table
from squirmers._files.text.source import Request
from squirmers._files.tracking.branches import Branches, Repeats, without_branches, without_repeats
from squirmers._files.tracking.clock import time_grid
from squirmers._files.tracking.columns import WORDS, is_sure_track, points_table, values_of
from squirmers._files.tracking.identity import check_track_column, warn_of_fixed_types
from squirmers._files.tracking.labels import tracks_of, warn_of_near_names
from squirmers._files.tracking.points import Names, Points
from squirmers._files.tracking.wrapping import unwrapped
from squirmers._util.arrays import Floats
from squirmers._util.warn import warn

MAX_SAMPLES = 100_000_000
"""Tracks times frames. Their x and y then take 1.6 GB."""


class Options(NamedTuple):
    """The arguments of `squirmers.read_tracks`, with the cell as its period along x and y."""

    radius: float | None
    pixel_size: float | None
    frame_interval: float | None
    columns: Columns
    period: Floats | None
    wrapped: bool | None
    repeats: Repeats
    branches: Branches
    types: Types
    sheet: str | None
    time_format: str | None
    encoding: str | None
    decimal: str | None


class Tracks(NamedTuple):
    """Tracks on one grid of times."""

    names: Names
    times: Floats
    samples: dict[str, Floats]
    """x, y and any heading; shape (tracks, times), with NaN where a swimmer was not seen."""
    radii: Floats | None
    sources: Names | None
    """If branches were split, the track in the file that each was part of."""


def read(path: object, options: Options) -> Tracks:
    """Read the tracks in a file or a DataFrame."""
    request = Request(
        WORDS, options.columns, True, options.encoding, options.decimal, options.sheet
    )
    table, roles = points_table(path, request, options.types, needs_radius=options.radius is None)
    if options.frame_interval is not None and "frame" in roles:
        roles.pop("time", None)
    table, values = values_of(table, roles, options.pixel_size, options.time_format)

    period, wrapped = _cell(table, options.period, options.wrapped, options.pixel_size or 1.0)
    times, points = _on_grid(table, roles, values, options.frame_interval, period)
    del values
    points = without_repeats(points, options.repeats)
    if "track" not in settled_by(WORDS, options.columns):
        check_track_column(points, roles, is_sure_track(table, roles))
    warn_of_near_names(points)
    points, sources = without_branches(points, roles, options.branches)
    _check_room(points, times)
    if options.types is None:
        warn_of_fixed_types(points)
    points = unwrapped(points, wrapped)
    radii = _radii(points, options.radius)
    return Tracks(points.names, times, _samples(points, len(times)), radii, sources)


def _cell(
    table: Table, period: Floats | None, wrapped: bool | None, scale: float
) -> tuple[Floats, bool | None]:
    """Return the period along each axis, and whether the positions are wrapped, if it is known."""
    if (box := table.box) is not None:
        wrapped = box.is_wrapped if wrapped is None else wrapped
        is_periodic = np.array(box.edges or ("periodic", "periodic")) == "periodic"
        own = scale * np.array(box.size) * is_periodic
        if period is None:
            return own, wrapped
        if wrapped is not False and not np.allclose(period[is_periodic], own[is_periodic], 1e-4, 0):
            warn(
                f"{table.source} has the periods {own.tolist()}, but is unwrapped with "
                f"{period.tolist()}; leave out size and medium to use its own"
            )
    if wrapped and (period is None or not period.any()):
        raise ValueError("wrapped=True needs a periodic cell; give size= or medium=")
    return np.zeros(2) if period is None else period, None if wrapped is None else bool(wrapped)


def _on_grid(
    table: Table,
    roles: Roles,
    values: dict[str, Floats],
    interval: float | None,
    period: Floats,
) -> tuple[Floats, Points]:
    """Return evenly spaced times, and the points that count with their places among those."""
    names, tracks, rows = tracks_of(table, roles.get("track"), np.isnan(values["x"] + values["y"]))
    if len(rows) < len(table.frame):
        values = {role: each[rows] for role, each in values.items()}
    times, frames = time_grid(table, roles, rows, values, interval, MAX_SAMPLES // len(names))
    values = {role: each for role, each in values.items() if role not in ("time", "frame")}
    return times, Points(table, names, tracks, frames, rows, values, period).in_order()


def _check_room(points: Points, times: Floats) -> None:
    if len(points.names) * len(times) > MAX_SAMPLES:
        raise ValueError(
            f"the branches of {points.table.source} make {len(points.names):,} tracks of "
            f"{len(times):,} frames, and the limit is {MAX_SAMPLES:,} samples; read fewer tracks"
        )


def _radii(points: Points, given: float | None) -> Floats | None:
    """Return each track's median in a column of radii, or else the radius that was given."""
    if "radius" in points.values:
        medians = pd.Series(points.values["radius"]).groupby(points.tracks).median()
        return np.array(medians, dtype=np.float64)
    return None if given is None else np.full(len(points.names), given)


def _samples(points: Points, frames: int) -> dict[str, Floats]:
    """Lay the points out over tracks and frames."""
    samples: dict[str, Floats] = {}
    places = points.tracks * frames + points.frames
    for name in ("x", "y", "heading"):
        if name in points.values:
            samples[name] = np.full((len(points.names), frames), np.nan)
            samples[name].ravel()[places] = points.values[name]
    return samples
