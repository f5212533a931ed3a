r"""The diffuse interface: a band in which a penalty holds the fluid to the swimmer's surface.

Lengths are in swimmer radii, the viscosity is one, and points are complex offsets from the centre.
With :math:`\xi` the width and :math:`r_0` the middle of the band,

.. math::
    \phi = \frac12 \left(1 + \tanh \frac{r_0 - r}{\xi}\right), \qquad
    \eta = K \lVert\nabla\phi\rVert = \frac{2 K}{\xi} \phi (1 - \phi).
"""

import cmath
import math
from typing import Literal, NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Complexes, Floats

Formulation = Literal["corrected", "paper"]

DEFAULT_PENALTY = {"corrected": 150.0, "paper": 1.0}
RIGID_MOTIONS = 3
# Where eta xi^2 is below this, the rest of the tail moves the surface by 1e-3 widths.
_FAINT = 1e-4
_INNERMOST = 0.1


class Band(NamedTuple):
    """One formulation, at one width."""

    width: float
    stiffness: float
    """K xi, which compares the penalty with viscosity across the band."""
    is_corrected: bool

    @classmethod
    def of(cls, formulation: Formulation, width: float, penalty: float) -> "Band":
        """Take K = penalty / xi for the corrected form, and penalty / xi^2 for the paper's."""
        is_corrected = formulation == "corrected"
        return cls(width, penalty if is_corrected else penalty / width, is_corrected)

    @property
    def middle(self) -> float:
        """The radius at which the phase field is one half."""
        return 1.0 - self.is_corrected * self.width * surface_offset(self.stiffness)

    @property
    def surface(self) -> float:
        """The radius at which the fluid outside seems to stick."""
        return self.middle + self.width * surface_offset(self.stiffness)

    @property
    def reach(self) -> float:
        """The radius beyond which the penalty is taken as zero."""
        return self.middle + 0.5 * self.width * math.log(2.0 * self.stiffness / _FAINT)

    def overshoot(self, modes: int) -> float:
        """Return how many times the rim's slip the highest mode can reach within the band."""
        return float(self._blend[0] ** -(modes + 1)) if self.is_corrected else 1.0

    @property
    def _blend(self) -> tuple[float, float]:
        """The radii between which the corrected slip turns from the inner flow to the outer."""
        start = max(self.middle - 1.5 * self.width, _INNERMOST)
        return start, start + 2.0 * self.width

    def phase(self, points: Complexes) -> Floats:
        """Return phi, which is one inside the swimmer and zero in the fluid."""
        return 0.5 * (1.0 + np.tanh((self.middle - np.abs(points)) / self.width))

    def penalty(self, points: Complexes) -> Floats:
        """Return eta."""
        phi = self.phase(points)
        eta: Floats = 2.0 * self.stiffness / self.width**2 * phi * (1.0 - phi)
        return eta * (np.abs(points) < self.reach)

    def motions(self, points: Complexes, modes: int) -> Complexes:
        """Return the velocity ux + i uy that the band is given by each unit motion, on a new axis.

        The motions are ux, uy and omega, and then each slip mode in the order of `turned_slip`.
        """
        r = np.maximum(np.abs(points), 1e-3)
        outward = points / r
        fields = [np.ones_like(points), np.full_like(points, 1j), 1j * points]
        wave = np.ones_like(points)
        for n in range(1, modes + 1):
            wave = wave * outward
            radial, azimuthal = self._profiles(n, r)
            fields.append(outward * (radial * wave.real + 1j * azimuthal * wave.imag))
            fields.append(outward * (radial * wave.imag - 1j * azimuthal * wave.real))
        return np.array(fields)

    def _profiles(self, n: int, r: Floats) -> tuple[Floats, Floats]:
        """Return the factors of cos n theta in u_r and of sin n theta in u_theta.

        The corrected slip has the stream function f(r) sin n theta, so it is free of divergence.
        It is the free squirmer's outer flow where the fluid outside can feel it. That grows without
        bound towards the centre, so the middle of the band blends it into the regular inner flow.
        """
        if not self.is_corrected:
            return np.zeros_like(r), np.ones_like(r)
        t = np.interp(r, self._blend, (0.0, 1.0))
        share, share_slope = t * t * (3.0 - 2.0 * t), 3.0 * t * (1.0 - t) / self.width
        s = 1.0 / np.where(t > 0.0, r, 1.0)
        outer, outer_slope = s ** (n - 2) * (s**2 - 1), s ** (n - 1) * (n - 2 - n * s**2)
        inner, inner_slope = r**n * (1 - r**2), r ** (n - 1) * (n - (n + 2) * r**2)
        stream = inner + share * (outer - inner)
        slope = inner_slope + share * (outer_slope - inner_slope) + share_slope * (outer - inner)
        return 0.5 * n * stream / r, -0.5 * slope


def surface_offset(stiffness: float) -> float:
    r"""Return how many widths outside the middle of a flat band the fluid seems to stick.

    A shear flow through the band obeys :math:`u'' = (c/2) \operatorname{sech}^2(x) u`. The solution
    that is flat inside is the Legendre function :math:`P_\nu(-\tanh x)`, with
    :math:`\nu (\nu + 1) = -c/2`. Far outside it is proportional to x - s, and this returns s.
    """
    root = cmath.sqrt(0.25 - 0.5 * stiffness)
    digammas = scipy.special.digamma([0.5 + root, 0.5 - root])
    return float(np.euler_gamma + digammas.real.mean())
