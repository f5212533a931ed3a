"""Swimmers in motion, as a GIF or an MP4."""

from __future__ import annotations

import functools
import os
import reprlib
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

import numpy as np
import xarray as xr

from squirmers._files.atomic import replacing
from squirmers._files.paths import with_suffix
from squirmers._util import checks
from squirmers._util.arrays import Floats, Integers
from squirmers._util.parallel import progress_bar
from squirmers.data.exports import FlowSolver, one_track
from squirmers.data.frames import one_ensemble
from squirmers.data.trajectories import medium_of
from squirmers.medium import PorousMedium
from squirmers.plot.flows import draw_flow
from squirmers.plot.movie_writers import INCHES, writer_for
from squirmers.plot.notation import number
from squirmers.plot.scene import copies_in_view, draw_disks, draw_obstacles, framed
from squirmers.solvers.flow import Flow, ImposedFlow
from squirmers.solvers.protocols import StokesSolver

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

MAX_FRAMES = 2000
_TRAIL = 30
"""In frames."""
_RESOLUTION = 80


def animate(
    paths: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    flow: StokesSolver | ImposedFlow | None = None,
    frames: int = 100,
    fps: float = 20.0,
    half_width: float | None = None,
    dpi: float = 100.0,
    progress: bool = True,
) -> None:
    """Write a movie of swimmers among their obstacles, each with a short trail.

    Parameters
    ----------
    paths : xarray.Dataset
        Simulated or measured.
    path : path-like
        Ends in ``.gif`` or ``.mp4``. The second needs ffmpeg, which the extra ``video`` installs.
    flow : StokesSolver or ImposedFlow, optional
        A solver shows the flow round the swimmer of a single trajectory, at the cost of one flow
        field a frame. The result of ``solver.imposed_flow()`` is a backdrop for any number.
    frames : int
        At most this many samples are shown, evenly spaced. Up to 2,000.
    fps : float
        Frames a second, from 1 to 50. A GIF counts time in hundredths of a second, so its frames
        may differ in length by one of those, which keeps the rate.
    half_width : float, optional
        Follow the first swimmer, and show this far on each side of it. By default the view is the
        cell or, if there is none, the extent of the paths.
    dpi : float
        The picture is five inches square. From 20 to 400.
    progress : bool
        Whether to show a progress bar.
    """
    from matplotlib.figure import Figure

    file, paths = with_suffix(path, ".gif", ".mp4"), one_ensemble(paths)
    frames, dpi = (
        checks.integer("frames", frames, 1, MAX_FRAMES),
        checks.within("dpi", dpi, 20, 400),
    )
    reach = None if half_width is None else checks.positive("half_width", half_width)
    stride = max(-(-(paths.sizes["time"] - 1) // max(frames - 1, 1)), 1)
    shown = range(0, paths.sizes["time"], stride)[:frames]
    writer = writer_for(file.suffix.lower(), checks.within("fps", fps, 1, 50), len(shown), dpi)
    scene = _Scene(paths, flow, reach, _TRAIL * stride)
    figure = Figure(figsize=(INCHES, INCHES))
    ax = figure.add_subplot()
    with (
        replacing(file, 0, keep_suffix=True) as temporary,
        progress_bar("Drawing frames", len(shown), progress) as bar,
    ):
        # Finishing a movie that has no frame would raise an error of its own, and hide the cause.
        scene.draw(ax, 0)
        _set_margins(ax, scene.views(shown))
        with writer.saving(figure, temporary, dpi):
            for sample in shown:
                if sample:
                    scene.draw(ax, sample)
                writer.grab_frame()
                bar.update()


def _set_margins(ax: Axes, views: Floats) -> None:
    """Leave room for the widest tick labels of any view, given by its corners, shape (n, 2, 2)."""
    from squirmers.plot.ticks import label_width

    x, y = (
        max(label_width(axis, *limits) for limits in views[..., index]) / (72 * INCHES)
        for index, axis in enumerate((ax.xaxis, ax.yaxis))
    )
    left, right = max(0.13, y + 0.065), max(0.04, x / 2)
    ax.set_position((left, 0.1, 1.0 - left - right, 0.83))


class _Scene:
    """Draws one sample at a time, and redraws the background only if it has changed."""

    def __init__(self, paths: xr.Dataset, flow: object, reach: float | None, trail: int) -> None:
        self._paths, self._reach, self._trail = paths, reach, trail
        self._points = np.stack([paths["x"], paths["y"]], axis=-1)
        known = self._points[np.isfinite(self._points).all(axis=-1)]
        if not len(known):
            raise ValueError("paths holds no position to draw; select a trajectory and a time")
        self._medium = medium_of(paths) if "obstacle_x" in paths else PorousMedium([], [])
        self._has_flow = flow is not None
        self._backdrop = flow if isinstance(flow, ImposedFlow) else None
        self._flow_at: Callable[[Floats, float], Flow] | None = None
        if callable(solve := getattr(flow, "flow", None)):
            self._flow_at = functools.partial(solve, one_track(cast(FlowSolver, flow), paths)[1])
        elif flow is not None and self._backdrop is None:
            raise TypeError(f"flow must be a solver or an ImposedFlow, but is {reprlib.repr(flow)}")
        low, high = known.min(axis=0), known.max(axis=0)
        span = (high - low).max() or 1.0
        self._radii = np.broadcast_to(paths.get("radius", 0.01 * span), len(self._points))
        half = 0.53 * span + 6.0 * self._radii.max()
        self._view = 0.5 * (low + high) - half, 0.5 * (low + high) + half
        if self._medium.size is not None:
            self._view = np.zeros(2), np.array(self._medium.size)
        self._top: float | None = None
        self._moving: list[Artist] = []

    def views(self, samples: range) -> Floats:
        """Return the corners of the present view, and of all that follow the first swimmer."""
        views = np.array([self._view])
        if self._reach is None:
            return views
        centers = self._points[0, samples]
        centers = centers[np.isfinite(centers).all(axis=1), None]
        return np.concatenate([views, centers + np.array([[-self._reach], [self._reach]])])

    def draw(self, ax: Axes, sample: int) -> None:
        here = self._points[:, sample]
        if sample == 0 or self._reach is not None or self._flow_at is not None:
            ax.clear()
            self._draw_background(ax, sample, here[0])
        else:
            for artist in self._moving:
                artist.remove()
        before = set(ax.get_children())
        self._draw_swimmers(ax, sample, np.flatnonzero(np.isfinite(here).all(axis=1)))
        self._moving = list(set(ax.get_children()) - before)
        ax.set_title(f"t = {number(self._paths['time'][sample].item(), 4)}", loc="left")

    def _draw_background(self, ax: Axes, sample: int, first: Floats) -> None:
        is_seen = bool(np.isfinite(first).all())
        if self._reach is not None and is_seen:
            self._view = first - self._reach, first + self._reach
        framed(ax, *self._view)
        ax.set(axes_locator=None)  # It would move the picture whenever the tick labels change.
        field: Flow | ImposedFlow | None = self._backdrop
        if self._flow_at is not None and is_seen:
            field = self._flow_at(first, self._paths["heading"][0, sample].item())
        if field is not None:  # The first frame fixes the scale of the colours.
            self._top = draw_flow(ax, field, *self._view, _RESOLUTION, self._top).get_clim()[1]
        draw_obstacles(ax, self._medium, zorder=3)

    def _draw_swimmers(self, ax: Axes, sample: int, seen: Integers) -> None:
        from matplotlib.collections import LineCollection

        here, radii = self._points[seen, sample], self._radii[seen]
        centers, owners = copies_in_view(ax, here, radii, self._medium.period)
        tracks, radii = seen[owners], radii[owners]
        colors = ["C3" if self._has_flow else f"C{track % 10}" for track in tracks]
        trails = self._points[tracks, max(sample - self._trail, 0) : sample + 1]
        trails = trails + (centers - here[owners])[:, None]
        ax.add_collection(
            LineCollection(list(trails), colors=colors, lw=1, zorder=4), autolim=False
        )
        draw_disks(ax, centers, radii, colors, zorder=5)
        if "heading" in self._paths:
            angles = self._paths["heading"].to_numpy()[tracks, sample]
            noses = centers + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
            lines = LineCollection(list(np.stack([centers, noses], 1)), colors="white", zorder=6)
            ax.add_collection(lines, autolim=False)
