"""One try at a step, by a built-in scheme or by a user's own stepper."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.compile import compiled_as, shared
from squirmers._util.warn import warn
from squirmers.dynamics.dense_output import State, straight
from squirmers.dynamics.protocols import Stepper
from squirmers.dynamics.schemes import Scheme, approach_limit, euler, paper_step, runge_kutta
from squirmers.dynamics.system import System, rate
from squirmers.geometry.solids import gap_rate, normals_and_gaps


class Method(NamedTuple):
    """How to step, with the scratch space for it."""

    scheme: Scheme
    stepper: Stepper | None
    """A user's own stepper, which takes the place of `scheme`."""
    stages: Floats
    arc: Floats
    depends_on_time: bool


@shared
def _built_in(
    method: Method, system: System, state: State, velocity: State, dt: float, pair: int
) -> tuple[bool, float]:
    scheme = method.scheme
    if not scheme.is_paper:
        return runge_kutta(
            pair, rate, system, scheme, state, velocity, dt, method.stages, method.arc
        )
    euler(state, velocity, dt, method.arc)
    limit = math.inf
    for index in range(len(system.neighbors)):
        near = system.neighbors[index]
        outward = gap_rate(near, state[0], state[1], velocity[0], velocity[1], near["gap"])
        limit = min(limit, approach_limit(scheme, near["gap"], outward))
    return True, paper_step(scheme, dt, limit)


@compiled_as(_built_in)
def attempt(
    method: Method, system: System, state: State, velocity: State, dt: float, pair: int
) -> tuple[bool, float]:
    """Write a step into ``method.arc``. Return whether it stands, and the next length."""
    if method.stepper is None:
        return _built_in(method, system, state, velocity, dt, pair)
    try:
        end, next_dt = method.stepper.step(
            _Motion(method, system, state, velocity), np.array(state), dt
        )
    except _OutOfReachError:
        return False, 0.5 * dt
    name = type(method.stepper).__name__
    if end is not None:
        straight(method.arc, state, tuple(checks.triple(f"the state from {name}", end)))
    next_dt = checks.positive(f"the next step from {name}", next_dt)
    return (True, next_dt) if end is not None else (False, min(next_dt, 0.9 * dt))


class _OutOfReachError(Exception):
    """A stepper asked for the velocity too far inside the cutoff."""


class _Motion(NamedTuple):
    method: Method
    system: System
    start: State
    start_velocity: State

    @property
    def depends_on_time(self) -> bool:
        return self.method.depends_on_time

    def velocity(self, state: ArrayLike, elapsed: float | None = None) -> Floats:
        x, y, heading = checks.triple("state", state).tolist()
        if (x, y, heading) == self.start and not elapsed:
            return np.array(self.start_velocity)
        if elapsed is None and self.depends_on_time:
            warn(
                f"an effect depends on time, but {type(self.method.stepper).__name__} asks for "
                "velocities without it, which makes its steps of first order; call "
                "motion.velocity(state, elapsed), with the time since the step's start"
            )
        velocity = rate(self.system, (x, y, heading), checks.finite("elapsed", elapsed or 0.0))
        if math.isnan(velocity[0]):
            raise _OutOfReachError
        return np.array(velocity)

    def neighbors(self, state: ArrayLike) -> tuple[Floats, Floats]:
        x, y, _ = checks.triple("state", state)
        return normals_and_gaps(self.system.neighbors, x, y)
