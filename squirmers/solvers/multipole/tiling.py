"""How many times a cell is repeated round an isolated swimmer, and the flow that returns to it.

See equations (return-flow) and (tiling-error) in docs/multipole.md. The factors here are set by
``benchmarks/isolation.py``.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats
from squirmers.geometry.disks.geometry import DiskGeometry
from squirmers.medium import PorousMedium
from squirmers.solvers.isolation import depolarisation, network_nodes, repeats
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.layout import box_sides, scaled
from squirmers.solvers.multipole.partition import Repeats
from squirmers.solvers.multipole.steady import net_forces, permeability_from, permeability_of
from squirmers.solvers.multipole.subdomains import Subdomains

MAX_REPEATED = 100_000
"""The most obstacles that all copies of a small cell may hold."""
_MAX_COPIES = 64
"""Any cell may be repeated this often, as the top of a large one's tree is small."""
_SHARE = 0.3
"""Of the tolerance."""
_STILL, _DRIVEN = 3.0, 40.0
_STILL_LATTICE = 0.5
"""Takes the place of `_STILL` for a cell of one or two obstacles."""
_SHUT, _LEAK = 1e-3, 1e-9
_OPEN = 0.1
"""The permeability, in square swimmer radii, of a lattice whose throats the swimmer just plugs."""
_ROUNDING = 1e-15
"""The error of a permeability, over the area of the tiling."""
_SMALLEST_BLOCK = 2.0
"""In obstacle spacings."""


class Isolation(NamedTuple):
    """What decides how often the cell is repeated."""

    permeability: Floats
    """Roughly, in square swimmer radii."""
    tolerance: float


def tiling_for(
    cell: DiskGeometry, isolation: Isolation, has_flow: bool
) -> tuple[DiskGeometry, Repeats]:
    """Return a cell that is wide enough to be a block, and how to repeat that."""
    permeability, tolerance = isolation
    largest = float(np.linalg.eigvalsh(permeability)[1])
    # If the flow must pass much tighter throats than a swimmer can, its copies matter less.
    still = _STILL if len(cell.radii) > 2 else _STILL_LATTICE
    factor = (_DRIVEN if has_flow else still) * min(math.sqrt(largest / _OPEN), 1.0)
    counts = repeats(cell, permeability, _SHARE * tolerance / factor)
    if has_flow and _ROUNDING * np.prod(counts * cell.cell.period) > _SHARE * tolerance * largest:
        raise ValueError(
            f"the obstacles all but block the flow, so rounding would spoil it in a tiling that "
            f"isolates a swimmer to {tolerance:g}; loosen the tolerance, or pass isolated=False"
        )
    limit = max(MAX_REPEATED, _MAX_COPIES * len(cell.radii))
    if (total := counts.prod() * len(cell.radii)) > limit:
        raise ValueError(
            f"to isolate a swimmer to {tolerance:g}, the medium must be repeated until it has "
            f"{total:,.0f} obstacles, and the limit is {limit:,}; loosen the tolerance, or "
            "let the swimmer repeat with the cell by isolated=False"
        )
    block = _SMALLEST_BLOCK * max(
        math.sqrt(cell.cell.period.prod() / len(cell.radii)), *box_sides(cell)
    )
    inner = np.clip(np.rint(block / cell.cell.period), 1, counts)
    columns, rows = np.ceil(counts / inner).astype(int).tolist()
    corner = cell.cell.period.tolist(), box_sides(cell)
    return cell.repeated(inner.astype(int)), Repeats((columns, rows), *corner)


@functools.lru_cache(maxsize=1)
def _permeability_with_leaks(medium: PorousMedium) -> Floats:
    """Return it from series so long that next to nothing passes between obstacles that touch."""
    return permeability_of(medium, _LEAK)


def open_part(medium: PorousMedium, radius: float, isolation: Isolation) -> Floats:
    """Return the projection of a pressure gradient onto the directions in which fluid can pass.

    Across obstacles that touch, a gradient drives no flow, but its pressure adds up over a large
    tiling until rounding does.
    """
    least, most = np.linalg.eigvalsh(isolation.permeability)
    if least < _SHUT * most:
        (least, most), axes = np.linalg.eigh(_permeability_with_leaks(medium))
        # All that leaks through one cell may pass right beside the swimmer.
        if least * medium.period.max() / radius < 0.1 * isolation.tolerance * most:
            return np.outer(axes[:, 1], axes[:, 1])
    return np.eye(2)


def return_flow(factors: Factors | Subdomains, medium: PorousMedium, radius: float) -> Floats:
    """Return what takes the flow that a swimmer pumps to the net force that mimics its return.

    `factors` hold the copies of the medium's cell, which is the smallest that repeats.
    """
    lattice = factors.lattice
    size = np.array([lattice.width, lattice.height])
    values, axes = np.linalg.eigh(permeability_from(lattice, factors.uniform, factors.constant))
    if values[0] < _SHUT * values[1]:
        # The return flow goes as the root of what leaks across, which short series exaggerate.
        values[0] = np.linalg.eigvalsh(_permeability_with_leaks(medium))[0] / radius**2
    values = values.clip(1e-14 * (1.0 + abs(values[1])))
    nodes = network_nodes(scaled(medium, radius), size)
    gains, axes = np.linalg.eigh(depolarisation(axes * values @ axes.T, size, nodes))
    # Across shut pores nothing is pumped, and a huge gain would only magnify rounding.
    limit = 1.0 / (0.1 * _SHUT * values[1] + 1e-7)
    return np.asarray(net_forces(lattice) @ (axes * gains.clip(-limit, limit)) @ axes.T)
