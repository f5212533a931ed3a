"""Running one swimmer: units in and out, the choice of loop, and the filling of the table."""

import itertools
import math
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError

import numpy as np

from squirmers._util.arrays import Floats, Record, Records
from squirmers._util.parallel import checkpoint
from squirmers._util.warn import muted
from squirmers.dynamics import loop
from squirmers.dynamics.attempts import Method
from squirmers.dynamics.dense_output import State
from squirmers.dynamics.ensemble import RESTART, Advance, Ending, cause_of
from squirmers.dynamics.neighbors import NEIGHBOR
from squirmers.dynamics.parts import Parts
from squirmers.dynamics.plan import speed_unit
from squirmers.dynamics.schemes import FIRST_STEP, PATIENCE, Scheme, is_creeping
from squirmers.dynamics.system import TableFluid, new_integrator
from squirmers.solvers.adapter import responder
from squirmers.solvers.protocols import significant_modes, velocity_of
from squirmers.solvers.response import ResponseSolver, blank, flow_speed, forcing_of
from squirmers.solvers.tabulated.audit import SourceError
from squirmers.solvers.tabulated.interface import source_of, table_for
from squirmers.solvers.tabulated.lookup import FOUND
from squirmers.solvers.tabulated.panels import new_scratch
from squirmers.swimmer import SlipModel, read_slip

_COMPILED_STEPS = 20_000  # Some hundredths of a second, between looks at Ctrl-C.
_PYTHON_STEPS = 100  # Between comparisons of a table with a user's source.
_ENDINGS = {
    loop.RUNNING: Ending.UNFINISHED,
    loop.COMPLETED: Ending.COMPLETED,
    loop.AT_REST: Ending.AT_REST,
    loop.STALLED: Ending.STALLED,
}
_KEPT = ("x", "y", "heading", "time", "dt", "sample", "next_rest_check", "evaluations")
"""With `free`, all of an integrator that outlasts a step, in the order of a restart record."""


class Runner:
    """Runs one kind of swimmer from any start. It holds nothing that a run changes."""

    def __init__(self, parts: Parts, swimmer: SlipModel, progress: bool) -> None:
        self._parts, self._swimmer = parts, swimmer
        self._radius, modes = read_slip(swimmer)
        self._speed = speed_unit(modes, flow_speed(parts.solver)) or 1.0
        self._modes = significant_modes(modes) / self._speed
        self._drive = forcing_of(parts.solver) * self._radius**2 / self._speed
        self._around = parts.surroundings(self._radius)
        # Setting up here makes a medium that a solver cannot take an error, not a failed run.
        self._table, self._progress = table_for(parts.solver, swimmer), progress
        if self._table is None:
            responder(parts.solver).prepare(blank(self._radius, len(self._modes)), progress)
        else:
            self._table.begin(progress)

    def run(
        self,
        start: Floats,
        times: Floats,
        restart: Record,
        kicks: Iterator[tuple[Floats, Floats]] | None,
    ) -> Iterator[Advance]:
        """Go on from a restart record of the trajectory from `start`, and yield each advance.

        Going on from the restart record of any advance gives the same bits as not having stopped.
        `kicks` are all of the trajectory's from time zero, or None if there is no noise.
        """
        parts, radius, unit = self._parts, self._radius, self._radius / self._speed
        # Starting within the first cell and the first turn keeps rounding small.
        period, position = self._around.period, (start[:2] - self._around.origin) / radius
        cells = period * np.floor(np.divide(position, period, out=np.zeros(2), where=period > 0))
        scheme = parts.scheme or Scheme(is_paper=True, max_step=math.inf)
        turns = math.tau * round(start[2] / math.tau)
        integrators = new_integrator(
            (*(position - cells), start[2] - turns), min(FIRST_STEP, scheme.max_step)
        )
        integrator = integrators[0]
        if restart["dt"]:
            for name in _KEPT:
                integrator[name] = restart[name]
            integrator["free"] = restart["free_ux"], restart["free_uy"], restart["free_omega"]
        batches = _reduced(kicks or (), unit, integrator)
        problem = loop.Problem(
            grid=self._around.grid,
            cutoff=self._around.cutoff,
            rule=parts.rule,
            times=times / unit,
            samples=np.empty((7, len(times))),
            room=np.zeros((2, self._around.room), NEIGHBOR),
            kicks=np.empty((2, 0)),
            may_rest=parts.is_built_in and kicks is None,
            lands_on_samples=parts.scheme is None,
        )
        method = Method(
            scheme, None if parts.scheme else parts.stepper, np.empty((7, 3)), np.empty((5, 3))
        )

        scales = np.array([radius, radius, 1.0, self._speed, self._speed, 1.0 / unit, radius])
        shift = np.append(self._around.origin + cells * radius, turns)
        tries, marked = int(restart["tries"]), float(restart["marked_time"])
        ending, reason, steps = Ending.UNFINISHED, "", itertools.count()
        while ending == Ending.UNFINISHED:
            checkpoint()
            first = int(integrator["sample"])
            try:
                if integrator["kick"] == problem.kicks.shape[1]:
                    problem, integrator["kick"] = problem._replace(kicks=next(batches)), 0
                given = int(integrator["kick"])
                ending, tries = _ENDINGS[self._advance(problem, method, integrators)], tries + 1
                if integrator["kick"] > given:  # Steps that only the kicks keep short are no stall.
                    tries, marked = 1, integrator["time"]
                if parts.is_built_in or next(steps) % _PYTHON_STEPS == 0 or ending:
                    self._audit(integrator)
            except (CancelledError, SourceError):
                raise
            except Exception as error:
                ending, reason = Ending.RAISED, cause_of(error)
            if tries % PATIENCE == 0 and ending == Ending.UNFINISHED:
                if is_creeping(scheme, integrator["time"] - marked):
                    ending = Ending.STALLED
                marked = integrator["time"]

            last = None if ending == Ending.AT_REST else integrator["sample"]
            samples = problem.samples[:, first:last] * scales[:, None]
            samples[:3] += shift[:, None]
            if first == 0:
                samples[:3, :1] = start[:, None]
            end_time = times[-1] if ending == Ending.COMPLETED else integrator["time"] * unit
            state = *(integrator[name] for name in _KEPT), *integrator["free"]
            mark = np.array((*state, tries, marked, ending, end_time), RESTART)
            yield Advance(mark, first, samples, reason)

    def _advance(self, problem: loop.Problem, method: Method, integrators: Records) -> int:
        if self._table is None or not self._parts.is_built_in:
            return loop.advance(self._velocity, problem, method, integrators, 1)
        fluid = TableFluid(self._table.contents, self._modes, self._drive, new_scratch())
        code = loop.advance_compiled(fluid, problem, method, integrators, _COMPILED_STEPS)
        if integrators[0]["missing"] != FOUND:
            self._table.fill(int(integrators[0]["missing"]), self._progress)
        return code

    def _audit(self, integrator: Record) -> None:
        """Compare a table with a source that may have changed, where the swimmer is now."""
        if self._table is not None and self._table.is_watched:
            point = self._around.origin + self._radius * np.array(
                [integrator["x"], integrator["y"]]
            )
            source = source_of(self._parts.solver)
            self._table.audit(source, self._swimmer, point, float(integrator["heading"]))

    def _velocity(self, state: State) -> State:
        if self._table is not None:
            return self._table.velocity(self._modes, self._drive, *state)
        solver = self._parts.solver
        position = self._around.origin + self._radius * np.array(state[:2])
        with muted(isinstance(solver, ResponseSolver)):  # It has warned of the whole run.
            ux, uy, omega = velocity_of(solver, self._swimmer, position, state[2]).tolist()
        return ux / self._speed, uy / self._speed, omega * self._radius / self._speed


def _reduced(
    kicks: Iterable[tuple[Floats, Floats]], unit: float, integrator: Record
) -> Iterator[Floats]:
    """Yield the batches of kicks that still lie ahead, as `loop.Problem` holds them."""
    for times, angles in kicks:
        checkpoint()
        with np.errstate(over="ignore"):
            batch = np.array([times / unit, angles])
        if (ahead := batch[0] > integrator["time"]).any():
            yield np.ascontiguousarray(batch[:, ahead])
    yield np.array([[math.inf], [0.0]])
