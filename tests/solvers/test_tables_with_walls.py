import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from tests.places import responses, worst_error
from tests.walled import Lubricated, wall_positions, walled_medium


def error_at(table, positions, radius=1.0):
    return max(
        worst_error(responses(table, at, radius), responses(table.solver, at, radius))
        for at in positions
    )


class Surveyor:
    """Reports where it is, which is cheap, and wrong at once if a table misplaces a point."""

    def __init__(self, medium):
        self.medium, self.calls, self.least_gap = medium, 0, np.inf

    def velocity(self, swimmer, position, heading):
        if swimmer.modes[0] and heading == 0:
            self.calls += 1
            self.least_gap = min(self.least_gap, self.medium.gap(position) / swimmer.radius - 1)
        x, y = np.divide(position, self.medium.size)
        slip = swimmer.modes[0] * np.cos(heading)
        return slip * np.sin(2 * np.pi * x), slip * y, slip * np.cos(2 * np.pi * x) / swimmer.radius


@settings(max_examples=10)
@given(
    seed=st.integers(0, 1000),
    boundary=st.sampled_from(["walls", "channel"]),
    size=st.sampled_from([(30.0, 14.0), (9.0, 25.0)]),
    scale=st.sampled_from([1.0, 1e-6]),
)
def test_sectors_and_strips_cover_the_pore_space_and_no_more(seed, boundary, size, scale):
    plain = walled_medium(seed, size, boundary)
    lengths = (scale * np.array(each) for each in (plain.centers, plain.radii, size))
    table = sq.TabulatedStokesSolver(Surveyor(sq.PorousMedium(*lengths, boundary)))
    for gap in (0.001, 0.04, 0.3):
        assert error_at(table, scale * wall_positions(plain, 1, seed, gap), scale) <= 1e-4
    assert table.solver.least_gap > 0.000624


@pytest.mark.parametrize(
    "medium",
    [
        sq.PorousMedium([], [], (12, 8), "channel"),
        sq.PorousMedium([], [], (3000, 2.08), "channel"),
        sq.PorousMedium([], [], (12, 8), "walls"),
        sq.PorousMedium([(0.5, 4.11), (9, 0.2)], [2.0, 0.2], (16, 9), "channel"),
        sq.PorousMedium([(2, 2), (90, 0.2)], [2.0, 0.2], (300, 200), "walls"),
    ],
    ids=["empty channel", "slit", "empty box", "channel", "sparse box"],
)
def test_meets_its_tolerance_where_walls_lubricate(medium):
    table = sq.TabulatedStokesSolver(Lubricated(medium))
    positions = [wall_positions(medium, 2, 0, 0.05), wall_positions(medium, 1, 1, 0.003)]
    assert error_at(table, np.concatenate(positions)) <= 1e-4


@pytest.mark.parametrize("boundary", ["walls", "channel"])
@pytest.mark.parametrize("centers", [[], [(1.5, 2.0)]])
def test_filled_table_needs_its_source_no_more(boundary, centers):
    medium = sq.PorousMedium(centers, 1.5, (12, 8), boundary)
    table = sq.TabulatedStokesSolver(Surveyor(medium), 1e-3)
    table.fill(progress=False)
    assert table.solver.least_gap > 0.0399
    copy = pickle.loads(pickle.dumps(table))
    positions = wall_positions(medium, 20, 0, 0.05)
    for at in positions:
        copy.velocity(sq.Squirmer(), at, 0.0)
    assert copy.solver.calls == table.solver.calls
    assert error_at(copy, positions) <= 1e-3


def test_box_too_small_for_the_swimmer_has_nothing_to_fill():
    source = Surveyor(sq.PorousMedium([], [], 1.5, "walls"))
    sq.TabulatedStokesSolver(source).fill()
    assert source.calls == 0


def test_table_ends_just_short_of_a_wall():
    table = sq.TabulatedStokesSolver(Surveyor(sq.PorousMedium([], [], 9.0, "channel")))
    with pytest.raises(ValueError, match="where the table ends"):
        table.velocity(sq.Squirmer(), (3, 7.9999), 0.0)
