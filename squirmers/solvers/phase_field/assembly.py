"""Adding triangles and condensed blocks up into one symmetric matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Floats, Integers
from squirmers.solvers.phase_field.forms import NO_SLIP, Elements


class Block(NamedTuple):
    """A part of the mesh as the rest sees it, once its inner unknowns have been eliminated."""

    dofs: Integers
    matrix: Floats
    """Dense. Its rows are `dofs` and then the columns of C."""
    uses: Integers
    """For each of `dofs`, how many of the block's triangles have it."""
    hidden: Integers
    """The unknowns that were eliminated in joining `parts`."""
    recovery: Floats
    """Gives the values of `hidden` from those of the rows of `matrix`."""
    parts: tuple["Block", ...]

    def stripped(self) -> "Block":
        """Return the block without the means to recover its inside, which take most memory."""
        return self._replace(hidden=self.hidden[:0].copy(), recovery=np.zeros((0, 0)), parts=())

    def recover(self, fluid: Floats, border: Floats) -> None:
        """Complete the values of the fluid's unknowns, given those that the block shares."""
        known = np.concatenate([fluid[self.dofs], border[: len(self.matrix) - len(self.dofs)]])
        fluid[self.hidden] = self.recovery @ known
        for part in self.parts:
            part.recover(fluid, border)


class Bordered(NamedTuple):
    """The matrix [[K, C^T], [C, M]], where K = [[A, B^T], [B, 0]] is a list of entries to sum."""

    rows: Integers
    columns: Integers
    values: Floats
    coupling: Floats
    body: Floats

    def dense(self) -> Floats:
        """Return the whole matrix."""
        size = self.coupling.shape[1]
        fluid = np.bincount(self.rows * size + self.columns, self.values, size * size)
        return np.block([[fluid.reshape(size, size), self.coupling.T], [self.coupling, self.body]])

    def sparse(self, pinned: Integers) -> scipy.sparse.csc_array:
        """Return the whole matrix, with a diagonal that sets the `pinned` pressures to zero.

        Only differences of pressure act on the fluid, so pinning one changes nothing else.
        """
        size = self.coupling.shape[1]
        column, dof = np.nonzero(self.coupling)
        one, other = np.nonzero(self.body)
        rows = np.concatenate([self.rows, size + column, dof, size + one, pinned], dtype=np.int32)
        columns = np.concatenate(
            [self.columns, dof, size + column, size + other, pinned], dtype=np.int32
        )
        border = self.coupling[column, dof]
        values = np.concatenate(
            [self.values, border, border, self.body[one, other], -np.ones(len(pinned))]
        )
        return scipy.sparse.csc_array((values, (rows, columns)), shape=(size + len(self.body),) * 2)


def assemble(elements: Elements, dofs: Integers, blocks: Sequence[Block] = ()) -> Bordered:
    """Sum triangles and blocks, in the order of the sorted unknowns `dofs`."""
    size, width = len(dofs), elements.body.shape[1]
    local = np.where(elements.dofs == NO_SLIP, size, np.searchsorted(dofs, elements.dofs))
    ux, uy, velocity, pressure = local[:, :6], local[:, 6:12], local[:, :12], local[:, 12:]
    entries = [
        _entries(ux, ux, elements.momentum, size),
        _entries(uy, uy, elements.momentum, size),
        _entries(pressure, velocity, elements.continuity, size),
    ]
    entries.append((entries[-1][1], entries[-1][0], entries[-1][2]))
    coupling = np.array(
        [
            np.bincount(velocity.ravel(), elements.coupling[:, column].ravel(), size + 1)[:size]
            for column in range(width)
        ],
        dtype=float,
    )
    body = elements.body.sum(axis=0)
    for block in blocks:
        place, count = np.searchsorted(dofs, block.dofs), len(block.dofs)
        entries.append(_entries(place[None], place[None], block.matrix[None, :count, :count], size))
        border = block.matrix[count:]
        coupling[: len(border), place] += border[:, :count]
        body[: len(border), : len(border)] += border[:, count:]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    return Bordered(rows, columns, values, coupling, body)


def _entries(
    rows: Integers, columns: Integers, values: Floats, size: int
) -> tuple[Integers, Integers, Floats]:
    rows, columns = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    is_unknown = (rows < size) & (columns < size)
    return rows[is_unknown], columns[is_unknown], values[is_unknown]
