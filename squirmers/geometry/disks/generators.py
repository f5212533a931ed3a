"""Obstacle layouts from a packing fraction: random ones and lattices."""

import math
from typing import Literal, get_args

import numpy as np

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.geometry.disks import packing
from squirmers.geometry.interface import check_count

Method = Literal["auto", "sequential", "relaxation"]

# Sequential addition of equal disks saturates at 0.547, and crawls from about 0.5 on.
_SEQUENTIAL_LIMIT = 0.547
_SEQUENTIAL_QUICK = 0.5
# Disordered disks jam near 0.84, and take ever longer to untangle on the way there.
_RELAXATION_LIMIT = 0.8


def random_radii(packing_fraction: float, mean: float, spread: float, area: float) -> Floats:
    """Return radii that evenly cover mean (1 +- spread), largest first, to fill a given share."""
    packing_fraction = checks.within("packing_fraction", packing_fraction, 0.0, 1.0)
    mean = checks.positive("obstacle_radius", mean)
    spread = checks.non_negative("radius_spread", spread)
    if spread >= 1:
        raise ValueError(
            f"radius_spread is a share of obstacle_radius and must be below 1, but is {spread:g}"
        )
    wanted = packing_fraction * area / mean / mean / (math.pi * (1 + spread**2 / 3))
    check_count(wanted)
    count = round(wanted)
    if count == 0 and packing_fraction > 0:
        raise ValueError(
            f"packing_fraction {packing_fraction:g} is only {wanted:.2g} of an obstacle of "
            f"radius {mean:g} in this cell; use a larger size"
        )
    quantiles: Floats = (np.arange(count) + 0.5) / count
    return mean * (1 + spread * (1 - 2 * quantiles))


def random_centers(
    radii: Floats, size: tuple[float, float], min_gap: float, method: Method, seed: int
) -> Floats:
    """Place disks, given largest first, at random in a periodic cell."""
    checks.choice("method", method, get_args(Method))
    min_gap = checks.non_negative("min_gap", min_gap)
    if len(radii) == 0:
        return np.empty((0, 2))
    padded, cell = radii + min_gap / 2, np.array(size)
    if 2 * padded[0] > min(size):
        raise ValueError(
            f"an obstacle of radius {radii[0]:g} with min_gap {min_gap:g} overlaps its own "
            f"periodic image in a cell of size {size}; use a size of at least {2 * padded[0]:g}"
        )
    fraction, crowding = (np.pi * np.sum(r**2) / cell.prod() for r in (radii, padded))
    problem = f"packing fraction {fraction:.3g}"
    if min_gap:
        problem += f" ({crowding:.3g} with min_gap {min_gap:g} counted as solid)"
    # The count was rounded, so a request at the limit may exceed it by a part of one disk.
    if crowding * (1 - 0.5 / len(radii)) > _RELAXATION_LIMIT:
        raise ValueError(
            f"{problem} cannot be reached at random, where the limit is {_RELAXATION_LIMIT}; "
            "lower it, or use PorousMedium.hexagonal()"
        )

    rng = np.random.default_rng(seed)
    centers = None
    if method == "sequential":
        if crowding < _SEQUENTIAL_LIMIT or radii[0] > radii[-1]:
            centers = packing.add_sequentially(padded, cell, rng)
        if centers is None:
            raise ValueError(
                f"{problem} cannot be reached by sequential addition, which stalls above about "
                f"{_SEQUENTIAL_QUICK} and jams at {_SEQUENTIAL_LIMIT}; use method='relaxation'"
            )
    elif method == "auto" and crowding <= _SEQUENTIAL_QUICK:
        centers = packing.add_sequentially(padded, cell, rng)
    if centers is None:
        centers = packing.relax(padded, cell, rng)
    if centers is None:
        raise ValueError(
            f"{problem} cannot be reached: the {len(radii):,} obstacles jam in a cell of size "
            f"{size}; lower it, enlarge the cell or try another seed"
        )
    return centers


def lattice(
    basis: Floats, aspect: float, fraction: object, spacing: object, radius: object, cells: object
) -> tuple[Floats, float, Floats]:
    """Return the centres, the radius and the size of a repeated unit cell.

    Nearest neighbours are one spacing apart, the unit cell is 1 x `aspect` spacings, and `basis`
    holds its centres as shares of its sides.
    """
    radius = checks.positive("obstacle_radius", radius)
    spacing = _spacing(math.pi * len(basis) / (4 * aspect), fraction, spacing, radius)
    given = np.asarray(cells, dtype=object)
    if given.shape not in ((), (2,)):
        raise ValueError(f"cells must be one integer or (nx, ny), but is {cells!r}")
    columns, rows = (checks.integer("cells", n, low=1) for n in np.broadcast_to(given, 2))
    check_count(columns * rows * len(basis))
    unit = spacing * np.array([1.0, aspect])
    corners = np.indices((columns, rows)).reshape(2, -1).T
    return (corners[:, None] + basis).reshape(-1, 2) * unit, radius, unit * (columns, rows)


def _spacing(touching: float, fraction: object, spacing: object, radius: float) -> float:
    """Return the distance between neighbours, in a lattice whose disks touch at that fraction."""
    if (fraction is None) == (spacing is None):
        raise TypeError(
            f"give either packing_fraction or spacing, but they are {fraction!r} and {spacing!r}"
        )
    if fraction is None:
        if (spacing := checks.positive("spacing", spacing)) < 2 * radius * (1 - 1e-14):
            raise ValueError(
                f"spacing is from centre to centre, so it must be at least the diameter "
                f"{2 * radius:g}, but is {spacing:g}; add the diameter to the gap"
            )
        return spacing
    if (fraction := checks.positive("packing_fraction", fraction)) > touching * (1 + 1e-14):
        raise ValueError(
            f"packing_fraction must be at most {touching:.6g}, where the disks of this lattice "
            f"touch, but is {fraction:g}"
        )
    return 2 * radius * math.sqrt(touching / fraction)
