"""The same data come from any workers, and the work is shared out well."""

import concurrent.futures
import os
import signal
import threading
import time

import numpy as np
import pytest
import threadpoolctl
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.study.running import _missing_batches
from squirmers.study.tasks import BatchTask
from squirmers.study.workers import Queue, next_place
from tests.study.parts import ONE_MEDIUM, Wavy, everything, small


def test_multipole_tables_give_the_same_bits_on_one_process_on_two_and_in_threads(tmp_path):
    study = sq.Study(**ONE_MEDIUM)
    study.run(tmp_path / "one", workers=1)
    study.run(tmp_path / "two", workers=2)
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        study.run(tmp_path / "threads", pool)
    for name in ("two", "threads"):
        assert everything(tmp_path / name).identical(everything(tmp_path / "one"))


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_dask_cluster_that_loses_a_worker_gives_the_same_data(finished, undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(2, **options) as cluster, distributed.Client(cluster) as client:
        victim, done = next(iter(client.run(os.getpid).values())), []

        def kill():
            deadline = time.monotonic() + 120
            while len(list(tmp_path.glob("paths/*.nc"))) < 3 and time.monotonic() < deadline:
                time.sleep(0.005)
            os.kill(victim, signal.SIGKILL)
            done.append(len(list(tmp_path.glob("paths/*.nc"))))

        killer = threading.Thread(target=kill)
        killer.start()
        small().run(tmp_path, client)
        killer.join()
    assert 3 <= done[0] < len(list(finished.glob("paths/*.nc")))
    assert everything(tmp_path).identical(undisturbed)


def test_workers_are_other_processes_with_one_blas_thread(tmp_path):
    class Witness(Wavy):
        def velocity(self, *state):
            threads = max(each["num_threads"] for each in threadpoolctl.threadpool_info())
            (tmp_path / f"{os.getpid()}-{threads}.seen").touch()
            return super().velocity(*state)

    short = ONE_MEDIUM | {"trajectories": 2, "duration": 0.001}
    sq.Study(**short, solver=Witness).run(tmp_path, workers=2)
    seen = [path.stem.split("-") for path in tmp_path.glob("*.seen")]
    assert [threads for process, threads in seen if int(process) != os.getpid()] == ["1", "1"]


def test_worker_keeps_its_solver_however_much_that_caches(tmp_path):
    class Hoarder(Wavy):
        _hoard, _last = (), -1.0

        def velocity(self, swimmer, position, heading):
            if (
                os.getpid() != parent
                and abs(position[0] - self._last) > 0.01
                and len(self._hoard) < 3
            ):
                self._hoard += (np.ones(len(self._hoard) * 25_000_000),)
                (tmp_path / f"{os.getpid()}.seen").touch()
                time.sleep(1.1 if len(self._hoard) > 1 else 0.0)
            self._last = position[0]
            return 0.0, 0.0, 0.0

    parent = os.getpid()
    sq.Study(**ONE_MEDIUM | {"trajectories": 5}, solver=Hoarder).run(tmp_path, workers=2)
    assert len(list(tmp_path.glob("*.seen"))) == 2


@pytest.mark.parametrize(
    ("part", "error", "message"),
    [
        ("dies", RuntimeError, "worker process died.*pieces are kept"),
        ("lock", TypeError, "workers=1"),
    ],
)
def test_worker_that_dies_and_part_that_cannot_be_sent_are_explained(
    part, error, message, tmp_path
):
    class Awkward:
        def __init__(self):
            self._lock = threading.Lock() if part == "lock" else None

        def step(self, *_):
            if os.getpid() != parent:
                os._exit(1)

    parent = os.getpid()

    with pytest.raises(error, match=message):
        sq.Study(**ONE_MEDIUM, solver=Wavy, stepper=Awkward()).run(tmp_path, workers=2)


def test_papers_tables_come_in_enough_tiles_for_a_hundred_workers(tmp_path):
    plan = sq.Study.paper()._plan()
    assert (
        4 * sum(len(_missing_batches(plan, row[0], 0, tmp_path)) for row in plan.realizations) > 130
    )


@settings(max_examples=50)
@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(1, 6)), min_size=1, max_size=4),
    st.integers(1, 9),
)
def test_no_worker_idles_beside_a_ready_task_and_few_change_medium(sizes, workers):
    queues = [
        Queue(None, [BatchTask(None, [])] * batches + [None] * pieces) for batches, pieces in sizes
    ]
    last, done, changes = [None] * workers, [], 0
    while len(done) < sum(map(sum, sizes)):
        busy = []
        for worker in range(workers):
            if (place := next_place(queues, last[worker], busy)) is None:
                assert not any(queue.ready() for queue in queues)
                break
            queue, index = place
            assert index < queue.batches or queue.stored >= queue.batches
            changes += last[worker] is None or last[worker][0] is not queue
            queue.taken.add(index)
            busy.append(place)
            last[worker] = place
        for queue, _ in busy:
            queue.stored += 1
        done += busy
    assert len(set(done)) == len(done)
    assert workers > 1 or changes == len(queues)
