"""From a point to its tile and back. Tiles are numbered sectors first, and then strips.

Lengths are in swimmer radii.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from squirmers._util.arrays import Floats, Integers, Record, Records
from squirmers._util.compile import shared
from squirmers.geometry.cell import Cell
from squirmers.geometry.grid import Grid, grid_of, locate
from squirmers.geometry.solids import WALL, gap_to
from squirmers.geometry.tiling.sectors import (
    FLOORS,
    Sectors,
    between,
    coordinates,
    divide,
    offset_at,
    pseudo_angle,
)
from squirmers.geometry.tiling.strips import Strips, divide_walls, edge_root, point_at

NO_TILE = -2
"""What `tile_at` gives for a gap below the last of the `FLOORS`."""
_HINT = np.dtype(
    [
        ("tile", np.int64),  # A sector, or `NO_TILE`.
        ("x", float),  # The centre of its disk's periodic copy.
        ("y", float),
        ("reach", float),
        ("shift_x", float),  # Of the grid's copy in which it was found.
        ("shift_y", float),
    ]
)
_INSIDE = 1.0 - 1e-6
"""Nearer to an edge, rounding might lead a search to the other side."""


class Tiles(NamedTuple):
    """All that `tile_at` reads."""

    grid: Grid
    sectors: Sectors
    strips: Strips


class Tiling:
    """The tiles of disks and walls. With no solids, one tile serves everywhere.

    Attributes
    ----------
    tiles : Tiles
    count : int
        The number of tiles, with those that lie in throats too narrow to enter.
    is_uniform : bool
        Whether there are no solids.
    """

    def __init__(self, centers: Floats, radii: Floats, cell: Cell) -> None:
        self._centers, self._radii, self._walls = centers, radii, cell.walls
        sectors, strips = divide(centers, radii, cell), divide_walls(centers, radii, cell)
        self.tiles = Tiles(grid_of(centers, radii, cell, 0.0), sectors, strips)
        self.count = max(len(sectors.sectors) + len(strips.strips), 1)
        self.is_uniform = len(radii) + len(self._walls) == 0

    def point(self, tile: int, u: float, v: float) -> complex:
        """Return the point x + iy that has the coordinates (u, v) in a tile."""
        return self.points(tile, [(u, v)])[0]

    def points(self, tile: int, coordinates: list[tuple[float, float]]) -> list[complex]:
        """Do `point` for several pairs of coordinates."""
        if self.is_uniform:
            return [0j] * len(coordinates)
        _, (_, sectors, compression), (_, strips) = self.tiles
        if tile >= len(sectors):
            strip = _plain(strips, tile - len(sectors))
            return [point_at(strip, self._walls[int(strip["number"])], *at) for at in coordinates]
        sector = _plain(sectors, tile)
        disk = int(sector["number"])
        center, reach = complex(*self._centers[disk]), float(self._radii[disk]) + 1.0
        return [center + offset_at(sector, *at, reach, compression) for at in coordinates]

    def down_to(self, gap: float) -> list[int]:
        """Return the tiles that cover all points with at least some gap."""
        if self.is_uniform:
            return [0]
        layers = 1 + sum(floor > gap for floor in FLOORS[:-1])
        _, (starts, sectors, _), (wall_starts, strips) = self.tiles
        in_sectors = np.flatnonzero(sectors["is_open"][: starts[layers * len(self._radii)]])
        in_strips = np.flatnonzero(strips["is_open"][: wall_starts[layers * len(self._walls)]])
        return [*in_sectors.tolist(), *(len(sectors) + in_strips).tolist()]

    def shapes(self, tiles: list[int]) -> Floats:
        """Return a row of numbers for each tile, which fix where it lies. Files store these."""
        _, (_, sectors, compression), (_, strips) = self.tiles
        rows = np.zeros((len(tiles), 1 + len(sectors.dtype.names or ())))
        rows[:, 0], numbers = compression, np.array(tiles, dtype=np.int64)
        for records, indices in ((sectors, numbers), (strips, numbers - len(sectors))):
            is_here = (indices >= 0) & (indices < len(records))
            found = structured_to_unstructured(records[indices[is_here]], float)
            rows[is_here, 1 : 1 + found.shape[1]] = found
        return rows


def one_tile(cell: Cell) -> Tiling:
    """Return the tiling for something that is the same everywhere in a cell."""
    return Tiling(np.zeros((0, 2)), np.zeros(0), Cell(cell.period, cell.period))


def _plain(records: Records, index: int) -> dict[str, float]:
    """Return one record as Python's numbers, which are quicker to compute with."""
    return dict(zip(records.dtype.names or (), records[index].item(), strict=True))


def new_hints(count: int) -> Records:
    """Return memories for `tile_at` that hold no tile yet."""
    hints = np.zeros(count, _HINT)
    hints["tile"] = NO_TILE
    return hints


@shared
def tile_at(tiles: Tiles, x: float, y: float, hint: Record) -> tuple[int, float, float]:
    """Return the tile that holds a point, and the point's coordinates (u, v) in it.

    `hint` remembers the last sector, which spares the search but never changes the result.
    """
    sectors, compression = tiles.sectors.sectors, tiles.sectors.compression
    is_hinted = hint["tile"] != NO_TILE and _is_unshifted(
        tiles.grid, x - hint["shift_x"], y - hint["shift_y"]
    )
    tile, u, v = NO_TILE, 0.0, 0.0
    for _ in range(2):
        if not is_hinted:
            tile, u, v = _search(tiles, x, y, hint)
            if hint["tile"] == NO_TILE:
                break
        tile, across, up = hint["tile"], x - hint["x"], y - hint["y"]
        u, v = coordinates(sectors[tile], across, up, hint["reach"], compression)
        if abs(u) < _INSIDE and abs(v) < _INSIDE:
            return tile, u, v
        if not is_hinted:
            break
        is_hinted = False
    return tile, min(max(u, -1.0), 1.0), min(max(v, -1.0), 1.0)


@shared
def _is_unshifted(grid: Grid, x: float, y: float) -> bool:
    """Tell whether `locate` is sure to give a point no shift."""
    across, up = 2.0 * (x - grid.left) - grid.width, 2.0 * (y - grid.bottom) - grid.height
    is_inside = abs(across) < _INSIDE * grid.width and abs(up) < _INSIDE * grid.height
    return is_inside or not grid.is_bounded


@shared
def _search(tiles: Tiles, x: float, y: float, hint: Record) -> tuple[int, float, float]:
    """Put a point's sector in `hint`. If it is in none, clear that, and do as `tile_at` does."""
    first, last, shift_x, shift_y = locate(tiles.grid, x, y)
    hint["tile"] = NO_TILE
    if first == last:
        return 0, 0.0, 0.0
    x, y, gap, nearest = x - shift_x, y - shift_y, math.inf, first
    for index in range(first, last):
        this = gap_to(tiles.grid.solids[index], x, y)
        if this < gap:
            gap, nearest = this, index
    solid = tiles.grid.solids[nearest]
    for layer in range(len(FLOORS)):
        if gap < FLOORS[layer]:
            continue
        if solid["kind"] == WALL:
            tile, u, v = _in_strip(tiles, solid, layer, x if solid["inward_y"] else y, gap)
            if tile != NO_TILE:
                return tile, u, v
            continue
        tile = _sector_at(tiles.sectors, solid, layer, x, y)
        if tile != NO_TILE:
            hint["shift_x"], hint["shift_y"], hint["tile"] = shift_x, shift_y, tile
            hint["x"], hint["y"] = solid["x"] + shift_x, solid["y"] + shift_y
            hint["reach"] = solid["reach"]
            break
    return NO_TILE, 0.0, 0.0


@shared
def _sector_at(sectors: Sectors, disk: Record, layer: int, x: float, y: float) -> int:
    angle = pseudo_angle(x - disk["x"], y - disk["y"])
    tile, last = _group(sectors.starts, layer, disk)
    for index in range(tile, last):
        if angle <= sectors.sectors[index]["end"]:
            tile = index
            break
    return tile if sectors.sectors[tile]["is_open"] else NO_TILE


@shared
def _in_strip(
    tiles: Tiles, wall: Record, layer: int, along: float, gap: float
) -> tuple[int, float, float]:
    starts, strips = tiles.strips
    index, last = _group(starts, layer, wall)
    while last - index > 1:  # A long wall has too many strips to try in turn.
        middle = (index + last) // 2
        index, last = (index, middle) if along <= strips[middle - 1]["end"] else (middle, last)
    strip = strips[index]
    if not strip["is_open"]:
        return NO_TILE, 0.0, 0.0
    t = along - strip["middle"]
    v = between(strip["floor"], edge_root(strip, t), math.sqrt(gap))
    return len(tiles.sectors.sectors) + index, t / strip["half_width"], v


@shared
def _group(starts: Integers, layer: int, solid: Record) -> tuple[int, int]:
    """Return the range of one solid's sectors or strips in one layer."""
    group = layer * (len(starts) // len(FLOORS)) + solid["number"]
    return starts[group], starts[group + 1]
