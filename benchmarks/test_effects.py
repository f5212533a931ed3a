"""What a user's function, thermal motion and an isolated swimmer cost."""

import math
import time

import numpy as np
import pytest

import squirmers as sq

MEDIUM = sq.PorousMedium.random(0.45, 4.0, 32.0, seed=1)
SWIMMERS = [sq.Squirmer(beta=beta) for beta in (0, 1, -1, 2, -2, 4, -4, 8, -8)] * 4
STARTS = MEDIUM.sample_starts(len(SWIMMERS), region="all")
EULER = sq.TimeStepper(max_step=0.005, min_step=0.005)
"""Each of its steps takes one velocity, so counting the velocities counts the steps."""


@pytest.fixture(scope="module")
def table():
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(MEDIUM))
    table.fill(mobility=True, progress=False)
    step_seconds(table, [sq.Drift(steering(0.0))], 1.0)  # Compiles the loop.
    return table


def steering(gain):
    return lambda x, y, heading, time: (0.0, -gain, gain * math.cos(heading) * math.sin(time))


def beating(gain):
    return lambda x, y, heading, time: (2.0 + gain * math.sin(time), -4.0)


def step_seconds(solver, effects, duration=200.0):
    options = {"effects": effects, "stepper": EULER, "workers": 1, "progress": False}
    start = time.process_time()
    paths = sq.simulate(solver, SWIMMERS, *STARTS, duration, duration / 10, **options)
    assert np.all(paths.status != "failed")
    return (time.process_time() - start) / paths.velocity_evaluations


@pytest.mark.parametrize(
    ("kind", "make"), [(sq.Drift, steering), (sq.Stroke, beating), (sq.Force, steering)]
)
def test_a_function_at_most_doubles_the_cost_of_a_step(table, kind, make, benchmark, report):
    runs = [], [kind(make(0.3))]
    plain, changed = benchmark.pedantic(
        lambda: np.min([[step_seconds(table, each) for each in runs] for _ in range(4)], axis=0),
        rounds=1,
    )
    assert report(f"a step with a {kind.__name__} function", changed / plain, "times") <= 2


def test_a_new_function_is_ready_within_three_seconds(table, cpu_seconds, report):
    _, seconds = cpu_seconds(lambda: step_seconds(table, [sq.Drift(steering(0.123))], 0.1))
    assert report("first use of a new function", seconds, "s") <= 3


def test_thermal_motion_of_a_thousand_disks_takes_at_most_a_minute(table, benchmark, report):
    """The time is 100 a^2 / D, for the disks' mean diffusivity along one axis."""
    disk, (positions, headings) = sq.Squirmer(speed=0.0), MEDIUM.sample_starts(1000, region="all")
    diffusivity = np.mean([table.mobility(disk, each).diagonal()[:2] for each in positions])
    run = table, disk, positions, headings, 100.0 / diffusivity, 1.0 / diffusivity
    start = time.perf_counter()
    paths = benchmark.pedantic(
        lambda: sq.simulate(*run, noise=sq.ThermalMotion(1.0), workers=2, progress=False), rounds=1
    )
    assert np.all(paths.status == "completed")
    assert report("thermal motion of 1,000 disks", time.perf_counter() - start, "s") <= 60


@pytest.mark.parametrize("make", [sq.PorousMedium.square, sq.PorousMedium.hexagonal])
@pytest.mark.parametrize("fraction", [0.15, 0.45])
def test_isolating_a_lattices_table_costs_at_most_five_times(
    table, make, fraction, benchmark, report
):
    def seconds(isolated):
        start = time.process_time()
        sq.solver_for(make(fraction, 4.0), isolated=isolated).fill(workers=1, progress=False)
        return time.process_time() - start

    periodic, isolated = benchmark.pedantic(
        lambda: np.min([[seconds(False), seconds(True)] for _ in range(3)], axis=0), rounds=1
    )
    report(f"{make.__name__} at {fraction}, isolated table", isolated, "s")
    assert report(f"{make.__name__} at {fraction}, isolated", isolated / periodic, "times") <= 5
