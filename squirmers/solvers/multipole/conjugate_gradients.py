"""Conjugate gradients with a block-diagonal preconditioner.

See equation (suspension) in docs/multipole.md.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse.linalg

from squirmers._util.arrays import Floats, Integers

_MAX_ITERATIONS = 2000


class Preconditioner(NamedTuple):
    """The unknowns that are solved for. Any that it does not list stay zero."""

    blocks: list[tuple[Integers, Floats]]
    """Sets of unknowns, each with the whitening matrix of its own diagonal block."""
    alone: Integers
    """Unknowns whose part of the matrix is near to the identity."""


def solve(
    matrix_times: Callable[[Floats], Floats], wanted: Floats, parts: Preconditioner, residual: float
) -> Floats:
    """Solve ``matrix_times(x) = wanted``, until the whitened residual is below `residual`."""
    sizes = [len(parts.alone), *(len(whitening) for _, whitening in parts.blocks)]
    bounds = np.cumsum(sizes).tolist()
    spans = list(itertools.starmap(slice, itertools.pairwise(bounds)))

    def whitened(flow: Floats) -> Floats:
        in_blocks = (whitening @ flow[rows] for rows, whitening in parts.blocks)
        return np.concatenate([flow[parts.alone], *in_blocks])

    def densities(white: Floats) -> Floats:
        result = np.zeros(len(wanted))
        result[parts.alone] = white[: bounds[0]]
        for (rows, whitening), span in zip(parts.blocks, spans, strict=True):
            result[rows] = white[span] @ whitening
        return result

    matrix = scipy.sparse.linalg.LinearOperator(
        (bounds[-1], bounds[-1]),
        lambda white: whitened(matrix_times(densities(white))),
        dtype=float,
    )
    white, failure = scipy.sparse.linalg.cg(
        matrix, whitened(wanted), rtol=0.0, atol=residual, maxiter=_MAX_ITERATIONS
    )
    if failure:
        raise ValueError(
            f"the swimmers' equations did not converge in {_MAX_ITERATIONS:,} iterations; keep "
            "the bodies farther apart, or loosen the tolerance"
        )
    return densities(np.asarray(white, dtype=float))
