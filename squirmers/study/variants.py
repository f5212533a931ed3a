"""The parts of a study at each combination of the parameters that the user sweeps by name."""

import functools
import inspect
import itertools
import reprlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, cast

from squirmers.dynamics import ContactModel, ContactRule, Noise
from squirmers.dynamics.effects import read_effects
from squirmers.dynamics.influences import Influences
from squirmers.dynamics.noise import read_noise
from squirmers.medium import PorousMedium
from squirmers.solvers.choice import solver_for
from squirmers.solvers.protocols import StokesSolver
from squirmers.study.arguments import Parts, Settings, Sweep, is_ready_made
from squirmers.swimmer import SlipModel, Squirmer

MakeSolver = Callable[[PorousMedium], StokesSolver]


class Variant(NamedTuple):
    """What one value of each named parameter gives."""

    swimmers: list[SlipModel]
    """One for each beta."""
    contacts: list[ContactRule]
    """One for each cutoff."""
    influences: list[Influences]
    """One for each noise rate, or just one if there are no rates."""
    solver: int
    """Which of the study's ways to make a solver it has."""


class _Factory:
    """Makes a part. It takes those of the swept parameters that its signature names."""

    def __init__(self, make: Callable[..., Any], names: Mapping[str, object], leading: int) -> None:
        """`leading` is the number of arguments that the study itself gives, by position."""
        try:
            own = list(inspect.signature(make).parameters.values())[leading:]
        except (TypeError, ValueError):  # Some callables that are written in C have no signature.
            own = []
        kinds = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
        self._make, self.offered = make, [each.name for each in own if each.kind in kinds]
        self.names = [name for name in names if name in self.offered]

    def at(self, values: Mapping[str, object]) -> Callable[..., Any]:
        """Return the function with the swept parameters filled in."""
        return functools.partial(self._make, **{name: values[name] for name in self.names})


def variants_of(
    settings: Settings, parts: Parts
) -> tuple[dict[tuple[int, ...], Variant], list[MakeSolver]]:
    """Return each variant by its indices along the named sweeps, and the ways to make a solver."""
    sweeps, rates = settings.sweeps or {}, settings.noise_rates
    periodic = functools.partial(solver_for, isolated=False)
    swimmer = _Factory(_maker(parts.swimmer, SlipModel, Squirmer), sweeps, 1)
    solver = _Factory(_maker(parts.solver, StokesSolver, periodic), sweeps, 1)
    contact = _Factory(_maker(parts.contact, ContactRule, ContactModel), sweeps, 1)
    noise = _Factory(_maker(parts.noise, Noise), sweeps, int(rates is not None))
    effects = _Factory(_maker(parts.effects), sweeps, 0)
    _check_names(sweeps, [swimmer, solver, contact, noise, effects])
    if callable(parts.effects) and not effects.names:
        raise TypeError(
            f"effects is {reprlib.repr(parts.effects)}, which takes no parameter that is in "
            "sweeps; give ready-made effects, as in [Drift(function)], or sweep one of its own"
        )

    variants, solvers = {}, dict[tuple[object, ...], MakeSolver]()
    for indices in itertools.product(*(range(len(each)) for each in sweeps.values())):
        values = {name: sweeps[name][index] for name, index in zip(sweeps, indices, strict=True)}
        key = tuple(values[name] for name in solver.names)
        solvers.setdefault(key, solver.at(values))
        acting = read_effects(effects.at(values)())
        variants[indices] = Variant(
            [*map(swimmer.at(values), settings.betas)],
            _contacts(contact.at(values), settings.cutoffs),
            [Influences(acting, read_noise(each)) for each in _noises(noise.at(values), rates)],
            list(solvers).index(key),
        )
    return variants, list(solvers.values())


def _check_names(sweeps: Mapping[str, object], factories: list[_Factory]) -> None:
    offered = sorted({name for each in factories for name in each.offered})
    for name in sweeps.keys() - offered:
        raise ValueError(
            f"sweeps has {name!r}, but no function among swimmer, solver, contact, noise and "
            f"effects has a parameter of that name; they have {offered}"
        )


def _contacts(make: Callable[[float], ContactRule], cutoffs: Sweep) -> list[ContactRule]:
    contacts = [*map(make, cutoffs)]
    for contact, cutoff in zip(contacts, cutoffs, strict=True):
        if not is_ready_made(contact, ContactRule) or contact.cutoff != cutoff:
            raise ValueError(
                f"contact({cutoff}) must make a ContactRule with that cutoff, but made {contact!r}"
            )
    return contacts


def _noises(make: Callable[..., object], rates: Sweep | None) -> list[object]:
    if rates is None:
        return [make()]
    made = [*map(make, rates)]
    if any(each is None and rate for each, rate in zip(made, rates, strict=True)):
        raise TypeError("noise(rate) must make a Noise or a list of them, but returned None")
    return made


def _maker(
    part: object, protocol: type | None = None, default: Callable[..., object] | None = None
) -> Callable[..., object]:
    """Return the function that makes a part, from the user's part, function or None."""
    if part is None and default is not None:
        return default
    if not callable(part) or (protocol is not None and is_ready_made(part, protocol)):
        return functools.partial(_constant, part)
    return cast(Callable[..., object], part)


def _constant(part: object, /, *_: object) -> object:
    return part
