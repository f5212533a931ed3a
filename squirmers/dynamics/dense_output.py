"""Dense output: the path within one step, and where it makes contact.

The path, or arc, is a polynomial in the step's fraction s. It is an array of shape (5, 3): the
coefficients of s^0 to s^4 for x, y and heading.
"""

import math

from squirmers._util.arrays import Floats, Record, Triple
from squirmers._util.compile import shared
from squirmers.dynamics.neighbors import Neighbors
from squirmers.geometry.solids import is_approaching, is_clear

State = Triple
"""The (x, y, heading) of a swimmer, or their rates of change."""
_PIECES = 8


@shared
def straight(arc: Floats, start: State, end: State) -> None:
    """Make `arc` the line between two states."""
    for axis in range(3):
        arc[0, axis], arc[1, axis] = start[axis], end[axis] - start[axis]
        arc[2, axis] = arc[3, axis] = arc[4, axis] = 0.0


@shared
def state_at(arc: Floats, s: float) -> State:
    """Return the state at a fraction of the step."""
    return _value(arc, 0, s), _value(arc, 1, s), _value(arc, 2, s)


@shared
def _value(arc: Floats, axis: int, s: float) -> float:
    higher = arc[2, axis] + s * (arc[3, axis] + s * arc[4, axis])
    return float(arc[0, axis] + s * (arc[1, axis] + s * higher))


@shared
def _slope(arc: Floats, axis: int, s: float) -> float:
    slope: float = arc[1, axis] + s * (
        2 * arc[2, axis] + s * (3 * arc[3, axis] + s * 4 * arc[4, axis])
    )
    return slope


@shared
def travel(arc: Floats) -> float:
    """Return a bound on how far the arc goes from its start."""
    total = 0.0
    for power in range(1, 5):
        total += math.sqrt(arc[power, 0] ** 2 + arc[power, 1] ** 2)
    return total


@shared
def first_contact(neighbors: Neighbors, arc: Floats, distance: float) -> float:
    """Return the fraction of the step before it meets a new solid, given its `travel`."""
    end = 1.0
    for index in range(len(neighbors)):
        near = neighbors[index]
        if near["is_touching"] or near["gap"] - distance > near["level"]:
            continue
        # The gap is least at the end of a piece, or where it stops falling: a graze is found too.
        low, was_falling = 0.0, _is_falling(near, arc, 0.0)
        for piece in range(1, _PIECES + 1):
            high = end * piece / _PIECES
            is_falling, least = _is_falling(near, arc, high), high
            if was_falling and not is_falling:
                least = _bisect(near, arc, low, high, True)
            if _is_inside(near, arc, least):
                end = _bisect(near, arc, low, least, False)
                break
            low, was_falling = high, is_falling
    return end


@shared
def _is_inside(near: Record, arc: Floats, s: float) -> bool:
    return not is_clear(near, _value(arc, 0, s), _value(arc, 1, s), near["level"])


@shared
def _is_falling(near: Record, arc: Floats, s: float) -> bool:
    x, y = _value(arc, 0, s), _value(arc, 1, s)
    return is_approaching(near, x, y, _slope(arc, 0, s), _slope(arc, 1, s))


@shared
def _bisect(near: Record, arc: Floats, low: float, high: float, is_for_turn: bool) -> float:
    """Return just past where the gap stops falling, or else where it reaches its level."""
    for _ in range(16 if is_for_turn else 36):
        middle = 0.5 * (low + high)
        if _is_falling(near, arc, middle) if is_for_turn else not _is_inside(near, arc, middle):
            low = middle
        else:
            high = middle
    return high
