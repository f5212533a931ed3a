"""Ticks can be read in any unit, and legends hide nothing."""

import io
import itertools
import pickle
import re

import numpy as np
import pytest
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure

import squirmers as sq
from squirmers.plot.layout import labelled
from tests.plot.scenes import STATISTICS, drawing, tracks


def small_axes(layout=None):
    return Figure((3.4, 2.8), layout=layout).subplots()


def tick_labels(axis):
    """Return the labels that show, by their places."""
    low, high = axis.get_view_interval()
    return {
        tick.get_loc(): tick.label1 if tick.label1.get_visible() else tick.label2
        for tick in (*axis.get_major_ticks(), *axis.get_minor_ticks())
        if low <= tick.get_loc() <= high and tick.label1.get_text()
    }


def value_of(label):
    text = re.sub(r"\\mathdefault|[${}]", "", label.get_text()).replace("\N{MINUS SIGN}", "-")
    return float(text.replace(r"\times10^", "e").replace("10^", "1e"))


def is_within(box, figure):
    return (box.min >= 0).all() and (box.max <= figure.bbox.max).all()


def check_ticks(axis):
    labels = tick_labels(axis)
    boxes = [label.get_window_extent() for label in labels.values()]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(is_within(box, axis.figure) for box in boxes)
    assert not axis.get_offset_text().get_text()
    np.testing.assert_allclose([*map(value_of, labels.values())], [*labels], rtol=1e-9)
    return [label.get_text() for label in labels.values()]


def check_legend(legend):
    """Data are clipped to their axes, so a legend that meets no axes covers none."""
    box = legend.get_window_extent()
    assert is_within(box, legend.figure)
    others = [each for ax in legend.figure.axes for each in (ax.patch, *ax.texts)]
    assert not any(box.overlaps(each.get_window_extent()) for each in others)


@pytest.mark.parametrize(
    ("scale", "low", "high"),
    [
        (None, 0.0, 50.0),
        (None, 0.0, 5e-5),
        (None, -1.2e-4, 2.6e-4),
        (None, 0.0, 4e-3),
        (None, 0.0, 3e6),
        (None, 1.234e-2, 1.237e-2),
        (None, 123456.0, 123480.0),
        ("log", 1.1e-3, 9e-3),
        ("log", 52.0, 58.0),
        ("log", 1e-18, 1e-6),
    ],
)
def test_ticks_give_whole_values_and_keep_apart(scale, low, high):
    ax = labelled(small_axes(), "x", "y", xscale=scale, yscale=scale)
    ax.set(xlim=(low, high), ylim=(low, high))
    ax.figure.draw_without_rendering()
    for axis in (ax.xaxis, ax.yaxis):
        texts = check_ticks(axis)
        assert len(texts) >= 2
        assert not any("000" in text for text in texts)


@pytest.mark.parametrize(
    ("name", "unit", "many", "layout"),
    [
        *((name, "metres", True, None) for name in (*STATISTICS, "trajectories")),
        ("survival_probability", "radii", False, "tight"),
        ("trajectories", "micrometres", False, "constrained"),
    ],
)
def test_legend_on_small_axes_covers_nothing_and_is_saved_whole(name, unit, many, layout):
    ax = drawing(name, unit, many)(small_axes(layout))
    ax.figure.savefig(io.BytesIO(), format="raw")
    check_legend(ax.get_legend())
    assert check_ticks(ax.xaxis)
    check_ticks(ax.yaxis)


def test_room_for_a_legend_comes_from_its_own_axes_and_is_given_back():
    figure = Figure()
    ax, neighbour = figure.subplots(1, 2)
    before = ax.bbox.bounds, neighbour.bbox.bounds
    drawing("survival_probability", "radii", False)(ax)
    figure.draw_without_rendering()
    check_legend(ax.get_legend())
    ax.get_legend().remove()
    copy = pickle.loads(pickle.dumps(figure))
    copy.draw_without_rendering()
    np.testing.assert_allclose([each.bbox.bounds for each in copy.axes], before)


def test_axes_that_share_x_stay_aligned():
    ax, below = Figure().subplots(2, sharex=True)
    drawing("survival_probability", "radii", False)(ax).figure.draw_without_rendering()
    assert ax.bbox.intervalx == pytest.approx(below.bbox.intervalx)


def test_insets_twins_and_the_users_own_ticks_are_respected():
    ax = Figure().subplots()
    ax.set_xticks([1, 7])
    twin, inset = ax.twinx(), ax.inset_axes((0.5, 0.5, 0.45, 0.45))
    for each in (ax, inset):
        drawing("survival_probability", "radii", False)(each)
    ax.figure.draw_without_rendering()
    assert ax.get_xticks().tolist() == [1, 7]
    assert ax.bbox.bounds == twin.bbox.bounds
    assert ax.bbox.x0 + ax.bbox.width / 2 == pytest.approx(inset.bbox.x0)
    assert inset.get_legend().get_window_extent().x1 < ax.bbox.x1


def test_snapshots_in_metres_explain_their_arrows_beside_the_flow():
    solver = sq.MultipoleStokesSolver(sq.PorousMedium([], []))
    path = tracks("metres", False).isel(trajectory=0).drop_dims("obstacle")
    path = path.assign(speed=2e-5, heading=0 * path.x, ux=0 * path.x + 2e-5, uy=0 * path.x)
    (ax,) = sq.plot.flow_snapshots(solver, path, 0.0, small_axes(), resolution=10)
    ax.figure.draw_without_rendering()
    bar = ax.figure.axes[-1]
    check_legend(bar.get_legend())
    assert all(len(check_ticks(axis)) >= 2 for axis in (ax.xaxis, ax.yaxis, bar.yaxis))
    assert is_within(bar.yaxis.label.get_window_extent(), ax.figure)


def test_movie_in_metres_stays_in_place_with_its_labels_in_the_frame(monkeypatch, tmp_path):
    places, grab = set(), PillowWriter.grab_frame

    def check_frame(writer):
        grab(writer)
        (ax,) = writer.fig.axes
        assert all(len(check_ticks(axis)) >= 2 for axis in (ax.xaxis, ax.yaxis))
        assert is_within(ax.yaxis.label.get_window_extent(), writer.fig)
        places.add(ax.bbox.frozen().extents.round(6).tobytes())

    monkeypatch.setattr(PillowWriter, "grab_frame", check_frame)
    sq.plot.animate(tracks("metres", False), tmp_path / "a.gif", frames=2, half_width=1.5e-5)
    assert len(places) == 1


def test_each_histogram_has_a_row_of_its_own_with_its_name_and_scale():
    draw = drawing("confinement_radius_distribution", "radii", False)
    ax = draw(draw(small_axes()))
    for row, line in enumerate(ax.lines):
        assert row <= line.get_ydata().min() < row + 0.5 < line.get_ydata().max() < row + 1
    peaks = draw.args[0].estimate.max("confinement_radius").to_numpy().ravel()
    texts = [text.get_text().removesuffix(" \N{EN DASH}") for text in ax.texts]
    assert texts == 2 * [f"{peaks[0]:.0%}", r"$\beta = -2$", f"{peaks[1]:.0%}", r"$\beta = 2$"]
    assert ax.get_ylim() == (0, 4)


@pytest.mark.parametrize("scale", ["log", "linear"])
def test_ticks_that_the_user_chooses_are_labelled_with_their_values(scale):
    ax = labelled(Figure().subplots(), "x", "y", yscale="log" if scale == "log" else None)
    ax.set_yticks([0.001, 0.02, 0.5, 500])
    labels = [each.get_text() for each in ax.get_yticklabels()]
    assert labels[0] in ("0.001", r"$\mathdefault{1{\times}10^{-3}}$")
    assert [*map(float, labels[1:])] == [0.02, 0.5, 500]


def test_matplotlibs_own_controls_of_the_ticks_still_work():
    ax = labelled(Figure().subplots(), "x", "y")
    ax.set(xlim=(0, 1), ylim=(0, 4e6))
    ax.locator_params("x", nbins=20)
    ax.ticklabel_format(axis="y", style="plain")
    assert len(ax.get_xticks()) == 21
    assert "4000000" in [each.get_text() for each in ax.get_yticklabels()]
