"""Enrichment functions, which resolve the gaps between obstacles that nearly touch.

See equation (enrichment) in docs/multipole.md. Each close pair is solved alone at high order, and
the high modes of the solutions become basis functions.
"""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from squirmers._util.arrays import Floats
from squirmers.solvers.multipole.lattice import free_space
from squirmers.solvers.multipole.modes import FORCE, RIGID, Disk, length, self_flow
from squirmers.solvers.multipole.orders import MAX_ENRICHMENT_ORDER, limit_ratio, terms
from squirmers.solvers.multipole.translation import ALL_COPIES, to_local


def pair_densities(radii: tuple[float, float], offset: complex, leak: float) -> list[Floats]:
    """Return the densities on two obstacles in smooth flows, as rows, with the smoothest largest.

    `offset` leads from the first to the second, and `leak` is the energy that may be missed.
    """
    distance = abs(offset)
    one = Disk(0j, radii[0], _full_order(*radii, distance, leak))
    two = Disk(complex(distance), radii[1], _full_order(*radii[::-1], distance, leak))
    translation = to_local(free_space(), one, two, ALL_COPIES)
    split = len(translation)
    own = np.concatenate(
        [self_flow(disk.radius, np.ones((length(disk.order), 1))).ravel() for disk in (one, two)]
    )
    is_force = np.zeros(len(own))
    is_force[FORCE:RIGID] = is_force[split:][FORCE:RIGID] = 1.0

    # The flows are those of the first few modes on either rim, as the other obstacle sees them.
    count = length(3)
    flows = np.zeros((len(own), 2 * count))
    weights = 0.3 ** np.maximum((np.arange(count) - 2) // 4, 0)
    flows[:count, :count] = flows[split : split + count, count:] = np.diag(weights)
    flows[0] = flows[split] = 0.0
    densities = np.zeros_like(flows)
    for part in (0, 1):  # Along the line of centres, real and imaginary parts do not mix.
        matrix = np.diag(own[part::2] + 1e-14)
        matrix[: split // 2, split // 2 :] = translation[part::2, part::2]
        # A constant in the Green's function makes it positive on a region of this size.
        matrix += 2 * np.log(2 * distance) * np.outer(is_force[part::2], is_force[part::2])
        factor = scipy.linalg.cho_factor(matrix, check_finite=False)
        densities[part::2, part::2] = scipy.linalg.cho_solve(factor, flows[part::2, part::2])
    return [_rotated(half.T, offset / distance) for half in np.vsplit(densities, [split])]


def _full_order(radius: float, other: float, distance: float, leak: float) -> int:
    """Return the order that resolves the gap, or else makes the leak through it negligible."""
    resolved = terms(limit_ratio(radius, other, distance) ** 2, leak)
    mean = 2 * radius * other / (radius + other)
    tight = radius / mean * (max(mean, 1.0) ** 2 / leak) ** 0.2
    return max(3, min(resolved, int(tight), MAX_ENRICHMENT_ORDER))


def _rotated(rows: Floats, direction: complex) -> Floats:
    modes = np.ascontiguousarray(rows).view(complex)
    slots = np.arange(modes.shape[1])
    phases = direction ** np.where(slots % 2, (slots + 1) // 2, -slots // 2)
    return np.asarray(modes * phases).view(float)


def principal_components(
    groups: Sequence[Floats], order: int, size: float
) -> tuple[Floats, Floats]:
    """Return orthonormal rows that span the given rows' modes above `order`, and their weights.

    Directions with a squared weight below `size` are left out.
    """
    low = length(order)
    width = max([low, *(rows.shape[1] for rows in groups)])
    padded = [np.pad(rows, ((0, 0), (0, width - rows.shape[1]))) for rows in groups]
    high = np.vstack([np.zeros((0, width)), *padded])[:, low:]
    _, weights, directions = np.linalg.svd(high, full_matrices=False)
    kept = weights**2 > size
    return np.pad(directions[kept], ((0, 0), (low, 0))), weights[kept]
