"""The panels of one tile, apart from the table that holds them."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from squirmers._util.arrays import Floats
from squirmers.solvers.tabulated.panels import _LANES


class Split(NamedTuple):
    """A node that is cut in two across an axis."""

    axis: int
    low: "Tree"
    high: "Tree"


Tree: TypeAlias = Split | Floats | None
"""Two halves, a panel, or nothing yet."""


class Piece(NamedTuple):
    """The part of a tile that a node covers."""

    root: int
    middle: tuple[float, float] = (0.0, 0.0)
    half_size: tuple[float, float] = (1.0, 1.0)

    def halves(self, axis: int) -> list["Piece"]:
        """Split the piece across one axis."""
        (u, v), (width, height) = self.middle, self.half_size
        du, dv = (0.0, height / 2) if axis else (width / 2, 0.0)
        return [
            Piece(self.root, (u + s * du, v + s * dv), (width - du, height - dv)) for s in (-1, 1)
        ]

    def panels(self, tree: Tree) -> Iterator[tuple["Piece", Floats]]:
        """Yield each panel of the piece's tree, with the part that it covers."""
        if isinstance(tree, Split):
            for half, branch in zip(self.halves(tree.axis), (tree.low, tree.high), strict=True):
                yield from half.panels(branch)
        elif tree is not None:
            yield self, tree


def panel_length(data: Floats, pairs: int) -> int:
    """Return how many numbers belong to the panel with which `data` begins.

    Its G has `pairs` pairs of columns.
    """
    lines = int(data[0])
    terms = int(data[1 : 1 + lines].sum())
    return 1 + lines + 6 * pairs * (terms + -terms % _LANES)


def nodes_of(tree: Tree) -> Iterator[Tree]:
    """Yield every node, parents first."""
    yield tree
    if isinstance(tree, Split):
        yield from nodes_of(tree.low)
        yield from nodes_of(tree.high)


def is_complete(tree: Tree) -> bool:
    """Tell whether every part has its panel."""
    return all(node is not None for node in nodes_of(tree))


def covers(tree: Tree, other: Tree) -> bool:
    """Tell whether a tree has all that another has, bit for bit."""
    if isinstance(other, Split):
        return (
            isinstance(tree, Split)
            and tree.axis == other.axis
            and covers(tree.low, other.low)
            and covers(tree.high, other.high)
        )
    return other is None or (isinstance(tree, np.ndarray) and np.array_equal(tree, other))
