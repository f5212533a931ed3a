"""The parts of a simulation, and what follows from them for every trajectory."""

from typing import NamedTuple

from squirmers._util.arrays import Floats
from squirmers.dynamics.contact import is_hard_contact
from squirmers.dynamics.neighbors import MARGIN, TOUCH
from squirmers.dynamics.protocols import ContactRule, Stepper
from squirmers.dynamics.steppers import scheme_of
from squirmers.geometry.grid import Grid
from squirmers.solvers.adapter import traits_of
from squirmers.solvers.protocols import StokesSolver


class Surroundings(NamedTuple):
    """The medium as contact sees it, in the radii of one swimmer."""

    origin: Floats
    """In the user's units."""
    period: Floats
    grid: Grid
    cutoff: float
    room: int
    """Enough for the neighbours of any point."""


class Parts:
    """The solver, contact rule and stepper of a simulation.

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
    """

    def __init__(self, solver: StokesSolver, contact: ContactRule, stepper: Stepper) -> None:
        self.solver, self.stepper, self._cutoff = solver, stepper, float(contact.cutoff)
        self.rule, self.scheme = None if is_hard_contact(contact) else contact, scheme_of(stepper)
        self.is_built_in = self.rule is None and self.scheme is not None
        self.is_thread_safe = self.is_built_in and traits_of(solver).thread_safe
        self._surroundings: dict[float, Surroundings] = {}

    def surroundings(self, radius: float) -> Surroundings:
        """Return what swimmers of one radius share."""
        if radius not in self._surroundings:
            geometry, cutoff = self.solver.medium.geometry.scaled(radius), self._cutoff
            grid = geometry.grid(cutoff + MARGIN)
            # Lattices with round numbers have throats that fit the swimmer exactly, and that
            # rounding would open and shut at random.
            cutoff -= 20.0 * TOUCH * geometry.has_throat(2.0 * (1.0 + cutoff), 10.0 * TOUCH)
            self._surroundings[radius] = Surroundings(
                geometry.origin, geometry.cell.period, grid, cutoff, 1 + grid.longest_list
            )
        return self._surroundings[radius]
