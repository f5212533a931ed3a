"""How a table gets G from each kind of source, at a position in swimmer radii."""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from squirmers._arrays import Floats
from squirmers.solvers.imposed import NO_GRADIENT, forcing_of
from squirmers.solvers.multipole import MultipoleStokesSolver
from squirmers.solvers.phase_field import PhaseFieldStokesSolver
from squirmers.solvers.protocols import StokesSolver, velocity_of
from squirmers.swimmer import Squirmer

_NOISE = 0.6
"""The part of a source's roughness that a table does not try to follow."""


class Sampler(NamedTuple):
    """A source, as a table sees it."""

    response: Callable[[complex], Floats]
    """Gives G."""
    noise: float
    pairs: int
    """Half the number of G's columns."""
    flow_unit: Callable[[], float] | None
    """Gives the size by which errors in the last two columns are judged, if they are a flow's."""


def sampler_of(source: StokesSolver, origin: Floats, radius: float, count: int) -> Sampler:
    """Return the means to sample a source for one kind of swimmer."""
    response: Callable[[complex], Floats] = _AnySource(source, origin, radius, count)
    noise = 0.0
    if type(source) is MultipoleStokesSolver:
        response = functools.partial(source._response, radius, count)
    elif type(source) is PhaseFieldStokesSolver:
        response = functools.partial(_on_elements, source, origin, radius, count)
        noise = _NOISE * source._roughness
    if not forcing_of(source):
        return Sampler(response, noise, count, None)
    return Sampler(response, noise, count + 1, functools.partial(_flow_unit, source, radius))


def _flow_unit(source: Any, radius: float) -> float:
    return float(source._largest_permeability() / radius**2)


def _on_elements(
    solver: PhaseFieldStokesSolver, origin: Floats, radius: float, count: int, at: complex
) -> Floats:
    return solver._response(radius, count, origin + radius * np.array([at.real, at.imag]))


class _AnySource:
    """Finds G from velocities: each mode alone, at the two headings that isolate a column."""

    def __init__(self, solver: Any, origin: Floats, radius: float, count: int) -> None:
        self._origin, self._radius, self._count = origin, radius, count
        self._still, self._flows, self._is_checked = solver, [], False
        if forcing_of(solver):
            self._still = solver.with_flow(NO_GRADIENT)
            drives = np.diag([1.0, solver.medium.boundary != "channel"])
            self._flows = [solver.with_flow(-drive / radius**2, 1.0) for drive in drives]

    def __call__(self, at: complex) -> Floats:
        position = self._origin + self._radius * np.array([at.real, at.imag])
        passive = Squirmer(speed=0.0, radius=self._radius)
        if not self._is_checked:
            self._check_still(passive, position)
        columns = [
            velocity_of(
                self._still,
                Squirmer.from_modes(modes, radius=self._radius),
                position,
                quarter * math.pi / (2 * n),
            )
            for n, modes in enumerate(np.eye(self._count), 1)
            for quarter in (0, 1)
        ]
        columns += [velocity_of(solver, passive, position, 0.0) for solver in self._flows]
        return np.transpose(np.array(columns) * (1.0, 1.0, self._radius))

    def _check_still(self, passive: Squirmer, position: Floats) -> None:
        """Refuse a source with a flow of its own, which would be scaled and turned as a slip."""
        velocity = np.zeros(3)
        with contextlib.suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
            velocity = velocity_of(self._still, passive, position, 0.0)
        if velocity.any():
            raise ValueError(
                f"{type(self._still).__name__} moves a swimmer that has no slip, at "
                f"{tuple(velocity.tolist())}, so it is not linear in the slip and cannot be "
                "tabulated; use the solver itself, or a built-in one with a pressure_gradient"
            )
        self._is_checked = True
