"""Reading measured tracks into the trajectory dataset."""

import functools
import json
import os
import re
import reprlib
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from squirmers import _checks
from squirmers._arrays import Booleans, Floats, Integers
from squirmers._files import cells
from squirmers._files.delimited import read_delimited
from squirmers._files.names import LENGTHS, spellings
from squirmers._files.stamp import stamp
from squirmers._files.table import Table
from squirmers._files.text import existing
from squirmers._files.vocabulary import Columns, Vocabulary
from squirmers.data.clock import clock_of
from squirmers.data.trajectories import PER_TRAJECTORY, SAMPLES
from squirmers.medium import PorousMedium
from squirmers.medium.arguments import read_size
from squirmers.medium.files import as_dataset

MAX_SAMPLES = 100_000_000
"""Tracks times frames. Their x and y then take 1.6 GB."""
_WORDS = Vocabulary(
    {
        "track": "track trackid trackno tracknumber particle particleid trajectory trajectoryid "
        "traj trajid > trackname cell cellid swimmer > id > name label",
        "time": "time t positiont timestamp",
        "frame": "frame frames framenumber frameno frameindex frameid > slice",
        **{axis: spellings(axis) for axis in "xyz"},
        "heading": "heading",
        "radius": "radius",
    },
    example="('track', 'time', 'x', 'y')",
)
_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0*)?")


def read_tracks(
    path: str | os.PathLike[str] | pd.DataFrame,
    radius: float | None = None,
    pixel_size: float | None = None,
    frame_interval: float | None = None,
    columns: Columns = None,
    *,
    size: ArrayLike | None = None,
    medium: PorousMedium | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.Dataset:
    """Read a table with one row for each point, from trackpy, TrackMate or elsewhere.

    Rows may be in any order, and tracks may start late, end early and skip frames.

    Parameters
    ----------
    path : path-like or pandas.DataFrame
        Delimited text of at most 250 MB. Tracks times frames may be 100 million.
    radius : float, optional
        Of the swimmers, in the units of the result. Classification needs it. By default it is each
        track's median in a ``radius`` column, if there is one.
    pixel_size : float, optional
        Multiplies the table's lengths.
    frame_interval : float, optional
        The time between frames. They are counted by a ``frame`` column, or else by a time column
        that has whole numbers and no unit. By default the table's own times or frames are kept.
    columns : sequence or mapping, optional
        Needed only where the header does not have the usual names. Either what each column holds,
        such as ``("track", "time", None, "x", "y")``, or the name or number of some, such as
        ``{"track": "cell_no"}``. There are also ``"frame"``, ``"heading"``, ``"radius"``
        and ``"z"``.
    size : float or (float, float), optional
        The periodic cell in which the positions are wrapped, in the units of the result. They are
        unwrapped by taking the shortest step between samples.
    medium : PorousMedium, optional
        In place of `size`. It is stored too, so that plots show its obstacles.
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
        If rows have no track or no position, and so are left out.
    """
    given = {"radius": radius, "pixel_size": pixel_size, "frame_interval": frame_interval}
    settings = {k: _checks.positive(k, value) for k, value in given.items() if value is not None}
    period = _read_period(size, medium)
    table = _table_of(path, columns, encoding, decimal)
    roles = table.find(_WORDS, columns)
    table.check_has(roles, ("x", "y", "frame" if "frame" in roles else "time"), _WORDS.example)
    if radius is not None:
        roles.pop("radius", None)
    if frame_interval is not None and "frame" in roles:
        roles.pop("time", None)
    values = _values(table, roles, settings.get("pixel_size"))
    names, tracks, rows = _tracks_of(table, roles, np.isnan(values["x"] + values["y"]))
    values = {role: each[rows] for role, each in values.items()}
    room = MAX_SAMPLES // len(names)
    times, frames = clock_of(table, roles, rows, values, settings.get("frame_interval"), room)

    order = np.lexsort((frames, tracks))
    tracks, frames, rows = tracks[order], frames[order], rows[order]
    values = {role: each[order] for role, each in values.items()}
    goes_on = np.diff(tracks) == 0
    for index in np.flatnonzero(goes_on & (np.diff(frames) == 0)).tolist():
        who = f"track {names[tracks[index]].item()!r}" if "track" in roles else "the only track"
        raise table.error(
            rows[index + 1],
            f"{who} has a point at this time already, on {table.place(rows[index])}; give each "
            "swimmer a track of its own, and name that column, as in columns={'track': 'its name'}",
        )
    for axis, side in zip("xy", period.tolist(), strict=True):
        if side:
            values[axis] = _unwrapped(table, rows, values[axis], frames, goes_on, side)

    dataset = xr.Dataset(attrs=stamp()) if medium is None else as_dataset(medium)
    dataset.coords["trajectory"] = (
        "trajectory",
        names,
        {"long_name": "track", "cf_role": "trajectory_id"},
    )
    dataset.coords["time"] = "time", times, {"long_name": "time"}
    for name in (name for name in SAMPLES if name in values):
        samples = np.full((len(names), len(times)), np.nan)
        samples[tracks, frames] = values[name]
        dataset[name] = ("trajectory", "time"), samples, {"long_name": SAMPLES[name]}
    if radius is not None or "radius" in values:
        own = values["radius"] if radius is None else np.full(len(rows), settings["radius"])
        radii = pd.Series(own).groupby(tracks).median().to_numpy(copy=True)
        dataset["radius"] = "trajectory", radii, {"long_name": PER_TRAJECTORY["radius"]}
    return dataset.assign_attrs(featureType="trajectory", settings=json.dumps(settings))


def _read_period(size: ArrayLike | None, medium: object) -> Floats:
    if medium is None:
        return np.zeros(2) if size is None else np.array(read_size(size))
    if not isinstance(medium, PorousMedium):
        raise TypeError(f"medium must be a PorousMedium, but is {reprlib.repr(medium)}")
    if size is not None:
        raise ValueError("give size or medium, but not both; the medium has a size of its own")
    return medium._period


def _table_of(path: object, columns: Columns, encoding: str | None, decimal: str | None) -> Table:
    if isinstance(path, pd.DataFrame):
        # trackpy often leaves the frame in the index, with or without a column of it.
        levels = [name for name in path.index.names if isinstance(name, str) and name not in path]
        frame = path.assign(**{name: path.index.get_level_values(name) for name in levels})
        table = Table.of("the DataFrame", frame, has_names=True)
    else:
        is_header = functools.partial(_WORDS.is_header, columns)
        table = read_delimited(existing(path), is_header, encoding, decimal)
    if not len(table.frame):
        raise ValueError(f"{table.source} has no rows of numbers; export it again")
    return table


def _values(table: Table, roles: dict[str, int], pixel_size: float | None) -> dict[str, Floats]:
    """Return the columns of numbers, in the units of the result."""
    values = table.numbers({role: column for role, column in roles.items() if role != "track"})
    table.warn_of_depth(values.pop("z", None))
    if pixel_size not in (None, 1.0) and table.unit(roles["x"]) in LENGTHS:
        warnings.warn(
            f"{table.source} has {table.label(roles['x'])}, which is not in pixels, and pixel_size "
            "multiplies it all the same; leave that out unless it converts the unit",
            stacklevel=3,
        )
    for role in values.keys() & {"x", "y", "radius"}:
        values[role] = values[role] * (table.in_units_of_x(roles, role) * (pixel_size or 1.0))
    if "heading" in roles and table.unit(roles["heading"]) == "deg":
        values["heading"] = np.radians(values["heading"])
    return values


def _tracks_of(
    table: Table, roles: dict[str, int], is_unseen: Booleans
) -> tuple[NDArray[Any], Integers, Integers]:
    """Return the tracks' names, and the track and the row of each point that counts."""
    texts = table.text(roles["track"]) if "track" in roles else ["0"] * len(is_unseen)
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    integers = [_INTEGER.fullmatch(text) for text in distinct]
    is_missing = np.array([bool(cells.MISSING.fullmatch(text)) for text in distinct])
    if all(found or missing for found, missing in zip(integers, is_missing, strict=True)):
        labels = np.array([int(found[1]) if found else 0 for found in integers])
    else:
        labels, is_missing = np.array(list(map(cells.unguarded, distinct))), distinct == ""
        if table.is_guessed and (odd := [text for text in distinct if not text.isascii()]):
            warnings.warn(
                f"{table.source} is not Unicode, and names such as {odd[0]!r} were read as Western "
                "European; pass encoding='cp1252' if that is right, or else the file's code page",
                stacklevel=3,
            )
    for lack, is_lacking in (("track", is_missing[codes]), ("position", is_unseen)):
        if is_lacking.all():
            raise ValueError(f"no row of {table.source} has a {lack}; check its columns")
        if is_lacking.any():
            warnings.warn(
                f"{is_lacking.sum():,} of the rows of {table.source} have no {lack} and are left "
                f"out; the first is {table.place(int(is_lacking.argmax()))}",
                stacklevel=3,
            )
    rows = np.flatnonzero(~is_missing[codes] & ~is_unseen)
    used, within = np.unique(codes[rows], return_inverse=True)
    names, tracks = np.unique(labels[used], return_inverse=True)
    if len(names) == len(rows) != 1:
        raise ValueError(
            f"each point of {table.source} is a track of its own; link the points into tracks, "
            "or name the right column, as in columns={'track': 'its name'}"
        )
    return names, tracks[within], rows


def _unwrapped(
    table: Table, rows: Integers, values: Floats, frames: Integers, goes_on: Booleans, side: float
) -> Floats:
    """Add whole periods to a sorted coordinate, so that each step is the shortest."""
    steps, gaps = np.diff(values), np.diff(frames)
    jumps = np.rint(steps / side) * goes_on
    if goes_on.any():
        pace = np.median(np.abs(steps - side * jumps)[goes_on] / gaps[goes_on])
        for index in np.flatnonzero(goes_on & (pace * gaps > 0.5 * side))[:1].tolist():
            warnings.warn(
                f"{table.source}, {table.place(rows[index + 1])}: in the {gaps[index]} frames "
                "since its last point the swimmer may have crossed half the cell, so its "
                "unwrapping is a guess; split the track there",
                stacklevel=3,
            )
    total = np.r_[0.0, np.cumsum(jumps)]
    starts = np.maximum.accumulate(np.where(np.r_[False, goes_on], 0, np.arange(len(values))))
    return np.asarray(values - side * (total - total[starts]))
