"""Growing a study by more media or more starts.

A medium and its first starts do not depend on how many others there are, so every stored piece is
a piece of the larger study too. The description then lists the earlier sizes under ``grown_from``.
"""

from collections.abc import Mapping
from typing import Any

from squirmers._util.describe import Description, digest

HISTORY = "grown_from"


def with_history(description: Description, history: list[Description]) -> Description:
    """Return a description with its earlier sizes. One that has never grown does not list them."""
    own = {name: value for name, value in description.items() if name != HISTORY}
    return own | {HISTORY: history} if history else own


def history_after(stored: Description) -> list[Description]:
    """Return the earlier sizes of a study that grows out of a stored one."""
    size = {name: stored[name] for name in ("trajectories", "block")}
    return [*stored.get(HISTORY, []), size | {"study": digest(stored)}]


def earlier_studies(description: Mapping[str, Any]) -> set[str]:
    """Return the digests that mark the pieces of the earlier sizes."""
    return {size["study"] for size in description.get(HISTORY, [])}


def block_edges(description: Mapping[str, Any]) -> list[int]:
    """Return the first start of each block, and then the number of starts.

    New starts begin a new block, so that no stored piece has to be written again.
    """
    edges = [0]
    for size in (*description.get(HISTORY, []), description):
        count, block = size["trajectories"], size["block"]
        edges += [min(first + block, count) for first in range(edges[-1], count, block)]
    return edges
