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
_FASTEST = 4.0
"""Few series fall by more than this factor a term, so a round that assumes it adds few too many."""
_PILOTS = 2
"""The lines along the two edges, which need the most terms."""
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
_TO_TERMS = np.tril(np.linalg.inv(_PRODUCTS / _PRODUCTS.diagonal()))
_NODES: list[float] = POINTS.tolist()

Sample = Callable[[list[tuple[float, float]]], Floats]
"""Gives a function's values at points (u, v)."""


def fit(sample: Sample, size: float, leftover: float, noise: float = 0.0) -> Floats | int:
    """Interpolate a function with values of shape (3, 2 n), until each line lacks under `size`.

    The terms form a staircase, which grows in rounds so that the samples come in batches. Where
    there is no room for more terms, the last ones may be as large as `leftover`. Only the part of a
    term above `noise` counts, so that no terms are spent on following that.

    Returns
    -------
    The panel, as `evaluate` reads it, or else the axis along which to split the square.
    """
    counts, values = [0] * MAX_TERMS[1], np.zeros(0)  # The number of terms in each line along u.
    wanted = [max(_MIN_TERMS - j, 0) for j in range(MAX_TERMS[1])]
    judged: set[tuple[int, int, int]] = set()
    while new := [(i, j) for j, count in enumerate(counts) for i in range(count, wanted[j])]:
        # The first lines are finished first, as they show whether the panel is too wide.
        lines = _PILOTS if new[0][1] < _PILOTS and not counts[_PILOTS] else len(counts)
        new = [(i, j) for i, j in new if j < lines]
        found = sample([(_NODES[i], _NODES[j]) for i, j in new]).reshape(len(new), -1)
        values = values if values.size else np.zeros((*MAX_TERMS[::-1], found.shape[1]))
        values[[j for _, j in new], [i for i, _ in new]] = found
        terms, counts[:lines] = _surpluses(values), wanted[:lines]
        sizes = np.maximum(np.abs(terms.view(complex)).max(axis=2) - noise, 0.0)
        sizes[0, 0] = math.inf
        heights = [sum(count > i for count in counts) for i in range(counts[0])]
        for axis, lengths, grid in ((0, counts, sizes), (1, heights, sizes.T)):
            for index, length in enumerate(lengths):
                is_begun = length >= _MIN_TERMS - index and length > 0
                if not is_begun or (axis, index, length) in judged:
                    continue
                judged.add((axis, index, length))
                series = grid[index, :length].tolist()
                if (rest := _rest_of_series(series)) <= size:
                    continue
                if length == MAX_TERMS[axis] and max(series[-3:]) > leftover:
                    return axis
                more = max(int(math.log(min(rest / size, 1e4), _FASTEST)), 1)
                length = min(length + more, MAX_TERMS[axis])
                i, j = (index + 1, length) if axis else (length, index + 1)
                wanted[:j] = [max(count, i) for count in wanted[:j]]
    return _packed(terms, [count for count in counts if count])


def _surpluses(values: Floats) -> Floats:
    """Turn values, indexed by the points along v and u, into terms. Only the staircase's count."""
    along_u = _TO_TERMS @ values
    across = _TO_TERMS[: len(values), : len(values)] @ along_u.reshape(len(values), -1)
    return np.asarray(across.reshape(values.shape))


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
    used = terms[: len(counts)][is_used] / scales[is_used][:, None]
    used = np.pad(used, ((0, -len(used) % _LANES), (0, 0)))
    by_mode = used.reshape(len(used), 3, -1, 2).transpose(2, 1, 3, 0)
    return np.concatenate([[len(counts)], counts, by_mode.ravel()])


def scale_last_pair(panel: Floats, pairs: int, factor: float) -> None:
    """Multiply the last two of a panel's ``2 pairs`` columns, in place."""
    panel[len(panel) - (len(panel) - 1 - int(panel[0])) // pairs :] *= factor
