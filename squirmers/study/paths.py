"""Reading a finished study's trajectories, a piece at a time."""

import itertools
import json
import os
from pathlib import Path

import numpy as np
import xarray as xr
from xarray.core import indexing

from squirmers._files.netcdf_lock import XARRAY_LOCK
from squirmers._util import checks
from squirmers._util.arrays import Floats, Integers
from squirmers._util.cache import Cache
from squirmers.data.files import load
from squirmers.study.folder import FATES, MEDIA, load_piece
from squirmers.study.growth import block_edges, earlier_studies
from squirmers.study.plan import Piece

_CACHE_BYTES = 3e8


def open_trajectories(directory: str | os.PathLike[str]) -> xr.Dataset:
    """Open all the paths of a finished study, without reading them.

    Parameters
    ----------
    directory : str or path-like
        Where `Study.run` has finished.

    Returns
    -------
    xarray.Dataset
        The fates and the media, with ``x``, ``y``, ``heading``, ``ux``, ``uy``, ``omega`` and
        ``gap`` over the fates' dimensions and ``time``. ``sel`` and ``isel`` read nothing, and
        using the values reads and verifies only the files that hold them. Once one medium and
        one value of each other sweep are selected, it serves as `simulate`'s dataset does. It has
        only the samples that the study's `keep_every` has kept.
    """
    path = checks.folder("directory", directory)
    if not (path / FATES).is_file():
        raise FileNotFoundError(
            f"{path} holds no finished study; complete it with Study.run, or read single pieces "
            "from its folder 'paths' with load()"
        )
    fates = load(path / FATES).assign(load(path / MEDIA))
    description = json.loads(fates.attrs["settings"])
    if description.get("keep_every") == "none":
        return fates
    studies = {fates.attrs["study"], *earlier_studies(description)}
    pieces = _Pieces(path, studies, block_edges(description))
    dims = (*map(str, fates["status"].dims), "time")
    first = pieces.get(Piece.at(dict.fromkeys(dims[:-2], 0), 0))
    sizes = dict(zip(dims, (*fates["status"].shape, first.sizes["time"]), strict=True))
    samples = {
        name: xr.Variable(
            dims, indexing.LazilyIndexedArray(_Samples(pieces, str(name), sizes)), each.attrs
        )
        for name, each in first.data_vars.items()
        if each.dims == ("trajectory", "time")
    }
    return fates.assign_coords(time=first["time"]).assign(samples)


class _Pieces:
    """A study's files, of which the last few read are kept, as each holds every variable."""

    def __init__(self, directory: Path, studies: set[str], edges: list[int]) -> None:
        self._directory, self._studies, self.edges = directory, studies, np.array(edges)
        self._loaded: Cache[xr.Dataset] = Cache(_CACHE_BYTES)
        self._xarray_lock = XARRAY_LOCK  # So that a Dask worker knows of it before it reads.

    def get(self, piece: Piece) -> xr.Dataset:
        def read() -> xr.Dataset:
            try:
                return load_piece(self._directory, self._studies, piece.name)
            except (ValueError, FileNotFoundError) as error:
                raise type(error)(f"{error}. Study.run makes this piece anew") from error

        return self._loaded.get(piece, read)


class _Samples(xr.backends.BackendArray):
    """One variable of all pieces, as xarray's lazy indexing wants it."""

    def __init__(self, pieces: _Pieces, name: str, sizes: dict[str, int]) -> None:
        self._pieces, self._name, self._sweeps = pieces, name, list(sizes)[:-2]
        self.shape, self.dtype = tuple(sizes.values()), np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Floats:
        support = indexing.IndexingSupport.OUTER
        values: Floats = indexing.explicit_indexing_adapter(key, self.shape, support, self._read)
        return values

    def _read(self, key: tuple[int | slice | Integers, ...]) -> Floats:
        chosen = [np.arange(length)[part] for length, part in zip(self.shape, key, strict=True)]
        *sweeps, trajectories, times = map(np.atleast_1d, chosen)
        values = np.empty([np.size(each) for each in chosen])
        blocks = np.searchsorted(self._pieces.edges, trajectories, side="right") - 1
        rows = trajectories - self._pieces.edges[blocks]
        for place, block in itertools.product(np.ndindex(values.shape[:-2]), np.unique(blocks)):
            indices = (int(sweep[index]) for sweep, index in zip(sweeps, place, strict=True))
            piece = Piece.at(dict(zip(self._sweeps, indices, strict=True)), int(block))
            stored = self._pieces.get(piece)[self._name].to_numpy()
            values[place][blocks == block] = stored[np.ix_(rows[blocks == block], times)]
        return values.reshape([len(each) for each in chosen if np.ndim(each)])
