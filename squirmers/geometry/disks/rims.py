"""The rims of disks as arcs, for a mesh of their cell. Points are complex numbers."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Complexes, Floats
from squirmers.geometry.arcs import Arcs, Spacing
from squirmers.geometry.cell import Cell, as_pairs, shortest_complex


def cut(centers: Complexes, radii: Floats, cell: Cell, spacing: Spacing) -> tuple[Arcs, Floats]:
    """Return the arcs of all disks, placed in the cell, and the radii that they have."""
    steps = itertools.product(*((0.0, -side, side) if side else (0.0,) for side in cell.period))
    copies = np.concatenate([centers + complex(*step) for step in steps])
    tree, largest = scipy.spatial.KDTree(as_pairs(copies)), radii.max(initial=0.0)
    arcs, parted = [Arcs(np.zeros(0, complex), np.zeros(0, complex), np.zeros(0))], []
    for number, (center, radius) in enumerate(zip(centers, radii, strict=True)):
        found = np.array(tree.query_ball_point((center.real, center.imag), 2.0 * radius + largest))
        found = found[found != number]
        others = _Neighbors(cell, copies[found], radii[found % len(radii)])
        gap = others.gaps(np.array([center])).min() - radius
        parted.append(radius - max(spacing.thinnest_gap * min(radius, 1.0) - gap, 0.0))
        arcs.append(_rim(center, parted[-1], others, spacing))
    rims = Arcs.join(arcs)
    offsets = rims.middles - 0.5 * complex(*cell.size)
    return rims.moved(shortest_complex(offsets, cell.period) - offsets), np.array(parted)


class _Neighbors(NamedTuple):
    """The solids near one obstacle."""

    cell: Cell
    centers: Complexes
    radii: Floats

    def gaps(self, points: Complexes) -> Floats:
        """Return the distance from each point to each disk, and last to the nearest wall."""
        pairs = as_pairs(points)
        to_walls = np.minimum(pairs, self.cell.size - pairs)[:, self.cell.period == 0.0]
        to_disks = np.abs(points[:, None] - self.centers) - self.radii
        return np.column_stack([to_disks, to_walls.min(axis=1, initial=np.inf)])


def _rim(center: complex, radius: float, others: _Neighbors, spacing: Spacing) -> Arcs:
    """Cut one rim at the cell's periodic sides, and finely where it nears another solid."""
    cuts = [
        direction + sign * math.acos(offset / radius)
        for direction, coordinate, period in zip(
            (0.0, 0.5 * math.pi), (center.real, center.imag), others.cell.period, strict=True
        )
        for offset in (-coordinate, period - coordinate)
        if period and abs(offset) < radius
        for sign in (-1.0, 1.0)
    ]
    cuts = sorted(cut % math.tau for cut in cuts) or [0.0]
    step = min(spacing.on_curve, spacing.longest / radius)
    angles = np.concatenate(
        [
            np.linspace(low, high, math.ceil((high - low) / step), endpoint=False)
            for low, high in itertools.pairwise([*cuts, cuts[0] + math.tau])
        ]
    )
    points = np.asarray(center + radius * np.exp(1j * angles), dtype=complex)
    reduced = 1.0 / (1.0 / radius + np.append(1.0 / others.radii, 0.0))

    def in_throats(arcs: Arcs) -> Floats:
        # The flow in a throat changes over the length in which its gap doubles.
        gaps = others.gaps(arcs.middles)
        return np.asarray(spacing.in_throat * np.sqrt(gaps * (reduced + 0.4 * gaps)).min(1))

    return Arcs(np.roll(points, -1), points, np.full(len(points), 1.0 / radius)).halved(in_throats)


def clear_corner(centers: Floats, radii: Floats, period: Floats) -> Floats:
    """Return a corner for the cell, from which no side grazes a rim and which lies on none."""
    corner, crossings = np.zeros(2), np.zeros(0)
    for axis in np.flatnonzero(period * len(radii)):
        avoid = np.concatenate([centers[:, axis] - radii, centers[:, axis] + radii, crossings])
        avoid = np.sort(avoid % period[axis])
        spans = np.diff(avoid, append=avoid[0] + period[axis])
        # Lattices have ties, which rounding must not decide.
        widest = np.argmax(spans >= (1.0 - 1e-6) * spans.max())
        corner[axis] = avoid[widest] + 0.5 * spans[widest]
        offsets = (centers[:, axis] - corner[axis]) / period[axis]
        squares = radii**2 - (period[axis] * (offsets - np.rint(offsets))) ** 2
        half_chords = np.sqrt(squares[squares > 0.0])
        crossings = (centers[squares > 0.0, 1] + np.outer((-1.0, 1.0), half_chords)).ravel()
    return corner
