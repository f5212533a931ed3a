"""Warnings for a swimmer, or its starts, that seem to be meant for something else."""

import weakref
from collections import deque
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Floats
from squirmers._util.warn import warn
from squirmers.geometry import Geometry

_SMALLEST_OBSTACLE, _LARGEST_OBSTACLE = 0.05, 500.0
_SMALLEST_CELL, _LARGEST_CELL = 2.0, 1e5
_KEPT_DRAWS, _KEPT_STARTS = 64, 1000
_ROUNDING = 1e-5


class _Draw(NamedTuple):
    """What some starts, known by their x, were drawn for."""

    x: Floats
    radius: float
    cutoff: float


# Starts are plain arrays, and one that is shut in a pore looks like one that was put there.
_DRAWS: weakref.WeakKeyDictionary[Geometry, deque[_Draw]] = weakref.WeakKeyDictionary()


def remember_starts(geometry: Geometry, positions: Floats, radius: float, cutoff: float) -> None:
    """Note what starts were drawn for, so that `warn_of_starts` can tell."""
    draw = _Draw(positions[:_KEPT_STARTS, 0].copy(), radius, cutoff)
    _DRAWS.setdefault(geometry, deque(maxlen=_KEPT_DRAWS)).append(draw)


def were_drawn(geometry: Geometry, x: Floats) -> Booleans:
    """Tell which starts, known by their x, lately came from `sample_starts` among solids."""
    draws = _DRAWS.get(geometry, ()) if geometry.has_solids else ()
    return np.isin(x, np.concatenate([[], *(draw.x for draw in draws)]))


def warn_of_units(geometry: Geometry, argument: str, fits: bool = True) -> None:
    """Warn if a swimmer of the default radius, set by `argument`, is absurd for a medium."""
    side, sizes = float(geometry.cell.size.min()) or None, geometry.outlines.sizes
    typical = float(np.median(sizes)) if len(sizes) else None
    if side is not None and side <= _SMALLEST_CELL:
        what = f"the cell is only {side:g} wide"
    elif typical is None:
        what = f"the cell is {side:g} wide" if side is not None and side >= _LARGEST_CELL else ""
    else:
        # One huge disk in the open is the usual stand-in for a flat wall.
        is_huge = typical > _LARGEST_OBSTACLE and (side is not None or len(sizes) > 2)
        is_tiny = typical < _SMALLEST_OBSTACLE
        what = f"the obstacles have a radius of {typical:g}" if is_huge or is_tiny else ""
    if what or not fits:
        warn(
            f"the swimmer has the default radius of 1, but {what or 'it fits in no pore'}; give "
            f"{argument} in the units of the medium"
        )


def warn_of_starts(geometry: Geometry, positions: Floats, radii: Floats, cutoff: float) -> None:
    """Warn if starts, of shape (n, 2), were made for a smaller swimmer or cutoff than a run has.

    Some of them would lie too near a solid, or in pores that the run's swimmer cannot leave.
    """
    if not geometry.has_solids:
        return
    needed = radii * (1.0 + cutoff - _ROUNDING)
    remedy = f"draw them with medium.sample_starts(n, {radii.max():g}, cutoff={cutoff:g})"
    # One seed can give the same start for several clearances, so the widest draw speaks for it.
    is_judged = np.zeros(len(radii), bool)
    for draw in sorted(
        _DRAWS.get(geometry, ()), key=lambda each: -each.radius * (1.0 + each.cutoff)
    ):
        is_own = np.isin(positions[:, 0], draw.x) & ~is_judged
        if (is_own & (needed > draw.radius * (1.0 + draw.cutoff))).any():
            warn(
                f"the starts were drawn for a swimmer of radius {draw.radius:g} with cutoff "
                f"{draw.cutoff:g}, which needs less room than this run's, so some may be shut in "
                f"pores or pressed against solids; {remedy}"
            )
            return
        is_judged |= is_own
    # A single start inside the cutoff is most likely placed there on purpose.
    inside = np.unique(positions[geometry.distance(positions) < needed], axis=0)
    if len(inside) > 1:
        warn(
            f"{len(inside):,} starts lie inside the cutoff {cutoff:g}, as if they were drawn for a "
            f"smaller swimmer or cutoff; {remedy}"
        )
