"""A solver from outside the package is as fast as a built-in one that gives the same G."""

import time

import numpy as np

import squirmers as sq

MEDIUM = sq.PorousMedium.random(0.3, 4.0, 48.0, seed=0)


class Borrowed(sq.ResponseSolver):
    """Takes G from the multipole solver, so any difference in time is the library's doing."""

    traits = sq.Traits(tolerance=1e-5, thread_safe=True, identity="1", sealed=True)

    def __init__(self, medium):
        self.medium, self._exact = medium, sq.MultipoleStokesSolver(medium, 1e-5)

    def prepare(self, swimmer, progress=True):
        self._exact.prepare(swimmer, progress)

    def response(self, swimmer, states, groups):
        return self._exact.response(swimmer, states, groups)


def built_in_table(medium):
    return sq.solver_for(medium, isolated=False)


def borrowed_table(medium):
    return sq.TabulatedStokesSolver(Borrowed(medium))


def wall_seconds(make, folder):
    """Time, on all cores, a whole table, a run from it, and a study that finds it saved."""
    table, starts = make(MEDIUM), MEDIUM.sample_starts(512)
    study = sq.Study(
        media=MEDIUM, solver=make, betas=(0, 2), cutoffs=0.05, trajectories=64, duration=1000.0
    )
    tasks = {
        "table": lambda: table.fill(progress=False),
        "run": lambda: sq.simulate(table, sq.Squirmer(), *starts, 1000.0, progress=False),
        "saving": lambda: table.save(folder / "tables"),
        "study": lambda: study.run(folder, progress=False),
    }
    seconds = {}
    for name, task in tasks.items():
        start = time.perf_counter()
        task()
        seconds[name] = time.perf_counter() - start
    return seconds


def test_own_solver_has_the_built_in_speed(dense, benchmark, report, tmp_path):
    def both():
        return [
            wall_seconds(make, tmp_path / str(turn))
            for turn, make in enumerate([built_in_table, borrowed_table] * 2)
        ]

    runs = benchmark.pedantic(both, rounds=1)
    ratios = []
    for name in ("table", "run", "study"):
        built_in, own = np.reshape([run[name] for run in runs], (2, 2)).min(axis=0)
        ratios.append(report(f"own solver's {name}", own / built_in, "times the built-in's"))
    assert max(ratios) <= 1.25
