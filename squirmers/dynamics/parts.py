"""The parts of a simulation, and what follows from them for every trajectory."""

from typing import NamedTuple

from squirmers._util.arrays import Floats
from squirmers.dynamics.callbacks import Callback
from squirmers.dynamics.contact import is_hard_contact
from squirmers.dynamics.neighbors import MARGIN, TOUCH
from squirmers.dynamics.plan import Plan
from squirmers.dynamics.steppers import scheme_of
from squirmers.geometry.grid import Grid
from squirmers.solvers.adapter import traits_of
from squirmers.solvers.tabulated.anticipation import Anticipation


class Surroundings(NamedTuple):
    """The medium as contact sees it, in the radii of one swimmer."""

    origin: Floats
    """In the user's units."""
    period: Floats
    grid: Grid
    cutoff: float
    span: float
    """The cutoff, or the reach of a repulsion if that is more."""
    room: int
    """Enough for the neighbours of any point."""


class Parts:
    """The solver, contact rule, stepper and influences of a simulation.

    Attributes
    ----------
    rule : ContactRule or None
        The contact rule, unless hard contact is all that it does.
    scheme : Scheme or None
        The stepper's settings, if the loop can take its steps for it.
    is_built_in : bool
        Whether the loop needs to call neither.
    is_thread_safe : bool
        Whether several trajectories may run at once.
    anticipation : Anticipation
        Fills the tables, with the help of any idle threads.
    """

    def __init__(self, plan: Plan, progress: bool = False) -> None:
        solver, contact, stepper, self.influences = *plan[:3], plan.influences
        self.solver, self.stepper, self._cutoff = solver, stepper, float(contact.cutoff)
        self.rule, self.scheme = None if is_hard_contact(contact) else contact, scheme_of(stepper)
        self.is_built_in = self.rule is None and self.scheme is not None
        self.is_thread_safe = self.is_built_in and traits_of(solver).thread_safe
        self.anticipation = Anticipation(self._cutoff, progress)
        self._trials = plan.influences.trials(plan.starts)
        self._callbacks: list[Callback | None] = []
        self._surroundings: dict[float, Surroundings] = {}

    def callbacks(self) -> list[Callback | None]:
        """Return the pointer to each of the influences' functions, compiled if it can be."""
        if not self._callbacks:
            functions = self.influences.functions
            self._callbacks = [Callback(each, self._trials) if each else None for each in functions]
        return self._callbacks

    def surroundings(self, radius: float) -> Surroundings:
        """Return what swimmers of one radius share."""
        if radius not in self._surroundings:
            geometry, cutoff = self.solver.medium.geometry.scaled(radius), self._cutoff
            reach = self.influences.reach / radius
            grid = geometry.grid(max(cutoff, reach) + MARGIN)
            # Lattices with round numbers have throats that fit the swimmer exactly, and that
            # rounding would open and shut at random.
            cutoff -= 20.0 * TOUCH * geometry.has_throat(2.0 * (1.0 + cutoff), 10.0 * TOUCH)
            self._surroundings[radius] = Surroundings(
                geometry.origin,
                geometry.cell.period,
                grid,
                cutoff,
                max(cutoff, reach),
                1 + grid.longest_list,
            )
        return self._surroundings[radius]
