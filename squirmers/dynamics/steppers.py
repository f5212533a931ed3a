"""The built-in steppers. Their settings are in the reduced units of `protocols`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from squirmers._util import checks
from squirmers._util.arrays import Floats, Triple
from squirmers.dynamics.protocols import Motion

if TYPE_CHECKING:
    from squirmers.dynamics.schemes import Scheme


@dataclass(frozen=True, kw_only=True)
class TimeStepper:
    r"""The paper's method: explicit Euler steps that shorten as an obstacle or a wall nears.

    With :math:`u_k` the speed towards or away from solid k and :math:`h_k` its gap, the next
    step is the smallest of `max_step`, `growth` times the last step, and

    .. math:: \min(\mathrm{max\_approach},\ \mathrm{gap\_fraction} \cdot h_k) / u_k,

    but not below `min_step`. The error is proportional to the step and is not controlled.

    Lengths are in swimmer radii a, and times in a / V, with ``V = (|B1| + |B2| + ...) / 2`` plus
    the mean speed of any imposed flow.

    Parameters
    ----------
    max_step : float
        The step far from any solid.
    min_step : float, optional
        A thousandth of `max_step` by default.
    max_approach : float, optional
        How much a gap may change in one step; the paper ties it to its interface width.
        Half of `max_step` by default.
    gap_fraction : float, optional
        What part of a gap may close in one step. Five times `max_step` by default, so that
        `max_step` alone refines the whole rule.
    growth : float
        The most by which one step may exceed the last.
    """

    max_step: float = 0.005
    min_step: float | None = None
    max_approach: float | None = None
    gap_fraction: float | None = None
    growth: float = 1.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_step", checks.within("max_step", self.max_step, 1e-9, 1e9))
        object.__setattr__(self, "growth", checks.within("growth", self.growth, 1.01, 1e9))
        for name in ("min_step", "max_approach", "gap_fraction"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        if (self.min_step or 0.0) > self.max_step:
            raise ValueError(f"min_step {self.min_step} must not exceed max_step {self.max_step}")

    def step(self, motion: Motion, state: Floats, dt: float) -> tuple[Floats, float]:
        """Take one step; see `Stepper.step`."""
        from squirmers.dynamics import dense_output, schemes

        scheme, arc = self._scheme(), np.empty((5, 3))
        velocity, (normals, gaps) = motion.velocity(state), motion.neighbors(state)
        schemes.euler(tuple(state), tuple(velocity), dt, arc)
        limits = (
            schemes.approach_limit(scheme, *pair)
            for pair in zip(gaps, normals @ velocity[:2], strict=True)
        )
        return np.array(dense_output.state_at(arc, 1.0)), schemes.paper_step(
            scheme, dt, min(limits, default=math.inf)
        )

    def _scheme(self) -> "Scheme":
        from squirmers.dynamics.schemes import Scheme

        return Scheme(
            is_paper=True,
            max_step=self.max_step,
            min_step=self.min_step or 1e-3 * self.max_step,
            max_approach=self.max_approach or 0.5 * self.max_step,
            gap_fraction=self.gap_fraction or 5.0 * self.max_step,
            growth=self.growth,
        )


@dataclass(frozen=True)
class RungeKuttaStepper:
    """Dormand-Prince steps of fifth order, whose length is set by an error estimate.

    A step ends where it first reaches the cutoff, which is found on the step's own interpolant.
    Samples are read from that interpolant too, so the path does not depend on the sample interval.
    In `simulate`, a step that a kick of noise keeps short is of fourth order, with the same
    tolerance.

    Parameters
    ----------
    tolerance : float
        The error allowed in one step, in swimmer radii and in radians. From 1e-13 to 0.01.
        Errors add up along a path, and a chaotic one magnifies them.
    max_step : float, optional
        The longest step, in a / V, with a the radius and ``V = (|B1| + |B2| + ...) / 2`` plus
        the mean speed of any imposed flow.
    """

    tolerance: float = 1e-6
    max_step: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "tolerance", checks.within("tolerance", self.tolerance, 1e-13, 1e-2)
        )
        if self.max_step is not None:
            object.__setattr__(
                self, "max_step", checks.within("max_step", self.max_step, 1e-9, 1e9)
            )

    def step(self, motion: Motion, state: Floats, dt: float) -> tuple[Floats | None, float]:
        """Try one step; see `Stepper.step`."""
        from squirmers.dynamics import dense_output, schemes

        def rate(motion: Motion, state: Triple, elapsed: float) -> Triple:
            # A user's own motion may have been written before the time could be given.
            takes_time = getattr(motion, "depends_on_time", False)
            ux, uy, omega = (
                motion.velocity(state, elapsed) if takes_time else motion.velocity(state)
            )
            return ux, uy, omega

        start, arc = tuple(state), np.empty((5, 3))
        stands, next_dt = schemes.dormand_prince(
            rate, motion, self._scheme(), start, rate(motion, start, 0.0), dt, np.empty((7, 3)), arc
        )
        return (np.array(dense_output.state_at(arc, 1.0)) if stands else None), next_dt

    def _scheme(self) -> "Scheme":
        from squirmers.dynamics.schemes import Scheme

        return Scheme(is_paper=False, max_step=self.max_step or math.inf, tolerance=self.tolerance)


def scheme_of(stepper: object) -> "Scheme | None":
    """Return the settings by which the loop can take a stepper's steps. A subclass has none."""
    if type(stepper) is TimeStepper or type(stepper) is RungeKuttaStepper:
        return stepper._scheme()
    return None
