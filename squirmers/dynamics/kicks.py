"""All the noise of one trajectory, as one stream of kicks. Times are in the user's units.

Between kicks the motion is deterministic, so the time loop needs only to end a step at each. The
random numbers do not depend on the path. They are drawn ahead, and drawn again when a run resumes.

A batch of kicks has a column for each. Its first row holds the times and its second the angles. If
any kick depends on the state, there are `ROWS` rows, and the third gives each kick's kind:

===========  ===================================================================================
`TURN`       Adds the angle to the heading.
`CHANCE`     Does so if the rate of the noise whose number is in row 4 is above row 3.
`SHIFT`      Adds rows 3 and 4 to the position, in swimmer radii.
`THERMAL`    Rows 3, 4 and 1 are normal with the variance 2 h, where h is kT dt / (mu a^2).
             Rows 5 and 6 are h with random signs.
===========  ===================================================================================
"""

import abc
import math
import reprlib
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.dynamics.functions import UserFunction
from squirmers.dynamics.protocols import Noise

TURN, CHANCE, SHIFT, THERMAL = range(4)
ROWS = 7
MAX_KICKS = 100_000_000
"""For one trajectory. Each takes a time step, so they take some minutes even with a table."""
STREAMS = 0x6B69636B  # Keeps these numbers apart from any others that are drawn from one seed.
USUAL_MOBILITY = 1.0 / (4.0 * math.pi)
"""At unit viscosity. It is that of a disk in the middle of a pore about five radii wide."""
_FORETELLING = 1024
_DRAWING = threading.RLock()  # A user's code need not be safe in threads.


class Scales(NamedTuple):
    """What a noise may know of the swimmer and the fluid, in the user's units."""

    time: float
    """a / V, which is infinite if V is zero."""
    radius: float = 1.0
    length: float = 1.0
    """The shortest over which anything that acts on the swimmer changes, at most its radius."""
    viscosity: float = 1.0
    mobility: float = USUAL_MOBILITY
    """The usual one along an axis, at unit viscosity."""
    number: int = 0
    """The noise's place among those of the run."""


class Coupling(NamedTuple):
    """What a noise needs of the time loop, beyond turning the swimmer."""

    is_silent: bool = False
    rate: UserFunction | None = None
    diffusivity: float = 0.0
    energy: float = 0.0


class StateNoise(abc.ABC):
    """A noise whose kicks may depend on the state, or move the swimmer."""

    @abc.abstractmethod
    def coupling(self) -> Coupling:
        """Return what it needs in one run.

        :meta private:
        """

    @abc.abstractmethod
    def rows(self, generator: np.random.Generator, start: float, scales: Scales) -> ArrayLike:
        """Do `Noise.kicks`, with all the rows that its kicks need.

        :meta private:
        """


AnyNoise = Noise | StateNoise


def coupling_of(noise: AnyNoise) -> Coupling:
    """Return what any noise needs of the time loop."""
    return noise.coupling() if isinstance(noise, StateNoise) else Coupling()


def check_kicks(noises: Sequence[AnyNoise], duration: float, scales: Scales) -> None:
    """Refuse noise that is faulty, or whose first kicks foretell more than `MAX_KICKS`."""
    count = 0
    for times, *_ in kick_batches(noises, 0, 0, scales):
        count, last = count + len(times), float(times[-1])
        if last >= duration:
            return
        if count >= _FORETELLING:
            if (expected := count * (duration / last)) > MAX_KICKS:
                raise ValueError(
                    f"the noise would kick each swimmer about {expected:.2g} times in a duration "
                    f"of {duration:g}, and the limit is {MAX_KICKS:,}; lower its rate, which is "
                    "per unit of your time, or shorten the run"
                )
            return


def kick_batches(
    noises: Sequence[AnyNoise], seed: int, index: int, scales: Scales
) -> Iterator[Floats]:
    """Yield all the kicks of trajectory `index`, in order of time.

    No batch is empty, and each is later than the last. With built-in noise they never end.
    """
    streams = [
        _draws(
            noise,
            np.random.SeedSequence(seed, spawn_key=(STREAMS, index, number)),
            scales._replace(number=number),
        )
        for number, noise in enumerate(noises)
    ]
    if len(streams) == 1:
        yield from streams[0]
    waiting = {stream: np.empty((2, 0)) for stream in streams}
    while waiting := {
        stream: kicks
        for stream, left in waiting.items()
        if (kicks := left if left.size else next(stream, left)).size
    }:
        # Up to here, no noise has a kick that is still to be drawn.
        known, rows = (
            min(kicks[0, -1] for kicks in waiting.values()),
            max(map(len, waiting.values())),
        )
        parts = [kicks[:, kicks[0] <= known] for kicks in waiting.values()]
        due = np.hstack([np.vstack([p, np.zeros((rows - len(p), p.shape[1]))]) for p in parts])
        waiting = {stream: kicks[:, kicks[0] > known] for stream, kicks in waiting.items()}
        yield due[:, np.argsort(due[0], kind="stable")]


def _draws(noise: AnyNoise, seed: np.random.SeedSequence, scales: Scales) -> Iterator[Floats]:
    """Yield one noise's kicks, checked."""
    generator, start = np.random.default_rng(seed), 0.0
    name = f"the times and angles from {type(noise).__name__}.kicks"
    while True:
        with _DRAWING:
            if isinstance(noise, StateNoise):
                kicks, most = checks.finite_array(name, noise.rows(generator, start, scales)), ROWS
            else:
                kicks, most = (
                    checks.finite_array(name, noise.kicks(generator, start, scales.time)),
                    2,
                )
        if kicks.ndim != 2 or len(kicks) not in (2, most):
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
