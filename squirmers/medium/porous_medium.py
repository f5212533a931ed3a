"""The medium: fixed disks in a cell."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from squirmers import _checks
from squirmers._arrays import Floats
from squirmers.medium import arguments, geometry
from squirmers.medium.arguments import Boundary as Boundary
from squirmers.medium.neighbors import DiskIndex


@dataclass(frozen=True, init=False, repr=False, eq=False)
class PorousMedium:
    """Fixed no-slip disks, in a rectangular cell or in the unbounded plane.

    A medium is immutable. Two are equal if their obstacles, size and boundary are.

    Parameters
    ----------
    centers : array_like, shape (n, 2)
        At most 1,000,000 centres, kept as given: along a periodic axis they may lie outside the
        cell. ``[]`` gives no obstacles. Obstacles may touch but not overlap.
    radii : float or array_like, shape (n,)
        One radius for all obstacles, or one for each.
    size : float or (float, float), optional
        The cell is [0, Lx] x [0, Ly].
    boundary : {"periodic", "unbounded", "walls", "channel"}, optional
        By default periodic if there is a size, and unbounded if not. A channel is periodic in x
        and has walls at y = 0 and y = Ly.
    seed : int, optional
        A record of the seed that generated the obstacles. It has no effect.
    """

    centers: Floats
    radii: Floats
    size: tuple[float, float] | None
    boundary: Boundary
    seed: int | None

    def __init__(
        self,
        centers: ArrayLike,
        radii: ArrayLike,
        size: ArrayLike | None = None,
        boundary: Boundary | None = None,
        *,
        seed: int | None = None,
    ) -> None:
        centers, radii = arguments.read_disks(centers, radii)
        cell = None if size is None else arguments.read_size(size)
        vars(self).update(
            centers=centers,
            radii=radii,
            size=cell,
            boundary=arguments.read_boundary(boundary, cell),
            seed=None if seed is None else arguments.read_seed(seed),
        )
        geometry.check_obstacles(self)

    @property
    def packing_fraction(self) -> float:
        """The share of the cell that obstacles cover; zero if the medium is unbounded."""
        if self.size is None:
            return 0.0
        return float(np.pi * np.sum(self.radii**2) / np.prod(self.size))

    def gap(self, positions: ArrayLike, swimmer_radius: float = 0.0) -> Floats:
        """Measure from a swimmer's surface to the nearest obstacle, periodic image or wall.

        Parameters
        ----------
        positions : array_like, shape (..., 2)
            Centres of the swimmer.
        swimmer_radius : float
            Zero gives the distance from the points themselves.

        Returns
        -------
        ndarray, shape (...)
            In the medium's units. Negative for an overlap, and infinite if there are no solids.
        """
        points = _checks.points("positions", positions)
        swimmer_radius = _checks.non_negative("swimmer_radius", swimmer_radius)
        flat = points.reshape(-1, 2)
        distance = np.minimum(self._index.nearest(flat)[0], geometry.wall_distance(self, flat))
        return distance.reshape(points.shape[:-1]) - swimmer_radius

    @cached_property
    def _period(self) -> Floats:
        """The period along x and y, or zero where there is none."""
        periodic = (self.boundary in ("periodic", "channel"), self.boundary == "periodic")
        return np.where(periodic, self.size or 0.0, 0.0)

    @cached_property
    def _index(self) -> DiskIndex:
        return DiskIndex(self.centers, self.radii, self._period)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PorousMedium):
            return NotImplemented
        return (
            (self.size, self.boundary) == (other.size, other.boundary)
            and np.array_equal(self.centers, other.centers)
            and np.array_equal(self.radii, other.radii)
        )

    def __hash__(self) -> int:
        # Adding zero turns -0.0 into 0.0, which equals it but has other bytes.
        return hash((self.size, (self.centers + 0.0).tobytes(), self.radii.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickled arrays can come back writeable, so a copy goes through the constructor.
        build = partial(type(self), seed=self.seed)
        return build, (self.centers, self.radii, self.size, self.boundary)

    def __repr__(self) -> str:
        parts = [f"{len(self.radii):,} obstacle{'' if len(self.radii) == 1 else 's'}"]
        if self.size is not None:
            parts.append(f"packing fraction {self.packing_fraction:.3g}")
            parts.append(f"{self.size[0]:g} x {self.size[1]:g}")
        return f"<PorousMedium: {', '.join(parts)}, {self.boundary}>"
