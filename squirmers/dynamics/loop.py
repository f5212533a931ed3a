"""The time loop for one swimmer, in reduced units. It is the same code compiled and as Python.

A step changes the integrator only once it has succeeded, so one that finds a gap in the table can
be abandoned and repeated, with the same result as if the table had been whole.
"""

import math
from typing import NamedTuple

from squirmers._util.arrays import Floats, Record, Records
from squirmers._util.compile import keep_loops_plain, lean_kernel, shared
from squirmers.dynamics.attempts import Method, attempt
from squirmers.dynamics.dense_output import State, first_contact, state_at, travel
from squirmers.dynamics.jumps import kicked
from squirmers.dynamics.kicks import TURN
from squirmers.dynamics.neighbors import MARGIN, Neighbors, face, gather, jumps_throat, settle
from squirmers.dynamics.protocols import ContactRule
from squirmers.dynamics.rest import SLOW, is_at_rest
from squirmers.dynamics.schemes import FIFTH_ORDER, FOURTH_ORDER, MOST_GROWTH, SHORT, has_shrunk
from squirmers.dynamics.switches import before_switch
from squirmers.dynamics.system import Fluid, System, rate, turned_velocity, with_contact
from squirmers.geometry.grid import Grid
from squirmers.geometry.solids import gap_to
from squirmers.solvers.tabulated.lookup import FOUND

RUNNING, COMPLETED, AT_REST, STALLED = range(4)


class Problem(NamedTuple):
    """All that stays the same along a trajectory, until its kicks are used up."""

    grid: Grid
    cutoff: float
    span: float
    """The cutoff, or the reach of a repulsion if that is more."""
    reach: float
    stride: float
    """The farthest that a step may go, lest it pass over a feature of a user's function."""
    rule: ContactRule | None
    times: Floats
    samples: Floats
    """Shape (7, len(times)): x, y, heading, ux, uy, omega and gap."""
    room: Neighbors
    """Scratch space for the neighbours of a step and of a sample, one row each."""
    kicks: Floats
    """A batch of the next kicks. An infinite time means no more."""
    may_rest: bool
    """Whether rest can be trusted to last: with built-in parts, and no noise or function."""
    lands_on_samples: bool
    is_inert: bool
    """Whether nothing moves the swimmer between kicks."""


@shared
def advance(
    fluid: Fluid, problem: Problem, method: Method, integrators: Records, steps: int
) -> int:
    """Try `steps` steps, or until panels or kicks run out. Return how the swimmer stands."""
    integrator = integrators[0]
    for _ in range(steps):
        integrator["missing"], integrator["lacks_mobility"] = FOUND, False
        integrator["pending_evaluations"], outcome = 0, RUNNING
        if not is_kick_due(problem, integrator):
            if problem.is_inert:
                _wait(problem, integrator)
            else:
                outcome = _step(fluid, problem, method, integrator)
        if integrator["missing"] != FOUND:
            return RUNNING
        integrator["evaluations"] += integrator["pending_evaluations"]
        if outcome != RUNNING:
            return outcome
        while is_kick_due(problem, integrator):
            if not _kick(fluid, problem, integrator):
                return RUNNING
        if integrator["sample"] == len(problem.times):
            return COMPLETED
        if integrator["kick"] == problem.kicks.shape[1]:
            break
    return RUNNING


@shared
def is_kick_due(problem: Problem, integrator: Record) -> bool:
    """Tell whether a kick has yet to be given. Otherwise all up to the present time have been."""
    kick = integrator["kick"]
    return bool(kick < problem.kicks.shape[1] and problem.kicks[0, kick] <= integrator["time"])


@lean_kernel
def advance_compiled(
    fluid: Fluid, problem: Problem, method: Method, integrators: Records, steps: int
) -> int:
    """Run `advance` compiled, for a `TableFluid` and built-in parts."""
    keep_loops_plain()
    return advance(fluid, problem, method, integrators, steps)


@shared
def _step(fluid: Fluid, problem: Problem, method: Method, integrator: Record) -> int:
    state, time = (integrator["x"], integrator["y"], integrator["heading"]), integrator["time"]
    neighbors, gap = _around(problem, state[0], state[1], 0)
    system = System(fluid, problem.rule, neighbors, integrator, gap + MARGIN, 0)
    velocity = _first_velocity(system, state)
    if integrator["missing"] != FOUND:
        return RUNNING
    if math.isnan(velocity[0]):
        return STALLED
    if integrator["sample"] == 0:
        _write(problem.samples, 0, state, velocity, gap)
        integrator["sample"] = 1

    speed = math.sqrt(velocity[0] ** 2 + velocity[1] ** 2)
    if (
        speed + abs(velocity[2]) < SLOW
        and time >= integrator["next_rest_check"]
        and problem.may_rest
    ):
        if is_at_rest(system, state, velocity, min(10.0 * method.scheme.tolerance, 1e-5)):
            for sample in range(integrator["sample"], len(problem.times)):
                _write(problem.samples, sample, state, (0.0, 0.0, 0.0), gap)
            return AT_REST
        if integrator["missing"] == FOUND:
            integrator["next_rest_check"] = 1.02 * time + 2.0
        return RUNNING

    for index in range(len(neighbors)):
        neighbors[index]["is_held"] = neighbors[index]["is_pressed"]
    stop = problem.times[
        integrator["sample"] if problem.lands_on_samples else len(problem.times) - 1
    ]
    stop = min(stop, problem.kicks[0, integrator["kick"]])
    stride = min(0.8 * system.horizon, problem.stride)
    if problem.reach:
        stride = min(stride, max(gap - problem.reach, 0.0) + 0.5 * problem.reach)
    dt = min(integrator["dt"], stride / max(speed, 1e-300), stop - time)
    # A step that a kick keeps short meets the tolerance with fewer stages.
    ends_at_kick = not method.scheme.is_paper and dt == problem.kicks[0, integrator["kick"]] - time
    pair = FOURTH_ORDER if ends_at_kick and integrator["dt"] >= SHORT * dt else FIFTH_ORDER
    stands, next_dt = attempt(method, system, state, velocity, dt, pair)
    if integrator["missing"] != FOUND:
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
            if _commit(system, problem, method, end, end_time, dt, fraction == 1.0):
                # A step that was cut short says little about the next, unless its error was felt.
                is_felt = ends_at_kick and next_dt < MOST_GROWTH * dt
                is_cut_short = end_time == stop and next_dt > dt and not is_felt
                integrator["dt"] = max(next_dt, integrator["dt"]) if is_cut_short else next_dt
                return RUNNING
            if integrator["missing"] != FOUND:
                return RUNNING
        next_dt = 0.5 * dt
    integrator["dt"] = next_dt
    return STALLED if has_shrunk(next_dt, time) else RUNNING


@shared
def _first_velocity(system: System, state: State) -> State:
    """Return the velocity at the start of a step, from the end of the last one if that is known."""
    known = system.integrator["free"]
    if math.isnan(known[0]):
        velocity = rate(system, state, 0.0)
        if not math.isnan(velocity[0]):
            for axis in range(3):
                known[axis] = system.integrator["last_free"][axis]
            system.integrator["pending_evaluations"] -= 1
            system.integrator["evaluations"] += 1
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
    problem: Problem,
    method: Method,
    end: State,
    end_time: float,
    dt: float,
    is_whole: bool,
) -> bool:
    """Write the samples within a step and move the integrator to its end, if all can be had."""
    integrator, sample = system.integrator, system.integrator["sample"]
    # A Runge-Kutta step's last stage is at its end, to within the tolerance.
    last, is_known = integrator["last_free"], is_whole and not method.scheme.is_paper
    free = (last[0], last[1], last[2]) if is_known else (math.nan, math.nan, math.nan)
    while sample < len(problem.times) and problem.times[sample] <= end_time:
        x, y, heading = state_at(method.arc, (problem.times[sample] - integrator["time"]) / dt)
        x, y = settle(system.neighbors, x, y)
        if math.isnan(x):
            return False
        neighbors, gap = _around(problem, x, y, 1)
        there = System(system.fluid, system.rule, neighbors, integrator, math.inf, 1)
        velocity = rate(there, (x, y, heading), problem.times[sample] - integrator["time"])
        if math.isnan(velocity[0]):
            return False
        _write(problem.samples, sample, (x, y, heading), velocity, gap)
        sample += 1
    integrator["x"], integrator["y"], integrator["heading"] = end
    integrator["free"][0], integrator["free"][1], integrator["free"][2] = free
    integrator["time"], integrator["sample"] = end_time, sample
    return True


@shared
def _kick(fluid: Fluid, problem: Problem, integrator: Record) -> bool:
    """Give the next kick, unless a table lacks something for it or a function fails."""
    kick, free = problem.kicks[:, integrator["kick"]], (math.nan, math.nan, math.nan)
    if len(kick) == 2 or kick[2] == TURN:
        integrator["heading"] += kick[1]
        if not math.isnan(integrator["free"][0]):  # Then the step's last stage was here.
            free = turned_velocity(fluid, integrator["heading"])
    else:
        neighbors, gap = _around(problem, integrator["x"], integrator["y"], 0)
        x, y, heading = kicked(fluid.acting, neighbors, gap, integrator, kick)
        if math.isnan(x):
            return False
        integrator["x"], integrator["y"], integrator["heading"] = x, y, heading
    integrator["free"][0], integrator["free"][1], integrator["free"][2] = free
    integrator["kick"] += 1
    return True


@shared
def _wait(problem: Problem, integrator: Record) -> None:
    """Let the time pass until the next kick, for a swimmer that nothing else moves."""
    state, times = (integrator["x"], integrator["y"], integrator["heading"]), problem.times
    integrator["time"] = min(times[len(times) - 1], problem.kicks[0, integrator["kick"]])
    while integrator["sample"] < len(times) and times[integrator["sample"]] <= integrator["time"]:
        gap = _around(problem, state[0], state[1], 0)[1]
        _write(problem.samples, integrator["sample"], state, (0.0, 0.0, 0.0), gap)
        integrator["sample"] += 1


@shared
def _around(problem: Problem, x: float, y: float, row: int) -> tuple[Neighbors, float]:
    return gather(problem.grid, problem.cutoff, problem.span, x, y, problem.room[row])


@shared
def _write(samples: Floats, sample: int, state: State, velocity: State, gap: float) -> None:
    for axis in range(3):
        samples[axis, sample], samples[3 + axis, sample] = state[axis], velocity[axis]
    samples[6, sample] = gap
