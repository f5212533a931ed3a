"""Lattice sums: the Green's function of the cell, as Taylor series about any displacement.

See equations (green) and (lattice) in docs/multipole.md. They define L and T, and the
polynomials p and q.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats
from squirmers._util.compile import kernel

# The distant copies are this many times farther away than any point where their series is used.
_SEPARATION = 2.3
_DEGREE = 44
_NEGLIGIBLE = 1e-17


class Lattice(NamedTuple):
    """A periodic cell, or free space if its sides are zero."""

    width: float
    height: float
    copies: Complexes
    """The lattice points that are summed one by one."""
    background: float
    """Minus pi over the area of the cell."""
    reach: float
    """The polynomials `p` and `q` take ``d / reach``, and hold for ``|d| < reach``."""
    p: Floats
    q: Floats


@kernel
def shortest_side(lattice: Lattice) -> float:
    """Return the distance between a point and its nearest copy."""
    return min(lattice.width, lattice.height) if lattice.width > 0.0 else math.inf


@kernel
def free_space() -> Lattice:
    """Return the lattice with one point."""
    return Lattice(0.0, 0.0, np.zeros(1, np.complex128), 0.0, 1.0, np.zeros(0), np.zeros(0))


def periodic(width: float, height: float, extent: float) -> Lattice:
    """Return a rectangular lattice, for pairs of disks whose radii sum to `extent` or less."""
    reach = 0.5 * math.hypot(width, height) + max(extent, 0.05 * max(width, height))
    cut = _SEPARATION * reach
    x, y = (side * np.arange(-int(cut / side), int(cut / side) + 1) for side in (width, height))
    grid = (x[:, None] + 1j * y).ravel()
    copies = grid[np.abs(grid) < cut]
    near = Lattice(width, height, copies, -math.pi / (width * height), reach, *np.zeros((2, 0)))
    p, q = _fit_distant_copies(near)
    # The near copies add a large constant to L, which would cost digits in a sum.
    p[0] = -np.log(np.abs(copies[copies != 0])).sum() - 0.5 * math.log(width * height)
    return near._replace(p=p, q=q)


def _fit_distant_copies(near: Lattice) -> tuple[Floats, Floats]:
    """Find the polynomials that make L and T the same on a circle and at its copy in the cell."""
    count = 8 * _DEGREE
    circle = near.reach * np.exp(2j * math.pi * (np.arange(count) + 0.382) / count)
    pairs = np.array([circle, [wrap(near, d) for d in circle]])
    shifted = pairs[..., None] + near.copies
    l_jump = np.log(np.abs(shifted[0] / shifted[1]) ** 2).sum(axis=1)
    l_jump += near.background * np.subtract(*np.abs(pairs) ** 2)
    t_jump = np.subtract(*(shifted.conj() / shifted)).sum(axis=1)
    t_jump += 0.5 * near.background * np.subtract(*pairs.conj() ** 2)

    # A rectangular lattice is its own mirror image, so the polynomials are real and even.
    powers = np.arange(2, _DEGREE + 1, 2)
    scaled = pairs[..., None] / near.reach
    basis = np.subtract(*scaled**powers)
    p, q = np.zeros((2, _DEGREE + 1))
    p[powers] = np.linalg.lstsq(2 * basis.real, -l_jump)[0]
    t_jump += np.subtract(*(scaled.conj() * powers * scaled ** (powers - 1))) @ p[powers]
    wanted = -np.r_[t_jump.real, t_jump.imag]
    q[powers] = np.linalg.lstsq(np.vstack([basis.real, basis.imag]), wanted)[0]
    return p, q


@kernel
def wrap(lattice: Lattice, d: complex) -> complex:
    """Return the shortest copy of a displacement."""
    if lattice.width == 0.0:
        return d
    return complex(
        d.real - lattice.width * np.rint(d.real / lattice.width),
        d.imag - lattice.height * np.rint(d.imag / lattice.height),
    )


@kernel
def taylor_series(
    lattice: Lattice, d: complex, scale: float, count: int, exclusion: float
) -> tuple[Complexes, Complexes]:
    """Return ``scale^n / n!`` times the n-th derivatives of L and T by d, at fixed conj(d).

    Copies that lie closer than `exclusion` to `d` itself are left out, so zero leaves out none.
    """
    l_terms, t_terms = np.zeros(count, np.complex128), np.zeros(count, np.complex128)
    base = wrap(lattice, d)
    for copy in lattice.copies:
        shifted = base + copy
        if abs_squared(shifted - d) < exclusion * exclusion:
            continue
        inverse = shifted.conjugate() / abs_squared(shifted)
        phase, power = shifted.conjugate() * inverse, 1.0 + 0j
        l_terms[0] += math.log(abs_squared(shifted))
        t_terms[0] += phase
        for n in range(1, count):
            power *= -scale * inverse
            l_terms[n] -= power * (1.0 / n)
            t_terms[n] += phase * power
            if abs_squared(power) < _NEGLIGIBLE**2:
                break
    if lattice.width > 0.0:
        _add_distant_copies(lattice, base, scale, l_terms, t_terms)
    return l_terms, t_terms


@kernel
def _add_distant_copies(
    lattice: Lattice, d: complex, scale: float, l_terms: Complexes, t_terms: Complexes
) -> None:
    l_terms[0] += lattice.background * abs_squared(d)
    l_terms[1] += lattice.background * scale * d.conjugate()
    t_terms[0] += 0.5 * lattice.background * d.conjugate() ** 2

    z, step = d / lattice.reach, scale / lattice.reach
    decay = min((abs(z) + step) / _SEPARATION, 0.5)
    degree = min(_DEGREE, 2 + int(math.log(_NEGLIGIBLE) / math.log(decay)))
    p, q = np.empty(degree + 1, np.complex128), np.empty(degree + 1, np.complex128)
    for n in range(degree + 1):
        p[n], q[n] = lattice.p[n], lattice.q[n]
    for start in range(min(degree, len(l_terms) + 1)):  # Horner's scheme moves the origin to z.
        for n in range(degree - 1, start - 1, -1):
            p[n] += z * p[n + 1]
            q[n] += z * q[n + 1]
    l_terms[0] += p[0].conjugate()
    power = 1.0
    for n in range(min(degree + 1, len(l_terms))):
        slope = (n + 1) * p[n + 1] if n < degree else 0j
        l_terms[n] += power * p[n]
        t_terms[n] += power * (q[n] + z.conjugate() * slope)
        power *= step


@kernel
def abs_squared(z: complex) -> float:
    """Return the squared modulus, without the care for overflow that makes `abs` slow."""
    return z.real * z.real + z.imag * z.imag
