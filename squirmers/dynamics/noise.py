"""Active noise, as kicks to the heading. Times are in the user's units."""

import math
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Protocol, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.reprs import short_repr
from squirmers.dynamics.functions import StateFunction, UserFunction
from squirmers.dynamics.kicks import (
    CHANCE,
    ROWS,
    STREAMS,
    AnyNoise,
    Coupling,
    Scales,
    StateNoise,
    coupling_of,
)

_BATCH = 1024
_AT_ONCE = 8
"""A run that has needed this many batches of diffusion gets as many at a time."""


@dataclass(frozen=True)
class RotationalDiffusion(StateNoise):
    r"""A heading that diffuses, as that of an active Brownian particle does.

    .. math:: \langle \Delta\theta^2 \rangle = 2 D_r t

    The diffusion is split from the swimming, to second order: the heading takes a normal kick of
    variance :math:`2 D_r h` after each interval ``h = min(0.1 / rate, 0.25 a / V) / resolution``.
    A free swimmer's diffusivity is then too large by :math:`(D_r h)^2 / 12`, which is under 0.1%.

    Parameters
    ----------
    rate : float
        :math:`D_r`, in square radians per unit time. Zero means no noise.
    resolution : float
        Divides the interval between kicks. From 0.1 to 10,000.
    """

    rate: float
    resolution: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", checks.non_negative("rate", self.rate))
        resolution = checks.within("resolution", self.resolution, 0.1, 1e4)
        object.__setattr__(self, "resolution", resolution)

    def kicks(
        self, generator: np.random.Generator, start: float, time_scale: float
    ) -> tuple[Floats, Floats]:
        """Return the next kicks; see `Noise.kicks`."""
        if not self.rate:
            return np.empty(0), np.empty(0)
        interval = min(0.1 / self.rate, 0.25 * time_scale) / self.resolution
        # A random phase makes the variance right at every time, and not only midway between kicks.
        phase = 0.0 if start else self._phase(generator)
        offsets = interval * (np.arange(1, _BATCH + 1) - phase)
        # Each batch counts from the last one's end, as a checkpoint knows a kick by its exact time.
        count = _AT_ONCE if start > (_AT_ONCE - 0.5) * offsets[-1] else 1
        starts = np.cumsum([start, *[offsets[-1]] * (count - 1)])
        times = (starts[:, None] + offsets).ravel()
        return times, generator.normal(0.0, math.sqrt(self.rate * interval * 2.0), len(times))

    def coupling(self) -> Coupling:  # noqa: D102
        return Coupling(is_silent=type(self) is RotationalDiffusion and not self.rate)

    def rows(self, generator: np.random.Generator, start: float, scales: Scales) -> ArrayLike:  # noqa: D102
        return self.kicks(generator, start, scales.time)

    def _phase(self, generator: np.random.Generator) -> float:
        return generator.random()


@dataclass(frozen=True)
class _DiffusionInStep(RotationalDiffusion):
    phase: float

    def _phase(self, generator: np.random.Generator) -> float:
        return self.phase


@runtime_checkable
class Distribution(Protocol):
    """What is used of a frozen distribution from ``scipy.stats``."""

    def rvs(self, *, size: int, random_state: np.random.Generator) -> ArrayLike:
        """Draw `size` numbers."""


@dataclass(frozen=True)
class Tumbling(StateNoise):
    r"""Sudden turns at the times of a Poisson process, as in run-and-tumble motion.

    Tumbles take no time, and happen at their exact times. With turns :math:`\phi` that are as often
    left as right, a free swimmer forgets its heading at the rate
    :math:`\lambda (1 - \langle \cos\phi \rangle)`.

    Parameters
    ----------
    rate : float, or a function of (x, y, heading, time)
        :math:`\lambda`, the mean number of tumbles per unit time. Zero means no noise. A function
        gives it at each state, as in chemotaxis.
    angles : {"uniform", "reverse"}, a distribution or a callable
        The turn, in radians anticlockwise: any with equal chance, half a turn, one drawn from a
        frozen distribution such as ``scipy.stats.vonmises(2.0)``, or one of the `count` that
        ``angles(generator, count)`` returns.
    max_rate : float
        A bound on the function, which a constant rate does not need. Tumbles are proposed at this
        rate, and each happens with the chance ``rate / max_rate``, which is exact.
    """

    rate: float | StateFunction
    angles: str | Distribution | Callable[[np.random.Generator, int], ArrayLike] = "uniform"
    max_rate: float | None = field(default=None, kw_only=True)
    _unstated: ClassVar[dict[str, object]] = {"max_rate": None}

    def __post_init__(self) -> None:
        if self.max_rate is not None:
            object.__setattr__(self, "max_rate", checks.positive("max_rate", self.max_rate))
        elif callable(self.rate):
            raise TypeError(
                "a rate that is a function needs a bound, as in Tumbling(function, max_rate=2.0)"
            )
        if not callable(self.rate):
            object.__setattr__(self, "rate", checks.non_negative("rate", self.rate))
            if self.rate > (self.max_rate or math.inf):
                raise ValueError(
                    f"rate {self.rate:g} is above max_rate {self.max_rate:g}; leave max_rate out"
                )
        is_name = isinstance(self.angles, str)
        is_sampler = isinstance(self.angles, Distribution) or callable(self.angles)
        if not (self.angles in ("uniform", "reverse") if is_name else is_sampler):
            raise (ValueError if is_name else TypeError)(
                "angles must be 'uniform', 'reverse', a frozen scipy.stats distribution or a "
                f"function of (generator, count), but is {reprlib.repr(self.angles)}"
            )

    def kicks(
        self, generator: np.random.Generator, start: float, time_scale: float
    ) -> tuple[Floats, Floats]:
        """Return the next tumbles, or those proposed if the rate varies; see `Noise.kicks`."""
        rate = self.max_rate if callable(self.rate) else self.rate
        if not rate:
            return np.empty(0), np.empty(0)
        with np.errstate(over="ignore"):  # At a tiny rate, the next tumble may never come.
            times = start + np.cumsum(generator.standard_exponential(_BATCH)) / rate
        angles = checks.finite_array("the tumbling angles", self._turns(generator))
        if angles.shape != times.shape:
            raise ValueError(
                f"angles must give the {_BATCH} numbers asked for, but gave shape {angles.shape}"
            )
        comes = np.isfinite(times)
        return np.maximum(times[comes], math.nextafter(start, math.inf)), angles[comes]

    def coupling(self) -> Coupling:  # noqa: D102
        if not callable(self.rate):
            return Coupling(is_silent=type(self) is Tumbling and not self.rate)
        rate, most = UserFunction(self.rate, "Tumbling", 1), self.max_rate or 0.0
        rate.limit(0.0, most, f"a rate must lie between 0 and max_rate, which is {most:g}")
        return Coupling(rate=rate)

    def rows(self, generator: np.random.Generator, start: float, scales: Scales) -> ArrayLike:  # noqa: D102
        times, angles = self.kicks(generator, start, scales.time)
        if not callable(self.rate):
            return times, angles
        rows = np.zeros((ROWS, len(times)))
        rows[0], rows[1], rows[2], rows[4] = times, angles, CHANCE, scales.number
        rows[3] = generator.uniform(0.0, self.max_rate or 0.0, len(times))
        return rows

    def __repr__(self) -> str:
        return short_repr(self, rate=self.rate, angles=self.angles)

    def _turns(self, generator: np.random.Generator) -> ArrayLike:
        if isinstance(self.angles, Distribution):
            return self.angles.rvs(size=_BATCH, random_state=generator)
        if callable(self.angles):
            return self.angles(generator, _BATCH)
        turns = generator.uniform(-math.pi, math.pi, _BATCH)
        return turns if self.angles == "uniform" else np.copysign(math.pi, turns)


def read_noise(noise: object) -> tuple[AnyNoise, ...]:
    """Return the noises that act, given none, one or several. Those of rate zero are left out."""
    is_one = noise is not None and (
        isinstance(noise, AnyNoise) or not isinstance(noise, list | tuple)
    )
    given = cast(Sequence[AnyNoise], [noise] if is_one else noise or [])
    for each in given:
        if isinstance(each, type) or not isinstance(each, AnyNoise):
            raise TypeError(
                "noise must have a kicks method, as RotationalDiffusion(0.1) and Tumbling(0.1) "
                f"have, or be a list of such, but is {reprlib.repr(noise)}; a force or a drift "
                "goes in effects="
            )
    return tuple(each for each in given if not coupling_of(each).is_silent)


def in_step(noises: Sequence[AnyNoise], seed: int) -> tuple[AnyNoise, ...]:
    """Make diffusion kick all trajectories at the same times, each still by its own angles.

    Swimmers that share their time steps would otherwise need one for each swimmer's every kick.
    """
    phase = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(STREAMS,))).random()
    return tuple(
        _DiffusionInStep(each.rate, phase, resolution=each.resolution)
        if type(each) is RotationalDiffusion
        else each
        for each in noises
    )
