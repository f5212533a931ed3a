"""The choice of each obstacle's basis functions.

See equations (order) and (enrichment) in docs/multipole.md.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.spatial

from squirmers._util.arrays import Complexes, Floats, Integers
from squirmers._util.parallel import checkpoint, run_all
from squirmers.geometry.cell import shortest_complex
from squirmers.solvers.multipole.enrichment import pair_densities, principal_components
from squirmers.solvers.multipole.lattice import Lattice
from squirmers.solvers.multipole.modes import length
from squirmers.solvers.multipole.orders import Accuracy, image_gap, limit_ratio, terms
from squirmers.solvers.multipole.space import Space, part_of, space_of

MAX_UNKNOWNS = 30_000
"""The matrix then takes 7.2 GB."""
_CLUSTER_GAIN = 100
"""A periodic medium, which can be solved in clusters, may have this many times as many."""
_MAX_FAR_ORDER = 96
"""A large obstacle would need more for a tiny neighbour, so enrichment functions serve instead."""


@dataclass(frozen=True)
class Obstacles:
    """All obstacles, in the coarse basis that suffices far from the swimmer."""

    lattice: Lattice
    space: Space
    enrichment: list[Floats]
    """For each obstacle, the enrichment functions that a near swimmer may need, times weights."""
    crowding: Floats
    """Each obstacle's radius over the distance to the nearest other centre."""
    image_gaps: Floats
    nearest_images: Floats
    """For each obstacle, how near its centre the swimmer's image in a neighbour can come."""

    def part(self, chosen: Integers) -> "Obstacles":
        """Return some of the obstacles."""
        return Obstacles(
            self.lattice,
            part_of(self.space, chosen),
            [self.enrichment[index] for index in chosen],
            self.crowding[chosen],
            self.image_gaps[chosen],
            self.nearest_images[chosen],
        )

    def repeated(
        self, counts: tuple[int, int], lattice: Lattice, chosen: Integers | None = None
    ) -> "Obstacles":
        """Return all or some copies of the obstacles, on the larger lattice.

        They are numbered one whole cell after another.
        """
        count = len(self.space.radii)
        chosen = np.arange(count * counts[0] * counts[1]) if chosen is None else chosen
        copies, (columns, rows) = self.part(chosen % count), np.divmod(chosen // count, counts[1])
        shifts = columns * self.lattice.width + 1j * rows * self.lattice.height
        space = copies.space._replace(centers=copies.space.centers + shifts)
        return replace(copies, lattice=lattice, space=space)


class Finder:
    """Finds the disks near a point, in a time that does not grow with their number."""

    def __init__(self, lattice: Lattice, centers: Complexes, radii: Floats) -> None:
        self.centers, self.radii, self._lattice = centers, radii, lattice
        self._largest = float(radii.max(initial=0.0))
        points, period = np.column_stack([centers.real, centers.imag]), np.array(lattice[:2])
        # A tiny negative x gives x % L == L, hence the second remainder.
        points = points % period % period if lattice.width else points
        self._tree = scipy.spatial.KDTree(points, boxsize=period if lattice.width else None)

    def within(self, point: complex, distance: float) -> Integers:
        """Return the disks whose rims are within a distance of a point, in order."""
        reach = 1.001 * (distance + self._largest)
        found = np.sort(self._tree.query_ball_point((point.real, point.imag), reach)).astype(int)
        rims = np.abs(offsets(self._lattice, self.centers[found], point)) - self.radii[found]
        return np.asarray(found[rims < distance])

    def copies_within(self, point: complex, distance: float) -> tuple[Integers, Complexes]:
        """Return all such periodic copies, as the disks and the lattice points that move them."""
        found, (width, height) = self.within(point, distance), self._lattice[:2]
        x, y = (
            side * np.arange(-(count := 1 + int((distance + self._largest) / side)), count + 1)
            for side in (width, height)
        )
        shifts = (x[:, None] + 1j * y).ravel()
        rims = np.abs(self.centers[found, None] + shifts - point) - self.radii[found, None]
        disks, copies = np.nonzero(rims < distance)
        return found[disks], shifts[copies]


def corners(cell: Lattice, counts: tuple[int, int]) -> Complexes:
    """Return where each copy of a cell begins, column by column."""
    columns, rows = np.indices(counts).reshape(2, -1)
    return np.asarray(columns * cell.width + 1j * rows * cell.height, dtype=complex)


def obstacles_of(
    lattice: Lattice, centers: Complexes, radii: Floats, accuracy: Accuracy
) -> Obstacles:
    """Choose the obstacles' basis."""
    limit = MAX_UNKNOWNS * (1 if lattice.width == 0.0 else _CLUSTER_GAIN)
    check_size(length(2) * len(radii), len(radii), limit)
    finder, around = Finder(lattice, centers, radii), []
    for i, radius in enumerate(radii):
        close = finder.within(centers[i], 5.01 * radius)
        own = int(np.searchsorted(close, i))
        others, d = neighbors(lattice, centers[close], radii[close], own, 4 * radius)
        around.append((close[others], d))
    ratios = [r / np.abs(d).min(initial=5 * r) for r, (_, d) in zip(radii, around, strict=True)]
    openness = [
        _openness(r, np.abs(d) - radii[j] - r) for r, (j, d) in zip(radii, around, strict=True)
    ]
    sizes = accuracy.far * np.array(openness) / [_regularity(np.abs(d)) for _, d in around]
    orders = np.array([terms(q * q, size) for q, size in zip(ratios, sizes, strict=True)], np.int64)
    orders = np.clip(orders, 2, _MAX_FAR_ORDER)
    check_size(int(np.sum(4 * orders + 2)), len(radii), limit)

    coarse, weighted = [], []
    for index, found in enumerate(_densities_in_pairs(radii, around, accuracy)):
        checkpoint()
        size = accuracy.near_enrichment * openness[index]
        functions, weights = principal_components(found, orders[index], size)
        is_kept = weights**2 > accuracy.far_enrichment * openness[index]
        coarse.append(functions[is_kept])
        weighted.append(functions * np.where(is_kept, np.maximum(weights, 1.0), weights)[:, None])
    space = space_of(centers, radii, orders, coarse)
    gaps = np.array([image_gap(radius) for radius in radii])
    images = [
        _nearest_image(r, radii[j], np.abs(d)) for r, (j, d) in zip(radii, around, strict=True)
    ]
    return Obstacles(lattice, space, weighted, np.array(ratios), gaps, np.array(images))


def _openness(radius: float, gaps: Floats) -> float:
    """Return a factor that tightens the series of an obstacle which is hemmed in on three sides.

    Fluid cannot go round such an obstacle, so small leaks carry much of the flow.
    """
    third = np.sort(gaps)[2] if len(gaps) > 2 else np.inf
    return float(np.clip((third / (0.6 * radius)) ** 2, 0.01, 1.0))


def _regularity(distances: Floats) -> float:
    """Return a factor that tightens the series of an obstacle with many equally near neighbours.

    In a lattice every neighbour of every obstacle leaves the same error, and these add up.
    """
    return max(0.5 * float(np.sum((distances.min(initial=np.inf) / distances) ** 40)), 1.0) ** 2


def _nearest_image(radius: float, others: Floats, distances: Floats) -> float:
    """Return the least distance to an image in a neighbour, which a swimmer in the corner makes."""
    swimmer = others + 1  # From the neighbour's centre to a swimmer that touches both obstacles.
    cosines = (swimmer**2 + distances**2 - (radius + 1) ** 2) / (2 * swimmer * distances)
    images = others**2 / (others + 0.5)
    squares = distances**2 + images**2 - 2 * distances * images * np.minimum(cosines, 1.0)
    return float(np.sqrt(squares.min(initial=np.inf)))


def _densities_in_pairs(
    radii: Floats, around: list[tuple[Integers, Complexes]], accuracy: Accuracy
) -> list[list[Floats]]:
    """Solve every close pair, and return each obstacle's share of the solutions."""
    pairs: dict[tuple[int, int, complex], complex] = {}
    for i, (others, shifts) in enumerate(around):
        for j, d in zip(others, shifts, strict=True):
            if limit_ratio(radii[i], radii[j], abs(d)) > 0.45:
                # Both obstacles may ask for the pair, so it is named from the first one's side.
                is_first = (i, d.real, d.imag) < (j, -d.real, -d.imag)
                first, second, d = (i, j, d) if is_first else (j, i, -d)
                pairs[first, second, np.round(d / radii[first], 6)] = d
    solved = run_all(
        lambda key: pair_densities((radii[key[0]], radii[key[1]]), pairs[key], accuracy.leak),
        list(pairs),
    )
    found: list[list[Floats]] = [[] for _ in radii]
    for (first, second, _), halves in zip(pairs, solved, strict=True):
        found[first].append(halves[0])
        found[second].append(halves[1])
    return found


def orders_at(obstacles: Obstacles, distances: Floats | float, size: Floats | float) -> Integers:
    """Return the order that each obstacle needs for a swimmer `distances` away or farther."""
    radii = obstacles.space.radii
    # The nearest sources that it feels are the swimmer without an image, or images next door.
    swimmer = np.maximum(distances - 0.5, radii + 0.5 + obstacles.image_gaps)
    nearest = np.minimum(swimmer, np.maximum(obstacles.nearest_images, distances - 2.5))
    energy = np.minimum(1.0, (2.0 / (nearest - radii)) ** 2)
    # A large obstacle has more terms of one size.
    energy *= np.clip(radii / 4.0, 1.0, 10.0) ** 1.25
    wanted = 2.0 + np.log(size / energy) / (2.0 * np.log(radii / nearest))
    return np.maximum(obstacles.space.orders, wanted.astype(np.int64))


def offsets(lattice: Lattice, centers: Complexes, point: complex) -> Complexes:
    """Return the shortest displacement from a point to each centre."""
    return shortest_complex(centers - point, (lattice.width, lattice.height))


def neighbors(
    lattice: Lattice, centers: Complexes, radii: Floats, index: int, gap: float
) -> tuple[Integers, Complexes]:
    """Return the obstacles and periodic copies within `gap` of one obstacle, with their offsets."""
    nearest, limits = offsets(lattice, centers, centers[index]), radii + radii[index] + gap
    close = np.flatnonzero(np.abs(nearest) < limits)
    d = nearest[close, None] + lattice.copies
    others, copies = np.nonzero((np.abs(d) < limits[close, None]) & (d != 0))
    return close[others], d[others, copies]


def check_size(unknowns: int, count: int, limit: int = MAX_UNKNOWNS) -> None:
    """Refuse a medium that would not fit in memory."""
    if unknowns > limit:
        raise ValueError(
            f"{count:,} obstacles need at least {unknowns:,} unknowns at this tolerance, and the "
            f"limit is {limit:,}, as more would not fit in memory; use a smaller cell or a looser "
            "tolerance"
        )
