"""Whether a track's own free motion could have kept it as close as it stays, by chance.

At a lag of k samples, free motion spreads at least as fast as a random walk whose steps are the
track's own displacements over k samples, because persistence only adds to the spreading. So a stay
that is too compact for that walk, at any lag, is too compact for the free motion.

Lengths are in swimmer radii, and times are fractions of the track's duration.
"""

import cmath
import math

import numpy as np

from squirmers._util.arrays import Complexes, Floats

_EVIDENCE = 3.3
"""Minus the logarithm of the greatest chance that counts as unlikely for a whole track."""
_MIN_STEPS = 3
_MIN_SPANS = 4
"""A step's size is measured only over a part of the track that is this many steps long."""
_MAX_NOISE = 0.25
"""The most that tracking noise adds to a squared step: 0.25 radii in each coordinate, twice."""
_STUCK_SAMPLES, _DRIFTING_SAMPLES = 50, 500
"""The samples of mere noise that show a stuck particle, on a still and on a drifting stage."""
_ANGLES = np.geomspace(1e-4, 30.0, 80)


def is_too_compact(
    time: Floats, points: Complexes, start: int, min_duration: float, tries: float
) -> bool:
    """Tell whether the samples from `start` on are unlikely to be free motion.

    The stay's last half, quarter and so on are tried too, down to `min_duration`, since a swimmer
    that is still slowing down shows only there that it has been caught. If the stay is the best of
    several `tries`, it must be that many times less likely.
    """
    if start <= (middle := len(time) // 2) and (points[middle:] == points[-1]).all():
        return True
    if len(time) - start >= start and _is_stuck(time[start:], points[start:]):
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
    steps, quantization = len(time) - 1 - start, _quantization_variance(points)
    axis, variance, across = principal_axes(points[start:])
    if variance + quantization == 0.0 or (points == points[0]).all():
        return True
    # A channel confines one direction, so only the stay's longest counts, and the other as far as
    # the stay is round. If the whole track is as narrow as the stay, it must be round too.
    _, length, width = principal_axes(points)
    roundness = (across + quantization) / (variance + quantization)
    if across <= 2.0 * width:
        roundness = min(roundness, width / length)
    directions = 1.0 + min(max(3.0 * roundness - 0.5, 0.0), 1.0)
    interval, noise = (time[-1] - time[start]) / steps, _tracking_noise(points)
    turned = points * axis.conjugate()
    # A track has many short stretches, so one of them needs more evidence than the whole would.
    needed, lag = evidence - math.log(time[-1] - time[start]), 1
    while lag * _MIN_STEPS <= steps:
        parts = slice(start + 1), slice(start, None)
        square = (
            lag * interval * max(_diffusion_rate(time[p], turned[p], lag, noise) for p in parts)
        )
        exponent = (
            _chernoff_exponent(steps / lag + 1, (variance + quantization) / square)
            if square > 0
            else 0.0
        )
        if directions * exponent > needed:
            return True
        lag *= 2
    return False


def principal_axes(points: Complexes) -> tuple[complex, float, float]:
    """Return the direction in which points spread most, and their variances along and across it."""
    offsets = points - points.mean()
    total, excess = float(np.mean(offsets.real**2 + offsets.imag**2)), complex(np.mean(offsets**2))
    axis = cmath.exp(0.5j * cmath.phase(excess))
    return axis, (total + abs(excess)) / 2, max(total - abs(excess), 0.0) / 2


def _is_stuck(time: Floats, points: Complexes) -> bool:
    """Tell whether points spread no further than tracking noise, by half their squared step."""
    if len(points) < _STUCK_SAMPLES:
        return False
    noise, offsets = _mean_square(points, 1) / 2, points - points.mean()
    if len(points) < _DRIFTING_SAMPLES:
        return bool(offsets.var() <= noise * (1.0 + 2.5 / math.sqrt(len(points))))
    elapsed = time - time.mean()
    drift = elapsed * np.sum(elapsed * offsets) / np.sum(elapsed**2)
    return bool((offsets - drift).var() <= 1.4 * noise)


def _diffusion_rate(time: Floats, points: Complexes, lag: int, noise: float) -> float:
    """Return the mean squared step along x over `lag` samples, per unit time and erring low.

    A swimmer that has gone along y could have turned, so it is at least half the whole step's.
    """
    spans = (len(time) - 1) / lag
    if spans < _MIN_SPANS:
        return 0.0
    steps = points[lag:] - points[:-lag]
    along, across = np.mean(steps.real**2), np.mean(steps.imag**2)
    square = max(along, (along + across) / 2) / (1.0 + spans**-0.5) - noise / 2
    return float(square / np.mean(time[lag:] - time[:-lag]))


def _quantization_variance(points: Complexes) -> float:
    """Return the variance that a coordinate can hide if it is given in whole pixels."""
    steps = np.abs(np.diff(points).view(np.float64))
    pixel = float(steps.min(where=steps > 0.0, initial=np.inf))
    return pixel**2 / 12 if math.isfinite(pixel) else 0.0


def _tracking_noise(points: Complexes) -> float:
    """Return what tracking noise adds to a squared step, by extending the MSD to a lag of zero."""
    return min(max(2.0 * _mean_square(points, 1) - _mean_square(points, 2), 0.0), _MAX_NOISE)


def _mean_square(points: Complexes, lag: int) -> float:
    steps = points[lag:] - points[:-lag]
    return float(np.mean(steps.real**2 + steps.imag**2))


def _chernoff_exponent(count: float, variance: float) -> float:
    """Bound ``-log P`` that `count` points of a walk along a line have at most this variance.

    For Gaussian steps of unit size, n times the variance is a sum of chi-squared variables. Its
    Laplace transform at ``cosh(a) - 1`` is ``sqrt(n sinh(a) / sinh(n a))``, which gives Chernoff's
    bound.
    """
    a = _ANGLES
    log_transform = (count - 1) * a + np.log(np.expm1(-2 * count * a) / np.expm1(-2 * a) / count)
    return float((log_transform - (2 * np.cosh(a) - 2) * count * variance).max() / 2)
