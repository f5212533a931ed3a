"""The solver's state for one swimmer radius: the factored medium and its regions."""

import math

import numpy as np
import scipy.spatial

from squirmers._arrays import Floats
from squirmers._cache import Cache
from squirmers.medium import PorousMedium
from squirmers.medium.grid import Scaled, scaled
from squirmers.solvers.multipole.lattice import free_space, periodic
from squirmers.solvers.multipole.obstacles import orders_at, solve_obstacles
from squirmers.solvers.multipole.orders import MAX_OBSTACLE_ORDER, accuracy_for, K
from squirmers.solvers.multipole.refinement import FineObstacle, refine_obstacle
from squirmers.solvers.multipole.region import Box, Region, build_region, narrow
from squirmers.solvers.multipole.swimmer import response

_PARTS = int(K("SUB",3))
"""Each region is narrowed to this many parts along each side."""


class Engine:
    """Gives G at any position. Lengths are in swimmer radii, from `origin`.

    Space is tiled with boxes that depend on the medium alone, so no result depends on what was
    asked before. Their regions are built on demand and kept within a memory budget.
    """

    def __init__(self, medium: PorousMedium, radius: float, tolerance: float, progress: bool) -> None:
        layout = scaled(medium, radius)
        self.origin = layout.origin
        self._period = layout.period.tolist()
        self._extent = float((np.abs(layout.centers).T + layout.radii).max(initial=0.0))
        self._sides = _box_sides(layout)
        self._accuracy = accuracy_for(tolerance)
        largest = layout.radii.max(initial=0.0)
        extent = 8.0 + largest + max(largest, 0.5 * math.hypot(*self._sides))
        lattice = periodic(*self._period, extent) if layout.period.any() else free_space()  # type: ignore[call-arg]
        centers = layout.centers @ np.array([1, 1j])
        self.obstacles = solve_obstacles(lattice, centers, layout.radii, self._accuracy, progress)
        self.nbytes = self.obstacles.root.nbytes + 5e8
        self._fine_orders = orders_at(self.obstacles, 0.0, self._accuracy.near)
        for number in np.flatnonzero(self._fine_orders > MAX_OBSTACLE_ORDER):
            raise ValueError(
                f"obstacle {number} is {layout.radii[number]:.4g} swimmer radii in size and has a "
                f"close neighbour, so it needs order {self._fine_orders[number]:,}, and the limit "
                f"is {MAX_OBSTACLE_ORDER:,}; loosen the tolerance or leave a gap between them"
            )
        self._fine: Cache[FineObstacle] = Cache(6e8)
        self._regions: Cache[Region] = Cache(9e8)
        self._parts: Cache[Region] = Cache(4e8)

    def response(self, position: complex, count: int) -> Floats:
        """Return G, of shape (3, 2 count)."""
        x, y = position.real, position.imag
        width, height = self._sides
        if self._period[0]:  # A tiny negative x gives x % L == L, hence the second remainder.
            x, y = (z % side % side for z, side in zip((x, y), self._period, strict=True))
        else:  # Boxes grow with their distance from the obstacles.
            beyond = (max(abs(x), abs(y)) - self._extent) / width
            width = height = width * 2.0 ** max(math.frexp(max(beyond, 1.0))[1] - 2, 0)
        part = _box(x, y, width / _PARTS, height / _PARTS)
        box = _box(part.center.real, part.center.imag, width, height)
        region = self._parts.get(part, lambda: narrow(self.obstacles, self._region(box), part, self._accuracy))
        return response(self.obstacles.lattice, region, complex(x, y), count, self._accuracy)

    def _region(self, box: Box) -> Region:
        return self._regions.get(
            box, lambda: build_region(self.obstacles, box, self._accuracy, self._fine_obstacle)
        )

    def _fine_obstacle(self, number: int, order: int) -> FineObstacle:
        size = self._accuracy.near_tails
        return self._fine.get((number, order), lambda: refine_obstacle(self.obstacles, number, order, size))


def _box(x: float, y: float, width: float, height: float) -> Box:
    center = complex((math.floor(x / width) + 0.5) * width, (math.floor(y / height) + 0.5) * height)
    return Box(center, 0.5 * width, 0.5 * height)


def _box_sides(layout: Scaled) -> list[float]:
    """Return sides that put a handful of obstacles near each box, and that tile a periodic cell."""
    count = len(layout.radii)
    if layout.period.any():
        spacing = math.sqrt(layout.period.prod() / max(count, 1))
    elif count > 1:
        distances, _ = scipy.spatial.KDTree(layout.centers).query(layout.centers, 2)
        spacing = 1.25 * float(np.median(np.asarray(distances)[:, 1]))
    else:
        spacing = 20.0 + 4.0 * layout.radii.sum()
    side = max(K("SP",0.76) * spacing, 4.1)
    return [length / max(round(length / side), 1) if length else side for length in layout.period.tolist()]
