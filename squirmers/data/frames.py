"""Trajectories as a table with one row for each point, for pandas, trackpy and spreadsheets."""

import reprlib

import numpy as np
import pandas as pd
import xarray as xr

from squirmers._util.arrays import Floats
from squirmers._util.warn import warn
from squirmers.data.keys import has_repeated_names, keys_of, warn_of_repeats, warn_of_unkeyed_runs
from squirmers.data.trajectories import SAMPLES

_PER_TRACK = ("radius", "speed", "beta")
_POOLED = ("run", "medium")


def one_ensemble(paths: xr.Dataset) -> xr.Dataset:
    """Return trajectories over (trajectory, time), from a dataset that may have just one."""
    if not isinstance(paths, xr.Dataset) or not {"x", "y", "time"} <= set(paths.variables):
        raise TypeError(
            "paths must be a dataset with x, y and time, as simulate() and read_tracks() return, "
            f"but is {reprlib.repr(paths)}"
        )
    if extra := set(paths["x"].dims) - {"trajectory", "time"}:
        raise ValueError(
            f"x must have the dimensions (trajectory, time), but has {paths['x'].dims}; "
            f"select one value of {min(map(str, extra))} with paths.isel()"
        )
    for dimension in {"trajectory", "time"} - set(paths["x"].dims):
        names = [name for name in SAMPLES if name in paths]
        paths = (
            paths.drop_vars(names)
            .drop_vars(dimension, errors="ignore")
            .merge(paths[names].expand_dims(dimension))
        )
    return paths.transpose("trajectory", "time", ...)


def for_export(paths: xr.Dataset) -> xr.Dataset:
    """Return `one_ensemble`, and warn of what a file that lacks the keys could no longer show."""
    paths = one_ensemble(paths)
    warn_of_unkeyed_runs(paths)
    if "run" not in paths.variables:  # With that, the table tells the experiments apart.
        keys = np.ravel(keys_of(paths, "sample_key"))
        warn_of_repeats(keys, np.zeros(len(keys), np.int64))
    return paths


def at_samples(paths: xr.Dataset, name: str) -> Floats:
    """Return a variable of `one_ensemble` in the shape of x, or zeros if there is no such."""
    if name not in paths.variables:
        return np.broadcast_to(0.0, paths["x"].shape)
    return paths[name].broadcast_like(paths["x"]).transpose("trajectory", "time").to_numpy()


def to_dataframe(paths: xr.Dataset) -> pd.DataFrame:
    """Return trajectories in trackpy's form, which `read_tracks` takes back.

    Parameters
    ----------
    paths : xarray.Dataset
        Over evenly spaced times.

    Returns
    -------
    pandas.DataFrame
        One row for each known position, in order of track and then of time. The columns are
        ``particle``, ``frame``, ``t``, ``x`` and ``y``, and those of ``heading``, ``ux``, ``uy``,
        ``omega``, ``gap``, ``radius``, ``speed`` and ``beta`` that `paths` has. ``frame`` counts
        the samples from zero. The result of `concat` adds ``run`` and ``medium``.
    """
    paths = for_export(paths)
    if has_repeated_names(paths):
        warn(
            "trajectory numbers repeat, which would merge tracks in the table, so they are "
            "numbered anew from zero; join runs with squirmers.concat()"
        )
        paths = paths.assign_coords(trajectory=np.arange(paths.sizes["trajectory"]))
    times = paths["time"].to_numpy()
    if len(steps := np.diff(times)) and not 0 <= np.ptp(steps) < 0.1 * steps.min():
        raise ValueError(
            f"frames must be evenly spaced, but the steps of time range from {steps.min():g} to "
            f"{steps.max():g}; put NaN in the missing ones with paths.reindex(time=...)"
        )
    track, frame = np.nonzero(np.isfinite(paths["x"].to_numpy() + paths["y"].to_numpy()))
    columns = {"particle": paths["trajectory"].to_numpy()[track], "frame": frame, "t": times[frame]}
    for name in (*SAMPLES, *_PER_TRACK, *(_POOLED if "run" in paths else ())):
        if name in paths.variables:
            columns[name] = at_samples(paths, name)[track, frame]
    return pd.DataFrame(columns)
