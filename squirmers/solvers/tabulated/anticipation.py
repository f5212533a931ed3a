"""Filling, on idle cores, the tiles that a swimmer is likely to need next."""

import contextlib
import functools
import threading
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from squirmers._util.parallel import checkpoint, stopped_by
from squirmers._util.warn import muted
from squirmers.geometry.cell import shortest_complex
from squirmers.solvers.tabulated.table import Table

_GLANCE = 0.05  # Seconds between looks at Ctrl-C.


class _Untried:
    """The tiles of one table that no idle thread has taken yet."""

    def __init__(self, table: Table, cutoff: float) -> None:
        self._table, self._cutoff = table, cutoff
        self._is_taken = np.zeros(table.tiling.count, bool)
        self._lock = threading.Lock()

    @functools.cached_property
    def _tiles(self) -> tuple[NDArray[np.int64], NDArray[np.complex128]]:
        roots = self._table.roots_for(self._cutoff)
        places = [self._table.tiling.point(root, 0.0, -0.5) for root in roots]
        return np.array(roots, np.int64), np.array(places, complex)

    def take(self, node: int, place: complex) -> int | None:
        """Return the empty tile nearest to a place, other than the `node` that is being filled."""
        with self._lock:
            roots, places = self._tiles
            is_empty = (self._table.contents.nodes[roots] == 0) & ~self._is_taken[roots]
            empty = np.flatnonzero(is_empty & (roots != node))
            if len(empty) == 0:
                return None
            distances = np.abs(shortest_complex(places[empty] - place, self._table.period))
            root = int(roots[empty[distances.argmin()]])
            self._is_taken[root] = True
            return root


class Anticipation:
    """Lets threads that have no trajectory fill tiles for those that have one.

    They begin a tile only while a swimmer waits for another, so the work that is wasted cannot
    exceed that which is needed, for each core. A panel depends only on its place, so results do not
    depend on who fills it.
    """

    def __init__(self, cutoff: float, progress: bool) -> None:
        self._cutoff, self._progress = cutoff, progress
        self._untried: dict[Table, _Untried] = {}
        self._waiting: list[tuple[Table, int, complex]] = []
        self._changed, self._finished = threading.Condition(), threading.Event()

    def fill(self, table: Table, node: int, ahead: complex) -> None:
        """Fill a node for a swimmer that is about to reach the place `ahead`."""
        if table.is_watched:  # Its source is checked at every fill, and that must not be muffled.
            table.fill(node, self._progress)
        else:
            with self._announced((table, node, ahead)):
                table.fill(node, self._progress)

    def assist(self) -> None:
        """Fill tiles until `finish` is called."""
        while (request := self._next_request()) is not None:
            table, node, ahead = request
            # The user has not asked for this tile. An error comes again if a swimmer needs it.
            with stopped_by(self._finished), muted(), contextlib.suppress(Exception):
                if (root := self._untried[table].take(node, ahead)) is not None:
                    table.fill_below(root)
                    continue
            with self._changed:  # After a failure, or with nothing left, wait for new requests.
                self._waiting = [each for each in self._waiting if each is not request]

    def finish(self) -> None:
        """Make the assisting threads abandon their tiles and return."""
        with self._changed:
            self._finished.set()
            self._changed.notify_all()

    @contextlib.contextmanager
    def _announced(self, request: tuple[Table, int, complex]) -> Iterator[None]:
        table = request[0]
        table.prepare(self._progress)  # The set-up uses every core by itself.
        with self._changed:
            if table not in self._untried:
                self._untried[table] = _Untried(table, self._cutoff)
            self._waiting.append(request)
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._waiting = [each for each in self._waiting if each is not request]

    def _next_request(self) -> tuple[Table, int, complex] | None:
        """Wait for a swimmer that lacks a tile. Those that do take turns."""
        with self._changed:
            while not self._finished.is_set():
                checkpoint()
                if self._waiting:
                    self._waiting.append(self._waiting.pop(0))
                    return self._waiting[-1]
                self._changed.wait(_GLANCE)
        return None
