"""Free motion is not called trapped, and confined motion is, however noisy."""

import itertools

import numpy as np
import pytest

import squirmers as sq
from tests.analysis.made_up import caged_walks, clock, dataset, free_walks
from tests.dynamics.parts import Dry


def states(points, noise=0.0, radius=1.0):
    points = points + np.random.default_rng(7).normal(0, noise, (*points.shape, 2)) @ [1, 1j]
    paths = dataset(np.arange(points.shape[-1]), points, radius)
    return sq.TrajectoryClassifier().classify(paths).state.values


def trapped(found):
    return np.isin(found, ["static", "dynamic"]).mean()


@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_colloids_filmed_for_a_moment_are_not_trapped(noise):
    colloids = free_walks(None, 300, 60, np.sqrt(4 * 0.4 / 24), 0.0, seed=0)
    assert trapped(states(colloids, noise, radius=0.5)) <= 0.05


def test_swimmers_that_tumble_in_open_fluid_are_not_trapped():
    solver = sq.TabulatedStokesSolver(Dry(sq.PorousMedium([], [])))
    paths = sq.simulate(solver, sq.Squirmer(), (0, 0), np.zeros(200), 100.0, noise=sq.Tumbling(5.0))
    assert trapped(sq.TrajectoryClassifier().classify(paths).state) <= 0.05


@pytest.mark.parametrize(
    ("kind", "samples", "step", "persistence", "noise"),
    [
        (None, 30, 0.5, 0.0, 0.0),
        (None, 30, 0.1, 0.0, 0.1),
        (None, 1000, 0.02, 0.0, 0.02),
        ("brownian", 300, 0.5, 0.2, 0.0),
        ("tumbling", 60, 0.5, 1.0, 0.0),
    ],
)
def test_free_walks_no_larger_than_the_swimmer_are_seldom_trapped(
    kind, samples, step, persistence, noise
):
    assert trapped(states(free_walks(kind, 200, samples, step, persistence, 1), noise)) <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("samples", [30, 100, 1000, 10_000])
@pytest.mark.parametrize("step", [0.02, 0.1, 0.5, 2.0])
def test_at_most_one_free_walk_in_twenty_is_trapped(samples, step):
    lengths = itertools.product(["brownian", "tumbling"], [0.2, 1.0, 3.0, 10.0, 100.0])
    shares = {
        case: trapped(states(free_walks(case[0], 400, samples, step, case[1], seed)))
        for seed, case in enumerate([(None, 0.0), *lengths])
    }
    print(f"mean {np.mean([*shares.values()]):.2%}, worst {max(shares.values()):.2%}")
    assert max(shares.values()) <= 0.05, shares


@pytest.mark.parametrize("step", [0.3, 3.0])
def test_few_free_walks_show_a_passing_trap(step):
    traps = sq.TrajectoryClassifier().traps(
        dataset(np.arange(500), free_walks(None, 40, 500, step, 0, 5))
    )
    assert len(set(traps.trajectory.values)) <= 2


def test_track_too_short_to_tell_is_unknown_and_a_longer_one_is_not():
    caged, free = caged_walks("pore", 40, 3000, 0.1, 1.0, 2), free_walks(None, 40, 3000, 0.5, 0, 2)
    assert (states(caged[:, :100]) == "unknown").mean() > 0.7
    assert trapped(states(caged)) >= 0.9
    assert (states(free) == "free").mean() >= 0.9


@pytest.mark.parametrize("kind", ["pore", "well", "active"])
@pytest.mark.parametrize(("cage", "step", "noise"), [(0.3, 0.1, 0.1), (3, 0.5, 0.2), (15, 3, 0.0)])
def test_long_confined_tracks_are_found(kind, cage, step, noise):
    assert trapped(states(caged_walks(kind, 30, 2000, step, cage, 3), noise)) >= 0.9


def test_diffusing_particle_that_sticks_is_trapped_from_then_on():
    time, points = clock(999.0, 1.0), free_walks(None, 30, 1000, 0.3, 0.0, 4)
    points[:, 700:] = points[:, 700:701]
    noise = np.random.default_rng(0).normal(0, 0.05, (*points.shape, 2)) @ [1, 1j]
    labels = sq.TrajectoryClassifier().classify(dataset(time, points + noise))
    assert (labels.state == "static").mean() >= 0.9
    assert labels.trap_time.median() == pytest.approx(700, abs=20)


def test_particle_that_shows_only_tracking_noise_is_stuck():
    assert set(states(np.zeros((20, 100)), noise=0.1)) == {"static"}


def test_particle_that_is_stuck_to_a_drifting_stage_is_stuck():
    assert trapped(states(np.tile(np.linspace(0, 0.2, 1000), (20, 1)), noise=0.05)) >= 0.9


@pytest.mark.parametrize("width", [0.0, 2.0, 10.0])
@pytest.mark.parametrize(("kind", "persistence"), [(None, 0.0), ("tumbling", 2.0)])
def test_channel_is_no_trap(kind, persistence, width):
    points = free_walks(kind, 150, 600, 0.5, persistence, 6)
    folded = np.abs((points.imag + 1e3) % (2 * width or 1) - width) * bool(width)
    assert trapped(states((points.real + 1j * folded) * np.exp(0.4j))) <= 0.05


def test_slow_walk_in_whole_pixels_is_not_trapped():
    points = (4 * free_walks(None, 200, 100, 0.07, 0.0, 8)).round() / 4
    assert trapped(states(points)) <= 0.05
