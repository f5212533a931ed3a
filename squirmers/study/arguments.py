"""Checks and defaults of a study's arguments."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from squirmers._util import checks
from squirmers.analysis import Classifier
from squirmers.dynamics import ContactRule, Noise, RotationalDiffusion, Stepper
from squirmers.dynamics.contact import MAX_CUTOFF, MIN_CUTOFF
from squirmers.dynamics.noise import read_noise
from squirmers.medium import PorousMedium
from squirmers.medium.arguments import read_seed, read_size
from squirmers.medium.pore_space import Region
from squirmers.solvers.protocols import StokesSolver
from squirmers.swimmer import SlipModel, read_slip

MAX_TRAJECTORIES = 10_000_000
MAX_MEDIA = 10_000
_PAPER: dict[str, Any] = {
    "packing_fractions": (0.15, 0.45),
    "betas": (-8.0, -4.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0, 8.0),
    "cutoffs": (0.05, 0.25),
    "media": 4,
    "size": 128.0,
    "obstacle_radius": 4.0,
}


def read_arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's attributes, with sweeps as tuples and the paper's values for the rest."""
    values = {name: value for name, value in given.items() if value is not None}
    _read_parts(values)
    if _is_count(values.setdefault("media", _PAPER["media"])):
        values = _PAPER | values
        values["media"] = checks.integer("media", values["media"], 1, MAX_MEDIA)
        values["packing_fractions"] = _sweep(
            "packing_fractions", values["packing_fractions"], 0.0, 0.8
        )
        values["size"] = read_size(values["size"])
        values["obstacle_radius"] = checks.positive("obstacle_radius", values["obstacle_radius"])
        media = values["media"] * len(values["packing_fractions"])
    else:
        for name in sorted(values.keys() & {"packing_fractions", "size", "obstacle_radius"}):
            raise ValueError(f"{name} is for random media; leave it out when you give your own")
        values["media"] = _own_media(values["media"])
        media = len(values["media"])
    values["betas"] = _sweep("betas", values.get("betas", _PAPER["betas"]), -math.inf, math.inf)
    values["cutoffs"] = _sweep(
        "cutoffs", values.get("cutoffs", _PAPER["cutoffs"]), MIN_CUTOFF, MAX_CUTOFF
    )
    if "mean_flows" in values:
        values["mean_flows"] = _sweep("mean_flows", values["mean_flows"], -math.inf, math.inf)
    _read_noise(values)
    values["trajectories"] = checks.integer("trajectories", given["trajectories"], 1)
    values["duration"] = checks.positive("duration", given["duration"])
    values["seed"] = read_seed(given["seed"])
    if "sample_interval" in values:
        values["sample_interval"] = checks.positive("sample_interval", values["sample_interval"])
    if "region" in values:
        checks.choice("region", values["region"], get_args(Region))
    sweeps = values.keys() & {"betas", "cutoffs", "mean_flows", "noise_rates"}
    total = media * math.prod(len(values[name]) for name in sweeps) * values["trajectories"]
    if total > MAX_TRAJECTORIES or media > MAX_MEDIA:
        raise ValueError(
            f"the study has {total:,} trajectories in {media:,} media, and the limits are "
            f"{MAX_TRAJECTORIES:,} and {MAX_MEDIA:,}; split it into several with different seeds"
        )
    return values


def is_ready_made(part: object, protocol: Any) -> bool:
    """Tell an object that meets a protocol from a class or a function that makes one."""
    return isinstance(part, protocol) and not isinstance(part, type)


def _read_parts(values: dict[str, Any]) -> None:
    """Check the parts. One that is ready-made fixes what would otherwise be swept."""
    for name, protocol, sweep, argument in (
        ("swimmer", SlipModel, "betas", "a beta"),
        ("solver", StokesSolver, "media", "a medium"),
        ("contact", ContactRule, "cutoffs", "a cutoff"),
    ):
        part = values.get(name)
        if is_ready_made(part, protocol):
            own = _swept_value(name, part)
            asked = np.ravel(np.array(values.setdefault(sweep, own), dtype=object)).tolist()
            if asked != [own]:
                raise ValueError(
                    f"this {name} is for {own!r} alone, but {sweep} is {reprlib.repr(asked)}; "
                    f"give a class or a function that makes a {name} from {argument}"
                )
        elif part is not None and not callable(part):
            raise TypeError(
                f"{name} must be a class or a function that makes a {protocol.__name__} from "
                f"{argument}, but is {reprlib.repr(part)}"
            )
    for name, kind, example in (
        ("stepper", Stepper, "TimeStepper()"),
        ("classifier", Classifier, "TrajectoryClassifier()"),
    ):
        if name in values and not is_ready_made(values[name], kind):
            raise TypeError(
                f"{name} must be a {kind.__name__}, such as {example}, but is "
                f"{reprlib.repr(values[name])}"
            )


def _read_noise(values: dict[str, Any]) -> None:
    """Check that there is either ready-made noise, or rates and a way to make it from them."""
    if "noise_rates" in values:
        values["noise_rates"] = _sweep("noise_rates", values["noise_rates"], 0.0, math.inf)
        values.setdefault("noise", RotationalDiffusion)
    noise = values.get("noise")
    is_maker = callable(noise) and not is_ready_made(noise, Noise)
    if not is_maker:
        read_noise(noise)
    if is_maker != ("noise_rates" in values):
        raise ValueError(
            f"noise is {reprlib.repr(noise)} and noise_rates is {values.get('noise_rates')}; give "
            "rates with a class or a function that takes one, as in noise=Tumbling, or ready-made "
            "noise alone, as in noise=Tumbling(0.1)"
        )


def _swept_value(name: str, part: Any) -> Any:
    if name != "swimmer":
        return part.medium if name == "solver" else part.cutoff
    first, second = np.append(read_slip(part)[1], 0.0)[:2].tolist()
    return second / first if first else 0.0


def _is_count(media: object) -> bool:
    return isinstance(media, int | float | np.number)


def _own_media(media: Any) -> tuple[PorousMedium, ...]:
    try:
        found = (media,) if isinstance(media, PorousMedium) else tuple(media)
    except TypeError:
        found = ()
    if not found or not all(isinstance(medium, PorousMedium) for medium in found):
        raise TypeError(
            f"media must be a number or one or more PorousMedium, but is {reprlib.repr(media)}"
        )
    return found


def _sweep(name: str, values: object, low: float, high: float) -> tuple[float, ...]:
    array = np.atleast_1d(checks.finite_array(name, values)) + 0.0
    if array.ndim != 1 or len(array) == 0 or len(np.unique(array)) < len(array):
        raise ValueError(
            f"{name} must be one or more different numbers, but is {reprlib.repr(values)}"
        )
    return tuple(checks.within(name, value, low, high) for value in array)
