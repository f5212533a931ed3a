"""Which columns of a table make its points, and their numbers."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd

from squirmers._files.formats import read_table
from squirmers._files.tables.cleanup import cleaned
from squirmers._files.tables.names import LENGTHS, is_trackmate, spellings
from squirmers._files.tables.roles import (
    Columns,
    Roles,
    Vocabulary,
    by_name,
    check_has,
    find,
    named,
    settled_by,
)
from squirmers._files.tables.selection import Types, of_types
from squirmers._files.tables.table import Table
from squirmers._files.text.source import Request
from squirmers._files.tracking.dates import holds_dates, seconds_of
from squirmers._util.arrays import Floats
from squirmers._util.warn import warn

WORDS = Vocabulary(
    {
        "track": "track trackid trackno tracknumber particle particleid trajectory trajectoryid "
        "traj trajid > trackindex trackidx tracknr tracknum trackn tracklet trackletid tid "
        "idoftrack > trackname cell cellid swimmer > id > name label",
        "time": "time t positiont timestamp",
        "frame": "frame frames framenumber frameno frameindex frameid > slice",
        **{axis: spellings(axis) for axis in "xyz"},
        "heading": "heading",
        "radius": "radius",
    },
    example="('track', 'time', 'x', 'y')",
)
_OTHER_TIMES = (
    {"frame": "imagenumber timeindex timepoint slicen framenr framenum frameidx"},
    {"time": "datetime dateandtime elapsedtime > date"},
)
"""The first of these counts if a table has no time or frame under a usual name."""


def points_table(
    path: object, request: Request, types: Types, *, needs_radius: bool
) -> tuple[Table, Roles]:
    """Read a file or take a DataFrame, and find the column of each thing."""
    table = _of_frame(path) if isinstance(path, pd.DataFrame) else read_table(path, request)
    if not len(table.frame):
        raise ValueError(f"{table.source} has no rows of numbers; export it again")
    table, columns = _with_track(of_types(table, types), request.columns)
    roles, settled = find(table, WORDS, columns), settled_by(WORDS, columns)
    for names in _OTHER_TIMES:
        if not roles.keys() & {"time", "frame"}:
            roles |= by_name(table, Vocabulary(names), roles, settled)
    check_has(table, roles, ("x", "y", "frame" if "frame" in roles else "time"), WORDS.example)
    if not needs_radius or ("radius" not in settled and _is_setting(table, roles)):
        roles.pop("radius", None)
    return table, roles


def is_sure_track(table: Table, roles: Roles) -> bool:
    """Tell whether the track's column has a name that can mean nothing else."""
    return "track" in roles and WORDS.role_of(table.keys[roles["track"]])[1] <= 1


def values_of(
    table: Table, roles: Roles, pixel_size: float | None, time_format: str | None
) -> tuple[Table, dict[str, Floats]]:
    """Return the numbers in the units of the result, and the table with any dates as spans."""
    if "time" in roles and (time_format is not None or holds_dates(table, roles["time"])):
        frame, seconds = table.frame.copy(deep=False), seconds_of(table, roles["time"], time_format)
        frame[roles["time"]] = np.rint(1e9 * seconds).astype("timedelta64[ns]")
        table = dataclasses.replace(table, frame=frame)
    values = table.numbers({role: column for role, column in roles.items() if role != "track"})
    table.warn_of_depth(values.pop("z", None))
    lengths = [roles[role] for role in ("x", "radius") if role in roles]
    lengths = [column for column in lengths if table.unit(column) in LENGTHS]
    if pixel_size not in (None, 1.0) and lengths:
        warn(
            f"{table.source} has {table.label(lengths[0])}, which is not in pixels, and pixel_size "
            "multiplies it all the same; leave that out unless it converts the unit"
        )
    for role in values.keys() & {"x", "y", "radius"}:
        if (factor := table.in_units_of_x(roles, role) * (pixel_size or 1.0)) != 1.0:
            values[role] = values[role] * factor
    if "heading" in roles and (unit := table.unit(roles["heading"])):
        if unit.startswith("deg"):
            values["heading"] = np.radians(values["heading"])
        elif not unit.startswith("rad"):
            warn(
                f"{table.source} has {table.label(roles['heading'])}, whose unit is not known, and "
                "it is read as radians; convert it, or pass columns={'heading': None}"
            )
    if "radius" in values and (is_negative := values["radius"] < 0).any():
        raise table.error(
            int(is_negative.argmax()),
            "the radius is negative; correct it, or give the swimmers' with radius=",
        )
    return table, values


def _of_frame(frame: pd.DataFrame) -> Table:
    # trackpy often leaves the frame in the index, with or without a column of it.
    levels = [name for name in frame.index.names if isinstance(name, str) and name not in frame]
    frame = frame.assign(**{name: frame.index.get_level_values(name) for name in levels})
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.assign(**{"date and time": frame.index})
    return cleaned(Table.of("the DataFrame", frame))


def _with_track(table: Table, columns: Columns) -> tuple[Table, Columns]:
    """Make one column of a track that the user gives as several."""
    wanted = WORDS.read(columns)
    if not isinstance(wanted, Mapping) or not isinstance(
        parts := wanted.get("track"), tuple | list
    ):
        return table, columns
    table = table.with_joined([named(table, part) for part in parts], "track")
    return table, {**wanted, "track": table.frame.shape[1] - 1}


def _is_setting(table: Table, roles: Roles) -> bool:
    """Tell whether the radius is the one that TrackMate's detector was told to look for."""
    if "radius" not in roles or not is_trackmate(table.names or []):
        return False
    radii = table.numbers({"radius": roles["radius"]})["radius"]
    if not np.fmin.reduce(radii) < np.fmax.reduce(radii):
        return True
    warn(
        f"{table.label(roles['radius'])} in {table.source} is taken as the swimmers' radius, but "
        "TrackMate measures it only with some detectors; give radius=, or confirm it with "
        f"columns={{'radius': {table.label(roles['radius'])}}}"
    )
    return False
