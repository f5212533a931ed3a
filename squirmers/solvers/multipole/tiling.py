"""How many times a cell is repeated round an isolated swimmer, and the flow that returns to it.

See equations (return-flow) and (tiling-error) in docs/multipole.md. The factors here are set by
``benchmarks/isolation.py``.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats
from squirmers.geometry.disks.geometry import DiskGeometry
from squirmers.solvers.isolation import depolarisation, network_nodes, repeats
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.layout import box_sides
from squirmers.solvers.multipole.orders import Accuracy, accuracy_for
from squirmers.solvers.multipole.steady import ROUNDING, net_forces, permeability_from
from squirmers.solvers.multipole.subdomains import Repeats, Subdomains

MAX_REPEATED = 100_000
"""The most obstacles that all copies of the cell may hold."""
_SHARE = 0.3
"""Of the tolerance."""
_STILL, _DRIVEN = 3.0, 40.0
_SHUT = 1e-3
_SMALLEST_BLOCK = 2.0
"""In obstacle spacings."""


class Isolation(NamedTuple):
    """What decides how often the cell is repeated."""

    permeability: Floats
    """To a percent or so, in any unit."""
    tolerance: float


def tiling_for(
    cell: DiskGeometry, isolation: Isolation, has_flow: bool
) -> tuple[DiskGeometry, Repeats]:
    """Return a cell that is wide enough to be a block, and how to repeat that."""
    permeability, tolerance = isolation
    counts = repeats(cell, permeability, _SHARE * tolerance / (_DRIVEN if has_flow else _STILL))
    if (total := counts.prod() * len(cell.radii)) > MAX_REPEATED:
        raise ValueError(
            f"to isolate a swimmer to {tolerance:g}, the medium must be repeated until it has "
            f"{total:,.0f} obstacles, and the limit is {MAX_REPEATED:,}; loosen the tolerance, or "
            "let the swimmer repeat with the cell by isolated=False"
        )
    block = _SMALLEST_BLOCK * max(
        math.sqrt(cell.cell.period.prod() / len(cell.radii)), *box_sides(cell)
    )
    inner = np.clip(np.rint(block / cell.cell.period), 1, counts)
    columns, rows = np.ceil(counts / inner).astype(int).tolist()
    corner = cell.cell.period.tolist(), box_sides(cell)
    return cell.repeated(inner.astype(int)), Repeats((columns, rows), *corner)


def accuracy_for_isolation(accuracy: Accuracy, isolation: Isolation) -> Accuracy:
    """Tighten the obstacles' series if the pores are all but shut along one axis.

    The flow that returns to an isolated swimmer then goes as the root of what leaks through.
    """
    least, most = np.linalg.eigvalsh(isolation.permeability)
    if least > _SHUT * most:
        return accuracy
    tight = accuracy_for(100.0 * isolation.tolerance**2)
    names = "far", "far_enrichment", "near_enrichment", "leak", "cluster"
    return accuracy._replace(**{n: min(getattr(accuracy, n), getattr(tight, n)) for n in names})


def return_flow(factors: Factors | Subdomains, cell: DiskGeometry) -> Floats:
    """Return what takes the flow that a swimmer pumps to the net force that mimics its return.

    `factors` hold the copies of `cell`, which is the smallest that repeats.
    """
    lattice = factors.obstacles.lattice
    size = np.array([lattice.width, lattice.height])
    values, axes = np.linalg.eigh(permeability_from(lattice, factors.uniform, factors.constant))
    permeability = axes * values.clip(ROUNDING * size.prod()) @ axes.T
    gains, axes = np.linalg.eigh(depolarisation(permeability, size, network_nodes(cell, size)))
    # Across shut pores nothing is pumped, and a huge gain would only magnify rounding.
    limit = 1.0 / (0.1 * _SHUT * values[1] + 1e-7)
    gains = gains.clip(-limit, limit)
    return np.asarray(net_forces(lattice) @ (axes * gains) @ axes.T)
