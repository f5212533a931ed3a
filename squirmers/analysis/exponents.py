"""The exponent of the mean squared displacement: its slope against the lag on logarithmic axes."""

import numpy as np

from squirmers._util.arrays import Booleans, Floats, Integers
from squirmers.analysis import intervals
from squirmers.analysis.intervals import mean_of_known, ratio

# The local exponent compares the lags this factor below and above, since neighbours are noisy.
_LAG_RATIO = 1.25


def slope_weights(x: Floats, known: Booleans) -> Floats:
    """Return w such that ``sum(w y)`` is the least-squares slope over the known points of a row."""
    offsets = known * (x - ratio((known * x).sum(axis=-1), known.sum(axis=-1))[..., None])
    return ratio(offsets, (offsets**2).sum(axis=-1)[..., None])


def local_exponent(
    lags: Floats, squares: Floats, media: Integers, confidence: float
) -> dict[str, Floats]:
    """Return the logarithmic slope of the mean of `squares`, shape (n, n_lag), at each lag."""
    slack = 1e-6 * lags[1]  # So that rounding does not decide which lags are compared.
    below = (np.searchsorted(lags, lags / _LAG_RATIO + slack) - 1).clip(1)
    above = np.searchsorted(lags, lags * _LAG_RATIO - slack).clip(1, len(lags) - 1)
    # Only tracks that have both lags count, or the end of a fast track would look like slowing.
    early, late = squares[:, below], squares[:, above]
    missing = np.isnan(early) | np.isnan(late)
    early[missing] = late[missing] = np.nan
    start, end, span = mean_of_known(early), mean_of_known(late), np.log(lags[above] / lags[below])
    exponent = ratio(_log(end) - _log(start), span)
    return _with_bounds(
        exponent, ratio(ratio(late, end) - ratio(early, start), span), media, confidence
    )


def fitted_exponent(
    lags: Floats, squares: Floats, media: Integers, confidence: float
) -> dict[str, Floats]:
    """Return the least-squares logarithmic slope of the mean of `squares`, shape (n, n_lag)."""
    known, mean = ~np.isnan(squares), mean_of_known(squares)
    weights = slope_weights(np.log(lags), mean > 0)
    exponent = np.sum(weights * np.nan_to_num(_log(mean)))
    counts = known.any(axis=1)
    shares = ratio(known.sum(axis=0), counts.sum())
    influence = np.nansum(weights * ratio(ratio(squares, mean) - 1, shares), axis=1)
    return _with_bounds(
        np.asarray(exponent), np.where(counts, influence, np.nan), media, confidence
    )


def _with_bounds(
    exponent: Floats, influence: Floats, media: Integers, confidence: float
) -> dict[str, Floats]:
    """Bound an exponent whose error is, to first order, the mean of each track's `influence`."""
    error = intervals.mean(influence, media, confidence)
    return {
        "exponent": exponent,
        "exponent_lower": exponent + error.lower,
        "exponent_upper": exponent + error.upper,
    }


def _log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))
