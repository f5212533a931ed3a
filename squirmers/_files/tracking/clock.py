"""Putting the time stamps or frame numbers of measured points on one even grid."""

import numpy as np
import pandas as pd

from squirmers._files.tables.roles import Roles
from squirmers._files.tables.table import Table
from squirmers._util.arrays import Floats, Integers
from squirmers._util.warn import warn

JITTER = 0.1
"""A time stamp may be this part of a frame off the grid, as rounding and cameras put it."""
_TIME_UNITS = ("s", "ms", "min")
_EVIDENCE = 12
"""So many gaps do not fit an even grid by chance."""
_SPARSE = 50
"""If no two points are fewer frames apart, the interval may be in another unit than the times."""


def time_grid(
    table: Table,
    roles: Roles,
    rows: Integers,
    values: dict[str, Floats],
    interval: float | None,
    room: int,
) -> tuple[Floats, Integers]:
    """Return at most `room` evenly spaced times, and the place among them of each of `rows`."""
    for role in sorted(values.keys() & {"frame", "time"}):
        table.check_filled(roles[role], rows[np.isnan(values[role])])
    stamps = values.get("time")
    frames = values["frame" if "frame" in values else "time"]
    if "frame" not in values:
        if interval is not None and _counts_frames(table, roles["time"], frames, interval):
            stamps = None
        else:
            frames = _frames_of(frames, interval)
    for index in np.flatnonzero((frames != np.rint(frames)) | (np.ptp(frames) >= 2**53)).tolist():
        raise table.error(
            rows[index],
            f"the frame {frames[index]:g} is not a whole number, or is too far from the others; "
            "if the column holds times, say so with columns={'time': 'its name'}",
        )
    steps = (frames - frames.min()).astype(np.int64)
    stride = 1 if 1 in steps else max(int(np.gcd.reduce(steps)), 1)
    places, count = steps if stride == 1 else steps // stride, int(steps.max()) // stride + 1
    if count > room:
        raise table.error(
            rows[int(steps.argmax())],
            f"this last point makes {count:,} frames, and there is room for {room:,} for each "
            "track; check the times, or read fewer tracks or a shorter stretch at a time",
        )
    if stamps is None:
        return (frames.min() + stride * np.arange(count)) * (interval or 1.0), places

    times = np.linspace(stamps.min(), stamps.max(), count)
    spacing = np.ptp(stamps) / max(count - 1, 1)
    if count > 1 and np.abs(times[places] - stamps).max() > 1e-9 * spacing:
        offsets = places - places.mean()
        spacing = np.sum(offsets * (stamps - stamps.min())) / np.sum(offsets**2)
        start = np.mean(stamps - stamps.min()) - spacing * places.mean()
        times = stamps.min() + start + spacing * np.arange(count)
    misses = np.abs(times[places] - stamps)
    is_off = interval is not None and count > 1 and abs(spacing / stride / interval - 1) > 0.01
    if is_off or misses.max() > JITTER * spacing or (count > 1 and spacing <= 0):
        grid = f"frame_interval={interval:g}" if interval else "any even spacing"
        raise table.error(
            rows[int(misses.argmax())],
            f"the time {stamps[misses.argmax()]:g} does not fit {grid}; give a column of frame "
            "numbers with frame_interval, or interpolate the tracks onto evenly spaced times",
        )
    return times, places


def _counts_frames(table: Table, column: int, stamps: Floats, interval: float) -> bool:
    """Tell whether a time column holds frame numbers, and refuse one that could be misread."""
    gaps, label, unit = np.diff(np.sort(pd.unique(stamps))), table.label(column), table.unit(column)
    least = float(gaps.min()) if len(gaps) else 0.0
    if "frame" in unit:
        return True
    is_whole = _are_whole(stamps)
    if (unit or not is_whole) and least >= _SPARSE * interval:
        raise ValueError(
            f"{table.source} has no two times in {label} closer than {least:g}, but "
            f"frame_interval={interval:g}; give it in that column's unit, or leave it out"
        )
    is_clock = table.frame[column].dtype.kind == "m"
    if unit in _TIME_UNITS and is_whole and least == 1 and interval <= 0.5 and not is_clock:
        # That is what ImageJ's trackers write for a movie that has no calibration.
        warn(
            f"{table.source} has steps of 1 in {label}, which are kept in spite of frame_interval="
            f"{interval:g}; if they count frames, pass columns={{'frame': {column}}}, and else "
            "leave out frame_interval"
        )
    if unit in _TIME_UNITS or not is_whole:
        return False
    # Steps of one interval, or of its milliseconds, suggest that the numbers are times already.
    seem_times = np.isclose(least, (interval, 1e3 * interval), JITTER, 0)
    if unit and seem_times[0]:
        return False
    if unit or (least > 1 and seem_times.any()):
        raise ValueError(
            f"{table.source} has steps of {least:g} in {label}, which may hold times or frame "
            f"numbers; leave out frame_interval={interval:g} if they are times, and else pass "
            f"columns={{'frame': {column}}}"
        )
    return True


def _are_whole(values: Floats) -> bool:
    return np.array_equal(values, np.rint(values)) and bool(np.ptp(values) < 2**53)


def _frames_of(stamps: Floats, interval: float | None) -> Floats:
    """Number the frames of time stamps, gap by gap, so that no error in the spacing adds up."""
    where, distinct = pd.factorize(stamps, sort=True)
    gaps = np.diff(distinct)
    if not len(gaps):
        return np.zeros(len(stamps))
    return _numbered(gaps, interval or _spacing_of(gaps))[where]


def _numbered(gaps: Floats, spacing: float) -> Floats:
    return np.asarray(np.r_[0.0, np.cumsum(np.rint(gaps / spacing))])


def _spacing_of(gaps: Floats) -> float:
    """Return the usual one of the shortest gaps, or the part of it that divides them all."""
    # Half of all time passes in gaps this long or longer. Far shorter ones are rounding.
    ordered, times = np.sort(gaps), np.r_[0.0, np.cumsum(gaps)]
    typical = ordered[np.searchsorted(np.cumsum(ordered), 0.5 * ordered.sum())]
    real = ordered[ordered > 1e-6 * typical]
    spacing = float(real[real < 1.5 * real[0]].mean())
    # Rounded stamps have their last digit as a divisor, but nearly all of its grid would be empty.
    if len(real) >= _EVIDENCE and len(real) == len(gaps):
        frames = _numbered(gaps, spacing)
        line = np.polyfit(frames, times, 1)
        if np.abs(np.polyval(line, frames) - times).max() <= JITTER * line[0]:
            return spacing
    if _are_whole(times):
        return float(np.gcd.reduce(gaps.astype(np.int64)))
    for parts in range(1, 13):
        if np.allclose(real * parts / real[0], np.rint(real * parts / real[0]), 0.0, 1e-6):
            return float(real[0] / parts)
    return spacing
