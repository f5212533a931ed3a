"""What noise and an imposed flow add to the cost of a table's step, as CPU time with one worker."""

import time

import numpy as np
import pytest

import squirmers as sq

MEDIUM = sq.PorousMedium.random(0.45, 4.0, 32.0, seed=1)
SWIMMERS = [sq.Squirmer(beta=beta) for beta in (0, 1, -1, 2, -2, 4, -4, 8, -8)] * 4
DURATION = 1000.0
EULER = sq.TimeStepper(max_step=0.005, min_step=0.005)
"""Each of its steps takes one velocity, so counting the velocities counts the steps."""


@pytest.fixture(scope="module")
def still():
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(MEDIUM))
    table.fill(progress=False)
    return table


def cost(solver, noise, stepper):
    """Return the CPU time for each velocity, and for each unit of time that was integrated."""
    starts = MEDIUM.sample_starts(len(SWIMMERS), region="all")
    duration = DURATION if stepper is None else 0.1 * DURATION
    options = {"noise": noise, "stepper": stepper, "workers": 1, "progress": False}
    start = time.process_time()
    paths = sq.simulate(solver, SWIMMERS, *starts, duration, 10.0, **options)
    seconds = time.process_time() - start
    assert np.all(paths.status != "failed")
    return seconds / paths.velocity_evaluations, seconds / paths.end_time.sum().item()


def compare(name, still, solver, noise, benchmark, report):
    """Take the best of four runs of each kind, in turn, so that all meet the same machine."""
    runs = [(*parts, each) for each in (None, EULER) for parts in ((still, None), (solver, noise))]
    plain, changed, plain_euler, changed_euler = benchmark.pedantic(
        lambda: np.min([[cost(*run) for run in runs] for _ in range(4)], axis=0), rounds=1
    )
    velocity, simulated = changed / plain
    report(f"{name}, a velocity", 1e6 * changed[0], "microseconds")
    report(f"{name}, cost of a unit of time", simulated, "times")
    report(f"{name}, cost of a velocity in Runge-Kutta steps", velocity, "times")
    assert report(f"{name}, cost of a step", changed_euler[0] / plain_euler[0], "times") <= 2
    # After a kick, a Runge-Kutta step needs at most seven new velocities in place of six.
    assert velocity * (7 / 6 if noise else 1) <= 2


@pytest.mark.parametrize("rate", [0.01, 0.1, 1.0])
@pytest.mark.parametrize("kind", [sq.RotationalDiffusion, sq.Tumbling])
def test_noise_at_most_doubles_the_cost_of_a_step(still, kind, rate, benchmark, report):
    compare(f"{kind.__name__}({rate:g})", still, still, kind(rate), benchmark, report)


def test_flow_at_most_doubles_the_cost_of_a_step(still, benchmark, report):
    flowing = still.with_flow(sq.pressure_gradient_for(still, (1.0, 0.0)))
    flowing.fill(progress=False)
    compare("mean flow of U", still, flowing, None, benchmark, report)
