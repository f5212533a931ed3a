"""The time loop for one swimmer, in reduced units. It is the same code compiled and as Python.

A step changes the walker only once it has succeeded, so one that finds a gap in the table can be
abandoned and repeated, with the same result as if the table had been whole.
"""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from squirmers._util.arrays import Floats
from squirmers._util.compile import lean_kernel, shared
from squirmers.dynamics.arcs import State, first_contact, state_at, travel
from squirmers.dynamics.attempts import Method, attempt
from squirmers.dynamics.neighbors import MARGIN, Neighbors, face, gather, jumps_throat, settle
from squirmers.dynamics.protocols import ContactRule
from squirmers.dynamics.rest import SLOW, is_at_rest
from squirmers.dynamics.schemes import has_shrunk
from squirmers.dynamics.switches import before_switch
from squirmers.dynamics.system import System, rate, with_contact
from squirmers.medium.grid import Grid, gap_to
from squirmers.solvers.tabulated.lookup import FOUND

RUNNING, COMPLETED, AT_REST, STALLED = range(4)


class Course(NamedTuple):
    """All that stays the same along one trajectory, until its kicks are used up."""

    grid: Grid
    cutoff: float
    rule: ContactRule | None
    times: Floats
    samples: Floats
    """Shape (7, len(times)): x, y, heading, ux, uy, omega and gap."""
    room: Neighbors
    """Scratch space for the neighbours of a step and of a sample, one row each."""
    kicks: Floats
    """Shape (2, k): the times and angles of the next kicks. An infinite time means no more."""
    may_rest: bool
    """Whether rest can be trusted to last: with built-in parts, and no noise."""
    lands_on_samples: bool


@shared
def advance(fluid: Any, course: Course, method: Method, walkers: NDArray[Any], steps: int) -> int:
    """Try `steps` steps, or until panels or kicks run out. Return how the swimmer stands."""
    walker = walkers[0]
    for _ in range(steps):
        walker["missing"], walker["pending_evaluations"] = FOUND, 0
        outcome = _step(fluid, course, method, walker)
        if walker["missing"] != FOUND:
            return RUNNING
        walker["evaluations"] += walker["pending_evaluations"]
        if outcome != RUNNING or walker["kick"] == course.kicks.shape[1]:
            return outcome
    return RUNNING


@lean_kernel
def advance_compiled(
    fluid: Any, course: Course, method: Method, walkers: NDArray[Any], steps: int
) -> int:
    """Run `advance` compiled, for a `TableFluid` and built-in parts."""
    return advance(fluid, course, method, walkers, steps)


@shared
def _step(fluid: Any, course: Course, method: Method, walker: Any) -> int:
    state, time = (walker["x"], walker["y"], walker["heading"]), walker["time"]
    neighbors, gap = gather(course.grid, course.cutoff, state[0], state[1], course.room[0])
    system = System(fluid, course.rule, neighbors, walker, gap + MARGIN)
    velocity = _first_velocity(system, state)
    if walker["missing"] != FOUND:
        return RUNNING
    if math.isnan(velocity[0]):
        return STALLED
    if walker["sample"] == 0:
        _write(course.samples, 0, state, velocity, gap)
        walker["sample"] = 1

    speed = math.sqrt(velocity[0] ** 2 + velocity[1] ** 2)
    if speed + abs(velocity[2]) < SLOW and time >= walker["next_rest_check"] and course.may_rest:
        if is_at_rest(system, state, velocity, min(10.0 * method.scheme.tolerance, 1e-5)):
            for sample in range(walker["sample"], len(course.times)):
                _write(course.samples, sample, state, (0.0, 0.0, 0.0), gap)
            return AT_REST
        if walker["missing"] == FOUND:
            walker["next_rest_check"] = 1.02 * time + 2.0
        return RUNNING

    for index in range(len(neighbors)):
        neighbors[index]["is_held"] = neighbors[index]["is_pressed"]
    stop = course.times[walker["sample"] if course.lands_on_samples else len(course.times) - 1]
    stop = min(stop, course.kicks[0, walker["kick"]])
    dt = min(walker["dt"], 0.8 * system.horizon / max(speed, 1e-300), stop - time)
    stands, next_dt = attempt(method, system, state, velocity, dt)
    if walker["missing"] != FOUND:
        return RUNNING
    if stands and not method.scheme.is_paper:
        smooth = before_switch(
            system, state, state_at(method.arc, 1.0), dt, method.scheme.tolerance
        )
        if smooth < 1.0:
            stands, next_dt = False, smooth * dt
    if stands:
        fraction, end, moved = _landing(system, method.arc)
        if moved <= method.scheme.tolerance:
            end_time = stop if fraction * dt >= stop - time else time + fraction * dt
            if _commit(system, course, method, end, end_time, dt, fraction == 1.0):
                _kick(course.kicks, walker)
                is_cut_short = end_time == stop and next_dt > dt
                walker["dt"] = max(next_dt, walker["dt"]) if is_cut_short else next_dt
                return COMPLETED if walker["sample"] == len(course.times) else RUNNING
            if walker["missing"] != FOUND:
                return RUNNING
        next_dt = 0.5 * dt
    walker["dt"] = next_dt
    return STALLED if has_shrunk(next_dt, time) else RUNNING


@shared
def _first_velocity(system: System, state: State) -> State:
    """Return the velocity at the start of a step, from the end of the last one if that is known."""
    known = system.walker["free"]
    if math.isnan(known[0]):
        velocity = rate(system, state)
        if not math.isnan(velocity[0]):
            for axis in range(3):
                known[axis] = system.walker["last_free"][axis]
            system.walker["pending_evaluations"] -= 1
            system.walker["evaluations"] += 1
        return velocity
    face(system.neighbors, state[0], state[1])
    return with_contact(system, state, (known[0], known[1], known[2]))


@shared
def _landing(system: System, arc: Floats) -> tuple[float, State, float]:
    """Return how much of a step stands, where that ends, and how far contact moved it (or NaN)."""
    neighbors, distance = system.neighbors, travel(arc)
    fraction = first_contact(neighbors, arc, distance)
    x, y, heading = state_at(arc, fraction)
    for index in range(len(neighbors)):
        near = neighbors[index]
        # Drift from a solid that held the swimmer all along is undone. Any other is an error.
        near["is_held"] = near["is_held"] and near["is_pressed"]
    settled_x, settled_y = settle(neighbors, x, y)
    moved = math.sqrt((settled_x - x) ** 2 + (settled_y - y) ** 2)
    for index in range(len(neighbors)):
        near = neighbors[index]
        if near["is_pressed"] and not near["is_held"]:
            moved += max(gap_to(near, x, y) - near["level"], 0.0)
    if distance > system.horizon or jumps_throat(
        neighbors, arc[0, 0], arc[0, 1], settled_x, settled_y
    ):
        moved = math.nan
    return fraction, (settled_x, settled_y, heading), moved


@shared
def _commit(
    system: System,
    course: Course,
    method: Method,
    end: State,
    end_time: float,
    dt: float,
    is_whole: bool,
) -> bool:
    """Write the samples within a step and move the walker to its end, if they can all be had."""
    walker, sample = system.walker, system.walker["sample"]
    # A Runge-Kutta step's last stage is at its end, to within the tolerance.
    last, is_known = walker["last_free"], is_whole and not method.scheme.is_paper
    free = (last[0], last[1], last[2]) if is_known else (math.nan, math.nan, math.nan)
    while sample < len(course.times) and course.times[sample] <= end_time:
        x, y, heading = state_at(method.arc, (course.times[sample] - walker["time"]) / dt)
        x, y = settle(system.neighbors, x, y)
        if math.isnan(x):
            return False
        neighbors, gap = gather(course.grid, course.cutoff, x, y, course.room[1])
        there = System(system.fluid, system.rule, neighbors, walker, math.inf)
        velocity = rate(there, (x, y, heading))
        if math.isnan(velocity[0]):
            return False
        _write(course.samples, sample, (x, y, heading), velocity, gap)
        sample += 1
    walker["x"], walker["y"], walker["heading"] = end
    walker["free"][0], walker["free"][1], walker["free"][2] = free
    walker["time"], walker["sample"] = end_time, sample
    return True


@shared
def _kick(kicks: Floats, walker: Any) -> None:
    """Give the kicks that are due. A walker has thus had exactly those up to its time."""
    while walker["kick"] < kicks.shape[1] and kicks[0, walker["kick"]] <= walker["time"]:
        walker["heading"] += kicks[1, walker["kick"]]
        walker["free"][0] = math.nan
        walker["kick"] += 1


@shared
def _write(samples: Floats, sample: int, state: State, velocity: State, gap: float) -> None:
    for axis in range(3):
        samples[axis, sample], samples[3 + axis, sample] = state[axis], velocity[axis]
    samples[6, sample] = gap
