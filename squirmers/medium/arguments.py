"""Checks of the arguments that describe a medium."""

import secrets
from typing import Literal, get_args

import numpy as np

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.geometry import check_count

Boundary = Literal["periodic", "unbounded", "walls", "channel"]


def read_disks(centers: object, radii: object) -> tuple[Floats, Floats]:
    """Return read-only copies of the centres, shape (n, 2), and the radii, shape (n,)."""
    points = checks.finite_array("centers", centers)
    if points.shape in ((0,), (2,)):
        points = points.reshape(-1, 2)
    if points.ndim != 2 or points.shape[1] != 2:
        raise ValueError(
            f"centers must be (x, y) pairs, shape (n, 2), but has shape {points.shape}"
        )
    check_count(len(points))
    lengths = checks.finite_array("radii", radii)
    if lengths.shape not in ((), (len(points),)):
        raise ValueError(
            f"radii must be one number, or one for each of the {len(points)} centers, "
            f"but has shape {lengths.shape}"
        )
    if (lengths <= 0).any():
        where = f" at index {lengths.argmin()}" if lengths.ndim else ""
        raise ValueError(f"radii must be positive, but is {lengths.min()}{where}")
    lengths = np.full(len(points), lengths)
    points.flags.writeable = lengths.flags.writeable = False
    return points, lengths


def read_size(size: object) -> tuple[float, float]:
    """Return (Lx, Ly) from one positive number or two."""
    sides = checks.finite_array("size", size)
    if sides.shape not in ((), (2,)):
        raise ValueError(f"size must be one number or (Lx, Ly), but has shape {sides.shape}")
    width, height = np.broadcast_to(sides, 2)
    return checks.positive("size", width), checks.positive("size", height)


def read_boundary(boundary: Boundary | None, size: tuple[float, float] | None) -> Boundary:
    """Return the boundary, or its default, if it agrees with the size."""
    if boundary is None:
        return "unbounded" if size is None else "periodic"
    checks.choice("boundary", boundary, get_args(Boundary))
    if boundary == "unbounded" and size is not None:
        raise ValueError(f"an unbounded medium has no size, but size is {size}; leave it out")
    if boundary != "unbounded" and size is None:
        raise ValueError(f"boundary={boundary!r} needs a cell; give size=(Lx, Ly)")
    return boundary


def read_seed(seed: object) -> int:
    """Return a seed that fits the 64-bit integers of a data file. None asks for a fresh one."""
    if seed is None:
        return secrets.randbits(63)
    return checks.integer("seed", seed, high=2**63 - 1)
