"""How a table gets G from each kind of source, at a position in swimmer radii."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from squirmers._arrays import Floats
from squirmers.solvers.copies import muted
from squirmers.solvers.imposed import NO_GRADIENT, forcing_of
from squirmers.solvers.multipole import MultipoleStokesSolver
from squirmers.solvers.phase_field import PhaseFieldStokesSolver
from squirmers.solvers.protocols import StokesSolver, velocity_of
from squirmers.solvers.tabulated.audit import Watch, check_linear, check_still
from squirmers.swimmer import Squirmer

_FIRST_TRIALS = 100
"""A table with no solids has few samples, so the first gets many trials of linearity."""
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
    watch: Watch | None
    """Is there if the source runs a user's code, which may be edited while the table grows."""


def sampler_of(
    source: StokesSolver, origin: Floats, radius: float, count: int, tolerance: float, is_own: bool
) -> Sampler:
    """Return the means to sample a source, which `is_own` if a user's, for one kind of swimmer."""
    response: Callable[[complex], Floats] = _AnySource(source, origin, radius, count, tolerance)
    noise, watch = 0.0, Watch(source) if is_own else None
    if type(source) is MultipoleStokesSolver:
        response = functools.partial(source._response, radius, count)
    elif type(source) is PhaseFieldStokesSolver:
        response = functools.partial(_on_elements, source, origin, radius, count)
        noise = _NOISE * source._roughness
    if not forcing_of(source):
        return Sampler(response, noise, count, None, watch)
    flow_unit = functools.partial(_flow_unit, source, radius)
    return Sampler(response, noise, count + 1, flow_unit, watch)


def _flow_unit(source: Any, radius: float) -> float:
    return float(source._largest_permeability() / radius**2)


def _on_elements(
    solver: PhaseFieldStokesSolver, origin: Floats, radius: float, count: int, at: complex
) -> Floats:
    return solver._response(radius, count, origin + radius * np.array([at.real, at.imag]))


class _AnySource:
    """Finds G from velocities: each mode alone, at the two headings that isolate a column."""

    def __init__(
        self, solver: Any, origin: Floats, radius: float, count: int, tolerance: float
    ) -> None:
        self._origin, self._radius, self._count, self._tolerance = origin, radius, count, tolerance
        self._still, self._flows, self._is_checked = solver, [], False
        if forcing_of(solver):
            self._still = solver.with_flow(NO_GRADIENT)
            drives = np.diag([1.0, solver.medium.boundary != "channel"])
            self._flows = [solver.with_flow(-drive / radius**2, 1.0) for drive in drives]

    @muted()
    def __call__(self, at: complex) -> Floats:
        radius = self._radius
        position = self._origin + radius * np.array([at.real, at.imag])
        trials = 1 if self._is_checked else _FIRST_TRIALS
        if not self._is_checked:
            check_still(self._still, position, radius)
            self._is_checked = True
        columns = [
            velocity_of(
                self._still,
                Squirmer.from_modes(modes, radius),
                position,
                quarter * math.pi / (2 * n),
            )
            for n, modes in enumerate(np.eye(self._count), 1)
            for quarter in (0, 1)
        ]
        passive = Squirmer(speed=0.0, radius=radius)
        columns += [velocity_of(solver, passive, position, 0.0) for solver in self._flows]
        response = np.transpose(np.array(columns) * (1.0, 1.0, radius))
        slip = response[:, : 2 * self._count]
        for trial in range(trials):
            check_linear(self._still, slip, position, radius, self._tolerance, trial)
        return response
