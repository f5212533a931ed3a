"""The definition of a trap: a stretch that keeps to ground it has covered, and not by chance.

Lengths here are in swimmer radii, and times are fractions of the track's duration. Nothing
depends on a speed, which a measured track does not come with.
"""

from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.ndimage import maximum_filter1d

from squirmers._util.arrays import Complexes, Floats
from squirmers.analysis import outlines
from squirmers.analysis.chance import is_too_compact, is_unlikely, principal_axes
from squirmers.analysis.lags import squared_displacements

_Size = TypeVar("_Size", float, Floats)

# Places closer than this count as the same place.
_MARGIN = 0.5
# Successive laps may differ by a further share of the trap's size.
_WOBBLE = 0.25
# One lap is any loop, or any trip out and back. The rest of the evidence is its repetition.
_MIN_LAPS = 1.4
# With this many laps, staying within one outline is proof enough without retracing a line.
_AMPLE_LAPS = 3.0
# A random cloud has a ragged rim, so its halves may differ by this many tolerances, but then its
# own steps must show with this much evidence that it is confined.
_RAGGED, _CLOUD_EVIDENCE = 2.0, 4.5
# The mean squared displacement of a path that comes back roughly, or exactly, falls this far.
_RETURN, _EXACT_RETURN = 0.3, 0.05
# A stay is a line if its variance across is under this share of that along.
_THIN = 0.2
_MIN_SAMPLES_AT_REST = 4
_MIN_SAMPLES_MOVING = 8
# Distances to a path are measured from at most this many points, which keeps the cost linear.
_PROBES = 32


class Trap(NamedTuple):
    """The samples ``start:stop`` of a track, and whether the track ends in this trap."""

    start: int
    stop: int
    lasting: bool


class _Stretch(NamedTuple):
    """Consecutive samples of a track, with the outline of each."""

    time: Floats
    points: Complexes
    reach: Floats

    def part(self, start: int | None, stop: int | None = None, step: int = 1) -> "_Stretch":
        chosen = slice(start, stop, step)
        return _Stretch(self.time[chosen], self.points[chosen], self.reach[chosen])

    def outline(self) -> Floats:
        # One memory layout means one compiled version of each kernel.
        return outlines.outline_of(np.ascontiguousarray(self.reach))

    def size(self) -> float:
        return outlines.size_of(self.outline())


class _Stay(NamedTuple):
    """A final stretch whose halves have the same outline."""

    start: int
    entry: int | None
    """Where the swimmer joined its ground, or None if that ground drifts on."""


class _Circuit(NamedTuple):
    """How a stretch goes round within its outline."""

    samples: int
    size: float
    laps: float
    separation: float
    """The usual distance between one pass and the others."""

    @classmethod
    def of(cls, stretch: _Stretch) -> "_Circuit":
        outline = stretch.outline()
        size, perimeter = outlines.size_of(outline), outlines.perimeter_of(outline)
        laps = outlines.travel(stretch.points, size / 4)[-1] / perimeter if perimeter > 0 else 0.0
        separation = np.median([_strays(stretch.points), _strays(stretch.points[::-1])])
        return cls(len(stretch.time), size, laps, float(separation))

    def closes(self, tolerance: float) -> bool:
        """Tell whether there are laps enough, and close enough together, to show repetition."""
        return (
            self.samples >= _MIN_SAMPLES_MOVING
            and self.laps >= _MIN_LAPS
            and self.separation <= tolerance * self.laps / _AMPLE_LAPS
        )


class TrapFinder:
    """Finds the traps of one track.

    Parameters
    ----------
    time : ndarray, shape (n,)
        Increasing from 0 to 1.
    points : ndarray, shape (n,)
        Finite positions x + iy, in swimmer radii.
    min_duration : float
        The shortest stay that counts.
    """

    def __init__(self, time: Floats, points: Complexes, min_duration: float) -> None:
        self._track = _Stretch(time, points, outlines.project(points))
        # The factor keeps rounding, and so the choice of units, from deciding a tie.
        self._min_duration = min_duration * (1 - 1e-9)
        # A steady speed up to this is rest. It is lower for a swimmer that was never seen to go
        # far, for which creeping may be all the swimming that it does.
        self._creep = float(np.clip(self._track.size() / 5, 0.1, 1.0))

        self._stays = self._final_stays(len(time))

    def lasting(self) -> Trap | None:
        """Return the trap in which the track ends, if there is one."""
        stop = len(self._track.time)
        start = self._start_of_trap(stop, self._stays)
        return None if start is None else Trap(start, stop, lasting=True)

    def gets_away(self) -> bool:
        """Tell whether a track that ends in no trap shows that it is free.

        It does not if it keeps within a radius of its end, or spends most of its time in a final
        stay, which may be a trap that a longer track would confirm.
        """
        time, points = self._track.time, self._track.points
        lingers = any(stay.entry is not None and time[stay.entry] < 0.5 for stay in self._stays)
        return not lingers and bool(np.abs(points - points[-1]).max() >= 1.0)

    def all(self) -> list[Trap]:
        """Return every trap in order of time, by asking where shorter tracks would have ended."""
        time = self._track.time
        traps = [trap] if (trap := self.lasting()) else []
        limit = stop = traps[0].start if traps else len(time) - 1
        while stop >= _MIN_SAMPLES_AT_REST:
            if (start := self._start_of_trap(stop, self._final_stays(stop))) is not None:
                # Leaving a trap is entering it with time reversed.
                backward = self._track.part(start, limit).part(None, step=-1)
                end = limit - _entry(backward, limit - stop)
                if time[end - 1] - time[start] >= self._min_duration:
                    traps.append(Trap(start, end, lasting=False))
                    limit = stop = start
                    continue
            earlier = np.searchsorted(time, time[stop - 1] - self._min_duration / 4, side="right")
            stop = min(stop - 1, int(earlier))
        return traps[::-1]

    def _final_stays(self, stop: int) -> list[_Stay]:
        """Return the stretches that end at `stop` and keep to one outline, shortest first."""
        track = self._track.part(0, stop)
        starts, sizes, mismatches = outlines.compare_halves(track.reach, _MIN_SAMPLES_AT_REST)
        # The entry may lie up to a rung before the start of a stretch.
        is_long = track.time[-1] - track.time[starts] >= 0.9 * self._min_duration

        def longest(tolerances: float) -> list[int]:
            matched = mismatches <= tolerances * _tolerance(sizes)
            return [*starts[is_long & matched & ~np.append(matched[1:], False)].tolist()]

        stays = []
        for start in longest(1.0):
            if self._drifts(track, start):
                stays.append(_Stay(start, None))
            elif self._confines(track.part(start)):
                entry = _entry(track, start)
                if track.time[-1] - track.time[entry] >= self._min_duration:
                    stays.append(_Stay(start, entry))
        judged = max((stop - stay.start for stay in stays), default=0)
        for start in longest(_RAGGED):
            is_new = stop - start > 2 * judged
            if is_new and _is_cloud(track.part(start)) and not self._drifts(track, start):
                entry = _entry(track, start)
                if track.time[-1] - track.time[entry] >= self._min_duration:
                    stays.append(_Stay(start, entry))
        return sorted(stays, key=lambda stay: -stay.start)

    def _start_of_trap(self, stop: int, stays: list[_Stay]) -> int | None:
        """Return the first sample of the trap in which the samples before `stop` end, if any."""
        track, found = self._track.part(0, stop), None
        for start, entry in stays:
            if entry is None:
                # Noise can hide the same drift in a shorter stretch.
                if found is not None and _is_episode(track.part(found), track.part(start)):
                    found = None
            elif found is not None:
                found = entry if _is_episode(track.part(found), track.part(entry)) else found
            elif self._is_no_accident(track, entry):
                found = entry
        return found

    def _is_no_accident(self, track: _Stretch, entry: int) -> bool:
        """Tell whether free motion is unlikely to end in the stay that begins at `entry`."""
        # A passing trap may end anywhere, which gives chance many more occasions.
        is_passing = len(track.time) < len(self._track.time)
        tries = 1.0 / self._min_duration if is_passing else 1.0
        is_compact = is_too_compact(track.time, track.points, entry, self._min_duration, tries)
        return is_compact or _retraces(track.part(entry), _WOBBLE / 2 if is_passing else _WOBBLE)

    def _confines(self, stretch: _Stretch) -> bool:
        """Tell whether a stretch whose halves have the same outline is a trap."""
        count, size, laps, separation = circuit = _Circuit.of(stretch)
        if not (
            circuit.closes(_tolerance(size)) or (size <= 2 * _MARGIN and self._settles(stretch))
        ):
            return False

        # An escape at the last moment hardly changes the outline, but it ends on new ground,
        lap, last = max(1, int(count / max(laps, 4))), stretch.points[-1:]
        noise = min(_jitter(stretch.points), _MARGIN)
        astray = outlines.distances_to(stretch.points[:-lap], last)[0] - noise
        # or on ground that only the way in has covered.
        astray_since = outlines.distances_to(stretch.points[lap:-lap], last)[0] - noise
        return bool(astray <= _MARGIN + 3 * separation and astray_since <= _tolerance(size))

    def _drifts(self, track: _Stretch, start: int) -> bool:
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
                if abs(during) > self._creep and abs(during - before) < 0.4 * abs(during):
                    return True
        return False

    def _settles(self, stretch: _Stretch) -> bool:
        """Tell whether a swimmer has stopped, or slows so fast that it will within one radius."""
        time, points = stretch.time, stretch.points
        recent = int(np.searchsorted(time, time[-1] - self._min_duration))
        last = stretch.part(min(recent, len(time) - _MIN_SAMPLES_AT_REST))
        if 2 * last.size() <= self._creep * (time[-1] - last.time[0]):
            return True

        times = [part.mean() for part in np.array_split(time, 4)]
        places = [part.mean() for part in np.array_split(points, 4)]
        early, _, late = np.abs(np.diff(places)) / np.diff(times)
        noise = 3 * _jitter(points) * np.sqrt(2 / (len(time) // 4)) / (times[3] - times[2])
        if late <= self._creep + noise:
            return True
        if early <= late:
            return False
        # If the speed goes on falling exponentially, the way still to go is speed / rate.
        rate = np.log(early / late) / (times[2] - times[0])
        speed = late * np.exp(-rate * (time[-1] - (times[2] + times[3]) / 2))
        return bool(speed < rate)


def _tolerance(size: _Size) -> _Size:
    """Return how far apart the outlines of two passes through a trap may lie."""
    return _MARGIN + _WOBBLE * size


def _is_cloud(stretch: _Stretch) -> bool:
    """Tell whether a stretch wanders at random within a region, and has not left it at the end."""
    count = len(stretch.time)
    if count < _MIN_SAMPLES_MOVING:
        return False
    ends = max(1, count // 10)
    outline = stretch.part(ends, -ends).outline()
    if (stretch.reach[-1] - outline).max() > _tolerance(outlines.size_of(outline)):
        return False
    if not is_unlikely(stretch.time, stretch.points, 0, _CLOUD_EVIDENCE):
        return False
    # Motion that comes back at some lag is an orbit, whose outline is not ragged if it is a trap.
    return not _comes_back(stretch.points, count // 3, _RETURN)


def _comes_back(points: Complexes, lags: int, share: float) -> bool:
    """Tell whether the mean squared displacement falls to a share of what it has been."""
    squares = squared_displacements(points[None], "time")[0][0, 1:lags]
    return bool((squares <= share * np.maximum.accumulate(squares)).any())


def _retraces(stay: _Stretch, wobble: float) -> bool:
    """Tell whether a stay repeats itself to within the share `wobble` of its size.

    The margin is left out here: a walk that is no larger than it repeats itself to within it.
    """
    middle = len(stay.time) // 2
    if middle < _MIN_SAMPLES_MOVING // 2:
        return False
    circuit = _Circuit.of(stay)
    tolerance = wobble * circuit.size
    mismatch = np.abs(stay.part(0, middle).outline() - stay.part(middle).outline()).max()
    if mismatch > tolerance or not circuit.closes(tolerance):
        return False
    # Any walk along a channel retraces its line, so there the timing must repeat too.
    _, along, across = principal_axes(stay.points)
    lags = round(len(stay.time) / _MIN_LAPS) + 1
    return across > _THIN * along or _comes_back(stay.points, lags, _EXACT_RETURN)


def _probes(count: int) -> slice:
    return slice(0, count, -(-count // _PROBES))


def _jitter(points: Complexes) -> float:
    """Estimate the position noise from second differences, which have six times its variance."""
    return float(np.median(np.abs(np.diff(points, 2))) / np.sqrt(6))


def _same_shape(first: Floats, second: Floats) -> bool:
    """Tell whether one outline is a shifted copy of another."""
    shift = outlines.center_of(second) - outlines.center_of(first)
    moved = first + (shift * outlines.DIRECTIONS.conj()).real
    return bool(np.abs(second - moved).max() <= _tolerance(outlines.size_of(second)))


def _strays(points: Complexes) -> Floats:
    """Return distances from points in the last quarter of a path to the path before it."""
    quarter = max(1, len(points) // 4)
    probes = points[-quarter:][_probes(quarter)]
    return outlines.distances_to(points[:-quarter].copy(), probes.copy())


def _entry(track: _Stretch, start: int) -> int:
    """Return the sample near `start` at which the track joins the ground of its final stretch."""
    quarter = (len(track.time) - start) // 4
    core = track.part(start + quarter)
    outline = core.outline()
    inside = (track.reach[: start + quarter + 1] - outline).max(axis=1) <= _MARGIN
    first_inside = start + int(inside[start:].argmax())
    outside = np.flatnonzero(~inside[:first_inside])
    entry = int(outside[-1]) + 1 if outside.size else 0

    # The way in may cut across the middle of an orbit, which the outline cannot tell from its rim.
    size = outlines.size_of(outline)
    way_in = track.points[entry : start + quarter + 1].copy()
    across = np.flatnonzero(outlines.travel(way_in, size / 4) <= 2.2 * size)
    probes = across[_probes(len(across))]
    leeway = _MARGIN + min(_jitter(core.points), _MARGIN) + 2 * _strays(track.points[start:]).max()
    astray = probes[outlines.distances_to(core.points.copy(), way_in[probes]) > leeway]
    return entry + int(astray[-1]) + 1 if astray.size else entry


def _is_episode(inner: _Stretch, outer: _Stretch) -> bool:
    """Tell whether a final trap is only part of the motion in a longer one that contains it.

    It is, unless the swimmer keeps to a smaller region for over twice as long as it ever did
    before. That tells a shuttle that has jammed from one that pauses at each turn.
    """
    bound = inner.size() + _tolerance(inner.size())
    if outer.size() <= bound:
        return len(outer.time) > len(inner.time)
    before, window = len(outer.time) - len(inner.time), len(inner.time) // 2
    if before < window:
        return False
    reach = maximum_filter1d(outer.reach[:before], window, axis=0)
    ahead, behind = np.hsplit(reach[window // 2 : before - (window - 1) // 2], 2)
    return bool((ahead + behind).max(axis=1).min() / 2 <= bound)
