import matplotlib.pyplot as plt
import numpy as np
import pytest

import squirmers as sq
from tests.dynamics.parts import Dry


def shades(paths, points):
    """Draw the paths, and return how bright the picture is at some points."""
    ax = sq.plot.trajectories(paths)
    ax.figure.canvas.draw()
    picture = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, 0] / 255
    columns, rows = ax.transData.transform(points).astype(int).T
    plt.close(ax.figure)
    return picture[rows, columns]


def test_channel_repeats_along_x_between_two_walls():
    medium = sq.PorousMedium([(5, 3)], 2.0, (20, 10), "channel")
    paths = sq.simulate(Dry(medium), sq.Squirmer(), (0, 8), 0.0, 50.0)
    points = [(5, 3), (45, 3), (15, 3), (20, 5), (30, -0.7), (30, 10.7)]
    assert shades(paths, points) == pytest.approx([0.8, 0.8, 1, 1, 0.6, 0.6])


def test_box_has_four_walls():
    medium = sq.PorousMedium([(5, 3)], 2.0, (16, 10), "walls")
    paths = sq.simulate(Dry(medium), sq.Squirmer(), (2, 8), 0.0, 20.0)
    points = [(5, 3), (12, 3), (-0.15, 5), (16.15, 5), (8, -0.15), (8, 10.15)]
    assert shades(paths, points) == pytest.approx([0.8, 1, 0.6, 0.6, 0.6, 0.6])
