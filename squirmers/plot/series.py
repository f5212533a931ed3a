"""What the plots of statistics share: one curve for each beta, and its colour."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Final, NamedTuple

import numpy as np
import xarray as xr

from squirmers._util import checks
from squirmers.plot.layout import legend_beside
from squirmers.plot.notation import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType, LineStyleType

_STYLES: Final = (("-", "o"), ("--", "s"), (":", "D"), ("-.", "v"))
# The shades at |beta| = 0, 1, 2, 4, 8 and infinity, which lie at |beta| / (|beta| + 3).
_STOPS = (0.0, 1 / 4, 2 / 5, 4 / 7, 8 / 11, 1.0)
_PUSHERS = ("#a8e0e0", "#5cc6d0", "#2b93d1", "#2455b8", "#2a1a78", "#140a40")
_PULLERS = ("#f7dc8a", "#f0b429", "#ee7a1b", "#d62f27", "#85102b", "#450818")


class Series(NamedTuple):
    """One curve's part of a result, and how to draw it."""

    data: xr.Dataset
    color: ColorType
    linestyle: LineStyleType
    marker: str
    label: str | None


def color_of(beta: float) -> ColorType:
    """Return blue for a pusher, red for a puller, darker if stronger, and grey for neither.

    The colour depends on this beta alone, so it is the same in every panel.
    """
    from matplotlib.colors import to_rgb

    if beta == 0 or np.isnan(beta):
        return "0.4" if beta == 0 else "black"
    shades = np.array([to_rgb(shade) for shade in (_PUSHERS if beta < 0 else _PULLERS)])
    strength = 1 - 3 / (abs(beta) + 3)
    red, green, blue = (float(np.interp(strength, _STOPS, channel)) for channel in shades.T)
    return red, green, blue


def label_of(beta: float) -> str:
    """Return the legend's entry for a beta, which is infinite for a shaker."""
    if np.isnan(beta):
        return "$B_1 = 0$"
    return rf"$\beta = {number(beta).tex()}$".replace("inf", r"\infty")


def read_result(result: xr.Dataset, statistic: str, own: Sequence[str]) -> xr.Dataset:
    """Check that a result can be drawn: besides its `own` dimensions, beta and one more at most."""
    if (
        not isinstance(result, xr.Dataset)
        or not {"estimate", "lower", "upper"} <= set(result.variables)
        or result.attrs.get("statistic", statistic) != statistic
    ):
        found = getattr(result, "attrs", {}).get("statistic") or f"a {type(result).__name__}"
        raise TypeError(f"result must be the dataset that {statistic}() returns, but is {found}")
    for dim in own:
        if dim not in result.coords or result[dim].ndim > 1:
            raise ValueError(f"result has no coordinate {dim}; call {statistic}(..., by={dim!r})")
        if dim not in result.dims:
            result = result.expand_dims(dim)
    others = [dim for dim in result["estimate"].dims if dim not in (*own, "beta")]
    result = result.squeeze([dim for dim in others if result.sizes[dim] == 1])
    left = {dim: result.sizes[dim] for dim in others if dim in result.dims}
    if len(left) > 1 or any(size > len(_STYLES) for size in left.values()):
        largest = max(left, key=left.__getitem__)
        raise ValueError(
            f"one plot shows beta and one more dimension of up to {len(_STYLES)} values, but "
            f"result has {left}; select the rest, as in "
            f"result.sel({largest}={result[largest].to_numpy().tolist()[0]!r})"
        )
    return result.sortby("beta") if "beta" in result.dims else result


def styles(result: xr.Dataset, own: Sequence[str]) -> Iterator[Series]:
    """Split a result along the dimension that is neither beta nor its `own`, if it has one."""
    others = [dim for dim in result["estimate"].dims if dim not in (*own, "beta")]
    if not others:
        yield Series(result, "black", *_STYLES[0], None)
    for dim in others:
        for index, value in enumerate(result[dim].to_numpy().tolist()):
            text = number(value) if isinstance(value, float) else value
            label = f"{str(dim).replace('_', ' ')} = {text}"
            yield Series(result.isel({dim: index}), "black", *_STYLES[index], label)


def curves(result: xr.Dataset, along: str) -> Iterator[Series]:
    """Split a result into curves, coloured by beta. Those with no estimate at all are skipped."""
    for style in styles(result, [along]):
        data = style.data
        count = data.sizes.get("beta")
        for part in [data] if count is None else [data.isel(beta=i) for i in range(count)]:
            if part["estimate"].isnull().all():
                continue
            if "beta" not in part.coords:
                yield style._replace(data=part, label=None)
                continue
            beta = float(part["beta"])
            yield style._replace(data=part, color=color_of(beta), label=label_of(beta))


def in_units_of(name: str, scale: float | None, label: str) -> tuple[float, str]:
    """Check the argument that sets the unit of an axis. Return the unit, and the axis' label."""
    if scale is None:
        return 1.0, label
    unit = checks.positive(name, scale)
    text = number(unit)
    return unit, f"{label} / ({text})" if text.exponent else f"{label} / {text}"


def add_legend(
    ax: Axes, result: xr.Dataset, own: Sequence[str], *, colors: bool = True, markers: bool = False
) -> None:
    """Explain each colour on the axes once, and then the line styles or the markers."""
    from matplotlib.lines import Line2D

    keys = {
        str(line.get_label()): Line2D([], [], color=line.get_color())
        for line in ax.lines
        if colors and not str(line.get_label()).startswith("_")
    }
    for style in styles(result, own):
        if style.label:
            marker = style.marker if markers else ""
            keys[style.label] = Line2D(
                [], [], color="black", linestyle=style.linestyle, marker=marker, markersize=4
            )
    if keys:
        legend_beside(ax, list(keys.values()), list(keys))
