"""The effects and the mobility inside the time loop, in reduced units."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from squirmers._util.arrays import Floats, Record, Records, Sextet
from squirmers._util.compile import compiled_as, outlined, shared
from squirmers.dynamics.callbacks import call_pointer
from squirmers.dynamics.dense_output import State
from squirmers.dynamics.effects import Role
from squirmers.dynamics.functions import UserFunction
from squirmers.dynamics.neighbors import Neighbors
from squirmers.geometry.solids import gap_to, normal_at
from squirmers.solvers.tabulated.lookup import FOUND, Contents, look_up

FAILED = -3
"""Stands in the place of a missing node if a user's function has failed."""
_FORCE, _DRIFT, _STROKE, _REPULSION = map(int, Role)

TERM = np.dtype([("role", np.int64), ("function", np.int64), ("numbers", float, 3)])
"""A constant has the function -1. A function's numbers are the factors that reduce its values."""
FUNCTION = np.dtype([("address", np.int64), ("count", np.int64), ("low", float), ("high", float)])


class Terms(NamedTuple):
    """What acts on one swimmer besides its slip, with the scratch space for it."""

    terms: Records
    pointers: Records
    functions: Sequence[UserFunction | None] | None
    """The same functions for the loop that runs as Python."""
    frame: Floats
    """The user's x, y and heading at the reduced zero, and then the units of length and time."""
    values: Floats
    """What the last function gave."""
    asked: Floats
    """Its x, y, heading and time, and then its number."""
    modes: Floats
    """The slip, which a stroke overwrites."""
    mobility: Contents | Callable[[float, float], Sextet]
    factors: Floats
    """What multiplies each column of G."""
    responses: Floats
    """The entries of G where a step, and where a sample, last read the table: one row each."""
    root: Floats
    """Those of the mobility's root."""
    hints: Records
    """The tiles in which these three were read."""


@outlined
def added_velocity(
    acting: Terms, neighbors: Neighbors, integrator: Record, state: State, time: float
) -> State:
    """Return what the forces and drifts add to the velocity, or NaN. Also set the slip."""
    ux = uy = omega = fx = fy = torque = 0.0
    for index in range(len(acting.terms)):
        term = acting.terms[index]
        role, one, two, three = (
            term["role"],
            term["numbers"][0],
            term["numbers"][1],
            term["numbers"][2],
        )
        if term["function"] >= 0:
            if not call(acting, integrator, term["function"], state, time):
                return math.nan, math.nan, math.nan
            if role == _STROKE:
                for mode in range(acting.pointers[term["function"]]["count"]):
                    acting.modes[mode] = one * acting.values[mode]
                continue
            one, two, three = (
                one * acting.values[0],
                two * acting.values[1],
                three * acting.values[2],
            )
        elif role == _REPULSION:
            one, two = _repulsion(neighbors, state[0], state[1], one, two)
        if role == _DRIFT:
            ux, uy, omega = ux + one, uy + two, omega + three
        else:
            fx, fy, torque = fx + one, fy + two, torque + three
    if fx == 0.0 and fy == 0.0 and torque == 0.0:
        return ux, uy, omega
    root = mobility_root(acting, integrator, state[0], state[1])
    pushed = times(root, times(root, (fx, fy, torque)))
    return ux + pushed[0], uy + pushed[1], omega + pushed[2]


@shared
def _repulsion(
    neighbors: Neighbors, x: float, y: float, strength: float, reach: float
) -> tuple[float, float]:
    fx = fy = 0.0
    for index in range(len(neighbors)):
        push = strength * (1.0 - gap_to(neighbors[index], x, y) / reach)
        if push > 0.0:
            normal_x, normal_y = normal_at(neighbors[index], x, y)
            fx, fy = fx + push * normal_x, fy + push * normal_y
    return fx, fy


@shared
def times(root: Sextet, vector: State) -> State:
    """Multiply a vector by the symmetric matrix whose upper triangle is `root`."""
    (xx, xy, xt, yy, yt, tt), (x, y, t) = root, vector
    return xx * x + xy * y + xt * t, xy * x + yy * y + yt * t, xt * x + yt * y + tt * t


@shared
def call(acting: Terms, integrator: Record, number: int, state: State, time: float) -> bool:
    """Put a function's values at a reduced state and time in `values`. Tell if they are valid."""
    frame, asked = acting.frame, acting.asked
    asked[0], asked[1] = frame[0] + frame[3] * state[0], frame[1] + frame[3] * state[1]
    asked[2], asked[3], asked[4] = frame[2] + state[2], frame[4] * time, number
    if not _evaluate(acting, number):
        integrator["missing"] = FAILED
        return False
    return True


def _through_pointer(acting: Any, number: int) -> bool:
    function, asked, values = acting.pointers[number], acting.asked, acting.values
    address, count = function["address"], function["count"]
    is_valid = call_pointer(address, asked[0], asked[1], asked[2], asked[3], values, count) == 1
    for index in range(count):
        is_valid &= math.isfinite(values[index])
        is_valid &= index > 1 or function["low"] <= values[index] <= function["high"]
    return bool(is_valid)


@compiled_as(_through_pointer)
def _evaluate(acting: Any, number: int) -> bool:
    values = acting.functions[number](*acting.asked[:4])
    acting.values[: len(values)] = values
    return True


def _root_from_table(acting: Any, integrator: Record, x: float, y: float) -> Sextet:
    root = acting.root
    found = look_up(acting.mobility, x, y, acting.hints[2], root)
    if found != FOUND:
        integrator["missing"], integrator["lacks_mobility"] = found, True
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    return root[0], root[1], root[2], root[3], root[4], root[5]


@compiled_as(_root_from_table)
def mobility_root(acting: Any, integrator: Record, x: float, y: float) -> Sextet:
    """Return the upper triangle of the mobility's root at a point, or NaN."""
    root: Sextet = acting.mobility(x, y)
    return root
