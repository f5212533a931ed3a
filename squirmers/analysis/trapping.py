"""How many swimmers are trapped, how soon, and how tightly."""

import numbers
from collections.abc import Iterator
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.analysis import intervals
from squirmers.analysis.fates import read_failures, read_lifetimes, read_numbers, read_states
from squirmers.analysis.groups import By, Groups
from squirmers.analysis.intervals import read_confidence
from squirmers.analysis.kaplan_meier import Lifetimes

_KINDS = {"static": ["static"], "dynamic": ["dynamic"], "total": ["static", "dynamic"]}
_LEFT_OUT = {"failed": "number of other trajectories left out because their simulation failed"}
_CENSORED = {
    "failed": "number of trajectories censored because their simulation failed",
    "trapped": "number of trajectories seen to be trapped",
    "horizon": "longest time for which a trajectory is known to be free",
}


def trapping_probability(
    labels: xr.Dataset,
    *,
    by: By = None,
    where: xr.DataArray | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Return the share of trajectories that end in a static trap, a dynamic one, or either.

    The share grows with the length of the tracks, and omits traps entered too late to be
    recognised. For tracks of unequal length use `survival_probability`.

    Parameters
    ----------
    labels : xarray.Dataset
        From a classifier or a study. ``trajectory`` and ``medium`` are pooled, and other
        dimensions are kept. Unknown states and failed simulations are left out, and counted.
    by : str or sequence of str, optional
        Per-trajectory variables whose values are kept apart, such as ``"beta"`` or ``"medium"``.
    where : xarray.DataArray of bool, optional
        The trajectories to use.
    confidence : float

    Returns
    -------
    xarray.Dataset
        ``estimate``, ``lower`` and ``upper`` over (..., kind), where ``kind`` is ``"static"``,
        ``"dynamic"`` or ``"total"``. Over (...): the ``count`` of trajectories, their ``media``,
        and the numbers left out as ``unknown`` or ``failed``.
    """
    state, confidence = read_states(labels), read_confidence(confidence)
    hits = [state.isin(states).variable for states in _KINDS.values()]
    groups = Groups(labels, "state", by, where)
    return groups.result(
        list(_shares(groups, labels, state != "unknown", hits, confidence)),
        {"estimate": "trapping probability", **_LEFT_OUT},
        {"kind": xr.Variable("kind", list(_KINDS), {"long_name": "kind of trap"})},
        statistic="trapping_probability",
        confidence=confidence,
    )


def confinement_radius_distribution(
    labels: xr.Dataset,
    bins: int | ArrayLike = 20,
    *,
    kind: Literal["static", "dynamic", "total"] = "total",
    by: By = None,
    where: xr.DataArray | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Return the share of the trapped swimmers whose confinement radius lies in each bin.

    Parameters
    ----------
    labels : xarray.Dataset
    bins : int or array_like
        The number of equal bins from zero to the largest radius in `labels`, or their edges. A bin
        holds its left edge, and the last holds both. Radii outside the edges stay in ``count``.
    kind : {"total", "static", "dynamic"}
        Which traps to count.
    by, where, confidence
        As for `trapping_probability`.

    Returns
    -------
    xarray.Dataset
        ``estimate``, ``lower`` and ``upper`` over (..., confinement_radius), the bins' centres,
        with the coordinates ``bin_start`` and ``bin_end``. They are shares, not densities.
        Over (...): ``count``, ``media``, ``unknown`` and ``failed``.
    """
    state, confidence = read_states(labels), read_confidence(confidence)
    if kind not in _KINDS:
        raise ValueError(f"kind must be one of {tuple(_KINDS)}, but is {kind!r}")
    trapped = state.isin(_KINDS[kind])
    radii = read_numbers(labels, "confinement_radius", trapped.to_numpy())
    edges, radius = _read_bins(bins, radii[trapped.to_numpy()]), xr.Variable(state.dims, radii)
    tops = np.append(edges[1:-1], np.nextafter(edges[-1], np.inf))
    hits = [(radius >= low) & (radius < top) for low, top in zip(edges[:-1], tops, strict=True)]
    groups = Groups(labels, "state", by, where)
    axes = {
        "confinement_radius": ((edges[:-1] + edges[1:]) / 2, "confinement radius"),
        "bin_start": (edges[:-1], "smallest radius in the bin"),
        "bin_end": (edges[1:], "largest radius in the bin"),
    }
    return groups.result(
        list(_shares(groups, labels, trapped, hits, confidence)),
        {"estimate": "share of trapped swimmers", **_LEFT_OUT},
        {
            name: xr.Variable("confinement_radius", values, {"long_name": text})
            for name, (values, text) in axes.items()
        },
        statistic="confinement_radius_distribution",
        kind=kind,
        confidence=confidence,
    )


def survival_probability(
    labels: xr.Dataset,
    times: ArrayLike | None = None,
    *,
    by: By = None,
    where: xr.DataArray | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Return the probability S(t) that a swimmer has not entered its lasting trap by time t.

    This is the Kaplan-Meier estimate ``S(t) = prod(1 - d / n)``, over the times up to t at which d
    of the n swimmers still followed are trapped. Time counts from each track's ``start_time``.
    A free track is followed until its ``censor_time``, after which a trap would go unrecognised.
    A failed one is followed for as long as it is known to be free, and an unknown one not at all.

    Parameters
    ----------
    labels : xarray.Dataset
        With ``state`` and ``trap_time``. Without ``start_time``, tracks start at zero. Without
        ``censor_time``, they are followed to their ``end_time`` or ``duration``, less
        ``min_duration`` if the attributes show that a `TrajectoryClassifier` made the labels.
    times : array_like, shape (n,), optional
        By default zero and every time at which a track is trapped or censored.
    by, where, confidence
        As for `trapping_probability`.

    Returns
    -------
    xarray.Dataset
        ``estimate``, the pointwise bounds ``lower`` and ``upper``, and the number ``at_risk``, over
        (..., time). Over (...): ``count``, ``media``, ``trapped``, ``unknown``, ``failed``, and the
        ``horizon``, beyond which S is NaN unless it has reached zero.
    """
    (durations, ended), confidence = read_lifetimes(labels), read_confidence(confidence)
    groups = Groups(labels, "state", by, where)
    samples = list(_lifetimes(groups, labels, durations, ended))
    if times is None:
        grid = np.unique(np.concatenate([[0.0], *(each.durations for each, _ in samples)]))
    else:
        grid = np.atleast_1d(checks.finite_array("times", times))
        if grid.ndim != 1 or (grid < 0).any() or (np.diff(grid) <= 0).any():
            raise ValueError(f"times must be one increasing row, from zero or later, but is {grid}")
    estimates = [
        {**each.survival(grid, confidence), "at_risk": each.at_risk(grid), **tally}
        for each, tally in samples
    ]
    return groups.result(
        estimates,
        {
            "estimate": "survival probability",
            "at_risk": "number of trajectories followed and free just before this time",
            **_CENSORED,
        },
        {"time": xr.Variable("time", grid, {"long_name": "time since the start of the track"})},
        statistic="survival_probability",
        confidence=confidence,
    )


def median_trapping_time(
    labels: xr.Dataset,
    *,
    by: By = None,
    where: xr.DataArray | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Return the first time at which `survival_probability` is 1/2 or less.

    Swimmers that stay free count too, so this is not the median of ``trap_time``. The interval
    spans the times at which the confidence band of the survival probability contains 1/2.

    Parameters
    ----------
    labels, by, where, confidence
        As for `survival_probability`.

    Returns
    -------
    xarray.Dataset
        ``estimate``, which is NaN if the median is not reached; ``lower``; ``upper``, which is inf
        if the median may lie beyond the ``horizon``; and ``count``, ``media``, ``trapped``,
        ``unknown`` and ``failed``.
    """
    (durations, ended), confidence = read_lifetimes(labels), read_confidence(confidence)
    groups = Groups(labels, "state", by, where)
    estimates = [
        {**each.median(confidence), **tally}
        for each, tally in _lifetimes(groups, labels, durations, ended)
    ]
    return groups.result(
        estimates,
        {"estimate": "median trapping time", **_CENSORED},
        {},
        statistic="median_trapping_time",
        confidence=confidence,
    )


def _shares(
    groups: Groups,
    labels: xr.Dataset,
    eligible: xr.DataArray,
    hits: list[xr.Variable],
    confidence: float,
) -> Iterator[dict[str, ArrayLike]]:
    """Yield, for each group, the share of its eligible trajectories that each of `hits` marks."""
    is_unknown, is_failed = read_states(labels).variable == "unknown", read_failures(labels)
    for stratum in groups.strata():
        unknown, failed = stratum.read(is_unknown), stratum.read(is_failed)
        counted = stratum.read(eligible.variable) & ~failed
        marks = np.column_stack([stratum.read(each) for each in hits])
        for rows, media in stratum.groups():
            used = counted[rows]
            share = intervals.proportion(marks[rows[used]], media[used], confidence)
            yield share.variables() | {
                "count": share.size[0],
                "media": share.media[0],
                "unknown": unknown[rows].sum(),
                "failed": (failed & ~unknown)[rows].sum(),
            }


def _lifetimes(
    groups: Groups, labels: xr.Dataset, durations: xr.Variable, ended: xr.Variable
) -> Iterator[tuple[Lifetimes, dict[str, ArrayLike]]]:
    """Yield, for each group, how long its swimmers were free, and a tally of them."""
    for stratum in groups.strata():
        times, trapped, failed = map(stratum.read, (durations, ended, read_failures(labels)))
        for rows, media in stratum.groups():
            known = ~np.isnan(times[rows])
            used = rows[known]
            sample = Lifetimes(times[used], trapped[used], [media[known]])
            tally: dict[str, ArrayLike] = {
                "count": len(used),
                "media": len(np.unique(media[known])),
                "trapped": trapped[used].sum(),
                "unknown": len(rows) - len(used),
                "failed": failed[used].sum(),
                "horizon": sample.horizon,
            }
            yield sample, tally


def _read_bins(bins: int | ArrayLike, radii: Floats) -> Floats:
    """Return the edges of the bins."""
    if isinstance(bins, numbers.Integral):
        largest = radii.max(initial=0.0) or 1.0
        return np.linspace(0.0, largest, checks.integer("bins", bins, 1, 10_000) + 1)
    edges = checks.finite_array("bins", bins)
    if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise ValueError(f"bins must be an integer or two or more increasing edges, but is {edges}")
    return edges
