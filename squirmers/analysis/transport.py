"""How far swimmers get, and how long they keep their direction."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import xarray as xr

from squirmers._util import checks
from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers._util.warn import warn
from squirmers.analysis import anomalies, intervals
from squirmers.analysis.displacements import Average, aligned, reweighted, squared_displacements
from squirmers.analysis.exponents import fitted_exponent, local_exponent, slope_weights
from squirmers.analysis.gathered import PAIRS, SQUARES, VELOCITY, is_gathered, read_gathered
from squirmers.analysis.groups import By, Groups, Stratum
from squirmers.analysis.intervals import mean_of_known, read_confidence
from squirmers.analysis.tracks import check_paths, lags_of, read_average, read_points, read_samples

_LONG_NAMES = {
    "pairs": "number of pairs of samples in the estimate",
    "exponent": "slope of log mean squared displacement against log lag",
    "exponent_lower": "lower confidence bound of the exponent",
    "exponent_upper": "upper confidence bound of the exponent",
}


def mean_squared_displacement(
    paths: xr.Dataset,
    *,
    average: Average | None = None,
    by: By = None,
    where: xr.DataArray | None = None,
    confidence: float = 0.95,
    weights: Literal["equal", "independent"] = "equal",
) -> xr.Dataset:
    """Return ``<|r(t + lag) - r(t)|^2>``.

    Parameters
    ----------
    paths : xarray.Dataset
        Unwrapped ``x`` and ``y`` over evenly spaced ``time``, NaN where the swimmer was not seen.
        ``trajectory`` and ``medium`` are pooled, and other dimensions are kept. The fates of a
        study that has gathered `SquaredDisplacements` serve too, at its lags and for its average.
    average : {"ensemble", "time"}, optional
        ``"ensemble"``, the default: t is each track's first sample, as in the paper. ``"time"``:
        each track is first averaged over all t. The two differ if swimmers slow down or get
        trapped. Measured tracks give a warning unless you choose, as their first samples are
        seldom typical.
    by : str or sequence of str, optional
        Per-trajectory variables whose values are kept apart, such as ``"beta"`` or ``"medium"``.
        ``"trajectory"`` gives each track's own curve.
    where : xarray.DataArray of bool, optional
        The trajectories to use, such as ``labels.state == "free"``.
    confidence : float
    weights : {"equal", "independent"}
        How much each track counts. The second, for the time average, goes by its number of
        independent displacements, like trackpy's ``emsd``. It favours the swimmers that stay in
        view, which are often the slow ones. The exponent always counts tracks equally.

    Returns
    -------
    xarray.Dataset
        Over (..., lag): ``estimate``, ``lower`` and ``upper``; the ``count`` of trajectories, their
        ``media`` and their ``pairs`` of samples; and ``exponent``, ``exponent_lower`` and
        ``exponent_upper``, the logarithmic slope from about lag / 1.25 to lag * 1.25.
    """
    source, confidence = _Squares(paths, average, by, where), read_confidence(confidence)
    average, lags, groups, estimates = source.average, source.lags, source.groups, []
    if (weights, average) != ("independent", "time") and weights != "equal":
        raise ValueError(
            f"weights must be 'equal', or 'independent' with average='time', but is {weights!r}"
        )
    for stratum, squares, pairs, points in source.strata():
        for rows, media in stratum.groups():
            own = squares[rows]
            if weights == "independent":
                if points is None:
                    raise ValueError("weights='independent' needs the paths; use weights='equal'")
                own = reweighted(own, points[rows])
            estimates.append(
                intervals.positive_mean(own, media, confidence).variables()
                | {"pairs": pairs[rows].sum(axis=0)}
                | local_exponent(lags, squares[rows], media, confidence)
            )
    return groups.result(
        estimates,
        {"estimate": "mean squared displacement", **_LONG_NAMES},
        _lag_axis(lags),
        statistic="mean_squared_displacement",
        weights=weights,
        average=average,
        confidence=confidence,
    )


def effective_diffusivity(
    paths: xr.Dataset,
    window: tuple[float, float],
    *,
    average: Average = "time",
    by: By = None,
    where: xr.DataArray | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Return D of the least-squares line ``MSD = 4 D lag + constant`` over a window of lags.

    D is a diffusivity only if the motion is diffusive, and a warning says if not. The line is
    fitted to each track, so the interval allows for the strong correlation between lags. A track
    counts if it is as long as the window's last lag, and has a lag in each half of the window.

    Parameters
    ----------
    paths : xarray.Dataset
        Or a study's fates with `SquaredDisplacements`.
    window : (float, float)
        The first and last lag, in the units of ``time``. Start well beyond the persistence time.
    average : {"time", "ensemble"}
    by, where, confidence
        All as for `mean_squared_displacement`, but the default average is over time.

    Returns
    -------
    xarray.Dataset
        ``estimate``, ``lower``, ``upper``, ``count`` and ``media``; and ``exponent``,
        ``exponent_lower`` and ``exponent_upper``, the least-squares slope of log MSD against
        log lag. The coordinates ``first_lag`` and ``last_lag`` give the lags that were used.

    Warns
    -----
    UserWarning
        If the exponent is clearly outside the range from 0.8 to 1.2, or a common drift makes up
        over 5% of the estimate.
    """
    source, confidence = _Squares(paths, average, by, where), read_confidence(confidence)
    average, lags, groups, estimates = source.average, source.lags, source.groups, []
    inside, findings = _read_window(window, lags), []
    for stratum, squares, pairs, points in source.strata():
        # What the first two lags extend to at a lag of zero.
        noise = 2 * squares[:, 1] - squares[:, 2]
        early, late = np.array_split(pairs[:, inside], 2, axis=1)
        spans = np.all([part.any(axis=1) for part in (early, late, pairs[:, inside[-1] :])], axis=0)
        squares = np.where(spans[:, None], squares[:, inside], np.nan)
        slopes = np.nansum(slope_weights(lags[inside], ~np.isnan(squares)) * squares, axis=1)
        for rows, media in stratum.groups():
            diffusivities = np.where(spans[rows], slopes[rows] / 4, np.nan)
            mean = intervals.positive_mean(diffusivities, media, confidence)
            fit = fitted_exponent(lags[inside], squares[rows], media, confidence)
            estimates.append(mean.variables() | fit)
            clean = squares[rows] - np.fmax(mean_of_known(noise[rows]), 0.0)
            clean_fit = fitted_exponent(lags[inside], clean, 0 * media, anomalies.CERTAIN)
            velocities = source.velocities(stratum, points, rows[spans[rows]], lags[inside[-1]])
            drift = anomalies.drift(velocities, lags[inside], float(mean.estimate))
            findings.append(drift or anomalies.exponent(float(fit["exponent"]), clean_fit))
    if found := [finding for finding in findings if finding]:
        share = f" in {len(found)} of {len(findings)} groups" if len(findings) > 1 else ""
        warn(f"the motion is not diffusive{share}, so the estimate is no diffusivity: {found[0]}")
    return groups.result(
        estimates,
        {"estimate": "effective diffusivity", **_LONG_NAMES},
        {
            "first_lag": xr.Variable((), lags[inside[0]], {"long_name": "first lag of the fit"}),
            "last_lag": xr.Variable((), lags[inside[-1]], {"long_name": "last lag of the fit"}),
        },
        statistic="effective_diffusivity",
        average=average,
        confidence=confidence,
    )


def orientation_correlation(
    paths: xr.Dataset,
    *,
    direction: Literal["heading", "motion"] | None = None,
    average: Average | None = None,
    by: By = None,
    where: xr.DataArray | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Return ``<cos(angle(t + lag) - angle(t))>``, with each trajectory counting equally.

    Parameters
    ----------
    paths : xarray.Dataset
    direction : {"heading", "motion"}, optional
        Whose angle: the ``heading`` in radians, or that of the step from each sample to the next,
        where both were seen and differ. Near obstacles the two disagree. By default it is the
        heading if `paths` has one. The result's attribute ``direction`` says which was used.
    average, by, where, confidence
        As for `mean_squared_displacement`.

    Returns
    -------
    xarray.Dataset
        Over (..., lag): ``estimate``, ``lower``, ``upper``, ``count``, ``media`` and ``pairs``.
    """
    check_paths(paths)
    average, confidence = read_average(average, paths), read_confidence(confidence)
    if direction is None:
        direction = "heading" if "heading" in paths else "motion"
    if direction not in ("heading", "motion"):
        raise ValueError(f"direction must be 'heading' or 'motion', but is {direction!r}")
    if direction == "heading" and "heading" not in paths:
        raise ValueError("paths has no 'heading'; use direction='motion'")
    lags, groups, estimates = lags_of(paths), Groups(paths, "x", by, where), []
    for stratum in groups.strata():
        # For unit vectors, |e' - e|^2 = 2 - 2 cos(angle).
        squares, pairs = squared_displacements(_directions(stratum, paths, direction), average)
        for rows, media in stratum.groups():
            mean = intervals.mean(1 - squares[rows] / 2, media, confidence)
            mean = mean._replace(lower=mean.lower.clip(-1.0), upper=mean.upper.clip(max=1.0))
            estimates.append(mean.variables() | {"pairs": pairs[rows].sum(axis=0)})
    return groups.result(
        estimates,
        {"estimate": f"correlation of the direction of {direction}", **_LONG_NAMES},
        _lag_axis(lags),
        statistic="orientation_correlation",
        direction=direction,
        average=average,
        confidence=confidence,
    )


class _Squares:
    """The squared displacements of a dataset's trajectories, from its paths or as gathered."""

    def __init__(
        self, paths: xr.Dataset, average: Average | None, by: By, where: xr.DataArray | None
    ) -> None:
        if is_gathered(paths):
            paths, self.average = read_gathered(paths, average)
            self.lags: Floats = paths["time"].to_numpy()
        else:
            check_paths(paths)
            self.average, self.lags = read_average(average, paths), lags_of(paths)
        self._paths = paths
        self.groups = Groups(paths, "x" if "x" in paths else SQUARES, by, where)

    def strata(self) -> Iterator[tuple[Stratum, Floats, Integers, Complexes | None]]:
        """Yield each stratum with its squares, their numbers of pairs, and any positions."""
        paths = self._paths
        for stratum in self.groups.strata():
            if "x" in paths:
                points = read_points(stratum, paths)
                yield stratum, *squared_displacements(points, self.average), points
            else:
                squares = stratum.read(paths[SQUARES].variable)
                pairs = stratum.read(paths[PAIRS].variable) if PAIRS in paths else 1
                # A swimmer that the user has masked is NaN in both.
                pairs = np.where(np.isnan(squares + pairs), 0, pairs)
                yield stratum, squares, pairs.astype(np.int64), None

    def velocities(
        self, stratum: Stratum, points: Complexes | None, rows: Integers, lag: float
    ) -> Complexes:
        """Return nearly independent mean velocities of some tracks, each over `lag` or longer."""
        if points is not None:
            stride = round(lag / self.lags[1])
            return np.diff(aligned(points[rows])[:, ::stride]).ravel() / float(self.lags[stride])
        if not all(name in self._paths for name in VELOCITY):
            return np.zeros(0, complex)
        ux, uy = (
            stratum.read(self._paths[name].broadcast_like(self._paths[SQUARES]).variable)
            for name in VELOCITY
        )
        return np.asarray(ux[rows, 0] + 1j * uy[rows, 0])


def _directions(stratum: Stratum, paths: xr.Dataset, direction: str) -> Complexes:
    """Return unit vectors, shape (n, n_time), with NaN where there is no direction."""
    if direction == "heading":
        angles = read_samples(stratum, paths, "heading")
    else:
        steps = np.diff(read_points(stratum, paths), append=np.nan)
        angles = np.where(steps == 0, np.nan, np.angle(steps))
    return np.cos(angles) + 1j * np.sin(angles)


def _lag_axis(lags: Floats) -> dict[str, xr.Variable]:
    return {"lag": xr.Variable("lag", lags, {"long_name": "time between two samples"})}


def _read_window(window: tuple[float, float], lags: Floats) -> Integers:
    """Return the indices of the lags in a window."""
    ends = checks.finite_array("window", window)
    rounding = 1e-6 * lags[1]
    if ends.shape != (2,) or not 0 < ends[0] < ends[1] <= lags[-1] + rounding:
        raise ValueError(
            f"window must be (first, last) with 0 < first < last <= {lags[-1]:g}, the longest "
            f"lag, but is {window}"
        )
    inside = np.flatnonzero((lags > 0) & (lags > ends[0] - rounding) & (lags < ends[1] + rounding))
    if len(inside) < 2:
        raise ValueError(
            f"the window {window} holds fewer than two lags, which are "
            f"{np.diff(lags)[lags[:-1] < ends[1]][-1]:g} apart; widen it"
        )
    return inside
