"""The search for traps: stretches of a track that keep to one region, and not by chance.

Lengths here are in swimmer radii, and times are fractions of the track's duration. Nothing
depends on a speed, which a measured track does not come with.
"""

from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats
from squirmers.analysis import outlines, stretches
from squirmers.analysis.chance import is_too_compact
from squirmers.analysis.stretches import MIN_SAMPLES_AT_REST, RELATIVE_TOLERANCE, Stretch

_CLOUD_TOLERANCES = 2.0
"""A random cloud has a ragged rim, so the outlines of its halves may differ this much more."""


class Trap(NamedTuple):
    """The samples ``start:stop`` of a track, and whether the track ends in this trap."""

    start: int
    stop: int
    lasting: bool


class _Stay(NamedTuple):
    """A final stretch whose halves have the same outline."""

    start: int
    entry: int | None
    """Where the swimmer entered that outline, or None if the outline drifts on."""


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
        self._track = Stretch(time, points, outlines.support_of(points))
        # The factor keeps rounding, and so the choice of units, from deciding a tie.
        self._min_duration = min_duration * (1 - 1e-9)
        # A steady speed up to this is rest. It is lower for a swimmer that was never seen to go
        # far, for which creeping may be all the swimming that it does.
        self._rest_speed = float(np.clip(self._track.size() / 5, 0.1, 1.0))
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
        while stop >= MIN_SAMPLES_AT_REST:
            if (start := self._start_of_trap(stop, self._final_stays(stop))) is not None:
                # Leaving a trap is entering it with time reversed.
                backward = self._track.part(start, limit).part(None, step=-1)
                end = limit - stretches.entry_of(backward, limit - stop)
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
        starts, sizes, mismatches = outlines.compare_halves(track.support, MIN_SAMPLES_AT_REST)
        # The entry may lie between the start of a stretch and that of the next longer one.
        is_long = track.time[-1] - track.time[starts] >= 0.9 * self._min_duration

        def longest(tolerances: float) -> list[int]:
            matched = mismatches <= tolerances * stretches.tolerance_for(sizes)
            return [*starts[is_long & matched & ~np.append(matched[1:], False)].tolist()]

        def if_long_enough(start: int) -> list[_Stay]:
            entry = stretches.entry_of(track, start)
            is_enough = track.time[-1] - track.time[entry] >= self._min_duration
            return [_Stay(start, entry)] if is_enough else []

        stays = []
        for start in longest(1.0):
            if stretches.drifts(track, start, self._rest_speed):
                stays.append(_Stay(start, None))
            elif stretches.confines(track.part(start), self._rest_speed, self._min_duration):
                stays += if_long_enough(start)
        judged = max((stop - stay.start for stay in stays), default=0)
        for start in longest(_CLOUD_TOLERANCES):
            is_new_cloud = stop - start > 2 * judged and stretches.is_cloud(track.part(start))
            if is_new_cloud and not stretches.drifts(track, start, self._rest_speed):
                stays += if_long_enough(start)
        return sorted(stays, key=lambda stay: -stay.start)

    def _start_of_trap(self, stop: int, stays: list[_Stay]) -> int | None:
        """Return the first sample of the trap in which the samples before `stop` end, if any."""
        track, found = self._track.part(0, stop), None
        for start, entry in stays:
            if entry is None:
                # Noise can hide the same drift in a shorter stretch.
                if found is not None and stretches.is_part_of(track.part(found), track.part(start)):
                    found = None
            elif found is not None:
                found = (
                    entry if stretches.is_part_of(track.part(found), track.part(entry)) else found
                )
            elif self._is_significant(track, entry):
                found = entry
        return found

    def _is_significant(self, track: Stretch, entry: int) -> bool:
        """Tell whether free motion is unlikely to end in the stay that begins at `entry`."""
        # A passing trap may end anywhere, which gives chance many more occasions.
        is_passing = len(track.time) < len(self._track.time)
        tries = 1.0 / self._min_duration if is_passing else 1.0
        is_compact = is_too_compact(track.time, track.points, entry, self._min_duration, tries)
        share = RELATIVE_TOLERANCE / 2 if is_passing else RELATIVE_TOLERANCE
        return is_compact or stretches.retraces(track.part(entry), share)
