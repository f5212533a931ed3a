"""The velocity and pressure of the fluid at one instant, with a swimmer in it or without."""

import abc
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Booleans, Floats
from squirmers.geometry.cell import shortest
from squirmers.medium import PorousMedium

_MAX_GRID_POINTS = 25_000_000


class _Fields(abc.ABC):
    """Reads a solved flow at points and on grids."""

    medium: PorousMedium
    _fluid: Callable[[Floats], Floats]
    """Gives (ux, uy, pressure) at (n, 2) points of the fluid."""

    def velocity(self, points: ArrayLike) -> Floats:
        """Return the velocity at points of shape (..., 2), in the same shape.

        A point on a rim counts as fluid. Inside a solid, the result is the solid's own velocity.
        """
        return self._fields(points)[..., :2]

    def pressure(self, points: ArrayLike) -> Floats:
        """Return the pressure over the viscosity at points of shape (..., 2); NaN inside solids.

        It vanishes at infinity in an unbounded medium. In any other only differences count. It
        includes the mean gradient of an imposed flow, and is then not periodic.
        """
        return self._fields(points)[..., 2]

    def to_xarray(self, x: ArrayLike | None = None, y: ArrayLike | None = None) -> xr.Dataset:
        """Return ``ux``, ``uy`` and ``pressure`` on a grid, with dimensions ``(y, x)``.

        Parameters
        ----------
        x, y : array_like, optional
            The grid lines. By default 201 of each span the cell, which is centred on an isolated
            swimmer, or in an unbounded medium twelve radii either side of the swimmer.
        """
        low, high = self._bounds()
        lines = {}
        for axis, (name, given) in enumerate({"x": x, "y": y}.items()):
            default = np.linspace(low[axis], high[axis], 201)
            lines[name] = default if given is None else checks.finite_array(name, given)
            if lines[name].ndim != 1:
                raise ValueError(
                    f"{name} must be one row of numbers, but has shape {lines[name].shape}"
                )
        checks.integer(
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
            self._attributes(),
        )

    def _fields(self, points: ArrayLike) -> Floats:
        given = checks.points("points", points)
        flat = given.reshape(-1, 2)
        fields = np.tile([0.0, 0.0, np.nan], (len(flat), 1))
        rounding = 1e-9 * self._length() + 1e-14 * np.abs(flat).max(axis=1, initial=0.0)
        in_fluid = ~self._fill_swimmer(flat, rounding, fields)
        in_fluid &= self.medium.gap(flat) >= -rounding
        fields[in_fluid] = self._fluid(flat[in_fluid])
        return fields.reshape(*given.shape[:-1], 3)

    def _fill_swimmer(self, points: Floats, rounding: Floats, fields: Floats) -> Booleans:
        """Write the velocity of the points that lie in a swimmer, and tell which those are."""
        return np.zeros(len(points), dtype=bool)

    def _bounds(self) -> tuple[Floats, Floats]:
        return np.zeros(2), np.array(self.medium.size)

    def _length(self) -> float:
        return float(self.medium.geometry.outlines.sizes.min(initial=self._bounds()[1].min()))

    @abc.abstractmethod
    def _attributes(self) -> dict[str, object]:
        """Return what a dataset records of this flow."""


@dataclass(frozen=True, eq=False)
class Flow(_Fields):
    """The velocity and pressure in the laboratory frame, as a solver's ``flow`` method gives them.

    Attributes
    ----------
    medium : PorousMedium
    position : ndarray, shape (2,)
    heading, radius : float
        The swimmer's.
    motion : ndarray, shape (3,)
        The swimmer's (ux, uy, omega).
    isolated : bool
        Whether the swimmer has no periodic copies. Many pores away from it, the pressure is NaN.
    """

    medium: PorousMedium
    position: Floats
    heading: float
    radius: float
    motion: Floats
    _fluid: Callable[[Floats], Floats] = field(repr=False)
    isolated: bool = field(default=False, kw_only=True)
    _is_swimmer_solid: ClassVar[bool] = True

    def _fill_swimmer(self, points: Floats, rounding: Floats, fields: Floats) -> Booleans:
        arms = self._arms(points)
        is_rigid = (np.hypot(*arms.T) < self.radius - rounding) & self._is_swimmer_solid
        fields[is_rigid, :2] = self.motion[:2] + self.motion[2] * arms[is_rigid, ::-1] * (-1, 1)
        return np.asarray(is_rigid)

    def _bounds(self) -> tuple[Floats, Floats]:
        if self.medium.size is not None:
            low, high = super()._bounds()
            shift = (self.position - 0.5 * high) * (self.medium.period > 0) * self.isolated
            return low + shift, high + shift
        return self.position - 12 * self.radius, self.position + 12 * self.radius

    def _length(self) -> float:
        return self.radius

    def _attributes(self) -> dict[str, object]:
        return {"position": self.position, "heading": self.heading, "radius": self.radius}

    def _arms(self, points: Floats) -> Floats:
        """Return the offsets of points from the nearest copy of the swimmer."""
        return shortest(points - self.position, self.medium.period * (not self.isolated))


@dataclass(frozen=True, eq=False)
class ImposedFlow(_Fields):
    """The flow through a medium with no swimmer in it, as a solver's ``imposed_flow`` gives it.

    Attributes
    ----------
    medium : PorousMedium
    pressure_gradient : tuple of two floats
    viscosity : float
    mean_velocity : ndarray, shape (2,)
        The superficial velocity: the mean over the whole cell, solids included.
    """

    medium: PorousMedium
    pressure_gradient: tuple[float, float]
    viscosity: float
    mean_velocity: Floats
    _fluid: Callable[[Floats], Floats] = field(repr=False)

    def _attributes(self) -> dict[str, object]:
        return {
            "pressure_gradient": np.array(self.pressure_gradient),
            "viscosity": self.viscosity,
            "mean_velocity": self.mean_velocity,
        }
