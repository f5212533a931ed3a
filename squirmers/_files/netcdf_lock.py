"""Taking turns with xarray in the netCDF library, which crashes if two threads use it at once."""

import contextlib
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from types import FrameType
from typing import Any

import xarray as xr
from xarray.backends import locks, netCDF4_

XARRAY_LOCK: Any = netCDF4_.NETCDF4_PYTHON_LOCK
"""Whatever reads files in a Dask task must carry this to the worker; see `_all_locks`."""

# From this release on, xarray holds its lock for metadata too, and has one lock in each process.
_LOCK_SUFFICES = tuple(map(int, xr.__version__.split(".")[:2])) >= (2026, 12)
_PATIENCE_SECONDS = 60.0
# The functions in which a thread uses no file, and may be waiting for us. Encoding may run Dask.
_WAITING = {
    (__name__, "netcdf_turn"),
    (locks.__name__, "acquire"),
    (locks.__name__, "__enter__"),
    (netCDF4_.__name__, "encode_variable"),
}


@contextlib.contextmanager
def netcdf_turn() -> Iterator[None]:
    """Keep all other threads, ours and xarray's, out of the netCDF library."""
    warning_time = time.monotonic() + _PATIENCE_SECONDS
    while True:
        # xarray's writers may take the same locks in another order, so we never wait long for one
        # while we hold another.
        with contextlib.ExitStack() as held:
            for lock in _all_locks():
                if not lock.acquire(timeout=0.05):
                    break
                held.callback(lock.release)
            else:
                _let_xarray_finish()
                yield
                return
        time.sleep(0.001)
        if time.monotonic() > warning_time:
            warning_time = float("inf")
            warnings.warn(
                "still waiting for xarray's netCDF lock. If no other thread is using a file, "
                "Ctrl-C during one of xarray's own reads or writes has left it held; then call "
                "xarray.backends.netCDF4_.NETCDF4_PYTHON_LOCK.release()",
                RuntimeWarning,
                stacklevel=1,
            )


def _all_locks() -> list[threading.Lock]:
    """Return xarray's locks, with those that an older xarray has sent here in Dask tasks."""
    if _LOCK_SUFFICES:
        return list(XARRAY_LOCK.locks)
    own = [each.lock for each in XARRAY_LOCK.locks]
    known = [reference() for reference in locks.SerializableLock._locks.valuerefs()]
    return own + [lock for lock in known if lock is not None and lock not in own]


def _let_xarray_finish() -> None:
    """Wait for threads in which an older xarray is reading or writing metadata.

    It takes its lock to reach a file, but lets go before it uses the metadata. So while we hold the
    lock, each such thread soon either leaves xarray's netCDF module or stops to wait for the lock.
    """
    while not _LOCK_SUFFICES and any(
        _may_use_netcdf(frame)
        for thread, frame in sys._current_frames().items()
        if thread != threading.get_ident()
    ):
        time.sleep(0.001)


def _may_use_netcdf(innermost: FrameType) -> bool:
    calls = {
        (frame.f_globals.get("__name__"), frame.f_code.co_name)
        for frame, _ in traceback.walk_stack(innermost)
    }
    return calls.isdisjoint(_WAITING) and any(module == netCDF4_.__name__ for module, _ in calls)
