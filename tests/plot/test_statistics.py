"""The plots of statistics, and the snapshots of a flow."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import squirmers as sq
from tests.analysis.made_up import study

NAMES = [
    "mean_squared_displacement",
    "trapping_probability",
    "survival_probability",
    "median_trapping_time",
    "confinement_radius_distribution",
]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def sweep():
    return study()


def line_of(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


@pytest.mark.parametrize("name", NAMES)
def test_second_dimension_sets_the_style_and_a_third_is_refused(name, sweep):
    analyse, draw = getattr(sq, name), getattr(sq.plot, name)
    ax = plt.subplots()[1]
    assert draw(analyse(sweep), ax=ax) is ax
    assert "packing fraction = 0.45" in [text.get_text() for text in ax.get_legend().texts]
    assert {"-", "--"} <= {line.get_linestyle() for line in ax.lines}
    with pytest.raises(ValueError, match=r"result\.sel\(medium=0\)"):
        draw(analyse(sweep, by="medium"))
    with pytest.raises(TypeError, match=rf"that {name}\(\) returns"):
        draw(sq.orientation_correlation(sweep))


@pytest.mark.parametrize("name", NAMES)
def test_one_beta_and_empty_groups_are_drawn(name, sweep):
    part = sweep.sel(beta=2.0, packing_fraction=0.15)
    for where in (None, part.medium < 0):
        getattr(sq.plot, name)(getattr(sq, name)(part, where=where)).figure.canvas.draw()


def test_pushers_are_blue_and_pullers_red_in_every_plot(sweep):
    part = sweep.isel(packing_fraction=0)
    every = sq.plot.survival_probability(sq.survival_probability(part))
    alone = sq.plot.mean_squared_displacement(sq.mean_squared_displacement(part.sel(beta=2.0)))
    pusher, puller = (line_of(every, rf"$\beta = {beta}$").get_color() for beta in (-4, 2))
    assert (np.argmax(to_rgb(pusher)), np.argmax(to_rgb(puller))) == (2, 0)
    assert line_of(alone, r"$\beta = 2$").get_color() == puller


def test_guides_have_their_slopes_and_the_crossover_is_marked(sweep):
    result = sq.mean_squared_displacement(sweep.isel(packing_fraction=0, beta=0))
    curve, *guides, mark = sq.plot.mean_squared_displacement(result, crossover_time=5.0).lines
    np.testing.assert_array_equal(curve.get_ydata(), result.estimate[1:])
    rises = [np.diff(np.log(guide.get_xydata()), axis=0)[0] for guide in guides]
    assert [rise / run for run, rise in rises] == pytest.approx([2, 1])
    assert mark.get_xdata() == 5


def test_probabilities_are_drawn_against_beta_with_their_intervals(sweep):
    result = sq.trapping_probability(sweep.isel(packing_fraction=0))
    ax, total = sq.plot.trapping_probability(result.isel(beta=[2, 0, 1])), result.sel(kind="total")
    np.testing.assert_array_equal(line_of(ax, "total").get_data(), [total.beta, total.estimate])
    bars = np.array(ax.collections[-1].get_segments())[..., 1]
    np.testing.assert_array_equal(bars.T, [total.lower, total.upper])
    with pytest.raises(ValueError, match="by='beta'"):
        sq.plot.trapping_probability(result.isel(beta=0, drop=True))


def test_median_that_is_not_reached_is_drawn_as_a_bound(sweep):
    part = sweep.isel(packing_fraction=0, beta=0)
    result = sq.median_trapping_time(part, where=part.state == "free")
    ax = sq.plot.median_trapping_time(result, time_scale=5.0)
    assert np.isnan(ax.lines[0].get_ydata()).all()
    assert (ax.lines[1].get_marker(), ax.lines[1].get_ydata()) == ("^", 19)


def test_radii_are_drawn_in_the_given_unit(sweep):
    result = sq.confinement_radius_distribution(sweep.isel(packing_fraction=0), [0, 1, 3])
    ax = sq.plot.confinement_radius_distribution(result, length_scale=10.0)
    assert ax.lines[0].get_xdata() == pytest.approx([0, 0.1, 0.1, 0.3])


@pytest.fixture(scope="module")
def path(pillar):
    return sq.simulate(pillar, sq.Squirmer(beta=-4, speed=2.0), (-7.0, 1.0), 0.0, 2.0, 0.5)


def test_snapshots_share_a_scale_and_show_heading_and_velocity(pillar, path):
    axes = sq.plot.flow_snapshots(pillar, path, [0.0, 1.4], resolution=11)
    assert axes[1].get_title() == "$t = 1.5$"
    assert axes[0].collections[0].get_clim() == axes[1].collections[0].get_clim()
    moment = path.isel(trajectory=0).sel(time=1.5)
    angles = [np.angle(np.subtract(each.xy, each.xyann) @ [1, 1j]) for each in axes[1].texts]
    np.testing.assert_allclose(angles, [moment.heading, np.arctan2(moment.uy, moment.ux)])
    bare = path.drop_vars("slip_modes")
    (again,) = sq.plot.flow_snapshots(pillar, bare, 0.0, plt.subplots()[1], resolution=11)
    np.testing.assert_allclose(again.collections[0].get_array(), axes[0].collections[0].get_array())


def test_bad_snapshots_are_named(pillar, path):
    with pytest.raises(ValueError, match="from 0 to 2"):
        sq.plot.flow_snapshots(pillar, path, [3.0])
    with pytest.raises(ValueError, match=r"isel\(trajectory=0\)"):
        sq.plot.flow_snapshots(pillar, path.isel(trajectory=[0, 0]), [1.0])
    with pytest.raises(ValueError, match="obstacles are not"):
        sq.plot.flow_snapshots(pillar, path.assign(obstacle_x=path.obstacle_x + 1), [1.0])
    with pytest.raises(ValueError, match="each of 2 times"):
        sq.plot.flow_snapshots(pillar, path, [0.0, 1.0], plt.subplots()[1])
