"""How the cost grows from the paper's 147 obstacles to 20,000, and with the number of swimmers."""

import concurrent.futures
import multiprocessing
import time

import numpy as np
import pytest

import squirmers as sq
from benchmarks.memory import peak_bytes
from squirmers.solvers.tabulated.parts import TableParts

SIZE = 128 * 10**0.5
BATCHES = 6


def large_medium():
    return sq.PorousMedium.random(0.45, 4.0, SIZE, seed=0)


def set_up_and_panels(medium):
    """Return the CPU time of the set-up, and of a panel in some neighbouring batches of the table.

    The batches start from cold, so each panel carries its share of regions and subdomains.
    """
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium), tolerance=1e-4)
    start = time.process_time()
    table.prepare(sq.Squirmer(), progress=False)
    set_up = time.process_time() - start
    roots = np.concatenate(TableParts(table.table()).batches(0.05)[:BATCHES]).tolist()
    start = time.process_time()
    TableParts(table.table()).filled(roots)
    seconds = time.process_time() - start
    return set_up, seconds / np.count_nonzero(table.table().contents.nodes > 0)


def swim_everywhere():
    start, medium = time.perf_counter(), large_medium()
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium), tolerance=1e-4)
    paths = sq.simulate(table, sq.Squirmer(), *medium.sample_starts(128), 100.0, progress=False)
    return paths, time.perf_counter() - start, peak_bytes()


def test_ten_times_the_obstacles(dense, benchmark, report):
    start = time.process_time()
    large = large_medium()
    report("generating 1,470 obstacles", time.process_time() - start, "s")
    assert len(large.radii) == pytest.approx(1470, abs=5)
    usual = set_up_and_panels(dense)
    found = benchmark.pedantic(set_up_and_panels, (large,), rounds=1, iterations=1)
    for name, small, big in zip(("set-up", "panel"), usual, found, strict=True):
        report(f"{name} at 147 obstacles", small, "s")
        report(f"{name} at 1,470 obstacles", big, "s")
    set_up, panel = np.divide(found, usual)
    assert report("set-up at ten times the size", set_up, "times as long") <= 15
    assert report("panel at ten times the size", panel, "times as long") <= 3


def medium_of(count):
    return sq.PorousMedium.random(0.45, 4.0, (count * np.pi * 16 / 0.45) ** 0.5, seed=0)


def test_set_up_is_linear_in_the_obstacles(benchmark, report):
    """At 4,000 the tree of clusters has its second level, which adds about a third."""

    def time_each(count):
        solver, start = sq.MultipoleStokesSolver(medium_of(count)), time.process_time()
        solver.prepare(sq.Squirmer(), progress=False)
        each = (time.process_time() - start) / count
        return report(f"set-up of an obstacle among {count:,}", 1e3 * each, "ms")

    sq.MultipoleStokesSolver(medium_of(300)).prepare(sq.Squirmer(), progress=False)  # Compiles.
    few, many = time_each(1000), benchmark.pedantic(time_each, (4000,), rounds=1)
    assert report("set-up of an obstacle among four times as many", many / few, "times") <= 1.7


def swim_among_20_000():
    """Return a path's status, its first flow's worst slip on a rim, and the peak memory."""
    medium, swimmer = medium_of(20_000), sq.Squirmer(beta=-2.0)
    table, ((position,), (heading,)) = sq.solver_for(medium), medium.sample_starts(1)
    paths = sq.simulate(table, swimmer, position, heading, 5.0, progress=False)
    flow = table.solver.flow(swimmer, position, heading)
    nearest = np.argsort(np.linalg.norm(medium.centers - position, axis=1))[:400]
    slip = np.abs(flow.velocity(medium.centers[nearest] + (4.0 + 1e-8, 0.0))).max()
    return paths.status.item(), slip / np.abs(swimmer.modes).sum(), peak_bytes()


@pytest.mark.slow
def test_twenty_thousand_obstacles_fit_in_memory(benchmark, report):
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        status, slip, peak = benchmark.pedantic(
            lambda: pool.submit(swim_among_20_000).result(), rounds=1
        )
    assert status == "completed"
    assert slip < 1e-3
    assert report("a path and a flow among 20,000 obstacles", peak / 1e9, "GB") <= 16


def test_ten_times_the_trajectories(benchmark, report, tmp_path):
    medium = sq.PorousMedium.random(0.45, 4.0, 48.0, seed=3)

    def seconds(count):
        study = sq.Study(
            media=medium, betas=(-2, 0, 2), cutoffs=0.05, trajectories=count, region="largest"
        )
        start = time.process_time()
        study.run(tmp_path / str(count), workers=1, tables=tmp_path / "tables", progress=False)
        return time.process_time() - start

    seconds(4)  # This fills the table, which would flatter the larger run.
    few, many = seconds(100), benchmark.pedantic(seconds, (1000,), rounds=1, iterations=1)
    assert report("ten times the trajectories", many / few, "times as long") <= 10


@pytest.mark.slow
def test_many_swimmers_in_the_large_medium(dense, benchmark, report):
    # A process of its own, so that the peak memory is this run's.
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        paths, seconds, peak = benchmark.pedantic(
            lambda: pool.submit(swim_everywhere).result(), rounds=1, iterations=1
        )
    assert np.all(paths.status != "failed")
    report("128 swimmers for 100 a/U among 1,470 obstacles, on all cores", seconds, "s")
    assert report("their peak memory", peak / 1e9, "GB") <= 8
