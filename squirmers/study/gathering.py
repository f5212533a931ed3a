"""What is kept of a piece: its labels, what is gathered from its paths, and some of its samples."""

import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from squirmers._util.describe import describe
from squirmers._util.fingerprint import fingerprint
from squirmers.analysis import SquaredDisplacements

Gatherer = Callable[[xr.Dataset], xr.Dataset]


def read_gatherers(gather: object) -> tuple[Gatherer, ...]:
    """Return the functions of the argument `gather`."""
    if gather is None:
        return ()
    listed: Sequence[Any] = gather if isinstance(gather, Sequence) else (gather,)
    if not all(callable(each) and not isinstance(each, type) for each in listed):
        raise TypeError(
            "gather must be a function of the paths, such as SquaredDisplacements(), or a list of "
            f"them, but is {reprlib.repr(gather)}"
        )
    return tuple(listed)


def identity_of_gatherer(gatherer: Gatherer) -> object:
    """Return what tells one from another. Paths that are gone cannot be asked again."""
    is_built_in = type(gatherer) is SquaredDisplacements
    return describe(gatherer) if is_built_in else {"digest": fingerprint(gatherer)}


def check_thinning(keep_every: int | None, intervals: int) -> None:
    """Refuse a thinning that would lose the last sample, which the labels refer to."""
    if keep_every and intervals % keep_every:
        divisors = [n for n in range(1, min(intervals, 2 * keep_every) + 1) if intervals % n == 0]
        nearest = min(divisors, key=lambda n: abs(n - keep_every))
        raise ValueError(
            f"keep_every must divide the {intervals:,} intervals between samples, but is "
            f"{keep_every}; use {nearest}, or another duration or sample_interval"
        )


def thinned(paths: xr.Dataset, keep_every: int | None) -> xr.Dataset:
    """Return the samples that are kept."""
    if keep_every is None:
        return paths.drop_dims("time")
    return paths.isel(time=slice(None, None, keep_every))


def with_gathered(
    paths: xr.Dataset, gatherers: Sequence[Gatherer], reserved: set[str]
) -> xr.Dataset:
    """Add what each function finds. `reserved` are the names that only the fates will have."""
    for gatherer in gatherers:
        # A copy, so that a function that works in place cannot spoil what is stored.
        found = _along_trajectories(gatherer(paths.copy(deep=True)), paths, gatherer)
        taken = {*paths.variables, *paths.dims, *reserved} - {"trajectory"}
        for name in sorted(map(str, taken & {*found.variables, *found.dims})):
            raise ValueError(
                f"{_name_of(gatherer)} returns {name!r}, but the results already have a variable "
                "or a dimension of that name; rename it, or drop it"
            )
        paths = paths.assign(found)
    return paths


def _along_trajectories(found: object, paths: xr.Dataset, gatherer: Gatherer) -> xr.Dataset:
    """Return a function's variables with one row for each trajectory, in the order of `paths`."""
    if not (
        isinstance(found, xr.Dataset)
        and found.sizes.get("trajectory") == paths.sizes["trajectory"]
        and all("trajectory" in each.dims for each in found.values())
    ):
        raise TypeError(
            f"{_name_of(gatherer)} must return a Dataset whose variables have a value for each "
            f"trajectory, but returned {reprlib.repr(found)}; leave the averaging until the end"
        )
    if "trajectory" in found.indexes:
        found = found.sel(trajectory=paths["trajectory"].to_numpy()).drop_vars("trajectory")
    found = found.reset_coords(drop=True).transpose("trajectory", ...)
    text = {name: each.astype(np.str_) for name, each in found.items() if each.dtype == object}
    return found.assign(text)


def _name_of(gatherer: Gatherer) -> str:
    return str(getattr(gatherer, "__name__", type(gatherer).__name__))
