"""The dense medium and the NGSolve time that every target is a ratio to."""

import json
import time
from pathlib import Path

import numpy as np
import pytest

import squirmers as sq
from benchmarks import peer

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
def peer_seconds(case, dense):
    """Give NGSolve's mean CPU time, at the lowest order that meets a tolerance at every sample."""
    exact = sq.MultipoleStokesSolver(dense, tolerance=1e-7)
    runs = {}

    def run(order):
        errors, start = [], time.process_time()
        for sample, right in zip(case["samples"], answers, strict=True):
            place = sample["position"], sample["heading"], sample["modes"]
            found = peer.velocity(case["centers"], case["radii"], case["size"], *place, order)
            errors.append(np.abs(found - right).max() / np.abs(sample["modes"]).sum())
        return max(errors), (time.process_time() - start) / len(errors)

    def seconds(tolerance):
        for order in range(3, 8):
            if order not in runs:
                runs[order] = run(order)
                _FIGURES.append("NGSolve, order {}: error {:.1e}, {:.2f} s".format(order, *runs[order]))
            if runs[order][0] <= tolerance:
                return runs[order][1]
        raise AssertionError(f"NGSolve did not reach {tolerance}: {runs}")

    answers = [
        exact.velocity(sq.Squirmer.from_modes(each["modes"]), each["position"], each["heading"])
        for each in case["samples"]
    ]
    del exact
    return seconds


@pytest.fixture
def cpu_seconds(benchmark):
    """Run a function once under pytest-benchmark. Give its result and the CPU time of all threads."""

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
        _FIGURES.append(f"{name}: {value:,.3g} {unit}" if value < 1e3 else f"{name}: {value:,.0f} {unit}")
        return value

    return record


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in _FIGURES:
        terminalreporter.line(line)
