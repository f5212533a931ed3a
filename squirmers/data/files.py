"""Saving this library's datasets, and loading them."""

import os

import xarray as xr

from squirmers._files import netcdf
from squirmers._files.paths import as_path, existing
from squirmers._files.stamp import check_stamp
from squirmers._util import checks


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
    netcdf.write(dataset, as_path(path))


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
    limit, file = checks.positive("max_bytes", max_bytes), existing(path)
    check_stamp(netcdf.attributes_of(file), str(file), "open it with xarray.open_dataset()")
    return netcdf.read(
        file, limit, "raise max_bytes, or read only a part through xarray.open_dataset()"
    )
