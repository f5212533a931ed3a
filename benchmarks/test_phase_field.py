"""The phase-field solver along a path in the dense medium, at width 1/20, as CPU time."""

import concurrent.futures
import multiprocessing
import time

import numpy as np
import psutil
import pytest
import scipy.sparse.linalg

import squirmers as sq
from benchmarks.memory import peak_bytes

SWIMMER, CONTACT = sq.Squirmer(), sq.ContactModel(0.25)


class SciPyDefaults:
    def solve(self, matrix, rhs):
        return scipy.sparse.linalg.spsolve(matrix, rhs)


def swim(medium):
    """Take over 500 steps in each of two legs. Return what was measured after each."""
    start = time.process_time()
    solver, state = sq.PhaseFieldStokesSolver(medium), (125.0, 36.0, 0.0)
    solver.velocity(SWIMMER, state[:2], state[2])
    measured = {"set-up": time.process_time() - start, "steps": 0, "seconds": 0.0, "resident": []}
    for _ in range(2):
        start, steps = time.process_time(), 0
        while steps < 500:
            path = sq.simulate(
                solver, SWIMMER, state[:2], state[2], 10.0, contact=CONTACT, progress=False
            )
            state = [path[name][0, -1].item() for name in ("x", "y", "heading")]
            steps += path.velocity_evaluations
        measured["seconds"] += time.process_time() - start
        measured["steps"] += steps
        measured["resident"].append(psutil.Process().memory_info().rss)
    states = np.column_stack([path[name][0, ::10] for name in ("x", "y", "heading")])
    answers = [solver.velocity(SWIMMER, (x, y), heading) for x, y, heading in states]
    return measured | {"peak": peak_bytes(), "states": states, "answers": answers}


def test_step_along_a_path(dense, peer_seconds, benchmark, report):
    # A process of its own, so that the memory is the solver's.
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        run = benchmark.pedantic(lambda: pool.submit(swim, dense).result(), rounds=1, iterations=1)
    whole = sq.PhaseFieldStokesSolver(dense, linear_solver=SciPyDefaults(), condense=False)
    whole._engine(1.0, 2)  # gmsh's time is not part of a step.
    start = time.process_time()
    answers = [whole.velocity(SWIMMER, (x, y), heading) for x, y, heading in run["states"]]
    afresh, step = (time.process_time() - start) / len(answers), run["seconds"] / run["steps"]

    report("phase field, set-up", run["set-up"], "s")
    report(f"phase field, mean of {run['steps']} steps", 1e3 * step, "ms")
    report("phase field, whole system afresh", afresh, "s")
    growth = report("phase field, growth over 500 steps", np.diff(run["resident"])[0] / 1e6, "MB")
    assert report("phase field, peak memory", run["peak"] / 1e9, "GB") < 4
    assert report("phase field beside the whole system", afresh / step, "times faster") >= 20
    assert report("phase field beside NGSolve", peer_seconds(1e-2) / step, "times faster") >= 10
    assert np.array(run["answers"]) == pytest.approx(np.array(answers), abs=1e-8)
    assert growth < 0.05e-6 * run["resident"][0]
