"""Telling a swimmer that has come to rest for good from one that is only slow."""

import math

from squirmers._util.compile import shared
from squirmers.dynamics.dense_output import State
from squirmers.dynamics.system import System, rate

SLOW = 1e-4
"""The speed, in reduced units, below which a swimmer may be at rest."""
_NUDGE = 2e-3
# Finite differences across two panels of a table cannot tell slower decay from growth.
_SLOWEST_DECAY = 5e-3


@shared
def is_at_rest(system: System, state: State, velocity: State, distance: float) -> bool:
    """Tell whether a state is within `distance` of a fixed point that draws in all nearby states.

    `velocity` must be the last one evaluated. The equations are linearised in the directions that
    contact leaves free, and each of the others is given a decay rate of one.
    """
    pressed, tx, ty = 0, 1.0, 0.0
    for index in range(len(system.neighbors)):
        near = system.neighbors[index]
        if near["is_touching"] and not near["is_pressed"]:
            return False
        if near["is_pressed"]:
            pressed, tx, ty = pressed + 1, -near["normal_y"], near["normal_x"]

    # Columns of the Jacobian, along the solid, across it and in heading, shifted by the margin.
    one = two = three = (0.0, 0.0, 0.0)
    for axis in range(3):
        column = (-1.0 * (axis == 0), -1.0 * (axis == 1), 0.0)
        if axis == 2 or pressed + axis < 2:
            column = _derivative(system, state, axis, tx, ty, pressed)
        one, two, three = two, three, column
    one = (one[0] + _SLOWEST_DECAY, one[1], one[2])
    two = (two[0], two[1] + _SLOWEST_DECAY, two[2])
    three = (three[0], three[1], three[2] + _SLOWEST_DECAY)

    # Routh and Hurwitz's conditions for all eigenvalues to decay. NaN fails them.
    trace, determinant = one[0] + two[1] + three[2], _determinant(one, two, three)
    minors = one[0] * two[1] + one[0] * three[2] + two[1] * three[2]
    minors -= one[1] * two[0] + one[2] * three[0] + two[2] * three[1]
    if not (trace < 0.0 and determinant < 0.0 and trace * minors < determinant):
        return False
    here = (velocity[0] * tx + velocity[1] * ty, velocity[1] * tx - velocity[0] * ty, velocity[2])
    newton = abs(_determinant(here, two, three)) + abs(_determinant(one, here, three))
    return newton + abs(_determinant(one, two, here)) < -distance * determinant


@shared
def _derivative(
    system: System, state: State, axis: int, tx: float, ty: float, pressed: int
) -> State:
    """Return a central difference along one axis, or NaN if the contacts change within it."""
    dx, dy = (tx, ty) if axis == 0 else (-ty, tx) if axis == 1 else (0.0, 0.0)
    along = across = turn = 0.0
    for side in (-_NUDGE, _NUDGE):
        nudged = (state[0] + side * dx, state[1] + side * dy, state[2] + side * (axis == 2))
        ux, uy, omega = rate(system, nudged, 0.0)
        count = 0
        for index in range(len(system.neighbors)):
            count += system.neighbors[index]["is_pressed"]
        scale = 0.5 / side if count == pressed else math.nan
        along, across = along + scale * (ux * tx + uy * ty), across + scale * (uy * tx - ux * ty)
        turn += scale * omega
    return along, across, turn


@shared
def _determinant(a: State, b: State, c: State) -> float:
    return (
        a[0] * (b[1] * c[2] - b[2] * c[1])
        - a[1] * (b[0] * c[2] - b[2] * c[0])
        + a[2] * (b[0] * c[1] - b[1] * c[0])
    )
