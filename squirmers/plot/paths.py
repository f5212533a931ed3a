"""Trajectories among their obstacles and walls."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from squirmers._util.arrays import Floats
from squirmers.data.trajectories import medium_of, signed_beta
from squirmers.medium import PorousMedium
from squirmers.plot.layout import legend_beside
from squirmers.plot.scene import draw_disks, draw_obstacles, framed
from squirmers.plot.series import label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_LEGEND = 10
_DIMENSIONS = dict.fromkeys(("radius", "beta"), "trajectory") | dict.fromkeys(
    ("obstacle_x", "obstacle_y", "obstacle_radius"), "obstacle"
)


def trajectories(paths: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw unwrapped paths over the medium, with a disk at each start and a star at each end.

    Paths take their colour from ``beta`` if it has two to ten values, and else from their order.
    A dotted line crosses any frames that a track skips.

    Parameters
    ----------
    paths : xarray.Dataset
        The result of `simulate`, or a selection from it. Only ``x`` and ``y`` are needed.
    ax : matplotlib.axes.Axes, optional
    """
    if not isinstance(paths, xr.Dataset) or not {"x", "y"} <= set(paths.variables):
        raise TypeError("paths must be a dataset with x and y, as simulate() returns")
    if not set(paths["x"].dims) <= {"trajectory", "time"}:
        raise ValueError(
            f"x must have dimensions (trajectory, time), but has {paths['x'].dims}; select one "
            "value of each other, or drop those of length one with paths.squeeze()"
        )
    # Masking a dataset with `where` spreads its other variables over trajectories and times.
    for name, own in _DIMENSIONS.items():
        if name in paths:
            paths = paths.assign({name: paths[name].max([d for d in paths[name].dims if d != own])})
    for dimension in {"trajectory", "time"} - set(paths["x"].dims):
        paths = paths.assign({name: paths[name].expand_dims(dimension) for name in "xy"})
    points = np.stack([paths[name].transpose("trajectory", "time") for name in "xy"], axis=-1)
    is_known = np.isfinite(points).all(axis=-1)
    if not is_known.any():
        raise ValueError("paths holds no position to draw; select at least one trajectory and time")
    radii = np.broadcast_to(paths.get("radius", 0.0), len(points))
    betas, kinds = np.unique(
        np.broadcast_to(signed_beta(paths) if "beta" in paths else 0.0, len(points)),
        return_inverse=True,
    )
    is_by_beta = 1 < len(betas) <= _MAX_LEGEND

    low, high = points[is_known].min(axis=0), points[is_known].max(axis=0)
    span = (high - low).max()
    padding = max(0.06 * span, 10.0 * radii[is_known.any(axis=1)].max()) or 1.0
    # A long thin picture would show too little of the medium.
    padding += np.maximum(0.5 * span - (high - low), 0.0) / 2
    low, high, used = low - padding, high + padding, 0
    medium = medium_of(paths) if "obstacle_x" in paths else None
    if medium is not None:
        low, high = _cropped_at_walls(medium, low, high)
    if ax is not None and ax.lines:  # Earlier paths stay in view, and keep their colours.
        before = np.sort([ax.get_xlim(), ax.get_ylim()]).T
        low, high = np.minimum(low, before[0]), np.maximum(high, before[1])
        used = len({str(line.get_color()) for line in ax.lines})
    ax = framed(ax, low, high)
    if medium is not None:
        draw_obstacles(ax, medium, zorder=0)

    shown = np.flatnonzero(is_known.any(axis=1))
    for index in shown:
        color = f"C{(used + (kinds[index] if is_by_beta else index)) % 10}"
        is_first = is_by_beta and kinds[index] not in kinds[:index]
        label = label_of(betas[kinds[index]])
        ax.plot(*points[index].T, color=color, linewidth=1.2, label=label if is_first else None)
        seen = points[index, is_known[index]]
        if np.diff(np.flatnonzero(is_known[index])).max(initial=1) > 1:
            ax.plot(*seen.T, ":", color=color, linewidth=0.8)
        ax.plot(
            *seen[-1],
            "*",
            color=color,
            markeredgecolor="black",
            markeredgewidth=0.5,
            markersize=10,
            zorder=4,
        )
    draw_disks(ax, points[shown, is_known[shown].argmax(axis=1)], radii[shown], "0.25", zorder=3)
    if is_by_beta:
        legend_beside(ax, *ax.get_legend_handles_labels())
    return ax


def _cropped_at_walls(medium: PorousMedium, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the corners of a view, moved in so that it shows only a thin band of each wall."""
    corners = np.array([low, high])
    inside = corners.copy()
    for axis, place, inward in medium.geometry.cell.walls:
        inside[:, axis] = (np.maximum if inward > 0 else np.minimum)(inside[:, axis], place)
    band = 0.02 * np.ptp(inside, axis=0).max()
    low, high = np.clip(corners, inside[0] - band, inside[1] + band)
    return low, high
