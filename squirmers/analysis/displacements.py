"""Squared displacements of single tracks against the lag, which counts samples."""

from typing import Literal

import numpy as np

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers.analysis.intervals import mean_of_known, ratio

Average = Literal["ensemble", "time"]

_BLOCK_SAMPLES = 500_000


def squared_displacements(points: Complexes, average: Average) -> tuple[Floats, Integers]:
    """Return each track's ``|z(t + lag) - z(t)|^2``, and the number of pairs of samples in it.

    For the ``"ensemble"`` average, t is the track's first sample. For the ``"time"`` average it
    runs over all pairs at which the swimmer was seen. All shapes are (n, n_time), and a lag with
    no pair is NaN.
    """
    squares, pairs = np.empty(points.shape), np.empty(points.shape, np.int64)
    method = _from_first_sample if average == "ensemble" else _from_every_sample
    step = max(1, _BLOCK_SAMPLES // points.shape[1])
    for start in range(0, len(points), step):
        block = slice(start, start + step)
        squares[block], pairs[block] = method(aligned(points[block]))
    return squares, pairs


def reweighted(squares: Floats, points: Complexes) -> Floats:
    """Return stand-ins for tracks' averages, whose plain mean and spread are a weighted mean's.

    A track's weight is its number of independent displacements: the inverse of the relative
    variance that Qian, Sheetz and Elson (Biophys. J. 60, 910, 1991) give for a random walk. That is
    reduced by the share of its frames that it skips.
    """
    seen, lag = ~np.isnan(aligned(points)), np.arange(points.shape[1]).clip(1).astype(float)
    span = points.shape[1] - seen[:, ::-1].argmax(axis=1, keepdims=True)
    pairs = (span - lag).clip(1.0)
    variance = np.where(
        pairs >= lag,
        (4 * lag**2 * pairs + 2 * pairs + lag - lag**3) / (6 * lag * pairs**2),
        1 + (pairs**3 - 4 * lag * pairs**2 + 4 * lag - pairs) / (6 * lag**2 * pairs),
    )
    weights = np.where(np.isnan(squares), np.nan, seen.sum(axis=1, keepdims=True) / span / variance)
    weights = ratio(weights, mean_of_known(weights))
    mean = mean_of_known(weights * squares)
    return mean + weights * (squares - mean)


def aligned(points: Complexes) -> Complexes:
    """Shift each track in space and time, so that it is first seen at zero in the first column."""
    length = points.shape[1]
    columns = np.isnan(points).argmin(axis=1)[:, None] + np.arange(length)
    # What wraps round to the end is the NaN from before the first sample.
    shifted = np.take_along_axis(points, columns % length, axis=1)
    return shifted - shifted[:, :1]


def _from_first_sample(points: Complexes) -> tuple[Floats, Integers]:
    return points.real**2 + points.imag**2, (~np.isnan(points)).astype(np.int64)


def _from_every_sample(points: Complexes) -> tuple[Floats, Integers]:
    """Sum ``m m' (|z|^2 + |z'|^2 - 2 z.z')`` as three correlations, where m marks what was seen."""
    from scipy import fft

    length, seen = points.shape[1], ~np.isnan(points)
    # The three terms nearly cancel, so they are made as small as they can be.
    points = np.where(seen, points, 0.0)
    points = seen * (points - points.sum(axis=1)[:, None] / seen.sum(axis=1)[:, None].clip(1))
    padded = fft.next_fast_len(2 * length - 1, real=True)
    mask, x, y, square = (
        fft.rfft(each, padded)
        for each in (seen.astype(np.float64), points.real, points.imag, np.abs(points) ** 2)
    )
    spectrum = 2 * ((mask.conj() * square).real - np.abs(x) ** 2 - np.abs(y) ** 2)
    sums = fft.irfft(spectrum, padded)[:, :length].clip(0.0)
    sums[:, 0] = 0.0
    pairs = np.rint(fft.irfft(np.abs(mask) ** 2, padded)[:, :length]).astype(np.int64)
    return ratio(sums, pairs), pairs
