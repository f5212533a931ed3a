"""The panels of one sector or strip, apart from the table that holds them."""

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
