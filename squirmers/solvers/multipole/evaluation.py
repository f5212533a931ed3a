"""The velocity and pressure that known densities drive at points.

See equations (multipole) and (local) in docs/multipole.md.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers._util.compile import kernel
from squirmers._util.parallel import run_all
from squirmers.solvers.multipole.clusters import Solved, series_for
from squirmers.solvers.multipole.lattice import Lattice, shortest_side, taylor_series, wrap
from squirmers.solvers.multipole.modes import FORCE, RIGID, Disk, entry, length, truncated, weight
from squirmers.solvers.multipole.obstacles import offsets
from squirmers.solvers.multipole.orders import terms
from squirmers.solvers.multipole.translation import ALL_COPIES, to_local


class Densities(NamedTuple):
    """Disks, and the modes of each laid end to end."""

    centers: Complexes
    radii: Floats
    orders: Integers
    starts: Integers
    modes: Floats


def packed(series: list[tuple[Disk, Floats]]) -> Densities:
    """Lay the modes of some disks end to end."""
    centers = np.array([disk.center for disk, _ in series], complex)
    radii = np.array([disk.radius for disk, _ in series], float)
    orders = np.array([disk.order for disk, _ in series], np.int64)
    modes = [each for _, each in series]
    starts = np.cumsum([0, *map(len, modes)])
    return Densities(centers, radii, orders, starts, np.concatenate([np.zeros(0), *modes]))


class Field(NamedTuple):
    """A solved flow. Lengths are in swimmer radii."""

    lattice: Lattice
    densities: Densities
    uniform: Floats
    gradient: complex
    """The mean gradient of the pressure, which balances the densities' net force."""
    clusters: Solved = ()
    """The obstacles of a large medium that are not among `densities`."""
    scale: float = 1.0
    """The clusters' unit of length."""

    def evaluate(self, points: Floats) -> Floats:
        """Return (ux, uy, pressure) at (n, 2) points of the fluid."""
        side = min(self._box_side(), 0.25 * shortest_side(self.lattice))
        z = offsets(self.lattice, points @ np.array([1, 1j]), 0j)
        boxes = np.rint(z / side)
        by_box = np.argsort(boxes, kind="stable")
        groups = np.split(by_box, np.flatnonzero(np.diff(boxes[by_box])) + 1)
        fields = np.empty((len(points), 3))

        def fill(group: Integers) -> None:
            box = Disk(complex(side * boxes[group[0]]), side / math.sqrt(2), 26)
            fields[group] = flow_in_box(self.lattice, self.densities, box, z[group])
            if self.clusters:
                found = series_for(self.lattice, self.clusters, box, self.scale)
                disks, modes, virials = zip(*found, strict=True)
                densities = packed(list(zip(disks, modes, strict=True)))
                fields[group] += flow_in_box(self.lattice, densities, box, z[group])
                # The cell's parabolic flow makes the pressure depend on where each force acts.
                fields[group, 2] -= 4.0 * self.lattice.background * sum(virials)

        run_all(
            fill, [group[at : at + 5000] for group in groups for at in range(0, len(group), 5000)]
        )
        fields[:, :2] += self.uniform
        # Each box has the gradient within it, but starts from the periodic pressure at its centre.
        fields[:, 2] += ((points @ (1, 1j) - z + side * boxes) * self.gradient.conjugate()).real
        return fields

    def series(self) -> list[tuple[Disk, Floats]]:
        """Return each disk with its modes."""
        centers, radii, orders, starts, modes = self.densities
        disks = map(Disk, centers, radii, orders)
        return list(zip(disks, np.split(modes, starts[1:])[:-1], strict=True))

    def on_rim(self, disk: Disk) -> Floats:
        """Return the modes of the velocity on a circle in the fluid."""
        flow = np.zeros(length(disk.order))
        flow[FORCE:RIGID] = self.uniform
        distant = series_for(self.lattice, self.clusters, disk, self.scale)
        for source, modes in self.series() + [each[:2] for each in distant]:
            flow += to_local(self.lattice, disk, source, ALL_COPIES) @ modes
        return flow

    def _box_side(self) -> float:
        """Among clusters a box costs a walk down their tree, so it is about as wide as a leaf."""
        if not self.clusters:
            return 4.0
        cluster = self.clusters[0][0]
        while isinstance(cluster.parts, list):
            cluster = cluster.parts[0]
        return max(4.0, self.scale * cluster.home.radius)


@kernel
def flow_in_box(lattice: Lattice, densities: Densities, box: Disk, points: Complexes) -> Floats:
    """Return (ux, uy, pressure) at points within `box`.

    Disks near the box are summed at each point, and all others once, as a local expansion on it.
    """
    fields, far, far_pressure = np.zeros((len(points), 3)), np.zeros(length(box.order)), 0.0
    for index, radius in enumerate(densities.radii):
        modes = densities.modes[densities.starts[index] : densities.starts[index + 1]]
        d, limit = wrap(lattice, box.center - densities.centers[index]), radius + 2.5 * box.radius
        exclusion = 2.0 * limit if abs(d) < limit else ALL_COPIES
        for copy in lattice.copies:
            if abs(copy) < exclusion:
                near = Disk(box.center - d - copy, radius, densities.orders[index])
                _add_multipole(near, modes, points, fields)
        source = Disk(box.center - d, radius, densities.orders[index])
        source = truncated(source, max(abs(d), limit) - box.radius, 1e-14)
        block = to_local(lattice, box, source, exclusion)
        for row in range(len(far)):
            for column in range(length(source.order)):
                far[row] += block[row, column] * modes[column]
        # A uniform pressure drives no flow, so the local expansion does not hold it.
        l_terms, _ = taylor_series(lattice, d, radius, source.order + 1, exclusion)
        for n in range(source.order):
            factor = 4.0 * (-1) ** n * (n + 1) * weight(n)
            far_pressure += factor * (_mode(modes, -n) * l_terms[n + 1]).real / radius
    _add_local(box, far, far_pressure, points, fields)
    return fields


@kernel
def _mode(modes: Floats, k: int) -> complex:
    return complex(modes[entry(k)], modes[entry(k) + 1])


@kernel
def _add_multipole(disk: Disk, modes: Floats, points: Complexes, fields: Floats) -> None:
    """Add the velocity and pressure of a multipole expansion, outside its disk."""
    force = _mode(modes, 0)
    for index, point in enumerate(points):
        z = (point - disk.center) / disk.radius
        inverse = 1.0 / z
        order = min(disk.order, 2 + terms(abs(inverse), 1e-14))
        p = slope = q = 0j
        for n in range(order - 1, 0, -1):
            p = (p + _mode(modes, -n) / weight(n)) * inverse
            slope = (slope - _mode(modes, -n) * weight(n)) * inverse
        for n in range(order + 1, 1, -1):
            q = (q + _mode(modes, n) / weight(n)) * inverse.conjugate()
        q = (q + 2j * modes[1]) * inverse.conjugate()
        slope = (slope - force) * inverse
        w = p + q - (z - inverse.conjugate()) * slope.conjugate()
        w -= 2.0 * force * math.log(abs(point - disk.center))
        fields[index, 0] += w.real
        fields[index, 1] += w.imag
        fields[index, 2] -= 4.0 * slope.real / disk.radius


@kernel
def _add_local(
    disk: Disk, modes: Floats, pressure: float, points: Complexes, fields: Floats
) -> None:
    """Add those of a local expansion, inside its disk, with `pressure` at the centre."""
    for index, point in enumerate(points):
        z = (point - disk.center) / disk.radius
        p = slope = q = 0j
        for n in range(disk.order + 1, 1, -1):
            p = p * z + _mode(modes, n) / weight(n)
            slope = slope * z + _mode(modes, n) * weight(n)
        for n in range(disk.order - 1, -1, -1):
            q = q * z.conjugate() + _mode(modes, -n) / weight(n)
        w = (p * z + 1j * modes[1]) * z + q + (1.0 - abs(z) ** 2) * slope.conjugate()
        fields[index, 0] += w.real
        fields[index, 1] += w.imag
        fields[index, 2] += pressure - 4.0 * (slope * z).real / disk.radius
