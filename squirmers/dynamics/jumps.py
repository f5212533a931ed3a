"""Giving a swimmer the kicks that depend on its state. Lengths are in swimmer radii.

A thermal kick is a step of Euler and Maruyama. Its drift, the divergence of the mobility, comes
from a random finite difference, whose mean is that divergence.
"""

import math

from squirmers._util.arrays import Floats, Record, Sextet
from squirmers._util.compile import outlined, shared
from squirmers.dynamics.dense_output import State
from squirmers.dynamics.kicks import CHANCE, THERMAL
from squirmers.dynamics.neighbors import MARGIN, TOUCH, Neighbors, jumps_throat
from squirmers.dynamics.terms import Terms, call, mobility_root, times
from squirmers.geometry.solids import gap_to, normal_at

_ISOTROPIC = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_NUDGE = 0.04
"""The finite difference's step along each axis, over the gap."""
_REFLECTIONS = 12


@outlined
def kicked(
    acting: Terms, neighbors: Neighbors, gap: float, integrator: Record, kick: Floats
) -> State:
    """Return the state after one column of a batch of kicks, or NaN if something is missing."""
    state = x, y, heading = integrator["x"], integrator["y"], integrator["heading"]
    if kick[2] == CHANCE:
        if not call(acting, integrator, int(kick[4]), state, integrator["time"]):
            return math.nan, math.nan, math.nan
        return x, y, heading + (kick[1] if acting.values[0] > kick[3] else 0.0)
    root, move = _ISOTROPIC, (kick[3], kick[4], kick[1])
    if kick[2] == THERMAL:
        root = mobility_root(acting, integrator, x, y)
        if math.isnan(root[0]):
            return math.nan, math.nan, math.nan
        noise, drift = times(root, move), thermal_drift(acting, integrator, root, gap, kick)
        move = noise[0] + drift[0], noise[1] + drift[1], noise[2] + drift[2]
        if math.isnan(move[0]):
            return math.nan, math.nan, math.nan
    return _reflected(neighbors, gap, root, state, move)


@shared
def thermal_drift(
    acting: Terms, integrator: Record, root: Sextet, gap: float, kick: Floats
) -> State:
    """Return ``h (M(r + e w) - M(r)) w / e``, for a vector w of random signs."""
    nudge, push = _NUDGE * min(gap, 1.0), (kick[5], kick[6], 0.0)
    x = integrator["x"] + math.copysign(nudge, kick[5])
    beside = mobility_root(acting, integrator, x, integrator["y"] + math.copysign(nudge, kick[6]))
    there, here = times(beside, times(beside, push)), times(root, times(root, push))
    return (there[0] - here[0]) / nudge, (there[1] - here[1]) / nudge, (there[2] - here[2]) / nudge


@shared
def _reflected(neighbors: Neighbors, gap: float, root: Sextet, start: State, move: State) -> State:
    """Return where a move ends. One that leads too far, or through a shut throat, is not made.

    A solid pushes along its normal n, so the swimmer is reflected along M n. With any other
    direction it would drift along the solid.
    """
    x, y, heading = start[0] + move[0], start[1] + move[1], start[2] + move[2]
    for _ in range(_REFLECTIONS):
        if (x - start[0]) ** 2 + (y - start[1]) ** 2 > (gap + MARGIN) ** 2:
            break
        deepest, depth = -1, 0.1 * TOUCH
        for index in range(len(neighbors)):
            inside = neighbors[index]["level"] - gap_to(neighbors[index], x, y)
            if inside > depth:
                deepest, depth = index, inside
        if deepest < 0:
            return start if jumps_throat(neighbors, start[0], start[1], x, y) else (x, y, heading)
        normal_x, normal_y = normal_at(neighbors[deepest], x, y)
        along = times(root, times(root, (normal_x, normal_y, 0.0)))
        push = 2.0 * depth / max(along[0] * normal_x + along[1] * normal_y, 1e-300)
        x, y, heading = x + push * along[0], y + push * along[1], heading + push * along[2]
    return start
