"""Speed and memory in the paper's dense medium, as CPU time with one worker."""

import time

import numpy as np
import pytest

import squirmers as sq
from benchmarks.memory import peak_bytes


def fill_table(centers, radii, size, folder):
    """Fill and save a table. Return the CPU time taken and the process's peak memory in bytes."""
    table = sq.TabulatedStokesSolver(
        sq.MultipoleStokesSolver(sq.PorousMedium(centers, radii, size))
    )
    start = time.process_time()
    table.fill(workers=1, progress=False)
    seconds, peak = time.process_time() - start, peak_bytes()
    table.save(folder)
    return seconds, peak


def compile_table():
    medium = sq.PorousMedium.random(0.45, 4.0, 24.0, seed=0)
    sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium)).fill(progress=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("table")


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


def test_whole_table(dense, released, current, peer_seconds, benchmark, report, aim, folder):
    """Only the ratio to version 0.3.0 is a target, as that to NGSolve depends on the machine."""

    def measure(run, where):
        run(compile_table)
        return run(fill_table, dense.centers, dense.radii, dense.size, where)

    old = measure(released, folder / "released")
    new = benchmark.pedantic(measure, (current, folder), rounds=1)
    for name, (seconds, peak) in {"version 0.3.0": old, "now": new}.items():
        report(f"whole table, {name}", seconds, "s")
        report(f"whole table, {name}", seconds / peer_seconds(1e-4), "NGSolve solves")
        report(f"whole table, {name}, peak memory", peak / 1e9, "GB")
    assert new[1] <= 1e9
    aim("whole table", old[0] / new[0], floor=1.2, target=5)


def test_table_look_up_inside_simulate(dense, peer_seconds, cpu_seconds, report, folder):
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(dense))
    table.load(folder)
    table.fill(progress=False)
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
