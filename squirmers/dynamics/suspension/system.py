"""A suspension's equations of motion, in reduced units.

Each swimmer's position is in its own radii, and time is in the least a / V of any swimmer.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Booleans, Floats
from squirmers._util.warn import muted
from squirmers.dynamics.effects import Role
from squirmers.dynamics.parts import Parts
from squirmers.dynamics.plan import Plan, speed_unit, time_scale
from squirmers.dynamics.suspension.contacts import Contacts
from squirmers.dynamics.system import apply_rule
from squirmers.solvers.protocols import SuspensionSolver
from squirmers.solvers.response import ResponseSolver
from squirmers.swimmer import read_slip


class Instant(NamedTuple):
    """A state and its velocities, each of shape (3, n)."""

    state: Floats
    fluid: Floats
    """What the solver and the effects give."""
    free: Floats
    """That, after any contact rule of the user's."""
    velocity: Floats
    """That, after hard contact."""
    is_pressed: Booleans


class ContinuingSolver(Protocol):
    """A `SuspensionSolver` that can start each solve from its earlier ones."""

    def continuation(self) -> Callable[..., ArrayLike]:
        """Return a new function like `velocities`."""


def _has_continuation(solver: object) -> bool:
    """Tell whether a solver has a `continuation` that no later `velocities` has overridden."""
    for members in (getattr(solver, "__dict__", {}), *map(vars, type(solver).__mro__)):
        if "continuation" in members or "velocities" in members:
            return "continuation" in members
    return False


class System:
    """Gives the velocities of the swimmers of a plan, and converts their units."""

    def __init__(self, plan: Plan) -> None:
        parts = Parts(plan)
        slips, flow = [*map(read_slip, plan.swimmers)], max(map(plan.added_speed, plan.radii))
        self._plan, self._rule, self.evaluations = plan, parts.rule, 0
        self._radii = radii = np.array([radius for radius, _ in slips])
        self._surroundings = [parts.surroundings(radius) for radius in radii.tolist()]
        self.time_scale = time_scale(slips, flow)
        self.time_unit = self.time_scale if math.isfinite(self.time_scale) else 1.0
        self._lengths = np.array([radii, radii, np.ones_like(radii)])
        speeds = np.array([speed_unit(modes, flow) for _, modes in slips])
        self._paces = np.where(speeds, speeds * self.time_unit / radii, 1.0)
        """Each swimmer's own V / a, in the common unit of time."""

        # Starting within the first cell and the first turn keeps rounding small.
        origin = np.append(self._surroundings[0].origin, 0.0)
        period = np.append(plan.solver.medium.period, math.tau)
        cells = period * np.floor(plan.starts / np.where(period, period, np.inf))
        self._origin, self._cells = origin[:, None], cells.T
        self.start: Floats = (plan.starts - cells - origin).T / self._lengths

        self.has_memory = _has_continuation(plan.solver)
        """Whether the last digits of the solver's velocities depend on its earlier solves."""
        self._velocities: Callable[..., ArrayLike] = cast(SuspensionSolver, plan.solver).velocities

    def forget(self) -> None:
        """Let no solve so far affect any later one."""
        if self.has_memory:
            self._velocities = cast(ContinuingSolver, self._plan.solver).continuation()

    def contacts(self, state: Floats) -> Contacts:
        """List what the swimmers could touch in a step from `state`."""
        return Contacts.at(state, self._radii / self._radii.max(), self._surroundings)

    def instant(
        self, contacts: Contacts, state: Floats, time: float, fluid: Floats | None = None
    ) -> Instant:
        """Return the velocities at a state, given the solver's if they are known."""
        free = fluid = self._fluid(state, time) if fluid is None else fluid
        if self._rule is not None:
            ruled = (
                apply_rule(self._rule, contacts.solids_of(index), tuple(own), tuple(velocity))
                for index, (own, velocity) in enumerate(
                    zip(state.T, (fluid / self._paces).T, strict=True)
                )
            )
            free = np.array(list(ruled)).T * self._paces
        return Instant(
            state, fluid, free, *contacts.slide(state, free, contacts.near["is_touching"])
        )

    def sample(self, instant: Instant, contacts: Contacts) -> Floats:
        """Return x, y, heading, ux, uy, omega and gap in the user's units, with shape (7, n)."""
        return np.vstack(
            [
                instant.state * self._lengths + self._origin + self._cells,
                instant.velocity * self._lengths / self.time_unit,
                contacts.gaps * self._radii,
            ]
        )

    def _fluid(self, state: Floats, time: float) -> Floats:
        solver, swimmers = self._plan.solver, self._plan.swimmers
        place = (state * self._lengths + self._origin).T
        name = f"the velocities from {type(solver).__name__}"
        totals = self._effects(place + self._cells.T, time * self.time_unit)
        forces = {"forces": totals[Role.FORCE]} if Role.FORCE in totals else {}
        with muted(isinstance(solver, ResponseSolver)):  # It has warned of the whole run.
            given = self._velocities([*swimmers], place[:, :2], place[:, 2], **forces)
        found = checks.finite_array(name, given)
        if found.shape != place.shape:
            raise ValueError(f"{name} must have shape {place.shape}, but have shape {found.shape}")
        self.evaluations += 1
        return np.asarray((found + totals.get(Role.DRIFT, 0.0)).T * self.time_unit / self._lengths)

    def _effects(self, states: Floats, time: float) -> dict[Role, Floats]:
        """Return the sum of the forces, and that of the drifts, at (n, 3) states of the user's."""
        totals: dict[Role, Floats] = {}
        for role, numbers, function in self._plan.influences.terms:
            values = [function(x, y, turn, time) if function else numbers for x, y, turn in states]
            totals[role] = totals.get(role, 0.0) + np.array(values)
        return totals
