"""A first run says that it is compiling, and processes share that work."""

import runpy
import subprocess
import sys
import threading

import numba
import pytest

import squirmers as sq
from squirmers._util import compile as compiling
from squirmers._util import first_run, kernel_cache
from squirmers.dynamics import ahead, loop
from tests.study.parts import wavy_table
from tests.test_kernel_cache import new_kernel

MEDIUM = sq.PorousMedium([(0.0, 0.0)], 2.0, 12.0)
NOTICE = "squirmers is compiling"


@pytest.fixture(autouse=True)
def _nothing_said(monkeypatch):
    monkeypatch.setattr(first_run, "_unsaid", threading.Semaphore())


@pytest.fixture
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture
def helpers(monkeypatch):
    """Make the loop seem uncompiled on two cores, and list the helpers, which only sleep."""

    def start(command, original=subprocess.Popen, **options):
        assert command[-1] == "squirmers._rehearsal"
        assert options["env"]["NUMBA_CACHE_DIR"] == numba.config.CACHE_DIR
        started.append(original([sys.executable, "-c", "import time; time.sleep(60)"], **options))
        return started[-1]

    started = []
    ahead.worker_count(None)  # The first count of the cores may start a process of its own.
    monkeypatch.setattr(compiling, "is_compiled", lambda _: False)
    monkeypatch.setattr(ahead, "worker_count", lambda *_: 2)
    monkeypatch.setattr(subprocess, "Popen", start)
    return started


def swim(solver=None, **options):
    solver = solver or wavy_table(MEDIUM)
    return sq.simulate(solver, sq.Squirmer(), (5.0, 1.0), 1.0, 1.0, **{"workers": 2} | options)


@pytest.mark.usefixtures("_empty_cache")
def test_notice_is_given_once_and_only_if_something_is_compiled(capsys, monkeypatch):
    new_kernel()(1.0)
    new_kernel()(1)
    assert capsys.readouterr().err.count(NOTICE) == 1
    monkeypatch.setattr(first_run, "_unsaid", threading.Semaphore())
    new_kernel()(1.0)
    assert capsys.readouterr().err == ""


def test_notice_gives_the_remedy_if_no_folder_is_writable(capsys, monkeypatch):
    def refuse(*_):
        raise RuntimeError("no locator available")

    monkeypatch.setattr(kernel_cache.KernelCache, "__init__", refuse)
    assert new_kernel()(1.5) == 3.0
    assert "set NUMBA_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.usefixtures("helpers")
@pytest.mark.parametrize(
    ("progress", "disable", "count"), [(True, "", 1), (False, "", 0), (True, "1", 0)]
)
def test_notice_is_hidden_with_the_progress_bars(progress, disable, count, capsys, monkeypatch):
    monkeypatch.setenv("TQDM_DISABLE", disable)
    swim(progress=progress)
    assert capsys.readouterr().err.count(NOTICE) == count


def test_helper_is_not_waited_for_and_ends_with_the_run(helpers):
    assert swim().status.item() == "completed"
    parts = wavy_table(MEDIUM), sq.ContactModel(), None
    with pytest.raises(KeyboardInterrupt), ahead.compiling_loop(*parts, workers=2):
        raise KeyboardInterrupt
    assert [bool(helper.returncode) for helper in helpers] == [True, True]


def test_no_helper_starts_where_it_cannot_help(helpers, monkeypatch):
    swim(workers=1)
    swim(sq.StericSolver(MEDIUM))
    for name, value in (("executable", "/opt/viewer"), ("executable", "/no/such/python")):
        with monkeypatch.context() as patch:
            patch.setattr(sys, name, value)
            assert swim().status.item() == "completed"
    monkeypatch.setattr(compiling, "can_be_stored", lambda _: False)
    swim()
    assert helpers == []


def test_rehearsal_compiles_the_very_loop_that_a_table_needs(monkeypatch):
    def record(*arguments, original=loop.advance_compiled):
        signatures.append(tuple(map(numba.typeof, arguments)))
        return original(*arguments)

    signatures, original = [], loop.advance_compiled
    record.overloads = [original]
    monkeypatch.setattr(loop, "advance_compiled", record)
    runpy.run_module("squirmers._rehearsal", run_name="__main__")
    rehearsed = set(signatures)
    swim()
    assert len(rehearsed) == 1
    assert set(signatures) == rehearsed


@pytest.mark.usefixtures("_empty_cache")
def test_kernel_that_another_process_is_compiling_is_waited_for():
    first, second = new_kernel(), new_kernel()
    waiter = threading.Thread(target=second, args=(1.0,))
    with first._cache.turn():  # Each turn opens the lock anew, as another process would.
        waiter.start()
        waiter.join(0.3)
        assert waiter.is_alive()
        type(first).compile(first, (numba.float64,))
    waiter.join()
    assert second.stats.cache_hits


@pytest.mark.usefixtures("_empty_cache")
def test_process_that_is_stuck_while_compiling_is_given_up_on(monkeypatch):
    monkeypatch.setattr(kernel_cache, "_PATIENCE", 0.05)
    with new_kernel()._cache.turn():
        assert new_kernel()(1.5) == 3.0
