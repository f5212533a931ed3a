"""Polynomials on a square, with only as many terms as a function needs.

The basis is Newton's, on Leja's nested points, so each new sample adds one term and none is wasted.
A term's coefficient is the error that it removes, which is what steers the sampling.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from squirmers._arrays import Floats
from squirmers._compile import shared

MAX_TERMS = (20, 14)
"""Along each axis. A function that needs more is split in two."""
_MIN_TERMS = 3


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


def fit(sample: Callable[[float, float], Floats], size: float, noise: float) -> Floats | int:
    """Interpolate a function with values of shape (3, 2 n), until the next terms are below `size`.

    Terms below `noise` are accepted where there is no room for more.

    Returns
    -------
    The panel, as `evaluate` reads it, or else the axis along which to split the square.
    """
    first = sample(POINTS[0], POINTS[0])
    terms = np.zeros((*MAX_TERMS, *first.shape))
    terms[0, 0] = first
    sizes = np.zeros(MAX_TERMS)
    sizes[0, 0] = np.inf
    counts = [1] + [0] * (MAX_TERMS[0] - 1)

    def is_wanted(i: int, j: int) -> bool:
        # One small term can be an accident, as the odd terms of an even function are.
        before = max(sizes[i - 1, j] if i else 0.0, sizes[i, j - 1] if j else 0.0)
        earlier = max(sizes[i - 2, j] if i > 1 else 0.0, sizes[i, j - 2] if j > 1 else 0.0)
        return i + j < _MIN_TERMS or before > size or earlier > 8.0 * size

    def add(i: int, j: int) -> None:
        while i and counts[i - 1] <= j:
            add(i - 1, counts[i - 1])
        weights = np.outer(_BASIS[i, : i + 1], _BASIS[j, : j + 1])
        term = terms[i, j] = sample(POINTS[i], POINTS[j]) - np.tensordot(weights, terms[: i + 1, : j + 1])
        sizes[i, j], counts[i] = np.hypot(term[:, ::2], term[:, 1::2]).max(), j + 1

    while True:
        # The first wanted term is taken, so a panel that is too wide is found out on one line.
        frontier = ((j, i) for i, j in enumerate(counts) if j < MAX_TERMS[1] and is_wanted(i, j))
        j, i = min(frontier, default=(-1, -1))
        if i < 0:
            return _packed(terms, counts)
        add(i, j)
        if i == MAX_TERMS[0] - 1 and sizes[-2:, j].max() > max(noise, 3.0 * size):
            return 0
        if j == MAX_TERMS[1] - 1 and sizes[i, -2:].max() > max(noise, 3.0 * size):
            return 1


def _packed(terms: Floats, counts: list[int]) -> Floats:
    """Lay out the number of rows, each row's length, and then every mode's terms, six numbers each."""
    counts = [count for count in counts if count]
    is_used = np.arange(MAX_TERMS[1]) < np.array(counts)[:, None]
    scales = np.outer(_PRODUCTS.diagonal()[: len(counts)], _PRODUCTS.diagonal()[: MAX_TERMS[1]])
    used = terms[: len(counts)][is_used] / scales[is_used][:, None, None]
    by_mode = used.reshape(len(used), 3, -1, 2).transpose(2, 0, 1, 3)
    return np.concatenate([[len(counts)], counts, by_mode.ravel()])


@shared
def evaluate(
    data: Floats, start: int, u: float, v: float, modes: Floats, phase: complex
) -> tuple[float, float, float]:
    """Return ``G(u, v)`` times the slip, from the panel at `start`. `phase` is ``exp(i heading)``."""
    rows = int(data[start])
    at: Any = np.uint64(start + 1 + rows)  # Unsigned indices are not checked for wrapping round.
    ux = uy = omega = 0.0
    turned = phase
    for mode in range(len(modes)):
        x_cos = x_sin = y_cos = y_sin = turn_cos = turn_sin = 0.0
        across = 1.0
        for i in range(rows):
            weight = across
            for j in range(int(data[start + 1 + i])):
                x_cos += weight * data[at]
                x_sin += weight * data[at + np.uint64(1)]
                y_cos += weight * data[at + np.uint64(2)]
                y_sin += weight * data[at + np.uint64(3)]
                turn_cos += weight * data[at + np.uint64(4)]
                turn_sin += weight * data[at + np.uint64(5)]
                weight *= v - POINTS[j]
                at += np.uint64(6)
            across *= u - POINTS[i]
        ux += modes[mode] * (x_cos * turned.real + x_sin * turned.imag)
        uy += modes[mode] * (y_cos * turned.real + y_sin * turned.imag)
        omega += modes[mode] * (turn_cos * turned.real + turn_sin * turned.imag)
        turned *= phase
    return ux, uy, omega
