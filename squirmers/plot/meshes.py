"""The finite-element mesh around a swimmer."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING

import numpy as np

from squirmers._util import checks
from squirmers.plot.scene import copies_in_view, draw_obstacles, framed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from squirmers.solvers.phase_field import PhaseFieldFlow

_ROUND_THE_EDGE = [0, 3, 1, 4, 2, 5]


def mesh(field: PhaseFieldFlow, ax: Axes | None = None, *, half_width: float | None = None) -> Axes:
    """Draw the triangles of a phase-field solution, shaded by the phase field.

    Parameters
    ----------
    field : PhaseFieldFlow
        The result of `PhaseFieldStokesSolver.flow`.
    ax : matplotlib.axes.Axes, optional
    half_width : float, optional
        How far to show on each side of the swimmer; eight radii by default.
    """
    from matplotlib.collections import PolyCollection

    if not hasattr(field, "to_meshio"):
        raise TypeError(
            f"field must come from PhaseFieldStokesSolver.flow(), but is {reprlib.repr(field)}"
        )
    reach = 8 * field.radius if half_width is None else checks.positive("half_width", half_width)
    ax = framed(ax, field.position - reach, field.position + reach)
    solved = field.to_meshio()
    outlines = solved.points[solved.cells[0].data[:, _ROUND_THE_EDGE], :2]
    centroids = outlines.mean(axis=1)
    sizes = np.linalg.norm(outlines - centroids[:, None], axis=2).max(axis=1)
    places, shown = copies_in_view(ax, centroids, sizes, field.medium.period * (not field.isolated))
    triangles = PolyCollection(
        outlines[shown] + (places - centroids[shown])[:, None],
        array=field.phase_field(places),
        cmap="Oranges",
        clim=(0.0, 2.0),
        edgecolors="0.2",
        linewidths=0.3,
    )
    draw_obstacles(ax, field.medium, zorder=0)
    ax.add_collection(triangles, autolim=False)
    return ax
