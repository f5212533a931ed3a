"""Compiled geometry of sampled paths, whose points are complex numbers x + iy.

The outline of a set of points is how far it extends along each of 16 directions: the support
function of its convex hull. The outline of a union is the maximum of the outlines.
"""

import numpy as np

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers._util.compile import kernel

DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16)
_LENGTHS_PER_OCTAVE = 32


@kernel
def support_of(points: Complexes) -> Floats:
    """Return the outline of each single point, shape (n, 16)."""
    support = np.empty((len(points), len(DIRECTIONS)))
    for i, point in enumerate(points):
        for k, direction in enumerate(DIRECTIONS):
            support[i, k] = point.real * direction.real + point.imag * direction.imag
    return support


@kernel
def outline_of(support: Floats) -> Floats:
    """Merge the rows of `support` into one outline. That of no rows is minus infinity."""
    outline = np.full(support.shape[1], -np.inf)
    for i in range(len(support)):
        for k in range(len(outline)):
            outline[k] = max(outline[k], support[i, k])
    return outline


@kernel
def size_of(outline: Floats) -> float:
    """Return half of the greatest width: the radius of a circle, the amplitude of a shuttle."""
    half = len(outline) // 2
    width = 0.0
    for k in range(half):
        width = max(width, outline[k] + outline[k + half])
    return width / 2


def perimeter_of(outline: Floats) -> float:
    """Return the length of the outline, by Cauchy's formula."""
    return float(2 * np.pi * outline.mean())


def center_of(outline: Floats) -> complex:
    """Return the outline's Steiner point, which does not depend on where the path lingers."""
    return complex(2 * np.mean(outline * DIRECTIONS))


@kernel
def compare_halves(support: Floats, shortest: int) -> tuple[Integers, Floats, Floats]:
    """Compare the two halves of ever longer final stretches of a path.

    The lengths grow by 2% at a time, so that the middle of one stretch is the start of another, and
    each sample is read only once.

    Returns
    -------
    starts, sizes, mismatches : ndarray
        For each stretch, shortest first: its first sample, its size, and the greatest distance
        between the outlines of its halves.
    """
    n = len(support)
    count = max(0, int(_LENGTHS_PER_OCTAVE * np.log2(n / shortest)) + 1)
    starts = np.empty(count + _LENGTHS_PER_OCTAVE, dtype=np.int64)
    pieces = np.empty((len(starts), support.shape[1]))
    suffixes = np.full((len(starts), support.shape[1]), -np.inf)
    for j in range(len(starts)):
        starts[j] = n - round(n * 2.0 ** ((j + 1 - len(starts)) / _LENGTHS_PER_OCTAVE))
        piece = outline_of(support[starts[j] : starts[j - 1] if j else n])
        for k in range(len(piece)):
            pieces[j, k] = piece[k]
            suffixes[j, k] = max(piece[k], suffixes[max(j - 1, 0), k])

    sizes, mismatches = np.empty(count), np.zeros(count)
    for middle in range(count):
        j = middle + _LENGTHS_PER_OCTAVE
        sizes[middle] = size_of(suffixes[j])
        earlier = outline_of(pieces[middle + 1 : j + 1])
        for k in range(len(earlier)):
            mismatches[middle] = max(mismatches[middle], abs(earlier[k] - suffixes[middle, k]))
    return starts[_LENGTHS_PER_OCTAVE:], sizes, mismatches


@kernel
def path_length(points: Complexes, stride: float) -> Floats:
    """Return the distance covered up to each point, in strides too long for noise to add to."""
    covered = np.empty(len(points))
    anchor, behind = points[0], 0.0
    for i, point in enumerate(points):
        step = np.sqrt(_square(point - anchor))
        covered[i] = behind + step
        if step >= stride:
            anchor, behind = point, covered[i]
    return covered


@kernel
def distances_to(path: Complexes, points: Complexes) -> Floats:
    """Return the distance from each point to the broken line through the samples of `path`."""
    xs, ys, nearest = np.empty(len(points)), np.empty(len(points)), np.empty(len(points))
    for i, point in enumerate(points):
        xs[i], ys[i], nearest[i] = point.real, point.imag, _square(point - path[0])
    for j in range(1, len(path)):
        start, segment = path[j - 1], path[j] - path[j - 1]
        if segment == 0:  # Most samples of a swimmer at rest.
            continue
        inverse = 1.0 / max(_square(segment), 1e-300)
        for i in range(len(points)):  # Innermost, so that it is vectorised.
            x, y = xs[i] - start.real, ys[i] - start.imag
            along = min(max((x * segment.real + y * segment.imag) * inverse, 0.0), 1.0)
            x, y = x - along * segment.real, y - along * segment.imag
            nearest[i] = min(nearest[i], x * x + y * y)
    for i in range(len(points)):
        nearest[i] = np.sqrt(nearest[i])
    return nearest


@kernel
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
