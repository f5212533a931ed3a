"""How much a swimmer is moved by its own periodic copies, and the warning when that matters.

The copies pump a mean flow through the cell, which carries the swimmer along. The flow falls as
the share of the cell that the swimmer covers. B2 pumps only where solids break its symmetry, and
then over the width of a pore. The factors below are fitted to solves in tiled cells.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.warn import warn
from squirmers.medium import PorousMedium
from squirmers.solvers.response import ResponseSolver, flow_speed, largest_permeability
from squirmers.swimmer import SlipModel

_LIMIT = 0.01
_PER_MODE, _PER_MODE_IN_THE_OPEN, _PER_PORE_WIDTH, _PER_FLOW = 1.1, 0.5, 1.2, 2.0
_SPEED_PER_MODE = 0.12
"""The usual speed that a mode above the first gives among solids, over its amplitude."""
# Multiples of these fill the unit square evenly, and fall into step with no lattice.
_STRIDE, _POINTS = np.array([0.7548776662466927, 0.5698402909980532]), 2000


def effect_of_copies(medium: PorousMedium, radius: float, modes: Floats, flow: float) -> float:
    """Estimate the copies' typical change to a velocity, over ``V = sum(|B_n|) / 2 + flow``."""
    sizes = np.abs(modes)
    if medium.size is None or medium.boundary == "walls" or not (sizes.any() or flow):
        return 0.0
    if medium.geometry.has_solids:
        pumped = _PER_PORE_WIDTH * _mean_distance(medium, radius) * sizes[1:2].sum()
        change = _PER_MODE * (sizes.sum() - sizes[1:2].sum()) + pumped + _PER_FLOW * flow
    else:
        change = _PER_MODE_IN_THE_OPEN * sizes.sum()
    return float(math.pi * radius**2 / _area(medium) * change / (0.5 * sizes.sum() + flow))


def warn_of_copies(solver: ResponseSolver, swimmers: Sequence[SlipModel]) -> None:
    """Warn if the copies matter to any of some swimmers."""
    if solver.traits.isolated:
        return
    slips = tuple((float(each.radius), *map(float, each.modes)) for each in swimmers)
    if share := _share_to_warn_of(solver.medium, slips, flow_speed(solver)):
        _warn("velocity", share)


def warn_of_pulled_copies(solver: ResponseSolver, radius: float) -> None:
    """Warn if the copies matter to the mobility, as forces on them all drive a Darcy flow."""
    medium = solver.medium
    if solver.traits.isolated or not (medium.period.any() and medium.geometry.has_solids):
        return
    try:
        change = largest_permeability(solver) / _area(medium) / (1.0 - medium.packing_fraction) ** 4
    except ValueError:  # The solids let no flow pass.
        return
    usual = math.log(2.0 * _mean_distance(medium, radius) - 0.5) / (4.0 * math.pi)
    if change > _LIMIT * usual:
        _warn("mobility", change / usual)


def _warn(quantity: str, share: float) -> None:
    warn(
        f"the swimmer's periodic copies change its {quantity} by about {100 * share:.2g}%, "
        "because the swimmer repeats with the cell; for a lone swimmer, give the solver "
        "isolated=True, as solver_for does"
    )


def _area(medium: PorousMedium) -> float:
    """Return the area for each copy. In a long thin cell, the nearest copies decide."""
    length, width = medium.geometry.cell.size.tolist()
    return float(
        min(length, width) * (length if medium.boundary == "channel" else min(length, width))
    )


def check_repeats(solver: ResponseSolver) -> None:
    """Refuse to move several swimmers with a solver that would isolate one."""
    if solver.traits.isolated and solver.medium.period.any():
        raise ValueError(
            "a suspension repeats with the cell, so its solver cannot be isolated; pass "
            "isolated=False, and choose the cell for the concentration that you want"
        )


@functools.lru_cache(maxsize=8)
def _share_to_warn_of(
    medium: PorousMedium, slips: tuple[tuple[float, ...], ...], flow: float
) -> float:
    """Return the worst change over the usual speed, or zero, for rows of a radius and modes."""
    effects = [effect_of_copies(medium, radius, np.array(modes), flow) for radius, *modes in slips]
    effect, modes = max(effects), np.abs(slips[effects.index(max(effects))][1:])
    if effect <= _LIMIT or not medium.geometry.has_solids:
        return effect if effect > _LIMIT else 0.0
    speed = math.hypot(0.5 * modes[0], _SPEED_PER_MODE * modes[1:].sum()) + flow
    return float(effect * (0.5 * modes.sum() + flow) / speed)


@functools.lru_cache(maxsize=8)
def _mean_distance(medium: PorousMedium, radius: float) -> float:
    """Return how far a swimmer's centre is from the nearest solid on average, in its radii."""
    points = np.outer(np.arange(_POINTS), _STRIDE) % 1.0 * np.array(medium.size)
    distances = medium.gap(points) / radius
    return float(distances[distances > 1.0].mean()) if (distances > 1.0).any() else 1.0
