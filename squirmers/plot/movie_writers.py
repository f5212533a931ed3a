"""The writers of GIF and MP4 files."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

if TYPE_CHECKING:
    from matplotlib.animation import AbstractMovieWriter
    from PIL.Image import Image

INCHES = 5.0
"""The side of a frame."""
_MAX_GIF_PIXELS = 5e8
"""A GIF's frames are all in memory until it is written."""


def writer_for(suffix: str, fps: float, count: int, dpi: float) -> AbstractMovieWriter:
    """Return what writes `count` frames to a file with this suffix."""
    from matplotlib.animation import FFMpegWriter

    if suffix == ".gif":
        if count * (INCHES * dpi) ** 2 > _MAX_GIF_PIXELS:
            raise ValueError(
                f"a GIF of {count:,} frames at dpi={dpi:g} would pass the limit of "
                f"{_MAX_GIF_PIXELS:,.0f} pixels; ask for fewer or smaller frames, or for an MP4"
            )
        return _gif_writer(fps)
    rate = cast(int, fps)  # Matplotlib takes any rate, though its annotations ask for a whole one.
    if FFMpegWriter.isAvailable():
        return FFMpegWriter(rate)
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

    return Bundled(rate)


def _gif_writer(fps: float) -> AbstractMovieWriter:
    from matplotlib.animation import PillowWriter

    class Punctual(PillowWriter):
        """Rounds the time at which each frame ends, so that the errors do not add up."""

        _frames: list[Image]

        def finish(self) -> None:
            first, *others = self._frames
            hundredths = np.rint(100.0 * np.arange(len(self._frames) + 1) / fps).astype(int)
            lengths = (10 * np.diff(hundredths)).tolist()
            duration = lengths if others else lengths[0]
            first.save(self.outfile, save_all=True, append_images=others, duration=duration, loop=0)

    return Punctual(cast(int, fps))
