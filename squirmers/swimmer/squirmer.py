"""The squirmer: a disk with a given series of slip modes."""

import math
from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.defaults import RADIUS, Default
from squirmers.swimmer.slip import read_modes


@dataclass(frozen=True, init=False, repr=False)
class Squirmer:
    r"""A disk that swims by a steady tangential slip.

    .. math:: u_\theta = B_1 \sin(\theta - \mathrm{heading})
        + B_2 \sin 2(\theta - \mathrm{heading})

    Parameters
    ----------
    beta : float
        B2 / B1. Negative for a pusher, positive for a puller.
    speed : float
        The speed in free space, B1 / 2. At zero there is no slip at all, whatever `beta` is;
        ``Squirmer.from_modes([0, B2])`` stirs the fluid without swimming.
    radius : float
        In the units of the medium.

    Attributes
    ----------
    modes : tuple of float
        B1, B2, ... Two squirmers are equal if their modes and radii are.
    """

    modes: tuple[float, ...]
    radius: float

    def __init__(self, beta: float = 0.0, speed: float = 1.0, radius: float = RADIUS) -> None:
        first = 2 * checks.non_negative("speed", speed)
        self._fill([first, checks.finite("beta", beta) * first], radius)

    @classmethod
    def from_modes(cls, modes: ArrayLike, radius: float = RADIUS) -> Self:
        """Make a squirmer from 1 to 64 slip amplitudes B1, B2, ..., with B1 not negative."""
        squirmer = cls.__new__(cls)
        squirmer._fill(modes, radius)
        return squirmer

    @property
    def speed(self) -> float:
        """The speed in free space, B1 / 2."""
        return self.modes[0] / 2

    @property
    def beta(self) -> float:
        """B2 / B1: NaN if B1 is zero, and otherwise zero if there is no B2."""
        first, second, *_ = (*self.modes, 0.0)
        return second / first if first else math.nan

    def _fill(self, modes: ArrayLike, radius: float) -> None:
        amplitudes = read_modes("modes", modes)
        if amplitudes[0] < 0:
            raise ValueError(
                f"B1 must be zero or positive, but is {amplitudes[0]}; for the same swimmer, "
                "negate the odd modes and add pi to the heading"
            )
        object.__setattr__(self, "modes", tuple(amplitudes.tolist()))
        object.__setattr__(self, "radius", checks.positive("radius", radius))
        object.__setattr__(self, "_has_default_radius", isinstance(radius, Default))

    def __repr__(self) -> str:
        if len(self.modes) == 2 and self.speed:
            return f"Squirmer(beta={self.beta:.15g}, speed={self.speed}, radius={self.radius})"
        return f"Squirmer.from_modes({list(self.modes)}, radius={self.radius})"


def has_default_radius(swimmer: object) -> bool:
    """Tell whether a swimmer's radius is one that its user has not chosen."""
    return getattr(swimmer, "_has_default_radius", False)
