"""The time loop beside that of version 0.3.0, and how one trajectory fills its table."""

import time

import numpy as np
import pytest

import squirmers as sq
from squirmers._util.parallel import worker_count

BETAS = (0, 1, -1, 2, -2, 4, -4, 8, -8)
RATES = (0.01, 0.1, 1.0)


def empty_table(size, seed):
    medium = sq.PorousMedium.random(0.45, 4.0, size, seed=seed)
    return sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium), tolerance=1e-4)


def stored_table(folder, size, seed):
    table = empty_table(size, seed)
    assert table.load(folder)
    return table


def store_table(folder, size, seed):
    table = empty_table(size, seed)
    table.fill(progress=False)
    table.save(folder)


def costs(table, starts, interval=None, noise=None):
    """Return the CPU time for each velocity and each unit of time, as the best of five runs."""
    swimmers, found = [sq.Squirmer(beta=beta) for beta in BETAS] * (len(starts[1]) // 9), []
    for _ in range(5):
        start = time.process_time()
        paths = sq.simulate(
            table, swimmers, *starts, 1000.0, interval, noise=noise, workers=1, progress=False
        )
        found.append(time.process_time() - start)
    assert np.all(paths.status != "failed")
    return min(found) / paths.velocity_evaluations, min(found) / paths.end_time.sum().item()


def look_up_costs(folder):
    table = stored_table(folder, 128.0, 2)
    return costs(table, table.medium.sample_starts(288))


def diffusion_costs(folder):
    table = stored_table(folder, 32.0, 1)
    starts = table.medium.sample_starts(36, region="all")
    noises = [None, *map(sq.RotationalDiffusion, RATES)]
    return [costs(table, starts, 10.0, noise)[1] for noise in noises]


def in_turn(benchmark, runs, function, folder):
    """Take the best of three processes under each version, so that both meet the same machine."""
    return benchmark.pedantic(
        lambda: np.min([[run(function, folder) for run in runs] for _ in range(3)], axis=0),
        rounds=1,
    )


def test_look_up_beside_the_release(released, current, tmp_path, benchmark, report, aim):
    current(store_table, tmp_path, 128.0, 2)
    old, new = in_turn(benchmark, (released, current), look_up_costs, tmp_path)
    report("look-up with contact and stepping, 0.3.0", 1e6 * old[0], "microseconds")
    report("look-up with contact and stepping, now", 1e6 * new[0], "microseconds")
    assert report("a unit of time", old[1] / new[1], "times faster than 0.3.0") >= 1.6
    aim("look-up", old[0] / new[0], floor=1.6, target=2)


def test_diffusion_beside_a_plain_run(released, current, tmp_path, benchmark, report):
    current(store_table, tmp_path, 32.0, 1)
    old, new = in_turn(benchmark, (released, current), diffusion_costs, tmp_path)
    for index, rate in enumerate(RATES, 1):
        name = f"RotationalDiffusion({rate:g})"
        report(f"{name}, 0.3.0", old[index] / old[0], "times a plain run")
        assert report(name, new[index] / new[0], "times a plain run") <= 4
        assert report(name, old[index] / new[index], "times faster than 0.3.0") >= 1.8
    if (worst := max(new[1:]) / new[0]) > 2.5:
        pytest.xfail(f"diffusion costs {worst:.2f} times a plain run, and the target is 2.5")


@pytest.mark.skipif(worker_count(None) < 2, reason="needs two cores")
def test_one_trajectory_fills_its_table_on_two_cores(dense, benchmark, report):
    def seconds(workers):
        table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(dense))
        table.prepare(sq.Squirmer(), progress=False)
        run = table, sq.Squirmer(), *dense.sample_starts(1), 3000.0
        start = time.perf_counter()
        sq.simulate(*run, noise=sq.Tumbling(0.1), workers=workers, progress=False)
        return time.perf_counter() - start

    one, two = benchmark.pedantic(lambda: (seconds(1), seconds(2)), rounds=1)
    assert report("one trajectory on an empty table, two cores", one / two, "times faster") > 1.1
