"""Names for the kinds of array that the package passes around, and the way to them from xarray."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Triple = tuple[float, float, float]
Sextet = tuple[float, float, float, float, float, float]
Record = np.void
Records = NDArray[np.void]


def broadcast(variable: xr.Variable, sizes: Mapping[Any, int]) -> NDArray[Any]:
    """Read a variable, and return its values with the given dimensions in the given order."""
    loaded: Any = variable.compute()
    return np.asarray(loaded.set_dims(dict(sizes)))


def ragged_range(counts: Integers, starts: Integers | int = 0) -> Integers:
    """Return ``arange(start, start + count)`` for each count in turn, joined."""
    return np.arange(counts.sum()) + np.repeat(starts + counts - np.cumsum(counts), counts)
