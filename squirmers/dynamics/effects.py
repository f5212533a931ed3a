"""What acts on a swimmer besides its own steady slip, in the user's units."""

import abc
import enum
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Triple
from squirmers.dynamics.functions import StateFunction, UserFunction

_PARTS = {"a Force": "(Fx, Fy, torque)", "a Drift": "(ux, uy, omega)"}


class Role(enum.IntEnum):
    """How three numbers, or a function's, enter the equations of motion."""

    FORCE = 0
    DRIFT = 1
    STROKE = 2
    REPULSION = 3


class Term(NamedTuple):
    """An effect as the time loop sees it."""

    role: Role
    numbers: Triple = (0.0, 0.0, 0.0)
    function: UserFunction | None = None


class Effect(abc.ABC):
    """One item of the `effects` of `simulate`. To make your own, give one of these a function."""

    @abc.abstractmethod
    def term(self) -> Term:
        """Return the effect for one run, with any function as it is now.

        :meta private:
        """


@dataclass(frozen=True)
class Force(Effect):
    r"""A force and a torque on the swimmer, which move it through its mobility M.

    .. math:: (u_x, u_y, \omega) \mathrel{+}= M(x, y) \, (F_x, F_y, T)

    Both are per unit depth, and M is inversely proportional to the solver's ``viscosity``. The
    solids take up the reaction. If there are none, only a torque is allowed.

    Parameters
    ----------
    value : three numbers, or a function of (x, y, heading, time) that returns them
        The force along x and y, and the anticlockwise torque.
    """

    value: ArrayLike | StateFunction

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", _read_value("a Force", self.value))

    def term(self) -> Term:  # noqa: D102
        return _term(Role.FORCE, self.value, "Force")


@dataclass(frozen=True)
class Drift(Effect):
    """A velocity that is added to the swimmer's as it is, and does not stir the fluid.

    Parameters
    ----------
    value : three numbers, or a function of (x, y, heading, time) that returns them
        What is added to (ux, uy, omega).
    """

    value: ArrayLike | StateFunction

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", _read_value("a Drift", self.value))

    def term(self) -> Term:  # noqa: D102
        return _term(Role.DRIFT, self.value, "Drift")


@dataclass(frozen=True)
class Stroke(Effect):
    """Slip modes that change with the state and the time. They replace the swimmer's own.

    Parameters
    ----------
    function : callable
        Takes (x, y, heading, time) and returns B1, B2, ..., always equally many. The free speed is
        B1 / 2, and a negative B1 swims backwards.
    """

    function: StateFunction

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(
                "a Stroke needs a function of (x, y, heading, time), but has "
                f"{reprlib.repr(self.function)}; for steady modes use Squirmer.from_modes"
            )

    def term(self) -> Term:  # noqa: D102
        return Term(Role.STROKE, function=UserFunction(self.function, "Stroke", None))


@dataclass(frozen=True)
class SoftRepulsion(Effect):
    r"""A spring that pushes the swimmer away from each solid whose gap h is under `reach`.

    .. math:: F = \mathrm{strength} \, (1 - h / \mathrm{reach}), \qquad
        E = \tfrac12 \, \mathrm{strength} \cdot \mathrm{reach} \, (1 - h / \mathrm{reach})^2

    The force acts along the solid's normal, through the mobility as a `Force` does. E is its
    potential. Hard contact at the cutoff still applies.

    Parameters
    ----------
    strength : float
        The force per unit depth at zero gap.
    reach : float
        A length in the units of the medium, of at most 100 swimmer radii.
    """

    strength: float
    reach: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "strength", checks.non_negative("strength", self.strength))
        object.__setattr__(self, "reach", checks.positive("reach", self.reach))

    def term(self) -> Term:  # noqa: D102
        return Term(Role.REPULSION, (self.strength, self.reach, 0.0))


def read_effects(effects: object) -> tuple[Effect, ...]:
    """Return the effects of a run, given none, one or several."""
    given = effects if isinstance(effects, Sequence) else () if effects is None else (effects,)
    if not all(isinstance(each, Effect) for each in given):
        raise TypeError(
            "effects must be a list of Force, Drift, Stroke and SoftRepulsion, as in "
            f"[Drift(function)], but is {reprlib.repr(effects)}; anything random goes in noise="
        )
    return cast(tuple[Effect, ...], tuple(given))


def _read_value(owner: str, value: object) -> object:
    if callable(value):
        return value
    return tuple(checks.triple(f"the value {_PARTS[owner]} of {owner}", value).tolist())


def _term(role: Role, value: ArrayLike | StateFunction, owner: str) -> Term:
    if callable(value):
        return Term(role, function=UserFunction(value, owner, 3))
    first, second, third = checks.triple("value", value).tolist()
    return Term(role, (first, second, third))
