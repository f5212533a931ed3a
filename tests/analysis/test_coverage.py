"""How often the intervals hold the truth when four media differ. Run with -s for the numbers."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import squirmers as sq
from tests.analysis.made_up import fates

DIMS = ("repeat", "medium", "trajectory")
SIZES = pytest.mark.parametrize(
    ("shape", "least"),
    [((200, 4, 64), 0.89), pytest.param((2000, 4, 128), 0.92, marks=pytest.mark.slow)],
)
SPREADS = pytest.mark.parametrize("spread", [0.0, 0.15, 0.5])


def coverage(name, result, truth, bounds=("lower", "upper")):
    share = float(((result[bounds[0]] <= truth) & (truth <= result[bounds[1]])).mean())
    print(f"{name}: {share:.3f}", end="; ")
    return share


@SIZES
@SPREADS
def test_trapping_intervals_cover_the_truth(spread, shape, least):
    """Each medium has its own trapping rate, whose logarithm has the deviation `spread`."""
    rng = np.random.default_rng(0)
    times = rng.exponential(size=shape) / rng.lognormal(0, spread, (*shape[:2], 1))
    rates = np.exp(spread * stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    grid = np.linspace(0, 2, 2001)
    survival = np.exp(-np.outer(grid, rates)).mean(axis=1)
    censored = fates(times, rng.uniform(0, 3, shape), DIMS)
    total = sq.trapping_probability(fates(times, 1.0, DIMS)).sel(kind="total")
    median = np.interp(-0.5, -survival, grid)
    shares = [
        coverage("probability", total, 1 - survival[1000]),
        coverage("survival", sq.survival_probability(censored, [1.0]), survival[1000]),
        coverage("median", sq.median_trapping_time(censored), median),
    ]
    assert min(shares) >= least
    if spread == 0.5:
        pooled = fates(times.reshape(shape[0], -1), 1.0, DIMS[::2])
        naive = sq.trapping_probability(pooled).sel(kind="total")
        assert coverage("ignoring the media", naive, 1 - survival[1000]) < 0.6


@SIZES
@SPREADS
def test_transport_intervals_cover_the_truth(spread, shape, least):
    """Each medium has its own diffusivity, whose logarithm has the deviation `spread`."""
    rng = np.random.default_rng(0)
    diffusivity = rng.lognormal(-(spread**2) / 2, spread, (*shape[:2], 1, 1))
    x, y = np.cumsum(np.sqrt(2 * diffusivity) * rng.normal(size=(2, *shape, 8)), axis=-1)
    dims = (*DIMS, "time")
    paths = xr.Dataset({"x": (dims, x), "y": (dims, y)}, {"time": np.arange(8)})
    squares = sq.mean_squared_displacement(paths).sel(lag=4)
    fit, bounds = sq.effective_diffusivity(paths, (1, 4)), ("exponent_lower", "exponent_upper")
    shares = [
        coverage("displacement", squares, 16),
        coverage("local exponent", squares, 1, bounds),
        coverage("diffusivity", fit, 1),
        coverage("fitted exponent", fit, 1, bounds),
    ]
    # Means over a few media with skewed values are covered less often than the level says.
    assert min(shares) >= least - 0.03 * (spread == 0.5)


def test_interval_of_a_mean_is_the_wider_of_two_student_intervals():
    x = np.sqrt([[1.0, 2.0, 3.0], [11.0, 12.0, 13.0], [21.0, 22.0, 23.0]]) + 10
    dims = ("medium", "trajectory", "time")
    for ends, sample in ((x, (x**2).mean(axis=1)), (x.T, (x**2).ravel())):
        steps = ends[..., None] * [0, 1]
        paths = xr.Dataset({"x": (dims, steps), "y": (dims, 0 * steps)}, {"time": [0, 1]})
        result = sq.mean_squared_displacement(paths).sel(lag=1)
        exact = stats.ttest_1samp(sample, 0).confidence_interval()
        assert [result.lower, result.upper] == pytest.approx(list(exact))
