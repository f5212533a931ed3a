"""Reading a finite-element solution at any point. Lengths are in swimmer radii."""

from __future__ import annotations

import functools

import numpy as np
import scipy

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers.geometry.cell import as_pairs, shortest_complex, wrap
from squirmers.solvers.phase_field.mesh import SIDES, Mesh, cross

_PAIRS_AT_ONCE = 200_000
# A quadratic side is not quite a circle, so a point on a rim may lie just outside every triangle.
_OUTSIDE = 1e-3


class Field:
    """The velocity and pressure on a mesh, with a mean pressure of zero.

    Parameters
    ----------
    mesh : Mesh
    values : ndarray, shape (triangles, 6, 3)
        (ux, uy, p) at the nodes. The pressure is linear, and is read at the corners alone.
    period : ndarray, shape (2,)
    """

    def __init__(self, mesh: Mesh, values: Floats, period: Floats) -> None:
        self.mesh, self.values, self.period = mesh, values.copy(), period
        pressure, (a, b, c) = self.values[..., 2], mesh.points[:, :3].T
        pressure[:, 3:] = pressure[:, SIDES].mean(axis=2)
        pressure -= np.average(pressure[:, :3].mean(axis=1), weights=cross(b - a, c - a))

    def evaluate(self, points: Complexes) -> Floats:
        """Return (ux, uy, p) at points of the fluid, with shape (n, 3)."""
        values = np.empty((len(points), 3))
        waiting, count = np.arange(len(points)), 6
        # The nearest centroids seldom miss. Among thin or graded triangles, ask for more.
        while len(waiting):
            count, missed = min(count, len(self.values)), []
            for part in np.array_split(waiting, 1 + len(waiting) * count // _PAIRS_AT_ONCE):
                triangle, weights = self._locate(points[part], count)
                values[part] = np.einsum("kn,nkc->nc", _shapes(weights), self.values[triangle])
                missed.append(part[weights.min(axis=0) < -_OUTSIDE])
            waiting = np.concatenate(missed) if count < len(self.values) else waiting[:0]
            count *= 6
        return values

    @functools.cached_property
    def _tree(self) -> scipy.spatial.KDTree:
        return scipy.spatial.KDTree(
            wrap(as_pairs(self.mesh.centroids), self.period), boxsize=self.period
        )

    def _locate(self, points: Complexes, count: int) -> tuple[Integers, Floats]:
        """Return the best of `count` triangles for each point, and its barycentric coordinates."""
        found = self._tree.query(wrap(as_pairs(points), self.period), k=count)[1]
        nodes = np.moveaxis(self.mesh.points[found], -1, 0)
        arms = nodes - nodes[0]
        target = shortest_complex(points[:, None] - nodes[0], self.period)
        weights = _barycentric(arms, target)
        # Only a triangle on a rim is curved, and only a point close to it can lie in it.
        bulges = arms[3:] - arms[SIDES].mean(axis=1)
        is_curved = (np.abs(bulges).max(axis=0) > 1e-9) & (weights.min(axis=0) > -1.0)
        curved, aim = arms[:, is_curved], target[is_curved]
        guess = weights[:, is_curved]
        for _ in range(12):
            miss = aim - (_shapes(guess) * curved).sum(axis=0)
            guess = np.clip(
                _barycentric(curved, (guess * curved[:3]).sum(axis=0) + miss), -2.0, 3.0
            )
        weights[:, is_curved] = guess
        own, best = np.arange(len(points)), weights.min(axis=0).argmax(axis=1)
        return np.asarray(found)[own, best], weights[:, own, best]


def _barycentric(arms: Complexes, target: Complexes) -> Floats:
    """Return the weights of a point in the straight triangle with corners 0, arms[1], arms[2]."""
    area = cross(arms[1], arms[2])
    second, third = cross(target, arms[2]) / area, cross(arms[1], target) / area
    return np.array([1.0 - second - third, second, third])


def _shapes(weights: Floats) -> Floats:
    """Return the six quadratic shape functions, from barycentric coordinates on the first axis."""
    return np.concatenate([weights * (2.0 * weights - 1.0), 4.0 * weights[SIDES].prod(axis=1)])
