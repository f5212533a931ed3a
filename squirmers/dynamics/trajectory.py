"""Running one swimmer: units in and out, and the choice of loop."""

import itertools
import math
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError

import numpy as np

from squirmers._util.arrays import Floats, Record, Records
from squirmers._util.compile import is_compiled
from squirmers._util.parallel import checkpoint
from squirmers.dynamics import loop
from squirmers.dynamics.attempts import Method
from squirmers.dynamics.dense_output import State
from squirmers.dynamics.drive import Drive
from squirmers.dynamics.ensemble import RESTART, Advance, Ending, cause_of
from squirmers.dynamics.neighbors import NEIGHBOR
from squirmers.dynamics.parts import Parts
from squirmers.dynamics.schemes import FIRST_STEP, PATIENCE, Scheme, is_creeping
from squirmers.dynamics.system import new_integrator
from squirmers.dynamics.terms import Terms
from squirmers.solvers.tabulated.audit import SourceError
from squirmers.solvers.tabulated.lookup import FOUND

_COMPILED_STEPS = 20_000  # Some hundredths of a second, between looks at Ctrl-C.
_PYTHON_STEPS = 100  # Between comparisons of a table with a user's source.
_ENDINGS = {
    loop.RUNNING: Ending.UNFINISHED,
    loop.COMPLETED: Ending.COMPLETED,
    loop.AT_REST: Ending.AT_REST,
    loop.STALLED: Ending.STALLED,
}
_NO_KICKS = ((math.inf,), (0.0,))
_KEPT = ("x", "y", "heading", "time", "dt", "sample", "next_rest_check", "evaluations")
"""With `free`, all of an integrator that outlasts a step, in its order and a restart record's."""


class Runner:
    """Runs one kind of swimmer from any start. It holds nothing that a run changes."""

    def __init__(self, parts: Parts, drive: Drive) -> None:
        self._parts, self._drive, self._around = parts, drive, parts.surroundings(drive.radius)

    def run(
        self,
        start: Floats,
        times: Floats,
        restart: Record,
        kicks: Iterator[Floats] | None,
    ) -> Iterator[Advance]:
        """Go on from a restart record of the trajectory from `start`, and yield each advance.

        Going on from the restart record of any advance gives the same bits as not having stopped.
        `kicks` are all of the trajectory's from time zero, or None if there is no noise.
        """
        parts, drive, influences = self._parts, self._drive, self._parts.influences
        radius, speed, unit = drive.radius, drive.speed, drive.radius / drive.speed
        has_function = any(each.function for each in influences.terms)
        state, shift = self._reduced_start(start)
        scheme = parts.scheme or Scheme(is_paper=True, max_step=math.inf)
        if influences.depends_on_time:  # A longer step could pass over a pulse.
            scheme = scheme._replace(max_step=min(scheme.max_step, times[1] / unit))
        integrators = new_integrator(state, min(FIRST_STEP, scheme.max_step))
        integrator = integrators[0]
        if restart["dt"]:
            for name in _KEPT:
                integrator[name] = restart[name]
            integrator["free"] = restart["free_ux"], restart["free_uy"], restart["free_omega"]
        batches = _reduced(kicks or (), unit, integrator)
        problem = loop.Problem(
            grid=self._around.grid,
            cutoff=self._around.cutoff,
            span=self._around.span,
            reach=influences.reach / radius,
            stride=1.0 if has_function else math.inf,
            rule=parts.rule,
            times=times / unit,
            samples=np.empty((7, len(times))),
            room=np.zeros((2, self._around.room), NEIGHBOR),
            kicks=np.array(_NO_KICKS) if kicks is None else np.empty((2, 0)),
            may_rest=parts.is_built_in and kicks is None and not has_function,
            lands_on_samples=parts.scheme is None,
            is_inert=drive.is_inert and influences.displaces,
        )
        method = Method(
            scheme,
            None if parts.scheme else parts.stepper,
            np.empty((7, 3)),
            np.empty((5, 3)),
            influences.depends_on_time,
        )

        scales = np.array([radius, radius, 1.0, speed, speed, 1.0 / unit, radius])
        terms = drive.terms(shift)
        tries, marked = int(restart["tries"]), float(restart["marked_time"])
        ending, reason, steps = Ending.UNFINISHED, "", itertools.count()
        budget = _COMPILED_STEPS if drive.is_compiled else 1
        while ending == Ending.UNFINISHED:
            checkpoint()
            first, before = int(integrator["sample"]), integrators.copy()
            try:
                if integrator["kick"] == problem.kicks.shape[1]:
                    problem, integrator["kick"] = problem._replace(kicks=next(batches)), 0
                given = before["kick"] = int(integrator["kick"])
                ending = _ENDINGS[self._advance(problem, method, terms, integrators, budget)]
                tries += 1
                if integrator["kick"] > given:  # Steps that only the kicks keep short are no stall.
                    tries, marked = 1, integrator["time"]
                if parts.is_built_in or next(steps) % _PYTHON_STEPS == 0 or ending:
                    drive.audit((integrator["x"], integrator["y"], integrator["heading"]))
            except (CancelledError, SourceError):
                raise
            except Exception as error:
                ending, reason = Ending.RAISED, cause_of(error)
                if loop.is_kick_due(problem, integrator):
                    integrators[:] = before
                    if budget > 1:  # Come up to the failure in shorter goes, to keep the samples.
                        ending, reason, budget = Ending.UNFINISHED, "", math.isqrt(budget)
                        continue
            if tries % PATIENCE == 0 and ending == Ending.UNFINISHED:
                if is_creeping(scheme, integrator["time"] - marked):
                    ending = Ending.STALLED
                marked = integrator["time"]

            last = None if ending == Ending.AT_REST else integrator["sample"]
            samples = problem.samples[:, first:last]  # The loop has no more use for these.
            samples *= scales[:, None]
            samples[:3] += shift[:, None]
            if first == 0:
                samples[:3, :1] = start[:, None]
            end_time = times[-1] if ending == Ending.COMPLETED else integrator["time"] * unit
            *kept, free = integrator.item()[: len(_KEPT) + 1]
            mark = np.array((*kept, *free.tolist(), tries, marked, ending, end_time), RESTART)
            yield Advance(mark, first, samples, reason)

    def _reduced_start(self, start: Floats) -> tuple[State, Floats]:
        """Return a start in reduced units, and the user's state at their zero.

        Starting within the first cell and the first turn keeps rounding small.
        """
        *point, heading = start.tolist()
        around, radius, place, zero = self._around, self._drive.radius, [], []
        for each, origin, period in zip(
            point, around.origin.tolist(), around.period.tolist(), strict=True
        ):
            position = (each - origin) / radius
            cells = period * math.floor(position / period) if period else 0.0
            place.append(position - cells)
            zero.append(origin + cells * radius)
        turns = math.tau * round(heading / math.tau)
        return (place[0], place[1], heading - turns), np.array([*zero, turns])

    def _advance(
        self, problem: loop.Problem, method: Method, terms: Terms, integrators: Records, steps: int
    ) -> int:
        """Take some steps. No kick is left due, so that a restart record need not say which."""
        drive, integrator = self._drive, integrators[0]
        if not drive.is_compiled:
            return loop.advance(drive.fluid(terms), problem, method, integrators, 1)
        if not (is_compiled(loop.advance_compiled) or drive.is_inert):
            # Another process may be compiling the loop, so the solver's kernels come first.
            drive.fill_at(integrator["x"], integrator["y"])
        while True:
            code = loop.advance_compiled(drive.fluid(terms), problem, method, integrators, steps)
            if integrator["missing"] != FOUND:
                drive.supply(integrator, terms)
            if not loop.is_kick_due(problem, integrator):
                return code
            steps = 1


def _reduced(kicks: Iterable[Floats], unit: float, integrator: Record) -> Iterator[Floats]:
    """Yield the batches of kicks that still lie ahead, as `loop.Problem` holds them."""
    for batch in kicks:
        checkpoint()
        with np.errstate(over="ignore"):
            batch[0] /= unit
        if batch[0, -1] > integrator["time"]:
            first = np.searchsorted(batch[0], integrator["time"], side="right")
            yield np.ascontiguousarray(batch[:, first:])
    yield np.array(_NO_KICKS)
