"""The parts of a simulation, and what follows from them for every trajectory."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy.spatial

from squirmers._util.cache import Cache
from squirmers.dynamics.contact import ContactModel
from squirmers.dynamics.neighbors import MARGIN, TOUCH
from squirmers.dynamics.protocols import ContactRule, Stepper
from squirmers.dynamics.schemes import Scheme
from squirmers.dynamics.steppers import RungeKuttaStepper, TimeStepper
from squirmers.medium.grid import Grid, Scaled, centers_of, grid_of, is_wall, scaled
from squirmers.solvers.adapter import traits_of
from squirmers.solvers.protocols import StokesSolver


class Geometry(NamedTuple):
    """The medium as contact sees it, for one swimmer radius."""

    layout: Scaled
    grid: Grid
    cutoff: float
    room: int
    """Enough for the neighbours of any point."""


@dataclass(frozen=True)
class Parts:
    """The solver, contact rule and stepper of a simulation."""

    solver: StokesSolver
    contact: ContactRule
    stepper: Stepper
    _geometries: Cache[Geometry] = field(default_factory=lambda: Cache(math.inf))

    def geometry(self, radius: float) -> Geometry:
        """Return the geometry that swimmers of one radius share."""

        def build() -> Geometry:
            layout, cutoff = scaled(self.solver.medium, radius), float(self.contact.cutoff)
            grid = grid_of(layout, cutoff + MARGIN)
            room = 1 + int(np.diff(grid.starts).max())
            return Geometry(layout, grid, _clear_of_exact_fits(layout, grid, cutoff), room)

        return self._geometries.get(radius, build)

    # A subclass may override anything, so only the exact types count as built in.
    @property
    def rule(self) -> ContactRule | None:
        """The contact rule, if it is a user's own."""
        return None if type(self.contact) is ContactModel else self.contact

    @property
    def scheme(self) -> Scheme | None:
        """The stepper's settings, if it is built in."""
        stepper = self.stepper
        return (
            stepper._scheme()
            if type(stepper) is TimeStepper or type(stepper) is RungeKuttaStepper
            else None
        )

    @property
    def is_built_in(self) -> bool:
        """Whether the contact rule and the stepper both are."""
        return self.rule is None and self.scheme is not None

    @property
    def is_thread_safe(self) -> bool:
        """Whether no code of the user's is called."""
        return self.is_built_in and traits_of(self.solver).thread_safe


def _clear_of_exact_fits(layout: Scaled, grid: Grid, cutoff: float) -> float:
    """Return the cutoff, made a hair smaller if a throat or a channel fits the swimmer exactly.

    Lattices with round numbers have such throats, and rounding would open and shut them at random.
    """
    disks = np.unique(grid.disks[~is_wall(grid.disks)])
    centers, reach = centers_of(disks), disks["reach"] + cutoff
    tree = scipy.spatial.KDTree(centers)
    i, j = tree.query_pairs(2.0 * reach.max(initial=0.0) + 1e-6, output_type="ndarray").T
    spare = [np.hypot(*(centers[i] - centers[j]).T) - reach[i] - reach[j]]
    for wall in layout.walls:
        spare.append(wall.distance(centers) - reach - (1.0 + cutoff))
        spare.append([layout.size[wall.axis] - 2.0 * (1.0 + cutoff)])
    return cutoff - 20.0 * TOUCH * bool((np.abs(np.concatenate(spare)) < 10.0 * TOUCH).any())
