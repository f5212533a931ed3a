"""Histograms of the confinement radius, one above another."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from squirmers.plot.layout import BESIDE, labelled, shifted, size_in_points
from squirmers.plot.series import Series, add_legend, curves, in_units_of, read_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALONG = "confinement_radius"
# The heights of a row's tallest bar and of its longest error bar, if rows are 1 apart.
_PEAK, _CEILING = 0.7, 0.92
# In points.
_SMALLEST_FONT, _LINE_SPACING = 5.0, 1.5


def confinement_radius_distribution(
    result: xr.Dataset, ax: Axes | None = None, *, length_scale: float | None = None
) -> Axes:
    """Draw the histogram of confinement radii, in one row for each beta.

    Each row is scaled to its tallest bar, whose share is written on the left, so that a broad
    distribution shows as well as a sharp one. Every bin that holds a trap has an error bar, which
    is cut off at the top of its row. A second call on the same axes adds rows above the first.

    Parameters
    ----------
    result : xarray.Dataset
        From `squirmers.confinement_radius_distribution`. ``beta`` sets the row and the colour, and
        one more dimension may set the line style.
    ax : matplotlib.axes.Axes, optional
    length_scale : float, optional
        The unit in which to show the radii. The paper's is 2 (a + R).
    """
    from matplotlib.font_manager import FontProperties

    result = read_result(result, "confinement_radius_distribution", [_ALONG])
    unit, xlabel = in_units_of("length_scale", length_scale, r"confinement radius $\rho$")
    kind = result.attrs.get("kind", "total")
    ax = labelled(ax, xlabel, "share of traps" if kind == "total" else f"share of {kind} traps")
    count = result.sizes.get("beta")
    parts = [result] if count is None else [result.isel(beta=index) for index in range(count)]
    rows = [row for part in parts if (row := list(curves(part, _ALONG)))]
    first = math.ceil(max(ax.dataLim.y1, 0.0))
    spacing = size_in_points(ax)[1] / max(first + len(rows), 1) / _LINE_SPACING
    font = float(np.clip(spacing, _SMALLEST_FONT, FontProperties(size="small").get_size()))
    for index, row in enumerate(rows):
        peak = max(float(each.data["estimate"].max()) for each in row)
        for histogram in row:
            _draw_histogram(ax, histogram, unit, first + index, _PEAK / (peak or 1.0), len(row))
        if index % math.ceil(font / spacing) == 0:
            _label_row(ax, first + index, peak, row[0].label, font)
    ax.update_datalim([(0.0, 0.0), (0.0, max(first + len(rows), 1))], updatex=False)
    ax.set_ymargin(0.0)
    ax.set_yticks([])
    ax.yaxis.labelpad = 4.0 * font + 2.0
    add_legend(ax, result, [_ALONG], colors=False)
    return ax


def _draw_histogram(
    ax: Axes, histogram: Series, unit: float, base: int, scale: float, overlaid: int
) -> None:
    data, color, linestyle, _, label = histogram
    edges = np.column_stack([data["bin_start"], data["bin_end"]]).ravel() / unit
    tops = base + scale * np.repeat(data["estimate"].to_numpy(), 2)
    ax.plot(edges, tops, color=color, linestyle=linestyle, linewidth=1.0, label=label)
    ax.fill_between(edges, base, tops, color=color, alpha=0.6 / overlaid, linewidth=0)
    filled = data.isel({_ALONG: data["estimate"].to_numpy() > 0})
    lower, upper = (base + np.minimum(scale * filled[end], _CEILING) for end in ("lower", "upper"))
    ax.vlines(filled[_ALONG] / unit, lower, upper, color="0.2", alpha=0.5, linewidth=0.6)


def _label_row(ax: Axes, base: int, peak: float, name: str | None, font: float) -> None:
    """Write the scale of a row on its left, and its name on its right.

    These are texts, because ticks would be wrong in all but one of several axes that share y.
    """
    left, right = (shifted(ax, ax.get_yaxis_transform(), points) for points in (-1.0, 4.0))
    tick = f"{peak:.{1 if 0 < peak < 0.01 else 0}%} \N{EN DASH}"
    ax.text(0.0, base + _PEAK, tick, transform=left, ha="right", va="center", size=font)
    if name:
        ax.text(1.0, base + _PEAK / 2, name, transform=right, va="center", size=font, gid=BESIDE)
