"""What moves one kind of swimmer, put in the reduced units and the form that the loop reads."""

import cmath

import numpy as np

from squirmers._util.arrays import Floats, Record, Records, Sextet
from squirmers._util.warn import muted
from squirmers.dynamics.dense_output import State
from squirmers.dynamics.effects import Role
from squirmers.dynamics.parts import Parts
from squirmers.dynamics.plan import speed_unit
from squirmers.dynamics.system import DirectFluid, Fluid, TableFluid
from squirmers.dynamics.terms import FAILED, FUNCTION, TERM, Terms
from squirmers.geometry.tiling import new_hints
from squirmers.solvers.adapter import responder
from squirmers.solvers.mobility import root_at
from squirmers.solvers.protocols import significant_modes, velocity_of
from squirmers.solvers.response import ResponseSolver, blank, flow_speed, forcing_of, viscosity_of
from squirmers.solvers.tabulated.evaluation import ENTRIES
from squirmers.solvers.tabulated.interface import mobility_table_for, source_of, table_for
from squirmers.swimmer import SlipModel, read_slip
from squirmers.swimmer.slip import MAX_MODES, Slip

_LEAD = 2.0
"""How far ahead of a swimmer idle cores fill the table, in its radii. A tile is about as wide."""


class Drive:
    """The solver and the effects, for one kind of swimmer. It holds nothing that a run changes.

    Attributes
    ----------
    radius, speed : float
        The reduced units.
    is_compiled : bool
        Whether `fluid` is for the compiled loop.
    is_thread_safe : bool
        Whether several trajectories may run at once.
    is_inert : bool
        Whether nothing but kicks moves the swimmer.
    """

    def __init__(self, parts: Parts, swimmer: SlipModel, progress: bool) -> None:
        solver, influences = parts.solver, parts.influences
        self._parts, self._swimmer = parts, influences.sampled(swimmer)
        self.radius, modes = read_slip(swimmer)
        added = flow_speed(solver) + influences.speed(solver, self.radius)
        self.speed = speed_unit(modes, added) or 1.0
        self._modes = significant_modes(modes) / self.speed
        if influences.stroke:
            self._modes = np.zeros(len(self._swimmer.modes))
        self._drive = forcing_of(solver) * self.radius**2 / self.speed
        self._origin = parts.surroundings(self.radius).origin
        self.is_inert = not (self._modes.any() or self._drive or influences.terms)

        # Setting up here makes a medium that a solver cannot take an error, not a failed run.
        self._table = table_for(solver, self._swimmer)
        self._mobility = None
        if self._table is None:
            responder(solver).prepare(blank(self.radius, len(self._modes)), progress)
        else:
            self._table.begin(progress)
            if influences.needs_mobility:
                self._mobility = mobility_table_for(solver, self.radius)
        if self._mobility is not None:
            self._mobility.begin(progress)
        self.is_compiled = self._table is not None and parts.is_built_in
        self._callbacks = (
            parts.callbacks() if self.is_compiled else [None] * len(influences.functions)
        )
        self.is_thread_safe = parts.is_thread_safe and all(
            function is None or (callback is not None and callback.is_compiled)
            for function, callback in zip(influences.functions, self._callbacks, strict=True)
        )
        self._effects = self._reduced_effects()

    def terms(self, shift: Floats) -> Terms:
        """Return the effects for a trajectory whose reduced zero is at the user's state `shift`."""
        pairs = len(self._modes) + bool(self._drive)
        return Terms(
            *self._effects,
            functions=None if self.is_compiled else self._parts.influences.functions,
            frame=np.array([*shift.tolist(), self.radius, self.radius / self.speed]),
            values=np.zeros(MAX_MODES),
            asked=np.zeros(5),
            modes=self._modes.copy(),
            mobility=self._root,
            factors=np.zeros(2 * pairs),
            responses=np.zeros((2, ENTRIES * pairs)),
            root=np.zeros(ENTRIES),
            hints=new_hints(3),
        )

    def _reduced_effects(self) -> tuple[Records, Records]:
        influences, radius, speed = self._parts.influences, self.radius, self.speed
        force = 1.0 / (viscosity_of(self._parts.solver) * speed)
        units = {
            Role.FORCE: (force, force, force / radius),
            Role.DRIFT: (1.0 / speed, 1.0 / speed, radius / speed),
            Role.STROKE: (1.0 / speed, 0.0, 0.0),
            Role.REPULSION: (force, 1.0 / radius, 0.0),
        }
        terms = [
            (role, number, units[role])
            if function
            else (role, -1, np.multiply(units[role], numbers))
            for number, (role, numbers, function) in enumerate(
                influences.terms, len(influences.noises)
            )
        ]
        pointers = [
            (callback.address if callback else 0, each.count, each.low, each.high)
            if each
            else (0, 0, 0.0, 0.0)
            for each, callback in zip(influences.functions, self._callbacks, strict=True)
        ]
        return np.array(terms, TERM), np.array(pointers, FUNCTION)

    def fluid(self, terms: Terms) -> Fluid:
        """Return what the loop reads, with the tables as they now stand."""
        if self._table is None or not self.is_compiled:
            return DirectFluid(self._velocity, terms)
        mobility = (self._mobility or self._table).contents  # Without a force it is never read.
        return TableFluid(self._table.contents, self._drive, terms._replace(mobility=mobility))

    def supply(self, integrator: Record, terms: Terms) -> None:
        """Compute the panel that the compiled loop lacked, or raise a function's error."""
        node = int(integrator["missing"])
        if node != FAILED:
            table = self._mobility if integrator["lacks_mobility"] else self._table
            assert table is not None
            return self._parts.anticipation.fill(table, node, _ahead(integrator))
        number, state = int(terms.asked[4]), tuple(terms.asked[:4].tolist())
        function, callback = self._parts.influences.functions[number], self._callbacks[number]
        assert function is not None
        if callback is not None and callback.interruption is not None:
            raise callback.interruption
        function(*state)
        raise function.error("fails when it is compiled", state, "look for an overflow in it")

    def fill_at(self, x: float, y: float) -> None:
        """Compute the panel at a point before the loop asks for it."""
        if self._table is not None and not self._table.tiling.is_uniform:
            self._table.response(x, y)

    def audit(self, state: State) -> None:
        """Compare a table with a source that may have changed, where the swimmer is now."""
        if self._table is not None and self._table.is_watched:
            point, source = self._position(*state[:2]), source_of(self._parts.solver)
            self._table.audit(source, self._swimmer, point, float(state[2]))

    def _position(self, x: float, y: float) -> Floats:
        return np.asarray(self._origin + self.radius * np.array([x, y]))

    def _velocity(self, state: State, modes: Floats) -> State:
        if self._table is not None:
            return self._table.velocity(modes, self._drive, *state)
        solver, swimmer, speed = self._parts.solver, self._swimmer, self.speed
        if self._parts.influences.stroke:
            swimmer = Slip(self.radius, speed * modes)
        with muted(isinstance(solver, ResponseSolver)):  # It has warned of the whole run.
            ux, uy, omega = velocity_of(
                solver, swimmer, self._position(*state[:2]), state[2]
            ).tolist()
        return ux / speed, uy / speed, omega * self.radius / speed

    def _root(self, x: float, y: float) -> Sextet:
        if self._mobility is not None:
            return self._mobility.pair(x, y)
        with muted():
            root = root_at(responder(self._parts.solver), self.radius, self._position(x, y))
        xx, xy, xt, yy, yt, tt = root.tolist()
        return xx, xy, xt, yy, yt, tt


def _ahead(integrator: Record) -> complex:
    """Guess where a swimmer that lacks a panel will be a little later."""
    velocity = complex(*integrator["free"][:2])
    direction = integrator["heading"] if cmath.isnan(velocity) else cmath.phase(velocity)
    return complex(integrator["x"], integrator["y"]) + cmath.rect(_LEAD, direction)
