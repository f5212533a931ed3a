"""Joining the labels of all pieces into one dataset."""

import json
from collections.abc import Mapping

import numpy as np
import xarray as xr

from squirmers._files.stamp import stamp
from squirmers.data.trajectories import (
    PER_TRAJECTORY,
    SLIP_MODES,
    labelled,
    media_variables,
    mode_numbers,
)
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
    settings, first = plan.settings, ordered[0]
    variables: dict[str, xr.Variable] = {
        str(name): xr.Variable(
            (*plan.sweeps, "trajectory"),
            np.concatenate([each[name].to_numpy() for each in ordered]).reshape(plan.shape),
            {"long_name": name} | first[name].attrs,
        )
        for name in first.data_vars
        if all(name in each for each in ordered)
    }
    slips = [read_slip(swimmer)[1] for swimmer in plan.swimmers]
    modes = np.array([np.pad(each, (0, max(2, *map(len, slips)) - len(each))) for each in slips])
    speed = labelled("beta", 0.5 * modes[:, 0], PER_TRAJECTORY["speed"])
    is_ratio = np.allclose(modes[:, 1], modes[:, 0] * settings.betas, rtol=1e-9, atol=0.0)
    beta = PER_TRAJECTORY["beta"] if is_ratio else "argument of the swimmer function"
    media = [each.medium for row in plan.realizations for each in row]
    indices = np.arange(len(media)).reshape(len(plan.realizations), -1)
    variables |= {
        "radius": labelled((), plan.radius, PER_TRAJECTORY["radius"]),
        "speed": speed if np.ptp(modes[:, 0]) else speed[0],
        "slip_modes": labelled(("beta", "mode"), modes, SLIP_MODES),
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
        "mode": mode_numbers(modes.shape[1]),
    }
    for name, values, long_name in (
        ("mean_flow", settings.mean_flows, "superficial velocity of the imposed flow, along x"),
        ("noise_rate", settings.noise_rates, "rate of the noise"),
    ):
        if values:
            coordinates[name] = labelled(name, [*values], long_name)
    attributes = {
        **stamp(),
        **{name: first.attrs[name] for name in first.attrs.keys() & {"classifier"}},
        "seed": json.dumps(settings.seed),
        "study": study,
        "settings": json.dumps(plan.description),
    }
    fates = xr.Dataset(variables, coordinates, attributes)
    if settings.packing_fractions is not None:
        return fates
    fractions = [medium.packing_fraction for medium in media]
    fates = fates.isel(packing_fraction=0, drop=True)
    return fates.assign_coords(packing_fraction=labelled("medium", fractions, "packing fraction"))
