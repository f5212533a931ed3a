"""The factored matrix of the obstacles, which does not depend on the swimmer.

See equations (whitening) and (elimination) in docs/multipole.md. To whiten a flow is to test it and
multiply by R. The squared length of the result is the energy of the obstacles' reaction to that
flow.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squirmers._util.arrays import Booleans, Floats
from squirmers._util.parallel import run_all
from squirmers.solvers.multipole.cholesky import (
    Precision,
    blocks_times,
    lower_blocks,
    lower_times,
    replace_by_whitening,
    rounded,
)
from squirmers.solvers.multipole.circulant import ONCE, Circulant, Counts
from squirmers.solvers.multipole.lattice import Lattice
from squirmers.solvers.multipole.modes import FORCE, Disk
from squirmers.solvers.multipole.obstacles import Obstacles, check_size
from squirmers.solvers.multipole.space import (
    Space,
    basis_of,
    disk_of,
    flow_of_multipole,
    flow_of_obstacle,
    forces_of,
    part_of,
)


@dataclass(frozen=True)
class Factors:
    """Obstacles in their coarse basis, with the whitening matrix of their interactions."""

    obstacles: Obstacles
    whitening: Floats
    constant: float
    """What `add_constant` added."""

    @property
    def rows(self) -> int:
        """The length of a whitened flow."""
        return len(self.whitening)

    @property
    def lattice(self) -> Lattice:
        """That of the obstacles."""
        return self.obstacles.lattice

    @property
    def nbytes(self) -> int:
        """About how much memory the factors take."""
        return 8 * self.rows**2

    @functools.cached_property
    def uniform(self) -> Floats:
        """The two uniform flows, whitened."""
        return self.whiten(forces_of(self.obstacles.space))

    @functools.cached_property
    def gain(self) -> float:
        """The largest entry of R, by which it magnifies errors. It grows as obstacles touch."""
        return float(max(self.whitening.max(initial=1.0), -self.whitening.min(initial=0.0)))

    @functools.cached_property
    def _single(self) -> list[Floats]:
        return [rounded(block, np.float32) for block in lower_blocks(self.whitening)]

    def whiten(self, flows: Floats) -> Floats:
        """Multiply tested flows by R, in their own precision."""
        if flows.dtype == np.float32:
            return blocks_times(self._single, flows)
        return lower_times(self.whitening, flows)

    def densities(self, white: Floats) -> Floats:
        """Multiply one whitened flow by the transpose of R."""
        return white @ self.whitening

    def of_obstacle(
        self, source: Disk, densities: Floats, precision: Precision = np.float64
    ) -> Floats:
        """Whiten the flows of densities on one of the obstacles."""
        flows = flow_of_obstacle(self.obstacles.lattice, self.obstacles.space, source, densities, 0)
        return self.of_sources(rounded(flows, precision), [(source, densities)])

    def of_multipole(self, source: Disk, is_tested: Booleans) -> Floats:
        """Whiten the flow of each mode of a disk, leaving out the obstacles that are not tested."""
        flows = flow_of_multipole(self.obstacles.lattice, self.obstacles.space, is_tested, source)
        return self.of_sources(flows, [(source, np.eye(flows.shape[1]))])

    def of_tests(self, index: int) -> Floats:
        """Whiten the flows that test as one against a single basis function of an obstacle."""
        start, stop = self.obstacles.space.starts[index : index + 2]
        return np.pad(self.whitening[:, start:stop], ((self.rows - len(self.whitening), 0), (0, 0)))

    def of_sources(self, flows: Floats, sources: Sequence[tuple[Disk, Floats]]) -> Floats:
        """Whiten tested flows. A subdomain also needs their sources, to reach its exterior."""
        return self.whiten(flows)


@dataclass(frozen=True)
class RepeatedFactors(Factors):
    """The copies of one cell's obstacles, whose whitening matrix is never formed."""

    circulant: Circulant

    @property
    def rows(self) -> int:
        """The length of a whitened flow."""
        return len(self.circulant)

    @property
    def nbytes(self) -> int:
        """About how much memory the factors take."""
        return self.circulant.nbytes

    def whiten(self, flows: Floats) -> Floats:
        """Multiply tested flows by R."""
        return self.circulant.times(flows)

    def densities(self, white: Floats) -> Floats:
        """Multiply one whitened flow by the transpose of R."""
        return self.circulant.transposed_times(white)

    def of_tests(self, index: int) -> Floats:
        """Whiten the flows that test as one against a single basis function of an obstacle."""
        return self.circulant.columns(np.arange(*self.obstacles.space.starts[index : index + 2]))


def factor_repeated(obstacles: Obstacles, counts: Counts, progress: bool = False) -> Factors:
    """Factor the obstacles that `Obstacles.repeated` gave."""
    if counts == ONCE:
        return factor_all(obstacles, progress)
    space, copies = obstacles.space, counts[0] * counts[1]
    first = part_of(space, np.arange(len(space.radii) // copies))
    size = int(first.starts[-1])
    check_size(round(size * (2 * copies) ** 0.5), len(space.radii))

    def flow(index: int) -> Floats:
        source = disk_of(space, index)
        return flow_of_obstacle(obstacles.lattice, space, source, basis_of(space, index), 0)

    column = np.hstack(run_all(flow, range(len(first.radii))))
    constant = _large_constant(column[:size], first)
    column += constant * forces_of(space) @ forces_of(first).T
    circulant = Circulant(column, counts, progress)
    return RepeatedFactors(obstacles, np.zeros((0, 0)), constant, circulant)


def factor_all(obstacles: Obstacles, progress: bool = False) -> Factors:
    """Factor a whole medium as one dense matrix."""
    space = obstacles.space
    check_size(int(space.starts[-1]), len(space.radii))
    matrix = interactions(obstacles.lattice, space)
    constant = _large_constant(matrix, space)
    add_constant(matrix, space, constant)
    replace_by_whitening(matrix, progress)
    return Factors(obstacles, matrix, constant)


def interactions(lattice: Lattice, space: Space) -> Floats:
    """Return a matrix whose lower triangle is the work of each basis function on each other."""
    matrix = np.zeros((space.starts[-1], space.starts[-1]))

    def fill(index: int) -> None:
        disk = disk_of(space, index)
        flows = flow_of_obstacle(lattice, space, disk, basis_of(space, index), index)
        start, stop = space.starts[index : index + 2]
        matrix[start:, start:stop] = flows[start:]

    run_all(fill, range(len(space.radii)))
    return matrix


def _large_constant(matrix: Floats, space: Space) -> float:
    """Return a constant for `add_constant`."""
    rows = space.starts[:-1] + FORCE
    largest = [np.abs(matrix[np.ix_(rows + axis, rows + axis)]).max(initial=0.0) for axis in (0, 1)]
    return 2.0 + 4.0 * float(max(largest))


def add_constant(matrix: Floats, space: Space, constant: float) -> None:
    """Add a constant to the Green's function. A large enough one makes the matrix positive."""
    for axis in (0, 1):
        rows = space.starts[:-1] + FORCE + axis
        matrix[np.ix_(rows, rows)] += constant
