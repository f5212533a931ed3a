"""Putting work in an order in which neighbours follow each other, so that caches stay warm."""

import numpy as np

from squirmers._util.arrays import Floats, Integers

_BATCH = 40
_BITS = 24
_STRETCHES = 12
"""For each thread. The last to finish leaves the others idle for up to one of them."""


def hilbert_order(points: Floats, period: Floats) -> Integers:
    """Return the indices that sort (n, 2) points, in swimmer radii, along a Hilbert curve.

    The curve finishes each square of the grids of width 1, 2, 4, ... before it enters the next.
    Points are first wrapped along each axis whose `period` is not zero.
    """
    wrapped = np.mod(points, period, out=np.array(points, dtype=float), where=period > 0)
    half = 1 << (_BITS - 1)
    x, y = np.floor(np.clip(wrapped, -half, half - 1)).astype(np.int64).T + half
    distance = np.zeros(len(points), dtype=np.int64)
    for bit in reversed(range(_BITS)):
        right, up = (x >> bit) & 1, (y >> bit) & 1
        distance = 4 * distance + ((3 * right) ^ up)
        # The two lower quadrants hold the curve mirrored in one diagonal or the other.
        x, y = np.where(up, (x, y), np.where(right, (~y, ~x), (y, x)))
    return np.argsort(distance, kind="stable")


def batches_of(roots: list[int]) -> list[list[int]]:
    """Cut roots that are in Hilbert order into runs of nearly equal length, each compact."""
    count = max(round(len(roots) / _BATCH), 1)
    return [batch.tolist() for batch in np.array_split(roots, count) if len(batch)]


def stretches_for(roots: list[int], threads: int) -> list[list[int]]:
    """Cut roots that are in Hilbert order into runs, for threads that take them in turn.

    Each thread then tends to go on where it stopped, and far from the others, so that they seldom
    wait for one part of the source.
    """
    runs = np.array_split(roots, threads * _STRETCHES)
    in_turn = (run for step in range(_STRETCHES) for run in runs[step::_STRETCHES])
    return [run.tolist() for run in in_turn if len(run)]
