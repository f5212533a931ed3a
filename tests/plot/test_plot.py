import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import EllipseCollection

import squirmers as sq
from tests.dynamics.parts import Dry


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def paths():
    solver = Dry(sq.PorousMedium([(5, 5)], 2.0, size=20.0))
    return sq.simulate(
        solver, [sq.Squirmer(beta=-2), sq.Squirmer(beta=3)], (0, 12), [0, 0.02], 70.0
    )


def test_paths_are_drawn_unwrapped_over_copies_of_the_obstacles(paths):
    ax = sq.plot.trajectories(paths)
    assert ax.lines[0].get_xdata() == pytest.approx(paths.x[0].to_numpy())
    assert [text.get_text() for text in ax.get_legend().texts] == [r"$\beta = -2$", r"$\beta = 3$"]
    obstacles = next(each for each in ax.collections if isinstance(each, EllipseCollection))
    assert {5, 25, 45, 65} <= set(obstacles.get_offsets()[:, 0])
    assert set(obstacles.get_widths()) == {4}
    ax.figure.canvas.draw()


def test_selections_and_bare_tracks_are_drawn_on_the_given_axes(paths):
    ax = plt.subplots()[1]
    cut = paths.where(paths.time < 30)
    for selection in (paths.isel(trajectory=1), paths.isel(time=3), paths[["x", "y"]], cut):
        assert sq.plot.trajectories(selection, ax=ax) is ax
    assert ax.lines[-1].get_xdata() == pytest.approx([29.5], abs=0.01)
    assert ax.get_xlim()[1] > 70
    assert ax.lines[0].get_color() != ax.lines[2].get_color()


def test_flow_shows_the_speed_around_the_swimmer(pillar):
    field = pillar.flow(sq.Squirmer(beta=-4), (-5.5, 0), 1.0)
    ax = sq.plot.flow(field, half_width=5.0, resolution=41)
    assert ax.get_xlim() == (-10.5, -0.5)
    assert ax.collections[0].get_array()[20, 0] == pytest.approx(
        np.hypot(*field.velocity((-10.5, 0)))
    )
    ax.figure.canvas.draw()


def test_wrong_objects_are_refused(paths):
    with pytest.raises(TypeError, match=r"result of solver\.flow"):
        sq.plot.flow(paths)
    with pytest.raises(TypeError, match="dataset with x and y"):
        sq.plot.trajectories(paths.x)
    with pytest.raises(ValueError, match="no position"):
        sq.plot.trajectories(paths.isel(trajectory=[]))
