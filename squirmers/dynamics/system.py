"""One swimmer's equations of motion, in reduced units.

The functions here run compiled when all parts are built in, and as Python otherwise. The three
marked `compiled_as` are the only places where the two differ.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.compile import compiled_as, shared
from squirmers.dynamics.arcs import State
from squirmers.dynamics.neighbors import MARGIN, Neighbors, face, slide
from squirmers.dynamics.protocols import ContactRule
from squirmers.medium.grid import arm
from squirmers.solvers.tabulated.lookup import FOUND, Contents, look_up

WALKER = np.dtype(
    [
        ("x", float),
        ("y", float),
        ("heading", float),
        ("time", float),
        ("dt", float),  # The step to try next.
        ("sample", np.int64),  # The first sample not yet written.
        ("kick", np.int64),  # The first of the kicks at hand that is not yet given.
        ("next_rest_check", float),
        ("free", float, 3),  # The fluid's velocity at this state, or NaN if not known.
        ("evaluations", np.int64),
        # These change within a step, and mean nothing if it is abandoned.
        ("last_free", float, 3),
        ("pending_evaluations", np.int64),
        ("missing", np.int64),  # What the table lacked, or FOUND.
    ]
)


class TableFluid(NamedTuple):
    """A table, and the modes of the swimmer that reads it."""

    table: Contents
    modes: Floats
    drive: complex
    scratch: Floats


class System(NamedTuple):
    """What the velocity depends on during one step."""

    fluid: TableFluid | Callable[[State], State]
    rule: ContactRule | None
    """A user's own rule, which acts before hard contact."""
    neighbors: Neighbors
    walker: Any
    horizon: float
    """How far from the walker `neighbors` lists every solid that the swimmer could touch."""


def new_walker(state: State, dt: float) -> NDArray[Any]:
    """Return a swimmer's progress at time zero, as an array of one record."""
    walker = np.zeros(1, WALKER)
    walker["x"], walker["y"], walker["heading"] = state
    walker["dt"], walker["free"] = dt, np.nan
    return walker


@shared
def rate(system: System, state: State) -> State:
    """Return the velocity with contact, or NaN at a state that a step must not use."""
    walker = system.walker
    is_in_sight = (state[0] - walker["x"]) ** 2 + (state[1] - walker["y"]) ** 2 <= system.horizon**2
    if not (is_in_sight and face(system.neighbors, state[0], state[1])):
        return math.nan, math.nan, math.nan
    free = _free_velocity(system, state)
    walker["last_free"][0], walker["last_free"][1], walker["last_free"][2] = free
    walker["pending_evaluations"] += 1
    return with_contact(system, state, free)


@shared
def with_contact(system: System, state: State, free: State) -> State:
    """Apply contact to the fluid's velocity, once `face` has been called for the state."""
    ux, uy, omega = _users_contact(system, state, free)
    ux, uy = slide(system.neighbors, ux, uy)
    return ux, uy, omega


def _from_table(system: Any, state: State) -> State:
    table, modes, drive, scratch = system.fluid
    found, ux, uy, omega = look_up(table, modes, drive, scratch, state[0], state[1], state[2])
    if found != FOUND:
        system.walker["missing"] = found
    return ux, uy, omega


@compiled_as(_from_table)
def _free_velocity(system: Any, state: State) -> State:
    velocity: State = system.fluid(state)
    return velocity


@compiled_as(lambda system, state, free: free)
def _users_contact(system: System, state: State, free: State) -> State:
    return free if system.rule is None else apply_rule(system.rule, system.neighbors, state, free)


def apply_rule(rule: ContactRule, neighbors: Neighbors, state: State, free: State) -> State:
    """Return what a user's contact rule makes of the fluid's velocity."""
    normals, gaps = normals_and_gaps(neighbors, state)
    # Hard contact decides what is touched, and a rule that compares gaps must agree with it.
    gaps = np.where(
        neighbors["is_touching"],
        np.minimum(gaps, rule.cutoff),
        np.maximum(gaps, np.nextafter(rule.cutoff, np.inf)),
    )
    is_close = gaps < rule.cutoff + MARGIN
    result = rule.constrain(np.array(free), normals[is_close], gaps[is_close])
    ux, uy, omega = checks.triple(f"the velocity from {type(rule).__name__}", result)
    return ux, uy, omega


def normals_and_gaps(neighbors: Neighbors, state: State) -> tuple[Floats, Floats]:
    """Return the unit vectors from each neighbour to the swimmer, and their gaps."""
    arms = np.column_stack(arm(neighbors, state[0], state[1]))
    distances = np.hypot(*arms.T)
    return arms / distances[:, None], distances - neighbors["reach"]
