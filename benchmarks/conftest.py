"""The dense medium, and what the targets are ratios to: NGSolve and version 0.3.0."""

import functools
import json
import time
from pathlib import Path

import numpy as np
import pytest

import squirmers as sq
from benchmarks import peer, release
from tests.places import hard_positions

REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "velocities.json"
_FIGURES = []


@pytest.fixture(scope="session")
def case():
    return next(case for case in json.loads(REFERENCE.read_text()) if case["name"] == "dense")


@pytest.fixture(scope="session")
def dense(case):
    """The dense medium, with every kernel compiled, so that no benchmark counts that."""
    small = sq.PorousMedium.random(0.3, 4.0, 48.0, seed=0)
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(small))
    sq.simulate(table, sq.Squirmer(), *small.sample_starts(1), 5.0, progress=False)
    return sq.PorousMedium(case["centers"], case["radii"], size=case["size"])


@pytest.fixture(scope="session")
def peer_seconds(dense):
    return time_peer(dense)


def time_peer(medium):
    """Give NGSolve's mean CPU time in a medium, at the lowest order that meets a tolerance.

    A tolerance must hold everywhere, so the positions include corners and throats.
    """
    positions = hard_positions(medium, 3, gap=0.06)
    exact, swimmer = (
        sq.MultipoleStokesSolver(medium, tolerance=1e-6),
        sq.Squirmer.from_modes([0.4, 0.6]),
    )
    answers = [exact.velocity(swimmer, position, 1.0) for position in positions]
    del exact

    @functools.cache
    def run(order):
        start, disks = time.process_time(), (medium.centers, medium.radii, medium.size[0])
        found = [
            peer.velocity(*disks, position, 1.0, swimmer.modes, order) for position in positions
        ]
        error, seconds = (
            np.abs(np.subtract(found, answers)).max(),
            (time.process_time() - start) / len(found),
        )
        _FIGURES.append(f"NGSolve, order {order}: error {error:.1e}, {seconds:.2f} s")
        return error, seconds

    def seconds(tolerance):
        # If no order is accurate enough, the last one's time flatters NGSolve.
        return run(next((order for order in (3, 4, 5) if run(order)[0] <= tolerance), 6))[1]

    return seconds


@pytest.fixture(scope="session")
def released(pytestconfig):
    """Give `release.run_under` for version 0.3.0, which is kept in pytest's cache."""
    folder = release.baseline_in(pytestconfig.cache.mkdir(release.BASELINE))
    return functools.partial(release.run_under, folder)


@pytest.fixture(scope="session")
def current():
    """Give `release.run_under` for the working tree."""
    return functools.partial(release.run_under, release.CHECKOUT)


@pytest.fixture
def peer_timer():
    return time_peer


@pytest.fixture
def cpu_seconds(benchmark):
    """Run a function once under pytest-benchmark. Give its result and all threads' CPU time."""

    def measure(function):
        start = time.process_time()
        result = benchmark.pedantic(function, rounds=1, iterations=1)
        return result, time.process_time() - start

    return measure


@pytest.fixture
def report(benchmark):
    """Record a figure, both with the benchmark and for the closing summary."""

    def record(name, value, unit):
        benchmark.extra_info[name] = value
        _FIGURES.append(
            f"{name}: {value:,.3g} {unit}" if value < 1e3 else f"{name}: {value:,.0f} {unit}"
        )
        return value

    return record


@pytest.fixture
def aim(report):
    """Judge a speed-up over version 0.3.0 whose target may be out of reach so far.

    Below the `floor` the benchmark fails. Between that and the `target` it is an expected failure.
    """

    def judge(name, speed_up, floor, target):
        assert report(name, speed_up, "times faster than version 0.3.0") >= floor
        if speed_up < target:
            pytest.xfail(f"{name} is {speed_up:.2f} times faster, and the target is {target}")

    return judge


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in _FIGURES:
        terminalreporter.line(line)
