"""The images of several swimmers, as one sparse map from the swimmers' modes.

See equations (image) and (shared-mirror) in docs/multipole.md. The map is kept along the line of
centres, where it is triangular and does not mix real and imaginary parts. That takes a quarter of
the memory, and memory is what limits the speed.
"""

from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats, Integers, ragged_range
from squirmers._util.compile import kernel, lean_kernel
from squirmers.solvers.multipole.bodies import Bodies
from squirmers.solvers.multipole.images import image_of, image_series
from squirmers.solvers.multipole.lattice import Lattice, free_space
from squirmers.solvers.multipole.modes import RIGID, Disk, add, self_flow
from squirmers.solvers.multipole.obstacles import offsets
from squirmers.solvers.multipole.orders import image_gap
from squirmers.solvers.multipole.space import Space
from squirmers.solvers.multipole.translation import ALL_COPIES, to_local, to_multipole


class _Rows(NamedTuple):
    """Two matrices, for the real and the imaginary parts, without the zeros that begin each row."""

    firsts: Integers
    """The first column that is kept of each row."""
    bounds: Integers
    values: Floats


class ImageMap:
    """An image of each swimmer in each of its mirrors.

    Each is placed in its obstacle itself, and not in the periodic copy that is beside the swimmer.
    """

    def __init__(self, lattice: Lattice, space: Space, bodies: Bodies) -> None:
        self.swimmers, self.obstacles, arms = _mirrors_of(lattice, space, bodies)
        radii, distances = space.radii[self.obstacles], np.abs(arms)
        self.origins = space.centers[self.obstacles] + arms
        """The centre of that copy of the swimmer which each image reflects."""
        self.centers = space.centers[self.obstacles] + arms * (radii / distances) ** 2
        self.radii = radii * (1.0 - radii / distances)
        orders = bodies.orders[self.swimmers]
        self.orders = orders + 2

        # These count complex modes. After all the images' come two for each rigid part.
        inputs, outputs = 2 * orders + 1, 2 * self.orders + 1
        directions, self._split = arms / distances, outputs.sum()
        self._inputs = ragged_range(inputs, bodies.starts[self.swimmers] // 2)
        self._turn = _phases(directions, inputs).conj()
        rigid = np.repeat(directions, 2), np.full(2 * len(arms), RIGID // 2)
        self._turn_back = np.r_[_phases(directions, outputs), _phases(*rigid)]
        self._rows = _rows_of(radii, distances, bodies.radii[self.swimmers], orders)
        # Each image's rows are followed by those of its rigid parts, whose results come last.
        self._order = np.argsort(
            np.r_[np.repeat(np.arange(len(arms)), outputs), np.repeat(np.arange(len(arms)), RIGID)],
            kind="stable",
        )

    def of(self, densities: Floats) -> tuple[Floats, Floats]:
        """Return the images' modes, and for each its mirror's force and torque and rigid motion.

        The latter have the shape (k, 2, RIGID).
        """
        turned = densities.view(complex)[self._inputs] * self._turn
        parts = np.empty((2, len(self._turn_back)))
        _multiply(self._rows, self._order, np.array([turned.real, turned.imag]), parts)
        modes = ((parts[0] + 1j * parts[1]) * self._turn_back).view(float)
        return modes[: 2 * self._split], modes[2 * self._split :].reshape(-1, 2, RIGID)

    def add_work(self, on_images: Floats, on_rims: Floats, flows: Floats) -> None:
        """Add the transpose of `of` to the flows on the swimmers."""
        turned = np.concatenate([on_images, on_rims.ravel()]).view(complex) * self._turn_back.conj()
        parts = np.zeros((2, len(self._turn)))
        _add_transposed(self._rows, self._order, np.array([turned.real, turned.imag]), parts)
        np.add.at(flows.view(complex), self._inputs, (parts[0] + 1j * parts[1]) * self._turn.conj())


def _mirrors_of(
    lattice: Lattice, space: Space, bodies: Bodies
) -> tuple[Integers, Integers, Complexes]:
    """Return the swimmer and the obstacle of each image, and the offset of one from the other."""
    arms = offsets(lattice, bodies.centers[:, None] - space.centers, 0j)
    swimmers, obstacles = np.nonzero(np.abs(arms) < bodies.radii[:, None] + 2.0 * space.radii)
    own, other = bodies.radii[swimmers], space.radii[obstacles]
    reaches = other + own * (1.0 + np.array([image_gap(ratio) for ratio in other / own]))
    copies = arms[swimmers, obstacles, None] + lattice.copies
    pairs, shifts = np.nonzero(np.abs(copies) < reaches[:, None])
    return swimmers[pairs], obstacles[pairs], copies[pairs, shifts]


def _phases(directions: Complexes, counts: Integers) -> Complexes:
    """Return what the first modes of each series are multiplied by when +x turns to a direction."""
    slots = ragged_range(counts)
    powers = np.where(slots % 2, (slots + 1) // 2, -slots // 2)
    return np.asarray(np.exp(1j * np.repeat(np.angle(directions), counts) * powers))


@kernel
def _rows_of(radii: Floats, distances: Floats, swimmer_radii: Floats, orders: Integers) -> _Rows:
    """Return, for one image after another, the rows of its modes and of its two rigid parts."""
    count = most = 0
    for order in orders:
        count, most = count + 2 * order + 9, most + (2 * order + 9) * (2 * order + 1)
    rows = _Rows(np.empty(count, np.int64), np.zeros(count + 1, np.int64), np.empty((2, most)))
    row = column = 0
    for k, radius in enumerate(radii):
        swimmer, rim = Disk(distances[k] + 0j, swimmer_radii[k], orders[k]), Disk(0j, radius, 1)
        series = image_series(radius, distances[k], swimmer.radius, swimmer.order)
        moments = to_multipole(rim, image_of(swimmer, 0j, radius)) @ series
        motions = to_local(free_space(), rim, swimmer, ALL_COPIES)
        add(motions, self_flow(radius, moments), 1.0)
        width = series.shape[1] // 2
        for block, height in ((series, len(series)), (moments, RIGID), (motions, RIGID)):
            for i in range(0, height, 2):
                first = 0
                while first < width and block[i, 2 * first] == 0.0 == block[i + 1, 2 * first + 1]:
                    first += 1
                start = rows.bounds[row] - first
                for j in range(first, width):
                    rows.values[0, start + j] = block[i, 2 * j]
                    rows.values[1, start + j] = block[i + 1, 2 * j + 1]
                rows.firsts[row], rows.bounds[row + 1] = column + first, start + width
                row += 1
        column += width
    return rows


@lean_kernel
def _multiply(rows: _Rows, places: Integers, vectors: Floats, results: Floats) -> None:
    for row, place in enumerate(places):
        start, first = np.uint64(rows.bounds[row]), np.uint64(rows.firsts[row])
        real = imaginary = 0.0
        for j in range(np.uint64(rows.bounds[row + 1]) - start):
            real += rows.values[0, start + j] * vectors[0, first + j]
            imaginary += rows.values[1, start + j] * vectors[1, first + j]
        results[0, place], results[1, place] = real, imaginary


@lean_kernel
def _add_transposed(rows: _Rows, places: Integers, vectors: Floats, results: Floats) -> None:
    for row, place in enumerate(places):
        start, first = np.uint64(rows.bounds[row]), np.uint64(rows.firsts[row])
        real, imaginary = vectors[0, place], vectors[1, place]
        for j in range(np.uint64(rows.bounds[row + 1]) - start):
            results[0, first + j] += real * rows.values[0, start + j]
            results[1, first + j] += imaginary * rows.values[1, start + j]
