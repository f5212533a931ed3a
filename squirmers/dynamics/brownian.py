"""Noise that displaces a swimmer. Like all noise it comes as kicks, which solids reflect."""

import math
from dataclasses import dataclass, field

import numpy as np

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.dynamics.kicks import ROWS, SHIFT, THERMAL, Coupling, Scales, StateNoise

_BATCH = 4096
_STRIDE = 0.07
"""The usual size of a kick along each axis, over the shortest length that matters."""


@dataclass(frozen=True)
class TranslationalDiffusion(StateNoise):
    r"""A position that diffuses at the same rate everywhere, and is reflected at the cutoff.

    .. math:: \langle \Delta x^2 \rangle = \langle \Delta y^2 \rangle = 2 D t

    It does not turn the swimmer, so an active Brownian particle needs `RotationalDiffusion` too.
    The swimmer is kicked by about 0.07 radii at a time, and at least four times in each a / V.

    Parameters
    ----------
    diffusivity : float
        D, in the user's units. Zero means no noise.
    resolution : float
        Divides the interval between kicks. From 0.1 to 10,000.
    """

    diffusivity: float
    resolution: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        diffusivity = checks.non_negative("diffusivity", self.diffusivity)
        object.__setattr__(self, "diffusivity", diffusivity)
        object.__setattr__(self, "resolution", _read_resolution(self.resolution))

    def coupling(self) -> Coupling:  # noqa: D102
        return Coupling(is_silent=not self.diffusivity, diffusivity=self.diffusivity)

    def rows(self, generator: np.random.Generator, start: float, scales: Scales) -> Floats:  # noqa: D102
        rows, interval = _even_kicks(generator, start, scales, self.diffusivity, self.resolution)
        size = math.sqrt(2.0 * self.diffusivity * interval) / scales.radius
        rows[2], rows[3:5] = SHIFT, generator.normal(0.0, size, (2, _BATCH))
        return rows


@dataclass(frozen=True)
class ThermalMotion(StateNoise):
    r"""Brownian motion that obeys the fluctuation-dissipation relation with the mobility M.

    .. math:: d(x, y, \vartheta) = \sqrt{2 k_B T M} \, dW + k_B T \, (\nabla \cdot M) \, dt

    The swimmer is displaced and turned, and less so near a solid. The second term, with reflection
    at the cutoff, makes passive disks follow Boltzmann's law. The fluid's ``viscosity`` is the
    solver's.

    Parameters
    ----------
    kT : float
        The thermal energy per unit depth, since forces are per unit depth. Zero means no noise.
    resolution : float
        Divides the interval between kicks, to which the error is proportional. From 0.1 to 10,000.
    """

    kT: float
    resolution: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "kT", checks.non_negative("the thermal energy kT", self.kT))
        object.__setattr__(self, "resolution", _read_resolution(self.resolution))

    def coupling(self) -> Coupling:  # noqa: D102
        return Coupling(is_silent=not self.kT, energy=self.kT)

    def rows(self, generator: np.random.Generator, start: float, scales: Scales) -> Floats:  # noqa: D102
        energy = self.kT / scales.viscosity
        diffusivity = energy * scales.mobility
        rows, interval = _even_kicks(generator, start, scales, diffusivity, self.resolution)
        heat = energy * interval / scales.radius**2
        rows[2], rows[[1, 3, 4]] = THERMAL, generator.normal(0.0, (2.0 * heat) ** 0.5, (3, _BATCH))
        rows[5:] = heat * (2.0 * generator.integers(0, 2, (2, _BATCH)) - 1.0)
        return rows


def _read_resolution(resolution: float) -> float:
    return checks.within("resolution", resolution, 0.1, 1e4)


def _even_kicks(
    generator: np.random.Generator,
    start: float,
    scales: Scales,
    diffusivity: float,
    resolution: float,
) -> tuple[Floats, float]:
    """Return kicks that have only their times, and the interval between those."""
    interval = min((_STRIDE * scales.length) ** 2 / (2.0 * diffusivity), 0.25 * scales.time)
    interval /= resolution
    # A random phase makes the variance right at every time, and not only midway between kicks.
    phase = 0.0 if start else generator.random()
    rows = np.zeros((ROWS, _BATCH))
    rows[0] = start + interval * (np.arange(1, _BATCH + 1) - phase)
    return rows, interval
