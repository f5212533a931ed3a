"""Hard contact of several swimmers, with the solids and with each other.

A state has shape (3, n): x, y and heading, with each swimmer's position in its own radii. A pair is
listed as a lone swimmer's neighbour is, with one partner held at the origin and lengths in the
larger radius. So the rules for one swimmer serve for each contact, and only the projections, in
which all contacts act together, are new.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import scipy

from squirmers._util.arrays import Booleans, Floats, Integers
from squirmers.dynamics.dense_output import first_contact, travel
from squirmers.dynamics.neighbors import MARGIN, NEIGHBOR, TOUCH, Neighbors, face, gather, mark
from squirmers.dynamics.parts import Surroundings
from squirmers.geometry.cell import shortest
from squirmers.geometry.solids import disks, normals_and_gaps


class Contacts(NamedTuple):
    """All that the swimmers could touch within one step."""

    near: Neighbors
    """The solids of each swimmer in turn, and then the pairs."""
    starts: Integers
    """Where each swimmer's solids begin in `near`, and last where the pairs do."""
    signs: Floats
    """Shape (k, n): one for the swimmer of each contact, and minus one for any partner."""
    scales: Floats
    """Each contact's unit of length."""
    radii: Floats
    gaps: Floats
    """From each swimmer to the nearest solid."""
    horizons: Floats
    """How far each swimmer may go before the list is out of date."""

    @classmethod
    def at(cls, state: Floats, radii: Floats, surroundings: Sequence[Surroundings]) -> Self:
        """List the contacts of a step from `state`. The radii may be in any unit."""
        solids, gaps = zip(*map(_solids_near, surroundings, state[0], state[1]), strict=True)
        starts = np.cumsum([0, *map(len, solids)])
        pairs, first, second, horizons = _pairs(state, radii, surroundings[0], np.array(gaps))
        owners = np.append(np.repeat(np.arange(len(radii)), np.diff(starts)), first)
        signs = np.eye(len(radii))[owners]
        signs[np.arange(starts[-1], len(owners)), second] = -1.0
        scales = (np.abs(signs) * radii).max(axis=1)
        near = np.concatenate([*solids, pairs])
        return cls(near, starts, signs, scales, radii, np.array(gaps), horizons)

    def solids_of(self, swimmer: int) -> Neighbors:
        """Return one swimmer's obstacles and walls."""
        return self.near[self.starts[swimmer] : self.starts[swimmer + 1]]

    def relative(self, vectors: Floats) -> Floats:
        """Turn the swimmers' positions or velocities, along the last axis, into the contacts'."""
        return np.asarray((vectors * self.radii) @ self.signs.T / self.scales)

    def measure(self, state: Floats) -> tuple[Floats, Floats]:
        """Return each contact's normal, shape (2, k), and gap."""
        normals, gaps = normals_and_gaps(self.near, *self.relative(state[:2]))
        return normals.T, gaps

    def face(self, state: Floats) -> bool:
        """Point the touching contacts' normals at a state. Return False if any is too close."""
        places = enumerate(self.relative(state[:2]).T.tolist())
        return all(face(self.near[index : index + 1], x, y) for index, (x, y) in places)

    def slide(self, state: Floats, free: Floats, touching: Booleans) -> tuple[Floats, Booleans]:
        """Return the nearest velocities that close none of some gaps, and which of those press.

        With J the rates at which the gaps open, they are ``u + J^T p`` for the pushes ``p >= 0``
        that make them least.
        """
        is_pressed = np.zeros(len(self.near), bool)
        if not touching.any():
            return free, is_pressed
        rates = self._opening(self.measure(state)[0], touching)
        wanted = (free[:2] * self.radii).ravel()
        pushes = scipy.optimize.nnls(rates.T, -wanted, maxiter=100 * len(rates))[0]
        is_pressed[touching] = pushes > 0.0
        return self._moved(free, pushes @ rates), is_pressed

    def settle(self, state: Floats, is_held: Booleans) -> Floats | None:
        """Return the nearby state that is on every held contact's level and inside none."""
        is_active = is_held.copy()
        for _ in range(30):
            normals, gaps = self.measure(state)
            misses = self.near["level"] - gaps
            is_active |= misses > 0.1 * TOUCH
            if np.abs(misses[is_active]).max(initial=0.0) < 0.2 * TOUCH:
                return state
            rates, needs = self._opening(normals, is_active), (misses * self.scales)[is_active]
            state = self._moved(state, np.linalg.lstsq(rates, needs, rcond=1e-6)[0])
        return None

    def first_contact(self, arc: Floats) -> float:
        """Return the fraction of a step, of shape (5, 3, n), before it makes a new contact."""
        arcs, fraction = self.relative(arc), 1.0
        for index in range(len(self.near)):
            own = arcs[..., index]
            fraction = min(fraction, first_contact(self.near[index : index + 1], own, travel(own)))
        return fraction

    def _opening(self, normals: Floats, chosen: Booleans) -> Floats:
        """Return J, shape (k, 2 n), for all the swimmers' x and then all their y."""
        return np.hstack([self.signs[chosen] * part[chosen, None] for part in normals])

    def _moved(self, state: Floats, change: Floats) -> Floats:
        return np.vstack([state[:2] + change.reshape(2, -1) / self.radii, state[2]])


def _solids_near(around: Surroundings, x: float, y: float) -> tuple[Neighbors, float]:
    return gather(around.grid, around.cutoff, around.span, x, y, np.zeros(around.room, NEIGHBOR))


def _pairs(
    state: Floats, radii: Floats, around: Surroundings, solid_gaps: Floats
) -> tuple[Neighbors, Integers, Integers, Floats]:
    """Return the pairs that could meet, periodic copies included, and the swimmers' horizons.

    `around` is the first swimmer's.
    """
    period, cutoff = around.period * radii[0], around.cutoff
    positions = (state[:2] * radii).T
    first, second = np.triu_indices(len(radii), 1)
    direct = positions[first] - positions[second]
    nearest, reaches = shortest(direct, period), radii[first] + radii[second]
    distances, scales = np.hypot(*nearest.T), np.maximum(radii[first], radii[second])

    # A swimmer may use half of the way to another, but not so much that it meets many copies.
    halves = np.minimum(0.5 * (distances - reaches), period[period > 0].min(initial=np.inf))
    rooms = solid_gaps * radii
    np.minimum.at(rooms, np.append(first, second), np.tile(halves, 2))
    rooms += MARGIN * radii
    ranges = reaches + cutoff * scales + rooms[first] + rooms[second]

    counts = np.floor(ranges.max(initial=0.0) / np.where(period, period, np.inf) + 0.5).astype(int)
    cells = (np.indices(2 * counts + 1).reshape(2, -1).T - counts) * period
    close = np.flatnonzero(distances < ranges)
    arms = nearest[close, None] + cells
    which, cell = np.nonzero(np.linalg.norm(arms, axis=-1) < ranges[close, None])
    arms, pair = arms[which, cell], close[which]

    scale = scales[pair]
    near = disks((direct[pair] - arms) / scale[:, None], reaches[pair] / scale, NEIGHBOR)
    for each, gap in zip(near, (np.hypot(*arms.T) / scale - reaches[pair] / scale), strict=True):
        mark(each, gap, cutoff)
    return near, first[pair], second[pair], rooms / radii
