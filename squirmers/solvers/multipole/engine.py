"""The solver's state for one swimmer radius: the factored medium and its regions."""

import functools
import math
from collections.abc import Iterator

import numpy as np
import scipy.spatial

from squirmers._arrays import Floats
from squirmers._cache import Cache
from squirmers.medium import PorousMedium
from squirmers.medium.grid import Scaled, scaled
from squirmers.solvers.multipole.districts import Districts, layout_of
from squirmers.solvers.multipole.factors import Factors, factor_all
from squirmers.solvers.multipole.lattice import free_space, periodic
from squirmers.solvers.multipole.mirrors import (
    Surroundings,
    reflection_orders,
    remainder_orders,
    surroundings_of,
)
from squirmers.solvers.multipole.obstacles import MAX_UNKNOWNS, Obstacles, obstacles_of, orders_at
from squirmers.solvers.multipole.orders import (
    MAX_OBSTACLE_ORDER,
    MAX_SWIMMER_ORDER,
    Accuracy,
    accuracy_for,
)
from squirmers.solvers.multipole.patch import Patch, patch_about, shared_patch
from squirmers.solvers.multipole.refinement import FineObstacle, refine_obstacle
from squirmers.solvers.multipole.region import Box, Region, build_region
from squirmers.solvers.multipole.swimmer import solve

_PATCH_SIDE = 2.7
"""The side of the largest box that is tried for a shared patch. Three halvings of it follow."""
DENSE_UNKNOWNS = 7000
"""Up to this many, one dense matrix is quicker than districts."""
_LARGEST_DISTRICT = 0.6


class Engine:
    """Gives G at any position. Lengths are in swimmer radii, from `origin`.

    Space is tiled with boxes that depend on the medium alone, so no result depends on what was
    asked before. Their regions are built on demand and kept within a memory budget.
    """

    def __init__(
        self, medium: PorousMedium, radius: float, tolerance: float, progress: bool
    ) -> None:
        layout = scaled(medium, radius)
        self.origin = layout.origin
        self._period = layout.period.tolist()
        self._extent = float((np.abs(layout.centers).T + layout.radii).max(initial=0.0))
        self._sides = _box_sides(layout)
        self._accuracy = accuracy_for(tolerance)
        largest = layout.radii.max(initial=0.0)
        if largest > 1e12 * tolerance:
            raise ValueError(
                f"an obstacle is {largest:g} swimmer radii in size, and rounding allows "
                f"{1e12 * tolerance:g} at this tolerance; loosen the tolerance or shrink it"
            )
        extent = 8.0 + largest + max(largest, 0.5 * math.hypot(*self._sides))
        width, height = self._period
        lattice = periodic(width, height, extent) if width else free_space()
        centers = layout.centers @ np.array([1, 1j])
        obstacles = obstacles_of(lattice, centers, layout.radii, self._accuracy)
        orders = orders_at(obstacles, 0.0, self._accuracy.near)
        for number in np.flatnonzero(orders > MAX_OBSTACLE_ORDER):
            raise ValueError(
                f"obstacle {number} is {layout.radii[number]:.4g} swimmer radii in size and has a "
                f"close neighbour, so it needs order {orders[number]:,}, and the limit "
                f"is {MAX_OBSTACLE_ORDER:,}; loosen the tolerance or leave a gap between them"
            )
        self._districts = _districts_of(obstacles, max(self._sides), self._accuracy, progress)
        self._whole: Cache[Factors] = Cache(math.inf)
        if self._districts is None:
            self._obstacles = obstacles
            matrix = self.whole(progress).root
        else:
            self._obstacles, matrix = self._districts.obstacles, self._districts.root
            self._sides = self._districts.box_sides
        # What the engine will weigh once its caches have filled.
        self.nbytes = matrix.nbytes + min(10 * matrix.nbytes + 1e7, 3e9)
        self._factors: Cache[Factors] = Cache(1.2e9)
        self._fine: Cache[FineObstacle] = Cache(9e8)
        self._regions: Cache[Region] = Cache(7e8)
        self._patches: Cache[Patch | None] = Cache(3e8)

    def whole(self, progress: bool = True) -> Factors:
        """Return the whole medium as one dense matrix, which a flow field always needs."""
        return self._whole.get(None, lambda: factor_all(self._obstacles, progress))

    def response(self, position: complex, count: int) -> Floats:
        """Return G, of shape (3, 2 count)."""
        if self._period[0]:  # A tiny negative x gives x % L == L, hence the second remainder.
            (width, height), x, y = self._period, position.real, position.imag
            position = complex(x % width % width, y % height % height)
        extra = max(count - 2, 0)
        for patch, order in self._patches_for(position, extra):
            reflections = reflection_orders(patch.around, position, self._accuracy.swimmer)
            _check_order(reflections.max(initial=0), patch.around, position)
            response, last_terms = solve(patch, position, order, reflections + extra, count)
            if last_terms < self._accuracy.last_terms:
                break
        return response

    def _patches_for(self, position: complex, extra: int) -> Iterator[tuple[Patch, int]]:
        """Yield ever more accurate patches, each with the order of its remainder on the swimmer.

        Shared ones come first, and then the position's own. Past the longest series, this raises.
        """
        lattice, accuracy = self._obstacles.lattice, self._accuracy
        width, height = self._sides
        if not self._period[0]:  # Boxes grow with their distance from the obstacles.
            beyond = (max(abs(position.real), abs(position.imag)) - self._extent) / width
            width = height = width * 2.0 ** max(math.frexp(max(beyond, 1.0))[1] - 2, 0)
        columns, rows = math.ceil(width / _PATCH_SIDE - 0.2), math.ceil(height / _PATCH_SIDE - 0.2)

        def build(part: Box) -> Patch | None:
            return shared_patch(
                lattice, self._region(_box(part.center, width, height)), part, extra, accuracy
            )

        for parts in (1, 2, 4, 8):
            part = _box(position, width / (parts * columns), height / (parts * rows))
            patch = self._patches.get((part, extra), functools.partial(build, part))
            if patch is not None:
                needed, own = remainder_orders(patch.around, position, 1e-12, accuracy.remainder)
                if needed + extra <= patch.order + 2:
                    yield patch, min(own + extra, patch.order)
        region = self._region(_box(part.center, width, height))
        around = surroundings_of(lattice, region.space, position, 0.0)
        order, _ = remainder_orders(around, position, 1e-12, accuracy.remainder)
        while True:
            _check_order(order, around, position)
            yield patch_about(lattice, region, around, order + extra, accuracy), order + extra
            order += 2 + order // 4

    def _region(self, box: Box) -> Region:
        def build() -> Region:
            if self._districts is None:
                block, factors = None, self.whole()
            else:
                block = self._districts.block_at(box.center)
                factors = self._factors.get(
                    block, functools.partial(self._districts.district, block)
                )
            orders = orders_at(factors.obstacles, 0.0, self._accuracy.near).tolist()

            def fine(index: int) -> FineObstacle:
                size = self._accuracy.near_tails
                return self._fine.get(
                    (block, index), lambda: refine_obstacle(factors, index, orders[index], size)
                )

            return build_region(factors, box, self._accuracy, fine)

        return self._regions.get(box, build)


def _districts_of(
    obstacles: Obstacles, spacing: float, accuracy: Accuracy, progress: bool
) -> Districts | None:
    """Divide a medium into districts, if it is periodic and they are much smaller than it."""
    unknowns = np.diff(obstacles.space.starts)
    if obstacles.lattice.width == 0.0 or unknowns.sum() <= DENSE_UNKNOWNS:
        return None
    layout = layout_of(obstacles, spacing, accuracy)
    largest = max(unknowns[layout.members_of(plan.neighbors)].sum() for plan in layout.plans)
    if largest > min(_LARGEST_DISTRICT * unknowns.sum(), 0.5 * MAX_UNKNOWNS):
        return None
    return Districts(obstacles, layout, accuracy, progress)


def _check_order(order: int, around: Surroundings, position: complex) -> None:
    if order > MAX_SWIMMER_ORDER:
        _, centers, radii = around.obstacles
        gap = (np.abs(centers - position) - radii).min(initial=around.period - 1.0) - 1.0
        raise ValueError(
            f"a gap of {gap:.2g} swimmer radii is too small for the tolerance: it needs series "
            f"longer than {MAX_SWIMMER_ORDER}; keep the swimmer farther from the obstacles, "
            "or loosen the tolerance"
        )


def _box(point: complex, width: float, height: float) -> Box:
    """Return the box that holds a point, in the tiling with the given sides."""
    column, row = math.floor(point.real / width), math.floor(point.imag / height)
    center = complex((column + 0.5) * width, (row + 0.5) * height)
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
    side = max(spacing, 4.1)
    return [
        length / max(round(length / side), 1) if length else side
        for length in layout.period.tolist()
    ]
