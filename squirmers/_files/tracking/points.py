"""The points of a table, in order of track and then of frame."""

import dataclasses
import functools
from typing import Self

import numpy as np
from numpy.typing import NDArray

from squirmers._files.tables.table import Table
from squirmers._util.arrays import Booleans, Floats, Integers

Names = NDArray[np.int64 | np.str_]
"""The numbers of tracks, or else their names."""
SAMPLE = 20_000
"""So many steps are enough to judge the rest by."""


@dataclasses.dataclass(frozen=True, eq=False)
class Points:
    """Arrays with one entry for each point. A step leads from one entry to the next."""

    table: Table
    names: Names
    """Of the tracks, sorted."""
    tracks: Integers
    """Indices into `names`."""
    frames: Integers
    rows: Integers
    values: dict[str, Floats]
    period: Floats
    """Along x and y, or zero where there is none."""

    @functools.cached_property
    def same_track(self) -> Booleans:
        """Whether each step stays within one track."""
        return np.asarray(self.tracks[1:] == self.tracks[:-1])

    @functools.cached_property
    def gaps(self) -> Integers:
        """How many frames each step takes."""
        return np.diff(self.frames)

    @property
    def is_simultaneous(self) -> Booleans:
        """Whether each step joins two points that one track has at one time."""
        return np.asarray(self.same_track & (self.gaps == 0))

    def distances(self, starts: Integers, ends: Integers) -> Floats:
        """Measure between points, the shortest way round a periodic cell."""
        offsets = [self.values[axis][ends] - self.values[axis][starts] for axis in "xy"]
        for offset, side in zip(offsets, self.period.tolist(), strict=True):
            if side:
                offset -= side * np.rint(offset / side)
        return np.asarray(np.hypot(*offsets))

    def who(self, index: int) -> str:
        """Name the track of a point, for a message."""
        return f"track {self.names[self.tracks[index]].item()!r}"

    def where(self, index: int) -> str:
        """Name the file and the line of a point, for a message."""
        return f"{self.table.source}, {self.table.place(self.rows[index])}"

    def take(self, chosen: Integers | Booleans) -> Self:
        """Return some of the points."""
        return dataclasses.replace(
            self,
            tracks=self.tracks[chosen],
            frames=self.frames[chosen],
            rows=self.rows[chosen],
            values={role: each[chosen] for role, each in self.values.items()},
        )

    def in_order(self) -> Self:
        """Sort by track and frame, and keep the file's order within those."""
        span, count = int(self.frames.max()) + 1, len(self.rows)
        keys = self.tracks * span + self.frames
        if (keys[1:] >= keys[:-1]).all():
            return self
        # Sorting the keys with the index in their last bits is far quicker than a stable argsort.
        bits = count.bit_length()
        keys <<= bits
        keys |= (indices := np.arange(count))
        keys.sort()
        order = keys & ((1 << bits) - 1)
        keys >>= bits
        tracks = keys // span
        keys -= span * tracks
        values = {role: each[order] for role, each in self.values.items()}
        rows = order if np.array_equal(self.rows, indices) else self.rows[order]
        return dataclasses.replace(self, tracks=tracks, frames=keys, rows=rows, values=values)


def sample_of(is_chosen: Booleans) -> Integers:
    """Return the indices of about `SAMPLE` of the chosen steps, evenly spread, or of all."""
    steps = np.flatnonzero(is_chosen)
    return steps[:: 1 + len(steps) // SAMPLE]
