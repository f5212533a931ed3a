"""The whole medium, condensed for all swimmer positions within one box.

See equations (region), (elimination) and (ambient) in docs/multipole.md. Obstacles near the box get
their fine basis. All others are reached through the far field: one multipole expansion about the
box's centre.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Complexes, Floats, Integers
from squirmers._util.parallel import run_all
from squirmers.solvers.multipole.cholesky import blocks_times, compact_blocks, qr_triangle, rounded
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.modes import FORCE, RIGID, Disk, length
from squirmers.solvers.multipole.obstacles import Obstacles, offsets, orders_at
from squirmers.solvers.multipole.orders import SHARED_MIRROR_GAP, Accuracy, terms
from squirmers.solvers.multipole.refinement import (
    FineBases,
    Refinement,
    refinement_of,
)
from squirmers.solvers.multipole.sources import FIRST_TEST, ZERO_ROW
from squirmers.solvers.multipole.space import Space, flow_of_multipole, part_of

_EMPTY = 1e-50
"""A uniform flow has less energy than this only if there is no obstacle."""
SEPARATION = 1.25
"""An obstacle is in the far field if it is this many times farther away than any source."""


class Box(NamedTuple):
    """A rectangle of swimmer positions."""

    center: complex
    half_width: float
    half_height: float


class Whitening(NamedTuple):
    """Whitens a flow in two steps: for the coarse medium, and then for the new functions."""

    old: Integers
    """The flow's rows that the coarse medium feels, in the order of `triangle`."""
    triangle: tuple[Floats, ...]
    """The triangle Z, as its `compact_blocks`."""
    new: Integers
    """The flow's row for each new function."""
    reaction: Floats
    """What the coarse medium's reaction to the `old` rows adds to those."""
    schur: tuple[Floats, ...]
    """The whitening matrix of the Schur complement, as its `compact_blocks`."""

    def times(self, flows: Floats) -> Floats:
        """Whiten columns of flows."""
        old = flows[self.old]
        new = flows[self.new] + self.reaction @ old
        new = rounded(new, self.schur[0].dtype.type) if self.schur else new
        return np.vstack([blocks_times(self.triangle, old), blocks_times(self.schur, new)])


class Region(NamedTuple):
    """What a solve needs for any position in a box.

    A flow enters as one column: three rows that are zero, its tests against `space`, and the
    multipole expansion of its sources on `far_field`. A uniform flow has the first two rows.
    """

    space: Space
    far_field: Disk
    whitening: Whitening
    uniform: Floats
    """The two uniform flows, whitened."""
    constant: float
    """What was added to the Green's function between obstacles."""
    net_forces: Floats
    """The obstacles' net force in each imposed flow: two columns, or none."""
    return_flow: Floats
    """Takes the flow that a swimmer pumps to the net force that mimics its return, or is zero."""


def _split(obstacles: Obstacles, box: Box) -> tuple[Booleans, float, float]:
    """Tell which obstacles are too near a box to be in its far field.

    Also returns the radius that holds all sources, and the ratio of the far field's terms.
    """
    lattice, space = obstacles.lattice, obstacles.space
    d = offsets(lattice, space.centers, box.center)
    reach = math.hypot(box.half_width, box.half_height)
    limits = space.radii + 1.0 + obstacles.image_gaps + SHARED_MIRROR_GAP
    may_mirror = distances_to(box, d) < limits

    # The sources include the swimmer's images. Those of a grid of positions show how far they go.
    copies = d[may_mirror, None] + lattice.copies
    owners, chosen = np.nonzero(distances_to(box, copies) < limits[may_mirror, None])
    centers = copies[owners, chosen]
    radii, limit = space.radii[may_mirror][owners], limits[may_mirror][owners]
    steps = np.linspace(-1.0, 1.0, 7)
    grid = (box.half_width * steps[:, None] + 1j * box.half_height * steps).reshape(-1, 1) - centers
    depths = radii**2 / np.clip(np.abs(grid), radii + 1.0, limit)
    images = (centers + depths * np.exp(1j * np.angle(grid)))[np.abs(grid) < limit + reach / 6]
    radius = max(reach + 1.2, np.abs(images).max(initial=0.0) + 0.2)

    rims = np.abs(d) - space.radii
    near = may_mirror | (rims < SEPARATION * radius)
    return near, radius, radius / rims[~near].min(initial=math.inf)


def distances_to(box: Box, d: Complexes) -> Floats:
    """Return the distances from a box to points that are given relative to its centre."""
    beyond = np.abs(d.real) - box.half_width, np.abs(d.imag) - box.half_height
    return np.asarray(np.hypot(*np.maximum(beyond, 0.0)))


def _orders(obstacles: Obstacles, box: Box, near: Booleans, accuracy: Accuracy) -> Integers:
    distances = distances_to(box, offsets(obstacles.lattice, obstacles.space.centers, box.center))
    return orders_at(obstacles, distances, np.where(near, accuracy.near, accuracy.middle))


def obstacles_needed(obstacles: Obstacles, box: Box, accuracy: Accuracy) -> tuple[Booleans, float]:
    """Tell which obstacles `build_region` must have, and the radius of its far field."""
    space = obstacles.space
    near, radius, ratio = _split(obstacles, box)
    rims = np.abs(offsets(obstacles.lattice, space.centers, box.center)) - space.radii
    sets_ratio = rims * ratio < 1.001 * radius
    return near | sets_ratio | (_orders(obstacles, box, near, accuracy) > space.orders), radius


def build_region(
    fine: FineBases, box: Box, accuracy: Accuracy, net_forces: Floats, return_flow: Floats
) -> Region:
    """Refine the obstacles near a box and condense all the others."""
    factors, obstacles = fine.factors, fine.factors.obstacles
    near, radius, ratio = _split(obstacles, box)
    orders = _orders(obstacles, box, near, accuracy)
    is_middle = ~near & (orders > obstacles.space.orders)
    chosen = [*np.flatnonzero(near).tolist(), *np.flatnonzero(is_middle).tolist()]
    refinement = refinement_of(factors, run_all(lambda i: fine.at_order(i, int(orders[i])), chosen))
    refinement = refinement._replace(whitening=rounded(refinement.whitening, fine.precision))
    space = part_of(refinement.space, np.arange(near.sum()))

    far_field = Disk(box.center, radius, terms(ratio, accuracy.far_field))
    whitening, white = _condensed(factors, refinement, near, far_field, accuracy.rounding)
    # The film between a near and a far obstacle that almost touch magnifies the far field's
    # truncation error, by a factor which only the result shows.
    work, allowed = np.square(white[:, 2:]).sum(axis=0).max(), accuracy.far_field_last_terms
    if ratio > 0.0 and work > allowed:
        far_field = far_field._replace(order=far_field.order + 1 + terms(ratio**2, allowed / work))
        whitening, white = _condensed(factors, refinement, near, far_field, accuracy.rounding)
    uniform = white[:, :2].copy()
    return Region(space, far_field, whitening, uniform, factors.constant, net_forces, return_flow)


def _condensed(
    factors: Factors, refinement: Refinement, near: Booleans, far_field: Disk, rounding: float
) -> tuple[Whitening, Floats]:
    """Return a region's whitening, and that of the uniform flows and the far field's last modes."""
    numbers, space = np.flatnonzero(near), refinement.space
    own = map(factors.of_tests, numbers.tolist())
    white = np.hstack([factors.uniform, *own, factors.of_multipole(far_field, ~near)])
    # In a closed pore these products cancel to many digits, so they need double precision.
    reaction = np.negative(refinement.to_coarse, dtype=np.float64) @ white
    is_middle, modes = np.arange(len(space.radii)) >= len(numbers), length(far_field.order)
    direct = flow_of_multipole(factors.lattice, space, is_middle, far_field)
    reaction[:, -modes:] += direct[refinement.new]

    size, counts = space.starts[len(numbers)], np.diff(factors.obstacles.space.starts)[numbers]
    coarse = map(np.add, FIRST_TEST + space.starts, map(np.arange, counts))
    old = np.concatenate([[0, 1], *coarse, FIRST_TEST + size + np.arange(modes)])
    # The middle obstacles feel only the far field, which is in `reaction`.
    new = np.where(refinement.new < size, FIRST_TEST + refinement.new, ZERO_ROW)
    # An upper triangle is a lower one in the reverse order.
    triangle = compact_blocks(qr_triangle(white, rounding)[::-1, ::-1])
    schur = compact_blocks(refinement.whitening)
    whitening = Whitening(old[::-1].copy(), triangle, new, reaction[:, ::-1].copy(), schur)
    probes = np.zeros((old[-1] + 1, 6))
    probes[[0, 1, -4, -3, -2, -1], range(6)] = 1.0
    return whitening, whitening.times(probes)


def reflected_work(region: Region, flows: Floats) -> tuple[Floats, Floats]:
    """Return the work that the obstacles' reflection of each flow does on the sources of each.

    Also returns, by reciprocity, the work that is done on those sources when the obstacles exert a
    unit net force along x and along y. The columns of `flows` are those of a swimmer's modes.
    """
    white, uniform = region.whitening.times(flows), region.uniform
    # The uniform flow takes the value at which the obstacles' net force cancels the sources'.
    start = FIRST_TEST + region.space.starts[-1]
    forces, gram = flows[start + FORCE : start + RIGID], uniform.T @ uniform
    excess = forces - uniform.T @ white
    stream = np.linalg.solve(gram, excess) if gram[1, 1] > _EMPTY else 0.0 * excess
    work = excess.T @ stream - white.T @ white
    # The constant in the Green's function has added to the work of the obstacles' net force.
    work[FORCE:RIGID, FORCE:RIGID] -= (
        region.constant * (forces.T @ forces)[FORCE:RIGID, FORCE:RIGID]
    )
    return work, (region.constant * forces - stream).T
