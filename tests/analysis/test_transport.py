"""Displacement and orientation of paths for which they are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from tests.analysis.made_up import clock, dataset, orbit, random_walks

AVERAGES = pytest.mark.parametrize("average", ["ensemble", "time"])


@pytest.fixture(scope="module")
def brownian():
    """Active Brownian paths with speed 1 and persistence time 10, so that D = 5."""
    time = clock(400.0)
    return dataset(time, random_walks("brownian", 400, time, seed=0))


def assert_near(result, expected, name="estimate", bound="upper"):
    """Allow one and a half half-widths, which is three standard errors."""
    assert (abs(result[name] - expected) <= 1.5 * (result[bound] - result[name])).all()


@AVERAGES
def test_ballistic_displacement_grows_as_the_square_of_time(average):
    time = clock(100.0)
    paths = dataset(time + 7, 1e6 + 3 * time * np.exp(1j * np.arange(4))[:, None])
    result = sq.mean_squared_displacement(paths, average=average)
    np.testing.assert_array_equal(result.lag, time)
    for name in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(result[name], 9 * time**2, rtol=1e-8)
    np.testing.assert_allclose(result.exponent[1:], 2, rtol=1e-8)
    with pytest.warns(UserWarning, match="not diffusive"):
        fit = sq.effective_diffusivity(paths, (10, 50), average=average)
    assert fit.exponent == pytest.approx(2)


@AVERAGES
def test_active_brownian_displacement_crosses_over_to_diffusion(brownian, average):
    result = sq.mean_squared_displacement(brownian, average=average).sel(lag=[5, 20, 100, 300])
    lag = result.lag
    assert_near(result, 20 * (lag - 10 * (1 - np.exp(-lag / 10))))
    slope = lag * (1 - np.exp(-lag / 10)) / (lag - 10 * (1 - np.exp(-lag / 10)))
    assert_near(result.isel(lag=[1, 2, 3]), slope, "exponent", "exponent_upper")
    assert (result.upper < 1.15 * result.estimate).all()


@AVERAGES
def test_active_brownian_diffusivity_is_half_the_persistence_time(brownian, average):
    result = sq.effective_diffusivity(brownian, (59.9, 160), average=average)
    assert_near(result, 5.0)
    assert_near(result, 1.11, "exponent", "exponent_upper")
    assert result.upper - result.lower < 1.6
    assert (result.first_lag, result.last_lag, result["count"]) == (60, 160, 400)


@AVERAGES
def test_active_brownian_direction_decays_exponentially(brownian, average):
    result = sq.orientation_correlation(brownian, average=average).sel(lag=[0, 1, 5, 10, 30])
    assert result.direction == "motion"
    assert_near(result, np.exp(-result.lag / 10))


def test_heading_and_direction_of_motion_are_told_apart():
    time = clock(20.0)
    paths = dataset(time, orbit(5)(time)).isel(trajectory=0).assign(heading=("time", time))
    np.testing.assert_allclose(sq.orientation_correlation(paths).estimate, np.cos(time), atol=1e-12)
    motion = sq.orientation_correlation(paths, direction="motion", average="time")
    np.testing.assert_allclose(motion.estimate[:-1], np.cos(time[:-1] / 5), atol=1e-12)


def test_swimmer_at_rest_has_no_direction_of_motion_and_no_exponent():
    time = clock(4.0, 1.0)
    result = sq.orientation_correlation(dataset(time, np.minimum(time, 2) * 1j))
    np.testing.assert_array_equal(result.estimate, [1, 1, np.nan, np.nan, np.nan])
    resting = sq.mean_squared_displacement(dataset(time, np.full(5, 0.1 + 0.7j)), average="time")
    assert (resting.estimate == 0).all()
    assert resting.exponent.isnull().all()


@AVERAGES
def test_tracks_of_unequal_length_count_equally_for_as_long_as_they_last(average):
    time = clock(20.0, 1.0)
    points = np.outer([1, 3], time) + 0j
    points[1, :5] = points[1, 16:] = np.nan
    paths = dataset(time, points)
    result = sq.mean_squared_displacement(paths, average=average)
    np.testing.assert_array_equal(result["count"], np.where(time <= 10, 2, 1))
    np.testing.assert_allclose(result.estimate, np.where(time <= 10, 5, 1) * time**2)
    np.testing.assert_allclose(result.exponent[1:], 2)
    assert result.lower[11:].isnull().all()
    with pytest.warns(UserWarning, match="not diffusive"):
        diffusivity = sq.effective_diffusivity(paths, (4, 12), average=average)
    assert (diffusivity["count"], diffusivity.estimate) == (1, pytest.approx(2 * 8 / 4))


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(2, 40), st.floats(0, 1), st.sampled_from([1e-6, 1, 1e4]))
def test_fft_agrees_with_a_sum_over_pairs_on_gappy_tracks(seed, length, missing, scale):
    rng = np.random.default_rng(seed)
    points = scale * (100 + np.cumsum(rng.normal(size=(3, length, 2)) @ [1, 1j], axis=1))
    points[rng.random(points.shape) < missing] = np.nan
    paths = dataset(3 + np.arange(length) / 30, points)
    result = sq.mean_squared_displacement(paths, average="time", by="trajectory")
    for lag in range(length):
        squares = np.ma.masked_invalid(abs(points[:, lag:] - points[:, : length - lag]) ** 2)
        expected = np.ma.filled(squares.mean(axis=1), np.nan)
        np.testing.assert_allclose(result.estimate[:, lag], expected, atol=1e-10 * scale**2)
        np.testing.assert_array_equal(result.pairs[:, lag], squares.count(axis=1))


def test_rounded_time_stamps_are_even_enough():
    time = np.round(np.arange(100) / 30, 3)
    assert sq.mean_squared_displacement(dataset(time, time + 0j)).lag[1] == pytest.approx(1 / 30)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: sq.mean_squared_displacement(p.drop_isel(time=3)), "evenly spaced.*reindex"),
        (lambda p: sq.mean_squared_displacement(p.isel(time=[0])), "two or more"),
        (lambda p: sq.mean_squared_displacement(p.isel(time=0)), "range of times"),
        (lambda p: sq.mean_squared_displacement(p.assign(y=p.y + np.inf)), "infinite"),
        (lambda p: sq.mean_squared_displacement(p, average="both"), "'both'"),
        (lambda p: sq.mean_squared_displacement(p, confidence=95), "between 0 and 1"),
        (lambda p: sq.effective_diffusivity(p, (5, 11)), "<= 10, the longest lag"),
        (lambda p: sq.effective_diffusivity(p, (5.1, 5.6)), "fewer than two lags"),
        (lambda p: sq.orientation_correlation(p, direction="heading"), "no 'heading'"),
    ],
)
def test_bad_input_is_named(call, message):
    time = clock(10.0)
    with pytest.raises(ValueError, match=message):
        call(dataset(time, time + 0j))
