"""BLAS has one thread while any of our work goes on, and the user's own number afterwards."""

import concurrent.futures
import contextlib
import ctypes
import sys
import threading
from types import SimpleNamespace

import pytest
import scipy.linalg  # noqa: F401
import threadpoolctl

from squirmers._util import blas
from squirmers._util.parallel import run_all, serial_blas


def counts():
    libraries = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
    return {each["num_threads"] for each in libraries}


def set_counts(count):
    """Set the counts for good, from a thread that then ends and so claims no rights over them."""
    thread = threading.Thread(target=threadpoolctl.threadpool_limits, args=(count, "blas"))
    thread.start()
    thread.join()


@pytest.fixture
def three_threads():
    if not (before := counts()):
        pytest.skip("threadpoolctl knows none of this machine's libraries")
    set_counts(3)
    yield
    set_counts(max(before))


@pytest.fixture
def accelerate(monkeypatch):
    """Stand in for Apple's library, and return the function that gives a thread's setting."""
    setting = threading.local()
    library = SimpleNamespace(
        BLASGetThreading=lambda: getattr(setting, "value", 0),
        BLASSetThreading=lambda value: setattr(setting, "value", value),
    )
    blas._controller()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(ctypes, "CDLL", lambda _: library)
        libraries = blas._libraries.__wrapped__()
    monkeypatch.setattr(blas, "_libraries", lambda: libraries)
    return library.BLASGetThreading


def overlap(observe):
    """Return what two threads observe once the first has left its limit, and once both have."""
    with contextlib.ExitStack() as stack:
        pools = [stack.enter_context(concurrent.futures.ThreadPoolExecutor(1)) for _ in range(2)]
        limits, seen = [serial_blas(), serial_blas()], []
        for pool, limit in zip(pools, limits, strict=True):
            pool.submit(limit.__enter__).result()
        for pool, limit in zip(pools, limits, strict=True):
            pool.submit(limit.__exit__, None, None, None).result()
            seen.append([each.submit(observe).result() for each in pools])
    return seen


@pytest.mark.usefixtures("three_threads")
def test_threads_that_outlast_ctrl_c_leave_the_users_number_alone():
    both_started, released, threads = threading.Barrier(2), threading.Event(), []

    def task(number):
        threads.append(threading.current_thread())
        both_started.wait()
        if number == 0:
            raise KeyboardInterrupt
        released.wait()

    with pytest.raises(KeyboardInterrupt):
        run_all(task, range(2), workers=2)
    at_once = counts()
    released.set()
    for thread in threads:
        thread.join()
    assert at_once == counts() == {3}


@pytest.mark.usefixtures("three_threads")
@pytest.mark.parametrize("moment", range(2))
def test_ctrl_c_while_the_number_is_being_set_or_restored_changes_nothing(moment, monkeypatch):
    kind, calls = type(blas._libraries()[-1]), []

    def interrupted(library, count, original=kind.set_num_threads):
        if library is blas._libraries()[-1]:
            calls.append(count)
            if len(calls) == moment + 1:
                raise KeyboardInterrupt
        original(library, count)

    monkeypatch.setattr(kind, "set_num_threads", interrupted)
    with pytest.raises(KeyboardInterrupt), serial_blas():
        pass
    assert counts() == {3}


@pytest.mark.usefixtures("three_threads")
def test_last_of_overlapping_calls_restores_the_number():
    (_, second), after = overlap(counts)
    assert second == {1}
    assert after == [{3}, {3}]


def test_accelerate_is_limited_and_restored_in_each_thread(accelerate):
    assert run_all(lambda _: accelerate(), range(2), workers=2) == [1, 1]
    assert accelerate() == 0
    assert overlap(accelerate) == [[0, 1], [0, 0]]
