import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from tests.places import hard_positions, responses, worst_error


class Ripples:
    """A made-up solver that is cheap, smooth and periodic, so that any error is the table's."""

    def __init__(self, medium, noise=0.0):
        self.medium, self.noise, self.calls = medium, noise, 0

    def velocity(self, swimmer, position, heading):
        self.calls += 1
        x, y = position
        if self.medium.size:
            x, y = 2 * np.pi * np.divide(position, self.medium.size)
            value = np.sin(x) * np.cos(y)
        else:
            value = (x + 2 * y) / (400 + x * x + y * y)
        value += self.noise * np.sin(1e7 * x + 3e7 * y)
        slip = sum(mode * np.cos(n * heading + 1) for n, mode in enumerate(swimmer.modes, 1))
        return value * slip, slip, -value * slip / swimmer.radius


def test_meets_its_tolerance_at_over_a_thousand_positions_for_every_heading():
    medium = sq.PorousMedium.random(0.45, 4.0, 40.0, seed=5)
    table, exact = (
        sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium)),
        sq.MultipoleStokesSolver(medium, 1e-6),
    )
    positions = hard_positions(medium, 1500)
    assert len(positions) > 1500
    assert max(worst_error(responses(table, at), responses(exact, at)) for at in positions) <= 1e-4


@pytest.mark.parametrize(
    "medium",
    [
        sq.PorousMedium([(0, 0), (27.5, 0)], [25.0, 0.4]),
        sq.PorousMedium([(3, 3)], 2.0, size=(900.0, 700.0)),
        sq.PorousMedium.hexagonal(0.5, 4.0),
        sq.PorousMedium([], [], size=5.0),
    ],
    ids=["unequal", "sparse", "lattice", "empty"],
)
def test_serves_any_medium_that_its_source_takes(medium):
    exact = sq.MultipoleStokesSolver(medium)
    table = sq.TabulatedStokesSolver(exact)
    far = np.array([(-70.0, 31.0), (455.0, 2e4), (-3e6, 1.0)])
    near = hard_positions(medium, 3) if len(medium.radii) else far
    for at in np.vstack([near, far[medium.gap(far, 1.0) > 0.05]]):
        assert worst_error(responses(table, at), responses(exact, at)) <= 1e-4


@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    spread=st.sampled_from([0.0, 0.9]),
    is_periodic=st.booleans(),
    scale=st.sampled_from([1.0, 1e-6]),
)
def test_sectors_cover_the_pore_space_down_to_the_smallest_gap(seed, spread, is_periodic, scale):
    packed = sq.PorousMedium.random(0.35, 3.0, (40.0, 25.0), seed, radius_spread=spread)
    size = np.multiply(packed.size, scale) if is_periodic else None
    source = Ripples(sq.PorousMedium(packed.centers * scale, packed.radii * scale, size))
    table = sq.TabulatedStokesSolver(source, tolerance=1e-4)
    for gap in (0.001, 0.04, 0.3):
        for at in scale * hard_positions(packed, 2, seed, gap):
            assert worst_error(responses(table, at, scale), responses(source, at, scale)) <= 1e-4


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7])
def test_error_follows_the_tolerance(pillar, tolerance):
    exact = sq.MultipoleStokesSolver(pillar.medium, tolerance / 10)
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(pillar.medium, 1e-3), tolerance)
    swimmer = sq.Squirmer.from_modes([0.2, -0.3, 0.5], radius=0.8)
    for at in hard_positions(pillar.medium, 20, gap=0.02):
        error = table.velocity(swimmer, at, 1.0) - exact.velocity(swimmer, at, 1.0)
        assert np.abs(error * (1, 1, 0.8)).max() <= tolerance


def test_is_filled_only_where_asked_and_shared_by_all_swimmers(crowded):
    source = Ripples(crowded.medium)
    table = sq.TabulatedStokesSolver(source)
    table.velocity(sq.Squirmer(), (18.3, 26.8), 0.0)
    calls = source.calls
    table.velocity(sq.Squirmer(beta=-8, speed=3), (18.3 - 64, 26.8), 2.0)
    assert source.calls == calls
    table.fill(progress=False)
    assert source.calls > 10 * calls
    calls, copy = source.calls, pickle.loads(pickle.dumps(table))
    for at in hard_positions(crowded.medium, 30):
        copy.velocity(sq.Squirmer(), at, 0.0)
    assert copy.solver.calls == calls


def test_values_do_not_depend_on_the_order_of_visits_or_on_pickling(crowded):
    positions = hard_positions(crowded.medium, 1)
    fresh = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(crowded.medium))
    backward = [responses(fresh, positions[-1])]
    fresh = pickle.loads(pickle.dumps(fresh))
    backward += [responses(fresh, at) for at in positions[-2::-1]]
    assert np.array_equal([responses(crowded, at) for at in positions], backward[::-1])


def test_noisy_source_is_an_error_not_a_wrong_table(crowded):
    table = sq.TabulatedStokesSolver(Ripples(crowded.medium, noise=0.01))
    with pytest.raises(ValueError, match="jump or are noisy"):
        table.velocity(sq.Squirmer(), (18.3, 26.8), 0.0)


def test_bad_input_is_refused(pillar):
    with pytest.raises(ValueError, match="cannot reach tolerance 1e-06"):
        sq.TabulatedStokesSolver(pillar, tolerance=1e-6)
    with pytest.raises(TypeError, match="solver must have"):
        sq.TabulatedStokesSolver(pillar.medium)
    in_a_box = sq.TabulatedStokesSolver(Ripples(sq.PorousMedium([], [], 9.0, "walls")))
    with pytest.raises(ValueError, match=r"overlaps a wall by 0.5; medium.sample_starts"):
        in_a_box.velocity(sq.Squirmer(), (8.5, 4), 0.0)
    with pytest.raises(ValueError, match="overlaps obstacle 0"):
        pillar.velocity(sq.Squirmer(), (4.5, 0), 0.0)
    with pytest.raises(ValueError, match="where the table ends"):
        pillar.velocity(sq.Squirmer(), (5.0001, 0), 0.0)
    with pytest.raises(ValueError, match="depends on the position"):
        sq.TabulatedStokesSolver(Ripples(sq.PorousMedium([], [], 9.0))).fill()
    with pytest.raises(TypeError, match="has no flow method"):
        sq.TabulatedStokesSolver(Ripples(pillar.medium)).flow(sq.Squirmer(), (9, 0), 0.0)
