"""What all solvers share about a flow that a mean pressure gradient drives.

The flow adds two last columns to G. They multiply the *drive* ``-grad(p) a^2 / mu``, which is a
velocity, so G depends on neither the strength nor the direction of the flow.
"""

import copy
import math
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from squirmers import _checks
from squirmers._arrays import Floats
from squirmers.medium import PorousMedium
from squirmers.solvers.copies import warn_of_copies
from squirmers.solvers.protocols import turned_slip

NO_GRADIENT = (0.0, 0.0)


class Driven:
    """The part of a frozen solver that holds its pressure gradient and viscosity."""

    pressure_gradient: tuple[float, float]
    viscosity: float
    _unstated: ClassVar[dict[str, Any]] = {"pressure_gradient": NO_GRADIENT, "viscosity": 1.0}

    if TYPE_CHECKING:

        @property
        def medium(self) -> PorousMedium: ...  # noqa: D102

    def with_flow(self, pressure_gradient: ArrayLike, viscosity: float | None = None) -> Self:
        """Return this solver with another imposed flow. The two share all that they compute.

        Parameters
        ----------
        pressure_gradient : array_like, shape (2,)
        viscosity : float, optional
            This solver's by default.
        """
        other = copy.copy(self)
        other._impose(pressure_gradient, self.viscosity if viscosity is None else viscosity)
        return other

    def _impose(self, pressure_gradient: ArrayLike, viscosity: float) -> None:
        gx, gy = (_checks.point("pressure_gradient", pressure_gradient) + 0.0).tolist()
        vars(self).update(
            pressure_gradient=(gx, gy), viscosity=_checks.positive("viscosity", viscosity)
        )
        if not math.isfinite(math.hypot(gx, gy) / self.viscosity):
            raise ValueError(
                f"pressure_gradient {(gx, gy)} over viscosity {self.viscosity:g} overflows; "
                "choose units in which they are nearer to one"
            )
        if gx or gy:
            check_drivable(self.medium, f"pressure_gradient {(gx, gy)}")
        if gy and self.medium.boundary == "channel":
            raise ValueError(
                f"pressure_gradient {(gx, gy)} has a part across the channel, where the walls let "
                f"nothing flow; give ({gx}, 0.0)"
            )

    def _warn_of_copies(self, *slips: tuple[float, Floats]) -> None:
        """Warn if the periodic copies matter to any of some swimmers, each a radius and modes."""
        warn_of_copies(self.medium, slips, flow_speed(self))

    def _check_has_flow(self) -> None:
        if not any(self.pressure_gradient):
            raise ValueError(
                "the solver has no pressure gradient, so the fluid is at rest; "
                "use solver.with_flow((gx, gy)).imposed_flow()"
            )

    def _permeability(self) -> Floats:
        """Return the permeability at the solver's own accuracy, and keep it."""
        raise NotImplementedError

    def _largest_permeability(self) -> float:
        """Return the permeability's largest eigenvalue, to a percent or so, and keep it."""
        raise NotImplementedError


def check_drivable(medium: PorousMedium, subject: str) -> None:
    """Refuse a medium through which a pressure gradient drives no steady flow."""
    remedy = "use a periodic medium with obstacles, or a channel"
    if medium.boundary == "walls":
        raise ValueError(f"{subject} needs a way through, but the box is closed; {remedy}")
    if medium.boundary == "unbounded" or (medium.boundary == "periodic" and not len(medium.radii)):
        what = "is unbounded" if medium.size is None else "has no obstacle or wall"
        raise ValueError(
            f"{subject} needs solids to hold the fluid back, but the medium {what}; {remedy}"
        )


def forcing_of(solver: object) -> complex:
    """Return ``-grad(p) / mu`` as x + iy, which is zero for a solver with no imposed flow."""
    if not isinstance(solver, Driven):
        return 0j
    return -complex(*solver.pressure_gradient) / solver.viscosity


def flow_speed(solver: object) -> float:
    """Return W, the mean speed that a solver's gradient would give along the easiest direction."""
    if not isinstance(solver, Driven) or not (forcing := forcing_of(solver)):
        return 0.0
    return abs(forcing) * solver._largest_permeability()


def multipliers(modes: Floats, heading: float, drive: complex) -> Floats:
    """Return what G multiplies: the turned slip, and then the drive unless it is zero."""
    slip = turned_slip(modes, heading)
    return np.append(slip, (drive.real, drive.imag)) if drive else slip
