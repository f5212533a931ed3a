"""The mean squared displacement."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from squirmers._util import checks
from squirmers.plot.layout import labelled
from squirmers.plot.series import add_legend, curves, read_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def mean_squared_displacement(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    slopes: Sequence[float] = (2, 1),
    crossover_time: float | None = None,
) -> Axes:
    """Draw the mean squared displacement and its confidence band on logarithmic axes.

    Parameters
    ----------
    result : xarray.Dataset
        From `squirmers.mean_squared_displacement`. ``beta`` sets the colour, and one more dimension
        may set the line style.
    ax : matplotlib.axes.Axes, optional
    slopes : sequence of float
        The exponents of guide lines, which are spread from the shortest lags to the longest.
    crossover_time : float, optional
        A time to mark with a triangle. The paper's is (R + a) / U.
    """
    result = read_result(result, "mean_squared_displacement", ["lag"])
    exponents = checks.finite_array("slopes", slopes).ravel()
    if crossover_time is not None:
        crossover_time = checks.positive("crossover_time", crossover_time)
    result = result.isel(lag=result["lag"].to_numpy() > 0)
    ylabel = r"$\langle |\Delta \mathbf{r}(t)|^2 \rangle$"
    ax = labelled(ax, "time $t$", ylabel, xscale="log", yscale="log")
    for data, color, linestyle, _, label in curves(result, "lag"):
        shown = data["estimate"].where(data["estimate"] > 0)
        ax.plot(data["lag"], shown, color=color, linestyle=linestyle, label=label)
        ax.fill_between(data["lag"], data["lower"], data["upper"], color=color, alpha=0.15, lw=0)
    _draw_guides(ax, result["estimate"], exponents.tolist())
    if crossover_time is not None:
        edge = ax.get_xaxis_transform()
        ax.plot(crossover_time, 0.02, "^", color="black", transform=edge)
        ax.text(crossover_time, 0.045, r"$\tau$", ha="center", va="bottom", transform=edge)
    add_legend(ax, result, ["lag"])
    return ax


def _draw_guides(ax: Axes, estimate: xr.DataArray, exponents: Sequence[float]) -> None:
    """Draw short power laws: those at short lags above all curves, and the others below."""
    lags = estimate["lag"].to_numpy()
    values = estimate.transpose(..., "lag").to_numpy().reshape(-1, len(lags)) if lags.size else lags
    rows, columns = np.nonzero(np.atleast_2d(values) > 0)
    if len(np.unique(columns)) < 2:
        return
    x, y = np.log(lags[columns]), np.log(values[rows, columns])
    places = np.linspace(0.15, 0.85, len(exponents))
    for exponent, place in zip(exponents, places, strict=True):
        ends = x.min() + np.ptp(x) * (place + np.array([-0.1, 0.1]))
        distance = np.abs(x - ends.mean())
        heights = (y - exponent * x)[distance <= max(0.1 * np.ptp(x), distance.min())]
        is_above = place <= 0.5
        height = heights.max() + 0.8 if is_above else heights.min() - 0.8
        ax.plot(np.exp(ends), np.exp(height + exponent * ends), color="black", linewidth=0.8)
        ax.annotate(
            r"$\sim t$" if exponent == 1 else rf"$\sim t^{{{exponent:g}}}$",
            (np.exp(ends.mean()), np.exp(height + exponent * ends.mean())),
            (-2, 2) if is_above else (2, -2),
            textcoords="offset points",
            ha="right" if is_above else "left",
            va="bottom" if is_above else "top",
        )
