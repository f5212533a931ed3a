"""The squares into which space is divided, each of which may share one patch.

See equations (region) and (patch) in docs/multipole.md. They depend on the medium alone, so no
result depends on what was asked before.
"""

import math
from typing import NamedTuple

from squirmers.solvers.multipole.region import Box

LEVELS = 4
"""Each further square is half as wide."""
_SIDE = 2.7
"""That of the largest square that is tried."""


class Square(NamedTuple):
    """One of the `columns` by `rows` parts of a box, counted from the origin."""

    box_width: float
    box_height: float
    columns: int
    rows: int
    column: int
    row: int

    @property
    def box(self) -> Box:
        """The box that holds it."""
        return _box(self.column // self.columns, self.row // self.rows, *self[:2])

    @property
    def own(self) -> Box:
        """The positions that it covers."""
        sides = self.box_width / self.columns, self.box_height / self.rows
        return _box(self.column, self.row, *sides)


class Squares(NamedTuple):
    """Boxes of the given sides. In an unbounded medium they grow beyond the obstacles' `extent`."""

    width: float
    height: float
    extent: float

    def at(self, position: complex, level: int) -> Square:
        """Return the square that holds a position."""
        x, y, (width, height, extent) = position.real, position.imag, self
        if (beyond := (max(abs(x), abs(y)) - extent) / width) >= 4.0:
            width = height = width * 2.0 ** (math.frexp(beyond)[1] - 2)
        columns = math.ceil(width / _SIDE - 0.2) << level
        rows = math.ceil(height / _SIDE - 0.2) << level
        column, row = math.floor(x * columns / width), math.floor(y * rows / height)
        return Square(width, height, columns, rows, column, row)


def _box(column: int, row: int, width: float, height: float) -> Box:
    center = complex((column + 0.5) * width, (row + 0.5) * height)
    return Box(center, 0.5 * width, 0.5 * height)
