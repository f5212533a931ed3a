"""From a medium to its obstacles' basis and boxes, and the choice of one matrix or subdomains.

See equations (region) and (subdomain) in docs/multipole.md.
"""

import math

import numpy as np
import scipy.spatial

from squirmers.geometry.disks.geometry import DiskGeometry
from squirmers.medium import PorousMedium
from squirmers.solvers.multipole.circulant import ONCE, Counts
from squirmers.solvers.multipole.lattice import Lattice, free_space, periodic
from squirmers.solvers.multipole.obstacles import MAX_UNKNOWNS, Obstacles, obstacles_of, orders_at
from squirmers.solvers.multipole.orders import MAX_OBSTACLE_ORDER, Accuracy
from squirmers.solvers.multipole.partition import Partition, Repeats
from squirmers.solvers.multipole.subdomains import Subdomains

DENSE_UNKNOWNS = 7000
"""Up to this many, one dense matrix is quicker than a tree of clusters. A swimmer's regions gain
from the tree sooner, at a third of that."""
_LARGEST_SUBDOMAIN = 0.6


def scaled(medium: PorousMedium, unit: float) -> DiskGeometry:
    """Return a medium's disks in another unit of length."""
    return DiskGeometry(medium.centers, medium.radii, medium.geometry.cell).scaled(unit)


def obstacles_in(layout: DiskGeometry, accuracy: Accuracy, swimmer: float = 1.0) -> Obstacles:
    """Return the obstacles, on a lattice that serves swimmers of radii up to `swimmer`."""
    lattice = lattice_for(layout, swimmer=swimmer)
    return obstacles_of(lattice, layout.centers @ np.array([1, 1j]), layout.radii, accuracy)


def lattice_for(layout: DiskGeometry, counts: Counts = ONCE, swimmer: float = 1.0) -> Lattice:
    """Return the lattice of a cell that is repeated `counts` times along the axes."""
    largest = layout.radii.max(initial=0.0)
    extent = 8.0 + largest + max(largest, 0.5 * math.hypot(*box_sides(layout)))
    width, height = (layout.cell.period * counts).tolist()
    return periodic(width, height, extent + 2.0 * (swimmer - 1.0)) if width else free_space()


def checked_obstacles(
    layout: DiskGeometry, accuracy: Accuracy, tolerance: float, swimmer: float = 1.0
) -> Obstacles:
    """Return `obstacles_in`, unless an obstacle is too large for a swimmer beside it."""
    if (largest := layout.radii.max(initial=0.0)) > 1e12 * tolerance:
        raise ValueError(
            f"an obstacle is {largest:g} swimmer radii in size, and rounding allows "
            f"{1e12 * tolerance:g} at this tolerance; loosen the tolerance or shrink it"
        )
    obstacles = obstacles_in(layout, accuracy, swimmer)
    orders, radii = orders_at(obstacles, 0.0, accuracy.near / swimmer**2), layout.radii
    for number in np.flatnonzero(orders > MAX_OBSTACLE_ORDER):
        raise ValueError(
            f"obstacle {number} is {radii[number]:.4g} swimmer radii in size and has a "
            f"close neighbour, so it needs order {orders[number]:,}, and the limit "
            f"is {MAX_OBSTACLE_ORDER:,}; loosen the tolerance or leave a gap between them"
        )
    return obstacles


def subdomains_of(
    layout: DiskGeometry,
    obstacles: Obstacles,
    accuracy: Accuracy,
    progress: bool,
    repeats: Repeats | None = None,
    *,
    for_swimmer: bool = False,
) -> Subdomains | None:
    """Divide a cell and its copies into subdomains, if these are much smaller than the whole."""
    counts, unknowns = repeats.counts if repeats else ONCE, np.diff(obstacles.space.starts)
    total = unknowns.sum() * math.prod(counts)
    if obstacles.lattice.width == 0.0 or total <= DENSE_UNKNOWNS / (3 if for_swimmer else 1):
        return None
    lattice, spacing = lattice_for(layout, counts), max(box_sides(layout))
    partition = Partition(obstacles, lattice, spacing, accuracy, repeats, for_swimmer)
    members = (partition.grids[0].members_of(plan.neighbors) for plan in partition.plans[0])
    largest = max(unknowns[each % len(unknowns)].sum() for each in members)
    if largest > min(_LARGEST_SUBDOMAIN * total, 0.5 * MAX_UNKNOWNS):
        return None
    return Subdomains(partition, accuracy, progress)


def box_sides(layout: DiskGeometry) -> list[float]:
    """Return sides that put a handful of obstacles near each box, and that tile a periodic cell."""
    count = len(layout.radii)
    if layout.cell.period.any():
        spacing = math.sqrt(layout.cell.period.prod() / max(count, 1))
    elif count > 1:
        distances, _ = scipy.spatial.KDTree(layout.centers).query(layout.centers, 2)
        spacing = 1.25 * float(np.median(np.asarray(distances)[:, 1]))
    else:
        spacing = 20.0 + 4.0 * layout.radii.sum()
    side = max(spacing, 4.1)
    return [
        length / max(round(length / side), 1) if length else side
        for length in layout.cell.period.tolist()
    ]
