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
    depth,
    divide,
    edge_depth,
    offset_at,
    pseudo_angle,
)
from squirmers.geometry.tiling.strips import Strips, divide_walls, edge_root, point_at

NO_TILE = -2
"""What `tile_at` gives for a gap below the last of the `FLOORS`."""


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


@shared
def tile_at(tiles: Tiles, x: float, y: float) -> tuple[int, float, float]:
    """Return the tile that holds a point, and the point's coordinates (u, v) in it."""
    first, last, shift_x, shift_y = locate(tiles.grid, x, y)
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
        else:
            tile, u, v = _in_sector(tiles, solid, layer, x, y, gap)
        if tile != NO_TILE:
            return tile, min(max(u, -1.0), 1.0), min(max(v, -1.0), 1.0)
    return NO_TILE, 0.0, 0.0


@shared
def _in_sector(
    tiles: Tiles, disk: Record, layer: int, x: float, y: float, gap: float
) -> tuple[int, float, float]:
    (starts, sectors, compression), reach = tiles.sectors, disk["reach"]
    inverse = 1.0 / (gap + reach)
    x, y = (x - disk["x"]) * inverse, (y - disk["y"]) * inverse
    angle = pseudo_angle(x, y)
    tile, last = _group(starts, layer, disk)
    for index in range(tile, last):
        if angle <= sectors[index]["end"]:
            tile = index
            break
    sector = sectors[tile]
    if not sector["is_open"]:
        return NO_TILE, 0.0, 0.0
    along = sector["middle_x"] * x + sector["middle_y"] * y
    u = (sector["middle_x"] * y - sector["middle_y"] * x) / ((1.0 + along) * sector["half_width"])
    top = edge_depth(sector, x, y, reach, compression)
    return tile, u, _between(sector["floor"], top, depth(inverse, reach, compression))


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
    v = _between(strip["floor"], edge_root(strip, t), math.sqrt(gap))
    return len(tiles.sectors.sectors) + index, t / strip["half_width"], v


@shared
def _group(starts: Integers, layer: int, solid: Record) -> tuple[int, int]:
    """Return the range of one solid's sectors or strips in one layer."""
    group = layer * (len(starts) // len(FLOORS)) + solid["number"]
    return starts[group], starts[group + 1]


@shared
def _between(floor: float, top: float, value: float) -> float:
    """Map the range from `floor` to `top` onto [-1, 1]."""
    return 2.0 * (value - floor) / max(top - floor, 1e-12) - 1.0
