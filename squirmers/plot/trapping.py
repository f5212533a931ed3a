"""The statistics of trapping."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from squirmers._util.warn import warn
from squirmers.plot.layout import labelled
from squirmers.plot.series import (
    Series,
    add_legend,
    color_of,
    curves,
    in_units_of,
    read_result,
    styles,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Blue and red are taken: they mean pushers and pullers.
_KINDS = {"static": "#1b9e77", "dynamic": "#9550b5", "total": "black"}
_PROBABILITIES = (-0.03, 1.03)


def trapping_probability(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the static, dynamic and total trapping probabilities against beta, with error bars.

    Parameters
    ----------
    result : xarray.Dataset
        From `squirmers.trapping_probability`, with ``beta``. One more dimension may set the line
        style.
    ax : matplotlib.axes.Axes, optional
    """
    own = ["kind", "beta"]
    result = read_result(result, "trapping_probability", own)
    ax = labelled(ax, r"$\beta$", r"trapping probability $P(\beta)$")
    for series, _, linestyle, marker, _ in _side_by_side(result, own):
        for kind in series.coords["kind"].to_numpy().tolist():
            data, color = series.sel(kind=kind), _KINDS[kind]
            # The total often equals one of its parts, which must still show.
            size, zorder = (6, 2.0) if kind == "total" else (3.5, 2.1)
            ax.vlines(data["beta"], data["lower"], data["upper"], color=color, lw=1, zorder=zorder)
            ax.plot(
                data["beta"],
                data["estimate"],
                color=color,
                linestyle=linestyle,
                linewidth=size / 3.5,
                marker=marker,
                markersize=size,
                label=kind,
                zorder=zorder,
            )
    ax.set_ylim(_PROBABILITIES)
    add_legend(ax, result, own, markers=True)
    return ax


def survival_probability(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the survival probability as steps, with its confidence band.

    Parameters
    ----------
    result : xarray.Dataset
        From `squirmers.survival_probability`. ``beta`` sets the colour, and one more dimension may
        set the line style.
    ax : matplotlib.axes.Axes, optional
    """
    result = read_result(result, "survival_probability", ["time"])
    ax = labelled(ax, "time $t$", "survival probability $S(t)$")
    for data, color, linestyle, _, label in curves(result, "time"):
        # The last step must not run on to the next time at which some other curve has one.
        time = data["time"].where(data["estimate"].notnull())
        bounds = data["lower"], data["upper"]
        ax.step(time, data["estimate"], where="post", color=color, linestyle=linestyle, label=label)
        ax.fill_between(time, *bounds, step="post", color=color, alpha=0.15, linewidth=0)
    ax.set_ylim(_PROBABILITIES)
    add_legend(ax, result, ["time"])
    return ax


def median_trapping_time(
    result: xr.Dataset, ax: Axes | None = None, *, time_scale: float | None = None
) -> Axes:
    """Draw the median trapping time against beta, with error bars.

    A bar that is open above ends in a hollow triangle at the longest time observed. If it has no
    point on it, the median was not reached.

    Parameters
    ----------
    result : xarray.Dataset
        From `squirmers.median_trapping_time`, with ``beta``. One more dimension may set the line
        style.
    ax : matplotlib.axes.Axes, optional
    time_scale : float, optional
        The unit in which to show the times.
    """
    result = read_result(result, "median_trapping_time", ["beta"])
    unit, ylabel = in_units_of("time_scale", time_scale, "median trapping time")
    is_positive = (result["lower"] > 0).any() and not (result["estimate"] == 0).any()
    ax = labelled(ax, r"$\beta$", ylabel, yscale="log" if is_positive else None)
    colors = [color_of(beta) for beta in result["beta"].to_numpy()]
    for data, _, linestyle, marker, _ in _side_by_side(result, ["beta"]):
        beta, median, lower, upper, horizon = (
            data[name].to_numpy() for name in ("beta", "estimate", "lower", "upper", "horizon")
        )
        is_open = np.isinf(upper)
        ax.plot(beta, median / unit, color="0.6", linestyle=linestyle, linewidth=0.8, zorder=1)
        ax.vlines(beta, lower / unit, np.where(is_open, horizon, upper) / unit, colors=colors)
        ax.scatter(beta, median / unit, s=25, c=colors, marker=marker, zorder=3)
        for index in np.flatnonzero(is_open):
            ax.plot(beta[index], horizon[index] / unit, "^", color=colors[index], mfc="white")
    add_legend(ax, result, ["beta"], markers=True)
    return ax


def _side_by_side(result: xr.Dataset, own: Sequence[str]) -> Iterator[Series]:
    """Shift each line style a little along beta, so that their error bars can be told apart."""
    series, beta = list(styles(result, own)), result["beta"].to_numpy()
    if not np.isfinite(beta).all():
        warn("swimmers whose B1 is zero have no place on an axis of beta, and are left out")
    step = 0.012 * float(np.ptp(beta[np.isfinite(beta)])) if np.isfinite(beta).any() else 0.0
    for index, each in enumerate(series):
        shifted = beta + step * (index - (len(series) - 1) / 2)
        yield each._replace(data=each.data.assign_coords(beta=shifted))
