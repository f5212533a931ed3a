"""Handing tasks to processes on this machine, or to a cluster.

A worker's first task in a medium pays for the solver's set-up, and its first in a neighbourhood for
condensing that. So tasks stand in one queue for each medium, neighbours together, and a local
worker keeps to its queue and its place in it for as long as it can.
"""

import concurrent.futures
import functools
import os
import reprlib
import signal
import threading
import time
from collections.abc import Collection, Generator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field

from tqdm.auto import tqdm

from squirmers._util.parallel import worker_count
from squirmers.study import cluster, tasks
from squirmers.study.arguments import DaskClient
from squirmers.study.tasks import BatchTask, Context, PieceTask, Result

_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS")},
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate.
    # Otherwise what one medium's threads have freed is not reused for the next.
    "MALLOC_ARENA_MAX": "1",
    # loky would take a solver's caches for a leak, and restart the worker every few tasks.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}
_MOST_SUBMITTED = 2000
# A worker's peak memory grows with the obstacles, until its solver's caches are full.
_LEAST_BYTES, _BYTES_PER_OBSTACLE, _MOST_BYTES = 6e8, 2e7, 5.5e9


@dataclass(eq=False)
class Queue:
    """The tasks of one medium. Its trajectories wait until all batches of its table are stored."""

    context: Context
    tasks: Sequence[BatchTask | PieceTask]
    """The batches come first."""
    taken: set[int] = field(default_factory=set)
    stored: int = 0

    @functools.cached_property
    def batches(self) -> int:
        """The number of batches."""
        return sum(isinstance(task, BatchTask) for task in self.tasks)

    @functools.cached_property
    def pickled_context(self) -> bytes:
        """The context, as it is sent."""
        return tasks.pickled(self.context)

    def ready(self) -> list[int]:
        """Return the tasks that can be started now."""
        stop = self.batches if self.stored < self.batches else len(self.tasks)
        return [] if len(self.taken) >= stop else [i for i in range(stop) if i not in self.taken]


Place = tuple[Queue, int]
Results = Generator[tuple[Place, Result], None, None]


def next_place(queues: Sequence[Queue], last: Place | None, busy: Sequence[Place]) -> Place | None:
    """Choose the task for a worker that has just done `last`, while others are at `busy`."""
    if last is not None and (ready := last[0].ready()):
        queue = last[0]
        if last[1] + 1 in ready:
            return queue, last[1] + 1
    else:
        # The longest job that is left comes first, counting the workers that already share it.
        def share(each: Queue) -> tuple[bool, float]:
            sharing = sum(other is each for other, _ in busy)
            return not sharing, len(each.ready()) / (1 + sharing)

        if not (waiting := [each for each in queues if each.ready()]):
            return None
        queue = max(waiting, key=share)
        ready = queue.ready()
    runs = [[ready[0]]]
    for index in ready[1:]:
        if index != runs[-1][-1] + 1:
            runs.append([])
        runs[-1].append(index)
    longest = max(runs, key=len)
    is_approached = (queue, longest[0] - 1) in busy
    return queue, longest[len(longest) // 2 if is_approached else 0]


def process_count(workers: int | None, obstacles: int) -> int:
    """Return the user's number of workers, or as many as fit here for a medium of this size."""
    return worker_count(workers, min(_LEAST_BYTES + _BYTES_PER_OBSTACLE * obstacles, _MOST_BYTES))


def results(
    queues: Sequence[Queue], executor: Executor | DaskClient | None, workers: int
) -> Results:
    """Yield each task's result. It counts as stored once the next is asked for."""
    if isinstance(executor, DaskClient):
        executor = executor.get_executor(pure=False)
    if executor is not None:
        return _from_executor(queues, executor)
    if workers == 1:
        return _from_this_process(queues)
    return _from_processes(queues, workers)


def check_executor(executor: object) -> None:
    """Refuse what cannot run tasks."""
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(
            "executor must be a dask.distributed.Client or a concurrent.futures.Executor, but is "
            f"{reprlib.repr(executor)}; for processes on this machine, pass workers="
        )


def _from_this_process(queues: Sequence[Queue]) -> Results:
    try:
        for queue in queues:
            for index, task in enumerate(queue.tasks):
                yield (queue, index), tasks.compute(queue.context, task)
    finally:
        tasks.forget()


def _from_executor(queues: Sequence[Queue], executor: Executor) -> Results:
    running: dict[Future[Result], Place] = {}
    watch = cluster.Watchdog(executor)
    try:
        while True:
            for queue in queues:
                for index in queue.ready()[: _MOST_SUBMITTED - len(running)]:
                    running[_submit(executor, queue, index)] = queue, index
            if not running:
                return
            for future in _finished(running):
                queue, index = running.pop(future)
                yield (queue, index), future.result()
                queue.stored += 1
                watch.note_progress()
            watch.check()
    finally:
        for future in running:
            future.cancel()


def _from_processes(queues: Sequence[Queue], count: int) -> Results:
    """Give each worker a pool of its own, since a shared pool could not keep it to one medium."""
    import loky

    pools: list[loky.ProcessPoolExecutor] = []
    places: dict[int, Place] = {}
    running: dict[Future[Result], int] = {}
    try:
        while True:
            # Workers that can carry on in their medium choose first.
            idle = set(range(count)) - set(running.values())
            for worker in sorted(
                idle, key=lambda w: (not (w in places and places[w][0].ready()), w)
            ):
                place = next_place(
                    queues, places.get(worker), [places[w] for w in running.values()]
                )
                if place is None:
                    break
                if worker == len(pools):
                    pools.append(
                        loky.ProcessPoolExecutor(
                            1, initializer=_serve, initargs=(os.getpid(),), env=_ENVIRONMENT
                        )
                    )
                places[worker], running[_submit(pools[worker], *place)] = place, worker
            if not running:
                return
            for future in _finished(running):
                place = places[running.pop(future)]
                yield place, future.result()
                place[0].stored += 1
    except concurrent.futures.BrokenExecutor as error:
        raise RuntimeError(
            "a worker process died, most likely for lack of memory. Finished pieces are kept; run "
            "the study again with fewer workers"
        ) from error
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _submit(executor: Executor, queue: Queue, index: int) -> Future[Result]:
    queue.taken.add(index)
    task = tasks.pickled(queue.tasks[index])
    return executor.submit(cluster.compute, queue.pickled_context, task)


def _finished(running: Collection[Future[Result]]) -> list[Future[Result]]:
    """Wait briefly, as Windows ignores Ctrl-C otherwise. Failures come last, to lose no result."""
    done = concurrent.futures.wait(running, 0.5, concurrent.futures.FIRST_COMPLETED).done
    return sorted(done, key=lambda future: future.cancelled() or future.exception() is not None)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # Its own is a semaphore, which a killed worker would leak.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
