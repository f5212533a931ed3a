"""What the library asks of a Stokes solver, and the checks that all solvers share."""

import math
import reprlib
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.medium import PorousMedium
from squirmers.swimmer import SlipModel, read_slip

# Beyond this many swimmer radii, rounding moves a position by more than 1e-7 of one.
_MAX_DISTANCE = 1e9


@runtime_checkable
class StokesSolver(Protocol):
    """Gives a swimmer's velocity anywhere in one medium. Subclassing this is not needed."""

    @property
    def medium(self) -> PorousMedium:
        """The obstacles and the cell."""

    def velocity(
        self, swimmer: SlipModel, position: ArrayLike, heading: float
    ) -> Sequence[float] | Floats:
        """Return (ux, uy, omega), in the user's units and without contact."""


@runtime_checkable
class SuspensionSolver(Protocol):
    """Gives the velocities of several swimmers that interact. Subclassing this is not needed.

    It may also have a method ``continuation()``, which returns a new function like `velocities`
    that remembers its own calls. A run then calls such functions in place of `velocities`.
    """

    @property
    def medium(self) -> PorousMedium:
        """The obstacles and the cell."""

    def velocities(
        self, swimmers: Sequence[SlipModel], positions: ArrayLike, headings: ArrayLike
    ) -> ArrayLike:
        """Return (ux, uy, omega) of each, shape (n, 3), in the user's units and without contact.

        For a `Force` to act, it must also take the argument ``forces``, of shape (n, 3).
        """


def read_solver(solver: object, method: str = "velocity") -> PorousMedium:
    """Return the medium of any valid solver."""
    medium = getattr(solver, "medium", None)
    if not isinstance(medium, PorousMedium) or not callable(getattr(solver, method, None)):
        raise TypeError(
            f"solver must have a PorousMedium as its medium and a {method} method, as "
            f"MultipoleStokesSolver(medium) has, but is {reprlib.repr(solver)}"
        )
    return medium


def read_medium(medium: object) -> PorousMedium:
    """Return `medium`, if it is one."""
    if not isinstance(medium, PorousMedium):
        raise TypeError(f"medium must be a PorousMedium, but is {reprlib.repr(medium)}")
    return medium


def check_placement(medium: PorousMedium, positions: Floats, radius: float) -> Floats:
    """Return the gaps, in swimmer radii, at (n, 2) positions where a swimmer can be."""
    if any(0.0 < period < 2.05 * radius for period in medium.period.tolist()):
        raise ValueError(
            f"a swimmer of radius {radius:g} meets its own periodic image in a cell of size "
            f"{medium.size}; each periodic side must be at least 2.05 radii"
        )
    if np.abs(positions).max(initial=0.0) > _MAX_DISTANCE * radius:
        raise ValueError(
            f"a position reaches {np.abs(positions).max():g}, which is more than "
            f"{_MAX_DISTANCE:g} swimmer radii and too coarsely rounded; move it nearer the origin"
        )
    return medium.geometry.check_positions(positions, radius) / radius


def check_headings(headings: Floats | float) -> None:
    """Refuse headings so large that rounding has lost their direction."""
    if (largest := np.abs(headings).max()) > _MAX_DISTANCE:
        raise ValueError(
            f"a heading reaches {largest:g} radians, which is more than {_MAX_DISTANCE:g} and too "
            "coarsely rounded; give it within a few turns of zero"
        )


def tolerance_of(solver: object) -> float:
    """Return the tolerance that a solver states, or zero."""
    tolerance = getattr(solver, "tolerance", None)
    return 0.0 if tolerance is None else checks.non_negative("solver.tolerance", tolerance)


def read_state(
    medium: PorousMedium, swimmer: SlipModel, position: ArrayLike, heading: float
) -> tuple[float, Floats, Floats, float]:
    """Check a solver's arguments, and return the radius, modes, position and heading."""
    radius, modes = read_slip(swimmer)
    point, angle = checks.point("position", position), checks.finite("heading", heading)
    check_placement(medium, point[None], radius)
    check_headings(angle)
    return radius, significant_modes(modes), point, angle


def significant_modes(modes: Floats) -> Floats:
    """Return the modes up to the last that is not zero, but at least two."""
    count = max([2, *(number for number, mode in enumerate(modes.tolist(), 1) if mode)])
    return np.concatenate([modes, [0.0]])[:count]


def turned_slip(modes: Floats, heading: float) -> Floats:
    """Return what G multiplies: ``B_n (cos n heading, sin n heading)`` for each mode in turn."""
    return np.asarray(modes * np.exp(1j * heading * np.arange(1, len(modes) + 1))).view(float)


def isolating_trials(count: int) -> list[tuple[Floats, float]]:
    """Return, for each column of G, the `count` modes and the heading whose velocity it is."""
    return [
        (modes, quarter * math.pi / (2 * n))
        for n, modes in enumerate(np.eye(count), 1)
        for quarter in (0, 1)
    ]


def velocity_of(
    solver: StokesSolver, swimmer: SlipModel, position: Floats, heading: float
) -> Floats:
    """Call any solver, and check what it returns."""
    name = f"the velocity from {type(solver).__name__} at {tuple(position.tolist())}"
    return checks.triple(name, solver.velocity(swimmer, position, heading))
