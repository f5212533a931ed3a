"""Active noise, as kicks to the heading. Times are in the user's units.

Between kicks the motion is deterministic, so the time loop needs only to end a step at each. The
kicks do not depend on the path. They are drawn ahead, and drawn again when a run resumes.
"""

import math
import reprlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats

MAX_KICKS = 100_000_000
"""For one trajectory. Each takes a time step, so they take some minutes even with a table."""
_BATCH = 1024
_STREAMS = 0x6B69636B  # Keeps these numbers apart from any others that are drawn from one seed.
_DRAWING = threading.RLock()  # A user's code need not be safe in threads.


@runtime_checkable
class Noise(Protocol):
    """Turns a swimmer by sudden angles, at times of its own. Subclassing this is not needed."""

    def kicks(
        self, generator: np.random.Generator, start: float, time_scale: float
    ) -> tuple[ArrayLike, ArrayLike]:
        """Return the next kicks of one trajectory: about a thousand, or none if they have ended.

        Parameters
        ----------
        generator : numpy.random.Generator
            The trajectory's own. The result must depend on the arguments alone.
        start : float
            The time of the last kick so far, or zero at first.
        time_scale : float
            The time a / V in which the swimmer's surroundings change. It is infinite if V is zero.

        Returns
        -------
        times : array_like, shape (k,)
            In order and later than `start`, in the units of `simulate`'s duration.
        angles : array_like, shape (k,)
            What each kick adds to the heading, in radians.
        """


@dataclass(frozen=True)
class RotationalDiffusion:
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
        times = start + interval * (np.arange(1, _BATCH + 1) - phase)
        return times, generator.normal(0.0, math.sqrt(self.rate * interval * 2.0), _BATCH)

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
class Tumbling:
    r"""Sudden turns at the times of a Poisson process, as in run-and-tumble motion.

    Tumbles take no time, and happen at their exact times. With turns :math:`\phi` that are as often
    left as right, a free swimmer forgets its heading at the rate
    :math:`\lambda (1 - \langle \cos\phi \rangle)`.

    Parameters
    ----------
    rate : float
        :math:`\lambda`, the mean number of tumbles per unit time. Zero means no noise.
    angles : {"uniform", "reverse"}, a distribution or a callable
        The turn, in radians anticlockwise: any with equal chance, half a turn, one drawn from a
        frozen distribution such as ``scipy.stats.vonmises(2.0)``, or one of the `count` that
        ``angles(generator, count)`` returns.
    """

    rate: float
    angles: str | Distribution | Callable[[np.random.Generator, int], ArrayLike] = "uniform"

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", checks.non_negative("rate", self.rate))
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
        """Return the next tumbles; see `Noise.kicks`."""
        if not self.rate:
            return np.empty(0), np.empty(0)
        with np.errstate(over="ignore"):  # At a tiny rate, the next tumble may never come.
            times = start + np.cumsum(generator.standard_exponential(_BATCH)) / self.rate
        angles = checks.finite_array("the tumbling angles", self._turns(generator))
        if angles.shape != times.shape:
            raise ValueError(
                f"angles must give the {_BATCH} numbers asked for, but gave shape {angles.shape}"
            )
        comes = np.isfinite(times)
        return np.maximum(times[comes], math.nextafter(start, math.inf)), angles[comes]

    def _turns(self, generator: np.random.Generator) -> ArrayLike:
        if isinstance(self.angles, Distribution):
            return self.angles.rvs(size=_BATCH, random_state=generator)
        if callable(self.angles):
            return self.angles(generator, _BATCH)
        turns = generator.uniform(-math.pi, math.pi, _BATCH)
        return turns if self.angles == "uniform" else np.copysign(math.pi, turns)


def read_noise(noise: object) -> tuple[Noise, ...]:
    """Return the noises that act, given none, one or several. Those of rate zero are left out."""
    is_one = noise is not None and (isinstance(noise, Noise) or not isinstance(noise, list | tuple))
    given = cast(Sequence[Noise], [noise] if is_one else noise or [])
    for each in given:
        if isinstance(each, type) or not isinstance(each, Noise):
            raise TypeError(
                "noise must have a kicks method, as RotationalDiffusion(0.1) and Tumbling(0.1) "
                f"have, or be a list of such, but is {reprlib.repr(noise)}"
            )
    return tuple(each for each in given if not _is_silent(each))


def _is_silent(noise: Noise) -> bool:
    return (type(noise) is RotationalDiffusion or type(noise) is Tumbling) and not noise.rate


def in_step(noises: Sequence[Noise], seed: int) -> tuple[Noise, ...]:
    """Make diffusion kick all trajectories at the same times, each still by its own angles.

    Swimmers that share their time steps would otherwise need one for each swimmer's every kick.
    """
    phase = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAMS,))).random()
    return tuple(
        _DiffusionInStep(each.rate, phase, resolution=each.resolution)
        if type(each) is RotationalDiffusion
        else each
        for each in noises
    )


def check_kicks(noises: Sequence[Noise], duration: float, time_scale: float) -> None:
    """Refuse noise that is faulty, or whose first kicks foretell more than `MAX_KICKS`."""
    count = 0
    for times, _ in kick_batches(noises, 0, 0, time_scale):
        count, last = count + len(times), float(times[-1])
        if last >= duration:
            return
        if count >= _BATCH:
            if (expected := count * (duration / last)) > MAX_KICKS:
                raise ValueError(
                    f"the noise would kick each swimmer about {expected:.2g} times in a duration "
                    f"of {duration:g}, and the limit is {MAX_KICKS:,}; lower its rate, which is "
                    "per unit of your time, or shorten the run"
                )
            return


def kick_batches(
    noises: Sequence[Noise], seed: int, index: int, time_scale: float
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the times and angles of all the kicks of trajectory `index`, in order of time.

    No batch is empty, and each is later than the last. With built-in noise they never end.
    """
    streams = [
        _draws(noise, np.random.SeedSequence(seed, spawn_key=(_STREAMS, index, number)), time_scale)
        for number, noise in enumerate(noises)
    ]
    waiting = {stream: np.empty((2, 0)) for stream in streams}
    while waiting := {
        stream: kicks
        for stream, left in waiting.items()
        if (kicks := left if left.size else next(stream, left)).size
    }:
        # Up to here, no noise has a kick that is still to be drawn.
        known = min(kicks[0, -1] for kicks in waiting.values())
        due = np.hstack([kicks[:, kicks[0] <= known] for kicks in waiting.values()])
        waiting = {stream: kicks[:, kicks[0] > known] for stream, kicks in waiting.items()}
        order = np.argsort(due[0], kind="stable")
        yield due[0, order], due[1, order]


def _draws(noise: Noise, seed: np.random.SeedSequence, time_scale: float) -> Iterator[Floats]:
    """Yield one noise's kicks, checked, as arrays of shape (2, k)."""
    generator, start = np.random.default_rng(seed), 0.0
    name = f"the times and angles from {type(noise).__name__}.kicks"
    while True:
        with _DRAWING:
            kicks = checks.finite_array(name, noise.kicks(generator, start, time_scale))
        if kicks.ndim != 2 or len(kicks) != 2:
            raise ValueError(f"{name} must be two rows of numbers, but have shape {kicks.shape}")
        if not kicks.size:
            return
        if kicks[0, 0] <= start or (np.diff(kicks[0]) < 0.0).any():
            raise ValueError(
                f"{name} must be in order of time and later than start = {start:g}, but the times "
                f"are {reprlib.repr(kicks[0].tolist())}"
            )
        start = float(kicks[0, -1])
        yield kicks
