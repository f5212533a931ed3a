"""Starts for swimmers that must not overlap each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.solvers.crowd import pair_gaps


@settings(max_examples=10)
@given(st.sampled_from(["periodic", "channel", "walls"]), st.integers(0, 999))
def test_swimmers_of_any_sizes_keep_the_cutoff_from_everything(boundary, seed):
    medium = sq.PorousMedium([(5, 5), (14, 9)], 3.0, (22.0, 18.0), boundary)
    radii = np.random.default_rng(seed).choice([0.3, 0.7, 1.2], 25)
    points, headings = medium.sample_starts(25, radii, 0.2, seed, apart=True)
    assert (medium.gap(points) > 1.2 * radii).all()
    assert (pair_gaps(medium, points, radii)[1] > 0.2 * np.maximum.outer(radii, radii)).all()
    assert headings.shape == (25,)


def test_asking_for_more_leaves_the_first_unchanged():
    medium = sq.PorousMedium.random(0.15, 4.0, 40.0)
    few, many = (np.column_stack(medium.sample_starts(n, apart=True)) for n in (5, 50))
    assert np.array_equal(few, many[:5])


@pytest.mark.parametrize(
    ("size", "count", "radius", "message"),
    [
        (10.0, 30, 1.0, r"only \d+ of 30 swimmers found room"),
        (10.0, 3, [1.0, 2.0], "one number or 3 of them"),
        (10.0, 2, [1.0, -2.0], "swimmer_radius"),
        (1e4, 10_001, 1.0, "10,?000"),
        (None, 2, 1.0, "choose their positions yourself"),
    ],
)
def test_impossible_starts_are_refused(size, count, radius, message):
    with pytest.raises(ValueError, match=message):
        sq.PorousMedium([], [], size).sample_starts(count, radius, apart=True)
