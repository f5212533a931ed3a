"""Joining the labels of all pieces into one dataset."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from squirmers._files.stamp import stamp
from squirmers.study.plan import Piece, Plan
from squirmers.swimmer import read_slip

_MEDIA = ("obstacle_x", "obstacle_y", "obstacle_radius", "cell_size", "boundary", "slip_modes")
_SHARED = {"beta", "cutoff", "radius", "speed"}


def labels_of(piece: xr.Dataset) -> xr.Dataset:
    """Return the little of a piece that the fates need."""
    names = [name for name, each in piece.data_vars.items() if each.dims == ("trajectory",)]
    return piece[[name for name in names if name not in _SHARED]].copy(deep=True)


def fates_and_media(
    plan: Plan, study: str, labels: Mapping[Piece, xr.Dataset]
) -> tuple[xr.Dataset, xr.Dataset]:
    """Lay the labels out over the sweeps, and likewise the media and the swimmers' modes.

    They are kept apart, or a table of the fates would repeat each for every obstacle and mode.
    """
    whole = _laid_out(plan, study, labels)
    return whole.drop_vars([*_MEDIA, "mode"]), whole[list(_MEDIA)]


def _laid_out(plan: Plan, study: str, labels: Mapping[Piece, xr.Dataset]) -> xr.Dataset:
    ordered = [labels[piece] for piece in plan.pieces()]
    first = ordered[0]
    variables: dict[Any, Any] = {
        name: (
            (*plan.sweeps, "trajectory"),
            np.concatenate([each[name].to_numpy() for each in ordered]).reshape(plan.shape),
            {"long_name": name} | first[name].attrs,
        )
        for name in first.data_vars
        if all(name in each for each in ordered)
    }
    slips = [read_slip(swimmer)[1] for swimmer in plan.swimmers]
    modes = np.array([np.pad(each, (0, max(2, *map(len, slips)) - len(each))) for each in slips])
    speed = _labelled("beta", 0.5 * modes[:, 0], "free swimming speed, B1/2")
    is_ratio = np.allclose(modes[:, 1], modes[:, 0] * plan.betas, rtol=1e-9, atol=0.0)
    beta = "squirming parameter, B2/B1" if is_ratio else "argument of the swimmer function"
    variables |= {
        "radius": _labelled((), plan.radius, "swimmer radius"),
        "speed": speed if np.ptp(modes[:, 0]) else speed[0],
        "slip_modes": _labelled(("beta", "mode"), modes, "amplitude B_n of the slip mode"),
        "duration": _labelled((), plan.times[-1], "length of every run"),
        **_media(plan),
    }
    coordinates = {
        "packing_fraction": _labelled(
            "packing_fraction", list(plan.packing_fractions or [0.0]), "packing fraction"
        ),
        "cutoff": _labelled(
            "cutoff", [*plan.cutoffs], "smallest gap that contact allows, in swimmer radii"
        ),
        "beta": _labelled("beta", [*plan.betas], beta),
        "medium": _labelled("medium", np.arange(len(plan.sites[0])), "medium number"),
        "trajectory": _labelled("trajectory", np.arange(plan.trajectories), "start number"),
        "mode": _labelled("mode", 1 + np.arange(modes.shape[1]), "slip mode number n"),
    }
    for name, values, long_name in (
        ("mean_flow", plan.mean_flows, "superficial velocity of the imposed flow, along x"),
        ("noise_rate", plan.noise_rates, "rate of the noise"),
    ):
        if values:
            coordinates[name] = _labelled(name, [*values], long_name)
    attributes = {
        **stamp(),
        **{name: first.attrs[name] for name in first.attrs.keys() & {"classifier"}},
        "seed": json.dumps(plan.seed),
        "study": study,
        "settings": json.dumps(plan.description),
    }
    fates = xr.Dataset(variables, coordinates, attributes)
    if plan.packing_fractions is not None:
        return fates
    fractions = [site.medium.packing_fraction for site in plan.sites[0]]
    fates = fates.isel(packing_fraction=0, drop=True)
    return fates.assign_coords(packing_fraction=_labelled("medium", fractions, "packing fraction"))


def _media(plan: Plan) -> dict[str, xr.Variable]:
    """Return what `medium_of` needs once one medium is selected. NaN pads the obstacles."""
    media = [site.medium for row in plan.sites for site in row]
    shape, dims = (len(plan.sites), len(plan.sites[0])), ("packing_fraction", "medium")
    disks = np.full((3, len(media), max(len(medium.radii) for medium in media)), np.nan)
    for number, medium in enumerate(media):
        disks[:, number, : len(medium.radii)] = *medium.centers.T, medium.radii
    x, y, radii = disks.reshape(3, *shape, disks.shape[-1])
    sizes = np.reshape([medium.size or (np.nan, np.nan) for medium in media], (*shape, 2))
    return {
        "obstacle_x": _labelled((*dims, "obstacle"), x, "x of the obstacle's centre"),
        "obstacle_y": _labelled((*dims, "obstacle"), y, "y of the obstacle's centre"),
        "obstacle_radius": _labelled((*dims, "obstacle"), radii, "obstacle radius"),
        "cell_size": _labelled((*dims, "axis"), sizes, "side of the cell"),
        "boundary": _labelled(
            dims, np.reshape([medium.boundary for medium in media], shape), "kind of boundary"
        ),
    }


def _labelled(dims: Any, values: Any, long_name: str) -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": long_name})
