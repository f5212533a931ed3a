"""The copies of a cell that isolate a swimmer to the mesh's accuracy; see `solvers.isolation`."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats
from squirmers.geometry import Cell, Geometry
from squirmers.solvers.isolation import depolarisation, network_nodes, repeats

_STILL, _DRIVEN = 3.0, 10.0
_MAX_ANISOTROPY = 400.0


class ReturnFlow(NamedTuple):
    """Ties the uniform force g to the mean flow, as ``mean = driven @ g0 - yielding @ g``.

    Here g0 is the imposed ``-grad(p) / mu``. Both matrices are areas.
    """

    driven: Floats
    yielding: Floats


def tiled(
    geometry: Geometry, permeability: Callable[[Geometry], Floats], error: float, has_flow: bool
) -> tuple[Geometry, ReturnFlow]:
    """Return enough copies of a periodic medium or a channel, and the flow that returns in them."""
    period, own = geometry.cell.period, permeability(geometry)
    if not period[1]:
        counts = np.array([math.ceil(_length(geometry, permeability, error) / period[0]), 1])
        # No net flow passes. A force across the channel would move nothing, and is held at zero.
        return geometry.repeated(counts), ReturnFlow(own, np.diag([0.0, own[0, 0]]))
    unit = geometry.unit_cell()
    size = unit.cell.period * repeats(unit, own, error / (_DRIVEN if has_flow else _STILL))
    counts = np.ceil(size / period - 1e-9).astype(int)
    size = counts * period
    driven = np.asarray(np.linalg.inv(depolarisation(own, size, network_nodes(unit, size))), float)
    return geometry.repeated(counts), ReturnFlow(driven, driven - own)


def _length(channel: Geometry, permeability: Callable[[Geometry], Floats], error: float) -> float:
    """Return how far along a channel a flow with no net flux takes to fall to `error`.

    It decays as Darcy's flow does, by e in the width over pi, times the root of the anisotropy.
    """
    size, anisotropy = channel.cell.size, 1.0
    if channel.obstacle_count:
        along, across = permeability(channel.in_cell(Cell(size, size))).diagonal()
        anisotropy = max(permeability(channel)[0, 0], 0.0) / max(across, 1e-12 * along)
    if anisotropy > _MAX_ANISOTROPY:
        raise ValueError(
            "the obstacles all but divide the channel along its length, so a swimmer's flow "
            "reaches too far to be isolated; pass isolated=False, or make each part a channel"
        )
    return float(size[1] / math.pi * math.log(_STILL / error) * math.sqrt(max(anisotropy, 1.0)))
