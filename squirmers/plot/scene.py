"""What every picture shares: axes, obstacles, walls and the swimmer's body."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np

from squirmers._util.arrays import Floats, Integers
from squirmers.geometry.cell import as_pairs, wrap
from squirmers.medium import PorousMedium
from squirmers.plot.layout import labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

_MAX_DISKS = 200_000


def framed(ax: Axes | None, low: Floats, high: Floats) -> Axes:
    """Return `ax`, or new axes, showing the rectangle between two corners to scale."""
    ax = labelled(ax, "x", "y")
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    return ax


def copies_in_view(
    ax: Axes, centers: Floats, radii: Floats, period: Floats
) -> tuple[Floats, Integers]:
    """Return the centres of the disks and periodic copies on the axes, and which disk each is.

    There are none if they are too many. `period` is zero along an axis that is not periodic.
    """
    disks = np.arange(len(radii))
    low, high = np.sort([ax.get_xlim(), ax.get_ylim()]).T
    if period.any() and len(radii):
        cells = [
            range(math.floor(a / side) - 1, math.floor(b / side) + 2) if side else range(1)
            for a, b, side in zip(low, high, period, strict=True)
        ]
        if math.prod(map(len, cells)) * len(radii) > _MAX_DISKS + 16 * len(radii):
            return centers[:0], disks[:0]  # They would be smaller than a pixel.
        shifts = np.array(list(itertools.product(*cells))) * period
        centers = (wrap(centers, period) + shifts[:, None]).reshape(-1, 2)
        disks = np.tile(disks, len(shifts))
    shows = ((centers + radii[disks, None] > low) & (centers - radii[disks, None] < high)).all(
        axis=1
    )
    return centers[shows], disks[shows]


def draw_disks(
    ax: Axes, centers: Floats, radii: Floats, color: str | list[str], zorder: float
) -> Collection:
    """Draw filled disks, in the units of the data."""
    from matplotlib.collections import EllipseCollection

    disks = EllipseCollection(
        2 * radii,
        2 * radii,
        0.0,
        units="xy",
        offsets=centers,
        offset_transform=ax.transData,
        facecolors=color,
        zorder=zorder,
    )
    return ax.add_collection(disks, autolim=False)


def draw_obstacles(ax: Axes, medium: PorousMedium, zorder: float) -> None:
    """Draw the obstacles that show on the axes, and shade all that lies beyond a wall."""
    from matplotlib.path import Path

    outlines = medium.geometry.outlines
    curves = [
        Path(as_pairs(shape), [Path.MOVETO] + [Path.CURVE4] * (len(shape) - 1))
        for shape in outlines.shapes
    ]
    places, shown = copies_in_view(ax, outlines.places, outlines.sizes, medium.period)
    # Matplotlib places and scales a unit circle for each disk, and takes any curve in its stead.
    collection = draw_disks(ax, places, outlines.sizes[shown], "0.8", zorder)
    collection.set_paths([curves[kind] for kind in outlines.kinds[shown]])
    for axis, place, inward in medium.geometry.cell.walls:
        limits, shade = (ax.get_ylim(), ax.axhspan) if axis else (ax.get_xlim(), ax.axvspan)
        outermost = min(limits) if inward > 0 else max(limits)
        if inward * (place - outermost) > 0:
            shade(*sorted((outermost, place)), facecolor="0.6", linewidth=0, zorder=zorder)
