"""Joining the labels of all pieces into one dataset."""

import json
from collections.abc import Mapping

import numpy as np
import xarray as xr

from squirmers._files.stamp import stamp
from squirmers._util.describe import Description, digest
from squirmers.data.trajectories import (
    PER_TRAJECTORY,
    SLIP_MODES,
    labelled,
    media_variables,
    mode_numbers,
    named_sweep,
)
from squirmers.study.growth import block_edges
from squirmers.study.plan import Piece, Plan, where_it_varies

_MEDIA = ("obstacle_x", "obstacle_y", "obstacle_radius", "cell_size", "boundary", "slip_modes")
_SHARED = {"beta", "cutoff", "radius", "speed", "slip_modes"}


def labels_of(piece: xr.Dataset) -> xr.Dataset:
    """Return the little of a piece that the fates need."""
    names = [
        name
        for name, each in piece.data_vars.variables.items()
        if "trajectory" in each.dims and "time" not in each.dims and name not in _SHARED
    ]
    return piece[names].copy(deep=True)


def fates_and_media(
    plan: Plan, description: Description, labels: Mapping[Piece, xr.Dataset]
) -> tuple[xr.Dataset, xr.Dataset]:
    """Lay the labels out over the sweeps, and likewise the media and the swimmers' modes.

    They are kept apart, or a table of the fates would repeat each for every obstacle and mode.
    """
    whole = _laid_out(plan, description, labels)
    return whole.drop_vars([*_MEDIA, "mode"]), whole[list(_MEDIA)]


def check_alike(first: xr.Dataset, other: xr.Dataset) -> None:
    """Refuse the labels of a piece in which other things were gathered than in the first."""
    names = set(first.variables) ^ set(other.variables)
    axes = first.sizes.keys() - {"trajectory"}
    names |= {dim for dim in axes if dim not in other.dims or not first[dim].equals(other[dim])}
    for name in sorted(map(str, names)):
        raise ValueError(
            f"gather gave different values of {name!r} for different trajectories, or gave it only "
            "for some; make it return the same variables and axes for all, in a new directory"
        )


def _laid_out(
    plan: Plan, description: Description, labels: Mapping[Piece, xr.Dataset]
) -> xr.Dataset:
    ordered = [labels[piece] for piece in plan.pieces(block_edges(description))]
    settings, first = plan.settings, ordered[0]
    axes = {str(name): first[name].variable for name in first.coords if name != "trajectory"}
    variables: dict[str, xr.Variable] = {
        str(name): xr.Variable(
            (*plan.sweeps, *variable.dims),
            np.concatenate([each.variables[name].data for each in ordered]).reshape(
                *plan.shape, *variable.shape[1:]
            ),
            {"long_name": name} | variable.attrs,
        )
        for name, variable in first.data_vars.variables.items()
        if all(name in each for each in ordered)
    }
    modes = plan.slip_modes
    speed = where_it_varies(0.5 * modes.isel(mode=0), modes.dims[:-1]).variable
    ratios = modes.isel(mode=0) * xr.DataArray([*settings.betas], dims="beta")
    is_ratio = np.allclose(modes.isel(mode=1), ratios, rtol=1e-9, atol=0.0)
    beta = PER_TRAJECTORY["beta"] if is_ratio else "argument of the swimmer function"
    media = [each.medium for row in plan.realizations for each in row]
    indices = np.arange(len(media)).reshape(len(plan.realizations), -1)
    variables |= {
        "radius": labelled((), plan.radius, PER_TRAJECTORY["radius"]),
        "speed": labelled([*map(str, speed.dims)], speed.to_numpy(), PER_TRAJECTORY["speed"]),
        "slip_modes": labelled([*map(str, modes.dims)], modes.to_numpy(), SLIP_MODES),
        "duration": labelled((), plan.times[-1], "length of every run"),
        **media_variables(media, ("packing_fraction", "medium"), indices),
    }
    coordinates = {
        "packing_fraction": labelled(
            "packing_fraction", list(settings.packing_fractions or [0.0]), "packing fraction"
        ),
        "cutoff": labelled("cutoff", [*settings.cutoffs], PER_TRAJECTORY["cutoff"]),
        "beta": labelled("beta", [*settings.betas], beta),
        "medium": labelled("medium", np.arange(len(plan.realizations[0])), "medium number"),
        "trajectory": labelled("trajectory", np.arange(settings.trajectories), "start number"),
        "mode": mode_numbers(modes.sizes["mode"]),
    }
    coordinates |= axes
    for name, values, long_name in (
        ("mean_flow", settings.mean_flows, "superficial velocity of the imposed flow, along x"),
        ("noise_rate", settings.noise_rates, "rate of the noise"),
    ):
        if values:
            coordinates[name] = labelled(name, [*values], long_name)
    for name, swept in (settings.sweeps or {}).items():
        coordinates[name] = named_sweep(name, np.array(swept))
        variables.pop(name, None)  # The plan has made sure that a swept speed is the speed.
    attributes = {
        **stamp(),
        **{name: first.attrs[name] for name in first.attrs.keys() & {"classifier"}},
        "seed": json.dumps(settings.seed),
        "study": digest(description),
        "settings": json.dumps(description),
    }
    fates = xr.Dataset(variables, coordinates, attributes)
    if settings.packing_fractions is not None:
        return fates
    fractions = [medium.packing_fraction for medium in media]
    fates = fates.isel(packing_fraction=0, drop=True)
    return fates.assign_coords(packing_fraction=labelled("medium", fractions, "packing fraction"))
