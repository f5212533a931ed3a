"""How a table gets G from each kind of source, at a position in swimmer radii."""

import functools
import math
from collections.abc import Callable

import numpy as np

from squirmers._arrays import Floats
from squirmers.solvers.multipole import MultipoleStokesSolver
from squirmers.solvers.phase_field import PhaseFieldStokesSolver
from squirmers.solvers.protocols import StokesSolver, velocity_of
from squirmers.swimmer import Squirmer

_NOISE = 0.6
"""The part of a source's roughness that a table does not try to follow."""


def sampler_of(
    source: StokesSolver, origin: Floats, radius: float, count: int
) -> tuple[Callable[[complex], Floats], float]:
    """Return the function that gives G, and the size of its noise."""
    if type(source) is MultipoleStokesSolver:
        return functools.partial(source._response, radius, count), 0.0
    if type(source) is PhaseFieldStokesSolver:
        return functools.partial(
            _on_elements, source, origin, radius, count
        ), _NOISE * source._roughness
    return functools.partial(_response, source, origin, radius, count), 0.0


def _on_elements(
    solver: PhaseFieldStokesSolver, origin: Floats, radius: float, count: int, at: complex
) -> Floats:
    return solver._response(radius, count, origin + radius * np.array([at.real, at.imag]))


def _response(
    solver: StokesSolver, origin: Floats, radius: float, count: int, at: complex
) -> Floats:
    """Find G from any solver: each mode alone, at the two headings that isolate a column."""
    position = origin + radius * np.array([at.real, at.imag])
    columns = [
        velocity_of(
            solver, Squirmer.from_modes(modes, radius=radius), position, quarter * math.pi / (2 * n)
        )
        for n, modes in enumerate(np.eye(count), 1)
        for quarter in (0, 1)
    ]
    return np.transpose(np.array(columns) * (1.0, 1.0, radius))
