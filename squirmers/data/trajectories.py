"""The layout of the trajectory dataset."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from squirmers._files.media import OBSTACLES, as_dataset, cell_of
from squirmers._util import checks
from squirmers._util.arrays import Integers
from squirmers.data.keys import media_in
from squirmers.medium import PorousMedium

STATUSES = ("completed", "at_rest", "failed", "unfinished")
SWEEPS = ("packing_fraction", "cutoff", "beta", "mean_flow", "noise_rate", "medium")
"""The dimensions that a study may have before ``trajectory``, besides the named sweeps."""
_NAMED_SWEEP = "a parameter that the study sweeps"

SAMPLES = {
    "x": "x of the swimmer's centre, unwrapped",
    "y": "y of the swimmer's centre, unwrapped",
    "heading": "swimming direction in radians, anticlockwise from +x, unwrapped",
    "ux": "velocity along x",
    "uy": "velocity along y",
    "omega": "angular velocity, anticlockwise",
    "gap": "distance from the swimmer's rim to the nearest solid",
}
PER_TRAJECTORY = {
    "radius": "swimmer radius",
    "speed": "free swimming speed, B1/2",
    "beta": "squirming parameter, B2/B1",
    "cutoff": "smallest gap that contact allows, in swimmer radii",
    "status": "how the integration ended: completed, at_rest, failed or unfinished",
    "end_time": "time at which the integration stopped",
}
SLIP_MODES = "amplitude B_n of the slip mode"


def trajectory_dataset(
    *,
    time: ArrayLike,
    samples: Mapping[str, ArrayLike],
    per_trajectory: Mapping[str, ArrayLike],
    slip_modes: ArrayLike,
    medium: PorousMedium,
    settings: Mapping[str, object],
    seed: int | None = None,
) -> xr.Dataset:
    """Label the arrays of a simulation. Arrays of float64 are used as they are, not copied.

    Parameters
    ----------
    time : array_like, shape (n_time,)
        The increasing times that all trajectories share.
    samples : mapping of str to array_like, shape (n, n_time)
        ``x``, ``y``, ``heading``, ``ux``, ``uy``, ``omega`` and ``gap``. The gap is a length in the
        units of ``x``.
    per_trajectory : mapping of str to array_like, shape (n,)
        ``radius``, ``speed``, ``beta``, ``cutoff`` (in swimmer radii), ``end_time`` and ``status``:
        ``"completed"``, ``"at_rest"`` (the last state is repeated after ``end_time``),
        ``"failed"`` or, in a checkpoint, ``"unfinished"`` (both NaN after ``end_time``).
    slip_modes : array_like, shape (n, n_modes)
        B1, B2, ... of each swimmer.
    medium : PorousMedium
        Stored whole, so that `medium_of` can rebuild it.
    settings : mapping
        Stored as JSON text.
    seed : int, optional
        The seed of the run. The medium's own seed is stored beside it, as ``medium_seed``.

    Returns
    -------
    xarray.Dataset
    """
    times = checks.finite_array("time", time)
    if times.ndim != 1 or np.any(np.diff(times) <= 0):
        raise ValueError(f"time must be one increasing row of numbers, but is {times}")
    modes = np.asarray(slip_modes, dtype=np.float64)
    if modes.ndim != 2:
        raise ValueError(f"slip_modes must have shape (n, n_modes), but has shape {modes.shape}")
    count = len(modes)
    obstacles = as_dataset(medium)

    variables = {
        **_variables(samples, SAMPLES, {"trajectory": count, "time": times.size}),
        **_variables(per_trajectory, PER_TRAJECTORY, {"trajectory": count}),
        "slip_modes": labelled(("trajectory", "mode"), modes, SLIP_MODES),
        **{str(name): each for name, each in obstacles.variables.items()},
    }
    coordinates = {
        "trajectory": trajectory_numbers(count),
        "time": labelled("time", times, "time"),
        "mode": mode_numbers(modes.shape[1]),
    }
    attributes = {
        "featureType": "trajectory",
        **obstacles.attrs,
        # A seed is JSON text because netCDF has no None, and no integer above 64 bits.
        "seed": _to_json(seed),
        "settings": _to_json(dict(settings)),
    }
    return xr.Dataset(variables, coordinates, attributes)


def medium_of(dataset: xr.Dataset) -> PorousMedium:
    """Rebuild the medium in which the trajectories of a dataset were computed.

    Parameters
    ----------
    dataset : xarray.Dataset
        The result of `simulate` or `load`, or a selection of its trajectories or times. Or a
        study's paths, or those of `concat`, with one medium selected.

    Returns
    -------
    PorousMedium
    """
    if not isinstance(dataset, xr.Dataset):
        raise TypeError(f"dataset must be an xarray.Dataset, but is a {type(dataset).__name__}")
    missing = [name for name in OBSTACLES if name not in dataset]
    if "boundary" not in dataset.attrs and "boundary" not in dataset:
        missing.append("the attribute boundary")
    if missing:
        raise ValueError(
            f"the dataset holds no medium: it lacks {', '.join(missing)}; "
            "pass the dataset that simulate() returned"
        )
    keys = media_in(dataset)
    if len(keys) > 1:
        raise ValueError(
            f"the dataset holds trajectories from {len(keys)} media; select those of one, as in "
            "paths.isel(trajectory=paths.medium == 0), after joining runs with squirmers.concat()"
        )
    if keys and "boundary" in dataset and dataset["boundary"].dims == ("trajectory",):
        dataset = dataset.isel(trajectory=0)
    for name in OBSTACLES:
        if dataset[name].dims != ("obstacle",):
            raise ValueError(
                f"{name} has dimensions {dataset[name].dims}, not ('obstacle',), so the dataset "
                "holds no single medium; select trajectories with isel() or sel(), one medium "
                "of a study likewise, and join datasets with squirmers.concat()"
            )
    x, y, radii = (dataset[name].to_numpy() for name in OBSTACLES)
    if "boundary" in dataset:  # A study's media may differ, so these are variables there.
        size, known = dataset["cell_size"].to_numpy(), ~np.isnan(radii)
        size_given = None if np.isnan(size).all() else size
        return PorousMedium(
            np.column_stack([x, y])[known], radii[known], size_given, dataset["boundary"].item()
        )
    # Whoever has edited the obstacles or the cell leaves the two records of the key equal.
    if keys and keys != [dataset.attrs.get("medium_key")]:
        raise ValueError(
            "the dataset's attributes describe the cell of another run than its trajectories', as "
            "happens after xarray.concat(); join runs with squirmers.concat()"
        )
    return PorousMedium(np.column_stack([x, y]), radii, **cell_of(dataset))


def signed_beta(dataset: xr.Dataset) -> xr.Variable:
    """Return ``beta`` with the sign of B2, which tells pushers from pullers whatever B1 is.

    A shaker, whose B1 is zero, gets -inf or +inf in place of NaN.
    """
    beta = dataset["beta"].variable
    modes = dataset.variables.get("slip_modes")
    if modes is None or set(modes.dims) != {*beta.dims, "mode"} or modes.sizes["mode"] < 2:
        return beta
    first, second = (modes.isel(mode=n).transpose(*beta.dims).to_numpy() for n in (0, 1))
    is_shaker = beta.isnull().to_numpy() & (np.abs(second) > 0)
    signed = np.where(first < 0, np.copysign(beta, second), beta)
    return beta.copy(data=np.where(is_shaker, np.copysign(np.inf, second), signed))


def labelled(dims: str | Sequence[str], values: ArrayLike, long_name: str) -> xr.Variable:
    """Return a variable with the words that plots and other programs show for it."""
    return xr.Variable(dims, values, {"long_name": long_name})


def named_sweep(name: str, values: ArrayLike) -> xr.Variable:
    """Return the coordinate of a parameter that a study sweeps by its name."""
    return xr.Variable(name, values, {"long_name": name, "comment": _NAMED_SWEEP})


def is_sweep(coordinate: xr.DataArray) -> bool:
    """Tell whether a dimension is one along which a study has varied something."""
    return coordinate.name in SWEEPS or coordinate.attrs.get("comment") == _NAMED_SWEEP


def trajectory_numbers(count: int) -> xr.Variable:
    """Return the coordinate that counts trajectories from zero."""
    attributes = {"long_name": "trajectory number", "cf_role": "trajectory_id"}
    return xr.Variable("trajectory", np.arange(count), attributes)


def mode_numbers(count: int) -> xr.Variable:
    """Return the coordinate that counts slip modes from one."""
    return labelled("mode", np.arange(1, count + 1), "slip mode number n")


def media_variables(
    media: Sequence[PorousMedium], dims: tuple[str, ...], indices: Integers
) -> dict[str, xr.Variable]:
    """Lay several media out, so that `medium_of` can rebuild any one that is selected.

    `indices` has the dimensions `dims`, and says which medium is at each place. NaN pads the
    obstacles of a medium that has fewer than another.
    """
    counts = [medium.geometry.obstacle_count for medium in media]
    columns = {name: np.full((len(media), max(counts)), np.nan) for name in OBSTACLES}
    for number, medium in enumerate(media):
        for name, column in medium.geometry.columns.items():
            columns[f"obstacle_{name}"][number, : len(column)] = column
    sizes = np.array([medium.size or (np.nan, np.nan) for medium in media])
    boundaries = np.array([medium.boundary for medium in media])
    return {
        **{
            name: labelled((*dims, "obstacle"), columns[name][indices], long_name)
            for name, long_name in OBSTACLES.items()
        },
        "cell_size": labelled((*dims, "axis"), sizes[indices], "side of the cell"),
        "boundary": labelled(dims, boundaries[indices], "kind of boundary"),
    }


def _variables(
    arrays: Mapping[str, ArrayLike], long_names: Mapping[str, str], sizes: Mapping[str, int]
) -> dict[str, xr.Variable]:
    """Label a group of arrays that share their dimensions."""
    if set(arrays) != set(long_names):
        raise ValueError(f"expected the arrays {list(long_names)}, but got {list(arrays)}")
    variables = {}
    for name, long_name in long_names.items():
        values = _statuses(arrays[name]) if name == "status" else np.asarray(arrays[name], float)
        if values.shape != tuple(sizes.values()):
            raise ValueError(f"{name} must have sizes {dict(sizes)}, but has shape {values.shape}")
        variables[name] = labelled(tuple(sizes), values, long_name)
    return variables


def _statuses(values: ArrayLike) -> NDArray[np.str_]:
    text = np.asarray(values, dtype=np.str_)
    unknown = np.setdiff1d(text, STATUSES)
    if unknown.size:
        raise ValueError(f"status must be one of {STATUSES}, but is {str(unknown[0])!r}")
    return text


def _to_json(value: object) -> str:
    def plain(item: object) -> object:
        if isinstance(item, np.generic | np.ndarray):
            return item.tolist()
        raise TypeError(f"{item!r} cannot be stored as JSON; use numbers, text, lists and dicts")

    return json.dumps(value, default=plain)
