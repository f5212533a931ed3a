"""Reading measured tracks into the trajectory dataset."""

import json
import os
import reprlib
from typing import get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from squirmers._files.media import as_dataset
from squirmers._files.stamp import stamp
from squirmers._files.tables.roles import Columns
from squirmers._files.tables.selection import Types
from squirmers._files.tracking import reading
from squirmers._files.tracking.branches import Branches, Repeats
from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.data.keys import key_of, with_keys
from squirmers.data.trajectories import PER_TRAJECTORY, SAMPLES
from squirmers.medium import PorousMedium
from squirmers.medium.arguments import read_size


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
    checks.choice("repeats", repeats, get_args(Repeats))
    checks.choice("branches", branches, get_args(Branches))
    if wrapped not in (None, True, False):
        raise TypeError(f"wrapped must be True, False or None, but is {reprlib.repr(wrapped)}")
    options = reading.Options(
        radius=settings.get("radius"),
        pixel_size=settings.get("pixel_size"),
        frame_interval=settings.get("frame_interval"),
        columns=columns,
        period=_read_period(size, medium),
        wrapped=wrapped,
        repeats=repeats,
        branches=branches,
        types=types,
        sheet=sheet,
        time_format=time_format,
        encoding=encoding,
        decimal=decimal,
    )
    dataset = _dataset(reading.read(path, options), medium)
    return dataset.assign_attrs(featureType="trajectory", settings=json.dumps(settings))


def _read_period(size: ArrayLike | None, medium: object) -> Floats | None:
    if medium is None:
        return None if size is None else np.array(read_size(size))
    if not isinstance(medium, PorousMedium):
        raise TypeError(f"medium must be a PorousMedium, but is {reprlib.repr(medium)}")
    if size is not None:
        raise ValueError("give size or medium, but not both; the medium has a size of its own")
    return medium.period


def _dataset(tracks: reading.Tracks, medium: PorousMedium | None) -> xr.Dataset:
    dataset = xr.Dataset(attrs=stamp()) if medium is None else as_dataset(medium)
    about = {"long_name": "track", "cf_role": "trajectory_id"}
    dataset.coords["trajectory"] = "trajectory", tracks.names, about
    dataset.coords["time"] = "time", tracks.times, {"long_name": "time"}
    for name, samples in tracks.samples.items():
        dataset[name] = ("trajectory", "time"), samples, {"long_name": SAMPLES[name]}
    if tracks.radii is not None:
        dataset["radius"] = "trajectory", tracks.radii, {"long_name": PER_TRAJECTORY["radius"]}
    if tracks.sources is not None:
        dataset["source_track"] = "trajectory", tracks.sources, {"long_name": "track in the file"}
    return dataset if medium is None else with_keys(dataset, key_of(medium))
