"""The flows that several swimmers and their images drive on each other and on the obstacles.

See equations (shared-mirror) and (suspension) in docs/multipole.md. Each mode of a swimmer stands
for that mode together with its images. Lengths are in the radius of the smallest swimmer.
"""

from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats
from squirmers.solvers.multipole.bodies import Bodies
from squirmers.solvers.multipole.couplings import (
    Background,
    Couplings,
    Disks,
    Pairs,
    coefficient_count,
    couplings_of,
    subtract_copies,
    to_coefficients,
    translate,
)
from squirmers.solvers.multipole.hierarchical import Selection
from squirmers.solvers.multipole.image_map import ImageMap
from squirmers.solvers.multipole.lattice import Lattice
from squirmers.solvers.multipole.modes import FORCE, RIGID, TORQUE


class Outflow(NamedTuple):
    """What a density on the swimmers drives, before the obstacles react."""

    tested: Floats
    """The flow on the obstacles' basis functions."""
    on_disks: Floats
    on_rims: Floats
    """For each obstacle, the force and torque of its images, and the rigid motion left there."""
    densities: Floats


class Interactions:
    """Multiplies by the swimmers' rows and columns of the matrix, for one instant."""

    def __init__(self, lattice: Lattice, fine: Selection, bodies: Bodies, size: float) -> None:
        self._images = images = ImageMap(lattice, fine.space, bodies)
        orders, count = np.r_[bodies.orders, images.orders], len(bodies.radii)
        starts = np.cumsum(np.r_[0, coefficient_count(orders)])
        disks = Disks(
            np.r_[bodies.centers, images.centers, fine.space.centers],
            np.r_[bodies.radii, images.radii, fine.space.radii],
            np.r_[orders, fine.orders],
            np.r_[starts[:-1], starts[-1] + fine.starts],
        )
        self._mutual = _mutual_couplings(lattice, disks, images, count, size)
        self._outward = _couplings_to_obstacles(lattice, disks, images, count, size)

        self._background, self._moving = Background(lattice, disks), len(orders)
        self._of_modes, self._of_basis = to_coefficients(orders), fine.to_coefficients
        self._to_modes, self._to_basis = self._of_modes.T, self._of_basis.T
        self._split = starts[-1]
        self._forces = np.cumsum(np.r_[0, 4 * orders + 2])[:-1, None] + (FORCE, FORCE + 1)
        self._rigid = fine.space.starts[:-1, None] + np.arange(RIGID)
        self._own = np.ones(bodies.starts[-1])
        self._own[bodies.starts[:-1] + TORQUE] = 2.0
        self._own[self._forces[:count]] = -2.0 * np.log(bodies.radii)[:, None]

    def net_force(self, densities: Floats) -> Floats:
        """Return the force of densities on the swimmers, with that of their images."""
        modes = np.concatenate([densities, self._images.of(densities)[0]])
        return np.asarray(modes[self._forces].sum(axis=0))

    def outflow(self, densities: Floats) -> Outflow:
        """Return the flow that densities on the swimmers drive."""
        images, each_rim = self._images.of(densities)
        coefficients = self._of_modes @ np.concatenate([densities, images])
        flows = np.zeros(self._split + self._of_basis.shape[0])
        for couplings, end in ((self._mutual, 0), (self._mutual, 1), (self._outward, 0)):
            translate(couplings, end, coefficients, flows)
        self._background.add(slice(None), slice(self._moving), coefficients, flows)
        on_rims = np.zeros((len(self._rigid), 2, RIGID))
        np.add.at(on_rims, self._images.obstacles, each_rim)
        tested = self._to_basis @ flows[self._split :]
        tested[self._rigid] += on_rims[:, 1]
        return Outflow(tested, flows[: self._split], on_rims, densities)

    def inflow(self, outflow: Outflow, reaction: Floats, stream: Floats) -> Floats:
        """Return the whole flow on the swimmers, given the obstacles' densities and `stream`."""
        flows = outflow.on_disks.copy()
        coefficients = np.concatenate([np.zeros(self._split), self._of_basis @ reaction])
        translate(self._outward, 1, coefficients, flows)
        self._background.add(slice(self._moving), slice(self._moving, None), coefficients, flows)
        modes = self._to_modes @ flows
        modes[self._forces] += stream
        on_rims = 0.5 * outflow.on_rims[:, ::-1]
        on_rims[:, 1] += reaction[self._rigid]
        result: Floats = modes[: len(self._own)] + self._own * outflow.densities
        self._images.add_work(modes[len(result) :], on_rims[self._images.obstacles], result)
        return result


def _mutual_couplings(
    lattice: Lattice, disks: Disks, images: ImageMap, count: int, size: float
) -> Couplings:
    """Couple every two of the `count` swimmers and their images, and each with its own copies."""
    bodies = np.r_[-1 - np.arange(count), images.obstacles]
    ends = np.array(np.tril_indices(len(bodies)))
    pairs = Pairs(ends, np.equal(*bodies[ends]), np.zeros(ends.shape[1], bool))
    couplings = couplings_of(lattice, disks, pairs, size)
    # Within one obstacle, an image's flow is a rigid motion less its own swimmer's flow.
    target, source = np.nonzero(images.obstacles[:, None] == images.obstacles)
    numbers = (count + target) * (count + target + 1) // 2 + images.swimmers[source]
    arms = images.centers[target] - images.origins[source]
    scales = images.radii[target] + disks.radii[images.swimmers[source]]
    subtract_copies(couplings, numbers, arms, scales, 0.5)
    return couplings


def _couplings_to_obstacles(
    lattice: Lattice, disks: Disks, images: ImageMap, count: int, size: float
) -> Couplings:
    """Couple each obstacle, as the first end, with the `count` swimmers and their images."""
    moving = count + len(images.radii)
    is_within, is_mirrored = np.zeros((2, len(disks.radii) - moving, moving), bool)
    is_within[images.obstacles, np.arange(count, moving)] = True
    is_mirrored[images.obstacles, images.swimmers] = True
    ends = np.indices(is_within.shape).reshape(2, -1) + np.array([[moving], [0]])
    pairs = Pairs(ends, is_within.ravel(), is_mirrored.ravel())
    couplings = couplings_of(lattice, disks, pairs, size)
    # What a swimmer and its image drive on their own mirror is in `Outflow.on_rims`.
    arms = disks.centers[moving + images.obstacles] - images.origins
    scales = disks.radii[moving + images.obstacles] + disks.radii[images.swimmers]
    subtract_copies(couplings, moving * images.obstacles + images.swimmers, arms, scales, 1.0)
    return couplings
