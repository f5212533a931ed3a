"""The flow around a swimmer at one instant."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers import _checks
from squirmers._arrays import Floats
from squirmers.medium import PorousMedium

_MAX_GRID_POINTS = 25_000_000


@dataclass(frozen=True, eq=False)
class Flow:
    """The velocity and pressure in the laboratory frame, as a solver's ``flow`` method gives them.

    Attributes
    ----------
    medium : PorousMedium
    position : ndarray, shape (2,)
    heading, radius : float
        The swimmer's.
    motion : ndarray, shape (3,)
        The swimmer's (ux, uy, omega).
    """

    medium: PorousMedium
    position: Floats
    heading: float
    radius: float
    motion: Floats
    _fluid: Callable[[Floats], Floats] = field(repr=False)
    """Gives (ux, uy, pressure) at (n, 2) points of the fluid."""
    _is_swimmer_solid: ClassVar[bool] = True

    def velocity(self, points: ArrayLike) -> Floats:
        """Return the velocity at points of shape (..., 2), in the same shape.

        A point on a rim counts as fluid. Inside a solid, the result is the solid's own velocity.
        """
        return self._fields(points)[..., :2]

    def pressure(self, points: ArrayLike) -> Floats:
        """Return the pressure over the viscosity at points of shape (..., 2); NaN inside solids.

        It vanishes at infinity in an unbounded medium. In any other only differences count.
        """
        return self._fields(points)[..., 2]

    def to_xarray(self, x: ArrayLike | None = None, y: ArrayLike | None = None) -> xr.Dataset:
        """Return ``ux``, ``uy`` and ``pressure`` on a grid, with dimensions ``(y, x)``.

        Parameters
        ----------
        x, y : array_like, optional
            The grid lines. By default 201 of each span the cell or, in an unbounded medium, twelve
            radii either side of the swimmer.
        """
        low, high = self.position - 12 * self.radius, self.position + 12 * self.radius
        if self.medium.size is not None:
            low, high = np.zeros(2), np.array(self.medium.size)
        lines = {}
        for axis, (name, given) in enumerate({"x": x, "y": y}.items()):
            default = np.linspace(low[axis], high[axis], 201)
            lines[name] = default if given is None else _checks.finite_array(name, given)
            if lines[name].ndim != 1:
                raise ValueError(
                    f"{name} must be one row of numbers, but has shape {lines[name].shape}"
                )
        _checks.integer(
            "the number of grid points", lines["x"].size * lines["y"].size, 0, _MAX_GRID_POINTS
        )
        fields = self._fields(np.stack(np.meshgrid(*lines.values()), axis=-1))
        names = {
            "ux": "velocity along x",
            "uy": "velocity along y",
            "pressure": "pressure over viscosity",
        }
        return xr.Dataset(
            {
                name: (("y", "x"), fields[..., index], {"long_name": long_name})
                for index, (name, long_name) in enumerate(names.items())
            },
            {name: (name, line, {"long_name": name}) for name, line in lines.items()},
            {"position": self.position, "heading": self.heading, "radius": self.radius},
        )

    def _fields(self, points: ArrayLike) -> Floats:
        given = _checks.points("points", points)
        flat = given.reshape(-1, 2)
        arms = self._arms(flat)
        rounding = 1e-9 * self.radius + 1e-14 * np.abs(flat).max(axis=1, initial=0.0)
        is_rigid = (np.hypot(*arms.T) < self.radius - rounding) & self._is_swimmer_solid
        in_fluid = ~is_rigid & (self.medium.gap(flat) >= -rounding)
        fields = np.tile([0.0, 0.0, np.nan], (len(flat), 1))
        fields[is_rigid, :2] = self.motion[:2] + self.motion[2] * arms[is_rigid, ::-1] * (-1, 1)
        fields[in_fluid] = self._fluid(flat[in_fluid])
        return fields.reshape(*given.shape[:-1], 3)

    def _arms(self, points: Floats) -> Floats:
        """Return the offsets of points from the nearest copy of the swimmer."""
        arms, period = points - self.position, self.medium._period
        return np.asarray(arms - period * np.rint(arms / np.where(period, period, np.inf)))
