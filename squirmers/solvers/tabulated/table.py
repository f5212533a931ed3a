"""A table for one swimmer radius and number of modes, which grows as it is used."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from squirmers._arrays import Floats
from squirmers._cache import Cache
from squirmers._parallel import checkpoint
from squirmers.medium.grid import Scaled, grid_of
from squirmers.solvers.tabulated.lookup import FOUND, TOO_CLOSE, Contents, look_up
from squirmers.solvers.tabulated.panels import fit, new_scratch
from squirmers.solvers.tabulated.sectors import FLOORS, divide, offset_at
from squirmers.solvers.tabulated.strips import divide_walls, point_at

_MAX_SPLITS = 14
# Both are parts of the tolerance. Several lines of terms add to an error, and the source's own too.
_MISSING, _LEFTOVER = 0.35, 0.4


class Piece(NamedTuple):
    """The part of a sector or a strip that a node covers."""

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


class Table:
    """Interpolates `response`, which gives G at a position in swimmer radii.

    A panel depends only on its place, never on which panels were filled before it. Threads may
    read `contents` and call `fill` at the same time.
    """

    def __init__(
        self,
        medium: Scaled,
        response: Callable[[complex], Floats],
        tolerance: float,
        noise: float = 0.0,
    ) -> None:
        self.medium = medium
        self._response, self._tolerance, self._noise = response, tolerance, noise
        self._is_uniform = len(medium.radii) + len(medium.walls) == 0
        if self._is_uniform:
            _check_uniform(response, medium.period.max() or 50.0, tolerance)
        sectors, strips = divide(medium), divide_walls(medium)
        roots = max(len(sectors.sectors) + len(strips.strips), 1)
        self._pieces = [Piece(root) for root in range(roots)]
        nodes = np.zeros(roots, dtype=np.int64)
        self.contents = Contents(grid_of(medium, 0.0), sectors, strips, nodes, np.zeros(1))
        self._used = 1
        self._lock = threading.Lock()
        self._filled: Cache[None] = Cache(1e6)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def velocity(
        self, modes: Floats, x: float, y: float, heading: float
    ) -> tuple[float, float, float]:
        """Return (ux, uy, omega) in swimmer radii, filling the table there if need be."""
        while True:
            node, ux, uy, omega = look_up(self.contents, modes, new_scratch(), x, y, heading)
            if node == FOUND:
                return ux, uy, omega
            self.fill(node)

    def fill(self, node: int) -> None:
        """Give the node that `look_up` asked for a panel or two children."""
        if node == TOO_CLOSE:
            raise ValueError(
                f"the gap is below {FLOORS[-1]} swimmer radii, where the table ends; "
                "keep the swimmer farther from obstacles and walls"
            )
        self._filled.get(node, lambda: self._fill(node))

    def fill_below(self, node: int) -> None:
        """Fill a node and all that it splits into."""
        self.fill(node)
        entry = int(self.contents.nodes[node])
        if entry < 0:
            self.fill_below(-entry >> 1)
            self.fill_below((-entry >> 1) + 1)

    def open_roots(self, gap: float) -> list[int]:
        """Return the sectors and strips that hold all gaps from `gap` up, neighbours together."""
        if self._is_uniform:
            return [0]
        layers = 1 + sum(floor > gap for floor in FLOORS[:-1])
        (starts, sectors, _), (wall_starts, strips) = self.contents.sectors, self.contents.strips
        sector_is_open = sectors["is_open"][: starts[layers * len(self.medium.radii)]]
        strip_is_open = strips["is_open"][: wall_starts[layers * len(self.medium.walls)]]
        found = np.r_[np.flatnonzero(sector_is_open), len(sectors) + np.flatnonzero(strip_is_open)]
        places = np.array([self._position(Piece(root), 0.0, 0.0) for root in found.tolist()])
        return [int(found[i]) for i in np.lexsort((places.imag, places.real // 16))]

    def _position(self, piece: Piece, u: float, v: float) -> complex:
        if self._is_uniform:
            return 0j
        _, sectors, compression = self.contents.sectors
        u, v = piece.middle[0] + u * piece.half_size[0], piece.middle[1] + v * piece.half_size[1]
        if piece.root >= len(sectors):
            strip = _record(self.contents.strips.strips, piece.root - len(sectors))
            return point_at(strip, self.medium.walls[strip["number"]], u, v)
        sector = _record(sectors, piece.root)
        reach = self.medium.radii[sector["number"]] + 1.0
        return complex(*self.medium.centers[sector["number"]]) + offset_at(
            sector, u, v, reach, compression
        )

    def _fill(self, node: int) -> None:
        if self.contents.nodes[node]:
            return
        piece = self._pieces[node]

        def sample(u: float, v: float) -> Floats:
            checkpoint()
            return self._response(self._position(piece, u, v))

        # What splitting has not removed is the source's own unevenness, within its tolerance.
        leftover = _LEFTOVER if min(piece.half_size) < 0.1 else 0.0
        result = fit(sample, _MISSING * self._tolerance, leftover * self._tolerance, self._noise)
        if isinstance(result, int) and piece.half_size[result] <= 0.5**_MAX_SPLITS:
            raise ValueError(
                "the solver's velocities jump or are noisy near "
                f"{self._position(piece, 0.0, 0.0):.4g} (in swimmer radii), so they cannot be "
                "tabulated this closely; loosen the table's tolerance"
            )
        with self._lock:
            nodes, data = self.contents.nodes, self.contents.data
            if isinstance(result, int):
                entry = -(2 * len(self._pieces) + result)
                self._pieces += piece.halves(result)
                nodes = _grown(nodes, len(self._pieces))
            else:
                entry, self._used = self._used, self._used + len(result)
                data = _grown(data, self._used)
                data[entry : self._used] = result
                # A reader of the old data must not meet an entry that points beyond it.
                nodes = nodes if data is self.contents.data else nodes.copy()
            self.contents = self.contents._replace(nodes=nodes, data=data)
        with self._lock:  # Passing the lock publishes the panel before the entry that leads to it.
            self.contents.nodes[node] = entry


def _check_uniform(response: Callable[[complex], Floats], extent: float, tolerance: float) -> None:
    probes = [
        response(extent * place) for place in (0j, 0.137 + 0.411j, 0.733 + 0.271j, -0.41 + 0.9j)
    ]
    if np.ptp(probes, axis=0).max() > tolerance:
        raise ValueError(
            "the solver's velocity depends on the position in a medium with no obstacles, where a "
            "table holds one value; use the solver itself"
        )


def _record(array: NDArray[Any], index: int) -> dict[str, Any]:
    """Return one record as plain Python numbers, which are quicker to compute with."""
    return dict(zip(array.dtype.names or (), array[index].item(), strict=True))


def _grown(array: NDArray[Any], size: int) -> NDArray[Any]:
    return array if size <= len(array) else np.pad(array, (0, 2 * size - len(array)))
