"""One swimmer's equations of motion, in reduced units.

The functions here run compiled when all parts are built in, and as Python otherwise. Those
marked `compiled_as` are the only places where the two differ.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from squirmers._util import checks
from squirmers._util.arrays import Floats, Record, Records
from squirmers._util.compile import compiled_as, shared
from squirmers.dynamics.dense_output import State
from squirmers.dynamics.neighbors import MARGIN, Neighbors, face, slide
from squirmers.dynamics.protocols import ContactRule
from squirmers.dynamics.terms import Terms, added_velocity
from squirmers.geometry.solids import normals_and_gaps
from squirmers.solvers.tabulated.lookup import FOUND, Contents, look_up, turn_slip, velocity_from

INTEGRATOR = np.dtype(
    [
        ("x", float),
        ("y", float),
        ("heading", float),
        ("time", float),
        ("dt", float),  # The step to try next.
        ("sample", np.int64),  # The first sample not yet written.
        ("next_rest_check", float),
        ("evaluations", np.int64),
        ("free", float, 3),  # The fluid's velocity at this state, or NaN if not known.
        ("kick", np.int64),  # The first of the kicks at hand that is not yet given.
        # These change within a step, and mean nothing if it is abandoned.
        ("last_free", float, 3),
        ("pending_evaluations", np.int64),
        ("missing", np.int64),  # What a table lacked, or FOUND or FAILED.
        ("lacks_mobility", np.int64),  # Whether that was the mobility's table.
    ]
)
"""Where the integration of one trajectory stands."""


class TableFluid(NamedTuple):
    """What moves a swimmer in the compiled loop."""

    table: Contents
    drive: complex
    acting: Terms


class DirectFluid(NamedTuple):
    """What moves it in the loop that runs as Python."""

    velocity: Callable[[State, Floats], State]
    """Takes the state and the slip modes."""
    acting: Terms


Fluid = TableFluid | DirectFluid


class System(NamedTuple):
    """What the velocity depends on during one step."""

    fluid: Fluid
    rule: ContactRule | None
    """A user's own rule, which acts before hard contact."""
    neighbors: Neighbors
    integrator: Record
    horizon: float
    """How far from the integrator `neighbors` lists every solid that the swimmer could touch."""
    row: int
    """Which scratch space it has: 0 for a step, and 1 for a sample."""


def new_integrator(state: State, dt: float) -> Records:
    """Return a swimmer's progress at time zero, as an array of one record."""
    integrator = np.zeros(1, INTEGRATOR)
    integrator["x"], integrator["y"], integrator["heading"] = state
    integrator["dt"], integrator["free"] = dt, np.nan
    return integrator


@shared
def rate(system: System, state: State, elapsed: float) -> State:
    """Return the velocity with contact some time into a step, or NaN where it must not go."""
    integrator = system.integrator
    is_in_sight = (state[0] - integrator["x"]) ** 2 + (
        state[1] - integrator["y"]
    ) ** 2 <= system.horizon**2
    if not (is_in_sight and face(system.neighbors, state[0], state[1])):
        return math.nan, math.nan, math.nan
    acting, added = system.fluid.acting, (0.0, 0.0, 0.0)
    if len(acting.terms):
        time = integrator["time"] + elapsed
        added = added_velocity(acting, system.neighbors, integrator, state, time)
        if math.isnan(added[0]):
            return added
    ux, uy, omega = _free_velocity(system, state)
    free = ux + added[0], uy + added[1], omega + added[2]
    integrator["last_free"][0], integrator["last_free"][1], integrator["last_free"][2] = free
    integrator["pending_evaluations"] += 1
    return with_contact(system, state, free)


@shared
def with_contact(system: System, state: State, free: State) -> State:
    """Apply contact to the fluid's velocity, once `face` has been called for the state."""
    ux, uy, omega = _users_contact(system, state, free)
    ux, uy = slide(system.neighbors, ux, uy)
    return ux, uy, omega


def _from_table(system: Any, state: State) -> State:
    (table, drive, acting), (x, y, heading) = system.fluid, state
    entries = acting.responses[system.row]
    turn_slip(acting.modes, drive, heading, acting.factors)  # First, so that it overlaps the rest.
    found = look_up(table, x, y, acting.hints[system.row], entries)
    if found != FOUND:
        system.integrator["missing"] = found
        return math.nan, math.nan, math.nan
    return velocity_from(entries, acting.factors)


def _turned_in_table(fluid: Any, heading: float) -> State:
    acting = fluid.acting
    if len(acting.terms):
        return math.nan, math.nan, math.nan
    turn_slip(acting.modes, fluid.drive, heading, acting.factors)
    return velocity_from(acting.responses[0], acting.factors)


@compiled_as(_turned_in_table)
def turned_velocity(fluid: Fluid, heading: float) -> State:
    """Return the fluid's velocity where a step last asked, at another heading, or else NaN."""
    return math.nan, math.nan, math.nan


@compiled_as(_from_table)
def _free_velocity(system: Any, state: State) -> State:
    velocity: State = system.fluid.velocity(state, system.fluid.acting.modes)
    return velocity


@compiled_as(lambda system, state, free: free)
def _users_contact(system: System, state: State, free: State) -> State:
    return free if system.rule is None else apply_rule(system.rule, system.neighbors, state, free)


def apply_rule(rule: ContactRule, neighbors: Neighbors, state: State, free: State) -> State:
    """Return what a user's contact rule makes of the fluid's velocity."""
    normals, gaps = normals_and_gaps(neighbors, state[0], state[1])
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
