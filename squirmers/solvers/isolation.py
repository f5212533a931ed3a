"""How a swimmer that repeats with a large cell stands in for an isolated one.

See equations (return-flow) and (depolarisation) in docs/multipole.md. A swimmer pumps fluid, and
in a periodic cell its copies add up to a mean flow. Round an isolated swimmer that fluid returns
through the pores. A mean pressure gradient can mimic the return, and what is then left of the
copies falls as the fourth power of their distance.
"""

import math

import numpy as np
import scipy

from squirmers._util.arrays import Floats
from squirmers.geometry import Geometry

_MAX_ANISOTROPY, _MAX_OBLIQUITY = 256.0, 0.98


def repeats(cell: Geometry, permeability: Floats, error: float) -> Floats:
    """Return how often to repeat a periodic cell along each axis, until its copies hardly matter.

    With n obstacles in a square cell, N repeats leave about ``n^(-1.2) N^(-4)`` of the slip, which
    is to be `error`. The flow reaches farther along an axis that is more permeable.
    """
    diagonal, period = permeability.diagonal(), cell.cell.period
    diagonal = diagonal.clip(diagonal.max() / _MAX_ANISOTROPY)
    obliquity = abs(permeability[0, 1]) / math.sqrt(diagonal.prod())
    if obliquity > _MAX_OBLIQUITY:
        raise ValueError(
            "the pores are all but shut across a direction that is neither x nor y, so no tiling "
            "of the cell isolates a swimmer; turn the medium, or pass isolated=False"
        )
    longest = float(period.max())
    side = longest * (cell.obstacle_count * longest**2 / period.prod()) ** -0.3 * error**-0.25
    stretch = (diagonal / (diagonal.min() * (1.0 - obliquity))) ** 0.25
    return np.asarray(np.ceil(side * stretch / period))


def network_nodes(cell: Geometry, size: Floats) -> Floats:
    """Return the `nodes` of `depolarisation`, for copies of a cell that fill `size`."""
    period = cell.cell.period
    spacing = math.sqrt(period.prod() / cell.obstacle_count)
    return np.asarray(np.maximum(period // (2.0 * spacing), 1.0) * np.rint(size / period))


def depolarisation(permeability: Floats, size: Floats, nodes: Floats) -> Floats:
    """Return D, for which the drive ``-grad(p) / mu`` is minus D times the pumped mean flow.

    It is found for Darcy's law on a network of `nodes` along each side of a periodic cell, which
    holds whether or not the pores are shut along one axis. A square cell of an isotropic medium
    gives half the inverse of the permeability.
    """
    spacing = size / nodes
    (xx, xy), (_, yy) = permeability / np.outer(spacing, spacing)
    scales = np.sqrt(np.outer((xx, yy), (xx, yy)))

    def mean_along_x(angle: float) -> Floats:
        across, sine = 4.0 * math.sin(0.5 * angle) ** 2, math.sin(angle)
        root = math.sqrt(yy * across * (4.0 * xx + yy * across) - (2.0 * xy * sine) ** 2)
        share = 1.0 / (root * (2.0 * xx + yy * across + root))
        mixed = -2.0 * xy * sine**2 * share
        along = 2.0 * (yy * across + root) * share
        return np.asarray(scales * np.array([[along, mixed], [mixed, across / root]]))

    # The mean over all wave vectors is the isolated swimmer, and the cell has only these.
    integral, _ = scipy.integrate.quad_vec(mean_along_x, 0.0, math.pi, epsabs=1e-12, epsrel=0.0)
    angles = (
        math.tau * np.indices(nodes.astype(int).tolist()).reshape(2, -1)[:, 1:] / nodes[:, None]
    )
    (along, across), mixed = 4.0 * np.sin(0.5 * angles) ** 2, np.sin(angles).prod(axis=0)
    conductance = xx * along + 2.0 * xy * mixed + yy * across
    waves = np.array([[along, mixed], [mixed, across]]) / conductance
    missing = nodes.prod() * integral / (math.pi * scales) - waves.sum(axis=-1)
    return np.asarray(missing / np.outer(spacing, spacing))
