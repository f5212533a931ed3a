"""Speed and memory in the paper's dense medium, as CPU time with one worker."""

import concurrent.futures
import multiprocessing
import time

import numpy as np
import pytest

import squirmers as sq
from benchmarks.memory import peak_bytes


def build_table(medium):
    """Fill a table. Return it with the CPU time taken and the process's peak memory in bytes."""
    start = time.process_time()
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium), tolerance=1e-4)
    table.fill(workers=1, progress=False)
    seconds = time.process_time() - start
    return table, seconds, peak_bytes()


@pytest.fixture(scope="module")
def built():
    return {}


def test_multipole_set_up(dense, peer_seconds, cpu_seconds, report):
    position, heading = dense.sample_starts(1)
    solver = sq.MultipoleStokesSolver(dense, tolerance=1e-5)
    _, seconds = cpu_seconds(lambda: solver.velocity(sq.Squirmer(), position[0], heading[0]))
    report("multipole set-up and first solve", seconds, "s")
    assert report("multipole set-up", seconds / peer_seconds(1e-5), "NGSolve solves") <= 6


def test_multipole_solve_along_a_path(dense, peer_seconds, cpu_seconds, report):
    """A neutral swimmer keeps meeting new ground, and that ground's condensation is counted."""
    position, heading = dense.sample_starts(1)
    solver = sq.MultipoleStokesSolver(dense, tolerance=1e-5)
    solver.velocity(sq.Squirmer(), position[0], heading[0])
    paths, seconds = cpu_seconds(
        lambda: sq.simulate(solver, sq.Squirmer(), position, heading, 200.0, progress=False)
    )
    each = seconds / paths.velocity_evaluations
    report("multipole solve along a path", 1e3 * each, "ms")
    assert report("multipole solve", peer_seconds(1e-5) / each, "times faster") >= 200


def test_whole_table(dense, peer_seconds, benchmark, report, built):
    # A process of its own, so that the peak memory is the table's.
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        built["table"], seconds, peak = benchmark.pedantic(
            lambda: pool.submit(build_table, dense).result(), rounds=1, iterations=1
        )
    report("whole table", seconds, "s")
    memory = report("whole table, peak memory", peak / 1e9, "GB")
    assert report("whole table's time", seconds / peer_seconds(1e-4), "NGSolve solves") <= 150
    assert memory <= 3


def test_table_look_up_inside_simulate(dense, peer_seconds, cpu_seconds, report, built):
    table = built.get("table") or build_table(dense)[0]
    position, heading = dense.sample_starts(288)
    swimmers = [sq.Squirmer(beta=beta) for beta in (0, 1, -1, 2, -2, 4, -4, 8, -8)] * 32
    paths, seconds = cpu_seconds(
        lambda: sq.simulate(table, swimmers, position, heading, 1000.0, workers=1, progress=False)
    )
    assert np.all(paths.status != "failed")
    each = seconds / paths.velocity_evaluations
    report("trajectory of 1,000 a/U", 1e3 * seconds / len(swimmers), "ms")
    report("look-up with contact and stepping", 1e6 * each, "microseconds")
    assert report("look-up", peer_seconds(1e-4) / each, "times faster") >= 2e6
