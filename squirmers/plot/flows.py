"""The flow around a swimmer, or through a medium alone."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING

import numpy as np

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.plot.layout import speed_colorbar
from squirmers.plot.scene import copies_in_view, draw_disks, draw_obstacles, framed
from squirmers.solvers.flow import Flow, ImposedFlow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh


def flow(
    field: Flow | ImposedFlow,
    ax: Axes | None = None,
    *,
    half_width: float | None = None,
    resolution: int = 200,
    colorbar: bool = True,
) -> Axes:
    """Draw the speed, on a logarithmic scale, and the streamlines in the laboratory frame.

    Parameters
    ----------
    field : Flow or ImposedFlow
        The result of a solver's ``flow`` or ``imposed_flow`` method. A swimmer's heading is drawn
        as an arrow.
    ax : matplotlib.axes.Axes, optional
    half_width : float, optional
        How far to show on each side of the swimmer; twelve radii by default. With no swimmer, the
        middle of the cell takes its place, and the whole cell is the default.
    resolution : int
        The number of points along each side, from 10 to 2,000.
    colorbar : bool
        Whether to draw the scale of the speed.
    """
    if isinstance(field, ImposedFlow):
        middle = reach = 0.5 * np.array(field.medium.size)
    elif hasattr(field, "to_xarray") and hasattr(field, "heading"):
        middle, reach = field.position, np.full(2, 12 * field.radius)
    else:
        raise TypeError(f"field must be the result of solver.flow(), but is {reprlib.repr(field)}")
    if half_width is not None:
        reach = np.full(2, checks.positive("half_width", half_width))
    count = checks.integer("resolution", resolution, 10, 2000)
    ax = framed(ax, middle - reach, middle + reach)
    colors = draw_flow(ax, field, middle - reach, middle + reach, count)
    if colorbar:
        speed_colorbar(colors, [ax])
    draw_obstacles(ax, field.medium, zorder=3)
    if not isinstance(field, ImposedFlow):
        _draw_swimmer(ax, field)
    return ax


def draw_flow(
    ax: Axes,
    field: Flow | ImposedFlow,
    low: Floats,
    high: Floats,
    count: int,
    top: float | None = None,
) -> QuadMesh:
    """Draw the speed, over three decades below `top`, and the streamlines between two corners."""
    from matplotlib.colors import LogNorm

    x, y = np.linspace(low, high, count).T
    grid = field.to_xarray(x, y)
    ux, uy = (grid[name].where(grid["pressure"].notnull()).to_numpy() for name in ("ux", "uy"))
    speed = np.hypot(grid["ux"].to_numpy(), grid["uy"].to_numpy())
    top = top or speed.max() or 1.0
    norm = LogNorm(1e-3 * top, top)
    colors = ax.pcolormesh(
        x, y, np.maximum(speed, 1e-3 * top), norm=norm, cmap="viridis", rasterized=True
    )
    ax.streamplot(x, y, ux, uy, color="white", linewidth=0.5, arrowsize=0.7, density=1.6, zorder=2)
    return colors


def _draw_swimmer(ax: Axes, field: Flow) -> None:
    radii = np.array([field.radius])
    period = field.medium.period * (not field.isolated)
    centers, bodies = copies_in_view(ax, field.position[None], radii, period)
    draw_disks(ax, centers, radii[bodies], "0.25", zorder=3)
    arm = 0.8 * field.radius * np.array([np.cos(field.heading), np.sin(field.heading)])
    arrow = {"arrowstyle": "-|>", "color": "white", "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tuple(field.position + arm), tuple(field.position - arm), arrowprops=arrow)
