"""The survival curve of durations that are right-censored and come in clusters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squirmers._util.arrays import Booleans, Floats, Integers
from squirmers.analysis.intervals import Jackknife, clopper_pearson, effective_size, ratio

_ROUNDING = 1e-8
_NAMES = ("estimate", "lower", "upper")


def merge_ties(durations: Floats) -> Floats:
    """Make durations equal that differ only by rounding. NaN is kept.

    An event that rounding put just after everyone else's censoring would take the curve to zero.
    """
    distinct = np.unique(durations[~np.isnan(durations)])
    if not distinct.size:
        return durations
    firsts = distinct[np.diff(distinct, prepend=-np.inf) > _ROUNDING * distinct[-1]]
    merged = firsts[np.searchsorted(firsts, durations, side="right") - 1]
    return np.where(np.isnan(durations), np.nan, merged)


@dataclass(frozen=True)
class Lifetimes:
    """Durations, each of which either ended or is known only to last longer.

    Attributes
    ----------
    durations : ndarray, shape (n,)
    ended : ndarray of bool, shape (n,)
    clusterings : sequence of ndarray, shape (n,)
        Each numbers the clusters within which durations may depend on one another.
    """

    durations: Floats
    ended: Booleans
    clusterings: Sequence[Integers]

    @property
    def horizon(self) -> float:
        """The longest duration, beyond which nothing is known."""
        return float(self.durations.max()) if self.durations.size else np.nan

    def at_risk(self, times: Floats) -> Integers:
        """Count the durations that are at least as long as each time."""
        return _at_least(self.durations, times)

    def survival(self, times: Floats, confidence: float) -> dict[str, Floats]:
        """Return the Kaplan-Meier estimate of ``P(duration > time)`` and its pointwise bounds.

        Beyond the horizon they are NaN, unless the estimate has reached zero.
        """
        from scipy.stats import CensoredData, ecdf

        if not self.durations.size:
            return dict.fromkeys(_NAMES, np.full(times.shape, np.nan))
        curve = ecdf(CensoredData.right_censored(self.durations, ~self.ended)).sf
        within = np.minimum(times, self.horizon)
        share = np.asarray(curve.evaluate(within))
        # Peto's sample size. Unlike Greenwood's, it falls as tracks are lost between two events.
        trials = self.at_risk(within) / curve.evaluate(np.nextafter(within, -np.inf))
        sizes = [
            effective_size(share, trials, self._jackknife(clusters, within, share), confidence)
            for clusters in self.clusterings
        ]
        lower, upper = clopper_pearson(share, np.min(sizes, axis=0), confidence)
        blank = np.where((times > self.horizon) & (share > 0), np.nan, 0.0)
        return {"estimate": share + blank, "lower": lower + blank, "upper": upper + blank}

    def median(self, confidence: float) -> dict[str, float]:
        """Return when the curve first reaches 1/2, and the span in which its band holds 1/2.

        If the curve stays above 1/2 the median is NaN. If the band does, the upper bound is inf.
        """
        if not self.durations.size:
            return dict.fromkeys(_NAMES, np.nan)
        steps = np.unique(np.append(self.durations, 0.0))
        # The band changes at each duration, and again just after it, when the censored have left.
        probes = np.column_stack([steps, np.nextafter(steps, np.inf)]).ravel()[:-1]
        times = np.repeat(steps, 2)[:-1]
        share, lower, upper = self.survival(probes, confidence).values()
        reached = times[share <= 0.5 + _ROUNDING]
        possible = times[lower <= 0.5]
        certain = times[np.maximum.accumulate(upper[::-1])[::-1] < 0.5]
        return {
            "estimate": reached[0] if reached.size else np.nan,
            "lower": possible[0] if possible.size else self.horizon,
            "upper": certain[0] if certain.size else np.inf,
        }

    def _jackknife(self, clusters: Integers, times: Floats, share: Floats) -> Jackknife:
        """Leave out one cluster at a time, to first order.

        With d events among n at risk, of which a cluster has d' and n', each event time adds
        ``(d' - n' d / n) / (n - d)`` to the cluster's influence on ``-log S``.
        """
        steps, events = np.unique(self.durations[self.ended], return_counts=True)
        at_risk, passed = self.at_risk(steps), np.searchsorted(steps, times, side="right")
        names, sizes = np.unique(clusters, return_counts=True)
        squares = np.zeros(len(steps) + 1)
        for name, size in zip(names, sizes, strict=True):
            own = clusters == name
            places = np.searchsorted(steps, self.durations[own & self.ended])
            expected = _at_least(self.durations[own], steps) * events / at_risk
            excess = np.bincount(places, minlength=len(steps)) - expected
            influence = np.cumsum(ratio(excess, at_risk - events, 0.0))
            squares[1:] += ratio(influence, 1 - size / len(clusters)) ** 2
        count = len(names)
        return Jackknife(
            share**2 * squares[passed] * (count - 1) / count, np.full(len(times), count)
        )


def _at_least(durations: Floats, times: Floats) -> Integers:
    return np.asarray(len(durations) - np.searchsorted(np.sort(durations), times))
