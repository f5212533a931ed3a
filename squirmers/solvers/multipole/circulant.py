"""The whitening matrix of a cell that is repeated, at a cost that is linear in the repeats.

See equation (circulant) in docs/multipole.md. A Fourier transform over the copies of the cell
leaves one small block for each pair of opposite wave vectors. Hartley's form keeps them real.
"""

import math

import numpy as np
import scipy.fft

from squirmers._util.arrays import Floats, Integers
from squirmers._util.parallel import progress_bar
from squirmers.solvers.multipole.cholesky import lower_times, replace_by_whitening, whitening_matrix

Counts = tuple[int, int]
"""How many times a cell is repeated along x and y. The copies are numbered column by column."""
ONCE = (1, 1)
_SMALL = 256
"""Up to this size, threads and a progress bar would cost more than the factorisation."""


class Circulant:
    """R, for a positive matrix whose block between two copies depends only on their offset.

    Parameters
    ----------
    column : ndarray
        The blocks between every copy and the first. It is overwritten. If there is only one copy,
        its lower triangle is enough.
    """

    def __init__(self, column: Floats, counts: Counts, progress: bool) -> None:
        self._counts, self._size = counts, int(column.shape[1])
        numbers = np.arange(math.prod(counts)).reshape(counts)
        opposite = np.roll(numbers[::-1, ::-1], 1, axis=(0, 1)).ravel()
        self._groups = [np.unique([k, other]) for k, other in enumerate(opposite) if k <= other]
        waves = self._transformed(column)
        waves *= math.sqrt(numbers.size)
        self._blocks: list[Floats] = []
        with progress_bar("Solving for the obstacles", len(self._groups), progress) as bar:
            for group in self._groups:
                matrix, other = waves[group[0]], waves[group[-1]]
                if len(group) == 2:
                    even, odd = 0.5 * (matrix + other), 0.5 * (matrix - other)
                    matrix = np.block([[even, odd], [-odd, even]])
                if len(matrix) > _SMALL:
                    replace_by_whitening(matrix, progress and counts == ONCE)
                else:
                    lower = whitening_matrix(matrix)
                    matrix[: len(lower)], matrix[len(lower) :] = lower, 0.0
                self._blocks.append(matrix)
                bar.update()

    def __len__(self) -> int:
        return self._size * math.prod(self._counts)

    @property
    def nbytes(self) -> int:
        """About how much memory it takes."""
        return sum(matrix.nbytes for matrix in self._blocks)

    def times(self, columns: Floats) -> Floats:
        """Return ``R @ columns``."""
        waves = self._transformed(columns)
        white = np.empty_like(waves)
        for group, matrix in zip(self._groups, self._blocks, strict=True):
            product = lower_times(matrix, waves[group].reshape(len(matrix), columns.shape[1]))
            white[group] = product.reshape(len(group), *waves.shape[1:])
        return white.reshape(columns.shape)

    def transposed_times(self, white: Floats) -> Floats:
        """Return ``R.T @ white``, for one vector."""
        waves = white.reshape(-1, self._size).copy()
        for group, matrix in zip(self._groups, self._blocks, strict=True):
            waves[group] = (waves[group].ravel() @ matrix).reshape(len(group), -1)
        return self._transformed(waves.reshape(-1, 1)).ravel()

    def columns(self, chosen: Integers) -> Floats:
        """Return some of the columns of R."""
        if self._counts == ONCE:
            return self._blocks[0][:, chosen]
        units = np.zeros((len(self), len(chosen)))
        units[chosen, np.arange(len(chosen))] = 1.0
        return self.times(units)

    def _transformed(self, rows: Floats) -> Floats:
        """Transform over the copies, which is its own inverse. The first axis is then theirs."""
        shape = self._size, rows.shape[1]
        if self._counts == ONCE:
            return rows.reshape(1, *shape)
        waves = scipy.fft.fft2(rows.reshape(*self._counts, *shape), axes=(0, 1), norm="ortho")
        return np.asarray(waves.real - waves.imag).reshape(math.prod(self._counts), *shape)
