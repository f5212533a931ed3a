"""The densities on all disks for one swimmer, from which its flow field follows.

See equations (system) and (schur) in docs/multipole.md.
"""

import numpy as np
import scipy.linalg

from squirmers._util.arrays import Booleans, Floats, Integers
from squirmers._util.parallel import run_all
from squirmers.solvers.multipole.evaluation import Field, packed
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.mirrors import reflection_orders, remainder_orders, surroundings_of
from squirmers.solvers.multipole.modes import RIGID, Disk, length, slip_modes
from squirmers.solvers.multipole.obstacles import Obstacles, offsets, orders_at
from squirmers.solvers.multipole.orders import MAX_OBSTACLE_ORDER, MAX_SWIMMER_ORDER, accuracy_for
from squirmers.solvers.multipole.refinement import FineObstacle, refine_obstacle, refinement_of
from squirmers.solvers.multipole.sources import (
    FIRST_TEST,
    image,
    incident_flow,
    mutual_work,
    sources_of,
)
from squirmers.solvers.multipole.space import expansions_of
from squirmers.solvers.multipole.subdomains import Subdomain
from squirmers.solvers.multipole.swimmer import mobility

_MAX_EXTRA_MODES = 8000


def solve_field(
    factors: Factors,
    position: complex,
    slip: Floats,
    tolerance: float,
    ambient: Field | None,
    return_flow: Floats,
) -> Field:
    """Find every disk's density, for a swimmer whose modes, turned by its heading, are `slip`.

    A velocity's error is the square of the series' errors, but a flow field's is not. So the series
    are longer here, most of all near the swimmer, where the flow is strong. The result is the
    swimmer's disturbance of the `ambient` flow.
    """
    obstacles = factors.obstacles
    lattice, whole, count = obstacles.lattice, obstacles.space, len(slip) // 2
    members = _refined(factors, position, tolerance)
    fine = refinement_of(factors, members)
    accuracy = accuracy_for(max(tolerance**2, 1e-24))
    around = surroundings_of(lattice, whole, position, 0.0, 1.0)
    needed = reflection_orders(around, position, accuracy.swimmer).max(initial=0)
    needed = max(needed, remainder_orders(around, position, 1e-12, accuracy.remainder)[0])
    order = min(int(needed), MAX_SWIMMER_ORDER) + max(count - 2, 0)

    swimmer = Disk(position, 1.0, order)
    sources = sources_of(around.mirrors, swimmer)
    mirrors = surroundings_of(lattice, fine.space, position, 0.0, 1.0).mirrors
    on_fine = sources._replace(mirrors=mirrors)
    coarse_flow, fine_flow = (
        incident_flow(lattice, space, Disk(position, 1.0, 1), those, 1e-14)[FIRST_TEST : -length(1)]
        for space, those in ((whole, sources), (fine.space, on_fine))
    )
    disks = [(swimmer, np.eye(length(order)))]
    disks += [(image(sources, j), modes) for j, modes in enumerate(sources.series)]
    white = np.hstack([factors.uniform, factors.of_sources(coarse_flow, disks)])
    residual = -(fine.to_coarse @ white)
    residual[:, 2:] += fine_flow[fine.new]
    white = np.vstack([white, fine.whitening @ residual])
    uniform, white = np.hsplit(white, [2])
    stream = -np.linalg.lstsq(uniform, white)[0]  # It leaves no net force.
    white = white + uniform @ stream

    remainder = (
        mutual_work(lattice, sources, 1e-14) - white.T @ white + stream.T @ return_flow @ stream
    )
    orders = np.full(len(around.mirrors.radii), order)
    matrix = mobility(around.mirrors, position, orders, 0.5 * (remainder + remainder.T), 0)
    factor = scipy.linalg.cho_factor(matrix[RIGID:, RIGID:], lower=True)
    own = np.zeros(len(matrix))
    own[RIGID : length(count)] = slip_modes(count)[RIGID:] @ slip
    if ambient is not None:
        own[RIGID:] -= ambient.on_rim(swimmer)[RIGID:]
    own[RIGID:] = scipy.linalg.cho_solve(factor, own[RIGID:])

    force = -return_flow @ stream @ own
    change = -np.linalg.pinv(uniform.T @ uniform) @ force
    coarse, extra = np.split(white @ own + uniform @ change, [factors.rows])
    new = -fine.whitening.T @ extra
    coarse = -coarse - fine.to_coarse.T @ new
    series = [(disk, modes @ own) for disk, modes in disks]
    series += expansions_of(whole, factors.densities(coarse))
    on_fine_space = np.zeros(fine.space.starts[-1])
    on_fine_space[fine.new] = new
    series += expansions_of(fine.space, on_fine_space)
    clusters = factors.outside(coarse) if isinstance(factors, Subdomain) else ()
    stream = stream @ own + change + factors.constant * force
    gradient = -8.0 * lattice.background * complex(*force)
    return Field(lattice, packed(series), stream, gradient, clusters)


def whole_flow(
    disturbance: Field,
    ambient: Field | None,
    isolated_at: complex | None,
    shift: complex,
    points: Floats,
) -> Floats:
    """Return (ux, uy, pressure). An isolated swimmer's disturbance ends half way to its copies.

    Beyond there its velocity is negligible, and its pressure is not known. The disturbance was
    solved for a swimmer that is `shift` short of the true one.
    """
    moved = points - (shift.real, shift.imag)
    if isolated_at is None:
        fields = disturbance.evaluate(moved)
    else:
        arms, lattice = moved @ (1, 1j) - isolated_at, disturbance.lattice
        is_near = (abs(arms.real) <= 0.5 * lattice.width) & (abs(arms.imag) <= 0.5 * lattice.height)
        fields = np.tile([0.0, 0.0, np.nan], (len(points), 1))
        fields[is_near] = disturbance.evaluate(moved[is_near])
    return fields if ambient is None else fields + ambient.evaluate(points)


def needs_own_basis(position: complex, tolerance: float, obstacles: Obstacles) -> Booleans:
    """Tell which obstacles a flow field cannot leave in their clusters."""
    _, strengths, is_refined = _graded(obstacles, position, tolerance)
    return is_refined | (strengths**2 * accuracy_for(tolerance).cluster > (0.3 * tolerance) ** 2)


def _graded(
    obstacles: Obstacles, position: complex, tolerance: float
) -> tuple[Integers, Floats, Booleans]:
    """Return each obstacle's order, the strength of the flow there, and whether to refine it."""
    space = obstacles.space
    distances = np.abs(offsets(obstacles.lattice, space.centers, position))
    strengths = np.minimum(1.0, (2.0 / (distances - space.radii)) ** 2)
    direct = orders_at(obstacles, distances, (0.1 * tolerance) ** 2)
    orders = np.maximum(direct, np.log(tolerance / strengths) / np.log(obstacles.crowding) + 1.0)
    orders = np.minimum(orders, MAX_OBSTACLE_ORDER).astype(np.int64)
    if (extra := 4 * int((orders - space.orders).sum())) > _MAX_EXTRA_MODES:
        raise ValueError(
            f"a flow field in this medium needs at least {extra:,} more unknowns than a velocity, "
            f"and the limit is {_MAX_EXTRA_MODES:,}; ask a solver with a tolerance above "
            f"{tolerance:g}"
        )
    # Every obstacle that can carry an image must be among them, however low its order.
    is_mirror = distances < space.radii + 2.0 + obstacles.image_gaps
    return orders, strengths, (orders > space.orders) | is_mirror


def _refined(factors: Factors, position: complex, tolerance: float) -> list[FineObstacle]:
    """Return longer bases for the obstacles, graded by how strong the flow is at each."""
    orders, strengths, is_refined = _graded(factors.obstacles, position, tolerance)
    sizes = np.minimum((tolerance / strengths) ** 2, 1e-4 * tolerance)
    return run_all(
        lambda i: refine_obstacle(factors, i, int(orders[i]), sizes[i]),
        np.flatnonzero(is_refined).tolist(),
    )
