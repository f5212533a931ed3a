"""The flow of the swimmer's image back on the swimmer, in a time proportional to its entries.

See equations (image) and (reflection) in docs/multipole.md. With the obstacle at the origin and the
swimmer at d along x, the image's Goursat functions are sums of powers of ``u = -z / (d (z - x))``,
where x is the inverse point. Their Taylor series in ``t = z - d`` follow from a recurrence.
"""

import math

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.modes import entry, phases_of, weight


@kernel
def add_reflection(matrix: Floats, offset: complex, radius: float, order: int) -> None:
    """Add a reflection's symmetric part to the lower triangle of the swimmer's mobility.

    The swimmer lies at `offset` from the centre of an obstacle of the given radius.
    """
    distance = abs(offset)
    powers, slopes = _powers(radius, distance, order + 4)
    # Along the line of centres, real and imaginary parts do not mix.
    real = _reflected(powers, slopes, radius, distance, 1.0)
    imaginary = _reflected(powers, slopes, radius, distance, -1.0)
    phases = phases_of(offset / distance, len(real))
    for i in range(len(real)):
        cosine, sine, upper, lower = (
            phases[i].real,
            phases[i].imag,
            matrix[2 * i],
            matrix[2 * i + 1],
        )
        for j in range(i + 1):
            x, y = 0.5 * (real[i, j] + real[j, i]), 0.5 * (imaginary[i, j] + imaginary[j, i])
            xx, xy, yx, yy = cosine * x, sine * x, -sine * y, cosine * y
            along, across = phases[j].real, phases[j].imag
            upper[2 * j] += xx * along - yx * across
            upper[2 * j + 1] += xx * across + yx * along
            lower[2 * j] += xy * along - yy * across
            lower[2 * j + 1] += xy * across + yy * along


@kernel
def _powers(radius: float, distance: float, size: int) -> tuple[Floats, Floats]:
    """Return the Taylor series of each power of u less its value at infinity, and of its slope.

    The slope is ``(radius^2 / z) d(u^m)/dz``, rearranged as in `image_series`. That of the power
    zero is replaced by the series of ``1 / (z - x)``.
    """
    span = (distance - radius) * (distance + radius) / distance  # From the inverse point.
    step, inverse = -1.0 / span, 1.0 / distance
    powers, slopes = np.zeros((size, size + 1)), np.zeros((size, size))
    constant, slopes[0, 0] = 1.0, -step
    for k in range(1, size):
        slopes[0, k] = step * slopes[0, k - 1]
    for m in range(1, size):
        before, row, lower = powers[m - 1], powers[m], m / max(m - 1, 1)
        row[0] = step * (before[0] + constant * (radius * inverse) ** 2)
        for k in range(1, size + 1):
            row[k] = step * (before[k] + inverse * before[k - 1] + row[k - 1])
            slopes[m, k - 1] = k * (lower * before[k] + span * row[k])
        constant *= -inverse
    for k in range(size):
        slopes[1, k] -= slopes[0, k]
    return powers, slopes


@kernel
def _reflected(
    powers: Floats, slopes: Floats, radius: float, distance: float, sign: float
) -> Floats:
    """Return the modes that each mode reflects, as rows. `sign` is -1 for the imaginary parts."""
    order, span = len(powers) - 4, (distance - radius) * (distance + radius) / distance
    flows, p, q = np.zeros((2 * order + 1, 2 * order + 1)), np.zeros(order + 2), np.zeros(order + 2)
    weights = np.zeros(order + 2)
    for m in range(order + 2):
        weights[m] = weight(m)
    for k in range(1 - order, order + 2):
        n = abs(k)
        if k > 0:
            for j in range(len(p)):
                p[j], q[j] = -powers[n, j], -sign * slopes[n, j]
        else:
            factor, shifted, shifted_slope = -max(n, 1), 0.0, 1.0 * (n == 0)
            shifted -= (n + 1) * (-1.0 / distance) ** (n + 1) * radius**2 / distance
            for j in range(len(p)):
                p[j] = factor * sign * (shifted - powers[n + 2, j])
                mixed = span * powers[n + 1, j] + shifted_slope - slopes[n + 2, j]
                q[j] = factor * (powers[n, j] + mixed) - powers[n, j]
                shifted, shifted_slope = powers[n + 1, j], slopes[n + 1, j]
        if k == 0:
            for j in range(len(p)):
                logarithm = slopes[0, j - 1] / j if j else math.log(span)
                p[j] += logarithm
                q[j] += logarithm + sign * span * slopes[0, j]
        row, scale = flows[entry(k) // 2], (1.0 - sign) if k == 1 else 1.0 / weight(k)
        for m in range(order):
            mixed = (m + 1) * span * p[m + 1] + (m + 2) * p[m + 2]
            row[2 * m + 1] = scale * weights[m] * (q[m] - sign * mixed)
            row[2 * m + 2] = scale * weights[m + 2] * p[m + 2]
        row[0] = scale * (1.0 - sign) * p[1]
        row[1] += scale * p[0]
    return flows
