"""A table in parts, which separate processes fill and `TabulatedStokesSolver.load` joins."""

import os
from collections.abc import Iterable
from pathlib import Path

from squirmers._util import checks
from squirmers._util.cache import sweeping
from squirmers.solvers.tabulated import archive, storage, trees
from squirmers.solvers.tabulated.ordering import batches_of
from squirmers.solvers.tabulated.table import Table


class TableParts:
    """The parts of one table."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def batches(self, cutoff: float) -> list[list[int]]:
        """Return the roots that `fill` would fill, in its order, as compact batches of about 40."""
        return batches_of(self._table.open_roots(cutoff))

    def filled(self, roots: Iterable[int]) -> bytes:
        """Fill some roots in this thread, and return the contents of a file of just those."""
        table = self._table
        wanted = [checks.integer("a root", root, 0, table.tiling.count - 1) for root in roots]
        table.prepare_to_fill(wanted, progress=False)
        with sweeping():
            for root in wanted:
                table.fill_below(root)
        return archive.encode(storage.archive_of(table, sorted(set(wanted))))

    def name(self, label: str) -> str:
        """Return the file name under which `load` will find a `filled` part."""
        return storage.part_name(self._table.key, label)

    def roots_in(self, path: str | os.PathLike[str]) -> set[int]:
        """Return a file's completely filled roots. Raise ValueError if `load` would skip it."""
        stored = archive.read(Path(path))
        storage.check_fit(stored, self._table, Path(path))
        return {root for root, tree in stored.trees.items() if trees.is_complete(tree)}
