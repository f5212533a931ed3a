"""The solver's state for one swimmer radius: the factored medium, its regions and its patches.

See equations (region) and (patch) in docs/multipole.md. This module caches them, and
`Engine.responses` is the place to start reading.
"""

import dataclasses
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Floats
from squirmers._util.cache import Cache
from squirmers.medium import PorousMedium
from squirmers.solvers.multipole.cholesky import precision_for
from squirmers.solvers.multipole.circulant import ONCE
from squirmers.solvers.multipole.factors import Factors, factor_repeated
from squirmers.solvers.multipole.layout import (
    box_sides,
    checked_obstacles,
    lattice_for,
    scaled,
    subdomains_of,
)
from squirmers.solvers.multipole.mirrors import (
    Surroundings,
    reflection_orders,
    remainder_orders,
    surroundings_of,
)
from squirmers.solvers.multipole.modes import RIGID, slip_modes
from squirmers.solvers.multipole.obstacles import Obstacles, orders_at
from squirmers.solvers.multipole.orders import MAX_SWIMMER_ORDER, Accuracy
from squirmers.solvers.multipole.patch import Patch, patch_about, shared_patch
from squirmers.solvers.multipole.refinement import FineObstacle, refine_obstacle
from squirmers.solvers.multipole.region import Box, Region, build_region
from squirmers.solvers.multipole.steady import accuracy_in, net_forces
from squirmers.solvers.multipole.swimmer import Question, solve
from squirmers.solvers.multipole.tiling import (
    Isolation,
    open_part,
    return_flow,
    tiling_for,
)

_PATCH_SIDE = 2.7
"""The side of the largest square that is tried for a shared patch."""
_THIN = 3.0
"""A cell is thin if its sides differ by more than this factor."""
_LEVELS = 4
"""Each further square is half as wide."""
_Square = tuple[float, float, int, int, int, int]
"""The sides of a box, its numbers of squares along x and y, and one square's column and row."""


class Problem(NamedTuple):
    """What an engine solves, in the user's units."""

    medium: PorousMedium
    radius: float
    tolerance: float
    permeability: float
    """The medium's largest if there is an imposed flow, and otherwise zero."""
    isolation: Isolation | None
    """None if the swimmer repeats with the cell. Otherwise the cell should be the smallest."""


class Engine:
    """Gives G at any position. Lengths are in swimmer radii, from `origin`.

    Space is tiled with boxes that depend on the medium alone, so no result depends on what was
    asked before. Their regions are built on demand and kept within a memory budget.
    """

    def __init__(self, problem: Problem, progress: bool) -> None:
        medium, radius, tolerance, permeability, isolation = problem
        layout, repeats = scaled(medium, radius), None
        self.origin, self._period = layout.origin, layout.cell.period.tolist()
        self._accuracy = _accuracy_for(problem)
        self._extent = float((np.abs(layout.centers).T + layout.radii).max(initial=0.0))
        self._sides = box_sides(layout)
        if isolation is not None:
            layout, repeats = tiling_for(layout, isolation, bool(permeability))
        self._counts = repeats.counts if repeats else ONCE
        obstacles = checked_obstacles(layout, self._accuracy, tolerance)
        self._subdomains = subdomains_of(layout, obstacles, self._accuracy, progress, repeats)
        if self._subdomains is not None:  # They make the copies that they need.
            obstacles = dataclasses.replace(obstacles, lattice=self._subdomains.lattice)
            self._sides = self._subdomains.box_sides
        elif self._counts != ONCE:
            obstacles = obstacles.repeated(self._counts, lattice_for(layout, self._counts))
        self._obstacles = obstacles
        # The imposed flows are solved at unit mean speed, at which their errors are judged.
        self._flow_unit, self._net_forces = permeability / radius**2, np.zeros((2, 0))
        if permeability:
            self._net_forces = net_forces(obstacles.lattice) / self._flow_unit
            if isolation is not None:
                self._net_forces = self._net_forces @ open_part(medium, radius, isolation)
        self._whole: Cache[Factors] = Cache(math.inf)
        size = (self._subdomains or self.whole(progress)).nbytes
        self.return_flow = np.zeros((2, 2))
        if isolation is not None:
            self.return_flow = return_flow(self._subdomains or self.whole(), medium, radius)
        # What the engine will weigh once its caches have filled.
        self.nbytes = size + min(10 * size + 1e7, 3e9)
        self._factors: Cache[Factors] = Cache(1.2e9, sweep_bytes=4e8)
        self._fine: Cache[FineObstacle] = Cache(9e8, sweep_bytes=1.4e8)
        self._regions: Cache[Region] = Cache(7e8, sweep_bytes=2.4e8)
        self._patches: Cache[Patch | None] = Cache(3e8, sweep_bytes=2.5e7)

    def whole(self, progress: bool = True) -> Factors:
        """Return the factors of the whole medium, which has no subdomains."""
        return self._whole.get(
            None, lambda: factor_repeated(self._obstacles, self._counts, progress)
        )

    def around(self, position: complex, is_needed: Callable[[Obstacles], Booleans]) -> Factors:
        """Return factors for a flow field, which hold all the obstacles that meet a condition."""
        if self._subdomains is None:
            return self.whole()
        return self._subdomains.around(position, is_needed)

    def in_cell(self, position: complex) -> complex:
        """Return the copy of a position that lies in the cell."""
        if not self._period[0]:
            return position
        # A tiny negative x gives x % L == L, hence the second remainder.
        (width, height), x, y = self._period, position.real, position.imag
        return complex(x % width % width, y % height % height)

    def responses(self, positions: list[complex], count: int) -> Floats:
        """Return G, of shape (n, 3, 2 count), with two more columns if there is an imposed flow."""
        width = 2 * count + self._net_forces.shape[1]
        question = Question(slip_modes(count), max(count - 2, 0), width, self._accuracy)
        responses = self._answers(positions, question)
        responses[..., 2 * count :] *= self._flow_unit
        return responses

    def mobilities(self, positions: list[complex]) -> Floats:
        """Return the mobility, of shape (n, 3, 3). In fluid alone, only its last entry counts."""
        return self._answers(positions, Question(np.zeros((RIGID, 0)), 0, 3, self._accuracy))

    def _answers(self, positions: list[complex], question: Question) -> Floats:
        """Try ever smaller shared patches at each position, and then its own."""
        positions = [*map(self.in_cell, positions)]
        answers = np.empty((len(positions), 3, question.width))
        waiting: Iterable[int] = range(len(positions))
        for level in range(_LEVELS):
            groups = defaultdict(list)
            for index in waiting:
                groups[self._square_at(positions[index], level)].append(index)
            waiting = []
            for square, members in groups.items():
                build = functools.partial(self._shared_patch, square, question.extra)
                if (patch := self._patches.get((square, question.extra), build)) is not None:
                    points = np.array([positions[index] for index in members])
                    answers[members], are_good = solve(patch, points, question)
                    members = [i for i, good in zip(members, are_good, strict=True) if not good]
                waiting += members
        for index in waiting:
            answers[index] = self._on_own_patch(positions[index], question)
        return answers

    def _square_at(self, position: complex, level: int) -> _Square:
        x, y, (width, height) = position.real, position.imag, self._sides
        if not self._period[0]:  # Boxes grow with their distance from the obstacles.
            beyond = (max(abs(x), abs(y)) - self._extent) / width
            width = height = width * 2.0 ** max(math.frexp(max(beyond, 1.0))[1] - 2, 0)
        columns = math.ceil(width / _PATCH_SIDE - 0.2) << level
        rows = math.ceil(height / _PATCH_SIDE - 0.2) << level
        column, row = math.floor(x * columns / width), math.floor(y * rows / height)
        return width, height, columns, rows, column, row

    def _region_of(self, square: _Square) -> Region:
        width, height, columns, rows, column, row = square
        return self._region(_box(column // columns, row // rows, width, height))

    def _shared_patch(self, square: _Square, extra: int) -> Patch | None:
        width, height, columns, rows, column, row = square
        part, region = _box(column, row, width / columns, height / rows), self._region_of(square)
        return shared_patch(self._obstacles.lattice, region, part, extra, self._accuracy)

    def _on_own_patch(self, position: complex, question: Question) -> Floats:
        """Lengthen a position's own patch until its last terms are small, or raise an error."""
        lattice, accuracy = self._obstacles.lattice, self._accuracy
        region = self._region_of(self._square_at(position, 0))
        around = surroundings_of(lattice, region.space, position, 0.0, 1.0)
        reflections = reflection_orders(around, position, accuracy.swimmer)
        order, _ = remainder_orders(around, position, 1e-12, accuracy.remainder)
        while True:
            _check_order(reflections.max(initial=order), around, position)
            patch = patch_about(lattice, region, around, order + question.extra, accuracy)
            (answer,), (is_good,) = solve(patch, np.array([position]), question)
            if is_good:
                return np.asarray(answer)
            order += 2 + order // 4

    def _region(self, box: Box) -> Region:
        def build() -> Region:
            if self._subdomains is None:
                block, factors = None, self.whole()
            else:
                block = self._subdomains.block_at(box.center)
                subdomain = functools.partial(self._subdomains.subdomain, block)
                factors = self._factors.get(block, subdomain)
            orders = orders_at(factors.obstacles, 0.0, self._accuracy.near).tolist()
            precision = precision_for(factors.gain, self._accuracy.single)

            def fine(index: int) -> FineObstacle:
                order, size = orders[index], self._accuracy.near_enrichment
                refine = functools.partial(refine_obstacle, factors, index, order, size, precision)
                return self._fine.get((block, index), refine)

            forces = self._net_forces, self.return_flow
            return build_region(factors, box, self._accuracy, fine, *forces)

        return self._regions.get(box, build)


def _accuracy_for(problem: Problem) -> Accuracy:
    medium, _, tolerance, permeability, isolation = problem
    accuracy = accuracy_in(medium, tolerance, permeability)
    # Along a thin cell, the flow that a swimmer pumps is as strong at distant obstacles.
    if not permeability and medium.size is not None and max(medium.size) > _THIN * min(medium.size):
        accuracy = accuracy._replace(far=0.1 * accuracy.far)
    # In a lattice, the far field's last terms can vanish by symmetry long before it converges.
    if isolation is not None or (permeability and medium.geometry.unit_cell() != medium.geometry):
        accuracy = accuracy._replace(far_field=0.03 * accuracy.far_field)
    if isolation is not None and permeability:  # Leaks between close obstacles then dominate.
        accuracy = accuracy._replace(far_enrichment=0.1 * accuracy.far_enrichment)
    return accuracy


def _check_order(order: int, around: Surroundings, position: complex) -> None:
    if order > MAX_SWIMMER_ORDER:
        _, centers, radii = around.obstacles
        gap = (np.abs(centers - position) - radii).min(initial=around.period - 1.0) - 1.0
        raise ValueError(
            f"a gap of {gap:.2g} swimmer radii is too small for the tolerance: it needs series "
            f"longer than {MAX_SWIMMER_ORDER}; keep the swimmer farther from the obstacles, "
            "or loosen the tolerance"
        )


def _box(column: int, row: int, width: float, height: float) -> Box:
    center = complex((column + 0.5) * width, (row + 0.5) * height)
    return Box(center, 0.5 * width, 0.5 * height)
