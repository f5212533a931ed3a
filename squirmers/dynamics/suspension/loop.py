"""The time loop for a suspension. It takes the steps of the loop for one swimmer, for all at once.

A solve costs milliseconds at the least, so nothing here is compiled.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from squirmers._util.arrays import Booleans, Floats, Records
from squirmers.dynamics import schemes
from squirmers.dynamics.dense_output import travel
from squirmers.dynamics.neighbors import jumps_throat
from squirmers.dynamics.suspension.contacts import Contacts
from squirmers.dynamics.suspension.system import Instant, System
from squirmers.dynamics.switches import before_kink

Kick = tuple[float, int, float]
"""Its time in the user's units, the swimmer, and the angle."""
_FIELDS = ("x", "y", "heading"), ("free_ux", "free_uy", "free_omega")
"""Where a restart record holds the state, and the solver's velocity there if that is known."""
_SOLVES_PER_RESTART = 60
"""A solver with a memory forgets it at each restart point, and so gets one only this often."""


class Integrator:
    """The swimmers' progress, which changes only when a step has succeeded.

    It goes on from the swimmers' restart records, which are zeros before the run begins.
    """

    def __init__(
        self,
        system: System,
        scheme: schemes.Scheme,
        times: Floats,
        kicks: Iterator[Kick],
        restarts: Records,
    ) -> None:
        self._system, self._scheme, self._kicks = system, scheme, kicks
        self._times, self.restarts = times / system.time_unit, restarts.copy()
        """The records of the last restart point, from which a run would take the same steps."""
        first = restarts[0]
        self.time, self._dt = float(first["time"]), float(first["dt"])
        self._tries, self._marked = int(first["tries"]), float(first["marked_time"])
        system.evaluations = int(first["evaluations"])
        self._state, fluid = (np.array([restarts[each] for each in names]) for names in _FIELDS)
        self._fluid = None if np.isnan(fluid).any() else fluid
        self._is_solved, self._last_kick, self._kick = False, 0.0, self._next_kick()
        while self._kick[0] <= self.time:
            self._last_kick, self._kick = self._kick[0], self._next_kick()
        self.taken = int(np.searchsorted(self._times, self.time, side="right"))
        """How many samples lie behind."""
        self.is_stalled = False
        system.forget()

    def begin(self) -> Floats:
        """Solve at the starts, and return the first sample."""
        self._state, self._fluid = self._system.start, None
        self._dt = min(schemes.FIRST_STEP, self._scheme.max_step)
        self._solve()
        self._fluid = self._now.fluid
        self._mark_restart()
        return self._system.sample(self._now, self._contacts)

    def step(self) -> list[Floats]:
        """Try one step, and return the samples within it."""
        if not self._is_solved:
            self._solve()
        samples = self._try_step()
        self._tries += 1
        self.is_stalled = self._has_stalled()
        solves = self._system.evaluations - self.restarts["evaluations"][0]
        is_due = not self._system.has_memory or solves >= _SOLVES_PER_RESTART
        if samples is not None and (is_due or self.taken == len(self._times)):
            self._mark_restart()
        return samples or []

    def _solve(self) -> None:
        self._contacts = self._system.contacts(self._state)
        self._now = self._system.instant(self._contacts, self._state, self.time, self._fluid)
        self._is_solved = True

    def _mark_restart(self) -> None:
        restarts = self.restarts.copy()
        fluid = np.full_like(self._state, np.nan) if self._fluid is None else self._fluid
        for names, rows in zip(_FIELDS, (self._state, fluid), strict=True):
            for name, row in zip(names, rows, strict=True):
                restarts[name] = row
        restarts["time"], restarts["dt"] = self.time, self._dt
        restarts["tries"], restarts["marked_time"] = self._tries, self._marked
        restarts["evaluations"][0] = self._system.evaluations
        self.restarts = restarts
        self._system.forget()

    def _has_stalled(self) -> bool:
        is_creeping = False
        if self._tries % schemes.PATIENCE == 0:
            # Each swimmer's contacts and kicks cut the steps of all, and that is no stall.
            gained = len(self.restarts) * (self.time - self._marked)
            is_creeping = self._last_kick <= self._marked and schemes.is_creeping(
                self._scheme, gained
            )
            self._marked = self.time
        return is_creeping or schemes.has_shrunk(self._dt, self.time)

    def _try_step(self) -> list[Floats] | None:
        """Take a step and return the samples within it, or else shorten the next one."""
        contacts, now = self._contacts, self._now
        stop = min(self._times[-1], self._kick[0])
        speeds = np.maximum(np.hypot(*now.velocity[:2]), 1e-300)
        with np.errstate(over="ignore"):
            dt = min(self._dt, 0.8 * (contacts.horizons / speeds).min(), stop - self.time)
        arc = np.empty((5, *now.state.shape))
        last, next_dt = (
            self._euler(dt, arc) if self._scheme.is_paper else self._runge_kutta(dt, arc)
        )
        if last is None:
            self._dt = next_dt
            return None
        fraction, is_held = contacts.first_contact(arc), now.is_pressed & last.is_pressed
        end = self._landing(arc, fraction, is_held, last.is_pressed)
        end_time = stop if fraction * dt >= stop - self.time else self.time + fraction * dt
        samples = None if end is None else self._samples_within(arc, dt, end_time, is_held)
        if end is None or samples is None:
            self._dt = 0.5 * dt
            return None

        # A Runge-Kutta step's last stage is at its end, to within the tolerance.
        fluid = last.fluid if fraction == 1.0 and not self._scheme.is_paper else None
        while self._kick[0] <= end_time:
            end[2, self._kick[1]] += self._kick[2]
            self._last_kick, self._kick, fluid = self._kick[0], self._next_kick(), None
        self._dt = max(next_dt, self._dt) if end_time == stop and next_dt > dt else next_dt
        self.time, self.taken = end_time, self.taken + len(samples)
        self._state, self._fluid, self._is_solved = end, fluid, False
        return samples

    def _next_kick(self) -> Kick:
        time, swimmer, angle = next(self._kicks, (math.inf, 0, 0.0))
        return time / self._system.time_unit, swimmer, angle

    def _euler(self, dt: float, arc: Floats) -> tuple[Instant, float]:
        """Write the paper's step into `arc`. Return its last solved instant and the next dt."""
        contacts, scheme, now = self._contacts, self._scheme, self._now
        schemes.euler(tuple(now.state), tuple(now.velocity), dt, arc)
        gaps, speeds = contacts.near["gap"], self._outward(now.state, now.velocity)
        limits = (schemes.approach_limit(scheme, *each) for each in zip(gaps, speeds, strict=True))
        return now, schemes.paper_step(scheme, dt, min(limits, default=math.inf))

    def _runge_kutta(self, dt: float, arc: Floats) -> tuple[Instant | None, float]:
        """Do as `_euler` does, but return no instant if the step does not stand."""
        now, solved = self._now, []

        def rate(contacts: Contacts, rows: Any, elapsed: float) -> Any:
            state = np.array(rows)
            is_in_sight = np.hypot(*(state - now.state)[:2]) <= contacts.horizons
            if not (is_in_sight.all() and contacts.face(state)):
                return np.full_like(state, np.nan)
            solved.append(self._system.instant(contacts, state, self.time + elapsed))
            return solved[-1].velocity

        start, stages = (tuple(now.state), tuple(now.velocity)), np.empty((7, *now.state.shape))
        stands, next_dt = schemes.dormand_prince(
            rate, self._contacts, self._scheme, *start, dt, stages, arc
        )
        if not stands:
            return None, next_dt
        smooth = 1.0
        for index in np.flatnonzero(now.is_pressed != solved[-1].is_pressed).tolist():
            before, after = (self._unheld(index, each) for each in (now, solved[-1]))
            smooth = min(smooth, before_kink(before, after, dt, self._scheme.tolerance))
        return (solved[-1], next_dt) if smooth == 1.0 else (None, smooth * dt)

    def _unheld(self, index: int, instant: Instant) -> float:
        """Return how fast one gap would open if only the other contacts held the swimmers back."""
        others = self._contacts.near["is_touching"].copy()
        others[index] = False
        velocity = self._contacts.slide(instant.state, instant.free, others)[0]
        return float(self._outward(instant.state, velocity)[index])

    def _outward(self, state: Floats, velocity: Floats) -> Floats:
        normals = self._contacts.measure(state)[0]
        return np.asarray((normals * self._contacts.relative(velocity[:2])).sum(axis=0))

    def _landing(
        self, arc: Floats, fraction: float, is_held: Booleans, is_pressed: Booleans
    ) -> Floats | None:
        """Return where a step ends once contact has undone its drift, unless that is too much."""
        contacts, start, rough = self._contacts, arc[0], _state_at(arc, fraction)
        end = contacts.settle(rough, is_held)
        if end is None:
            return None
        adrift = (contacts.measure(rough)[1] - contacts.near["level"])[is_pressed & ~is_held]
        if np.hypot(*(end - rough)[:2]).max() + adrift.max(initial=0.0) > self._scheme.tolerance:
            return None
        for index, horizon in enumerate(contacts.horizons):
            ends = *start[:2, index], *end[:2, index]
            if travel(arc[..., index]) > horizon or jumps_throat(contacts.solids_of(index), *ends):
                return None
        return end

    def _samples_within(
        self, arc: Floats, dt: float, end_time: float, is_held: Booleans
    ) -> list[Floats] | None:
        samples, last = [], np.searchsorted(self._times, end_time, side="right")
        for time in self._times[self.taken : last]:
            state = self._contacts.settle(_state_at(arc, (time - self.time) / dt), is_held)
            if state is None:
                return None
            there = self._system.contacts(state)
            samples.append(self._system.sample(self._system.instant(there, state, time), there))
        return samples


def _state_at(arc: Floats, fraction: float) -> Floats:
    return np.asarray(np.polynomial.polynomial.polyval(fraction, arc))
