"""Reading measured tracks into the trajectory dataset."""

import json
import os
import reprlib
from typing import Any, get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from squirmers._files.media import as_dataset
from squirmers._files.stamp import stamp
from squirmers._files.tables.roles import Columns, settled_by
from squirmers._files.tables.selection import Types
from squirmers._files.tables.table import Table
from squirmers._files.text.source import Request
from squirmers._files.tracking.branches import Branches, Repeats, without_branches, without_repeats
from squirmers._files.tracking.columns import WORDS, is_sure_track, points_table, values_of
from squirmers._files.tracking.names import tracks_of, warn_of_near_names
from squirmers._files.tracking.points import Points
from squirmers._files.tracking.rivals import check_no_rival, warn_of_fixed_types
from squirmers._files.tracking.wrapping import unwrapped
from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.warn import warn
from squirmers.data.clock import clock_of
from squirmers.data.keys import key_of, with_keys
from squirmers.data.trajectories import PER_TRAJECTORY, SAMPLES
from squirmers.medium import PorousMedium
from squirmers.medium.arguments import check_choice, read_size

MAX_SAMPLES = 100_000_000
"""Tracks times frames. Their x and y then take 1.6 GB."""


def read_tracks(
    path: str | os.PathLike[str] | pd.DataFrame,
    radius: float | None = None,
    pixel_size: float | None = None,
    frame_interval: float | None = None,
    columns: Columns = None,
    *,
    size: ArrayLike | None = None,
    medium: PorousMedium | None = None,
    wrapped: bool | None = None,
    repeats: Repeats = "warn",
    branches: Branches = "error",
    types: Types = None,
    sheet: str | None = None,
    time_format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.Dataset:
    """Read tracks from a tracker's or a simulation's file, or from a table of points.

    Rows may be in any order, and tracks may start late, end early and skip frames.

    Parameters
    ----------
    path : path-like or pandas.DataFrame
        Delimited text, an Excel workbook, TrackMate's XML, MTrackJ's ``.mdf``, a LAMMPS dump, XYZ,
        GSD or ``.npy``, of at most 250 MB. Tracks times frames may be 100 million.
    radius : float, optional
        Of the swimmers, in the units of the result. Classification needs it. By default it is each
        track's median in a ``radius`` column, unless that is the setting of TrackMate's detector.
    pixel_size : float, optional
        Multiplies the table's lengths.
    frame_interval : float, optional
        The time between frames. They are counted by a ``frame`` column, or else by a time column
        that has whole numbers and no unit. By default the table's own times or frames are kept.
    columns : sequence or mapping, optional
        Needed only where the header does not have the usual names. Either what each column holds,
        such as ``("track", "time", None, "x", "y")``, or the name or number of some, such as
        ``{"track": "cell_no"}``. There are also ``"frame"``, ``"heading"``, ``"radius"``
        and ``"z"``. Several columns may make the track, as in ``{"track": ("movie", "id")}``.
    size : float or (float, float), optional
        The periodic cell, in the units of the result; by default, a simulation's box. Wrapped
        positions are unwrapped by taking the shortest step between samples.
    medium : PorousMedium, optional
        In place of `size`. It is stored too, so that plots show its obstacles.
    wrapped : bool, optional
        Whether the positions are wrapped in the cell. By default the file tells, or else they are
        taken as unwrapped if they spread beyond one cell.
    repeats : {"warn", "drop", "error"}
        A row that repeats a point is left out with a warning, left out in silence, or refused.
    branches : {"error", "split", "drop"}
        A track that divides or merges is refused, cut into a track for each branch, or left out.
        With "split", the variable ``source_track`` gives the track that each was part of.
    types : str, int or sequence of those, optional
        The types of particle to read, from a column ``type`` or ``species``. By default, all.
    sheet : str, optional
        Needed only if several sheets of a workbook have positions.
    time_format : str, optional
        The form of the dates in the time column, such as ``"%d/%m/%Y %H:%M:%S"``. Needed only if
        they leave it open. Dates become seconds since the earliest.
    encoding : str, optional
        The code page of a file that is not Unicode. It matters only for the tracks' names.
    decimal : {".", ","}, optional
        Needed only if the numbers leave it open.

    Returns
    -------
    xarray.Dataset
        ``x`` and ``y`` over (trajectory, time), with NaN where a swimmer was not seen, and
        ``heading`` and ``radius`` if they are known. The coordinate ``trajectory`` has the tracks'
        numbers or names, sorted.

    Raises
    ------
    ValueError
        With the cause and the line, for whatever is broken or ambiguous.

    Warns
    -----
    UserWarning
        If rows are left out, if positions seem wrapped and there is no cell, or if a column that
        is not read may tell swimmers apart.
    """
    given = {"radius": radius, "pixel_size": pixel_size, "frame_interval": frame_interval}
    settings = {k: checks.positive(k, value) for k, value in given.items() if value is not None}
    check_choice("repeats", repeats, get_args(Repeats))
    check_choice("branches", branches, get_args(Branches))
    if wrapped not in (None, True, False):
        raise TypeError(f"wrapped must be True, False or None, but is {reprlib.repr(wrapped)}")
    period = _read_period(size, medium)
    request = Request(WORDS, columns, True, encoding, decimal, sheet)
    table, roles = points_table(path, request, types, needs_radius=radius is None)
    if frame_interval is not None and "frame" in roles:
        roles.pop("time", None)
    table, values = values_of(table, roles, settings.get("pixel_size"), time_format)

    period, wrapped = _cell(table, period, wrapped, settings.get("pixel_size", 1.0))
    times, points = _on_grid(table, roles, values, settings.get("frame_interval"), period)
    del values
    points = without_repeats(points, repeats)
    if "track" not in settled_by(WORDS, columns):
        check_no_rival(points, roles, is_sure_track(table, roles))
    warn_of_near_names(points)
    points, sources = without_branches(points, roles, branches)
    _check_room(points, times)
    if types is None:
        warn_of_fixed_types(points)
    points = unwrapped(points, wrapped)

    dataset = _dataset(points, times, medium, settings.get("radius"), sources)
    return dataset.assign_attrs(featureType="trajectory", settings=json.dumps(settings))


def _read_period(size: ArrayLike | None, medium: object) -> Floats | None:
    if medium is None:
        return None if size is None else np.array(read_size(size))
    if not isinstance(medium, PorousMedium):
        raise TypeError(f"medium must be a PorousMedium, but is {reprlib.repr(medium)}")
    if size is not None:
        raise ValueError("give size or medium, but not both; the medium has a size of its own")
    return medium._period


def _on_grid(
    table: Table,
    roles: dict[str, int],
    values: dict[str, Floats],
    interval: float | None,
    period: Floats,
) -> tuple[Floats, Points]:
    """Return evenly spaced times, and the points that count with their places among those."""
    names, tracks, rows = tracks_of(table, roles.get("track"), np.isnan(values["x"] + values["y"]))
    if len(rows) < len(table.frame):
        values = {role: each[rows] for role, each in values.items()}
    times, frames = clock_of(table, roles, rows, values, interval, MAX_SAMPLES // len(names))
    values = {role: each for role, each in values.items() if role not in ("time", "frame")}
    return times, Points(table, names, tracks, frames, rows, values, period).in_order()


def _check_room(points: Points, times: Floats) -> None:
    if len(points.names) * len(times) > MAX_SAMPLES:
        raise ValueError(
            f"the branches of {points.table.source} make {len(points.names):,} tracks of "
            f"{len(times):,} frames, and the limit is {MAX_SAMPLES:,} samples; read fewer tracks"
        )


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


def _dataset(
    points: Points,
    times: Floats,
    medium: PorousMedium | None,
    radius: float | None,
    sources: NDArray[Any] | None,
) -> xr.Dataset:
    dataset = xr.Dataset(attrs=stamp()) if medium is None else as_dataset(medium)
    about = {"long_name": "track", "cf_role": "trajectory_id"}
    dataset.coords["trajectory"] = "trajectory", points.names, about
    dataset.coords["time"] = "time", times, {"long_name": "time"}
    places = points.tracks * len(times) + points.frames
    for name in (name for name in SAMPLES if name in points.values):
        samples = np.full((len(points.names), len(times)), np.nan)
        samples.ravel()[places] = points.values[name]
        dataset[name] = ("trajectory", "time"), samples, {"long_name": SAMPLES[name]}
    radii = None if radius is None else np.full(len(points.names), radius)
    if "radius" in points.values:
        radii = (
            pd.Series(points.values["radius"]).groupby(points.tracks).median().to_numpy(copy=True)
        )
    if radii is not None:
        dataset["radius"] = "trajectory", radii, {"long_name": PER_TRAJECTORY["radius"]}
    if sources is not None:
        dataset["source_track"] = "trajectory", sources, {"long_name": "track in the file"}
    return dataset if medium is None else with_keys(dataset, key_of(medium))
