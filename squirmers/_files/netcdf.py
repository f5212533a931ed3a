"""netCDF-4 files that are written whole, with checksums.

Where the netCDF library cannot reach a file by its name, the file goes through a copy or memory.
"""

import contextlib
import errno
import json
import math
import mmap
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr
from xarray.backends.file_manager import DummyFileManager

from squirmers._files.atomic import replacing
from squirmers._files.locking import can_lock
from squirmers._files.netcdf_lock import netcdf_turn

if TYPE_CHECKING:
    import netCDF4

_Store: TypeAlias = Any
"""xarray's `NetCDF4DataStore`, whose methods have no types."""

SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
# xarray ignores groups, so the checksums in this one are not copied into files derived from ours.
_CHECKSUM_GROUP = "checksums"
_IN_MEMORY = "squirmers-in-memory.nc"


def write(dataset: xr.Dataset, path: Path) -> None:
    """Write a dataset, whole or not at all."""
    # Encodings left by an earlier file may no longer fit the shapes, or may round the values.
    dataset = dataset.drop_encoding().compute()
    size = sum(v.nbytes for v in dataset.variables.values() if v.dtype.kind in "iuf")
    with replacing(path, size) as temporary:
        try:
            with _created(temporary) as store:
                dataset.dump_to_store(store)
                store.ds.createGroup(_CHECKSUM_GROUP).crc32 = json.dumps(_checksums(store))
        except (RuntimeError, OSError) as error:
            # netCDF hides the system's reason behind "HDF error" or "Permission denied".
            raise OSError(
                errno.EIO, f"writing stopped ({error}); check for a full disk or an exceeded quota"
            ) from error
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise ValueError(
                f"the dataset holds something that netCDF cannot store ({error}); attributes must "
                "be text, numbers or rows of numbers, so store others with json.dumps()"
            ) from error


def attributes_of(path: Path) -> dict[str, Any]:
    """Return a file's attributes."""
    with path.open("rb") as file:
        start = file.read(8)
    if not start.startswith(SIGNATURES):
        found = f"starts with {start!r}" if start else "is empty"
        raise ValueError(f"{path} is not a netCDF file: it {found}; give a file that save() wrote")
    with _reading(path) as store:
        return dict(store.get_attrs())


def read(path: Path, limit: float, remedy: str, *, only_rows: bool = False) -> xr.Dataset:
    """Read all variables, or those of one dimension, unless they take over `limit` bytes."""
    with _reading(path) as store:
        variables = store.ds.variables
        unwanted = [name for name, each in variables.items() if only_rows and each.ndim != 1]
        size = sum(_bytes_in_memory(variables[name]) for name in variables.keys() - unwanted)
    if size > limit:
        raise ValueError(
            f"{path} would take {size:,} bytes of memory, above the limit of {limit:,.0f}; {remedy}"
        )
    with _reading(path) as store:
        _verify(store, unwanted)
        # Time is in the user's own units: it must not turn into dates, whatever they are called.
        dataset = xr.open_dataset(
            store, decode_times=False, decode_timedelta=False, drop_variables=unwanted
        ).load()
    dataset.set_close(None)
    text = {
        name: variable.astype(np.str_)
        for name, variable in dataset.variables.items()
        if variable.dtype == object and name not in dataset.xindexes
    }
    return dataset.assign(text).drop_encoding()


def _checksums(store: _Store, skipped: Sequence[str] = ()) -> dict[str, int]:
    """Return the CRC-32 of each array as it is stored.

    netCDF's own checksums do not cover the index of an array's chunks, and a chunk that is lost
    from the index silently reads as NaN.
    """
    sums = {}
    for name, variable in store.get_variables().items():
        if name in skipped:
            continue
        values = variable.to_numpy()
        if values.dtype.kind in "OU":
            sums[name] = zlib.crc32(json.dumps(values.tolist()).encode())
        else:
            sums[name] = zlib.crc32(
                np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data
            )
    return sums


def _verify(store: _Store, skipped: Sequence[str]) -> None:
    """Compare the arrays with their checksums, which a file rewritten by xarray does not have."""
    if _CHECKSUM_GROUP in store.ds.groups:
        found = _checksums(store, skipped)
        for name, expected in json.loads(store.ds[_CHECKSUM_GROUP].crc32).items():
            if name not in skipped and found.get(name) != expected:
                raise ValueError(f"{name} has changed since it was saved")


def _bytes_in_memory(variable: "netCDF4.Variable[np.generic]") -> int:
    # Text of variable length reports no item size; count the pointer to each item.
    return int(math.prod(variable.shape) * (np.dtype(variable.dtype).itemsize or 8))


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[_Store]:
    """Open a file, and report whatever netCDF cannot make sense of as damage."""
    try:
        with _opened(path) as store:
            yield store
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError, TypeError) as error:
        raise ValueError(
            f"{path} is damaged, cut short or still being written ({error}); "
            "copy it again or compute it again"
        ) from error


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[_Store]:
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
def _created(path: Path) -> Iterator[_Store]:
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
def _created_by_name(path: Path) -> Iterator[_Store]:
    import netCDF4

    with netcdf_turn(), netCDF4.Dataset(path, "w") as file:
        yield _store(file, "w")


@contextlib.contextmanager
def _created_in_memory(path: Path) -> Iterator[_Store]:
    import netCDF4

    with netcdf_turn():
        file = netCDF4.Dataset(_IN_MEMORY, "w", memory=0)
        try:
            yield _store(file, "w")
        finally:
            contents = file.close()
    path.write_bytes(contents)


def _store(file: Any, mode: str) -> _Store:
    """Wrap a file so that xarray asks for none of the locks that we already hold."""
    store: _Store = xr.backends.NetCDF4DataStore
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
