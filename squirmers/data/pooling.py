"""Joining several runs into one dataset."""

import json
import reprlib
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import xarray as xr

from squirmers._files.media import OBSTACLES, as_dataset
from squirmers._files.stamp import stamp
from squirmers._util.arrays import Floats, Integers, broadcast
from squirmers._util.describe import digest
from squirmers._util.warn import warn
from squirmers.data.keys import KEYS, count_distinct, key_of, media_in, sample_keys, warn_of_repeats
from squirmers.data.trajectories import media_variables, medium_of, trajectory_numbers
from squirmers.medium import PorousMedium
from squirmers.medium.plausibility import were_drawn

_MEDIUM = (*OBSTACLES, "cell_size", "boundary")
_CELL = ("boundary", "cell_size", "medium_seed", "medium_key")
"""The attributes that describe a dataset's one medium."""
_LONG_NAMES = {
    "run": "number of the dataset that the trajectory came from",
    "name_in_run": "the trajectory's number or name in that dataset",
    "medium": "medium number",
    **KEYS,
}
_ROUNDING = 1e-4
"""Times that differ by less than this part of the interval are the same time."""


def concat(datasets: Iterable[xr.Dataset]) -> xr.Dataset:
    """Join several runs along ``trajectory``, and keep track of the medium of each.

    Use this in place of `xarray.concat`, which gives all runs the cell of the first.

    Parameters
    ----------
    datasets : iterable of xarray.Dataset
        Simulated paths, measured tracks, selections of them, or their labels. They must be in the
        same units. They may differ in duration, but not in the interval between samples.

    Returns
    -------
    xarray.Dataset
        The trajectories are numbered anew, and are NaN at the times that their run lacks. ``run``
        says which dataset each came from, and ``name_in_run`` what it was called there.
        ``medium`` numbers the distinct media, so that intervals allow for the scatter between
        them, and `medium_of` gives the medium of any selection that has just one. The attribute
        ``runs`` holds, as JSON, the attributes in which the datasets differ.

    Warns
    -----
    UserWarning
        If runs of the same swimmer in the same medium and with the same settings share their
        noise, or their random starts.
    """
    runs = _read_runs(datasets)
    media: dict[float, PorousMedium] = {}
    rows = [_rows(run, number, media) for number, run in enumerate(runs)]
    if all("time" in run.dims for run in runs):
        rows = _on_common_times(rows)
    pooled = _joined(rows).assign_attrs(_attributes(runs))
    if "medium_key" in pooled:
        pooled = _with_media(pooled, media)
    if "sample_key" in pooled:
        warn_of_repeats(pooled["sample_key"], _experiments(pooled, runs))
    _warn_of_shared_starts(pooled, runs, media)
    for name in _LONG_NAMES.keys() & pooled.data_vars.keys():
        pooled[name].attrs = {"long_name": _LONG_NAMES[name]}
    return pooled


def _read_runs(datasets: Iterable[xr.Dataset]) -> list[xr.Dataset]:
    is_many = isinstance(datasets, Iterable) and not isinstance(datasets, xr.Dataset)
    runs = list(datasets) if is_many else []
    if not runs or not all(isinstance(run, xr.Dataset) for run in runs):
        raise TypeError(
            "datasets must be a list of one or more xarray.Dataset, as in concat([paths, more]), "
            f"but is {reprlib.repr(runs or datasets)}"
        )
    for number, run in enumerate(runs):
        name = "x" if "x" in runs[0] else "state"
        if name not in run:
            raise ValueError(
                f"dataset {number} has no {name!r}; join paths with paths, or labels with labels"
            )
        own = {"time"} if name == "x" else set()
        if set(run[name].dims) - {"trajectory"} != own:
            raise ValueError(
                f"{name} of dataset {number} has the dimensions {run[name].dims}; select one value "
                f"of each but {', '.join(sorted({'trajectory', *own}))}, which must be kept"
            )
    return runs


def _rows(run: xr.Dataset, number: int, media: dict[float, PorousMedium]) -> xr.Dataset:
    """Return a run's variables, each along ``trajectory``, and put its media in `media`."""
    keys = _medium_keys(run, media)
    run = run.drop_dims("walker_field", errors="ignore")
    count = run.sizes.get("trajectory", 1)
    names = np.atleast_1d(run["trajectory"].to_numpy() if "trajectory" in run else np.arange(count))
    variables: dict[Hashable, xr.Variable] = {
        name: _along_trajectory(each, count)
        for name, each in run.variables.items()
        if name not in (*run.dims, "trajectory", *_MEDIUM)
    }
    variables |= {
        "run": xr.Variable("trajectory", np.full(count, number)),
        "name_in_run": xr.Variable("trajectory", names),
    }
    if keys is not None:
        variables["medium_key"] = xr.Variable("trajectory", np.broadcast_to(keys, count))
    if "sample_key" not in run and (samples := _sample_keys(run, variables)) is not None:
        variables["sample_key"] = xr.Variable("trajectory", samples)
    axes = {name: run[name].variable for name in run.indexes if name != "trajectory"}
    return xr.Dataset(variables, axes)


def _sample_keys(run: xr.Dataset, variables: dict[Hashable, xr.Variable]) -> Floats | None:
    """Return keys for a study, or for a noisy run of a release that had none."""
    seed, rows = json.loads(str(run.attrs.get("seed", "null"))), xr.Dataset(variables)
    if seed is None:
        return None
    # A trajectory's number is that of its random stream, and of its start in a study.
    names, common = ["name_in_run"], seed
    if "study" in run.attrs:
        settings = json.loads(run.attrs["settings"])
        names, common = [*names, "packing_fraction", "medium"], [seed]
        if "noises" not in settings and "noise" not in settings:
            names, common = [*names, "beta", "cutoff", "mean_flow"], [seed, settings.get("media")]
    return sample_keys(common, np.column_stack([rows[name] for name in names if name in rows]))


def _along_trajectory(variable: xr.Variable, count: int) -> xr.Variable:
    sizes = {"trajectory": count, **variable.sizes}
    return xr.Variable(tuple(sizes), broadcast(variable, sizes), variable.attrs)


def _medium_keys(run: xr.Dataset, media: dict[float, PorousMedium]) -> Floats | None:
    """Return the key of each trajectory's medium, or of all, if the run holds its obstacles."""
    if "obstacle_x" not in run:
        return None
    parts, choices = [run], np.zeros(1, np.int64)
    if len(media_in(run)) > 1 and "boundary" in run:
        _, firsts, choices = np.unique(run["medium_key"], return_index=True, return_inverse=True)
        parts = [run.isel(trajectory=first) for first in firsts]
    found = [medium_of(part) for part in parts]
    keys = [key_of(medium) for medium in found]
    media.update(zip(keys, found, strict=True))
    return np.array(keys)[choices]


def _on_common_times(runs: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Give all runs the same times, with NaN where a run has no sample."""
    times: list[Floats] = [run["time"].to_numpy() for run in runs]
    if all(np.array_equal(each, times[0]) for each in times):
        return list(runs)
    longest = max(times, key=len)
    step = float(np.ptp(longest)) / max(len(longest) - 1, 1) or 1.0
    frames = [(each - longest[0]) / step for each in times]
    for number, (own, places) in enumerate(zip(times, frames, strict=True)):
        if np.abs(places - np.rint(places[0]) - np.arange(len(own))).max() > _ROUNDING:
            raise ValueError(
                f"dataset {number} has the times {reprlib.repr(own.tolist())}, which do not follow "
                f"the steps of {step:g} from {longest[0]:g} that the longest has; give all runs "
                "one sample_interval that divides their durations, or select their common times"
            )
    first, last = (round(pick(map(pick, frames))) for pick in (min, max))
    grid = longest[0] + step * np.arange(first, last + 1)
    grid[-first : len(longest) - first] = longest
    return [
        run.assign_coords(
            time=run["time"].copy(data=grid[np.rint(places).astype(int) - first])
        ).reindex(time=grid)
        for run, places in zip(runs, frames, strict=True)
    ]


def _joined(runs: Sequence[xr.Dataset]) -> xr.Dataset:
    """Stack runs. What a run lacks is NaN, or blank if it is text, or zero if it is a slip mode."""
    modes = max((run["mode"] for run in runs if "mode" in run.indexes), key=len, default=None)
    if modes is not None:
        runs = [run.reindex(mode=modes, fill_value=0.0) if "mode" in run else run for run in runs]
    examples = {name: each.variable for run in runs[::-1] for name, each in run.data_vars.items()}
    variables = {}
    for name, example in examples.items():
        is_text = any(name in run and run[name].dtype.kind in "UO" for run in runs)
        parts = []
        for run in runs:
            sizes = {**example.sizes, "trajectory": run.sizes["trajectory"]}
            part = run.variables.get(name, xr.Variable((), "" if is_text else np.nan))
            parts.append(broadcast(part, sizes))
        values = np.concatenate([part.astype(str) for part in parts] if is_text else parts)
        variables[name] = xr.Variable(example.dims, values, example.attrs)
    numbers = trajectory_numbers(sum(run.sizes["trajectory"] for run in runs))
    axes = {name: run[name].variable for run in runs for name in run.indexes}
    return xr.Dataset(variables, {"trajectory": numbers, **axes})


def _attributes(runs: Sequence[xr.Dataset]) -> dict[str, object]:
    """Keep the attributes that all runs share, and list the others run by run."""
    own = [{name: np.asarray(value).tolist() for name, value in run.attrs.items()} for run in runs]
    common = {
        name: value
        for name, value in runs[0].attrs.items()
        if all(each.get(name) == own[0][name] for each in own)
        and name not in ("runs", "velocity_evaluations", "study")
    }
    others = [{name: each[name] for name in each if name not in common} for each in own]
    return {**common, **stamp(), "runs": json.dumps(others, default=str)}


def _with_media(pooled: xr.Dataset, media: dict[float, PorousMedium]) -> xr.Dataset:
    """Add ``medium`` and the obstacles: as one run has them, or else for each trajectory."""
    keys = pooled["medium_key"].to_numpy()
    distinct, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    if len(distinct) > 1 or "medium" not in pooled:
        pooled["medium"] = "trajectory", np.argsort(np.argsort(firsts))[numbers]
    if not media:
        return pooled
    if not set(distinct.tolist()) <= set(media):
        raise ValueError(
            "some of the datasets hold a medium and others do not; give it to all, as in "
            "read_tracks(medium=...), or remove it with paths.drop_dims('obstacle')"
        )
    found = [media[key] for key in distinct.tolist()]
    if len(found) == 1:
        stored = as_dataset(found[0])
        cell = {"medium_key": float(distinct[0]), **stored.attrs} | pooled.attrs
        return pooled.assign(stored.data_vars).assign_attrs(cell)
    pooled = pooled.assign(media_variables(found, ("trajectory",), numbers))
    pooled.attrs = {name: value for name, value in pooled.attrs.items() if name not in _CELL}
    return pooled


def _warn_of_shared_starts(
    pooled: xr.Dataset, runs: Sequence[xr.Dataset], media: dict[float, PorousMedium]
) -> None:
    """Warn if noisy runs of one experiment share starts that were meant to be random."""
    if not media or not {"x", "sample_key"} <= set(pooled):
        return
    x = pooled["x"].isel(time=0).to_numpy()
    drawn = np.any([were_drawn(medium.geometry, x) for medium in media.values()], axis=0)
    experiments, numbers = _experiments(pooled, runs)[drawn], pooled["run"].to_numpy()[drawn]
    _, starts = count_distinct(x[drawn], experiments)
    _, samples = count_distinct(pooled["sample_key"][drawn], experiments)
    if starts < min(samples, count_distinct(x[drawn], numbers)[1]):
        warn(
            f"{np.count_nonzero(drawn):,} of these trajectories have only {starts:,} different "
            "random starts, so they sample the medium less well than they seem to; give each call "
            "of sample_starts() a seed of its own, or seed=None"
        )


def _experiments(pooled: xr.Dataset, runs: Sequence[xr.Dataset]) -> Integers:
    """Number the distinct experiments. To share noise between two is a way to compare them."""
    settings = [int(digest(str(run.attrs.get("settings")))[:8], 16) for run in runs]
    columns = [
        pooled[name] for name in ("medium_key", "radius", "slip_modes", "beta") if name in pooled
    ]
    table = np.column_stack([np.array(settings)[pooled["run"]], *columns])
    return np.asarray(np.unique(np.nan_to_num(table), axis=0, return_inverse=True)[1].ravel())
