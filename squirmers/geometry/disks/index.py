"""Searches among disks of any radii, in a cell that may be periodic."""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from squirmers._util.arrays import Floats, Integers
from squirmers.geometry.cell import wrap

# Up to this many point-disk pairs, measuring them all is quicker than walking a tree.
_DIRECT_PAIRS = 4096
_POINTS_AT_ONCE = 32_768


class _Group(NamedTuple):
    """Disks whose radii are within a factor of two, so that near centres mean near surfaces."""

    members: Integers
    smallest: float
    largest: float
    tree: scipy.spatial.KDTree


class DiskIndex:
    """Finds the disk whose surface is nearest to a point, and disks that overlap each other."""

    def __init__(self, centers: Floats, radii: Floats, period: Floats) -> None:
        self._centers = wrap(centers, period)
        self._radii = radii
        self._period = period
        self._x, self._y = self._centers.T.copy()

    def nearest(self, points: Floats) -> tuple[Floats, Integers]:
        """Return the signed distance from (n, 2) points to the nearest surface, and its disk.

        With no disks these are infinity and -1.
        """
        distance, disk = np.full(len(points), np.inf), np.full(len(points), -1)
        if len(self._radii) == 0:
            return distance, disk
        points = wrap(points, self._period)
        if len(points) * len(self._radii) <= _DIRECT_PAIRS:
            offset_x, offset_y = points[:, :1] - self._x, points[:, 1:] - self._y
            to_all = self._shortest(offset_x, offset_y) - self._radii
            return to_all.min(axis=1), to_all.argmin(axis=1)
        for start in range(0, len(points), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            for group in self._groups:
                self._improve(group, points[part], distance[part], disk[part])
        return distance, disk

    def overlap(self, slack: Floats) -> tuple[int, int, float] | None:
        """Return two disks that overlap by more than the sum of their `slack`, and the depth."""
        # The cheap tests come first: a heap of disks on one spot has too many pairs to list.
        order = np.lexsort((self._x, self._y))
        if found := self._worst(order[:-1], order[1:], slack):
            return found
        for members, _, _, tree in self._groups:
            if len(members) > 1:
                closest = members[np.asarray(tree.query(tree.data, k=2)[1])]
                if found := self._worst(closest[:, 0], closest[:, 1], slack):
                    return found
        for one, other in itertools.combinations_with_replacement(self._groups, 2):
            reach = one.largest + other.largest
            pairs = one.tree.sparse_distance_matrix(other.tree, reach, output_type="ndarray")
            if found := self._worst(one.members[pairs["i"]], other.members[pairs["j"]], slack):
                return found
        return None

    @cached_property
    def _groups(self) -> list[_Group]:
        octave = np.floor(np.log2(self._radii.max(initial=0.0) / self._radii))
        return [
            _Group(
                members,
                float(self._radii[members].min()),
                float(self._radii[members].max()),
                scipy.spatial.KDTree(self._centers[members], boxsize=self._period),
            )
            for members in (np.flatnonzero(octave == value) for value in np.unique(octave))
        ]

    def _improve(self, group: _Group, points: Floats, distance: Floats, disk: Integers) -> None:
        """Update `distance` and `disk` in place wherever `group` has a nearer surface."""
        unsure = np.arange(len(points))
        count = 1 if group.smallest == group.largest else 4
        while len(unsure):
            count = min(count, len(group.members))
            to_center, found = (
                np.reshape(result, (len(unsure), count))
                for result in group.tree.query(points[unsure], k=count)
            )
            candidates = group.members[found]
            to_surface = to_center - self._radii[candidates]
            least = to_surface.min(axis=1)
            nearer = least < distance[unsure]
            distance[unsure[nearer]] = least[nearer]
            disk[unsure[nearer]] = candidates[nearer, to_surface.argmin(axis=1)[nearer]]
            if count == len(group.members):
                return
            # A disk not yet seen has a farther centre, but may make up for it by its size.
            unsure = unsure[to_center[:, -1] - group.largest < distance[unsure]]
            count *= 4

    def _shortest(self, offset_x: Floats, offset_y: Floats) -> Floats:
        """Measure offsets between wrapped points, the short way round the cell."""
        width, height = self._period
        offset_x, offset_y = np.abs(offset_x), np.abs(offset_y)
        if width:
            offset_x = np.minimum(offset_x, width - offset_x)
        if height:
            offset_y = np.minimum(offset_y, height - offset_y)
        return np.hypot(offset_x, offset_y)

    def _worst(self, i: Integers, j: Integers, slack: Floats) -> tuple[int, int, float] | None:
        distance = self._shortest(self._x[i] - self._x[j], self._y[i] - self._y[j])
        depth = self._radii[i] + self._radii[j] - distance
        overlapping = np.flatnonzero((depth > slack[i] + slack[j]) & (i != j))
        if len(overlapping) == 0:
            return None
        worst = overlapping[depth[overlapping].argmax()]
        return int(min(i[worst], j[worst])), int(max(i[worst], j[worst])), float(depth[worst])
