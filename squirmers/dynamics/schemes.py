"""The time-stepping formulas, shared by the compiled loop and the steppers' own methods.

Each takes ``rate(system, state, elapsed)``, writes the step's path into `arc`, and returns whether
the step stands and the length to try next. All is in reduced units. For a suspension, each of a
state's three numbers is an array with one entry for each swimmer.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import RK45

from squirmers._util.arrays import Floats
from squirmers._util.compile import compiled_as, shared
from squirmers.dynamics.dense_output import State, straight

Rate = Callable[[Any, State, float], State]

# Dormand and Prince's pair of orders 5 and 4, with Shampine's interpolant.
_A, _B, _E, _P = (table.copy() for table in (RK45.A, RK45.B, RK45.E, RK45.P))
_C = np.append(RK45.C, 1.0)

FIRST_STEP = 1e-3
PATIENCE, _CREEP = 3000, 1e-4  # So many steps, this short on average, are a stall.


class Scheme(NamedTuple):
    """The settings of either built-in stepper."""

    is_paper: bool
    max_step: float
    tolerance: float = math.inf
    min_step: float = 0.0
    max_approach: float = 0.0
    gap_fraction: float = 0.0
    growth: float = 0.0


@shared
def dormand_prince(
    rate: Rate,
    system: Any,
    scheme: Scheme,
    state: State,
    velocity: State,
    dt: float,
    stages: Floats,
    arc: Floats,
) -> tuple[bool, float]:
    """Take a Runge-Kutta step. `stages`, of shape (7, 3), is scratch space."""
    stages[0, 0], stages[0, 1], stages[0, 2] = velocity
    for stage in range(1, 7):
        x, y, heading = state
        for k in range(stage):
            weight = dt * (_A[stage, k] if stage < 6 else _B[k])
            x, y, heading = (
                x + weight * stages[k, 0],
                y + weight * stages[k, 1],
                heading + weight * stages[k, 2],
            )
        stages[stage, 0], stages[stage, 1], stages[stage, 2] = rate(
            system, (x, y, heading), _C[stage] * dt
        )
        if math.isnan(_largest(stages[stage, 0])):
            return False, 0.5 * dt
    error = 1e-30
    for axis in range(3):
        estimate, arc[0, axis] = 0.0, state[axis]
        for k in range(7):
            estimate += _E[k] * stages[k, axis]
        error = max(error, _largest(dt * estimate))
        for power in range(4):
            coefficient = 0.0
            for k in range(7):
                coefficient += _P[k, power] * stages[k, axis]
            arc[power + 1, axis] = dt * coefficient
    factor = min(max(0.85 * (scheme.tolerance / error) ** 0.2, 0.2), 4.0)
    return error <= scheme.tolerance, min(factor * dt, scheme.max_step)


@compiled_as(lambda values: abs(values))
def _largest(values: Any) -> float:
    return float(np.abs(values).max())


@shared
def euler(state: State, velocity: State, dt: float, arc: Floats) -> None:
    """Take a step along the present velocity."""
    x, y, heading = state
    straight(arc, state, (x + dt * velocity[0], y + dt * velocity[1], heading + dt * velocity[2]))


@shared
def approach_limit(scheme: Scheme, gap: float, normal_speed: float) -> float:
    """Return the longest step that the paper's rule allows beside one solid."""
    return min(scheme.max_approach, scheme.gap_fraction * gap) / max(abs(normal_speed), 1e-300)


@shared
def paper_step(scheme: Scheme, dt: float, limit: float) -> float:
    """Return the next step: the least `approach_limit`, kept within bounds and damped."""
    return max(scheme.min_step, min(scheme.max_step, limit, scheme.growth * dt))


@shared
def has_shrunk(dt: float, time: float) -> bool:
    """Tell whether a step is too short to get anywhere."""
    return not dt > 1e-13 * (1.0 + 0.01 * time)


def is_creeping(scheme: Scheme, gained: float) -> bool:
    """Tell whether `PATIENCE` steps gained too little time.

    Error control can creep along a jump in a user's velocity without ever giving up.
    """
    return not scheme.is_paper and scheme.max_step > 10.0 * _CREEP and gained < PATIENCE * _CREEP
