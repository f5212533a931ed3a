"""The swimmer's image in one obstacle, in closed form, by the circle theorem.

See equations (multipole) and (image) in docs/multipole.md. On the rim of an obstacle of radius R,
at a distance d, the swimmer's ``1 / conj(z - d)`` equals ``u = -(1 + x / (z - x)) / d``, with x =
R^2 / d. Powers of u are polynomials in ``v = b / (z - x)``, with b = R - x, whose coefficients are
the image's modes.
"""

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.modes import Disk, entry, length, weight


@kernel
def image_of(source: Disk, center: complex, radius: float) -> Disk:
    """Return the disk that carries the image of `source` in the obstacle."""
    offset = source.center - center
    ratio = radius / abs(offset)
    return Disk(center + offset * ratio**2, radius * (1.0 - ratio), source.order + 2)


@kernel
def image_series(radius: float, distance: float, source_radius: float, order: int) -> Floats:
    """Return the image's modes for each mode of a source that lies along +x from the obstacle."""
    r, d = radius / source_radius, distance / source_radius
    x, b, span = r * r / d, r * (d - r) / d, (r - d) * (r + d) / d  # The last is x - d.
    size = order + 4

    # u[m, j] is the coefficient of v^j in u^m; slope[m, j] that in (R^2 / z) d(u^m)/dz.
    # Moving the P' term to the image's disk adds a part of size x / b, which turns each d in Q
    # into d - x. That is done here by hand, or rounding would grow with the obstacle's size.
    u, slope = np.zeros((size, size + 1)), np.zeros((size, size + 1))
    u[0, 0] = 1.0
    for m in range(1, size):
        u[m, 0] = -u[m - 1, 0] / d
        for j in range(1, m + 1):
            u[m, j] = -(u[m - 1, j] + x / b * u[m - 1, j - 1]) / d
        lower = m / (m - 1) if m > 1 else 0.0
        for j in range(1, m + 1):
            slope[m, j + 1] = -j / b * (lower * u[m - 1, j] - span * u[m, j])
    slope[1, 1] = -1.0 / b

    series = np.zeros((length(order + 2), length(order)))
    p, q = np.empty(size), np.empty(size)
    for k in range(1 - order, order + 2):
        # Along the axis, real and imaginary parts do not mix; conjugation is the factor `sign`.
        for part, sign in ((0, 1.0), (1, -1.0)):
            n = abs(k)
            p[0] = -1.0 if k == 0 else 0.0
            for j in range(1, size):
                if k > 0:
                    p[j], q[j] = -u[n, j], -sign * slope[n, j]
                    continue
                factor = -max(n, 1)
                p[j] = factor * sign * (span * u[n + 1, j] + b * u[n + 1, j + 1] - u[n + 2, j])
                mixed = span * slope[n + 1, j] + b * slope[n + 1, j + 1] - slope[n + 2, j]
                q[j] = -u[n, j] + factor * (u[n, j] - span * u[n + 1, j] + mixed)
            if k == 0:
                q[1] -= sign * span / b
            scale = (1.0 - sign) if k == 1 else 1.0 / weight(k)
            _store_image(series[:, entry(k) + part], p, q, part, scale)
    return series


@kernel
def _store_image(column: Floats, p: Floats, q: Floats, part: int, scale: float) -> None:
    """Write the coefficients of P and Q as modes, with the P' term moved to the image's disk."""
    sign = 1.0 - 2.0 * part
    for j in range(len(p) - 2):
        column[entry(-j) + part] = scale * weight(j) * p[j]
    for j in range(1, len(p)):
        moved = max(j - 2, 1) * p[j - 2] if j > 1 else 0.0
        factor = 0.5 * part if j == 1 else weight(j)
        column[entry(j) + part] = scale * factor * (q[j] + sign * moved)
