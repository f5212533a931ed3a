"""Two ways to place disks at random, without overlap, in a periodic cell."""

import numpy as np
import scipy

from squirmers._util.arrays import Floats, Integers
from squirmers.geometry.cell import shortest, wrap
from squirmers.geometry.disks.index import DiskIndex

# Sequential addition gives up after this many trials. They take equal disks a little past 0.5.
_TRIALS_PER_DISK = 100
_SPARE_TRIALS = 400_000
_SMALLEST_BATCH = 4096

# Relaxation, with lengths in units of the largest radius.
_SWELLING = 1.002  # Springs only approach contact; swollen ones clear the true overlaps.
_ROOMY_FRACTION = 0.78
_MAX_ROOM = 1.1
_SKIN = 0.8
_MAX_STEPS = 5000
_STALL_STEPS = 250
_SHAKES = 100
_SHAKE_SIZE = 0.08


def add_sequentially(radii: Floats, size: Floats, rng: np.random.Generator) -> Floats | None:
    """Drop each disk, largest first, on uniform random spots until one is free.

    Returns the centres, or None if the trials run out.
    """
    centers = np.empty((0, 2))
    batch = max(len(radii), _SMALLEST_BATCH)
    for _ in range((_TRIALS_PER_DISK * len(radii) + _SPARE_TRIALS) // batch):
        waiting = radii[len(centers) :]
        spots = wrap(rng.random((batch, 2)) * size, size)
        room, _disk = DiskIndex(centers, radii[: len(centers)], size).nearest(spots)
        # Spots are independent, so leaving the end of a batch unused biases nothing.
        hopeful = np.flatnonzero(room >= waiting[-1])[: len(waiting) + 64]
        taken = _take_in_turn(spots[hopeful], room[hopeful], waiting, size)
        centers = np.concatenate([centers, spots[hopeful[taken]]])
        if len(centers) == len(radii):
            return centers
    return None


def _take_in_turn(spots: Floats, room: Floats, radii: Floats, size: Floats) -> list[int]:
    """Offer each spot to the next waiting disk, as if the spots had been drawn one by one."""
    tree = scipy.spatial.KDTree(spots, boxsize=size)
    pairs = np.sort(tree.sparse_distance_matrix(tree, 2 * radii[0], output_type="ndarray"))
    first = np.searchsorted(pairs["i"], np.arange(len(spots) + 1))
    other, distance = pairs["j"], pairs["v"]
    taken: list[int] = []
    for spot in range(len(spots)):
        if len(taken) < len(radii) and room[spot] >= (radius := radii[len(taken)]):
            taken.append(spot)
            near = slice(first[spot], first[spot + 1])
            room[other[near]] = np.minimum(room[other[near]], distance[near] - radius)
    return taken


def relax(radii: Floats, size: Floats, rng: np.random.Generator) -> Floats | None:
    """Drop all disks at once, push them apart until none overlap, and shake them.

    Returns the centres, or None if the disks jam.
    """
    unit = radii.max()
    radii, cell = radii / unit, size / unit
    dropped = rng.random((len(radii), 2)) * cell
    # Pushing leaves clumps of disks in contact. Pushing larger disks leaves them room to shake.
    fraction = np.pi * np.sum(radii**2) / cell.prod()
    roomy = float(np.clip(np.sqrt(_ROOMY_FRACTION / fraction), 1.0, _MAX_ROOM))
    for enlargement in sorted({roomy, 1.0}, reverse=True):
        centers = _push_apart(dropped, _ClosePairs(enlargement * radii, cell))
        if centers is not None:
            break
    else:
        return None
    pairs = _ClosePairs(radii, cell)
    for _ in range(_SHAKES):
        centers = _shake(centers, pairs, rng)
    return wrap(centers * unit, size)


class _ClosePairs:
    """The pairs (i, j) of moving disks that may touch, listed afresh only when need be."""

    i: Integers
    j: Integers
    contact: Floats

    def __init__(self, radii: Floats, size: Floats) -> None:
        self.size = size
        self._radii = radii
        self._listed_at = np.full((len(radii), 2), np.inf)

    def follow(self, centers: Floats) -> None:
        """Make sure that the list holds for `centers`, and for one shake away from them."""
        moved = np.hypot(*(centers - self._listed_at).T).max()
        if moved > _SKIN / 2 - 2 * _SHAKE_SIZE:
            tree = scipy.spatial.KDTree(wrap(centers, self.size), boxsize=self.size)
            found = tree.query_pairs(2 * self._radii.max() + _SKIN, output_type="ndarray")
            # A fixed order fixes the rounding of the forces, whatever the tree's own order.
            self.i, self.j = found[np.argsort(found[:, 0] * len(centers) + found[:, 1])].T.copy()
            self.contact = self._radii[self.i] + self._radii[self.j]
            self._listed_at = centers.copy()

    def separation(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Return the shortest vectors from second[j] to first[i], and their lengths."""
        offset = first.take(self.i, axis=0) - second.take(self.j, axis=0)
        offset = shortest(offset, self.size)
        return offset, np.sqrt(offset[:, 0] ** 2 + offset[:, 1] ** 2)


def _push_apart(centers: Floats, pairs: _ClosePairs) -> Floats | None:
    """Minimise the sum of squared overlaps by descent with momentum, restarted on going uphill.

    SciPy's optimisers call threaded BLAS, so their result would depend on the number of cores.
    """
    velocity = np.zeros_like(centers)
    earlier_energy = np.inf
    for step in range(_MAX_STEPS):
        pairs.follow(centers)
        offset, distance = pairs.separation(centers, centers)
        if (distance >= pairs.contact).all():
            return centers
        overlap = np.maximum(_SWELLING * pairs.contact - distance, 0.0)
        if step % _STALL_STEPS == 0:
            energy = np.sum(overlap**2)
            if energy > 0.99 * earlier_energy:
                break
            earlier_energy = energy
        force = np.column_stack(
            [
                np.bincount(pairs.i, push, len(centers)) - np.bincount(pairs.j, push, len(centers))
                for push in offset.T * (overlap / distance)
            ]
        )
        momentum = 0.95 if np.sum(force * velocity) > 0 else 0.0
        velocity = momentum * velocity + 0.2 * force
        centers = centers + velocity
    return None


def _shake(centers: Floats, pairs: _ClosePairs, rng: np.random.Generator) -> Floats:
    """Move each disk a little at random, unless it would hit a neighbour, moved or not."""
    pairs.follow(centers)
    # A wedged disk can take only short steps, and a loose one mixes faster with long ones.
    reach = _SHAKE_SIZE * rng.random((len(centers), 1)) ** 2
    moved = centers + reach * rng.uniform(-1.0, 1.0, centers.shape)
    i_hits = pairs.separation(moved, centers)[1] < pairs.contact
    j_hits = pairs.separation(centers, moved)[1] < pairs.contact
    blocked = np.concatenate([pairs.i[i_hits], pairs.j[j_hits]])
    moved[blocked] = centers[blocked]
    collide = pairs.separation(moved, moved)[1] < pairs.contact
    blocked = np.concatenate([pairs.i[collide], pairs.j[collide]])
    moved[blocked] = centers[blocked]
    return moved
