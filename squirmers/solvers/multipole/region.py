"""The whole medium, condensed for all swimmer positions within one box.

See equations (region), (elimination) and (ambient) in docs/multipole.md. Obstacles near the box get
their fine basis. All others are reached through the far field: one multipole expansion about the
box's centre.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Complexes, Floats, Integers
from squirmers.solvers.multipole.cholesky import qr_triangle, upper_blocks
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.modes import FORCE, RIGID, Disk
from squirmers.solvers.multipole.obstacles import Obstacles, offsets, orders_at
from squirmers.solvers.multipole.orders import SHARED_MIRROR_GAP, Accuracy, terms
from squirmers.solvers.multipole.refinement import FineObstacle, coarsened, refinement_of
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


class Region(NamedTuple):
    """What a solve needs for any position in a box.

    A flow enters as one column: two rows for a uniform flow, its tests against `space`, and the
    multipole expansion of its sources on `far_field`.
    """

    space: Space
    far_field: Disk
    triangle: tuple[Floats, ...]
    """The upper triangle Z that whitens such a column, as its `upper_blocks`."""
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
    factors: Factors,
    box: Box,
    accuracy: Accuracy,
    fine: Callable[[int], FineObstacle],
    net_forces: Floats,
    return_flow: Floats,
) -> Region:
    """Refine the obstacles near a box and condense all the others.

    `fine` gives an obstacle, by its number, at the highest order that any box needs.
    """
    obstacles = factors.obstacles
    lattice, whole = obstacles.lattice, obstacles.space
    near, radius, ratio = _split(obstacles, box)
    orders = _orders(obstacles, box, near, accuracy)
    chosen = np.concatenate([np.flatnonzero(near), np.flatnonzero(~near & (orders > whole.orders))])
    least = accuracy.near_enrichment
    members = [coarsened(obstacles, fine(i), int(orders[i]), least) for i in chosen.tolist()]
    refinement = refinement_of(factors, members)
    is_kept = np.arange(len(members)) < near.sum()
    space = part_of(refinement.space, np.flatnonzero(is_kept))
    size, olds = space.starts[-1], [member.old for member in members[: near.sum()]]
    parts = np.hsplit(refinement.whitening, np.cumsum([len(member.new) for member in members]))
    on_fine = np.hstack([parts[-1], *map(np.matmul, parts, (member.new for member in members))])

    def triangle_for(far_field: Disk) -> Floats:
        # First the coarse medium alone, for a uniform flow, its near functions and the far field.
        own = map(factors.of_tests, np.flatnonzero(near).tolist())
        white = np.hstack([factors.uniform, *own, factors.of_multipole(far_field, ~near)])
        # In a closed pore these products cancel to many digits, so they need double precision.
        reaction = refinement.whitening @ (refinement.to_coarse.astype(np.float64) @ white)
        both = np.vstack([qr_triangle(white, accuracy.rounding), -reaction])
        # Then the same in the near obstacles' fine bases, with what their new functions add.
        first, *parts, last = np.hsplit(both, 2 + np.cumsum([0, *map(len, olds)]))
        both = np.hstack([first, *map(np.matmul, parts, olds), last])
        from_far_field = flow_of_multipole(lattice, refinement.space, ~is_kept, far_field)
        both[white.shape[1] :, 2 : 2 + size] += on_fine[:, :size]
        both[white.shape[1] :, 2 + size :] += on_fine[:, size:] @ from_far_field[size:]
        return qr_triangle(both, accuracy.rounding)

    far_field = Disk(box.center, radius, terms(ratio, accuracy.far_field))
    triangle = triangle_for(far_field)
    # The film between a near and a far obstacle that almost touch magnifies the far field's
    # truncation error, by a factor which only the result shows.
    work, allowed = np.square(triangle[:, -4:]).sum(axis=0).max(), accuracy.far_field_last_terms
    if ratio > 0.0 and work > allowed:
        far_field = far_field._replace(order=far_field.order + 1 + terms(ratio**2, allowed / work))
        triangle = triangle_for(far_field)
    blocks = upper_blocks(triangle)
    return Region(space, far_field, blocks, factors.constant, net_forces, return_flow)


def reflected_work(region: Region, flows: Floats) -> tuple[Floats, Floats]:
    """Return the work that the obstacles' reflection of each flow does on the sources of each.

    Also returns, by reciprocity, the work that is done on those sources when the obstacles exert a
    unit net force along x and along y. The columns of `flows` are those of a swimmer's modes.
    """
    white = np.vstack([block @ flows[-block.shape[1] :] for block in region.triangle])
    # The uniform flow takes the value at which the obstacles' net force cancels the sources'.
    # Only the triangle's leading 2 x 2 block acts on it.
    start, uniform = 2 + region.space.starts[-1], region.triangle[0][:2, :2]
    forces, gram = flows[start + FORCE : start + RIGID], uniform.T @ uniform
    excess = forces - uniform.T @ white[:2]
    stream = np.linalg.solve(gram, excess) if gram[1, 1] > _EMPTY else 0.0 * excess
    work = excess.T @ stream - white.T @ white
    # The constant in the Green's function has added to the work of the obstacles' net force.
    work[FORCE:RIGID, FORCE:RIGID] -= (
        region.constant * (forces.T @ forces)[FORCE:RIGID, FORCE:RIGID]
    )
    return work, (region.constant * forces - stream).T
