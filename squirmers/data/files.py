"""Saving datasets as netCDF-4 files, and loading them."""

import contextlib
import errno
import json
import math
import os
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from squirmers import _checks
from squirmers._atomic import replacing
from squirmers.data.stamp import check_stamp

_SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
# xarray ignores groups, so the checksums in this one are not copied into files derived from ours.
_CHECKSUM_GROUP = "checksums"
_NETCDF_LOCK = threading.Lock()


def save(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a dataset to a netCDF-4 file, whole or not at all.

    The data go to a temporary file in the same folder, which is flushed to disk and then renamed.
    An existing file is therefore replaced only by a complete one. Arrays carry checksums.

    Parameters
    ----------
    dataset : xarray.Dataset
        Trajectories, labels or traps from this library, or a selection of them.
    path : str or path-like
        The file to write. Its folder must exist.

    Raises
    ------
    ValueError
        If the dataset is not from this library, or holds something that netCDF cannot store.
    OSError
        If the folder is missing, `path` is a folder, or the disk is full.
    """
    if not isinstance(dataset, xr.Dataset):
        raise TypeError(
            f"dataset must be an xarray.Dataset, but is a {type(dataset).__name__}; "
            "the call is save(dataset, path)"
        )
    check_stamp(dataset.attrs, "the dataset", "write it with its own to_netcdf() method")
    # Encodings left by an earlier file may no longer fit the shapes, or may round the values.
    dataset = dataset.drop_encoding().compute()
    size = sum(v.nbytes for v in dataset.variables.values() if v.dtype.kind in "iuf")
    with replacing(_as_path(path), size) as temporary:
        try:
            with _opened(temporary, "w") as store:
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


def load(path: str | os.PathLike[str], *, max_bytes: float = 4e9) -> xr.Dataset:
    """Read a file that `save` wrote, whole, into memory. The file is closed on return.

    Parameters
    ----------
    path : str or path-like
        The file to read.
    max_bytes : float, default 4e9
        Refuse a file whose arrays would take more memory than this, before reading them.
        Trajectories take 56 bytes a sample.

    Returns
    -------
    xarray.Dataset
        Identical to the dataset that was saved.

    Raises
    ------
    ValueError
        If the file is damaged, not from this library, in a later format, or too large.
    OSError
        If the file is missing or cannot be opened.
    """
    limit = _checks.positive("max_bytes", max_bytes)
    path = _as_path(path)
    _check_signature(path)
    with _reading(path) as store:
        attributes = store.get_attrs()
        size = sum(_bytes_in_memory(variable) for variable in store.ds.variables.values())
    check_stamp(attributes, str(path), "open it with xarray.open_dataset()")
    if size > limit:
        raise ValueError(
            f"{path} would take {size:,} bytes of memory, above the limit of {limit:,.0f}; raise "
            "max_bytes, or read only a part through xarray.open_dataset()"
        )
    with _reading(path) as store:
        _verify(store)
        # Time is in the user's own units: it must not turn into dates, whatever they are called.
        dataset = xr.open_dataset(store, decode_times=False, decode_timedelta=False).load()
    dataset.set_close(None)
    text = {
        name: variable.astype(np.str_)
        for name, variable in dataset.variables.items()
        if variable.dtype == object and name not in dataset.xindexes
    }
    return dataset.assign(text).drop_encoding()


def _as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be text or a Path, but is a {type(path).__name__}")
    return Path(path).expanduser().absolute()


def _checksums(store: Any) -> dict[str, int]:
    """Return the CRC-32 of each array as it is stored.

    netCDF's own checksums do not cover the index of an array's chunks, and a chunk that is lost
    from the index silently reads as NaN.
    """
    sums = {}
    for name, variable in store.get_variables().items():
        values = variable.to_numpy()
        if values.dtype.kind in "OU":
            sums[name] = zlib.crc32(json.dumps(values.tolist()).encode())
        else:
            sums[name] = zlib.crc32(
                np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data
            )
    return sums


def _verify(store: Any) -> None:
    """Compare the arrays with their checksums, which a file rewritten by xarray does not have."""
    if _CHECKSUM_GROUP in store.ds.groups:
        found = _checksums(store)
        for name, expected in json.loads(store.ds[_CHECKSUM_GROUP].crc32).items():
            if found.get(name) != expected:
                raise ValueError(f"{name} has changed since it was saved")


def _bytes_in_memory(variable: Any) -> int:
    # Text of variable length reports no item size; count the pointer to each item.
    return int(math.prod(variable.shape) * (np.dtype(variable.dtype).itemsize or 8))


def _check_signature(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give the name of a file that save() wrote")
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}; check the name and the folder")
    with path.open("rb") as file:
        start = file.read(8)
    if not start.startswith(_SIGNATURES):
        found = f"starts with {start!r}" if start else "is empty"
        raise ValueError(f"{path} is not a netCDF file: it {found}; give a file that save() wrote")


@contextlib.contextmanager
def _opened(path: Path, mode: Any) -> Iterator[Any]:
    """Open a file as an xarray store."""
    import netCDF4

    # netCDF is not thread-safe, but Ctrl-C during a write can leave xarray's own lock held, and
    # closing the file then waits for ever. A plain lock in a with statement is always released.
    with _NETCDF_LOCK, netCDF4.Dataset(path, mode) as file:
        store: Any = xr.backends.NetCDF4DataStore
        yield store(file, mode=mode, lock=False)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[Any]:
    """Open a file, and report whatever netCDF cannot make sense of as damage."""
    try:
        with _opened(path, "r") as store:
            yield store
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError, TypeError) as error:
        raise ValueError(
            f"{path} is damaged, cut short or still being written ({error}); "
            "copy it again or compute it again"
        ) from error
