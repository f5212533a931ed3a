"""The value of a panel at a point."""

import numpy as np

from squirmers._util.arrays import Floats, Sextet
from squirmers._util.compile import shared
from squirmers.solvers.tabulated.panels import _LANES, MAX_TERMS, POINTS


def new_scratch() -> Floats:
    """Return the working space that `evaluate` needs."""
    return np.zeros(MAX_TERMS[0] * MAX_TERMS[1] + _LANES)


@shared
def evaluate(
    panel: Floats,
    u: float,
    v: float,
    modes: Floats,
    phase: complex,
    drive: complex,
    weights: Floats,
) -> tuple[float, float, float]:
    """Return ``G(u, v)`` times the slip and the drive, which is zero if the panel has no flow.

    `phase` is ``exp(i heading)``, and `weights` is scratch.
    """
    lines, count = int(panel[0]), _weigh(panel, u, v, weights)
    ux = uy = omega = 0.0
    turned = phase
    for mode in range(len(modes) + (drive != 0.0)):
        cosine, sine = drive.real, drive.imag
        if mode < len(modes):
            cosine, sine = modes[mode] * turned.real, modes[mode] * turned.imag
        x = panel[1 + lines + 6 * mode * count :]
        x_sin, y, y_sin = x[count:], x[2 * count :], x[3 * count :]
        turn, turn_sin = x[4 * count :], x[5 * count :]
        for t in range(count):
            ux += weights[t] * (cosine * x[t] + sine * x_sin[t])
            uy += weights[t] * (cosine * y[t] + sine * y_sin[t])
            omega += weights[t] * (cosine * turn[t] + sine * turn_sin[t])
        turned *= phase
    return ux, uy, omega


@shared
def evaluate_pair(panel: Floats, u: float, v: float, weights: Floats) -> Sextet:
    """Return the entries of a panel's first two columns, row by row."""
    count, terms = _weigh(panel, u, v, weights), panel[1 + int(panel[0]) :]
    second, third, fourth = terms[count:], terms[2 * count :], terms[3 * count :]
    fifth, sixth = terms[4 * count :], terms[5 * count :]
    a = b = c = d = e = f = 0.0
    for t in range(count):
        weight = weights[t]
        a, b, c = a + weight * terms[t], b + weight * second[t], c + weight * third[t]
        d, e, f = d + weight * fourth[t], e + weight * fifth[t], f + weight * sixth[t]
    return a, b, c, d, e, f


@shared
def _weigh(panel: Floats, u: float, v: float, weights: Floats) -> int:
    """Write the value of each term's polynomial, and return the number of terms with padding."""
    lines, count, across = int(panel[0]), int(panel[1]), 1.0
    for i in range(count):
        weights[i] = across
        across *= u - POINTS[i]
    up = 1.0
    for j in range(1, lines):
        up *= v - POINTS[j - 1]
        line = weights[count : count + int(panel[1 + j])]
        for i in range(len(line)):
            line[i] = up * weights[i]
        count += len(line)
    return count + -count % _LANES
