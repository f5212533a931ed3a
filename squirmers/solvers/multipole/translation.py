"""Translation operators, which re-expand one disk's multipole expansion about another disk.

See equations (translation) and (shift) in docs/multipole.md.
"""

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.lattice import Lattice, taylor_series
from squirmers.solvers.multipole.modes import Disk, entry, length, store, weight

ALL_COPIES, OTHER_COPIES = 0.0, 1e-7
"""Values of `exclusion`: a source's periodic copies with and without the source itself."""

# Smaller numbers are dropped, because arithmetic on subnormal ones is very slow.
_TINY = 1e-280


@kernel
def to_local(lattice: Lattice, target: Disk, source: Disk, exclusion: float) -> Floats:
    """Return the velocity modes on the rim of `target` that each mode of `source` drives."""
    block = np.zeros((length(target.order), length(source.order)))
    d, scale = target.center - source.center, target.radius + source.radius
    l_terms, t_terms = taylor_series(lattice, d, scale, target.order + source.order + 3, exclusion)
    a, b = source.radius / scale, target.radius / scale

    # In row i, weights[j] is nu_j (i + j choose j) b^i (-a)^j.
    weights, curvatures = np.empty(source.order + 2), np.empty(source.order + 2)
    power = 1.0
    for j in range(len(weights)):
        weights[j], curvatures[j] = power * weight(j), a * a / (j + 1)
        power = -a * power if abs(power) > _TINY else 0.0
    for i in range(target.order + 2):
        nu, row = weight(i), entry(-i)
        if i < target.order:
            curvature = b * b / (i + 1)
            for j in range(source.order):
                n, w = i + j, nu * weights[j]
                correction = (curvature + curvatures[j]) * (n + 1) * (n + 2)
                mixed = t_terms[n] + correction * l_terms[n + 2]
                term = l_terms[n] if i == 0 else l_terms[n].conjugate()
                linear = -w * term if i == 0 or j == 0 else 0j
                store(block, row, entry(-j), linear, w * mixed.conjugate())
            value = -nu * weights[1] * l_terms[i + 1].conjugate()
            store(block, row, 0, value, -value)
            for j in range(2, source.order + 2):
                store(block, row, entry(j), -nu * weights[j] * l_terms[i + j].conjugate(), 0j)
        if i >= 1:
            for j in range(source.order):
                value = -nu * weights[j] * l_terms[i + j]
                store(block, entry(i), entry(-j), value, -value.conjugate() if i == 1 else 0j)
        step = b / (i + 1)
        for j in range(len(weights)):
            weights[j] *= step * (i + 1 + j) if abs(weights[j]) > _TINY else 0.0
    _add_background(block, lattice.background, target.radius, source.radius)
    return block


@kernel
def _add_background(block: Floats, background: float, b: float, a: float) -> None:
    """Add the parts of the cell's parabolic flow that depend on both d and conj(d)."""
    block[1, 1] += 2 * a * b * background
    for part, sign in ((0, 1.0), (1, -1.0)):
        block[2 + part, 2 + part] -= (a * a + b * b) * background
        block[4 + part, 2 + part] += sign * weight(2) * b * b * background / 2
        block[2 + part, 4 + part] += sign * weight(2) * a * a * background / 2
        if min(block.shape) > 6:
            block[6 + part, 6 + part] += a * b * background


@kernel
def to_multipole(outer: Disk, inner: Disk) -> Floats:
    """Return the modes on `outer` that drive the same flow, outside it, as each mode of `inner`.

    By reciprocity, the transpose carries a local expansion on `outer` to one on `inner`.
    """
    offset, ratio = (inner.center - outer.center) / outer.radius, inner.radius / outer.radius
    # powers[k, j] is the coefficient of t^j in (offset + ratio t)^k.
    powers = np.zeros((outer.order + 2, inner.order + 2), np.complex128)
    powers[0, 0] = 1.0
    for k in range(1, outer.order + 2):
        powers[k, 0] = offset * powers[k - 1, 0]
        for j in range(1, min(k + 1, inner.order + 2)):
            powers[k, j] = offset * powers[k - 1, j] + ratio * powers[k - 1, j - 1]
    nu = np.empty(inner.order + 2)
    for j in range(len(nu)):
        nu[j] = weight(j)

    block = np.zeros((length(outer.order), length(inner.order)))
    store(block, 0, 0, 0.5 * ratio + 0j, -0.5 * ratio + 0j)
    store(block, 0, entry(0), 0.5 * offset.conjugate(), -0.5 * offset)
    for k in range(outer.order):
        scale = 1.0 / weight(k)
        for j in range(min(k + 1, inner.order)):
            store(block, entry(-k), entry(-j), scale * nu[j] * powers[k, j], 0j)
    for k in range(2, outer.order + 2):
        row, scale = entry(k), 1.0 / weight(k)
        for j in range(2, min(k + 1, inner.order + 2)):
            store(block, row, entry(j), scale * nu[j] * powers[k, j].conjugate(), 0j)
        value = scale * powers[k, 1].conjugate()
        store(block, row, 0, value, -value)
        for j in range(min(k, inner.order)):
            mixed = powers[k - 2, j] - ratio * powers[k - 1, j + 1]
            mixed -= offset.conjugate() * powers[k - 1, j]
            linear = scale * powers[k, 0].conjugate() if j == 0 else 0j
            store(block, row, entry(-j), linear, (k * scale * nu[j]) * mixed.conjugate())
    return block
