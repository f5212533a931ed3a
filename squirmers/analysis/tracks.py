"""Reading the tracks of a dataset, simulated or measured: one at a time, or a stratum at a time."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from squirmers._util import checks
from squirmers._util.arrays import Complexes, Floats
from squirmers._util.warn import warn
from squirmers.analysis.displacements import Average
from squirmers.analysis.groups import Stratum

# A share of the interval: enough for rounded time stamps, and far too little for a missing frame.
_CLOCK_ERROR = 0.05


class Track(NamedTuple):
    """The samples at which one swimmer was seen, with positions as x + iy, and its radius."""

    time: Floats
    points: Complexes
    radius: float


def check_paths(paths: xr.Dataset) -> None:
    """Refuse anything but a dataset with real x, y and time. No position is read."""
    if not isinstance(paths, xr.Dataset):
        raise TypeError(f"paths must be an xarray.Dataset, but is a {type(paths).__name__}")
    for name in ("x", "y", "time"):
        if name not in paths.variables:
            hint = (
                ". Get a study's paths from open_trajectories(), or gather what you need as it runs"
            ) * ("study" in paths.attrs)
            raise ValueError(f"paths has no {name!r}; it needs x, y and the coordinate time{hint}")
        if paths[name].dtype.kind not in "iuf":
            raise TypeError(
                f"{name} must be made of real numbers, in any unit, but has type "
                f"{paths[name].dtype}; convert it"
            )
        if "time" not in paths[name].dims:
            raise ValueError(
                f"{name} must have time among its dimensions, but has {paths[name].dims}; "
                "select a range of times, not one"
            )


def warn_if_thinned(paths: xr.Dataset) -> None:
    """Warn that a trap which a study's whole paths showed may be lost between the kept samples."""
    if "study" in paths.attrs and re.search(r'"keep_every": \d', paths.attrs.get("settings", "")):
        warn(
            "the study has thinned these paths, so small orbits may be missed; use its own labels, "
            "which come from every sample, or pass this analysis to the study's gather"
        )


def as_ensemble(paths: xr.Dataset) -> xr.Dataset:
    """Check that `paths` holds tracks, and give a single track a trajectory dimension."""
    check_paths(paths)
    if "radius" not in paths.variables:
        raise ValueError(
            "paths has no 'radius'; add the swimmer's, in the units of x, "
            "with paths.assign(radius=...)"
        )
    for name in ("x", "y"):
        if set(paths[name].dims) - {"trajectory"} != {"time"}:
            raise ValueError(
                f"{name} must have the dimensions (trajectory, time) or (time,), but has "
                f"{paths[name].dims}; rename or select the others"
            )
    if set(paths["radius"].dims) - {"trajectory"}:
        raise ValueError(
            f"radius must be one number a trajectory, but has dimensions {paths['radius'].dims}; "
            "take its mean over the others"
        )
    if "trajectory" in paths.dims:
        return paths
    scalars = [name for name, array in paths.items() if array.ndim == 0]
    widened = paths[["x", "y", *scalars]].expand_dims("trajectory")
    return widened.assign_attrs(paths.attrs)


def tracks_of(ensemble: xr.Dataset) -> Iterator[Track]:
    """Yield each track of the result of `as_ensemble`, without the samples that are NaN."""
    time = checks.finite_array("time", ensemble["time"].to_numpy())
    if (backward := np.flatnonzero(np.diff(time) <= 0)).size:
        raise ValueError(
            f"time must increase, but {time[backward[0] + 1]} follows {time[backward[0]]}; "
            "use paths.drop_duplicates('time').sortby('time')"
        )
    count = ensemble.sizes["trajectory"]
    xs, ys = (
        np.broadcast_to(ensemble[name].transpose(..., "time").to_numpy(), (count, len(time)))
        for name in ("x", "y")
    )
    radii = np.broadcast_to(ensemble["radius"].to_numpy(), count)
    for index, (x, y, radius) in enumerate(zip(xs, ys, radii, strict=True)):
        if np.isinf(x).any() or np.isinf(y).any():
            raise ValueError(
                f"the trajectory at index {index} has an infinite position; "
                "mark missing samples with NaN"
            )
        points = x.astype(np.complex128)
        points.imag = y
        seen = ~np.isnan(points)
        yield Track(
            time[seen],
            points[seen],
            checks.positive(f"the radius of the trajectory at index {index}", radius),
        )


def read_average(average: Average | None, paths: xr.Dataset) -> Average:
    """Return the kind of average, which is over the ensemble by default."""
    if average is None:
        record = "".join(str(paths.attrs.get(name, "")) for name in ("settings", "runs"))
        if record and "solver" not in record and "squirmers_version" in paths.attrs:
            warn(
                "the ensemble average uses only the first sample of each track as an origin, and "
                "measured tracks mostly begin at the image's edge or as a swimmer comes into "
                "focus; pass average='time' to use every sample, or average='ensemble' to keep this"
            )
        return "ensemble"
    if average not in ("ensemble", "time"):
        raise ValueError(f"average must be 'ensemble' or 'time', but is {average!r}")
    return average


def lags_of(paths: xr.Dataset) -> Floats:
    """Return the time that 0, 1, 2, ... samples take, if the samples are evenly spaced."""
    time = checks.finite_array("time", paths["time"].to_numpy())
    if len(time) < 2 or time[-1] <= time[0]:
        raise ValueError(
            f"time must have two or more increasing values, but is {time}; "
            "select a longer range, or use paths.sortby('time')"
        )
    lags = np.linspace(0.0, time[-1] - time[0], len(time))
    if np.abs(time - time[0] - lags).max() > _CLOCK_ERROR * lags[1]:
        steps = np.diff(time)
        raise ValueError(
            f"time must be evenly spaced, but its steps range from {steps.min():g} to "
            f"{steps.max():g}; put NaN in the missing frames with paths.reindex(time=...)"
        )
    return lags


def read_samples(stratum: Stratum, paths: xr.Dataset, name: str) -> Floats:
    """Return one variable of a stratum's tracks, shape (n, n_time)."""
    if set(paths[name].dims) != set(paths["x"].dims):
        raise ValueError(
            f"{name} must have the dimensions of x, {paths['x'].dims}, but has {paths[name].dims}"
        )
    values = stratum.read(paths[name].variable).astype(np.float64, copy=False)
    if np.isinf(values).any():
        raise ValueError(f"{name} has an infinite value; mark missing samples with NaN")
    return values


def read_points(stratum: Stratum, paths: xr.Dataset) -> Complexes:
    """Return x + iy of a stratum's tracks, shape (n, n_time)."""
    return read_samples(stratum, paths, "x") + 1j * read_samples(stratum, paths, "y")
