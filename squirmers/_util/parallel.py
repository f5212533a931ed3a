"""Work on every core, with results that do not depend on how many there are.

Kernels and BLAS release the GIL, so plain threads suffice. BLAS itself is held to one thread.
"""

import atexit
import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import NoReturn, TypeVar

from tqdm.auto import tqdm

from squirmers._util import checks
from squirmers._util.blas import join_serial_blas
from squirmers._util.blas import serial_blas as serial_blas
from squirmers._util.resources import workers_that_fit

Item = TypeVar("Item")
Result = TypeVar("Result")

_NAME = "squirmers worker"
_THREAD_BYTES = 2.5e8
"""Room for the matrices that one thread works on. Threads share the solver."""
_thread = threading.local()


def worker_count(workers: int | None, bytes_each: float = _THREAD_BYTES) -> int:
    """Return the user's number of workers, or else as many as the cores and the memory allow."""
    if workers is None:
        return workers_that_fit(bytes_each)
    return checks.integer("workers", workers, 1, 4096)


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Keep all that the calling thread starts, a solver's set-up included, on a single core."""
    before = getattr(_thread, "workers", None)
    _thread.workers = 1
    try:
        with serial_blas():
            yield
    finally:
        _thread.workers = before


def checkpoint() -> None:
    """Abandon the calling thread's task if the work that it belongs to was interrupted."""
    if any(stop.is_set() for stop in getattr(_thread, "stops", ())):
        raise CancelledError


@contextlib.contextmanager
def stopped_by(stop: threading.Event) -> Iterator[None]:
    """Let one more event abandon the calling thread's work at a `checkpoint`."""
    before = getattr(_thread, "stops", ())
    _thread.stops = (*before, stop)
    try:
        yield
    finally:
        _thread.stops = before


def run_all(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    workers: int | None = None,
    *,
    threads: bool = True,
) -> list[Result]:
    """Apply `task` to each item in threads. An error or Ctrl-C stops them at a `checkpoint`.

    A task that calls this again inherits `workers`: it may use cores whose threads wait for it.
    Users' own code is not known to be safe in threads; ``threads=False`` keeps it in the caller's.
    """
    count = worker_count(getattr(_thread, "workers", None) if workers is None else workers)
    if not threads:
        return [task(item) for item in items]
    stops = (*getattr(_thread, "stops", ()), threading.Event())
    results: dict[int, Result] = {}
    indices = iter(range(len(items)))
    endings: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def work() -> None:
        _thread.stops, _thread.workers = stops, count
        try:
            join_serial_blas()
            for index in indices:
                checkpoint()
                results[index] = task(items[index])
        except BaseException as error:
            endings.put(error)
        else:
            endings.put(None)

    # An executor's threads would hold up the interpreter's exit until numba had finished compiling.
    running = min(count, len(items))
    try:
        with serial_blas():
            for _ in range(running):
                threading.Thread(target=work, name=_NAME, daemon=True).start()
            while running:
                with contextlib.suppress(queue.Empty):  # Without a timeout, Windows ignores Ctrl-C.
                    if (error := endings.get(timeout=0.2)) is not None:
                        raise error
                    running -= 1
    finally:
        stops[-1].set()
    return [results[index] for index in range(len(items))]


@atexit.register
def _let_threads_stop() -> None:
    """Give interrupted threads a moment to leave BLAS, whose memory is freed at exit."""
    deadline = time.monotonic() + 1.0
    for thread in threading.enumerate():
        if thread.name == _NAME:
            thread.join(max(deadline - time.monotonic(), 0.0))


def progress_bar(description: str, total: float, show: bool = True) -> "tqdm[NoReturn]":
    """Return a bar that appears only once the work has taken two seconds."""
    layout = "{l_bar}{bar}| {elapsed}<{remaining}{postfix}"
    total *= 1.0 + 1e-9  # Fractions may add up to a shade more, which tqdm would warn of.
    bar = functools.partial(
        tqdm, desc=description, total=total, delay=2.0, leave=False, bar_format=layout
    )
    # Passing disable=False would overrule the TQDM_DISABLE environment variable.
    return bar() if show else bar(disable=True)
