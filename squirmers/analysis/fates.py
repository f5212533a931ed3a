"""Reading labels, from any classifier: who was trapped, and until when the others were free."""

import json

import numpy as np
import xarray as xr

from squirmers._util.arrays import Booleans, Floats, broadcast
from squirmers.analysis.classifier import shortest_stay
from squirmers.analysis.kaplan_meier import merge_ties

_STATES = ("free", "static", "dynamic", "unknown")


def read_states(labels: xr.Dataset) -> xr.DataArray:
    """Return the states as text. One that is masked or blank is unknown."""
    if not isinstance(labels, xr.Dataset):
        raise TypeError(f"labels must be an xarray.Dataset, but is a {type(labels).__name__}")
    if "state" not in labels:
        raise ValueError("labels has no 'state'; pass TrajectoryClassifier().classify(paths)")
    state = labels["state"]
    if "time" in state.dims:
        raise ValueError(
            f"state must have one value for each trajectory, but has dimensions {state.dims}; "
            "select with isel() or the argument where=, not with Dataset.where()"
        )
    if "time" in labels.indexes and "duration" in labels.variables:
        last, duration = float(labels["time"].max()), float(labels["duration"].max())
        if last < duration:
            raise ValueError(
                f"these paths end at time {last:g}, but their labels are for a run of "
                f"{duration:g}; pass TrajectoryClassifier().classify(paths), or the study's fates"
            )
    text = np.where(state.isnull(), "", state.to_numpy().astype(str))
    text = np.where(text == "", "unknown", text)
    if (strange := np.setdiff1d(text, _STATES)).size:
        raise ValueError(f"state must be one of {_STATES}, but is {str(strange[0])!r}; rename it")
    return state.copy(data=text)


def read_failures(labels: xr.Dataset) -> xr.Variable:
    """Mark the trajectories whose simulation broke off."""
    return xr.Variable(labels["state"].dims, _has_status(labels, "failed"))


def read_numbers(labels: xr.Dataset, name: str, needed: Booleans) -> Floats:
    """Return a variable in the shape of ``state``. It must be finite where it is `needed`."""
    if name not in labels.variables:
        raise ValueError(f"labels has no {name!r}; add it with labels.assign({name}=...)")
    variable = labels[name].variable
    if variable.dtype.kind not in "iuf" or not set(variable.dims) <= set(labels["state"].dims):
        raise ValueError(
            f"{name} must be one real number for each trajectory, but has type {variable.dtype} "
            f"and dimensions {variable.dims}; convert or reduce it"
        )
    values = broadcast(variable, labels["state"].sizes).astype(np.float64)
    if count := np.count_nonzero(needed & ~np.isfinite(values)):
        raise ValueError(
            f"{name} is not finite for {count} trajectories whose state needs it; "
            "fill it in, or label them 'unknown'"
        )
    return values


def read_lifetimes(labels: xr.Dataset) -> tuple[xr.Variable, xr.Variable]:
    """Return how long each swimmer is known to have been free, and whether it was then trapped.

    Times count from each track's first sample, and are NaN if the state is unknown.
    """
    state = read_states(labels)
    trapped, free = np.isin(state, ["static", "dynamic"]), np.isin(state, "free")
    start = np.zeros(state.shape)
    if "start_time" in labels.variables:
        start = read_numbers(labels, "start_time", trapped | free)
    entry = np.where(trapped, read_numbers(labels, "trap_time", trapped) - start, np.nan)
    if (entry < 0).any():
        raise ValueError(
            f"a trap_time lies {-np.nanmin(entry):g} before the start of its track; give the "
            "time of each first sample with labels.assign(start_time=...)"
        )
    if "censor_time" in labels.variables:
        limit = np.where(trapped | free, read_numbers(labels, "censor_time", free) - start, np.nan)
    else:
        limit = np.where(free, _estimated_limit(labels, start, free), np.nan)
    entry, limit = merge_ties(np.stack([entry, np.maximum(limit, 0.0)]))
    # Counting a trap at a time when the free are no longer counted would take the curve to zero.
    ended = trapped & ~(entry > limit)
    # Nobody knows whether the last trap of a broken run would have lasted.
    ended &= ~_has_status(labels, "failed")
    return xr.Variable(state.dims, np.fmin(entry, limit)), xr.Variable(state.dims, ended)


def _estimated_limit(labels: xr.Dataset, start: Floats, free: Booleans) -> Floats:
    """Stand in for ``censor_time - start_time`` in labels that lack it."""
    if not free.any():
        return np.full(free.shape, np.nan)
    has_duration = "duration" in labels.variables
    needs_end = not has_duration or (free & _has_status(labels, "failed")).any()
    end = read_numbers(
        labels, "end_time" if needs_end or "end_time" in labels.variables else "duration", free
    )
    # The samples of a swimmer at rest go on after its integration has stopped.
    last = read_numbers(labels, "duration", free) if has_duration else np.nanmax(end)
    length = np.where(_has_status(labels, "at_rest"), last, end) - start
    try:
        settings = json.loads(labels.attrs["classifier"])
    except (KeyError, TypeError, ValueError):
        return length
    is_ours = isinstance(settings, dict) and {"static_rule", "min_duration"} <= set(settings)
    return length - shortest_stay(settings["min_duration"], length) if is_ours else length


def _has_status(labels: xr.Dataset, status: str) -> Booleans:
    statuses = labels.variables.get("status", xr.Variable((), ""))
    return np.asarray(broadcast(statuses, labels["state"].sizes) == status)
