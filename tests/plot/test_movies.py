"""Movies, read back frame by frame."""

import imageio_ffmpeg
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageSequence

import squirmers as sq

MEDIUM = sq.PorousMedium([(10, 15)], 3.0, size=20.0)
ROWS = pd.DataFrame({"t": range(9), "x": 4 + 3.0 * np.arange(9), "y": 5.0})
TRACK = sq.read_tracks(ROWS, radius=1.5, medium=MEDIUM)


def frames_of(path):
    with Image.open(path) as movie:
        return [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(movie)]


def test_gif_shows_the_swimmer_where_it_is_in_the_cell(tmp_path):
    sq.plot.animate(TRACK, path := tmp_path / "-a; b.gif", frames=3, dpi=40)
    is_blue = [frame[..., 2] - frame[..., 0] > 120 for frame in frames_of(path)]
    columns = [np.median(np.nonzero(each.sum(axis=0) > 8)) for each in is_blue]
    assert (np.array(columns) / 200 - 0.13) / 0.83 * 20 == pytest.approx([4, 16, 8], abs=0.3)


def test_mp4_has_the_frames_and_the_rate(tmp_path):
    sq.plot.animate(TRACK, path := tmp_path / "-a; b.mp4", frames=5, fps=10, dpi=41, half_width=6)
    assert imageio_ffmpeg.count_frames_and_secs(path) == (5, pytest.approx(0.5, abs=0.11))
    assert [each.name for each in tmp_path.iterdir()] == [path.name]


def test_flow_is_solved_for_each_frame(pillar, tmp_path):
    paths = sq.simulate(pillar, sq.Squirmer(3), (-9, 1), 0.0, 2.0)
    sq.plot.animate(paths, tmp_path / "a.gif", flow=pillar, frames=2, dpi=30)
    first, second = frames_of(tmp_path / "a.gif")
    assert (np.abs(first - second).sum(axis=-1) > 30).mean() > 0.1


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("a.avi", {}, r"must end in \.gif or \.mp4"),
        ("a.gif", {"frames": 10**6}, "frames must be at most 2,000"),
        ("a.gif", {"flow": True}, "flow must be a solver or an ImposedFlow"),
        ("a.gif", {"flow": sq.MultipoleStokesSolver(MEDIUM)}, "dataset from simulate"),
    ],
)
def test_bad_arguments_leave_no_file(name, arguments, message, tmp_path):
    with pytest.raises((TypeError, ValueError), match=message):
        sq.plot.animate(TRACK, tmp_path / name, **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("fps", "frames"), [(30, 9), (24, 5), (15, 1)])
def test_gif_keeps_a_rate_that_hundredths_of_a_second_do_not_divide(fps, frames, tmp_path):
    sq.plot.animate(TRACK, path := tmp_path / "a.gif", frames=frames, fps=fps, dpi=30)
    with Image.open(path) as movie:
        ends = np.cumsum([frame.info["duration"] for frame in ImageSequence.Iterator(movie)])
    assert ends == pytest.approx(1000 / fps * np.arange(1, frames + 1), abs=5.01)
