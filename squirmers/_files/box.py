"""The box in which a simulation's particles lie."""

from typing import Literal, NamedTuple

Edge = Literal["periodic", "fixed", "open"]


class Box(NamedTuple):
    """A rectangle whose lower left corner is at zero."""

    size: tuple[float, float]
    edges: tuple[Edge, Edge] | None
    """What bounds it along x and along y, if the file tells."""
    is_wrapped: bool | None = None
    """Whether positions that leave it come back on the other side, if the file tells."""
