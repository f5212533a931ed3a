"""New axes, and the room for what stands beside any axes: tick labels, legends and colour bars."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase
    from matplotlib.cm import ScalarMappable
    from matplotlib.colorbar import Colorbar
    from matplotlib.gridspec import SubplotSpec
    from matplotlib.transforms import Bbox, Transform

# Lengths are in points.
_USUAL_LABEL = 22.0
"""The widest tick label for which matplotlib's default margins have room."""
_COLORBAR_WIDTH = 62.0
_LEGEND_SHARE = 0.4
"""A legend's font is made smaller if it would take more than this share of the axes' width."""
BESIDE = "squirmers: beside the axes"
"""The ``gid`` of an artist on the right of its axes, for which they make room."""


def labelled(
    ax: Axes | None,
    xlabel: str,
    ylabel: str,
    *,
    xscale: Literal["log"] | None = None,
    yscale: Literal["log"] | None = None,
) -> Axes:
    """Return `ax`, or new axes, with labels and readable ticks."""
    from squirmers.plot.ticks import set_ticks

    if ax is None:
        import matplotlib.pyplot as plt
        from matplotlib.layout_engine import ConstrainedLayoutEngine

        # The engine underestimates the margins of a picture that is drawn to scale.
        _, ax = plt.subplots(layout=ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.08))
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if xscale and ax.get_xscale() != xscale:
        ax.set_xscale(xscale)
    if yscale and ax.get_yscale() != yscale:
        ax.set_yscale(yscale)
    set_ticks(ax.xaxis)
    set_ticks(ax.yaxis)
    for each in ax.get_shared_x_axes().get_siblings(ax):
        if not isinstance(each.get_axes_locator(), _Narrowed):
            each.set(axes_locator=_Narrowed(each))
    return ax


def legend_beside(ax: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Put a legend on the right of the axes, in as many columns as their height demands."""
    if earlier := ax.get_legend():
        earlier.remove()
    width, height = size_in_points(ax)
    anchor = shifted(ax, ax.transAxes, _overhang(ax) / _pixels_per_point(ax))
    for font in ("small", "x-small", "xx-small"):
        columns = 1
        while True:
            legend = ax.legend(
                handles,
                labels,
                loc="center left",
                bbox_to_anchor=(1.0, 0.5),
                bbox_transform=anchor,
                ncols=columns,
                fontsize=font,
                frameon=False,
                borderpad=0.0,
                borderaxespad=0.8,
                columnspacing=1.0,
                handletextpad=0.5,
                labelspacing=0.3,
            )
            own_width, own_height = np.divide(
                legend.get_window_extent().size, _pixels_per_point(ax)
            )
            if own_height <= height or columns >= len(labels):
                break
            columns = min(math.ceil(columns * own_height / height), len(labels))
        if own_width <= _LEGEND_SHARE * width:
            break
    legend.set_gid(BESIDE)


def speed_colorbar(colors: ScalarMappable, panels: Sequence[Axes], above: float = 0.0) -> Colorbar:
    """Draw the scale of the speed beside some axes, and leave `above` points free over it."""
    width, height = size_in_points(*panels)
    is_managed = panels[0].figure.get_constrained_layout()
    return panels[0].figure.colorbar(
        colors,
        ax=panels[0] if len(panels) == 1 else panels,
        label="speed",
        extend="min",
        # Without a layout engine, the bar's labels must fit in the share that it takes.
        fraction=0.15 if is_managed else min(_COLORBAR_WIDTH / width, 0.5),
        pad=min(10.0 / width, 0.1),
        shrink=max(1.0 - 2.0 * above / height, 0.3),
    )


def shifted(ax: Axes, transform: Transform, points: float) -> Transform:
    """Return a transform that lands this far to the right of another."""
    from matplotlib.transforms import ScaledTranslation

    return transform + ScaledTranslation(points / 72, 0.0, ax.figure.dpi_scale_trans)


def size_in_points(*panels: Axes) -> tuple[float, float]:
    """Return the width and height of the space that the figure gives to some axes together."""
    from matplotlib.transforms import Bbox

    space = Bbox.union([_space(ax) for ax in panels])
    width, height = np.multiply(space.size, panels[0].figure.bbox.size) / _pixels_per_point(
        panels[0]
    )
    return width, height


class _Narrowed:
    """Places axes so that they share their space with their legend and their long tick labels.

    Matplotlib calls it before each drawing, so this holds at any size and with any layout engine,
    and the user's other axes stay where they are. Only those that share x narrow too, to match.
    """

    def __init__(self, ax: Axes) -> None:
        self._ax, self.earlier = ax, ax.get_axes_locator()
        # This cannot be asked later, since `savefig` hides the engine while it draws.
        self._is_managed = ax.figure.get_constrained_layout()

    def __call__(self, ax: Axes, renderer: RendererBase | None) -> Bbox:
        from matplotlib.transforms import Bbox

        space = _space(ax, renderer)
        if any(_is_twin(ax, other) for other in ax.figure.axes):
            return space
        siblings = ax.get_shared_x_axes().get_siblings(ax)
        left, right = np.max([self._margins(each, renderer) for each in siblings], axis=0)
        pixels = ax.figure.bbox.width
        width = max(space.width - (left + right) / pixels, 0.15 * space.width)
        start = max(space.x1 - right / pixels - width, space.x0)
        return Bbox.from_bounds(start, space.y0, width, space.height)

    def _margins(self, ax: Axes, renderer: RendererBase | None) -> tuple[float, float]:
        """Return how many pixels some axes must give up on their left and on their right."""
        from squirmers.plot.ticks import label_width

        beside = _overhang(ax, renderer)
        if self._is_managed or not ax.axison:
            return 0.0, beside
        x, y = (
            _pixels_per_point(ax) * (label_width(axis, *axis.get_view_interval()) - _USUAL_LABEL)
            for axis in (ax.xaxis, ax.yaxis)
        )
        # Half of the last label may stick out beyond the end of the axis.
        return max(y, 0.0), max(x / 2, beside)

    def get_subplotspec(self) -> SubplotSpec | None:
        """Tell ``tight_layout`` where in its grid the axes lie."""
        return self._ax.get_subplotspec()


def _space(ax: Axes, renderer: RendererBase | None = None) -> Bbox:
    """Return the part of the figure that the axes were given. An inset has a locator for that."""
    own = ax.get_axes_locator()
    locator: Callable[..., Bbox] | None = own.earlier if isinstance(own, _Narrowed) else own
    return locator(ax, renderer) if locator else ax.get_position(original=True)


def _overhang(ax: Axes, renderer: RendererBase | None = None) -> float:
    """Return how many pixels the artists beside the axes reach beyond their right edge."""
    beside = [
        artist
        for artist in (ax.get_legend(), *ax.texts)
        if artist and artist.get_gid() == BESIDE and artist.get_visible()
    ]
    return max([0.0, *(each.get_window_extent(renderer).x1 - ax.bbox.x1 for each in beside)])


def _is_twin(ax: Axes, other: Axes) -> bool:
    """Tell whether other axes lie on top of these, and would no longer match if these narrowed."""
    here, there = (each.get_position(original=True).bounds for each in (ax, other))
    return other is not ax and here == there


def _pixels_per_point(ax: Axes) -> float:
    return ax.figure.dpi / 72
