"""Random starting positions and headings."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.defaults import Default
from squirmers.medium.arguments import read_seed
from squirmers.medium.neighbors import shortest
from squirmers.medium.pore_space import PoreSpace, Region
from squirmers.medium.scales import remember_starts, warn_of_units

if TYPE_CHECKING:
    from squirmers.medium.porous_medium import PorousMedium

MAX_STARTS, MAX_APART = 10_000_000, 10_000
_BATCH, _TRIES = 1024, 10_000


def sample_starts(
    medium: PorousMedium,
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
        positions = PoreSpace(medium, radius, cutoff).sample(count, region, places)
        remember_starts(medium, positions, checks.finite("swimmer_radius", radius), float(cutoff))
        return positions, headings
    if isinstance(radius, Default):
        warn_of_units(medium, "swimmer_radius")
    radii = checks.finite_array("swimmer_radius", radius)
    if radii.shape not in ((), (count,)):
        raise ValueError(
            f"swimmer_radius must be one number or {count} of them, but has shape {radii.shape}"
        )
    if count > 1 and medium.size is None and not len(medium.radii):
        raise ValueError(
            "an unbounded medium with no obstacles has no region to spread swimmers over; "
            "choose their positions yourself"
        )
    radii = np.broadcast_to(radii, count)
    positions = _apart(medium, radii, cutoff, region, places)
    for each in np.unique(radii).tolist():
        remember_starts(medium, positions[radii == each], each, float(cutoff))
    return positions, headings


def _apart(
    medium: PorousMedium,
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
            space, waiting = PoreSpace(medium, radius, cutoff), []
        needs = radius + (1.0 + cutoff) * radii[:index]
        for _ in range(_TRIES):
            waiting = waiting or space.sample(_BATCH, region, places).tolist()
            points[index] = waiting.pop()
            if (
                np.hypot(*shortest(points[:index] - points[index], medium._period).T) > needs
            ).all():
                break
        else:
            raise ValueError(
                f"only {index:,} of {len(radii):,} swimmers found room at random, with cutoff "
                f"{cutoff:g}; ask for fewer or smaller ones, or use a larger cell"
            )
    return points[np.argsort(order)]
