"""The classifier on made-up paths whose answer is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from squirmers.analysis import TrajectoryClassifier
from tests.analysis.made_up import (
    clock,
    dataset,
    loop,
    orbit,
    pocket,
    random_walks,
    rest,
    shuttle,
    visit,
)

# Each with its state and its radius of gyration.
TRAPS = {
    "rest": (rest, "static", 0.0),
    "orbit": (orbit(5), "dynamic", 5.0),
    "fast wobbling orbit": (orbit(5, speed=2.0, wobble=0.4), "dynamic", 5.0),
    "loop": (loop(12, speed=2.0), "dynamic", 12.2),
    "small shuttle": (shuttle(1, speed=0.3), "static", 0.71),
    "shuttle": (shuttle(3), "dynamic", 2.13),
    "wide shuttle": (shuttle(8, speed=2.0), "dynamic", 5.68),
}
every_trap = pytest.mark.parametrize("name", TRAPS)
every_interval = pytest.mark.parametrize("interval", [0.05, 0.5, 5.0])


def fate(time, points, radius=1.0, **options):
    labels = TrajectoryClassifier(**options).classify(dataset(time, points, radius))
    return labels.state.item(), labels.trap_time.item(), labels.confinement_radius.item()


def noisy(points, deviation):
    return points + np.random.default_rng(0).normal(0, deviation, (len(points), 2)) @ [1, 1j]


@every_trap
@every_interval
@pytest.mark.parametrize("start", [0.0, 300.0, 700.0, 900.0])
def test_capture_is_timed_and_measured(name, interval, start):
    trap, state, radius = TRAPS[name]
    time = clock(interval=interval)
    assert fate(time, visit(time, trap, start)) == (
        state,
        pytest.approx(start, abs=max(3.0, interval)),
        pytest.approx(radius, rel=0.06, abs=0.06),
    )


@every_trap
@every_interval
@pytest.mark.parametrize("end", [500.0, 900.0, 980.0])
def test_swimmer_that_escapes_is_free(name, interval, end):
    time = clock(interval=interval)
    trap = TRAPS[name][0]
    outward = np.exp(1j * np.angle(trap(np.array([end - 50.0])) - trap(time).mean()))
    state, trap_time, radius = fate(time, visit(time, trap, 50.0, end, way_out=outward))
    assert state == "free"
    assert np.isnan([trap_time, radius]).all()


def test_escape_along_the_way_in_is_free():
    time = clock()
    assert fate(time, visit(time, orbit(5), 40.0, 960.0, way_in=-1, way_out=1))[0] == "free"


@pytest.mark.parametrize(
    ("trap", "start"),
    [(orbit(26), 0.0), (orbit(26), 700.0), (orbit(5, speed=0.05), 0.0), (loop(15), 800.0)],
)
def test_two_laps_are_enough(trap, start):
    time = clock()
    state, trap_time, _ = fate(time, visit(time, trap, start))
    assert (state, trap_time) == ("dynamic", pytest.approx(start, abs=5))


def test_one_lap_or_one_return_trip_is_not_enough():
    time = clock()
    assert fate(time, orbit(1000 / (2 * np.pi))(time))[0] == "free"
    assert fate(time, np.abs(time - 700) + 0j)[0] == "free"


def test_crossing_the_middle_of_an_orbit_is_not_yet_being_trapped():
    time = clock()
    assert fate(time, visit(time, orbit(26), 300.0, way_in=1.0))[1] == pytest.approx(300, abs=3)


@pytest.mark.parametrize("interval", [0.05, 0.5, 2.0])
@pytest.mark.parametrize(("name", "start"), [("rest", 80.0), ("orbit", 30.0), ("shuttle", 50.0)])
def test_short_run_is_judged_too(name, start, interval):
    time = clock(100.0, interval)
    state, trap_time, _ = fate(time, visit(time, TRAPS[name][0], start))
    assert (state, trap_time) == (TRAPS[name][1], pytest.approx(start, abs=3))


@every_interval
@pytest.mark.parametrize("relaxation", [10.0, 100.0, 200.0])
def test_exponential_approach_is_trapped_about_a_radius_from_its_limit(relaxation, interval):
    time = clock(interval=interval)
    state, trap_time, _ = fate(time, 20 * np.exp(-time / relaxation) + 0j)
    assert state == "static"
    assert 0.3 < 20 * np.exp(-trap_time / relaxation) < 1.3


@pytest.mark.parametrize("deviation", [0.0, 0.1])
@pytest.mark.parametrize(
    ("speed", "duration", "interval"),
    [(1, 1000, 5), (1, 10, 0.5), (0.05, 1000, 0.05), (0.05, 100, 5), (0.005, 1000, 0.5)],
)
def test_straight_line_is_free(speed, duration, interval, deviation):
    time = clock(duration, interval)
    assert fate(time, noisy(speed * time * np.exp(0.3j), deviation))[0] == "free"


def test_swimmer_that_slows_to_a_steady_crawl_is_free():
    time = clock()
    assert fate(time, visit(time, lambda t: 0.02j * t, 500.0))[0] == "free"


@pytest.mark.parametrize("drift", [0.01, 0.03, 0.1])
def test_circles_that_travel_are_free(drift):
    time = clock()
    assert fate(time, orbit(5)(time) + drift * time)[0] == "free"


def test_shuttle_that_jams_is_static_from_then_on():
    time = clock()
    state, trap_time, _ = fate(time, shuttle(5)(np.minimum(time, 600.0)))
    assert (state, trap_time) == ("static", pytest.approx(600, abs=3))


def test_shuttle_that_pauses_at_each_turn_is_dynamic():
    time = clock()
    points = 4 * np.tanh(20 * np.sin(2 * np.pi * time / 202)) + 0j
    assert fate(time, points)[:2] == ("dynamic", 0.0)


def test_small_slip_does_not_free_a_resting_swimmer():
    time = clock()
    assert fate(time, visit(time, rest, 100.0) + 0.4j * (time > 800))[0] == "static"


@pytest.mark.parametrize("seed", range(3))
def test_chaotic_bouncing_in_a_closed_pore_is_dynamic(seed):
    time = clock()
    assert fate(time, pocket(time, seed))[:2] == ("dynamic", 0.0)


@pytest.mark.parametrize("kind", ["brownian", "tumbling"])
@pytest.mark.parametrize("interval", [0.5, 5.0])
def test_under_two_percent_of_persistent_random_walks_are_called_trapped(kind, interval):
    time = clock(interval=interval)
    labels = TrajectoryClassifier().classify(dataset(time, random_walks(kind, 1000, time, seed=2)))
    assert (labels.state != "free").mean() < 0.02


@every_trap
def test_noise_gaps_and_a_partial_track_do_not_change_the_fate(name):
    trap, expected, _ = TRAPS[name]
    time = clock()
    points = noisy(visit(time, trap, 400.0), 0.2)
    missed = np.random.default_rng(1).random(len(time)) < 0.2
    points[missed | (time < 100) | (time > 850) | (np.abs(time - 600) < 30)] = np.nan
    assert fate(time, points)[:2] == (expected, pytest.approx(400, abs=5))


def test_amplitude_rule_calls_a_small_oscillation_dynamic():
    time = clock()
    quivering, settling = visit(time, shuttle(0.3), 200.0), 20 * np.exp(-time / 100) + 0j
    assert fate(time, quivering)[0] == "static"
    assert fate(time, quivering, static_rule="amplitude")[0] == "dynamic"
    assert fate(time, settling, static_rule="amplitude")[0] == "static"


def test_capture_later_than_min_duration_before_the_end_is_free():
    time = clock()
    points = visit(time, rest, 970.0)
    assert fate(time, points)[0] == "free"
    assert fate(time, points, min_duration=20.0)[:2] == ("static", pytest.approx(970, abs=1))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    name=st.sampled_from(list(TRAPS)),
    start=st.floats(0, 850),
    length=st.sampled_from([1e-6, 3.7, 1e5]),
    tick=st.sampled_from([1e-6, 0.02, 1e4]),
    angle=st.floats(0, 2 * np.pi),
)
def test_units_origin_and_orientation_do_not_matter(name, start, length, tick, angle):
    time = clock()
    points = visit(time, TRAPS[name][0], start)
    state, trap_time, radius = fate(time, points)
    moved = length * (points * np.exp(1j * angle) + 1000 - 300j)
    found = fate(tick * (time + 77), moved, length)
    assert (found[0], found[1] / tick - 77, found[2] / length) == (
        state,
        pytest.approx(trap_time, abs=1.01),
        pytest.approx(radius, rel=0.02, abs=0.05),
    )
