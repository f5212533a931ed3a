"""Swimmers in motion, as a GIF or an MP4."""

from __future__ import annotations

import os
import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from squirmers._files.atomic import replacing
from squirmers._files.paths import with_suffix
from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.parallel import progress_bar
from squirmers.data.exports import one_track
from squirmers.data.frames import one_ensemble
from squirmers.data.trajectories import medium_of
from squirmers.medium import PorousMedium
from squirmers.plot.flows import draw_flow
from squirmers.plot.scene import copies_in_view, draw_disks, draw_obstacles, framed
from squirmers.solvers.flow import ImposedFlow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_FRAMES = 2000
_MAX_GIF_PIXELS = 5e8
"""A GIF's frames are all in memory until it is written."""
_INCHES = 5.0
_TRAIL = 30
"""In frames."""
_RESOLUTION = 80


def animate(
    paths: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    flow: Any = None,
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
    writer = _writer(file.suffix.lower(), checks.within("fps", fps, 1, 50), len(shown), dpi)
    scene = _Scene(paths, flow, reach, _TRAIL * stride)
    figure = Figure(figsize=(_INCHES, _INCHES))
    ax = figure.add_axes((0.13, 0.1, 0.83, 0.83))
    with (
        replacing(file, 0, keep_suffix=True) as temporary,
        progress_bar("Drawing frames", len(shown), progress) as bar,
    ):
        # Finishing a movie that has no frame would raise an error of its own, and hide the cause.
        scene.draw(ax, 0)
        with writer.saving(figure, temporary, dpi):
            for sample in shown:
                if sample:
                    scene.draw(ax, sample)
                writer.grab_frame()
                bar.update()


class _Scene:
    """Draws one sample at a time, and redraws the background only if it has changed."""

    def __init__(self, paths: xr.Dataset, flow: Any, reach: float | None, trail: int) -> None:
        self._paths, self._flow, self._reach, self._trail = paths, flow, reach, trail
        self._points = np.stack([paths["x"], paths["y"]], axis=-1)
        known = self._points[np.isfinite(self._points).all(axis=-1)]
        if not len(known):
            raise ValueError("paths holds no position to draw; select a trajectory and a time")
        self._medium = medium_of(paths) if "obstacle_x" in paths else PorousMedium([], [])
        self._swimmer = None
        if callable(getattr(flow, "flow", None)):
            self._swimmer = one_track(flow, paths)[1]
        elif flow is not None and not isinstance(flow, ImposedFlow):
            raise TypeError(f"flow must be a solver or an ImposedFlow, but is {reprlib.repr(flow)}")
        low, high = known.min(axis=0), known.max(axis=0)
        span = (high - low).max() or 1.0
        self._radii = np.broadcast_to(paths.get("radius", 0.01 * span), len(self._points))
        half = 0.53 * span + 6.0 * self._radii.max()
        self._view = 0.5 * (low + high) - half, 0.5 * (low + high) + half
        if self._medium.size is not None:
            self._view = np.zeros(2), np.array(self._medium.size)
        self._top: float | None = None
        self._moving: list[Any] = []

    def draw(self, ax: Axes, sample: int) -> None:
        here = self._points[:, sample]
        if sample == 0 or self._reach is not None or self._swimmer is not None:
            ax.clear()
            self._draw_background(ax, sample, here[0])
        else:
            for artist in self._moving:
                artist.remove()
        before = set(ax.get_children())
        self._draw_swimmers(ax, sample, np.flatnonzero(np.isfinite(here).all(axis=1)))
        self._moving = list(set(ax.get_children()) - before)
        ax.set_title(f"t = {self._paths['time'][sample].item():.4g}", loc="left")

    def _draw_background(self, ax: Axes, sample: int, first: Floats) -> None:
        is_seen = bool(np.isfinite(first).all())
        if self._reach is not None and is_seen:
            self._view = first - self._reach, first + self._reach
        framed(ax, *self._view)
        field = self._flow if self._swimmer is None else None
        if self._swimmer is not None and is_seen:
            field = self._flow.flow(self._swimmer, first, self._paths["heading"][0, sample].item())
        if field is not None:  # The first frame fixes the scale of the colours.
            self._top = draw_flow(ax, field, *self._view, _RESOLUTION, self._top).get_clim()[1]
        draw_obstacles(ax, self._medium, zorder=3)

    def _draw_swimmers(self, ax: Axes, sample: int, seen: Any) -> None:
        from matplotlib.collections import LineCollection

        here, radii = self._points[seen, sample], self._radii[seen]
        centers, owners = copies_in_view(ax, here, radii, self._medium.period)
        tracks, radii = seen[owners], radii[owners]
        colors = [f"C{track % 10}" if self._flow is None else "C3" for track in tracks]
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


def _writer(suffix: str, fps: Any, count: int, dpi: float) -> Any:
    from matplotlib.animation import FFMpegWriter

    if suffix == ".gif":
        if count * (_INCHES * dpi) ** 2 > _MAX_GIF_PIXELS:
            raise ValueError(
                f"a GIF of {count:,} frames at dpi={dpi:g} would pass the limit of "
                f"{_MAX_GIF_PIXELS:,.0f} pixels; ask for fewer or smaller frames, or for an MP4"
            )
        return _gif_writer(fps)
    if FFMpegWriter.isAvailable():
        return FFMpegWriter(fps)
    try:
        import imageio_ffmpeg
    except ImportError:
        raise ImportError(
            "an MP4 needs ffmpeg; run: pip install imageio-ffmpeg, or write a .gif"
        ) from None

    class Bundled(FFMpegWriter):
        @classmethod
        def bin_path(cls) -> str:
            return str(imageio_ffmpeg.get_ffmpeg_exe())

    return Bundled(fps)


def _gif_writer(fps: Any) -> Any:
    from matplotlib.animation import PillowWriter

    class Punctual(PillowWriter):
        """Rounds the time at which each frame ends, so that the errors do not add up."""

        _frames: list[Any]

        def finish(self) -> None:
            first, *others = self._frames
            hundredths = np.rint(100.0 * np.arange(len(self._frames) + 1) / fps).astype(int)
            lengths = (10 * np.diff(hundredths)).tolist()
            duration = lengths if others else lengths[0]
            first.save(self.outfile, save_all=True, append_images=others, duration=duration, loop=0)

    return Punctual(fps)
