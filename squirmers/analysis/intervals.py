"""Confidence intervals for samples that come in a few clusters, such as the starts in one medium.

The scatter between clusters is an honest measure of error, but with four clusters it is often
small by chance. So no interval here is narrower than that for independent samples.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Booleans, Floats, Integers


class Estimate(NamedTuple):
    """Estimates, their bounds, and the numbers of samples and of media behind each."""

    estimate: Floats
    lower: Floats
    upper: Floats
    size: Integers
    media: Integers

    def variables(self) -> dict[str, ArrayLike]:
        """Return the arrays under the names that every result uses."""
        return dict(zip(("estimate", "lower", "upper", "count", "media"), self, strict=True))


class Jackknife(NamedTuple):
    """The variance of an estimate, found by leaving out each cluster in turn, and their number."""

    variance: Floats
    clusters: Integers


def read_confidence(confidence: float) -> float:
    """Return the confidence level, if it is a probability."""
    level = checks.finite("confidence", confidence)
    if not 0 < level < 1:
        raise ValueError(f"confidence must lie between 0 and 1, as 0.95 does, but is {level:g}")
    return level


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """Divide, giving `otherwise` where the denominator is not positive."""
    top, bottom = np.broadcast_arrays(numerator, denominator)
    return np.asarray(np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom > 0))


def mean_of_known(values: Floats) -> Floats:
    """Average over the first axis, skipping NaN. The mean of nothing is NaN, with no warning."""
    return ratio(np.nansum(values, axis=0), (~np.isnan(values)).sum(axis=0))


def mean(values: Floats, media: Integers, confidence: float) -> Estimate:
    """Average `values`, shape (n, ...), over the first axis, skipping NaN.

    The half-width is ``max(t[G - 1] s_media, t[n - 1] s / sqrt(n))`` for n samples in G media.
    """
    center, count = mean_of_known(values), (~np.isnan(values)).sum(axis=0)
    variance = ratio(np.nansum((values - center) ** 2, axis=0), count * (count - 1))
    jackknife = _jackknife_of_mean(values, media)
    half_width = np.fmax(
        _student(count, confidence) * np.sqrt(variance),
        _student(jackknife.clusters, confidence) * np.sqrt(jackknife.variance),
    )
    return Estimate(center, center - half_width, center + half_width, count, jackknife.clusters)


def positive_mean(values: Floats, media: Integers, confidence: float) -> Estimate:
    """Like `mean`, for a quantity that cannot be negative, such as a diffusivity.

    By Markov's inequality, a mean of such values is seldom many times the truth, so the lower bound
    is at least ``(1 - confidence) / 2`` times the mean. A mean that is negative by chance counts as
    zero, but a single value is kept, so that an average of such results has no bias.
    """
    found = mean(values, media, confidence)
    center = np.where(found.size > 1, found.estimate.clip(0.0), found.estimate)
    half_width = found.upper - found.estimate
    lower = np.maximum(center - half_width, center * (1 - confidence) / 2)
    return found._replace(estimate=center, lower=lower, upper=center + half_width)


def proportion(hits: Booleans, media: Integers, confidence: float) -> Estimate:
    """Return the share of `hits`, shape (n, ...), that are true along the first axis."""
    values = hits.astype(np.float64)
    share, jackknife = mean_of_known(values), _jackknife_of_mean(values, media)
    count = np.full(share.shape, len(hits))
    size = effective_size(share, count.astype(np.float64), jackknife, confidence)
    return Estimate(share, *clopper_pearson(share, size, confidence), count, jackknife.clusters)


def effective_size(share: Floats, size: Floats, jackknife: Jackknife, confidence: float) -> Floats:
    """Return how many independent trials would be as informative, after Korn and Graubard.

    It is ``p (1 - p) / variance * (t[n - 1] / t[G - 1])^2``, and at most the `size` n.
    """
    trials = ratio(share * (1 - share), jackknife.variance, np.inf)
    # When all trials agree the scatter says nothing, but the clusters are as few as ever.
    trials = np.where((share == 0) | (share == 1), size, trials)
    # With fewer trials left than clusters, the trials are the limit already.
    clusters = np.minimum(jackknife.clusters, size)
    penalty = (_student(size, confidence) / _student(clusters, confidence)) ** 2
    return np.asarray(np.fmin(size, trials * penalty))


def clopper_pearson(share: Floats, size: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Return the exact binomial bounds on a share of `size` trials, which need not be whole."""
    from scipy.special import betaincinv

    tail, hits, misses = (1 - confidence) / 2, share * size, (1 - share) * size
    lower = np.where(share == 0, 0.0, betaincinv(hits, misses + 1, tail))
    upper = np.where(share == 1, 1.0, betaincinv(hits + 1, misses, 1 - tail))
    return lower, upper


def _jackknife_of_mean(values: Floats, media: Integers) -> Jackknife:
    """Leave out one medium at a time. Unlike the usual formula, this suits unequal media."""
    center, count = mean_of_known(values), (~np.isnan(values)).sum(axis=0)
    squares, clusters = np.zeros(center.shape), np.zeros(center.shape, np.int64)
    for medium in np.unique(media):
        own = values[media == medium]
        size = (~np.isnan(own)).sum(axis=0)
        squares += ratio(np.nansum(own - center, axis=0), count - size) ** 2
        clusters += size > 0
    return Jackknife(squares * ratio(clusters - 1, clusters), clusters)


def _student(count: Floats | Integers, confidence: float) -> Floats:
    """Return Student's two-sided quantile for `count` samples; NaN for fewer than two."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.where(count >= 2, count - 1.0, np.nan), (1 + confidence) / 2))
