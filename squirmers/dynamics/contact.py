"""Frictionless hard contact."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats

MIN_CUTOFF, MAX_CUTOFF = 1e-3, 100.0


@dataclass(frozen=True)
class ContactModel:
    """Stops a swimmer from approaching any obstacle or wall whose gap has closed to the cutoff.

    The velocity becomes the nearest one that approaches none of the touched solids, so the
    swimmer slides along one and stops in a corner of two. Its rotation is unchanged, and it leaves
    freely. A swimmer that starts inside the cutoff can move out but not farther in.

    Parameters
    ----------
    cutoff : float
        The smallest gap, in swimmer radii, from 0.001 to 100.
    """

    cutoff: float = 0.05

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "cutoff", checks.within("cutoff", self.cutoff, MIN_CUTOFF, MAX_CUTOFF)
        )

    def constrain(self, velocity: ArrayLike, normals: ArrayLike, gaps: ArrayLike) -> Floats:
        """Return (ux, uy, omega) after contact; see `ContactRule.constrain`."""
        from squirmers.dynamics.neighbors import NEIGHBOR, slide

        ux, uy, omega = checks.triple("velocity", velocity)
        distances, directions = (
            checks.finite_array("gaps", gaps),
            checks.finite_array("normals", normals),
        )
        if distances.ndim != 1 or (directions.shape != (len(distances), 2) and len(distances)):
            raise ValueError(
                "normals and gaps must have shapes (k, 2) and (k,), "
                f"but have {directions.shape} and {distances.shape}"
            )
        near = np.zeros(len(distances), NEIGHBOR)
        near["normal_x"], near["normal_y"] = directions.reshape(-1, 2).T
        near["is_touching"] = distances <= self.cutoff
        return np.array([*slide(near, ux, uy), omega])


def is_hard_contact(rule: object) -> bool:
    """Tell whether a rule does no more than the time loop does anyway. A subclass may do more."""
    return type(rule) is ContactModel
