"""Conjugate gradients with a block-diagonal preconditioner.

See equation (suspension) in docs/multipole.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from squirmers._util.arrays import Floats, Integers

_MAX_ITERATIONS = 2000


class Preconditioner(NamedTuple):
    """The inverses of some diagonal blocks. The rest of the matrix is taken as the identity."""

    factored: list[tuple[Integers, Floats]]
    """Sets of unknowns, each with the `cholesky_factor` of its block."""
    whitened: list[tuple[Integers, Floats]]
    """Sets whose blocks may be singular, each with its whitening matrix."""
    known: Integers
    """The entries that are not solved for, and stay zero."""

    def times(self, flow: Floats) -> Floats:
        """Return roughly the densities that drive a flow."""
        result, solve = flow.copy(), scipy.linalg.blas.strsv
        result[self.known] = 0.0
        for rows, factor in self.factored:
            result[rows] = solve(factor, solve(factor, flow[rows], lower=1), lower=1, trans=1)
        for rows, whitening in self.whitened:
            result[rows] = (whitening @ flow[rows]) @ whitening
        return result


def cholesky_factor(block: Floats) -> Floats:
    """Factor a symmetric block, with a larger diagonal if truncation has left it indefinite."""
    for shift in np.logspace(-6, 0, 7):
        factor, failure = scipy.linalg.lapack.spotrf(block.T, lower=True, clean=False)
        if not failure:
            return np.asarray(factor)
        block = block + shift * np.eye(len(block), dtype=np.float32)
    return np.eye(len(block), dtype=np.float32, order="F")


def solve(
    matrix_times: Callable[[Floats], Floats],
    wanted: Floats,
    guess: Floats,
    parts: Preconditioner,
    residual: float,
) -> tuple[Floats, Floats]:
    """Solve ``matrix_times(x) = wanted``, until the preconditioned excess is below `residual`.

    Return x and that excess of the left side, which the known rows are free to have.
    """
    solution, excess = np.zeros(len(wanted)), -wanted
    if np.abs(guess).max() > residual:
        # At its best scale, no guess is worse than none.
        flow = matrix_times(guess)
        scale = (guess @ wanted) / (guess @ flow)
        solution, excess = scale * guess, scale * flow - wanted
    direction, previous = np.zeros(len(wanted)), 1.0
    for _ in range(_MAX_ITERATIONS):
        ascent = parts.times(excess)
        if (energy := float(excess @ ascent)) <= residual**2:
            return solution, excess
        direction = ascent + energy / previous * direction
        flow = matrix_times(direction)
        step, previous = energy / (direction @ flow), energy
        solution, excess = solution - step * direction, excess - step * flow
    raise ValueError(
        f"the swimmers' equations did not converge in {_MAX_ITERATIONS:,} iterations; keep "
        "the bodies farther apart, or loosen the tolerance"
    )
