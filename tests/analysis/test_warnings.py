"""Statistics that would mislead, and say so."""

import numpy as np
import pandas as pd
import pytest
import trackpy

import squirmers as sq
from tests.analysis.made_up import clock, dataset, orbit
from tests.dynamics.parts import Dry

TIME = clock(400.0, 1.0)


def diffusing(count, seed=0):
    """Brownian paths with a diffusivity of 1."""
    steps = np.random.default_rng(seed).normal(0, np.sqrt(2), (count, len(TIME), 2)) @ [1, 1j]
    return np.cumsum(steps, axis=1)


@pytest.mark.parametrize("speed", [0.1, 0.3j, 20.0])
def test_drift_is_not_passed_off_as_diffusion(speed):
    paths = dataset(TIME, diffusing(200) + speed * TIME)
    with pytest.warns(UserWarning, match="not diffusive.*swimmers drift at"):
        sq.effective_diffusivity(paths, (10, 30))
    moving = paths.assign(x=paths.x - speed.real * paths.time, y=paths.y - speed.imag * paths.time)
    assert sq.effective_diffusivity(moving, (10, 30)).estimate == pytest.approx(1.0, rel=0.1)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.exp(1j * np.arange(20))[:, None] * TIME, "keep their direction"),
        (np.array([1, -1] * 20)[:, None] * 0.5 * TIME + diffusing(40), "keep their direction"),
        (TIME + 0j, r"drift at \(1, 0\)"),
        (np.sin(diffusing(20).real) + 0j, "are confined"),
        (orbit(1)(TIME), "are confined"),
    ],
)
def test_motion_that_is_not_diffusive_is_named(points, cause):
    with pytest.warns(UserWarning, match=f"not diffusive.*{cause}"):
        found = sq.effective_diffusivity(dataset(TIME, points), (10, 30))
    assert not found.lower < 0


@pytest.mark.parametrize("count", [3, 10, 100])
def test_diffusion_gives_no_warning(count):
    for seed in range(20):
        assert sq.effective_diffusivity(dataset(TIME, diffusing(count, seed)), (5, 20)).lower > 0


@pytest.mark.parametrize("count", [2, 3, 5])
def test_intervals_of_few_tracks_stay_above_zero_and_hold_the_truth(count):
    results = [
        sq.mean_squared_displacement(dataset(TIME, diffusing(count, seed))).sel(lag=[1, 25])
        for seed in range(60)
    ]
    assert all((each.lower > 0).all() for each in results)
    assert np.mean([each.lower < 4 * each.lag for each in results]) > 0.95


def test_opposite_shakers_are_kept_apart_in_paths_and_in_labels():
    swimmers = [sq.Squirmer.from_modes(modes) for modes in ([0, 1], [0, -1], [0, 2], [1, 1])]
    paths = sq.simulate(Dry(sq.PorousMedium([], [])), swimmers, (0, 0), 0.0, 10.0, 0.5)
    labels = sq.TrajectoryClassifier().classify(paths)
    squares = sq.mean_squared_displacement(paths, by="beta")
    for result in (squares.isel(lag=1), sq.trapping_probability(labels, by="beta")):
        assert result.beta.values.tolist() == [-np.inf, 1, np.inf]
        assert result["count"].values.tolist() == [1, 1, 2]
    with pytest.warns(UserWarning, match="no beta"):
        sq.trapping_probability(labels.assign(beta=paths.beta), by="beta")


def test_swimmers_with_neither_of_the_first_modes_are_pooled_in_silence_only_if_alike():
    def pooled(*modes):
        swimmers = [sq.Squirmer.from_modes(each) for each in modes]
        paths = sq.simulate(Dry(sq.PorousMedium([], [])), swimmers, (0, 0), [0, 1], 2.0, 1.0)
        return sq.mean_squared_displacement(paths, by="beta")

    assert pooled([0, 0], [0, 0])["count"].max() == 2
    with pytest.warns(UserWarning, match="no beta"):
        pooled([0, 0, 1], [0, 0, -1])


def short_tracks(frames):
    rng = np.random.default_rng(0)
    rows = [
        (name, frame, *rng.normal(size=2)) for name, each in enumerate(frames) for frame in each
    ]
    return pd.DataFrame(rows, columns=["particle", "frame", "x", "y"])


@pytest.mark.parametrize("statistic", [sq.mean_squared_displacement, sq.orientation_correlation])
def test_default_average_of_measured_tracks_is_pointed_out(statistic):
    tracks = sq.read_tracks(short_tracks([range(5), range(2, 6)]))
    for paths in (tracks, sq.concat([tracks, tracks])):
        with pytest.warns(UserWarning, match="only the first sample"):
            found = statistic(paths)
        assert found.identical(statistic(paths, average="ensemble"))


@pytest.mark.filterwarnings("ignore:Starting with pandas")
def test_independent_weights_are_trackpys_while_no_track_lacks_a_lag():
    table = short_tracks([range(4), range(9), [0, 1, 2, 4, 6], [3, 4, 5, 7]])
    ours = sq.mean_squared_displacement(
        sq.read_tracks(table), average="time", weights="independent"
    )
    np.testing.assert_allclose(ours.estimate[1:], trackpy.emsd(table, 1, 1), rtol=1e-10)


def test_drift_is_found_in_a_single_track():
    with pytest.warns(UserWarning, match="swimmers drift at"):
        sq.effective_diffusivity(dataset(TIME, diffusing(1) + 0.5 * TIME), (2, 8))


def test_tracking_noise_is_not_taken_for_confinement():
    noise = np.random.default_rng(1).normal(0, 3.0, (200, len(TIME), 2)) @ [1, 1j]
    found = sq.effective_diffusivity(dataset(TIME, diffusing(200) + noise), (2, 10))
    assert found.exponent < 0.5
    assert found.lower < 1.0 < found.upper


def test_selected_variables_of_a_simulation_are_not_taken_for_measured_tracks():
    paths = sq.simulate(Dry(sq.PorousMedium([], [])), sq.Squirmer(), (0, 0), 0.0, 2.0, 1.0)
    assert sq.mean_squared_displacement(paths[["x", "y"]]).estimate[2] == pytest.approx(4.0)
