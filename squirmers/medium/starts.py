"""Random starting positions and headings."""

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.defaults import Default
from squirmers.geometry import Geometry
from squirmers.geometry.cell import shortest
from squirmers.medium.arguments import read_seed
from squirmers.medium.plausibility import remember_starts, warn_of_units
from squirmers.medium.pore_space import PoreSpace, Region

MAX_STARTS, MAX_APART = 10_000_000, 10_000
_BATCH, _TRIES = 1024, 10_000


def sample_starts(
    geometry: Geometry,
    count: int,
    radius: ArrayLike,
    cutoff: float,
    seed: int | None,
    region: Region | None,
    apart: bool,
) -> tuple[Floats, Floats]:
    """Do the work of `PorousMedium.sample_starts`."""
    count = checks.integer("n", count, high=MAX_APART if apart else MAX_STARTS)
    # Spawned streams differ from the one that placed the obstacles, even with the same seed.
    places, turns = np.random.default_rng(read_seed(seed)).spawn(2)
    headings = turns.uniform(0.0, 2 * np.pi, count)
    if not apart:
        positions = PoreSpace(geometry, radius, cutoff).sample(count, region, places)
        remember_starts(geometry, positions, checks.finite("swimmer_radius", radius), float(cutoff))
        return positions, headings
    if isinstance(radius, Default):
        warn_of_units(geometry, "swimmer_radius")
    radii = checks.finite_array("swimmer_radius", radius)
    if radii.shape not in ((), (count,)):
        raise ValueError(
            f"swimmer_radius must be one number or {count} of them, but has shape {radii.shape}"
        )
    if count > 1 and not geometry.cell.is_bounded and not geometry.has_solids:
        raise ValueError(
            "an unbounded medium with no obstacles has no region to spread swimmers over; "
            "choose their positions yourself"
        )
    radii = np.broadcast_to(radii, count)
    positions = _apart(geometry, radii, cutoff, region, places)
    for each in np.unique(radii).tolist():
        remember_starts(geometry, positions[radii == each], each, float(cutoff))
    return positions, headings


def _apart(
    geometry: Geometry,
    radii: Floats,
    cutoff: float,
    region: Region | None,
    places: np.random.Generator,
) -> Floats:
    """Give each swimmer, largest first, the next random place that is clear of the earlier ones."""
    order = np.argsort(-radii, kind="stable")
    radii, points = radii[order], np.empty((len(radii), 2))
    waiting: list[list[float]] = []
    for index, radius in enumerate(radii.tolist()):
        if index == 0 or radius != radii[index - 1]:
            space, waiting = PoreSpace(geometry, radius, cutoff), []
        needs = radius + (1.0 + cutoff) * radii[:index]
        for _ in range(_TRIES):
            waiting = waiting or space.sample(_BATCH, region, places).tolist()
            points[index] = waiting.pop()
            offsets = shortest(points[:index] - points[index], geometry.cell.period)
            if (np.hypot(*offsets.T) > needs).all():
                break
        else:
            raise ValueError(
                f"only {index:,} of {len(radii):,} swimmers found room at random, with cutoff "
                f"{cutoff:g}; ask for fewer or smaller ones, or use a larger cell"
            )
    return points[np.argsort(order)]
