"""Kernels that are linked as wholes act as plain numba's would, and leave other code alone."""

import gc
import subprocess
import sys

import numba
import numpy as np
import pytest

import squirmers as sq
from squirmers._util import linking
from squirmers._util.compile import kernel, lean_kernel

CHAIN = """
import numpy as np
from squirmers._util.compile import kernel

@kernel
def ramp(count):
    return np.arange(count) / 3.0

@kernel
def total(count):
    return ramp(count).sum()

print(total(4), ramp(2).tolist(), type(total).__name__, len(total.stats.cache_hits))
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))


def new_kernels():
    @kernel
    def powers(z, count):
        if count < 0:
            raise ValueError("count is negative")
        found = np.ones(count, np.complex128)
        for index in range(1, count):
            found[index] = found[index - 1] / z
        return found

    @kernel
    def series(z, count):
        return powers(z, count).sum() + powers(z, 2)[1]

    return powers, series


def is_whole(function):
    return all(each.fndesc.env_name.endswith(".whole") for each in function.overloads.values())


def test_no_kernel_of_a_run_is_left_to_plain_numba(monkeypatch):
    monkeypatch.undo()  # The package's kernels keep to their usual cache.
    solver = sq.solver_for(sq.PorousMedium([(0.0, 0.0)], 2.0))
    paths = sq.simulate(solver, sq.Squirmer(), (5.0, 1.0), 1.0, 1.0, workers=1, progress=False)
    sq.TrajectoryClassifier().classify(paths)
    used = {
        value
        for name, module in sys.modules.copy().items()
        if name.startswith("squirmers.")
        for value in vars(module).values()
        if numba.extending.is_jitted(value) and value.overloads
    }
    assert len(used) > 5
    assert [each for each in used if not is_whole(each)] == []


def test_only_the_kernel_that_python_calls_gets_machine_code():
    powers, series = new_kernels()
    assert series(2j, 3) == 0.75 - 1j
    assert is_whole(series)
    assert not powers.signatures
    assert len(linking._piece_of(powers).overloads) == 1  # None for the constant 2.
    with pytest.raises(ValueError, match="count is negative"):
        series(2j, -1)


def test_plain_numba_takes_over_and_gives_the_same_bits(monkeypatch):
    powers, series = new_kernels()
    expected = series(0.3 + 1.1j, 50), powers(0.3 + 1.1j, 50).tolist()
    monkeypatch.delattr(linking._Whole, "finalize")
    monkeypatch.setattr(numba.config, "CACHE_DIR", numba.config.CACHE_DIR + "2")
    mixed = kernel(lambda z: powers(z, 50))
    series = new_kernels()[1]
    assert (series(0.3 + 1.1j, 50), mixed(0.3 + 1.1j).tolist()) == expected
    assert not is_whole(series)


def test_mistake_in_a_kernel_is_reported_as_numba_would():
    with pytest.raises(numba.TypingError, match="no_such_attribute"):
        kernel(lambda number: number.no_such_attribute)(1.0)
    assert gc.isenabled()


def test_other_peoples_code_is_compiled_as_usual_afterwards():
    theirs = numba.njit(lambda count: np.full(count, 2, np.int16).sum())
    ours = kernel(lambda count: theirs(count))
    assert ours(3) == 6
    assert is_whole(ours)
    assert not theirs.signatures
    assert theirs(4) == 8
    assert not isinstance(theirs.overloads[(numba.int64,)].library, linking._Piece)


def test_strict_kernel_does_not_inherit_the_helpers_of_a_fast_one():
    def fused_operations(decorator):
        product = decorator(lambda one, two: one * two / (one + two))
        product._cache.disable()
        product(np.complex64(1 + 2j), np.complex64(3 + 1j))
        return product.inspect_llvm(product.signatures[0]).count(" contract ")

    assert fused_operations(lean_kernel) > 0
    assert fused_operations(kernel) == 0


@pytest.mark.slow
def test_callee_returns_arrays_from_the_cache_after_its_caller_and_without_linking(tmp_path):
    def printed(text):
        return subprocess.check_output([sys.executable, "-c", text], text=True).strip()

    (tmp_path / "chain.py").write_text(CHAIN)
    script, values = (
        f"import sys; sys.path.append({str(tmp_path)!r}); {{}}import chain",
        [0.0, 1 / 3],
    )
    assert printed(script.format("")) == f"2.0 {values} Kernel 0"
    assert printed(script.format("")) == f"2.0 {values} Kernel 1"
    (tmp_path / "chain.py").write_text(CHAIN + "\n")
    unlinked = script.format("sys.modules['squirmers._util.linking'] = None; ")
    assert printed(unlinked) == f"2.0 {values} CPUDispatcher 0"
