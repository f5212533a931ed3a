"""What the library needs to know about a swimmer."""

import reprlib
from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from squirmers._util import checks
from squirmers._util.arrays import Floats

MAX_MODES = 64


@runtime_checkable
class SlipModel(Protocol):
    r"""A rigid disk with a steady tangential slip on its rim.

    At the polar angle :math:`\theta`, the slip, anticlockwise, is

    .. math:: u_\theta = \sum_{n \ge 1} B_n \sin n(\theta - \mathrm{heading}).

    Any object with these two attributes is a slip model; it need not subclass this.
    """

    @property
    def radius(self) -> float:
        """The radius of the disk."""

    @property
    def modes(self) -> Sequence[float] | Floats:
        """The amplitudes B1, B2, ..., which are velocities: at least one, and at most 64."""


class Slip(NamedTuple):
    """A slip model with any modes at all, such as those of a stroke at one instant."""

    radius: float
    modes: Floats


def read_slip(swimmer: SlipModel) -> tuple[float, Floats]:
    """Return the radius and a copy of the modes, shape (n,), of any valid slip model.

    Raises
    ------
    TypeError
        If `swimmer` lacks `radius` or `modes`, or they are not made of real numbers.
    ValueError
        If the radius is not positive, or the modes are not 1 to 64 finite numbers.
    """
    if isinstance(swimmer, type):
        raise TypeError(f"swimmer is the class {swimmer.__name__}; call it to make a swimmer")
    try:
        radius, modes = swimmer.radius, swimmer.modes
    except AttributeError as error:
        raise TypeError(
            f"swimmer must have a radius and modes, as Squirmer has, "
            f"but is {reprlib.repr(swimmer)}: {error}"
        ) from error
    return checks.positive("swimmer.radius", radius), read_modes("swimmer.modes", modes)


def read_modes(name: str, value: object) -> Floats:
    """Return `value` as an array of slip modes."""
    modes = checks.finite_array(name, value)
    if modes.ndim != 1 or not 1 <= len(modes) <= MAX_MODES:
        raise ValueError(
            f"{name} must be a sequence B1, B2, ... of 1 to {MAX_MODES} numbers, "
            f"but has shape {modes.shape}"
        )
    return modes
