"""What `simulate` asks of a contact rule, a stepper and a noise.

The first two work in reduced units, so that neither depends on the user's choice of units. Lengths
are in swimmer radii a. Velocities are in ``V = (|B1| + |B2| + ...) / 2 + W``, and times in a / V. W
is the mean speed of any imposed flow, plus the usual speed of any effects and of diffusion. Without
those, V is the free speed of a neutral swimmer. A state is the array (x, y, heading).
"""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util.arrays import Floats


@runtime_checkable
class ContactRule(Protocol):
    """Changes a swimmer's velocity near obstacles and walls. Subclassing this is not needed.

    Whatever the rule returns, `simulate` never lets a gap close beyond `cutoff`.
    """

    @property
    def cutoff(self) -> float:
        """The smallest gap allowed, in swimmer radii."""

    def constrain(self, velocity: Floats, normals: Floats, gaps: Floats) -> ArrayLike:
        """Return the (ux, uy, omega) with which the swimmer moves, in reduced units.

        Parameters
        ----------
        velocity : ndarray, shape (3,)
            What the fluid alone would give it.
        normals : ndarray, shape (k, 2)
            Unit vectors to the swimmer from each obstacle or wall within one radius of the cutoff.
        gaps : ndarray, shape (k,)
            Their gaps. The swimmer touches those for which ``gaps <= cutoff``.
        """


class Motion(Protocol):
    """The equations of motion, as `simulate` hands them to a stepper."""

    def velocity(self, state: ArrayLike, elapsed: float | None = None) -> Floats:
        """Return the rate of change of a state, contact included.

        If an effect depends on time, give as `elapsed` how far into the step the state is.
        A state too far inside the cutoff ends the step, and `simulate` asks for a shorter one.
        """

    def neighbors(self, state: ArrayLike) -> tuple[Floats, Floats]:
        """Return the normals, shape (k, 2), and gaps, shape (k,), of obstacles and walls nearby."""


@runtime_checkable
class Stepper(Protocol):
    """Advances a state by one step. Subclassing this is not needed."""

    def step(self, motion: Motion, state: Floats, dt: float) -> tuple[ArrayLike | None, float]:
        """Try a step of length `dt`, in reduced units.

        Returns
        -------
        state : array_like of shape (3,), or None
            The state after `dt`, or None to refuse the step.
        next_dt : float
            The length to try next. `simulate` starts short, and shortens any step as it must to
            land on a sample time or a contact.
        """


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
