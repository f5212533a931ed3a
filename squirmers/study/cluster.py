"""Keeping a study within the memory limit of Dask's workers.

Dask pauses a worker at 80% of its limit until it frees some memory, and restarts it only at 95%.
Between the two, a worker that holds nothing but a solver would never run another task.
"""

import sys
import time
from typing import Any

from squirmers._util.first_run import heed
from squirmers.study import tasks

_MARGIN = 0.9
"""A worker drops its solver at this share of the memory at which Dask would pause it."""
_CHECK_SECONDS, _STALLED_CHECKS = 10.0, 3


def compute(context: bytes, task: bytes) -> tasks.Result:
    """Do a task. On a Dask worker, keep the solver for the next only if there is room for it."""
    heed(progress=False)  # The process that runs the study speaks for all.
    try:
        return tasks.compute(context, task)
    finally:
        if _is_nearly_paused():
            tasks.forget()


class Watchdog:
    """Ends a run whose Dask workers stay paused all the same. Other executors it leaves alone."""

    def __init__(self, executor: object) -> None:
        self._client: Any = getattr(executor, "_client", None) if _is_dask(executor) else None
        self.note_progress()

    def note_progress(self) -> None:
        """Note that a task has finished."""
        self._stalls, self._due = 0, time.monotonic() + _CHECK_SECONDS

    def check(self) -> None:
        """Raise MemoryError if, for several checks, workers were paused and none had a task."""
        if self._client is None or time.monotonic() < self._due:
            return
        states = self._client.run(_worker_state, on_error="ignore").values()
        limits = [limit for is_paused, _, limit in states if is_paused]
        is_stalled = limits and not any(is_busy for _, is_busy, _ in states)
        self._stalls = self._stalls + 1 if is_stalled else 0
        self._due = time.monotonic() + _CHECK_SECONDS
        if self._stalls >= _STALLED_CHECKS:
            raise MemoryError(
                f"Dask has paused its workers near their memory limit of {min(limits) / 1e9:.2g} "
                "GB, and they do not resume. Finished pieces are kept; restart the cluster with "
                "more memory for each worker, and run the study again"
            )


def _is_dask(executor: object) -> bool:
    return type(executor).__module__.startswith("distributed.")


def _is_nearly_paused() -> bool:
    if "distributed" not in sys.modules:
        return False
    try:
        worker = sys.modules["distributed"].get_worker()
    except ValueError:  # This thread is not one of a worker's.
        return False
    manager = worker.memory_manager
    pause = (manager.memory_limit or 0) * manager.memory_pause_fraction
    return bool(pause and worker.monitor.get_process_memory() > _MARGIN * pause)


def _worker_state(dask_worker: Any) -> tuple[bool, bool, int]:
    """Return whether a worker is paused, whether it runs a task, and its memory limit."""
    is_paused, is_busy = dask_worker.status.name == "paused", bool(dask_worker.active_keys)
    return is_paused, is_busy, dask_worker.memory_manager.memory_limit or 0
