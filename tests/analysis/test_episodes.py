"""The durations of hops and traps."""

import numpy as np
import pytest

import squirmers as sq
from tests.analysis.made_up import clock, dataset, rest, visit
from tests.analysis.test_traps import hop_and_trap


def test_episodes_are_listed_in_order_and_marked_where_censored():
    time = clock()
    result = sq.hop_and_trap_durations(dataset(time, hop_and_trap(time)).isel(trajectory=0))
    np.testing.assert_allclose(result.durations, [[100, 100, 200], [200, 100, 300]], atol=3)
    np.testing.assert_array_equal(result.start_censored, [[1, 0, 0], [0, 0, 0]])
    np.testing.assert_array_equal(result.end_censored, [[0, 0, 0], [0, 0, 1]])
    np.testing.assert_allclose(result.estimate, [100, 200], atol=3)
    assert result["count"].values.tolist() == [2, 3]
    assert result.completed.values.tolist() == [2, 2]


def test_last_hop_is_censored_before_a_trap_could_be_missed():
    time = clock()
    paths = dataset(time, [visit(time, rest, 0, 400), np.where(time < 2, time, np.nan) + 0j])
    result = sq.hop_and_trap_durations(paths, sq.TrajectoryClassifier(min_duration=100.0))
    np.testing.assert_allclose(result.durations, [[500], [400]], atol=1)
    assert result.end_censored.values.tolist() == [[True], [False]]
    assert result.start_censored.values.tolist() == [[False], [True]]
    assert result.estimate.isnull().all()
    assert result.unknown == 1


def test_traps_that_never_end_have_no_median():
    time = clock(200.0)
    paths = dataset(time, [visit(time, rest, 50)] * 8)
    result = sq.hop_and_trap_durations(paths).sel(phase="trap")
    assert np.isnan(result.estimate)
    assert (result.lower, result.upper) == (pytest.approx(150, abs=1), np.inf)


def test_bad_input_is_named():
    paths = dataset(clock(), clock() + 0j)
    with pytest.raises(ValueError, match=r"assign\(radius="):
        sq.hop_and_trap_durations(paths.drop_vars("radius"))
    with pytest.raises(TypeError, match="must be a TrajectoryClassifier"):
        sq.hop_and_trap_durations(paths, "beta")
