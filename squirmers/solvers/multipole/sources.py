"""The swimmer and its images, taken together as the sources of the flow on the obstacles.

See equations (image) and (split) in docs/multipole.md.
"""

from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.compile import kernel
from squirmers.solvers.multipole.images import image_of, image_series
from squirmers.solvers.multipole.lattice import Lattice, free_space, shortest_side, wrap
from squirmers.solvers.multipole.mirrors import Nearby
from squirmers.solvers.multipole.modes import Disk, add, length, rotate, self_flow
from squirmers.solvers.multipole.orders import terms
from squirmers.solvers.multipole.space import Space, add_tested, order_to_resolve
from squirmers.solvers.multipole.translation import ALL_COPIES, OTHER_COPIES, to_local, to_multipole

ZERO_ROW, FIRST_TEST = 2, 3
"""In an `incident_flow`, a row that is always zero follows the uniform flow's. Then come tests."""


class Sources(NamedTuple):
    """The swimmer and one image for each mirror."""

    swimmer: Disk
    mirrors: Nearby
    series: Floats
    """For each image, its modes for every mode of the swimmer."""
    rigid: Floats
    """For each image, the flow that it and the swimmer leave on its obstacle: a rigid motion."""


@kernel
def sources_of(mirrors: Nearby, swimmer: Disk) -> Sources:
    """Reflect the swimmer in each mirror."""
    shape = (len(mirrors.radii), length(swimmer.order + 2), length(swimmer.order))
    sources = Sources(swimmer, mirrors, np.zeros(shape), np.zeros((shape[0], length(1), shape[2])))
    for j, radius in enumerate(mirrors.radii):
        obstacle, series = Disk(mirrors.centers[j], radius, 1), sources.series[j]
        offset = swimmer.center - obstacle.center
        add(series, image_series(radius, abs(offset), swimmer.radius, swimmer.order), 1.0)
        rotate(series, offset / abs(offset))
        on_rim = to_multipole(obstacle, image(sources, j)) @ series
        add(sources.rigid[j], self_flow(radius, on_rim), 1.0)
        add(sources.rigid[j], to_local(free_space(), obstacle, swimmer, ALL_COPIES), 1.0)
    return sources


@kernel
def image(sources: Sources, j: int) -> Disk:
    """Return the disk that carries an image."""
    return image_of(sources.swimmer, sources.mirrors.centers[j], sources.mirrors.radii[j])


@kernel
def incident_flow(
    lattice: Lattice, space: Space, far_field: Disk, sources: Sources, size: float
) -> Floats:
    """Return the flow that the obstacles must cancel, in the rows that a `Region` takes."""
    mirrors, swimmer = sources.mirrors, sources.swimmer
    shift = far_field.center + wrap(lattice, swimmer.center - far_field.center) - swimmer.center
    start, columns = FIRST_TEST + space.starts[-1], length(swimmer.order)
    flow = np.zeros((start + length(far_field.order), columns))
    for source in range(-1, len(mirrors.radii)):
        disk = swimmer if source < 0 else image(sources, source)
        block = to_multipole(far_field, Disk(disk.center + shift, disk.radius, disk.order))
        add(flow[start:], block if source < 0 else block @ sources.series[source], 1.0)
    for index in range(len(space.radii)):
        modes, rows = np.zeros((length(space.top_orders[index]), columns)), 0
        for source in range(-1, len(mirrors.radii)):
            block = _on_obstacle(lattice, space, index, sources, source, size)
            add(modes, block if source < 0 else block @ sources.series[source], 1.0)
            if source >= 0 and mirrors.indices[source] == index:
                add(modes, sources.rigid[source], 1.0)
            rows = max(rows, len(block))
        add_tested(space, index, modes[:rows], flow[FIRST_TEST:])
    return flow


@kernel
def _on_obstacle(
    lattice: Lattice, space: Space, index: int, sources: Sources, source: int, size: float
) -> Floats:
    """Return the modes that an image drives on an obstacle, or the swimmer if `source` is -1.

    What a source drives on its own mirror is in `Sources.rigid`, so that copy is left out.
    """
    mirrors, swimmer = sources.mirrors, sources.swimmer
    disk, radius = swimmer if source < 0 else image(sources, source), space.radii[index]
    center, exclusion, first = space.centers[index], ALL_COPIES, len(mirrors.radii)
    distance = abs(wrap(lattice, center - disk.center))
    for j in range(len(mirrors.radii)):
        if mirrors.indices[j] == index and (source < 0 or source == j):
            center, exclusion, first = mirrors.centers[j], OTHER_COPIES, j
            distance = max(shortest_side(lattice) - abs(center - disk.center), distance)
            break
    distance -= max(0.5 * disk.radius, swimmer.radius)
    order = order_to_resolve(space, index, distance, size)
    block = to_local(lattice, Disk(center, radius, order), disk, exclusion)
    for j in range(first + 1, len(mirrors.radii)):
        if mirrors.indices[j] == index and source < 0:
            copy = Disk(mirrors.centers[j], radius, order)
            add(block, to_local(free_space(), copy, disk, ALL_COPIES), -1.0)
    return block


@kernel
def mutual_work(lattice: Lattice, sources: Sources, size: float) -> Floats:
    """Return the sources' work on each other, without the swimmer's own and its single reflections.

    Only the symmetric part of the result has meaning.
    """
    mirrors, swimmer = sources.mirrors, sources.swimmer
    work = to_local(lattice, swimmer, swimmer, OTHER_COPIES)
    for j, radius in enumerate(mirrors.radii):
        one, center = image(sources, j), mirrors.centers[j]
        incoming = to_multipole(Disk(center, radius, 1), one).T @ sources.rigid[j]
        add(incoming, to_local(lattice, one, swimmer, OTHER_COPIES), 2.0)
        for k in range(j + 1):
            two = image(sources, k)
            if mirrors.indices[k] != mirrors.indices[j]:
                block = to_local(lattice, one, two, ALL_COPIES)
            else:
                two = Disk(two.center - mirrors.centers[k] + center, two.radius, two.order)
                block = to_local(lattice, one, two, OTHER_COPIES)
                if k != j:  # Images in two copies of one obstacle are two densities on one rim.
                    decay = (1.0 - 0.25 * one.radius / radius) * (1.0 - 0.25 * two.radius / radius)
                    rim = Disk(center, radius, terms(decay, size) + one.order)
                    flow = self_flow(radius, to_multipole(rim, two))
                    add(block, to_multipole(rim, one).T @ flow, 1.0)
            add(incoming, block @ sources.series[k], 1.0 if k == j else 2.0)
        add(work, sources.series[j].T @ incoming, 1.0)
    return work
