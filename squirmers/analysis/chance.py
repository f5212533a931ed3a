"""Whether a track's own free motion could have kept it as close as it stays, by chance.

At a lag of k samples, free motion spreads at least as fast as a random walk whose steps are the
track's own displacements over k samples, because persistence only adds to the spreading. So a stay
that is too compact for that walk, at any lag, is too compact for the free motion.

Lengths are in swimmer radii, and times are fractions of the track's duration.
"""

import math

import numpy as np

from squirmers._arrays import Complexes, Floats

_EVIDENCE = 4.25
"""Minus the logarithm of the greatest chance that counts as unlikely for a whole track."""
_MIN_STEPS = 3
_MIN_SPANS = 4
"""A step's size is measured only over a part of the track that is this many steps long."""
_MAX_NOISE = 0.25
"""The most that tracking noise adds to a squared step: 0.25 radii in each coordinate, twice."""
_STUCK_SAMPLES, _STUCK_SPREAD = 50, 0.7
"""Noise alone has a variance of half its squared step. So many samples within this are stuck."""
_ANGLES = np.geomspace(1e-4, 30.0, 80)


def is_too_compact(
    time: Floats, points: Complexes, start: int, min_duration: float, tries: float
) -> bool:
    """Tell whether the samples from `start` on are unlikely to be free motion.

    The stay's last half, quarter and so on are tried too, down to `min_duration`, since a swimmer
    that is still slowing down shows only there that it has been caught. If the stay is the best of
    several `tries`, it must be that many times less likely.
    """
    if len(time) - start >= max(start, _STUCK_SAMPLES):
        stay = points[start:]
        if stay.var() <= _STUCK_SPREAD * _mean_square(stay, 1):
            return True
    needed = least = _EVIDENCE + math.log(tries)
    while not is_unlikely(time, points, start, needed):
        start, needed = (start + len(time)) // 2, least + 1.0
        if len(time) - start <= _MIN_STEPS or time[-1] - time[start] < min_duration:
            return False
    return True


def is_unlikely(time: Floats, points: Complexes, start: int, evidence: float) -> bool:
    """Tell whether so compact a stay has, at some lag, a chance of under ``exp(-evidence)``.

    The free motion is that before the stay or that within it, whichever spreads faster.
    """
    steps, variance = len(time) - 1 - start, float(points[start:].var())
    if variance == 0.0:
        return True
    interval, noise = (time[-1] - time[start]) / steps, _noise(points)
    # A track has many short stretches, so one of them needs more evidence than the whole would.
    needed, lag = evidence - math.log(time[-1] - time[start]), 1
    while lag * _MIN_STEPS <= steps:
        parts = slice(start + 1), slice(start, None)
        rate = max(_spreading(time[part], points[part], lag, noise) for part in parts)
        if rate > 0.0 and _surprise(steps / lag + 1, variance / (rate * lag * interval)) > needed:
            return True
        lag *= 2
    return False


def _spreading(time: Floats, points: Complexes, lag: int, noise: float) -> float:
    """Return the mean squared step over `lag` samples per unit time, less its standard error."""
    spans = (len(time) - 1) / lag
    if spans < _MIN_SPANS:
        return 0.0
    square = _mean_square(points, lag) / (1.0 + spans**-0.5) - noise
    return float(square / np.mean(time[lag:] - time[:-lag]))


def _noise(points: Complexes) -> float:
    """Return what tracking noise adds to a squared step, by extending the MSD to a lag of zero."""
    return min(max(2.0 * _mean_square(points, 1) - _mean_square(points, 2), 0.0), _MAX_NOISE)


def _mean_square(points: Complexes, lag: int) -> float:
    steps = points[lag:] - points[:-lag]
    return float(np.mean(steps.real**2 + steps.imag**2))


def _surprise(count: float, variance: float) -> float:
    """Bound ``-log P`` that `count` points of a walk with unit steps have at most this variance.

    For Gaussian steps in the plane, n times the variance is a sum of exponential variables whose
    Laplace transform at ``2 cosh(a) - 2`` is ``n sinh(a) / sinh(n a)``. This is Chernoff's bound.
    """
    a = _ANGLES
    log_transform = (count - 1) * a + np.log(np.expm1(-2 * count * a) / np.expm1(-2 * a) / count)
    return float((log_transform - (2 * np.cosh(a) - 2) * count * variance).max())
