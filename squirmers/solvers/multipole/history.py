"""What earlier instants of a run can tell the next: a first guess, and a preconditioner.

See equation (suspension) in docs/multipole.md. Both change only the number of iterations.
"""

from collections import deque
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats, Integers, ragged_range
from squirmers.solvers.multipole.bodies import Bodies

_KEPT = 8
"""So many solutions cover a step of the Runge-Kutta method, and a little more."""
_CORRELATION_LENGTH, _NOISE = 3.0, 1e-9
"""The covariance of two solutions is a Gaussian of the distance between their problems."""


class Solution(NamedTuple):
    """The densities at one instant."""

    problem: Floats
    """All the numbers that they depend on."""
    counts: Integers
    """The number of unknowns on each swimmer, and then on each obstacle."""
    densities: Floats


class Cluster(NamedTuple):
    """Swimmers that almost touch, with the Cholesky factor of their low modes' work."""

    members: Integers
    counts: Integers
    """How many entries of each it covers, after the rigid ones."""
    factor: Floats


class History:
    """The latest solutions for one crowd, and its latest preconditioner."""

    def __init__(self) -> None:
        self._solutions: deque[Solution] = deque(maxlen=_KEPT)
        self._factored: tuple[Bodies, list[Cluster]] | None = None
        self._crowd: Hashable = None

    def follow(self, crowd: Hashable) -> None:
        """Forget everything if the swimmers, as `crowd` names them, are no longer the same."""
        if crowd != self._crowd:
            self._solutions.clear()
            self._crowd, self._factored = crowd, None

    def add(self, solution: Solution) -> None:
        """Keep a solution, and forget the oldest."""
        self._solutions.append(solution)

    def guess(self, problem: Floats, counts: Integers) -> Floats:
        """Interpolate the earlier solutions, by kriging. With none, the result is zero."""
        guess, starts = np.zeros(counts.sum()), np.cumsum(counts) - counts
        if not self._solutions:
            return guess
        problems = np.array([*(each.problem for each in self._solutions), problem])
        distances = np.linalg.norm(problems[:, None] - problems, axis=-1)
        covariances = np.exp(-np.square(distances / _CORRELATION_LENGTH))
        noise = _NOISE * np.eye(len(self._solutions))
        weights = np.linalg.solve(covariances[:-1, :-1] + noise, covariances[-1, :-1])
        for weight, (_, had, densities) in zip(weights, self._solutions, strict=True):
            shared = np.minimum(had, counts)
            kept = densities[ragged_range(shared, np.cumsum(had) - had)]
            guess[ragged_range(shared, starts)] += weight * kept
        return guess

    def keep_clusters(self, bodies: Bodies, clusters: list[Cluster]) -> None:
        """Keep a preconditioner that was made for `bodies`."""
        self._factored = bodies, clusters

    def clusters_for(self, bodies: Bodies) -> list[Cluster] | None:
        """Return the preconditioner, unless a gap has changed much or a mode has turned far."""
        if self._factored is None:
            return None
        then, clusters = self._factored
        turns = np.abs(bodies.centers - then.centers) * bodies.orders / bodies.radii
        has_changed = np.abs(bodies.orders - then.orders) > 1 + 0.2 * then.orders
        return None if has_changed.any() or turns.max() > 1.0 else clusters
