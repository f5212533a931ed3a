"""Numbers that stay with each trajectory and say where it came from.

`xarray.concat` keeps the attributes of its first dataset alone, so a seed or a cell that is
recorded there cannot show that runs were joined wrongly. These variables can.
"""

import hashlib

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers._util.arrays import Floats, Integers
from squirmers._util.describe import describe, digest
from squirmers._util.warn import warn
from squirmers.medium import PorousMedium

KEYS = {
    "medium_key": "number that is the same for trajectories in the same medium",
    "sample_key": "number that is the same for trajectories that are not independent samples",
}
_DIGITS = 13  # Hexadecimal ones, which a float holds exactly. Every file format has floats.


def key_of(medium: PorousMedium) -> float:
    """Return the ``medium_key`` of a medium."""
    return float(int(digest(describe(medium))[:_DIGITS], 16))


def sample_keys(common: object, own: Floats) -> Floats:
    """Return each ``sample_key``, from what decides all trajectories and a row for each one."""
    prefix = digest(common).encode()
    digests = (hashlib.sha256(prefix + row.tobytes()).hexdigest() for row in own + 0.0)
    return np.array([int(each[:_DIGITS], 16) for each in digests], dtype=np.float64)


def with_keys(paths: xr.Dataset, medium_key: float, samples: Floats | None = None) -> xr.Dataset:
    """Add the keys to the paths of one run. Measured tracks have none for their samples."""
    values = {"medium_key": np.full(paths.sizes["trajectory"], medium_key), "sample_key": samples}
    variables = {
        name: ("trajectory", each, {"long_name": KEYS[name]})
        for name, each in values.items()
        if each is not None
    }
    return paths.assign(variables).assign_attrs(medium_key=medium_key)


def keys_of(dataset: xr.Dataset, name: str) -> xr.Variable:
    """Return one kind of key, or NaN. A run that was joined along time has those of its start."""
    keys = dataset.variables.get(name, xr.Variable((), np.nan))
    return keys.isel(time=0, missing_dims="ignore")


def media_in(dataset: xr.Dataset) -> list[float]:
    """Return the distinct keys of the media that the trajectories come from, as far as known."""
    keys = np.unique(keys_of(dataset, "medium_key")).tolist()
    return [key for key in keys if np.isfinite(key)]


def count_distinct(keys: ArrayLike, groups: Integers) -> tuple[int, int]:
    """Return how many of the keys are known, and how many differ within their groups."""
    numbers = np.asarray(keys, dtype=np.float64)
    pairs = np.column_stack([groups, numbers])[np.isfinite(numbers)]
    return len(pairs), len(np.unique(pairs, axis=0))


def warn_of_repeats(keys: ArrayLike, groups: Integers) -> None:
    """Warn if some trajectories of one group have the same ``sample_key``."""
    count, distinct = count_distinct(keys, groups)
    if distinct < count:
        warn(
            f"these {count:,} trajectories hold only {distinct:,} independent samples, as some "
            "share their noise or are copies of one another, so averages over them are less "
            "certain than they seem; give each call of simulate() and sample_starts() a seed of "
            "its own, or seed=None"
        )


def has_repeated_names(dataset: xr.Dataset) -> bool:
    """Tell whether two trajectories have the same number or name."""
    return "trajectory" in dataset.indexes and not dataset.indexes["trajectory"].is_unique


def warn_of_unkeyed_runs(dataset: xr.Dataset) -> None:
    """Warn of noisy runs that were joined, if they are too old to show whether seeds differ."""
    is_noisy = str(dataset.attrs.get("seed", "null")) != "null" and "study" not in dataset.attrs
    if is_noisy and "sample_key" not in dataset.variables and has_repeated_names(dataset):
        warn(
            "trajectory numbers repeat, so these seem to be several runs, which share their noise "
            "if they had one seed; join them with squirmers.concat(), which checks that"
        )
