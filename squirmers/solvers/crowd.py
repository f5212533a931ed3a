"""Several swimmers at one instant, checked and put in the form that solvers work with."""

import reprlib
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.geometry.cell import shortest
from squirmers.medium import PorousMedium
from squirmers.solvers.mobility import PARADOX
from squirmers.solvers.protocols import check_headings, check_placement, significant_modes
from squirmers.swimmer import SlipModel, read_slip

MAX_SWIMMERS = 500


class Crowd(NamedTuple):
    """Swimmers that overlap neither a solid nor each other, in the user's units."""

    swimmers: list[SlipModel]
    radii: Floats
    modes: list[Floats]
    """The significant ones of each swimmer."""
    positions: Floats
    headings: Floats


def read_crowd(
    medium: PorousMedium, swimmers: object, positions: ArrayLike, headings: ArrayLike
) -> Crowd:
    """Check the arguments of ``velocities``. One swimmer or heading, not in a list, serves all."""
    points = checks.points("positions", positions)
    if points.ndim > 2 or not 1 <= points.size // 2 <= MAX_SWIMMERS:
        raise ValueError(
            f"positions must be 1 to {MAX_SWIMMERS} (x, y) pairs, shape (n, 2), "
            f"but has shape {points.shape}"
        )
    points = points.reshape(-1, 2)
    angles = checks.finite_array("headings", headings)
    if not hasattr(swimmers, "modes") and not isinstance(swimmers, Sequence | np.ndarray):
        raise TypeError(f"swimmers must be a list of swimmers, but is {reprlib.repr(swimmers)}")
    each_one = [swimmers] * len(points) if hasattr(swimmers, "modes") else swimmers
    given = list(cast(Sequence[SlipModel], each_one))
    if len(given) != len(points) or angles.shape not in ((), (len(points),)):
        raise ValueError(
            f"there are {len(given)} swimmers and {len(points)} positions, and headings has shape "
            f"{angles.shape}; give one of each for every swimmer"
        )
    check_headings(angles)
    slips = [read_slip(each) for each in given]
    radii = np.array([radius for radius, _ in slips])
    for radius in np.unique(radii).tolist():
        check_placement(medium, points[radii == radius], radius)
    gaps = pair_gaps(medium, points, radii)[1]
    first, second = np.unravel_index(np.argmin(gaps), gaps.shape)
    if gaps[first, second] <= 0.0:
        raise ValueError(
            f"swimmer {first} at {tuple(points[first].tolist())} overlaps swimmer {second} at "
            f"{tuple(points[second].tolist())} by {abs(gaps[first, second]):.3g}; "
            "medium.sample_starts(n, apart=True) gives valid starts"
        )
    modes = [significant_modes(each) for _, each in slips]
    return Crowd(given, radii, modes, points, np.broadcast_to(angles, len(points)).copy())


def read_forces(medium: PorousMedium, forces: ArrayLike | None, radii: Floats) -> Floats:
    """Return (Fx, Fy, torque / radius) of each swimmer, given one row for each or one for all."""
    given = checks.finite_array("forces", np.zeros(3) if forces is None else forces)
    if given.shape not in ((3,), (len(radii), 3)):
        raise ValueError(
            f"forces must be (Fx, Fy, torque) for each swimmer, with shape ({len(radii)}, 3), but "
            f"has shape {given.shape}"
        )
    if given[..., :2].any() and not medium.geometry.has_solids:
        raise ValueError(f"the forces {reprlib.repr(given.tolist())} are refused, as {PARADOX}")
    return np.asarray(given / np.where([False, False, True], radii[:, None], 1.0))


def pair_gaps(medium: PorousMedium, positions: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """Return the offset of each swimmer from the nearest copy of each other one, and their gaps.

    The shapes are (n, n, 2) and (n, n). A swimmer's gap to itself is infinite.
    """
    arms = shortest(positions[:, None] - positions, medium.period)
    gaps = np.hypot(arms[..., 0], arms[..., 1]) - radii[:, None] - radii
    np.fill_diagonal(gaps, np.inf)
    return arms, gaps
