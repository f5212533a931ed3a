"""Checks and defaults of a study's arguments."""

import math
import operator
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple, Protocol, cast, get_args, runtime_checkable

import numpy as np

from squirmers._files.media import OBSTACLES
from squirmers._util import checks
from squirmers.analysis import Classifier
from squirmers.data.trajectories import PER_TRAJECTORY, SAMPLES, SWEEPS
from squirmers.dynamics import ContactRule, Noise, Stepper
from squirmers.dynamics.contact import MAX_CUTOFF, MIN_CUTOFF
from squirmers.dynamics.effects import Effect, read_effects
from squirmers.dynamics.kicks import AnyNoise
from squirmers.dynamics.noise import read_noise
from squirmers.medium import PorousMedium
from squirmers.medium.arguments import read_seed, read_size
from squirmers.medium.pore_space import Region
from squirmers.solvers.protocols import StokesSolver
from squirmers.study.gathering import Gatherer, read_gatherers
from squirmers.swimmer import SlipModel, read_slip

MAX_TRAJECTORIES = 10_000_000
MAX_MEDIA = MAX_VARIANTS = 10_000
_PAPER: dict[str, object] = {
    "packing_fractions": (0.15, 0.45),
    "betas": (-8.0, -4.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0, 8.0),
    "cutoffs": (0.05, 0.25),
    "media": 4,
    "size": 128.0,
    "obstacle_radius": 4.0,
}

TAKEN_NAMES = {
    *SWEEPS,
    *SAMPLES,
    *PER_TRAJECTORY,
    *("trajectory", "time", "mode", "slip_modes", "duration", "cell_size", "boundary", "axis"),
    *("state", "trap_time", "confinement_radius", "censor_time", "obstacle", *OBSTACLES),
} - {"speed"}

Sweep = tuple[float, ...]
Noises = AnyNoise | Sequence[AnyNoise]
Effects = Effect | Sequence[Effect]


@runtime_checkable
class DaskClient(Protocol):
    """What is used of a `dask.distributed.Client`."""

    def get_executor(self, *, pure: bool) -> Executor:
        """Return an executor that sends its tasks to the cluster."""


class Parts(NamedTuple):
    """The arguments of `Study` that are objects, or functions that make them."""

    swimmer: Callable[..., SlipModel] | SlipModel | None
    solver: Callable[..., StokesSolver] | StokesSolver | None
    contact: Callable[..., ContactRule] | ContactRule | None
    noise: Callable[..., Noises] | Noises | None
    effects: Callable[..., Effects] | Effects | None
    stepper: Stepper | None
    classifier: Classifier | None
    gather: Gatherer | Sequence[Gatherer] | None


class Settings(NamedTuple):
    """Its other arguments, once checked. The first three are None if the media are the user's."""

    packing_fractions: Sweep | None
    size: tuple[float, float] | None
    obstacle_radius: float | None
    media: int | tuple[PorousMedium, ...]
    betas: Sweep
    cutoffs: Sweep
    mean_flows: Sweep | None
    noise_rates: Sweep | None
    sweeps: dict[str, tuple[float | str, ...]] | None
    trajectories: int
    duration: float
    seed: int
    sample_interval: float | None
    region: Region | None
    keep_every: int | None


def read_settings(given: Mapping[str, object], parts: Parts) -> Settings:
    """Check a study's arguments, and take the paper's value for each that is None."""
    chosen = {name: value for name, value in given.items() if value is not None}
    chosen |= _read_parts(parts, chosen)
    values = _PAPER | chosen
    media: int | tuple[PorousMedium, ...]
    fractions = size = radius = flows = rates = interval = None
    if isinstance(values["media"], int | float | np.number):
        media = checks.integer("media", values["media"], 1, MAX_MEDIA)
        fractions = _sweep("packing_fractions", values["packing_fractions"], 0.0, 0.8)
        size = read_size(values["size"])
        radius = checks.positive("obstacle_radius", values["obstacle_radius"])
        count = media * len(fractions)
    else:
        for name in sorted(chosen.keys() & {"packing_fractions", "size", "obstacle_radius"}):
            raise ValueError(f"{name} is for random media; leave it out when you give your own")
        media = _own_media(values["media"])
        count = len(media)
    betas = _sweep("betas", values["betas"])
    cutoffs = _sweep("cutoffs", values["cutoffs"], MIN_CUTOFF, MAX_CUTOFF)
    if "mean_flows" in values:
        flows = _sweep("mean_flows", values["mean_flows"])
    if "noise_rates" in values:
        rates = _sweep("noise_rates", values["noise_rates"], low=0.0)
    sweeps = _named_sweeps(values["sweeps"]) if "sweeps" in values else None
    _check_noise(parts.noise, rates, sweeps)
    if not callable(parts.effects):
        read_effects(parts.effects)
    read_gatherers(parts.gather)
    keep_every = None if given["keep_every"] is None else _read_thinning(given["keep_every"])
    trajectories = checks.integer("trajectories", given["trajectories"], 1)
    duration, seed = checks.positive("duration", given["duration"]), read_seed(given["seed"])
    if "sample_interval" in values:
        interval = checks.positive("sample_interval", values["sample_interval"])
    if "region" in values:
        checks.choice("region", values["region"], get_args(Region))
    swept = betas, cutoffs, flows, rates, *(sweeps or {}).values()
    combinations = math.prod(len(each) for each in swept if each)
    _check_total(count * combinations * trajectories, count)
    return Settings(
        packing_fractions=fractions,
        size=size,
        obstacle_radius=radius,
        media=media,
        betas=betas,
        cutoffs=cutoffs,
        mean_flows=flows,
        noise_rates=rates,
        sweeps=sweeps,
        trajectories=trajectories,
        duration=duration,
        seed=seed,
        sample_interval=interval,
        region=cast(Region | None, given["region"]),
        keep_every=keep_every,
    )


def is_ready_made(part: object, protocol: type) -> bool:
    """Tell an object that meets a protocol from a class or a function that makes one."""
    return isinstance(part, protocol) and not isinstance(part, type)


def _read_thinning(keep_every: object) -> int:
    if keep_every == 0:
        raise ValueError("keep_every must be at least 1, but is 0; pass None to keep no samples")
    return checks.integer("keep_every", keep_every, 1)


def _check_total(total: int, media: int) -> None:
    if total > MAX_TRAJECTORIES or media > MAX_MEDIA:
        raise ValueError(
            f"the study has {total:,} trajectories in {media:,} media, and the limits are "
            f"{MAX_TRAJECTORIES:,} and {MAX_MEDIA:,}; split it into several with different seeds"
        )


def _read_parts(parts: Parts, chosen: Mapping[str, object]) -> dict[str, object]:
    """Check the parts, and return the one value to which each ready-made one fixes its sweep."""
    fixed = {}
    for name, protocol, sweep, argument, value_of in (
        ("swimmer", SlipModel, "betas", "a beta", _beta_of),
        ("solver", StokesSolver, "media", "a medium", operator.attrgetter("medium")),
        ("contact", ContactRule, "cutoffs", "a cutoff", operator.attrgetter("cutoff")),
    ):
        part = getattr(parts, name)
        if is_ready_made(part, protocol):
            own = value_of(part)
            fixed[sweep] = chosen.get(sweep, own)
            asked = np.ravel(np.array(fixed[sweep], dtype=object)).tolist()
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
        if (part := getattr(parts, name)) is not None and not is_ready_made(part, kind):
            raise TypeError(
                f"{name} must be a {kind.__name__}, such as {example}, but is {reprlib.repr(part)}"
            )
    return fixed


def _check_noise(noise: object, rates: Sweep | None, sweeps: object) -> None:
    """Check that there is either ready-made noise, or rates and a way to make it from them."""
    is_maker = callable(noise) and not is_ready_made(noise, Noise)
    if not is_maker:
        read_noise(noise)
    if is_maker != (rates is not None) and not (is_maker and sweeps):
        raise ValueError(
            f"noise is {reprlib.repr(noise)} and noise_rates is {rates}; give "
            "rates with a class or a function that takes one, as in noise=Tumbling, or ready-made "
            "noise alone, as in noise=Tumbling(0.1)"
        )


def _beta_of(swimmer: SlipModel) -> float:
    first, second = map(float, np.append(read_slip(swimmer)[1], 0.0)[:2])
    return second / first if first else 0.0


def _own_media(media: object) -> tuple[PorousMedium, ...]:
    try:
        found = (
            (media,)
            if isinstance(media, PorousMedium)
            else tuple(cast(Iterable[PorousMedium], media))
        )
    except TypeError:
        found = ()
    if not found or not all(isinstance(medium, PorousMedium) for medium in found):
        raise TypeError(
            f"media must be a number or one or more PorousMedium, but is {reprlib.repr(media)}"
        )
    return found


def _named_sweeps(given: object) -> dict[str, tuple[float | str, ...]]:
    """Return the values of each parameter, of which whole numbers, truths and text stay such."""
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(
            "sweeps must give values by the name of a parameter, as in {'kT': [0.1, 1.0]}, but is "
            f"{reprlib.repr(given)}"
        )
    sweeps = {}
    for name, values in given.items():
        if name in TAKEN_NAMES:
            raise ValueError(
                f"{name!r} cannot be in sweeps, as the results have a variable of that name; use "
                "the study's own argument if it has one, or give your function's parameter another "
                "name. The one radius of a study is that which its function swimmer gives"
            )
        listed = np.atleast_1d(np.array(values, dtype=object)).tolist()
        are_choices = any(all(isinstance(each, kind) for each in listed) for kind in (str, bool))
        if not (are_choices and listed):
            _sweep(f"sweeps[{name!r}]", values)
        elif len(set(listed)) < len(listed):
            raise ValueError(f"sweeps[{name!r}] must hold different values, but is {listed}")
        sweeps[name] = tuple(np.array(listed).tolist())
    if (count := math.prod(map(len, sweeps.values()))) > MAX_VARIANTS:
        raise ValueError(
            f"sweeps has {count:,} combinations, and the limit is {MAX_VARIANTS:,}; split the study"
        )
    return sweeps


def _sweep(name: str, values: object, low: float = -math.inf, high: float = math.inf) -> Sweep:
    array = np.atleast_1d(checks.finite_array(name, values)) + 0.0
    if array.ndim != 1 or len(array) == 0 or len(np.unique(array)) < len(array):
        raise ValueError(
            f"{name} must be one or more different numbers, but is {reprlib.repr(values)}"
        )
    return tuple(checks.within(name, value, low, high) for value in array)
