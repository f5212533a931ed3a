"""Polynomials on a square, with only as many terms as a function needs.

The basis is Newton's, on Leja's nested points, so each new sample adds one term and none is wasted.
A term's coefficient is the error that it removes, which is what steers the sampling.
"""

import math
from collections.abc import Callable

import numpy as np

from squirmers._util.arrays import Floats

MAX_TERMS = (20, 14)
"""Along each axis. A function that needs more is split in two."""
_MIN_TERMS = 3
_LANES = 8  # Terms are padded with zeros to a multiple of this, for the vector units.


def _leja_points(count: int) -> Floats:
    """Return points of [-1, 1], each as far as possible from those before it."""
    candidates, points = np.linspace(-1.0, 1.0, 2001), [1.0]
    while len(points) < count:
        distances = np.abs(candidates[:, None] - points).prod(axis=1)
        points.append(candidates[np.argmax(distances >= distances.max() * (1.0 - 1e-9))])
    return np.array(points)


POINTS = _leja_points(max(MAX_TERMS))
# _PRODUCTS[i, k] is the product of (POINTS[i] - POINTS[m]) over m < k.
_PRODUCTS = np.cumprod(np.c_[np.ones(len(POINTS)), POINTS[:, None] - POINTS[:-1]], axis=1)
_BASIS = _PRODUCTS / _PRODUCTS.diagonal()


def fit(
    sample: Callable[[float, float], Floats], size: float, leftover: float, noise: float = 0.0
) -> Floats | int:
    """Interpolate a function with values of shape (3, 2 n), until each line lacks under `size`.

    Where there is no room for more terms, the last ones may be as large as `leftover`. Only the
    part of a term above `noise` counts, so that no terms are spent on following that.

    Returns
    -------
    The panel, as `evaluate` reads it, or else the axis along which to split the square.
    """
    first = sample(POINTS[0], POINTS[0]).ravel()
    terms = np.zeros((*MAX_TERMS, len(first)))
    terms[0, 0] = first
    # sizes[j][i] is the size of the term of degree i in u and j in v.
    sizes: list[list[float]] = [[math.inf], *([] for _ in range(1, MAX_TERMS[1]))]

    def before(i: int, j: int) -> tuple[list[float], list[float]]:
        """Return the sizes of the terms that lead up to (i, j) along u and along v."""
        along_u = sizes[j][:i] if j < len(sizes) and len(sizes[j]) == i else []
        return along_u, [line[i] for line in sizes[:j]] if j and len(sizes[j - 1]) > i else []

    def is_wanted(i: int, j: int) -> bool:
        return i + j < _MIN_TERMS or max(map(_rest_of_series, before(i, j))) > size

    def is_cut_short(series: list[float]) -> bool:
        return _rest_of_series(series) > size and max(series[-3:]) > leftover

    def extend(j: int) -> None:
        i = len(sizes[j])
        if j and len(sizes[j - 1]) <= i:
            extend(j - 1)
        known = _BASIS[i, : i + 1] @ (_BASIS[j, : j + 1] @ terms[: i + 1, : j + 1])
        terms[i, j] = sample(POINTS[i], POINTS[j]).ravel() - known
        sizes[j].append(max(float(np.abs(terms[i, j].view(complex)).max()) - noise, 0.0))

    # Line by line, so that a panel that is too wide is found out on its first.
    j = 0
    while j < MAX_TERMS[1]:
        reach = min(MAX_TERMS[0], max(len(sizes[j]) + 1, len(sizes[max(j - 1, 0)]), _MIN_TERMS))
        last = next((i for i in range(reach - 1, len(sizes[j]) - 1, -1) if is_wanted(i, j)), None)
        if last is None:
            if is_cut_short(before(MAX_TERMS[0], j)[0]):
                return 0
            j += 1
            continue
        shorter = [k for k in range(j) if len(sizes[k]) <= last]
        while len(sizes[j]) <= last:
            extend(j)
        j = shorter[0] if shorter else j  # A line that had to grow may want more in its turn.
    if any(is_cut_short(before(i, MAX_TERMS[1])[1]) for i in range(len(sizes[-1]))):
        return 1
    return _packed(terms, [len(line) for line in sizes if line])


def _rest_of_series(sizes: list[float]) -> float:
    """Estimate the sum of a series' missing terms from the sizes of those so far.

    A term is the error at one point, so one or two in a row can be small by accident. Both the rate
    of decay and the present size are therefore taken from the largest of several.
    """
    window = min(3, (len(sizes) - 1) // 2)
    ratio = 0.4
    if window >= 2 and (earlier := max(sizes[-2 * window : -window])) > 0.0:
        ratio = min(max((max(sizes[-window:]) / earlier) ** (1 / window), 0.3), 0.75)
    recent = sizes[-max(window, 2) :][::-1]
    return (
        max((size * ratio**age for age, size in enumerate(recent)), default=0.0)
        * ratio
        / (1.0 - ratio)
    )


def _packed(terms: Floats, counts: list[int]) -> Floats:
    """Lay out the number of lines, their lengths, and then the terms of each entry of G."""
    is_used = np.arange(MAX_TERMS[0]) < np.array(counts)[:, None]
    scales = np.outer(_PRODUCTS.diagonal()[: len(counts)], _PRODUCTS.diagonal()[: MAX_TERMS[0]])
    used = terms.swapaxes(0, 1)[: len(counts)][is_used] / scales[is_used][:, None]
    used = np.pad(used, ((0, -len(used) % _LANES), (0, 0)))
    by_mode = used.reshape(len(used), 3, -1, 2).transpose(2, 1, 3, 0)
    return np.concatenate([[len(counts)], counts, by_mode.ravel()])


def scale_last_pair(panel: Floats, pairs: int, factor: float) -> None:
    """Multiply the last two of a panel's ``2 pairs`` columns, in place."""
    panel[len(panel) - (len(panel) - 1 - int(panel[0])) // pairs :] *= factor
