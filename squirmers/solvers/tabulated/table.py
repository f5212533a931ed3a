"""A table for one swimmer radius and number of modes, which grows as it is used."""

import itertools
import threading
from collections.abc import Iterable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from squirmers._util import checks
from squirmers._util.arrays import Floats, Sextet, Triple
from squirmers._util.cache import Cache
from squirmers._util.describe import Description
from squirmers._util.parallel import checkpoint
from squirmers.geometry.cell import as_pairs, wrap
from squirmers.geometry.tiling import FLOORS, new_hints, one_tile
from squirmers.solvers.adapter import traits_of
from squirmers.solvers.protocols import StokesSolver, significant_modes
from squirmers.solvers.response import flow_speed, forcing_of
from squirmers.solvers.tabulated import audit
from squirmers.solvers.tabulated.evaluation import ENTRIES, arranged, as_matrix, restored, value_at
from squirmers.solvers.tabulated.lookup import (
    FOUND,
    TOO_CLOSE,
    Contents,
    look_up,
    turn_slip,
    velocity_from,
)
from squirmers.solvers.tabulated.ordering import hilbert_order
from squirmers.solvers.tabulated.panels import POINTS, fit, scale_last_pair
from squirmers.solvers.tabulated.sampling import MobilitySampler, Sampler
from squirmers.solvers.tabulated.trees import Piece, Split, Tree, is_complete
from squirmers.swimmer import SlipModel, read_slip

Item = TypeVar("Item")
Number = TypeVar("Number", np.int64, np.float64)

_MAX_SPLITS = 14
# Both are parts of the tolerance. Several lines of terms add to an error, and the source's own too.
_MISSING, _LEFTOVER = 0.35, 0.4
_SAME = 0.01
"""A source that has changed by less than this part of the tolerance is the same source."""
_SAME_AS_STORED = 0.2
"""Likewise for stored panels, since the source may wrap a solver that a release has changed."""
_PROBES = 8
_CACHE_LINE = 8  # In numbers. Vectors that straddle two lines take twice as long to read.
_SLACK = 3.0
"""Tolerances by which a table may differ from its source: its own, the source's, and a spare."""


class Table:
    """Interpolates a source's G, at positions in swimmer radii.

    A panel depends only on its place, never on which panels were filled before it. Threads may
    read `contents` and call `fill` at the same time. Making a table does not call the source.
    Its `key` says all that the panels depend on, with the radius, modes and tolerance among it.
    If it has ``"mobility"``, the table holds the mobility's root in place of G.
    """

    def __init__(self, source: StokesSolver, key: Description) -> None:
        self.key, radius, count, tolerance = key, key["radius"], key["modes"], key["tolerance"]
        geometry = source.medium.geometry
        geometry = (geometry.unit_cell() if traits_of(source).isolated else geometry).scaled(radius)
        self.tiling = one_tile(geometry.cell) if traits_of(source).uniform else geometry.tiling()
        self.origin, self.period = geometry.origin, geometry.cell.period
        self._radius, self._tolerance = radius, tolerance
        self.is_sealed, self._name = traits_of(source).sealed, type(source).__name__
        sampler = MobilitySampler if "mobility" in key else Sampler
        self._sampler = sampler(source, self.origin, radius, count, tolerance)
        self._pieces = [Piece(root) for root in range(self.tiling.count)]
        nodes = np.zeros(self.tiling.count, dtype=np.int64)
        self.contents = Contents(self.tiling.tiles, nodes, np.zeros(1))
        self._used, self._size = _CACHE_LINE, 0
        self._leaves: list[int] = []  # The nodes that have a panel, oldest first.
        self._same = _SAME
        self._lock = threading.Lock()
        self._filled: Cache[None] = Cache(1e6)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__ = state | {"_lock": threading.Lock()}
        self.contents = self.contents._replace(data=_aligned(self.contents.data, self._used))

    @property
    def size(self) -> int:
        """How many numbers its panels hold."""
        return self._size

    @property
    def is_watched(self) -> bool:
        """Whether the source has no identity, so that the table must be compared with it."""
        return self._sampler.watch is not None

    def prepare(self, progress: bool) -> None:
        """Have the source do its one-time work, which shows whether it takes the medium."""
        self._sampler.prepare(progress)

    def begin(self, progress: bool) -> None:
        """Raise any error that the source's set-up gives, unless panels show that it gave none."""
        self.check_source()
        if not self.size:
            self.prepare(progress)
            if self.tiling.is_uniform:
                self.fill(0)

    def velocity(self, modes: Floats, drive: complex, x: float, y: float, heading: float) -> Triple:
        """Return (ux, uy, omega) in swimmer radii, and fill the table there if need be."""
        factors = np.zeros(2 * self._sampler.pairs)
        turn_slip(modes, drive, heading, factors)
        return velocity_from(self._entries(x, y), factors)

    def response(self, x: float, y: float) -> Floats:
        """Return G in swimmer radii. The columns of a flow are read as those of one more mode."""
        return as_matrix(self._entries(x, y))

    def pair(self, x: float, y: float) -> Sextet:
        """Return the entries of a table that has two columns, and fill it there if need be."""
        return cast(Sextet, tuple(self._entries(x, y).tolist()))

    def audit(
        self, source: StokesSolver, swimmer: SlipModel, point: Floats, heading: float
    ) -> None:
        """Compare the table with its source in any flow, for the very swimmer and state in use."""
        radius, modes = self._radius, significant_modes(read_slip(swimmer)[1])
        point = wrap(point, source.medium.period)
        x, y = (point - self.origin) / radius
        reduced = self.velocity(modes, forcing_of(source) * radius**2, x, y, heading)
        allowed = _SLACK * self._tolerance * (np.abs(modes).sum() + flow_speed(source))
        audit.compare(source, swimmer, point, heading, np.divide(reduced, (1, 1, radius)), allowed)
        self.accept_source()

    def fill(self, node: int, progress: bool = True) -> None:
        """Give the node that `look_up` asked for a panel or two children."""
        if node == TOO_CLOSE:
            raise ValueError(
                f"the gap is below {FLOORS[-1]} swimmer radii, where the table ends; "
                "keep the swimmer farther from obstacles and walls"
            )
        if not self.contents.nodes[node]:
            self.prepare(progress)
            self._filled.get(node, lambda: self._fill(node))

    def fill_below(self, node: int) -> None:
        """Fill a node and all that it splits into."""
        self.fill(node)
        entry = int(self.contents.nodes[node])
        if entry < 0:
            self.fill_below(-entry >> 1)
            self.fill_below((-entry >> 1) + 1)

    def prepare_to_fill(self, roots: list[int], progress: bool) -> None:
        """Check the source, and set it up if any of the roots lacks a panel."""
        self.check_source()
        if not all(is_complete(self.tree(root)) for root in roots):
            self.prepare(progress)

    def roots_for(self, cutoff: float) -> list[int]:
        """Return the tiles that a run with a cutoff can use."""
        return self.tiling.down_to(0.85 * checks.positive("cutoff", cutoff))

    def open_roots(self, cutoff: float) -> list[int]:
        """Return those tiles with neighbours together."""
        roots = self.roots_for(cutoff)
        places = np.array([self.tiling.point(root, 0.0, 0.0) for root in roots], dtype=complex)
        return [roots[index] for index in hilbert_order(as_pairs(places), self.period)]

    def begun_roots(self) -> list[int]:
        """Return the roots that are filled in part or in whole."""
        return [int(root) for root in np.flatnonzero(self.contents.nodes[: self.tiling.count])]

    def tree(self, node: int) -> Tree:
        """Return all that is filled below a node."""
        contents = self.contents
        entry = int(contents.nodes[node])
        if entry < 0:
            low = -entry >> 1
            return Split(entry & 1, self.tree(low), self.tree(low + 1))
        return restored(contents.data[entry:], self._sampler.pairs) if entry else None

    def adopt(self, node: int, tree: Tree) -> int:
        """Take from a stored tree what a node lacks. Return the number of panels gained."""
        if tree is None:
            return 0
        if is_new := not self.contents.nodes[node]:
            self._same = _SAME_AS_STORED
            result = tree.axis if isinstance(tree, Split) else tree
            self._filled.get(node, lambda: self._store(node, result))
        if not isinstance(tree, Split):
            return int(is_new)
        entry = int(self.contents.nodes[node])
        if entry > 0 or entry & 1 != tree.axis:  # Another machine's rounding led to another cut.
            return 0
        return self.adopt(-entry >> 1, tree.low) + self.adopt((-entry >> 1) + 1, tree.high)

    def change_in_source(self, trees: dict[int, Tree]) -> float:
        """Return how far the source is from a few samples in stored panels, or else zero."""
        panels = [each for root, tree in trees.items() for each in Piece(root).panels(tree)]
        return self._change(_spread(panels), _SAME_AS_STORED)

    def check_source(self) -> None:
        """Refuse a source that is not sealed, and no longer gives a few of the samples here."""
        if self.is_sealed:
            return
        probed = (self._pieces[node].panels(self.tree(node)) for node in _spread(self._leaves))
        if change := self._change(itertools.chain.from_iterable(probed), self._same):
            raise audit.changed(self._name, f"velocities differ by {change:.2g} of the slip")
        if self._sampler.watch:
            self._sampler.watch.check()

    def check_if_touched(self) -> None:
        """Do `check_source`, if the source's attributes show a reason to."""
        if self._sampler.watch and self._sampler.watch.is_touched:
            self.check_source()

    def accept_source(self) -> None:
        """Note that any attributes of the source that have changed did so by our own calls."""
        if self._sampler.watch:
            self._sampler.watch.accept()

    def _entries(self, x: float, y: float) -> Floats:
        entries = np.empty(ENTRIES * self._sampler.pairs)
        while (node := look_up(self.contents, x, y, new_hints(1)[0], entries)) != FOUND:
            self.fill(node)
        return entries

    def _change(self, panels: Iterable[tuple[Piece, Floats]], same: float) -> float:
        """Compare one sample of each panel with the source.

        A panel passes through its samples, so they can be read back from it to rounding.
        """
        change = 0.0
        for turn, (piece, panel) in enumerate(panels):
            u, v = _common_sample(turn)
            (found,) = self._sampler.responses(self._places(piece, [(u, v)]))
            stored = value_at(panel, u, v, self._sampler.pairs)
            errors = (found - stored) / self._sampler.column_units()
            change = max(change, float(np.abs(errors).max()))
        return change if change > same * self._tolerance else 0.0

    def _places(self, piece: Piece, points: list[tuple[float, float]]) -> list[complex]:
        (middle_u, middle_v), (width, height) = piece.middle, piece.half_size
        in_tile = [(middle_u + u * width, middle_v + v * height) for u, v in points]
        return self.tiling.points(piece.root, in_tile)

    def _fill(self, node: int) -> None:
        if self.contents.nodes[node]:
            return
        if self.is_watched:
            self.check_source()
        noise, pairs = self._sampler.noise, self._sampler.pairs
        if self.tiling.is_uniform:
            self._sampler.check_uniform(self.period.max() or 50.0)
        piece, units = self._pieces[node], self._sampler.column_units()
        self._sampler.spot_check(*self._places(piece, [_common_sample(piece.root // 3)]))

        def sample(points: list[tuple[float, float]]) -> Floats:
            checkpoint()
            return self._sampler.shared_responses(self._places(piece, points)) / units

        # What splitting has not removed is the source's own unevenness, within its tolerance.
        leftover = _LEFTOVER if min(piece.half_size) < 0.1 else 0.0
        result = fit(sample, _MISSING * self._tolerance, leftover * self._tolerance, noise)
        if isinstance(result, int) and piece.half_size[result] <= 0.5**_MAX_SPLITS:
            place = wrap(as_pairs(np.array(self._places(piece, [(0.0, 0.0)])[0])), self.period)
            x, y = self.origin + self._radius * place
            raise ValueError(
                f"the solver's velocities jump or are noisy near ({x:.6g}, {y:.6g}), so they "
                "cannot be tabulated this closely; remove the jump, which may be at the cell's "
                "edge, or loosen the table's tolerance until it exceeds the noise"
            )
        if not isinstance(result, int):
            scale_last_pair(result, pairs, units[-1])
        self._store(node, result)
        self.accept_source()

    def _store(self, node: int, result: Floats | int) -> None:
        """Give a node a panel, or two children across an axis."""
        with self._lock:
            nodes, data = self.contents.nodes, self.contents.data
            if isinstance(result, int):
                entry = -(2 * len(self._pieces) + result)
                self._pieces += self._pieces[node].halves(result)
                nodes = _grown(nodes, len(self._pieces))
            else:
                entry, panel = self._used, arranged(result, self._sampler.pairs)
                self._used, self._size = entry + len(panel), self._size + len(result)
                data = _grown(data, self._used)
                data[entry : self._used] = panel
                self._leaves.append(node)
                # A reader of the old data must not meet an entry that points beyond it.
                nodes = nodes if data is self.contents.data else nodes.copy()
            self.contents = self.contents._replace(nodes=nodes, data=data)
        with self._lock:  # Passing the lock publishes the panel before the entry that leads to it.
            self.contents.nodes[node] = entry


def _common_sample(turn: int) -> tuple[float, float]:
    """Return a sample that every panel has: near the solid, half way out or at the far edge."""
    u, v = ((1, 1), (0, 2), (2, 0), (0, 1))[turn % 4]
    return float(POINTS[u]), float(POINTS[v])


def _spread(items: list[Item]) -> list[Item]:
    """Choose the items to probe, evenly from the first to the last. A few may repeat."""
    places = np.linspace(0, len(items) - 1, _PROBES if items else 0)
    return [items[round(place)] for place in places.tolist()]


def _grown(array: NDArray[Number], size: int) -> NDArray[Number]:
    return array if size <= len(array) else _aligned(array, 2 * size)


def _aligned(array: NDArray[Number], size: int) -> NDArray[Number]:
    """Return a copy, cut or padded with zeros to `size`, that begins on a cache line."""
    room = np.zeros(size + _CACHE_LINE, array.dtype)
    copy = room[-(room.ctypes.data // 8) % _CACHE_LINE :][:size]
    copy[: len(array)] = array[:size]
    return copy
