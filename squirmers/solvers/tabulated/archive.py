"""The file format of a table: a zip of NumPy arrays, with no pickles.

`header` is JSON text with the format version and the key. `roots` numbers the tiles
that the file holds, and `shapes` has their geometry. `nodes` lists each root's tree, parents first:
0 for a node that is not filled, -1 or -2 for a split along u or v, and otherwise the length of the
next panel in `panels`. If the key has ``"flow": true``, each panel ends with the imposed flow.
If it has ``"mobility": true``, the panels hold the root of the mobility as their one mode.
"""

import io
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.describe import Description
from squirmers._version import __version__
from squirmers.solvers.tabulated.panels import MAX_TERMS
from squirmers.solvers.tabulated.trees import Split, Tree, nodes_of, panel_length

FORMAT_VERSION = 1


class Archive(NamedTuple):
    """What one file holds."""

    key: Description
    trees: dict[int, Tree]
    shapes: Floats
    """A row for each tree, as `Tiling.shapes` gives it."""


def encode(archive: Archive) -> bytes:
    """Return the contents of a file. The same archive always gives the same bytes."""
    header = {
        "format_version": FORMAT_VERSION,
        "squirmers_version": __version__,
        "key": archive.key,
    }
    nodes = [node for tree in archive.trees.values() for node in nodes_of(tree)]
    codes = [
        0 if node is None else -1 - node.axis if isinstance(node, Split) else len(node)
        for node in nodes
    ]
    np.savez(
        file := io.BytesIO(),
        header=np.array(json.dumps(header, sort_keys=True)),
        roots=np.array(list(archive.trees), dtype=np.int64),
        shapes=archive.shapes,
        nodes=np.array(codes, dtype=np.int64),
        panels=np.concatenate([[], *(node for node in nodes if isinstance(node, np.ndarray))]),
    )
    return file.getvalue()


def read(path: Path) -> Archive:
    """Read and verify a file. Raise ValueError if it is damaged or in a later format."""
    contents = path.read_bytes()
    try:
        # Reading each member to its end is what makes zipfile compare its checksum.
        with zipfile.ZipFile(io.BytesIO(contents)) as file:
            members = {name: io.BytesIO(file.read(name)) for name in file.namelist()}
        header = json.loads(np.load(members["header.npy"]).item())
        version, release = header["format_version"], header["squirmers_version"]
        if version <= FORMAT_VERSION:
            return _decoded(header["key"], members)
    except Exception as error:  # Damage to a zip's directory can raise almost anything.
        raise ValueError(
            f"{path} is damaged or is not a table ({type(error).__name__}: {error}); "
            "delete it, and its panels will be computed again"
        ) from error
    raise ValueError(
        f"{path} is in table format version {version}, from squirmers {release}, but squirmers "
        f"{__version__} knows versions up to {FORMAT_VERSION}; upgrade squirmers"
    )


def _decoded(key: Description, members: dict[str, io.BytesIO]) -> Archive:
    roots, shapes, codes, data = (
        np.load(members[f"{name}.npy"]) for name in ("roots", "shapes", "nodes", "panels")
    )
    lengths = codes[codes > 0]
    if lengths.sum() != len(data) or len(shapes) != len(roots) or not np.isfinite(data).all():
        raise ValueError("its arrays do not agree")
    panels = iter(np.split(data, np.cumsum(lengths)[:-1]))
    remaining: Iterator[int] = iter(codes.tolist())

    def tree() -> Tree:
        code = next(remaining)
        if code in (-1, -2):
            return Split(-1 - code, tree(), tree())
        return _checked(next(panels), key["modes"] + key.get("flow", False)) if code else None

    return Archive(key, {root: tree() for root in roots.tolist()}, shapes)


def _checked(panel: Floats, pairs: int) -> Floats:
    """Return a panel whose layout is sound, as compiled code reads it without checking bounds."""
    lines = int(panel[0])
    counts = panel[1 : 1 + lines].astype(int).tolist()
    fits = 1 <= lines <= MAX_TERMS[1] and 1 <= min(counts) <= max(counts) <= MAX_TERMS[0]
    if not fits or len(panel) != panel_length(panel, pairs):
        raise ValueError("a panel has the wrong length")
    return panel
