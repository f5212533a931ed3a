"""Quantities with paired 95% intervals, checks on them, and the verdict that checks add up to."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
import scipy.stats

from squirmers.analysis import intervals

HOLDS, FAILS, TIE, OPEN = "holds", "fails", "tie", "open"
REPRODUCED, DIFFERS, UNTOLD = "reproduced", "differs", "cannot be told"
NEGLIGIBLE = 0.05
"""Two quantities tie if they are known to differ by less than this share of their mean."""
FEWEST = 10
"""A mean over fewer swimmers gets no interval."""


@dataclasses.dataclass(frozen=True)
class Quantity:
    """An estimate whose error is, to first order, the mean of each start's influence on it.

    Sums and differences add the influences start by start. So what the same start in the same
    medium does to both terms cancels, and the interval of a difference is a paired one.
    """

    name: str
    value: float
    influence: np.ndarray
    media: np.ndarray
    """The number of each start's medium."""
    used: np.ndarray
    """Whether each start counts. The others are no samples, and their media no clusters."""
    count: int
    """Of the swimmers behind it."""
    exact: tuple[float, float] | None = None
    """The binomial bounds of a share, which hold even at 0% and 100%."""
    hits: np.ndarray | None = None
    """What each start adds to a share."""

    @classmethod
    def mean(cls, name, values, among, fixed_media=False):
        """Average `values`, over (medium, trajectory, ...), where `among` is true."""
        media, starts = values.shape[:2]
        count = int(among.sum())
        value = values[among].mean() if count else np.nan
        offsets = np.where(among, values - value, 0.0).reshape(media * starts, -1).sum(axis=1)
        numbers = np.repeat(np.arange(media) * (not fixed_media), starts)
        influence, used = offsets * len(offsets) / max(count, 1), among.reshape(len(offsets), -1)
        return cls(name, float(value), influence, numbers, used.any(axis=1), count)

    @classmethod
    def share(cls, name, hits, among, fixed_media=False):
        """Do `mean` for truths."""
        found = cls.mean(name, hits.astype(float), among, fixed_media)
        media = np.nonzero(among)[0] * (not fixed_media)
        bounds = intervals.proportion(hits[among], media, 0.95)
        exact, each = (
            (float(bounds.lower), float(bounds.upper)),
            (hits & among).reshape(len(found.used), -1),
        )
        return dataclasses.replace(found, exact=exact, hits=each.sum(axis=1))

    @functools.cached_property
    def bounds(self):
        if self.exact:
            return self.exact
        if self.count < FEWEST:
            return np.nan, np.nan
        influence = self.influence[self.used] * self.used.mean()
        half = float(
            intervals.mean(influence, self.media[self.used], 0.95).upper - influence.mean()
        )
        return self.value - half, self.value + half

    def called(self, name):
        return dataclasses.replace(self, name=name)

    def log(self):
        return self._with(np.log(self.value), self.influence / self.value)

    def __rmul__(self, factor):
        return self._with(factor * self.value, factor * self.influence)

    def halved(self):
        return (0.5 * self).called(f"halved {self.name}")

    def __add__(self, other):
        total = self._with(self.value + other.value, self.influence + other.influence)
        return dataclasses.replace(
            total, used=self.used | other.used, count=min(self.count, other.count)
        )

    def __sub__(self, other):
        return (self + -1 * other).called(f"{self.name} minus the {other.name}")

    def __str__(self):
        if np.isnan(self.bounds).any():
            return f"The {self.name} rests on only {self.count} swimmers"
        return "The {} lies between {:.3g} and {:.3g}".format(self.name, *self.bounds)

    def _with(self, value, influence):
        return dataclasses.replace(
            self, value=float(value), influence=influence, exact=None, hits=None
        )


class Check(NamedTuple):
    """One case of a claim, with the reason that is given if it is open."""

    outcome: str
    reason: str = ""


def above(quantity, threshold):
    low, high = quantity.bounds
    outcome = HOLDS if low > threshold else FAILS if high < threshold else OPEN
    return Check(outcome, f"{quantity}, and the threshold is {threshold:g}.")


def below(quantity, threshold):
    check = above(quantity, threshold)
    return check._replace(outcome={HOLDS: FAILS, FAILS: HOLDS, OPEN: OPEN}[check.outcome])


def within(quantity, low, high):
    outcomes = {above(quantity, low).outcome, below(quantity, high).outcome}
    outcome = FAILS if FAILS in outcomes else OPEN if OPEN in outcomes else HOLDS
    return Check(outcome, f"{quantity}, and the claim needs {low:g} to {high:g}.")


def exceeds(one, other):
    """Compare two quantities that share their media and starts."""
    difference = one - other
    check = above(difference, 0.0)
    if one.hits is not None and other.hits is not None:
        # If few starts tell two shares apart, the interval is too narrow, and a sign test is exact.
        ahead, behind = int(np.sum(one.hits > other.hits)), int(np.sum(one.hits < other.hits))
        if scipy.stats.binom.cdf(min(ahead, behind), ahead + behind, 0.5) > 0.025:
            check = check._replace(outcome=OPEN)
    margin = NEGLIGIBLE * abs(one.value + other.value) / 2
    if check.outcome == OPEN and np.abs(difference.bounds).max() <= margin:
        return Check(TIE)
    return check._replace(reason=f"{difference}.")


def nearly_all(checks):
    """Join cases into the check that at least three in four hold, of those that are no ties."""
    holds, fails, still_open = (count(checks, each) for each in (HOLDS, FAILS, OPEN))
    total = holds + fails + still_open
    if fails > total / 4 or count(checks, TIE) >= holds + still_open:
        return Check(FAILS)
    return Check(HOLDS if holds >= 0.75 * total else OPEN, f"It {tally(checks)}.")


def verdict(checks):
    """Ties are left out, but a claim differs if they are as many as the cases that may hold."""
    if count(checks, FAILS) or 2 * count(checks, TIE) >= len(checks):
        return DIFFERS
    return UNTOLD if count(checks, OPEN) else REPRODUCED


def count(checks, outcome):
    return sum(check.outcome == outcome for check in checks)


def tally(checks):
    holds, ties, fails = (count(checks, each) for each in (HOLDS, TIE, FAILS))
    tied = f", ties in {ties}" if ties else ""
    return f"holds in {holds} of {len(checks)} cases{tied} and fails in {fails}"


def percent(*quantities):
    return ", ".join(_shown(100 * getattr(each, "value", each), 0, "%") for each in quantities)


def numbers(*quantities, digits=0):
    return ", ".join(_shown(each.value, digits) for each in quantities)


def _shown(value, digits, unit=""):
    return "none" if np.isnan(value) else f"{value:.{digits}f}{unit}"
