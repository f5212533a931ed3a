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
from squirmers.solvers.multipole.obstacles import Obstacles, offsets
from squirmers.solvers.multipole.orders import (
    MAX_SWIMMER_ORDER,
    Accuracy,
    with_longer_coarse_series,
)
from squirmers.solvers.multipole.patch import Patch, patch_about, shared_patch
from squirmers.solvers.multipole.refinement import FineBases
from squirmers.solvers.multipole.region import Box, Region, build_region, distances_to
from squirmers.solvers.multipole.squares import LEVELS, Square, Squares
from squirmers.solvers.multipole.steady import accuracy_in, net_forces
from squirmers.solvers.multipole.swimmer import Question, solve
from squirmers.solvers.multipole.tiling import (
    Isolation,
    open_part,
    return_flow,
    tiling_for,
)

_BOX_BYTES = 1.4e7
"""About what the caches hold for each box of a medium that is solved in subdomains."""
_THIN = 3.0
"""A cell is thin if its sides differ by more than this factor."""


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

    Regions and patches are built on demand, and kept within a memory budget.
    """

    def __init__(self, problem: Problem, progress: bool) -> None:
        medium, radius, tolerance, permeability, isolation = problem
        layout, repeats = scaled(medium, radius), None
        self.origin, self._period = layout.origin, layout.cell.period.tolist()
        self._accuracy = _accuracy_for(problem)
        extent = float((np.abs(layout.centers).T + layout.radii).max(initial=0.0))
        width, height = box_sides(layout)
        if isolation is not None:
            layout, repeats = tiling_for(layout, isolation, bool(permeability))
        self._counts = repeats.counts if repeats else ONCE
        obstacles = checked_obstacles(layout, self._accuracy, tolerance)
        self._subdomains = subdomains_of(
            layout, obstacles, self._accuracy, progress, repeats, for_swimmer=True
        )
        if self._subdomains is not None:  # They make the copies that they need.
            obstacles = dataclasses.replace(obstacles, lattice=self._subdomains.lattice)
            width, height = self._subdomains.box_sides
        elif self._counts != ONCE:
            obstacles = obstacles.repeated(self._counts, lattice_for(layout, self._counts))
        self._obstacles = obstacles
        self._squares = Squares(width, height, math.inf if self._period[0] else extent)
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
        boxes = math.prod(self._period) / (width * height) if self._subdomains else 0.0
        self.nbytes = size + min(10 * size + _BOX_BYTES * (1.0 + boxes), 3e9)
        self._bases: Cache[FineBases] = Cache(1.5e9, sweep_bytes=1.2e8)
        self._regions: Cache[Region] = Cache(7e8, sweep_bytes=1.9e8)
        self._patches: Cache[Patch | None] = Cache(3e8, sweep_bytes=1.1e8)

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
        for level in range(LEVELS):
            groups = defaultdict(list)
            for index in waiting:
                groups[self._squares.at(positions[index], level)].append(index)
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

    def _shared_patch(self, square: Square, extra: int) -> Patch | None:
        region = self._region(square.box)
        return shared_patch(self._obstacles.lattice, region, square.own, extra, self._accuracy)

    def _on_own_patch(self, position: complex, question: Question) -> Floats:
        """Lengthen a position's own patch until its last terms are small, or raise an error."""
        lattice, accuracy = self._obstacles.lattice, self._accuracy
        region = self._region(self._squares.at(position, 0).box)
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
            forces = self._net_forces, self.return_flow
            return build_region(self._fine_bases(box.center), box, self._accuracy, *forces)

        return self._regions.get(box, build)

    def _fine_bases(self, point: complex) -> FineBases:
        if (subdomains := self._subdomains) is None:
            return self._bases.get(None, lambda: FineBases(self.whole(), 0.0, self._accuracy))

        block = subdomains.block_at(point)

        def build() -> FineBases:
            factors, box = subdomains.subdomain(block), subdomains.box_of(block)
            arms = offsets(factors.lattice, factors.obstacles.space.centers, box.center)
            return FineBases(factors, distances_to(box, arms), self._accuracy)

        return self._bases.get(block, build)


def _accuracy_for(problem: Problem) -> Accuracy:
    medium, _, tolerance, permeability, isolation = problem
    accuracy = accuracy_in(medium, tolerance, permeability)
    # Along a thin cell, the flow that a swimmer pumps is as strong at distant obstacles.
    if not permeability and medium.size and (aspect := max(medium.size) / min(medium.size)) > _THIN:
        accuracy = with_longer_coarse_series(accuracy, min(0.1, 1.0 / aspect))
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
