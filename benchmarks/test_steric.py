"""The cost of a step without hydrodynamics hardly grows with the medium."""

import time

import numpy as np

import squirmers as sq

EULER = sq.TimeStepper(max_step=0.005, min_step=0.005)
"""Each of its steps takes one velocity, so counting the velocities counts the steps."""


def set_up_and_step(count):
    """Return the CPU time that a run takes whatever its length, and that of each further step."""
    medium = sq.PorousMedium.random(0.45, 4.0, np.sqrt(count * 16 * np.pi / 0.45), seed=2)
    run = sq.StericSolver(medium), sq.Squirmer(), *medium.sample_starts(64, region="all")
    options = {"noise": sq.Tumbling(0.1), "stepper": EULER, "workers": 1, "progress": False}
    found = []
    for duration in (1.0, 1.0, 4000.0):
        start = time.process_time()
        paths = sq.simulate(*run, duration, duration, **options)
        found.append((time.process_time() - start, paths.velocity_evaluations))
    seconds, steps = np.subtract(found[2], found[1])
    return found[1][0], seconds / steps


def test_step_among_100_000_obstacles_costs_at_most_twice_one_among_147(benchmark, report):
    (_, small), (set_up, large) = benchmark.pedantic(
        lambda: [set_up_and_step(count) for count in (147, 100_000)], rounds=1
    )
    report("steric step, 147 obstacles", 1e6 * small, "microseconds")
    report("steric set-up, 100,000 obstacles", set_up, "seconds")
    assert report("steric step, 100,000 obstacles", large / small, "times") <= 2
