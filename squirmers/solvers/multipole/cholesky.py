"""Whitening matrices: inverse Cholesky factors, computed in pieces that can be stopped.

See equation (whitening) in docs/multipole.md. The whitening matrix R of A has ``R.T @ R`` equal to
the inverse of A. Products with R lose half as many digits as products with the inverse would, and
take half the time.
"""

import functools
from collections.abc import Sequence
from typing import cast

import numpy as np
import scipy.linalg

from squirmers._util.arrays import Floats, Integers
from squirmers._util.parallel import checkpoint, progress_bar, run_all

_BLOCK = 256
# Basis functions have unit energy, so one with less than this left over repeats the others.
_DEPENDENT = 1e-12
_FLUSH = 2.0**-38
"""Adding and subtracting it clears tiny numbers, whose subnormal products would be very slow."""

Precision = type[np.float32] | type[np.float64]


def precision_for(gain: float, error: float) -> Precision:
    """Return the least precision in which products with R, of the given largest entry, will do.

    The rule is empirical. Its worst case is a swimmer that plugs a pore between touching obstacles.
    """
    return np.float32 if 1e-10 * max(gain, 70.0) ** 2 < error else np.float64


def rounded(matrix: Floats, precision: Precision) -> Floats:
    """Return a matrix in the given precision, which for double is the matrix itself."""
    if matrix.dtype == precision:
        return matrix
    result = cast(Floats, matrix.astype(precision))
    result += _FLUSH
    result -= _FLUSH
    return result


def _blocks(size: int, step: int = _BLOCK) -> list[slice]:
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def replace_by_whitening(matrix: Floats, progress: bool) -> None:
    """Overwrite a positive matrix, given as a lower triangle, with its R, triangular by blocks."""
    blocks = _blocks(len(matrix))
    with progress_bar("Solving for the obstacles", len(matrix) ** 3, progress) as bar:
        for index, new in enumerate(blocks):
            done, earlier = matrix[: new.start, : new.start], blocks[:index]
            beside = matrix[new, : new.start].T.copy()
            white, reaction = np.empty_like(beside), np.empty_like(beside)
            run_all(functools.partial(_multiply, beside, white), lower_blocks(done)[::-1])
            run_all(functools.partial(_multiply_transposed, done, white, reaction), earlier)
            lower = whitening_matrix(matrix[new, new] - white.T @ white)
            matrix[new] = 0.0
            matrix[new, : new.start][: len(lower)] = -lower @ reaction.T
            matrix[new, new][: len(lower)] = lower
            bar.update(new.stop**3 - new.start**3)


def lower_times(lower: Floats, columns: Floats) -> Floats:
    """Return ``lower @ columns``, for a matrix from `replace_by_whitening`."""
    return blocks_times(lower_blocks(lower), columns)


def lower_blocks(lower: Floats, step: int = _BLOCK) -> list[Floats]:
    """Return the blocks of such a matrix's rows, each without the zeros that end it."""
    return [lower[rows, : rows.stop] for rows in _blocks(len(lower), step)]


def blocks_times(blocks: Sequence[Floats], columns: Floats) -> Floats:
    """Do `lower_times` for a matrix that is given by its `lower_blocks`."""
    result = np.empty_like(columns)
    for block in blocks:
        checkpoint()
        _multiply(columns, result, block)
    return result


def compact_blocks(triangle: Floats) -> tuple[Floats, ...]:
    """Copy the `lower_blocks` of a true triangle, with few of its zeros."""
    return tuple(block.copy() for block in lower_blocks(triangle, _BLOCK // 2))


def _multiply(columns: Floats, result: Floats, block: Floats) -> None:
    height, stop = block.shape
    np.matmul(block, columns[:stop], out=result[stop - height : stop])


def _multiply_transposed(lower: Floats, columns: Floats, result: Floats, rows: slice) -> None:
    np.matmul(lower[rows.start :, rows].T, columns[rows.start :], out=result[rows])


def whitening_matrix(matrix: Floats) -> Floats:
    """Return R for a small positive matrix, without the rows that depend on the others."""
    kept, inverse = independent_part(matrix)
    lower = np.zeros((len(kept), len(matrix)))
    lower[:, kept] = inverse
    return lower


def independent_part(matrix: Floats) -> tuple[Integers, Floats]:
    """Choose rows of a lower triangle that do not depend on each other, and return their R too."""
    if matrix.diagonal().max(initial=0.0) <= _DEPENDENT:
        return np.zeros(0, np.int64), np.zeros((0, 0))
    # To Fortran, the transpose is an upper triangle that needs no reordering.
    factor, failure = scipy.linalg.lapack.dpotrf(matrix.T)
    if not failure:
        inverse = scipy.linalg.lapack.dtrtri(factor, overwrite_c=True)[0].T
        if np.vdot(inverse, inverse) * _DEPENDENT < 0.01:  # That bounds the least eigenvalue.
            return np.arange(len(matrix)), inverse
    factor, pivots, rank, _ = scipy.linalg.lapack.dpstrf(matrix, tol=_DEPENDENT, lower=True)
    inverse, _ = scipy.linalg.lapack.dtrtri(factor[:rank, :rank], lower=True)
    return pivots[:rank].astype(np.int64) - 1, np.tril(inverse)


def qr_triangle(matrix: Floats, rounding: float) -> Floats:
    """Return the square triangle Z of a QR factorisation: ``Z.T @ Z == matrix.T @ matrix``.

    The faster way is taken unless its errors in that product would exceed `rounding`.
    """
    gram = matrix.T @ matrix
    if 1e-15 * gram.diagonal().max(initial=0.0) < rounding:
        # The product may be singular, and rounding must not make it negative.
        np.fill_diagonal(gram, (1.0 + 1e-13) * gram.diagonal() + 1e-100)
        factor, failure = scipy.linalg.lapack.dpotrf(gram.T, lower=True, overwrite_a=True)
        if not failure:
            return np.asarray(factor.T)
    padding = np.zeros((max(len(gram) - len(matrix), 0), len(gram)))
    return np.asarray(np.linalg.qr(np.vstack([matrix, padding]), mode="r"))
