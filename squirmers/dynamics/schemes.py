"""The time-stepping formulas, shared by the compiled loop and the steppers' own methods.

Each takes ``rate(system, state, elapsed)``, writes the step's path into `arc`, and returns whether
the step stands and the length to try next. All is in reduced units. For a suspension, each of a
state's three numbers is an array with one entry for each swimmer.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import RK45

from squirmers._util.arrays import Floats
from squirmers._util.compile import compiled_as, shared
from squirmers.dynamics.dense_output import State, straight

Rate = Callable[[Any, State, float], State]

FIFTH_ORDER, FOURTH_ORDER = range(2)
"""The Runge-Kutta pairs. Each has its last stage at the step's end."""
SHORT = 1.7
"""About how many times shorter a step of fourth order must be, for the same error."""
MOST_GROWTH = 4.0


def _tableau(stages: ArrayLike, errors: ArrayLike, interpolant: ArrayLike) -> Floats:
    """Stack each stage's weights, the error's, and those of s to s^4, with seven columns."""
    tableau = np.zeros((12, 7))
    for first, part in ((0, stages), (7, errors), (8, interpolant)):
        rows = np.atleast_2d(part)
        tableau[first : first + len(rows), : rows.shape[1]] = rows
    return tableau


_TABLEAUS = np.array(
    [
        # Dormand and Prince's pair of orders 5 and 4, with Shampine's interpolant.
        _tableau(np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B]), RK45.E, RK45.P.T),
        # Kutta's 3/8 rule with an embedded formula of order 3, and Hermite's interpolant.
        _tableau(
            np.array([[0, 0, 0, 0], [8, 0, 0, 0], [-8, 24, 0, 0], [24, -24, 24, 0], [3, 9, 9, 3]])
            / 24,
            np.array([1, -3, 3, 3, -4]) / 48,
            np.array([[8, 0, 0, 0, 0], [-13, 9, 9, 3, -8], [6, -6, -6, -2, 8]]) / 8,
        ),
    ]
)
_TIMES = np.array([[*RK45.C, 1.0], [0.0, 1 / 3, 2 / 3, 1.0, 1.0, 1.0, 1.0]])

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
def runge_kutta(
    pair: int,
    rate: Rate,
    system: Any,
    scheme: Scheme,
    state: State,
    velocity: State,
    dt: float,
    stages: Floats,
    arc: Floats,
) -> tuple[bool, float]:
    """Take a Runge-Kutta step. `stages`, of shape (7, 3), is scratch space.

    The length to try next is that for a step of fifth order, whichever the pair.
    """
    count, last = 7 if pair == FIFTH_ORDER else 5, velocity
    for stage in range(1, count):
        stages[stage - 1, 0], stages[stage - 1, 1], stages[stage - 1, 2] = last
        # The last velocity is added last, as all else can be summed while it is still awaited.
        x, y, heading = _combined(_TABLEAUS[pair, stage], stage - 1, stages, dt, state)
        weight = dt * _TABLEAUS[pair, stage, stage - 1]
        there = x + weight * last[0], y + weight * last[1], heading + weight * last[2]
        last = rate(system, there, _TIMES[pair, stage] * dt)
        if math.isnan(_largest(last[0])):
            return False, 0.5 * dt
    stages[count - 1, 0], stages[count - 1, 1], stages[count - 1, 2] = last
    arc[0, 0], arc[0, 1], arc[0, 2] = state
    error = 1e-30
    for row in range(5):
        x, y, heading = _combined(_TABLEAUS[pair, 7 + row], count, stages, dt, (0.0, 0.0, 0.0))
        if row:
            arc[row, 0], arc[row, 1], arc[row, 2] = x, y, heading
        else:
            error = max(error, _largest(x), _largest(y), _largest(heading))
    if pair == FIFTH_ORDER:
        factor = 0.85 * (scheme.tolerance / error) ** 0.2
    else:
        factor = 0.9 * SHORT * math.sqrt(math.sqrt(scheme.tolerance / error))
    return error <= scheme.tolerance, min(min(max(factor, 0.2), MOST_GROWTH) * dt, scheme.max_step)


dormand_prince = functools.partial(runge_kutta, FIFTH_ORDER)


@shared
def _combined(weights: Floats, count: int, stages: Floats, dt: float, start: State) -> State:
    """Add `dt` times a weighted sum of the first `count` stages to a state."""
    x = y = turn = 0.0
    for k in range(count):
        x, y = x + weights[k] * stages[k, 0], y + weights[k] * stages[k, 1]
        turn = turn + weights[k] * stages[k, 2]
    return start[0] + dt * x, start[1] + dt * y, start[2] + dt * turn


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
