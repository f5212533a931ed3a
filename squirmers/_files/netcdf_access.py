"""Opening netCDF files, also where the netCDF library cannot reach them by their names."""

import contextlib
import mmap
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends.file_manager import DummyFileManager

from squirmers._files.locking import can_lock
from squirmers._files.netcdf_lock import netcdf_turn

_IN_MEMORY = "squirmers-in-memory.nc"


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Yield an xarray store that reads a file."""
    import netCDF4

    name, contents = os.fspath(path), None
    if not _is_reachable(path):
        with path.open("rb") as source:
            name = _IN_MEMORY
            contents = memoryview(mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_READ))
    with netcdf_turn(), netCDF4.Dataset(name, memory=contents) as file:
        yield _store(file, "r")


@contextlib.contextmanager
def created(path: Path) -> Iterator[Any]:
    """Yield an xarray store that fills an empty file."""
    if _is_reachable(path):
        with _created_by_name(path) as store:
            yield store
        return
    # Memory is the last resort, since netCDF cannot later add to a file that it has made there.
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "scratch.nc")
        scratch.touch()
        with (_created_by_name if _is_reachable(scratch) else _created_in_memory)(scratch) as store:
            yield store
        shutil.copyfile(scratch, path)


@contextlib.contextmanager
def _created_by_name(path: Path) -> Iterator[Any]:
    import netCDF4

    with netcdf_turn(), netCDF4.Dataset(path, "w") as file:
        yield _store(file, "w")


@contextlib.contextmanager
def _created_in_memory(path: Path) -> Iterator[Any]:
    import netCDF4

    with netcdf_turn():
        file = netCDF4.Dataset(_IN_MEMORY, "w", memory=0)
        try:
            yield _store(file, "w")
        finally:
            contents = file.close()
    path.write_bytes(contents)


def _store(file: Any, mode: str) -> Any:
    """Wrap a file so that xarray asks for none of the locks that we already hold."""
    store: Any = xr.backends.NetCDF4DataStore
    return store(DummyFileManager(file), mode=mode, lock=False)


def _is_reachable(path: Path) -> bool:
    """Tell whether netCDF can open a file by its name.

    On Windows it takes a UTF-8 name to be in the local code page. Elsewhere it turns backslashes
    into slashes. HDF5, beneath it, refuses a file that it cannot lock.
    """
    name = os.fspath(path)
    is_plain = name.isascii() if sys.platform == "win32" else "\\" not in name
    with path.open("rb") as file:
        return is_plain and name.isprintable() and can_lock(file)
