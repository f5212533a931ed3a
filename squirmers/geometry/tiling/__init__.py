"""The pore space as tiles, each of which maps smoothly onto the square [-1, 1]^2."""

from squirmers.geometry.tiling.sectors import FLOORS
from squirmers.geometry.tiling.tiles import NO_TILE, Tiles, Tiling, new_hints, one_tile, tile_at

__all__ = ["FLOORS", "NO_TILE", "Tiles", "Tiling", "new_hints", "one_tile", "tile_at"]
