"""Several swimmers' orders, and the matrix of their work on each other for a preconditioner.

See equations (image) and (suspension) in docs/multipole.md. Each mode of a swimmer stands for that
mode together with its images. Lengths are in the radius of the smallest swimmer.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.lattice import Lattice, free_space, shortest_side, wrap
from squirmers.solvers.multipole.mirrors import surroundings_of
from squirmers.solvers.multipole.modes import RIGID, Disk, add, length, self_flow, truncated
from squirmers.solvers.multipole.orders import limit_ratio, terms
from squirmers.solvers.multipole.sources import Sources, image, sources_of
from squirmers.solvers.multipole.space import Space
from squirmers.solvers.multipole.translation import ALL_COPIES, OTHER_COPIES, to_local, to_multipole


class Bodies(NamedTuple):
    """The swimmers' disks."""

    centers: Complexes
    radii: Floats
    orders: Integers
    starts: Integers
    """The first mode of each among all, and then their number."""


@kernel
def orders_of(
    lattice: Lattice, space: Space, centers: Complexes, radii: Floats, size: float
) -> tuple[Integers, float]:
    """Return the order that each swimmer needs among the others, for two slip modes.

    Also return the least margin, by which lubrication divides an error.
    """
    others, sizes = np.concatenate((centers, space.centers)), np.concatenate((radii, space.radii))
    orders, least = np.empty(len(radii), np.int64), 1.0
    for i, radius in enumerate(radii):
        decay, gap, second_gap = 0.05, math.inf, math.inf
        for j, other in enumerate(sizes):
            distance = abs(wrap(lattice, others[j] - centers[i]))
            if i == j:
                distance = min(shortest_side(lattice), 1e6 * radius)
            decay = max(decay, limit_ratio(radius, other, distance))
            this = (distance - radius - other) / min(radius, max(other, 1.0))
            gap, second_gap = min(gap, this), min(second_gap, max(gap, this))
        # Lubrication magnifies every error, and most of all for a swimmer that plugs a throat.
        margin = max(min(gap, 1.0) * min(gap + second_gap, 1.0), 1e-12)
        orders[i], least = 1 + terms(decay**2, size * margin), min(least, margin)
    return orders, least


@kernel
def assemble(lattice: Lattice, space: Space, bodies: Bodies, size: float) -> Floats:
    """Return the work of each mode on every other, in the upper triangle of a matrix.

    The rigid modes are left out, and ``bodies.starts`` must count without them.
    """
    work, everyone = np.zeros((bodies.starts[-1], bodies.starts[-1]), np.float32), []
    for j, center in enumerate(bodies.centers):
        swimmer = Disk(center, bodies.radii[j], bodies.orders[j])
        mirrors = surroundings_of(lattice, space, center, 0.0, swimmer.radius).mirrors
        everyone.append(sources_of(mirrors, swimmer))
        for i in range(j + 1):
            block = _work_between(lattice, everyone[i], everyone[j], size)
            for row in range(RIGID, block.shape[0]):
                part = work[bodies.starts[i] + row - RIGID, bodies.starts[j] :]
                for column in range(block.shape[1] - RIGID):
                    part[column] = block[row, RIGID + column]
    return work


@kernel
def _work_between(lattice: Lattice, target: Sources, source: Sources, size: float) -> Floats:
    """Return the work of one swimmer and its images on another, or on the same one."""
    work = np.zeros((length(target.swimmer.order), length(source.swimmer.order)))
    add(work, _flow_on(lattice, target, -1, source, size), 1.0)
    for j in range(len(target.mirrors.radii)):
        flow = _flow_on(lattice, target, j, source, size)
        add(work, target.series[j, : len(flow)].T @ flow, 1.0)
    return work


@kernel
def _flow_on(lattice: Lattice, target: Sources, j: int, source: Sources, size: float) -> Floats:
    """Return the leading modes of a source's flow on image `j` of a target, or on its swimmer."""
    disk, swimmer = target.swimmer if j < 0 else image(target, j), source.swimmer
    flow = np.zeros((length(disk.order), length(swimmer.order)))
    if j < 0 and disk.center == swimmer.center:
        block = to_local(lattice, disk, swimmer, OTHER_COPIES)
        add(block, self_flow(disk.radius, np.eye(len(block))), 1.0)
    else:
        block = _to_local_apart(lattice, disk, swimmer, size)
    add(flow, block, 1.0)
    used = len(block)
    for k, center in enumerate(source.mirrors.centers):
        other = image(source, k)
        if j >= 0 and source.mirrors.indices[k] == target.mirrors.indices[j]:
            # Within one obstacle, an image's flow is a rigid motion less its own swimmer's flow.
            shift, radius = target.mirrors.centers[j] - center, source.mirrors.radii[k]
            add(flow, to_multipole(Disk(center + shift, radius, 1), disk).T @ source.rigid[k], 1.0)
            beside = Disk(swimmer.center + shift, swimmer.radius, swimmer.order)
            add(flow, _to_local_apart(free_space(), disk, beside, size), -1.0)
            other = Disk(other.center + shift, other.radius, other.order)
            distance = shortest_side(lattice) - abs(other.center - disk.center)
            block = _to_local_beyond(lattice, disk, other, distance, size, OTHER_COPIES)
            used = len(flow)
        else:
            block = _to_local_apart(lattice, disk, other, size)
        add(flow, block @ source.series[k, : block.shape[1]], 1.0)
        used = max(used, len(block))
    return flow[:used]


@kernel
def _to_local_apart(lattice: Lattice, target: Disk, source: Disk, size: float) -> Floats:
    """Return `to_local` for two disks that are apart, without the modes that cannot reach."""
    distance = abs(wrap(lattice, target.center - source.center))
    return _to_local_beyond(lattice, target, source, distance, size, ALL_COPIES)


@kernel
def _to_local_beyond(
    lattice: Lattice, target: Disk, source: Disk, distance: float, size: float, exclusion: float
) -> Floats:
    """Return `to_local` without the modes that cannot bridge a distance between centres."""
    reached = truncated(target, max(distance - source.radius, 1e-9), size)
    reaching = truncated(source, max(distance - target.radius, 1e-9), size)
    return to_local(lattice, reached, reaching, exclusion)
