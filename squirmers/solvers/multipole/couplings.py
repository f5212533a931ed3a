"""Translations between many disks, applied without forming their matrices.

See equations (hankel) and (suspension) in docs/multipole.md. A disk carries the coefficients
``p_n`` and ``q_n``, as four real numbers for each n. A pair of disks keeps only its Taylor series.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.sparse

from squirmers._util.arrays import Booleans, Complexes, Floats, Integers, ragged_range
from squirmers._util.compile import kernel, lean_kernel
from squirmers.solvers.multipole.lattice import Lattice, free_space, shortest_side, taylor_series
from squirmers.solvers.multipole.obstacles import offsets
from squirmers.solvers.multipole.translation import ALL_COPIES, OTHER_COPIES

_BATCH = 16
"""So many pairs are translated at once, one in each vector lane."""
_ROW = 4 * _BATCH
_NEGLIGIBLE = 1e-250
"""Smaller weights are dropped, because arithmetic on subnormal numbers is very slow."""


class Disks(NamedTuple):
    """Circles that carry series."""

    centers: Complexes
    radii: Floats
    orders: Integers
    starts: Integers
    """Where the coefficients of each begin in the vector of all."""


class Pairs(NamedTuple):
    """Disks that drive a flow on each other."""

    ends: Integers
    """Shape (2, k): the numbers of the two disks."""
    is_within: Booleans
    """Whether they lie within one body, and so feel only each other's periodic copies."""
    is_mirrored: Booleans
    """Whether they are a swimmer and its mirror, of which the same is true."""


class Couplings(NamedTuple):
    """The translations within some pairs, which are sorted into batches of like size.

    Arrays of shape (k, 2) have a column for each end of a pair.
    """

    places: Integers
    """Where each of the given pairs now stands."""
    starts: Integers
    """Shape (k, 2): where the disks' coefficients begin."""
    counts: Integers
    """Shape (k, 2): how many of them reach the other disk."""
    ratios: Floats
    """Shape (k, 2): the radii over their mean, with a minus sign at the second end."""
    bounds: Integers
    """Where each batch's terms begin, and then their number."""
    terms: Floats
    """For each term, four rows of `_BATCH`: the real and imaginary parts of L, and those of T."""
    binomials: Floats
    """``(m + n choose m) / 2^(m + n)``."""


def coefficient_count(orders: Integers) -> Integers:
    """Return the number of real coefficients on disks of the given orders."""
    return 4 * orders + 8


def to_coefficients(orders: Integers) -> scipy.sparse.csc_array:
    """Return the matrix that turns the modes of some disks into their coefficients.

    Its transpose turns flows back.
    """
    lengths, counts = 4 * orders + 2, coefficient_count(orders)
    # The matrix of a lower order is the first columns of that of a higher one.
    columns = _to_coefficients(1 << int(orders.max(initial=1)).bit_length())[
        :, ragged_range(lengths)
    ]
    shifts = np.repeat(np.repeat(np.cumsum(counts) - counts, lengths), np.diff(columns.indptr))
    entries = columns.data, columns.indices + shifts, columns.indptr
    return scipy.sparse.csc_array(entries, shape=(counts.sum(), lengths.sum()))


@functools.cache
def _to_coefficients(order: int) -> scipy.sparse.csc_array:
    n = np.arange(order)[:, None]
    nu, parts = np.sqrt(np.maximum(n, 1)), np.arange(2)
    entries = [
        (4 * n + parts, 4 * n + 2 + parts, nu),
        (4 * n + 10 + parts, 4 * n + 2 + parts, -(n + 2) * nu),
        (4 * n + 10 + parts, 4 * n + 4 + parts, np.sqrt(n + 2) * (1 - 2 * parts)),
        (np.array([2, 3, 7]), np.array([2, 3, 1]), np.array([1.0, -1.0, -2.0])),
    ]
    rows, columns, values = np.hstack(
        [np.reshape(np.broadcast_arrays(*each), (3, -1)) for each in entries]
    )
    places = rows.astype(np.int32), columns.astype(np.int32)
    return scipy.sparse.csc_array((values, places), shape=(4 * order + 8, 4 * order + 2))


def couplings_of(lattice: Lattice, disks: Disks, pairs: Pairs, size: float) -> Couplings:
    """Sum each pair's Taylor series over the lattice, as far as the terms exceed `size`."""
    one, two = pairs.ends
    arms, radii = disks.centers[one] - disks.centers[two], disks.radii[pairs.ends]
    nearest = np.abs(offsets(lattice, arms, 0j))
    beyond = shortest_side(lattice) - np.where(pairs.is_within, np.abs(arms), nearest)
    distances = np.where(pairs.is_within | pairs.is_mirrored, np.maximum(beyond, nearest), nearest)
    counts = _count(radii, distances - radii[::-1], size, disks.orders[pairs.ends] + 2)
    lengths = _count(radii.sum(axis=0), distances, size, counts.sum(axis=0) - 1)
    counts = np.minimum(counts, lengths)
    order = np.lexsort((*counts, counts.sum(axis=0) // 2))
    # Every coupling is applied in both directions, so a disk's with its own copies is halved.
    shares = np.where(one == two, 0.5, 1.0)
    longest = np.maximum.reduceat(lengths[order], np.arange(0, len(order), _BATCH))
    ratios = radii * [[2.0], [-2.0]] / radii.sum(axis=0)
    couplings = Couplings(
        np.argsort(order),
        disks.starts[pairs.ends].T[order].copy(),
        counts.T[order].copy(),
        ratios.T[order].copy(),
        np.cumsum(np.r_[0, longest]),
        _aligned(_ROW * longest.sum()),
        _binomials(1 << int(counts.max(initial=1)).bit_length()),
    )
    exclusions = np.where(pairs.is_within, OTHER_COPIES, ALL_COPIES)
    _add_terms(lattice, couplings, couplings.places, arms, radii.sum(axis=0), exclusions, shares)
    return couplings


class Background:
    """The part of a cell's parabolic flow that no Taylor series holds, at any displacement."""

    def __init__(self, lattice: Lattice, disks: Disks) -> None:
        self._places = disks.starts[:, None, None] + np.array([[0], [4], [6], [10]]) + (0, 1)
        self._weights = (disks.radii[:, None] ** np.array([0, 1, 1, 2]))[..., None]
        self._factors = lattice.background * np.array([[0.5], [1.0], [0.5], [0.5]])

    def add(self, targets: slice, sources: slice, coefficients: Floats, flows: Floats) -> None:
        """Add to `flows` what some disks drive on others, through p_0, p_1, q_1 and q_2."""
        total = (self._weights[sources] * coefficients[self._places[sources]]).sum(axis=0)
        flows[self._places[targets]] += self._weights[targets] * (
            self._factors * total[[3, 1, 2, 0]]
        )


def subtract_copies(
    couplings: Couplings, numbers: Integers, arms: Complexes, scales: Floats, share: float
) -> None:
    """Take a share of one periodic copy out of some couplings.

    The `arms` are that copy's displacements, and the `scales` are the sums of the pairs' radii.
    """
    ones = np.ones(len(numbers))
    _add_terms(
        free_space(),
        couplings,
        couplings.places[numbers],
        arms,
        scales,
        ALL_COPIES * ones,
        -share * ones,
    )


def _count(radii: Floats, distances: Floats, size: float, most: Integers) -> Integers:
    """Return how many coefficients on each disk matter at a distance from its centre."""
    decays = np.log(np.maximum(distances / radii, 1.0 + 1e-9))
    return np.asarray(np.minimum(2 + (-np.log(size) / decays).astype(np.int64), most))


@functools.cache
def _binomials(count: int) -> Floats:
    table = np.zeros((count + 1, count + 1))
    table[1, 1] = 1.0
    for total in range(3, 2 * count + 1):
        m = np.arange(max(1, total - count), min(count, total - 1) + 1)
        table[m, total - m] = 0.5 * (table[m - 1, total - m] + table[m, total - m - 1])
    return table[1:, 1:].copy()


@kernel
def _add_terms(
    lattice: Lattice,
    couplings: Couplings,
    places: Integers,
    arms: Complexes,
    scales: Floats,
    exclusions: Floats,
    shares: Floats,
) -> None:
    for i, pair in enumerate(places):
        first, last = couplings.bounds[pair // _BATCH], couplings.bounds[pair // _BATCH + 1]
        l_terms, t_terms = taylor_series(lattice, arms[i], scales[i], last - first, exclusions[i])
        l_terms[0] *= 0.5  # Both p_0 and q_0 hold the force.
        for n in range(last - first):
            row = couplings.terms[_ROW * (first + n) + pair % _BATCH :]
            row[0] += shares[i] * l_terms[n].real
            row[_BATCH] += shares[i] * l_terms[n].imag
            row[2 * _BATCH] += shares[i] * t_terms[n].real
            row[3 * _BATCH] += shares[i] * t_terms[n].imag


def translate(couplings: Couplings, end: int, coefficients: Floats, flows: Floats) -> None:
    """Add to `flows` what reaches one end of each pair from the `coefficients` at the other."""
    _translate(couplings, end, coefficients, flows, _aligned(2 * _ROW * len(couplings.binomials)))


def _aligned(count: int) -> Floats:
    """Return zeros that begin on a cache line, as vector instructions are then twice as fast.

    A margin keeps other arrays away. Beside one, a kernel would turn to code that rounds otherwise.
    """
    spare = np.zeros(count + 3 * _ROW)
    start = _ROW + -spare.__array_interface__["data"][0] // 8 % 8
    return spare[start : start + count]


@lean_kernel
def _translate(
    couplings: Couplings, end: int, given: Floats, flows: Floats, scratch: Floats
) -> None:
    _, starts, counts, ratios, bounds, terms, binomials = couplings
    # Unsigned indices spare the tests for negative ones, which would take most of the time.
    sums, sources, index = scratch[: len(scratch) // 2], scratch[len(scratch) // 2 :], np.uint64
    for batch in range(len(bounds) - 1):
        first, rows, columns = _BATCH * batch, 0, 0
        pairs = range(first, min(first + _BATCH, len(counts)))
        for pair in pairs:
            rows, columns = max(rows, counts[pair, end]), max(columns, counts[pair, 1 - end])
        for i in range(_ROW * columns):
            sources[i] = 0.0
        for pair in pairs:  # The powers of the radii make up the weights with the binomials.
            start, ratio, power = starts[pair, 1 - end], ratios[pair, 1 - end], 1.0
            for n in range(counts[pair, 1 - end]):
                for part in range(4):
                    value = power * given[index(start + 4 * n + part)]
                    sources[index(pair - first + _ROW * n + _BATCH * part)] = value
                power = ratio * power if abs(power) > _NEGLIGIBLE else 0.0
        for m in range(rows):
            count = min(columns, bounds[batch + 1] - bounds[batch] - m)
            row = terms[_ROW * (bounds[batch] + m) :]
            _sum_row(row, binomials[m], count, sources, sums[_ROW * m :])
        for pair in pairs:
            start, ratio, power = starts[pair, end], ratios[pair, end], 1.0
            for m in range(counts[pair, end]):
                for part in range(4):
                    value = power * sums[index(pair - first + _ROW * m + _BATCH * part)]
                    flows[index(start + 4 * m + part)] += value
                power = ratio * power if abs(power) > _NEGLIGIBLE else 0.0


@lean_kernel
def _sum_row(terms: Floats, weights: Floats, count: int, sources: Floats, sums: Floats) -> None:
    """Write the flows on one p and one q of each pair in a batch, from `count` of the sources."""
    for entry in range(_ROW):
        sums[entry] = 0.0
    index = np.uint64
    for n in range(count):
        weight = weights[n]
        for lane in range(_BATCH):
            i = index(_ROW * n + lane)
            j, k, last = i + index(_BATCH), i + index(2 * _BATCH), i + index(3 * _BATCH)
            lx, ly, tx, ty = terms[i], terms[j], terms[k], terms[last]
            px, py, qx, qy = sources[i], sources[j], sources[k], sources[last]
            sums[lane] += weight * (tx * px - ty * py - lx * qx + ly * qy)
            sums[lane + _BATCH] += weight * (lx * qy + ly * qx - tx * py - ty * px)
            sums[lane + 2 * _BATCH] += weight * (ly * py - lx * px)
            sums[lane + 3 * _BATCH] += weight * (lx * py + ly * px)
