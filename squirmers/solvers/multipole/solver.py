"""The multipole solver as users meet it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from squirmers import _checks
from squirmers._arrays import Floats
from squirmers._cache import Cache
from squirmers._parallel import serial_blas
from squirmers.medium import PorousMedium
from squirmers.solvers.flow import Flow
from squirmers.solvers.protocols import read_medium, read_state, turned_slip
from squirmers.swimmer import SlipModel

if TYPE_CHECKING:
    from squirmers.solvers.multipole.engine import Engine

MAX_OBSTACLES = 3000
MAX_ASPECT = 1000


@dataclass(frozen=True, eq=False)
class MultipoleStokesSolver:
    """Solves the Stokes equations with sharp interfaces, in a periodic or unbounded medium.

    The first call for each swimmer radius factors the obstacles' interactions, and the first call
    in each neighbourhood condenses them. Both are kept, so later calls take about a millisecond.

    Parameters
    ----------
    medium : PorousMedium
        At most 3,000 obstacles. An unbounded medium, and any whose `flow` is asked for, may have
        30,000 unknowns (7.2 GB); at the default tolerance an obstacle takes 20 to 40. A periodic
        cell's sides may differ by a factor of up to 1,000.
    tolerance : float
        Bounds the error of (ux, uy, radius * omega) over the sum of ``|B_n|``. From 1e-9 to 0.1.
        A gap too small for it, which is below 1/1000 radius in usual cases, raises ValueError.
    """

    medium: PorousMedium
    tolerance: float = 1e-5
    _engines: "Cache[Engine]" = field(default_factory=lambda: Cache(1e10), init=False, repr=False)

    def __post_init__(self) -> None:
        if read_medium(self.medium).boundary not in ("periodic", "unbounded"):
            raise ValueError(
                f"MultipoleStokesSolver does not support the boundary {self.medium.boundary!r}; "
                "PhaseFieldStokesSolver takes walls and channels"
            )
        object.__setattr__(
            self, "tolerance", _checks.within("tolerance", self.tolerance, 1e-9, 0.1)
        )
        if len(self.medium.radii) > MAX_OBSTACLES:
            raise ValueError(
                f"the medium has {len(self.medium.radii):,} obstacles, and more than "
                f"{MAX_OBSTACLES:,} would not fit in memory; use a smaller cell"
            )
        size = self.medium.size
        if size is not None and max(size) > MAX_ASPECT * min(size):
            raise ValueError(
                f"the sides {size} of the cell differ by a factor of more than {MAX_ASPECT:,}; "
                "repeat the cell along its short side"
            )

    def velocity(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> Floats:
        """Return the swimmer's (ux, uy, omega), without contact.

        Parameters
        ----------
        swimmer : SlipModel
        position : array_like, shape (2,)
            The swimmer's centre, which may lie outside a periodic cell.
        heading : float
            The angle of the swimming direction from +x, anticlockwise, as omega is.
        """
        radius, modes, point, angle = read_state(self.medium, swimmer, position, heading)
        at = complex(*(point - self._engine(radius).origin) / radius)
        return (
            self._response(radius, len(modes), at) @ turned_slip(modes, angle) / (1.0, 1.0, radius)
        )

    def flow(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> Flow:
        """Return the flow field around a swimmer. The arguments are those of `velocity`."""
        from squirmers.solvers.multipole.field import solve_field

        radius, modes, point, angle = read_state(self.medium, swimmer, position, heading)
        motion, engine = self.velocity(swimmer, point, angle), self._engine(radius)
        at = complex(*(point - engine.origin) / radius)
        with serial_blas():
            solved = solve_field(engine.whole(), at, turned_slip(modes, angle), self.tolerance)
        fluid = functools.partial(_in_users_units, solved.evaluate, engine.origin, radius)
        return Flow(self.medium, point, angle, radius, motion, fluid)

    def _response(self, radius: float, count: int, at: complex) -> Floats:
        """Return G for `count` modes, at a position in swimmer radii from the engine's origin."""
        with serial_blas():
            return self._engine(radius).response(at, count)

    def _engine(self, radius: float, progress: bool = True) -> "Engine":
        def build() -> "Engine":
            from squirmers.solvers.multipole.engine import Engine

            with serial_blas():
                return Engine(self.medium, radius, self.tolerance, progress)

        return self._engines.get(radius, build)


def _in_users_units(
    evaluate: Callable[[Floats], Floats], origin: Floats, radius: float, points: Floats
) -> Floats:
    return np.divide(evaluate((points - origin) / radius), (1.0, 1.0, radius))
