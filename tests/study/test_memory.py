"""Workers keep within the cores and the memory that they are given."""

import contextlib
import os
import time
import weakref
from types import SimpleNamespace

import distributed
import numpy as np
import psutil
import pytest

import squirmers as sq
from squirmers._util import resources
from squirmers._util.parallel import worker_count
from squirmers.study.workers import process_count
from tests.study.parts import ONE_MEDIUM, Wavy

SHORT = ONE_MEDIUM | {"trajectories": 2, "duration": 0.001}
GB = 10**9
quiet_dask = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")


def set_free_memory(monkeypatch, count):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=count))


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """An empty tree of control groups, on a machine with 64 cores and 100 GB free."""
    monkeypatch.setattr("loky.cpu_count", lambda: 64)
    set_free_memory(monkeypatch, 100 * GB)
    monkeypatch.setattr(resources, "_MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    return tmp_path


def test_threads_and_processes_keep_to_the_quota_of_cores(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # loky counts this as it counts a container's.
    assert worker_count(None) == process_count(None, 1) == 1
    assert worker_count(3) == process_count(3, 1) == 3


@pytest.mark.usefixtures("groups")
@pytest.mark.parametrize(("free", "processes", "threads"), [(0.1, 1, 1), (8, 2, 32), (999, 64, 64)])
def test_workers_of_the_dense_medium_fit_in_the_free_memory(free, processes, threads, monkeypatch):
    set_free_memory(monkeypatch, free * GB)
    assert (process_count(None, 147), worker_count(None)) == (processes, threads)


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "use", "prefix"),
    [
        ("0::/", ".", "memory.max", "memory.current", ""),
        ("0::/job/step", "job", "memory.max", "memory.current", ""),
        ("4:memory:/hidden", "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    ],
)
def test_limit_of_a_container_or_a_job_counts(groups, membership, folder, limit, use, prefix):
    (groups / "memberships").write_text(f"1:cpu:/\n{membership}\n")
    (groups / "job" / "step").mkdir(parents=True)
    (groups / "job" / "step" / "memory.max").write_text("max\n")
    (groups / folder).mkdir(exist_ok=True)
    files = {limit: 8 * GB, use: 5 * GB, "memory.stat": f"anon 7\n{prefix}inactive_file {2 * GB}"}
    for name, text in files.items():
        (groups / folder / name).write_text(f"{text}\n")
    assert resources.free_memory() == 5 * GB


def test_study_with_room_for_one_worker_starts_no_process(tmp_path, monkeypatch):
    class Witness(Wavy):
        def velocity(self, *state):
            (tmp_path / f"{os.getpid()}.seen").touch()
            return super().velocity(*state)

    set_free_memory(monkeypatch, GB)
    sq.Study(**SHORT, solver=Witness).run(tmp_path)
    assert [path.stem for path in tmp_path.glob("*.seen")] == [str(os.getpid())]


def cluster(**more):
    """Start one worker, with a limit of 1 GB."""
    options = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return distributed.Client(n_workers=1, threads_per_worker=1, memory_limit=GB, **options, **more)


@quiet_dask
@pytest.mark.parametrize(("share", "solvers"), [(0.5, 1), (0.85, 4)])
def test_dask_worker_keeps_its_solver_only_if_there_is_room(share, solvers, tmp_path):
    def solver(medium):
        made = Wavy(medium)
        with contextlib.suppress(ValueError):  # The calling thread is no worker.
            distributed.get_worker().solvers.append(weakref.ref(made))
        return made

    with cluster(processes=False) as client:
        worker = client.cluster.workers[0]
        worker.solvers = []
        worker.monitor.get_process_memory = lambda: share * GB * any(s() for s in worker.solvers)
        sq.Study(**SHORT, solver=solver).run(tmp_path, client)
    assert len(worker.solvers) == solvers


@pytest.mark.slow
@quiet_dask
def test_dask_worker_whose_solver_nearly_fills_it_finishes(tmp_path):
    class Hoarder(Wavy):
        _hoard = None

        def velocity(self, *state):
            if os.getpid() != parent and self._hoard is None:
                self._hoard = []
                while psutil.Process().memory_info().rss < 0.82 * GB:
                    self._hoard.append(np.ones(2_000_000))
                while distributed.get_worker().status.name != "paused":
                    time.sleep(0.01)
            return super().velocity(*state)

    parent = os.getpid()
    with cluster() as client:
        fates = sq.Study(**SHORT, solver=Hoarder).run(tmp_path, client)
    assert (fates.status == "completed").all()


@quiet_dask
def test_dask_worker_that_stays_paused_ends_the_run_with_the_remedy(tmp_path, monkeypatch):
    monkeypatch.setattr("squirmers.study.cluster._CHECK_SECONDS", 0.0)
    with cluster(processes=False) as client:
        client.cluster.workers[0].monitor.get_process_memory = lambda: 0.9 * GB
        with pytest.raises(MemoryError, match=r"limit of 1 GB.*more memory for each worker"):
            sq.Study(**SHORT, solver=Wavy).run(tmp_path, client)
