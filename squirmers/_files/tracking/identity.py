"""Whether the column that was taken for the track tells the swimmers apart, or another does."""

import re
import reprlib
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from squirmers._files.tables.cells import INTEGER, MISSING, NUMBER
from squirmers._files.tables.roles import Roles
from squirmers._files.tables.selection import type_column
from squirmers._files.tables.table import Table
from squirmers._files.tracking.points import SAMPLE, Points, sample_of
from squirmers._util.arrays import Floats, Integers
from squirmers._util.warn import warn

_JUMP = 3.0
"""A step that is so many times faster than nearly all others joins two swimmers."""
_TRACK_WORDS = re.compile(r"track|traj|particle|link|lineage")


def check_track_column(points: Points, roles: Roles, is_sure: bool) -> None:
    """Refuse, or warn of, a column whose labels make better tracks than the present ones.

    `is_sure` tells that the track's column has a name that can mean nothing else. Another column
    may then still divide the tracks, as the number of a movie does.
    """
    table, own = points.table, roles.get("track")
    is_step = points.same_track & (points.gaps > 0)
    if own is None and not np.array_equal(is_step, points.same_track):
        return  # Points at one time are reported, with the column that separates them.
    used = list(roles.values())
    if "time" in roles and "date" in table.keys and table.frame[roles["time"]].dtype.kind == "m":
        used.append(table.keys.index("date"))  # It is part of the time.
    for column, codes in _labels(table, points.rows, used):
        changes = is_step & (codes[1:] != codes[:-1])
        if not (count := np.count_nonzero(changes)):
            continue
        mostly_stays = 2 * count <= np.count_nonzero(is_step)
        is_named = mostly_stays and bool(table.keys and _TRACK_WORDS.search(table.keys[column]))
        in_turn = mostly_stays and own is None and count == len(pd.unique(codes)) - 1
        if mostly_stays:
            usual = _speeds(points, sample_of(is_step & ~changes))
        else:
            usual = np.zeros(0) if is_sure else _step_lengths(points, codes)
        speeds = _speeds(points, steps := sample_of(changes))
        jumps = len(usual) and np.median(speeds) > _JUMP * np.quantile(usual, 0.99)
        if not (jumps or in_turn or (is_named and not is_sure)):
            continue
        index = int(steps[speeds.argmax()]) + 1
        now = "all rows as one track" if own is None else f"{table.label(own)} as the track"
        kept, label = (
            "None" if own is None else _as_argument(table, own),
            _as_argument(table, column),
        )
        proposed = f"({label}, {kept})" if is_sure else label
        message = (
            f"{points.where(index)}: with {now}, {table.label(column)} changes within a track, and "
            f"may be what tells swimmers apart; pass columns={{'track': {proposed}}} if it is, and "
            f"else columns={{'track': {kept}}}"
        )
        if not is_sure and (jumps or is_named):
            raise ValueError(message)
        warn(message)
    if own is not None and not is_sure:
        _warn_if_unlinked(points, own)


def _warn_if_unlinked(points: Points, column: int) -> None:
    """Warn of labels that count the objects in each frame anew, and so pass between swimmers."""
    steps = sample_of(points.same_track & (points.gaps == 1))
    if not len(steps):
        return
    speeds = _speeds(points, steps)
    start = steps[speeds.argmax()]
    if speeds.max() <= _JUMP**2 * np.quantile(speeds, 0.25):
        return
    before = np.flatnonzero(points.frames == points.frames[start])
    after = np.flatnonzero(points.frames == points.frames[start + 1])
    are_counted = all(points.tracks[each].max() == len(each) - 1 for each in (before, after))
    nearest = points.distances(before, np.full(len(before), start + 1)).min()
    if are_counted and _JUMP**2 * nearest < speeds.max():
        warn(
            f"{points.where(start + 1)}: {points.who(start)} leaps to where another has just been, "
            f"so {points.table.label(column)} may only count the objects in each frame; link the "
            f"points into tracks, or pass columns={{'track': {_as_argument(points.table, column)}}}"
        )


def warn_of_fixed_types(points: Points) -> None:
    """Warn if the particles of some type never move, though others do."""
    if (column := type_column(points.table)) is None:
        return
    codes, names = points.table.labels(column)
    steps = np.flatnonzero(points.same_track)
    types = codes[points.rows[steps]]
    moving = np.unique(types[points.distances(steps, steps + 1) > 0])
    if len(moving) and len(fixed := np.setdiff1d(types, moving)):
        fixed_names, moving_names = (
            reprlib.repr([names[i] for i in each]) for each in (fixed, moving)
        )
        warn(
            f"in {points.table.source} the types {fixed_names} never move, and may be obstacles; "
            f"choose the swimmers, as in types={moving_names}"
        )


def separating_columns(points: Points, roles: Roles) -> str | None:
    """Return the `columns` that would separate all points that a track has at one time."""
    table, own = points.table, roles.get("track")
    for column, codes in _labels(table, points.rows, roles.values()):
        keys = pd.DataFrame({"track": points.tracks, "label": codes, "frame": points.frames})
        if (codes[1:] == codes[:-1])[points.is_simultaneous].any() or keys.duplicated().any():
            continue
        if 2 * len(keys[["track", "label"]].drop_duplicates()) <= len(keys):
            label = _as_argument(table, column)
            track = label if own is None else f"({label}, {_as_argument(table, own)})"
            return f"columns={{'track': {track}}}"
    return None


def _labels(table: Table, rows: Integers, used: Collection[int]) -> Iterator[tuple[int, Integers]]:
    """Yield each unused column of whole numbers or of names that recur, as codes."""
    for column in (column for column in range(table.frame.shape[1]) if column not in used):
        cells = table.frame[column]
        first = [str(cell).strip() for cell in cells.iloc[:200].dropna()]
        numbers = [text for text in first if NUMBER.fullmatch(text)]
        is_measured = not all(INTEGER.fullmatch(text) or text.isdigit() for text in numbers)
        has_names = any(not NUMBER.fullmatch(t) and not MISSING.fullmatch(t) for t in first)
        if is_measured and not has_names and 2 * len(set(numbers)) > len(numbers):
            continue
        if len(cells) > 10 * SAMPLE and cells.iloc[: 5 * SAMPLE].is_unique:
            continue
        try:
            codes, distinct = pd.factorize(cells)
        except TypeError:  # A DataFrame's cells may be arrays.
            continue
        counts = np.bincount(codes + 1)[1:]
        if len(distinct) > 1 and 2 * np.count_nonzero(counts > 1) >= len(distinct):
            yield column, codes[rows]


def _as_argument(table: Table, column: int) -> str:
    """Return a column as `columns` would name it."""
    return table.label(column) if table.names and table.names[column] else str(column)


def _speeds(points: Points, steps: Integers) -> Floats:
    """Return the distance per frame of some steps."""
    return points.distances(steps, steps + 1) / points.gaps[steps]


def _step_lengths(points: Points, codes: Integers) -> Floats:
    """Return the lengths of the first steps of any tracks that some labels make."""
    last = int(np.searchsorted(np.cumsum(np.bincount(points.frames)), SAMPLE))
    chosen = np.flatnonzero((points.frames <= max(last, 2)) & (codes >= 0))
    chosen = chosen[np.lexsort((points.frames[chosen], codes[chosen]))]
    same_track = np.diff(codes[chosen]) == 0
    starts, ends = chosen[:-1][same_track], chosen[1:][same_track]
    doubles = np.count_nonzero(points.frames[starts] == points.frames[ends])
    if 2 * len(starts) < len(chosen) or doubles > 0.01 * len(chosen):
        return np.zeros(0)
    # A label that recurs by chance does so after long gaps, so these are not divided by.
    return points.distances(starts, ends)
