"""What a stretch of track does: whether it goes round, comes to rest, drifts on or wanders.

A stretch is a run of consecutive samples. Lengths are in swimmer radii, and times are fractions
of the track's duration. ``docs/classification.md`` states the rules that these tests make up.
"""

import math
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.ndimage import maximum_filter1d

from squirmers._util.arrays import Complexes, Floats
from squirmers.analysis import outlines
from squirmers.analysis.chance import is_unlikely, principal_axes
from squirmers.analysis.displacements import squared_displacements

_Size = TypeVar("_Size", float, Floats)

# Places closer than this count as the same place.
_MARGIN = 0.5
# Successive laps may differ by a further share of the trap's size.
RELATIVE_TOLERANCE = 0.25
# One lap is any loop, or any trip out and back. The rest of the evidence is its repetition.
_MIN_LAPS = 1.4
# With this many laps, staying within one outline is proof enough without retracing a line.
_AMPLE_LAPS = 3.0
# The steps of a random cloud must show with this much evidence that it is confined.
_CLOUD_EVIDENCE = 4.5
# The mean squared displacement of a path that comes back roughly, or exactly, falls this far.
_RETURN, _EXACT_RETURN = 0.3, 0.05
# A stay is a line if its variance across is under this share of that along.
_THIN = 0.2
MIN_SAMPLES_AT_REST = 4
_MIN_SAMPLES_MOVING = 8
# Distances to a path are measured from at most this many points, which keeps the cost linear.
_MAX_PROBES = 32


class Stretch(NamedTuple):
    """Consecutive samples of a track, with the support function of each: its own outline."""

    time: Floats
    points: Complexes
    support: Floats

    def part(self, start: int | None, stop: int | None = None, step: int = 1) -> "Stretch":
        """Return a slice of the samples."""
        chosen = slice(start, stop, step)
        return Stretch(self.time[chosen], self.points[chosen], self.support[chosen])

    def outline(self) -> Floats:
        """Return the support function of all the samples' convex hull."""
        # One memory layout means one compiled version of each kernel.
        return outlines.outline_of(np.ascontiguousarray(self.support))

    def size(self) -> float:
        """Return half of the greatest width."""
        return outlines.size_of(self.outline())


class _Circulation(NamedTuple):
    """How a stretch goes round within its outline."""

    samples: int
    size: float
    laps: float
    separation: float
    """The usual distance between one pass and the others."""

    @classmethod
    def of(cls, stretch: Stretch) -> "_Circulation":
        outline = stretch.outline()
        size, perimeter = outlines.size_of(outline), outlines.perimeter_of(outline)
        length = outlines.path_length(stretch.points, size / 4)[-1]
        laps = length / perimeter if perimeter > 0 else 0.0
        separation = _median(
            np.append(_separations(stretch.points), _separations(stretch.points[::-1]))
        )
        return cls(len(stretch.time), size, laps, separation)

    def closes(self, tolerance: float) -> bool:
        """Tell whether there are laps enough, and close enough together, to show repetition."""
        return (
            self.samples >= _MIN_SAMPLES_MOVING
            and self.laps >= _MIN_LAPS
            and self.separation <= tolerance * self.laps / _AMPLE_LAPS
        )


def tolerance_for(size: _Size) -> _Size:
    """Return how far apart the outlines of two passes through a trap may lie."""
    return _MARGIN + RELATIVE_TOLERANCE * size


def confines(stretch: Stretch, rest_speed: float, min_duration: float) -> bool:
    """Tell whether a stretch whose halves have the same outline is a trap."""
    count, size, laps, separation = circulation = _Circulation.of(stretch)
    is_closed = circulation.closes(tolerance_for(size))
    if not (is_closed or (size <= 2 * _MARGIN and _settles(stretch, rest_speed, min_duration))):
        return False

    # An escape at the last moment hardly changes the outline, but it ends on new ground,
    lap, last = max(1, int(count / max(laps, 4))), stretch.points[-1:]
    noise = min(_position_noise(stretch.points), _MARGIN)
    astray = outlines.distances_to(stretch.points[:-lap], last)[0] - noise
    # or on ground that only the way in has covered.
    astray_since = outlines.distances_to(stretch.points[lap:-lap], last)[0] - noise
    return bool(astray <= _MARGIN + 3 * separation and astray_since <= tolerance_for(size))


def drifts(track: Stretch, start: int, rest_speed: float) -> bool:
    """Tell whether a final stretch moves on as steadily as the track did before it.

    Any slow line, or slowly travelling loop, ends in a stretch that fits within the tolerance.
    """
    stop = len(track.time)
    for block in ((stop - start) // 2, stop - start):
        if stop - 2 * block < block / 4:
            break
        ends = [max(0, stop - 3 * block), stop - 2 * block, stop - block, stop]
        parts = [track.part(*pair) for pair in pairwise(ends)]
        if not _same_shape(parts[1].outline(), parts[2].outline()):
            continue
        # The mean position is the steadier centre under noise, the outline's over part-laps.
        means = [(part.points.mean(), part.time.mean()) for part in parts]
        middles = [(outlines.center_of(p.outline()), p.time[[0, -1]].mean()) for p in parts]
        for places, times in (np.transpose(means), np.transpose(middles)):
            before, during = np.diff(places) / np.diff(times)
            if abs(during) > rest_speed and abs(during - before) < 0.4 * abs(during):
                return True
    return False


def is_cloud(stretch: Stretch) -> bool:
    """Tell whether a stretch wanders at random within a region, and has not left it at the end."""
    count = len(stretch.time)
    if count < _MIN_SAMPLES_MOVING:
        return False
    ends = max(1, count // 10)
    outline = stretch.part(ends, -ends).outline()
    if (stretch.support[-1] - outline).max() > tolerance_for(outlines.size_of(outline)):
        return False
    if not is_unlikely(stretch.time, stretch.points, 0, _CLOUD_EVIDENCE):
        return False
    # Motion that comes back at some lag is an orbit, whose outline is not ragged if it is a trap.
    return not _comes_back(stretch.points, count // 3, _RETURN)


def retraces(stay: Stretch, share: float) -> bool:
    """Tell whether a stay repeats itself to within the share `share` of its size.

    The margin is left out here: a walk that is no larger than it repeats itself to within it.
    """
    middle = len(stay.time) // 2
    if middle < _MIN_SAMPLES_MOVING // 2:
        return False
    circulation = _Circulation.of(stay)
    tolerance = share * circulation.size
    mismatch = np.abs(stay.part(0, middle).outline() - stay.part(middle).outline()).max()
    if mismatch > tolerance or not circulation.closes(tolerance):
        return False
    # Any walk along a channel retraces its line, so there the timing must repeat too.
    _, along, across = principal_axes(stay.points)
    lags = round(len(stay.time) / _MIN_LAPS) + 1
    return across > _THIN * along or _comes_back(stay.points, lags, _EXACT_RETURN)


def entry_of(track: Stretch, start: int) -> int:
    """Return the sample near `start` at which the track joins the path of its final stretch."""
    quarter = (len(track.time) - start) // 4
    core = track.part(start + quarter)
    outline = core.outline()
    inside = (track.support[: start + quarter + 1] - outline).max(axis=1) <= _MARGIN
    first_inside = start + int(inside[start:].argmax())
    outside = np.flatnonzero(~inside[:first_inside])
    entry = int(outside[-1]) + 1 if outside.size else 0

    # The way in may cut across the middle of an orbit, which the outline cannot tell from its rim.
    size = outlines.size_of(outline)
    way_in = track.points[entry : start + quarter + 1].copy()
    across = np.flatnonzero(outlines.path_length(way_in, size / 4) <= 2.2 * size)
    probes = across[_probes(len(across))]
    leeway = (
        _MARGIN
        + min(_position_noise(core.points), _MARGIN)
        + 2 * _separations(track.points[start:]).max()
    )
    astray = probes[outlines.distances_to(core.points.copy(), way_in[probes]) > leeway]
    return entry + int(astray[-1]) + 1 if astray.size else entry


def is_part_of(inner: Stretch, outer: Stretch) -> bool:
    """Tell whether a final trap is only part of the motion in a longer one that contains it.

    It is, unless the swimmer keeps to a smaller region for over twice as long as it ever did
    before. That tells a shuttle that has jammed from one that pauses at each turn.
    """
    bound = inner.size() + tolerance_for(inner.size())
    if outer.size() <= bound:
        return len(outer.time) > len(inner.time)
    before, window = len(outer.time) - len(inner.time), len(inner.time) // 2
    if before < window:
        return False
    support = maximum_filter1d(outer.support[:before], window, axis=0)
    ahead, behind = np.hsplit(support[window // 2 : before - (window - 1) // 2], 2)
    return bool((ahead + behind).max(axis=1).min() / 2 <= bound)


def _settles(stretch: Stretch, rest_speed: float, min_duration: float) -> bool:
    """Tell whether a swimmer has stopped, or slows so fast that it will within one radius."""
    time, points = stretch.time, stretch.points
    recent = int(np.searchsorted(time, time[-1] - min_duration))
    last = stretch.part(min(recent, len(time) - MIN_SAMPLES_AT_REST))
    if 2 * last.size() <= rest_speed * (time[-1] - last.time[0]):
        return True

    times = [part.mean() for part in np.array_split(time, 4)]
    places = [part.mean() for part in np.array_split(points, 4)]
    early, _, late = np.abs(np.diff(places)) / np.diff(times)
    noise = 3 * _position_noise(points) * np.sqrt(2 / (len(time) // 4)) / (times[3] - times[2])
    if late <= rest_speed + noise:
        return True
    if early <= late:
        return False
    # If the speed goes on falling exponentially, the way still to go is speed / rate.
    rate = np.log(early / late) / (times[2] - times[0])
    speed = late * np.exp(-rate * (time[-1] - (times[2] + times[3]) / 2))
    return bool(speed < rate)


def _comes_back(points: Complexes, lags: int, share: float) -> bool:
    """Tell whether the mean squared displacement falls to a share of what it has been."""
    squares = squared_displacements(points[None], "time")[0][0, 1:lags]
    return bool((squares <= share * np.maximum.accumulate(squares)).any())


def _probes(count: int) -> slice:
    return slice(0, count, -(-count // _MAX_PROBES))


def _position_noise(points: Complexes) -> float:
    """Estimate the position noise from second differences, which have six times its variance."""
    return _median(np.abs(np.diff(points, 2))) / math.sqrt(6)


def _median(values: Floats) -> float:
    """Return what `np.median` does, which takes several times as long for so few values."""
    ordered, count = np.sort(values), len(values)
    return float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else math.nan


def _same_shape(first: Floats, second: Floats) -> bool:
    """Tell whether one outline is a shifted copy of another."""
    shift = outlines.center_of(second) - outlines.center_of(first)
    moved = first + (shift * outlines.DIRECTIONS.conj()).real
    return bool(np.abs(second - moved).max() <= tolerance_for(outlines.size_of(second)))


def _separations(points: Complexes) -> Floats:
    """Return distances from points in the last quarter of a path to the path before it."""
    quarter = max(1, len(points) // 4)
    probes = points[-quarter:][_probes(quarter)]
    return outlines.distances_to(points[:-quarter].copy(), probes.copy())
