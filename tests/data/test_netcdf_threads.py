"""Our files are read and written safely beside xarray's own use of the netCDF library."""

import concurrent.futures
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import xarray as xr
from xarray.backends.locks import HDF5_LOCK, NETCDFC_LOCK

import squirmers as sq

FILE = Path(__file__).with_name("version_1.nc")
STUDY = Path(__file__).parents[1] / "study" / "version_1"
# A crash must not take pytest with it, so these run as processes of their own.
PREAMBLE = f"""
import concurrent.futures, threading
import dask.array  # xarray would import it in two threads at once, which can fail.
import xarray as xr
import squirmers as sq

paths, whole = sq.load({str(FILE)!r}), sq.open_trajectories({str(STUDY)!r}).load()

def export_study():
    sq.open_trajectories({str(STUDY)!r}).chunk(beta=1, trajectory=1).to_netcdf("study.nc")
    assert xr.load_dataset("study.nc").equals(whole)
"""
IN_THREADS = """
def with_xarray():
    while not done.is_set():
        paths.to_netcdf("theirs.nc")
        assert xr.load_dataset("theirs.nc").identical(paths)

done = threading.Event()
with concurrent.futures.ThreadPoolExecutor() as pool:
    other = pool.submit(with_xarray)
    try:
        for _ in range({rounds}):
            sq.save(paths, "ours.nc")
            assert sq.load("ours.nc").identical(paths)
    finally:
        done.set()
    other.result()
for _ in range({rounds} // 4):
    export_study()
"""
ON_A_CLUSTER = f"""
import distributed

export_study()
local = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0")
with distributed.Client(n_workers=1, threads_per_worker=4, **local):
    for _ in range(3):
        ours = sq.open_trajectories({str(STUDY)!r}).x.chunk(beta=1, trajectory=1, time=4)
        with xr.open_dataset("study.nc", chunks=dict(time=1)) as theirs:
            assert abs(ours - theirs.x).max() == 0
"""


def run(script, folder):
    subprocess.run([sys.executable, "-c", PREAMBLE + script], cwd=folder, check=True, timeout=600)


@pytest.mark.parametrize("rounds", [4, pytest.param(60, marks=pytest.mark.slow)])
def test_xarray_may_use_files_in_other_threads_and_in_dask_tasks(rounds, tmp_path):
    run(IN_THREADS.format(rounds=rounds), tmp_path)


@pytest.mark.slow
def test_worker_with_several_threads_reads_a_study_beside_xarrays_files(tmp_path):
    run(ON_A_CLUSTER, tmp_path)


@pytest.mark.parametrize(
    ("first", "second"), [(HDF5_LOCK, NETCDFC_LOCK), (NETCDFC_LOCK, HDF5_LOCK)]
)
def test_load_waits_for_either_lock_says_so_and_leaves_the_other_free(first, second, monkeypatch):
    warned = threading.Event()
    monkeypatch.setattr("squirmers._files.netcdf_lock._PATIENCE_SECONDS", 0.0)
    monkeypatch.setattr("warnings.warn", lambda text, *_, **__: "Ctrl-C" in text and warned.set())
    with concurrent.futures.ThreadPoolExecutor() as pool:
        with first:
            loading = pool.submit(sq.load, FILE)
            assert warned.wait(60)
            assert second.acquire(timeout=60)
            second.release()
            assert not loading.done()
        assert loading.result().sizes["time"] == 4


def test_interrupted_save_leaves_xarrays_locks_free(tmp_path, monkeypatch):
    def interrupt(*_):
        assert HDF5_LOCK.locked()
        raise KeyboardInterrupt

    paths = sq.load(FILE)
    monkeypatch.setattr(xr.Dataset, "dump_to_store", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sq.save(paths, tmp_path / "paths.nc")
    assert not HDF5_LOCK.locked()
    assert not NETCDFC_LOCK.locked()


def test_unread_study_takes_xarrays_lock_along_to_other_processes():
    assert HDF5_LOCK.token.encode() in pickle.dumps(sq.open_trajectories(STUDY))
