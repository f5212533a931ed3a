"""Trapping statistics of labels for which they are known."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import squirmers as sq
from tests.analysis.made_up import clock, dataset, fates, orbit, rest, visit


def test_probabilities_in_one_medium_have_exact_binomial_intervals():
    states = ["static"] * 5 + ["dynamic"] * 2 + ["free"] * 13
    result = sq.trapping_probability(xr.Dataset({"state": ("trajectory", states)}), confidence=0.9)
    for kind, hits in {"static": 5, "dynamic": 2, "total": 7}.items():
        row, exact = result.sel(kind=kind), stats.binomtest(hits, 20).proportion_ci(0.9)
        assert [row.estimate, row.lower, row.upper] == pytest.approx([hits / 20, *exact])


def test_survival_is_exponential_under_censoring():
    rng = np.random.default_rng(1)
    labels = fates(rng.exponential(100, 4000), rng.uniform(0, 300, 4000))
    result = sq.survival_probability(labels, [0, 20, 100, 250, 301])
    exact = np.exp(-result.time / 100)
    assert ((result.lower <= exact) & (exact <= result.upper))[:-1].all()
    assert (result.upper - result.lower)[:-1].max() < 0.06
    assert result.estimate[-1].isnull()
    median = sq.median_trapping_time(labels)
    assert 62 < median.lower < 100 * np.log(2) < median.upper < 77


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8), st.integers(0, 2)), min_size=1))
def test_survival_is_the_product_over_the_events_and_lies_in_its_band(rows):
    trap, censor, medium = np.array(rows).T
    labels = fates(trap, censor, medium=medium)
    result, expected = sq.survival_probability(labels), 1.0
    for time, estimate in zip(result.time.values, result.estimate.values, strict=True):
        at_risk = np.minimum(trap, censor) >= time
        expected *= 1 - np.mean(trap[at_risk] == time)
        assert estimate == pytest.approx(expected)
    assert ((result.lower <= result.estimate) & (result.estimate <= result.upper)).all()
    median = sq.median_trapping_time(labels)
    assert not median.lower > median.estimate
    assert not median.estimate > median.upper


def test_survival_without_censoring_mirrors_the_trapping_probability():
    rng = np.random.default_rng(2)
    medium = rng.integers(0, 4, 200)
    labels = fates(rng.exponential(1 + medium), 2.0, medium=medium)
    survival = sq.survival_probability(labels).isel(time=-1)
    total = sq.trapping_probability(labels).sel(kind="total")
    np.testing.assert_allclose(
        [survival.estimate, survival.lower, survival.upper],
        [1 - total.estimate, 1 - total.upper, 1 - total.lower],
    )


def test_median_without_censoring_is_bounded_by_order_statistics():
    result = sq.median_trapping_time(fates(np.arange(1.0, 101.0)))
    assert (result.lower, result.estimate, result.upper) == (40, 50, 61)


def test_median_that_is_not_reached_has_only_a_lower_bound():
    result = sq.median_trapping_time(fates(np.arange(1.0, 101.0), 45.0))
    assert np.isnan(result.estimate)
    assert (result.lower, result.upper, result.horizon) == (40, np.inf, 45)
    assert sq.median_trapping_time(fates(np.arange(1.0, 101.0), 10.0)).lower == 10


@pytest.fixture(scope="module")
def late():
    """One swimmer halts at 100, one at 980, too late to be recognised, and one never."""
    time = clock()
    paths = dataset(time, [visit(time, rest, 100), visit(time, rest, 980), time + 0j])
    return paths.assign(
        status=("trajectory", ["at_rest", "at_rest", "completed"]),
        end_time=("trajectory", [110.0, 990.0, 1000.0]),
    )


@pytest.mark.parametrize(("min_duration", "horizon"), [(None, 950), (200.0, 800)])
@pytest.mark.parametrize("dropped", [[], ["start_time", "censor_time"]])
def test_free_tracks_are_censored_before_a_trap_could_be_missed(
    late, min_duration, horizon, dropped
):
    labels = sq.TrajectoryClassifier(min_duration=min_duration).classify(late).drop_vars(dropped)
    result = sq.survival_probability(labels, [50, horizon, horizon + 1])
    np.testing.assert_allclose(result.estimate, [1, 2 / 3, np.nan])
    np.testing.assert_array_equal(result.at_risk, [3, 2, 0])


@pytest.mark.parametrize("end", ["end_time", "duration"])
def test_labels_of_other_classifiers_are_taken_at_their_word(end):
    labels = fates([10.0, 990.0, np.inf, np.inf]).drop_vars("censor_time")
    result = sq.survival_probability(labels.assign({end: 1000.0}), [980, 1000])
    np.testing.assert_allclose(result.estimate, [0.75, 0.5])
    with pytest.raises(ValueError, match=r"assign\(end_time="):
        sq.survival_probability(labels)


def test_trap_after_the_censor_time_does_not_take_survival_to_zero():
    labels = fates([990.0, 950 + 1e-10, np.inf, np.inf]).assign(censor_time=950.0)
    assert sq.survival_probability(labels).estimate[-1] == pytest.approx(0.75)


def test_time_counts_from_the_first_sample_of_each_track():
    time = clock()
    points = np.array([visit(time, orbit(5), 500), time + 0j])
    points[0, :800] = points[1, :200] = points[1, 1001:] = np.nan
    result = sq.survival_probability(sq.TrajectoryClassifier().classify(dataset(time + 60, points)))
    np.testing.assert_allclose(result.time, [0, 100, 380], atol=1)
    np.testing.assert_allclose(result.estimate, [1, 0.5, 0.5])


def test_unknown_and_failed_trajectories_are_neither_free_nor_trapped():
    labels = xr.Dataset(
        {
            "state": ("trajectory", ["static", "free", "unknown", "free", "static"]),
            "status": ("trajectory", ["at_rest", "completed", "failed", "failed", "failed"]),
            "trap_time": ("trajectory", [50, np.nan, np.nan, np.nan, 20]),
            "confinement_radius": ("trajectory", [0.5, np.nan, np.nan, np.nan, 0.1]),
            "censor_time": ("trajectory", [95, 95, np.nan, 10, 30]),
        }
    )
    total = sq.trapping_probability(labels).sel(kind="total")
    assert (total.estimate, total["count"], total.unknown, total.failed) == (0.5, 2, 1, 2)
    survival = sq.survival_probability(labels, [5, 15, 25, 95])
    np.testing.assert_array_equal(survival.estimate, [1, 1, 1, 0.5])
    np.testing.assert_array_equal(survival.at_risk, [4, 3, 2, 1])
    assert (survival.trapped, survival.unknown, survival.failed) == (1, 1, 2)
    assert sq.confinement_radius_distribution(labels)["count"] == 1


def test_masked_labels_are_unknown():
    labels = fates([1.0, 2.0, np.inf])
    result = sq.median_trapping_time(labels.where(labels.trap_time != 2))
    assert (result["count"], result.unknown) == (2, 1)


def test_radii_are_shared_among_the_bins():
    labels = xr.Dataset(
        {
            "state": ("trajectory", ["static", "dynamic", "dynamic", "dynamic", "free"]),
            "confinement_radius": ("trajectory", [0.0, 2.0, 3.0, 6.0, np.nan]),
        }
    )
    result = sq.confinement_radius_distribution(labels, 3)
    np.testing.assert_allclose(result.estimate, [0.25, 0.5, 0.25])
    np.testing.assert_allclose(result.confinement_radius, [1, 3, 5])
    dynamic = sq.confinement_radius_distribution(labels, [0, 1, 3], kind="dynamic")
    np.testing.assert_allclose(dynamic.estimate, [0, 2 / 3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: sq.trapping_probability(f.drop_vars("state")), "classify"),
        (lambda f: sq.trapping_probability(f.assign(state="stuck")), "'stuck'"),
        (lambda f: sq.survival_probability(f.assign(trap_time=np.nan)), "not finite for 1"),
        (lambda f: sq.survival_probability(f.assign(start_time=3.0)), "2 before the start"),
        (lambda f: sq.survival_probability(f, [2, 1]), "increasing"),
        (lambda f: sq.confinement_radius_distribution(f, [1]), "two or more"),
        (lambda f: sq.confinement_radius_distribution(f, kind="free"), "'free'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(fates([1.0, np.inf], confinement_radius=[1.0, np.nan]))
