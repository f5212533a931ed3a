"""Telling positions that are wrapped in a periodic cell from those that are not, and unwrapping."""

import dataclasses

import numpy as np

from squirmers._files.tracking.points import Points, sample_of
from squirmers._util.arrays import Floats, Integers
from squirmers._util.warn import warn

_SLACK = 0.01
"""Rounding may put a wrapped position this share of the cell outside it."""
_OVERSHOOT = 1.25
"""Positions that spread over this many cells are not wrapped, even now and then."""
_SHORT = 1 / 3
"""A step across the cell's edge leaves no doubt if it is shorter than this share of the cell."""


def unwrapped(points: Points, is_wrapped: bool | None) -> Points:
    """Unwrap along each axis that has a period. If `is_wrapped` is None, the positions tell."""
    if is_wrapped is False or not points.same_track.any():
        return points
    sides, values = dict(zip("xy", points.period.tolist(), strict=True)), dict(points.values)
    spreads = {axis: np.ptp(values[axis]) / side for axis, side in sides.items() if side}
    has_left = max(spreads.values(), default=0.0) > 1 + _SLACK
    for axis, side in sides.items():
        if not side:
            if is_wrapped is None:
                _warn_of_jump(points, axis, "give the cell as size=")
            continue
        steps = np.diff(values[axis])
        jumps = np.rint(steps / side) * points.same_track
        steps = np.abs(steps - side * jumps) / side
        crossings = np.flatnonzero(jumps)
        doubtful = crossings[steps[crossings] > _SHORT]
        if is_wrapped is None and has_left and (spreads[axis] > _OVERSHOOT or len(doubtful)):
            _warn_of_jump(points, axis, f"check the cell's side of {side:g}")
            continue
        if is_wrapped is None and len(crossings) and not _is_in_cell(values[axis], side):
            warn(
                f"{points.where(crossings[0] + 1)}: {axis} is unwrapped here as if it had crossed "
                f"the cell's edge, though it is not all within a cell from 0 to {side:g}; check "
                "the size, and pass wrapped=True or wrapped=False"
            )
        elif not _warn_of_gap(points, steps) and len(doubtful):
            warn(
                f"{points.where(doubtful[0] + 1)}: the step in {axis} is over a third of the cell "
                "either way round, so its unwrapping is a guess; sample more often, or pass "
                "wrapped=False if the positions are not wrapped"
            )
        if len(crossings):
            total = np.r_[0.0, np.cumsum(jumps)]
            at_start = total[np.r_[True, ~points.same_track]][points.tracks]
            values[axis] = values[axis] - side * (total - at_start)
    return dataclasses.replace(points, values=values)


def _is_in_cell(values: Floats, side: float) -> bool:
    """Tell whether positions lie in the cell that starts at zero, or in that centred there."""
    low, high = values.min() / side + _SLACK, values.max() / side - _SLACK
    return bool((low >= 0 and high <= 1) or (low >= -0.5 and high <= 0.5))


def _warn_of_gap(points: Points, steps: Floats) -> bool:
    """Warn of so many missing frames that the usual speed covers half the cell."""
    gaps = points.gaps * points.same_track
    if gaps.max() == 1:
        return False
    speed = np.median(steps[points.same_track] / gaps[points.same_track])
    for index in np.flatnonzero(speed * gaps > 0.5).tolist():
        warn(
            f"{points.where(index + 1)}: in the {gaps[index]} frames since its last point the "
            "swimmer may have crossed half the cell, so its unwrapping is a guess; split the track "
            "there, or pass wrapped=False if the positions are not wrapped"
        )
        return True
    return False


def _warn_of_jump(points: Points, axis: str, remedy: str) -> None:
    """Warn of a step that leads from one edge of all positions to the other, unlike the rest."""
    extent, steps = np.ptp(points.values[axis]), np.diff(points.values[axis])
    is_long = np.abs(steps, out=steps) > 0.5 * extent
    jumps = np.flatnonzero(is_long & points.same_track)
    if not len(jumps) or not len(usual := sample_of(~is_long & points.same_track)):
        return
    speed = max(_speed(points, each, usual) for each in "xy")
    # Few steps say little of how long the next may be.
    reach = (3.0 + 15.0 / len(usual) ** 2) * speed * points.gaps[jumps]
    for index in jumps[(steps[jumps] > reach) & (extent - steps[jumps] < reach)][:1].tolist():
        warn(
            f"{points.where(index + 1)}: {axis} leaps by {steps[index]:g}, from one edge of the "
            f"positions to the other, as if wrapped in a periodic cell; {remedy}, or pass "
            "wrapped=False"
        )


def _speed(points: Points, axis: str, steps: Integers) -> float:
    """Return how far nearly all of some steps go in a frame, apart from any that may be jumps."""
    values = points.values[axis]
    lengths = np.abs(values[steps + 1] - values[steps])
    speeds = (lengths / points.gaps[steps])[lengths <= 0.5 * np.ptp(values)]
    return float(np.quantile(speeds, 0.95)) if len(speeds) else 0.0
