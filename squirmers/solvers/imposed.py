"""Which flows a mean pressure gradient can drive.

The flow adds two last columns to G. In swimmer radii they multiply the *drive*
``-grad(p) a^2 / mu``, which is a velocity, so G depends on neither the strength nor the direction
of the flow.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.medium import PorousMedium
from squirmers.solvers.protocols import turned_slip

NO_GRADIENT = (0.0, 0.0)


def check_gradient(
    medium: PorousMedium, pressure_gradient: ArrayLike, viscosity: float
) -> tuple[tuple[float, float], float]:
    """Return a gradient and a viscosity as floats, if they drive a steady flow or none."""
    gx, gy = (checks.point("pressure_gradient", pressure_gradient) + 0.0).tolist()
    viscosity = checks.positive("viscosity", viscosity)
    if not math.isfinite(math.hypot(gx, gy) / viscosity):
        raise ValueError(
            f"pressure_gradient {(gx, gy)} over viscosity {viscosity:g} overflows; "
            "choose units in which they are nearer to one"
        )
    if gx or gy:
        check_drivable(medium, f"pressure_gradient {(gx, gy)}")
    if gy and medium.boundary == "channel":
        raise ValueError(
            f"pressure_gradient {(gx, gy)} has a part across the channel, where the walls let "
            f"nothing flow; give ({gx}, 0.0)"
        )
    return (gx, gy), viscosity


def check_has_flow(pressure_gradient: tuple[float, float]) -> None:
    """Refuse to give the imposed flow of a solver that has none."""
    if not any(pressure_gradient):
        raise ValueError(
            "the solver has no pressure gradient, so the fluid is at rest; "
            "use solver.with_flow((gx, gy)).imposed_flow()"
        )


def check_drivable(medium: PorousMedium, subject: str) -> None:
    """Refuse a medium through which a pressure gradient drives no steady flow."""
    remedy = "use a periodic medium with obstacles, or a channel"
    if medium.boundary == "walls":
        raise ValueError(f"{subject} needs a way through, but the box is closed; {remedy}")
    if medium.boundary == "unbounded" or not medium.geometry.has_solids:
        what = "is unbounded" if medium.size is None else "has no obstacle or wall"
        raise ValueError(
            f"{subject} needs solids to hold the fluid back, but the medium {what}; {remedy}"
        )


def multipliers(modes: Floats, heading: float, drive: complex) -> Floats:
    """Return what G multiplies: the turned slip, and then the drive unless it is zero."""
    slip = turned_slip(modes, heading)
    return np.append(slip, (drive.real, drive.imag)) if drive else slip
