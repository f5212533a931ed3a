"""The flow that a mean pressure gradient drives through a periodic medium with no swimmer.

See equations (net-force) and (permeability) in docs/multipole.md.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats
from squirmers.geometry.disks.geometry import DiskGeometry
from squirmers.medium import PorousMedium
from squirmers.solvers.multipole.clusters import Solved
from squirmers.solvers.multipole.evaluation import Densities, Field, packed
from squirmers.solvers.multipole.factors import factor_all
from squirmers.solvers.multipole.lattice import Lattice, taylor_series
from squirmers.solvers.multipole.layout import obstacles_in, scaled, subdomains_of
from squirmers.solvers.multipole.modes import Disk
from squirmers.solvers.multipole.orders import Accuracy, accuracy_for, accuracy_with_flow
from squirmers.solvers.multipole.space import expansions_of
from squirmers.solvers.multipole.subdomains import Subdomains
from squirmers.solvers.multipole.translation import ALL_COPIES

_ROUNDING = 1e-14
"""The error of a permeability, over the area of the cell."""
_TIGHTER, _ESTIMATE = 30.0, 0.01
_CLUSTER_SHARE, _CLUSTER_TOLERANCE = 1e-3, 1e-7
"""The share of a field's squared tolerance that clusters miss, and the least that they meet."""
_CHEAP_UNKNOWNS, _CONFIRMATIONS = 2000, 2


class Steady(NamedTuple):
    """The densities for a unit ``-grad(p) / mu`` along x and along y, in the user's units."""

    along_x: Densities
    along_y: Densities
    permeability: Floats
    lattice: Lattice
    unit: float
    """The length that `lattice` and `clusters` are measured in."""
    clusters: Solved
    """A large medium has these in the place of the densities, with a column for each axis."""

    def field(self, lattice: Lattice, unit: float, forcing: complex) -> Field:
        """Return the flow for one forcing, with lengths in `unit`, as those of `lattice` are."""
        x, y, force = self.along_x, self.along_y, np.array([forcing.real, forcing.imag])
        modes = force[0] * x.modes + force[1] * y.modes
        densities = x._replace(centers=x.centers / unit, radii=x.radii / unit, modes=modes)
        drive = force * unit**2
        uniform = self.permeability @ force - _mean_flow(lattice) @ net_forces(lattice) @ drive
        clusters = [(cluster, columns @ force) for cluster, columns in self.clusters]
        return Field(lattice, densities, uniform, -complex(*drive), clusters, self.unit / unit)


def net_forces(lattice: Lattice) -> Floats:
    """Return the obstacles' net force for a unit drive along x and along y, as columns."""
    return -lattice.width * lattice.height / (8.0 * math.pi) * np.eye(2)


def accuracy_in(medium: PorousMedium, tolerance: float, permeability: float) -> Accuracy:
    """Return the accuracy for swimmers, in an imposed flow unless `permeability` is zero."""
    if not permeability:
        return accuracy_for(tolerance)
    area = float(medium.period.prod())
    _check_open(permeability, area, tolerance)
    return accuracy_with_flow(tolerance, area / (8.0 * math.pi * permeability), len(medium.radii))


def permeability_of(medium: PorousMedium, tolerance: float) -> Floats:
    """Return the permeability, lengthening the series until it settles.

    A tight throat magnifies the series' errors by a factor that only the result shows. In a
    lattice, symmetry makes most orders idle, so it can seem to settle too soon. Where that is
    cheap, a result must therefore agree with those of the next few series too.
    """
    results: list[Floats] = []
    chosen = None
    for found, unknowns in _permeabilities(medium, _TIGHTER * min(tolerance, 0.01), tolerance):
        results.append(found)
        allowed = tolerance * np.linalg.eigvalsh(found)[1]
        if chosen is not None and np.abs(found - results[chosen]).max() > allowed:
            chosen = None
        if chosen is None and len(results) > 1 and np.abs(found - results[-2]).max() < 3 * allowed:
            chosen = len(results) - 1
        is_cheap = unknowns < _CHEAP_UNKNOWNS and tolerance < 0.01
        if chosen is not None and len(results) > chosen + _CONFIRMATIONS * is_cheap:
            break
    return results[-1 if chosen is None else chosen]


def estimated_permeability(medium: PorousMedium) -> Floats:
    """Return the permeability from one solve with short series, which overestimates it a little."""
    found, _ = next(_permeabilities(medium, _ESTIMATE, 0.01))
    return found


def _permeabilities(
    medium: PorousMedium, size: float, tolerance: float
) -> Iterator[tuple[Floats, int]]:
    """Yield the permeability from ever longer series, with their number of unknowns."""
    unit, layout = _in_own_units(medium)
    unknowns = 0
    while size > 1e-18:
        obstacles, size = obstacles_in(layout, accuracy := _accuracy(size)), size / _TIGHTER
        if unknowns == (unknowns := int(obstacles.space.starts[-1])):
            continue
        solved = subdomains_of(layout, obstacles, accuracy, progress=True)
        factors = factor_all(obstacles, progress=True) if solved is None else solved
        found = unit**2 * permeability_from(factors.lattice, factors.uniform, factors.constant)
        _check_open(np.linalg.eigvalsh(found)[1], float(medium.period.prod()), tolerance)
        yield found, unknowns


def solve_steady(medium: PorousMedium, tolerance: float) -> Steady:
    """Find the densities. A field's error is not the square of the series', so they are long."""
    unit, layout = _in_own_units(medium)
    accuracy = _accuracy(max(tolerance**2, 1e-18))
    obstacles, tree = obstacles_in(layout, accuracy), None
    if tolerance >= _CLUSTER_TOLERANCE:
        accuracy = accuracy._replace(cluster=_CLUSTER_SHARE * accuracy.cluster)
        tree = subdomains_of(layout, obstacles, accuracy, progress=True)
    factors = tree or factor_all(obstacles, progress=True)
    lattice, uniform = factors.lattice, factors.uniform
    white = unit**2 * uniform @ np.linalg.solve(uniform.T @ uniform, net_forces(lattice))
    series, clusters = [], []
    if isinstance(factors, Subdomains):
        pairs = zip(*map(factors.whole.solved, white.T), strict=True)
        clusters = [(cluster, np.column_stack([x, y])) for (cluster, x), (_, y) in pairs]
    else:
        found = expansions_of(obstacles.space, factors.whitening.T @ white)
        series = [(Disk(unit * z, unit * a, order), modes) for (z, a, order), modes in found]
    along_x, along_y = (packed([(disk, each[:, axis]) for disk, each in series]) for axis in (0, 1))
    permeability = unit**2 * permeability_from(lattice, uniform, factors.constant)
    return Steady(along_x, along_y, permeability, lattice, unit, clusters)


def _check_open(permeability: float, area: float, tolerance: float) -> None:
    if permeability < (least := _ROUNDING * area / tolerance):
        raise ValueError(
            f"the obstacles all but block the flow: at a tolerance of {tolerance:g}, rounding "
            f"hides a permeability below {least:.2g}; loosen it, or widen the gaps between them"
        )


def _in_own_units(medium: PorousMedium) -> tuple[float, DiskGeometry]:
    """Return a length that depends on the medium alone, and the medium in units of it."""
    unit = max(0.25 * float(np.median(medium.radii)), 1e-3 * float(medium.period.min()))
    return unit, scaled(medium, unit)


def _accuracy(size: float) -> Accuracy:
    """Return an accuracy whose series for the obstacles all miss about the energy `size`."""
    without_swimmer = accuracy_for(size)._replace(near=1.0, middle=1.0)
    return without_swimmer._replace(
        far=size, far_enrichment=size, near_enrichment=size, leak=0.01 * size, cluster=size
    )


def permeability_from(lattice: Lattice, white: Floats, constant: float) -> Floats:
    """Return the cell's mean velocity for each unit drive, given the whitened uniform flows."""
    mobility = np.linalg.inv(white.T @ white) - constant * np.eye(2) - _mean_flow(lattice)
    return np.asarray(-0.5 * (mobility + mobility.T) @ net_forces(lattice))


def _mean_flow(lattice: Lattice) -> Floats:
    """Return the mean of the Green's function over the cell.

    The same flux crosses every line across the cell, so the mean is that on the line farthest from
    the force, where the trapezoid rule converges exponentially.
    """
    means = []
    for axis, across, along in (
        (1.0, lattice.width, lattice.height),
        (1j, lattice.height, lattice.width),
    ):
        count = 8 + math.ceil(16.0 * along / across)
        points = axis * (0.5 * across + 1j * along * np.arange(count) / count)
        series = [taylor_series(lattice, point, 1.0, 2, ALL_COPIES) for point in points.tolist()]
        flows = [(axis**2 * t_terms[0] - l_terms[0]).real for l_terms, t_terms in series]
        means.append(np.mean(flows))
    return np.diag(means)
