"""One instant of 20 swimmers in a dilute medium, beside NGSolve and beside version 0.3.0."""

import json
import time

import numpy as np

import squirmers as sq
from benchmarks.conftest import REFERENCE
from tests.places import huddle


def test_twenty_swimmers_in_the_dilute_medium(peer_timer, cpu_seconds, report):
    case = next(case for case in json.loads(REFERENCE.read_text()) if case["name"] == "dilute")
    medium = sq.PorousMedium(case["centers"], case["radii"], size=case["size"])
    solver = sq.MultipoleStokesSolver(medium, 1e-4)
    swimmers = [sq.Squirmer(beta) for beta in (0, 1, -1, 4, -4)] * 4
    solver.velocities(swimmers, *medium.sample_starts(20, seed=99, apart=True))
    instants = [medium.sample_starts(20, seed=seed, apart=True) for seed in range(30)]
    found, seconds = cpu_seconds(lambda: [solver.velocities(swimmers, *each) for each in instants])
    exact = sq.MultipoleStokesSolver(medium, 1e-6)
    right = [exact.velocities(swimmers, *each) for each in instants]
    assert report("20 swimmers, error", np.abs(np.subtract(found, right)).max() / 10, "") < 1e-4
    each = 1e-3 * report("20 swimmers at random", 1e3 * seconds / len(instants), "ms")
    assert report("20 swimmers", peer_timer(medium)(1e-4) / each, "times faster") >= 10


def jam():
    return sq.PorousMedium.random(0.15, 4.0, 128.0, seed=0)


def time_instants(jammed):
    """Return the CPU seconds of an instant: along a run from a jam, in it alone, and at random."""
    import squirmers as sq

    medium = sq.PorousMedium.random(0.15, 4.0, 128.0, seed=0)
    solver, swimmer = sq.MultipoleStokesSolver(medium, 1e-4), sq.Squirmer(4)
    scattered = [medium.sample_starts(20, seed=seed, apart=True) for seed in range(10)]

    def run(duration):
        paths = sq.simulate_suspension(solver, swimmer, jammed, 1.0, duration, progress=False)
        return paths.velocity_evaluations

    def solve(instants):
        return len([solver.velocities(swimmer, *each) for each in instants])

    def seconds_each(task, argument):
        start = time.process_time()
        count = task(argument)
        return (time.process_time() - start) / count

    run(1e-4)
    solve(scattered)
    tasks = (run, 0.1), (solve, [(jammed, 1.0)] * 3), (solve, scattered)
    return [seconds_each(*each) for each in tasks]


def test_twenty_jammed_swimmers_beside_the_release(released, current, cpu_seconds, report):
    """The worst case, in which each touches two other bodies."""
    jammed = huddle(jam(), [1.0] * 20)
    old = released(time_instants, jammed)
    new, _ = cpu_seconds(lambda: current(time_instants, jammed))
    cases = {"jammed, along a run": 10, "jammed, one instant": 4, "at random": 1}
    ratios = []
    for case, before, now in zip(cases, old, new, strict=True):
        report(f"20 swimmers {case}, version 0.3.0", 1e3 * before, "ms")
        report(f"20 swimmers {case}, now", 1e3 * now, "ms")
        ratios.append(report(f"20 swimmers {case}, speed-up", before / now, "times faster"))
    assert (np.array(ratios) >= list(cases.values())).all()


def test_twenty_jammed_swimmers_meet_the_tolerance_along_a_run(cpu_seconds, report):
    solver, exact = (sq.MultipoleStokesSolver(jam(), each) for each in (1e-4, 1e-6))
    errors = []

    class Checked:
        medium, tolerance, velocities = solver.medium, solver.tolerance, solver.velocities

        def continuation(self):
            follow = solver.continuation()

            def checked(*crowd):
                found = follow(*crowd)
                errors.append(np.abs(found - exact.velocities(*crowd)).max() / 10)
                return found

            return checked

    jammed = huddle(jam(), [1.0] * 20)
    run = Checked(), sq.Squirmer(4), jammed, 1.0, 0.05
    cpu_seconds(lambda: sq.simulate_suspension(*run, progress=False))
    assert report("20 swimmers along a run, error", max(errors), "") < 1e-4
