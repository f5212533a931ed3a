"""Eliminating the inner unknowns of any part of a mesh, by nested dissection.

The triangles are halved again and again by position. Each half's block is kept, so the block of
any region costs only the merges along its edge.
"""

import math
from collections.abc import Sequence

import numpy as np

from squirmers._util.arrays import Booleans, Complexes, Floats, Integers
from squirmers._util.cache import Cache
from squirmers._util.parallel import checkpoint
from squirmers.solvers.phase_field.assembly import Block, assemble
from squirmers.solvers.phase_field.forms import NO_SLIP, Elements
from squirmers.solvers.phase_field.linear import singular_system

_LEAF = 32


class Dissection:
    """Condenses sets of triangles. The unknowns `attached` belong to something else as well."""

    def __init__(
        self, elements: Elements, centroids: Complexes, attached: Integers | None = None
    ) -> None:
        self._elements = elements
        self._order = _halved(np.arange(len(centroids)), centroids)
        self._uses = np.bincount(elements.dofs[elements.dofs != NO_SLIP])
        if attached is not None:
            self._uses[attached] += 1
        self._blocks: Cache[Block] = Cache(math.inf)

    def condense(self, chosen: Booleans, others: Sequence[Block] = ()) -> list[Block]:
        """Return the chosen triangles and other blocks as one block, or none if all are absent."""
        return self._merge([*self._part(chosen[self._order], 0), *others])

    def pieces(self, chosen: Booleans) -> list[Block]:
        """Return the chosen triangles as several blocks, for a region whose edge is very long."""

        def split(chosen: Booleans, start: int) -> list[Block]:
            if len(chosen) <= _LEAF or chosen.all():
                return self._part(chosen, start)
            half = len(chosen) // 2
            return split(chosen[:half], start) + split(chosen[half:], start + half)

        return split(chosen[self._order], 0)

    def _part(self, chosen: Booleans, start: int) -> list[Block]:
        def build() -> Block:
            checkpoint()
            if len(chosen) <= _LEAF:
                return self._leaf(self._order[start : start + len(chosen)][chosen])
            half = len(chosen) // 2
            halves = self._part(chosen[:half], start) + self._part(chosen[half:], start + half)
            return self._merge(halves)[0]

        if not chosen.any():
            return []
        return [self._blocks.get((start, len(chosen)), build) if chosen.all() else build()]

    def _leaf(self, triangles: Integers) -> Block:
        elements = self._elements.select(triangles)
        dofs, uses = np.unique(elements.dofs[elements.dofs != NO_SLIP], return_counts=True)
        return self._eliminate(dofs, assemble(elements, dofs).dense(), uses, ())

    def _merge(self, parts: list[Block]) -> list[Block]:
        if len(parts) < 2:
            return parts
        dofs = np.unique(np.concatenate([part.dofs for part in parts]))
        border = len(dofs) + np.arange(self._elements.body.shape[1])
        matrix, uses = np.zeros((border[-1] + 1,) * 2), np.zeros_like(dofs)
        for part in parts:
            place = np.searchsorted(dofs, part.dofs)
            uses[place] += part.uses
            place = np.append(place, border)
            matrix[np.ix_(place, place)] += part.matrix
        return [self._eliminate(dofs, matrix, uses, tuple(parts))]

    def _eliminate(
        self, dofs: Integers, matrix: Floats, uses: Integers, parts: tuple[Block, ...]
    ) -> Block:
        inner = np.flatnonzero(uses == self._uses[dofs])
        # The pressure in a corner of the box may have no velocity inside the block to act on.
        inner = inner[matrix[np.ix_(inner, inner)].any(axis=1)]
        outer = np.delete(np.arange(len(matrix)), inner)
        rows = matrix[inner]
        try:
            recovery = np.asarray(-np.linalg.solve(rows[:, inner], rows[:, outer]), dtype=float)
        except np.linalg.LinAlgError as error:
            raise singular_system(str(error)) from None
        kept = outer[outer < len(dofs)]
        condensed = matrix[np.ix_(outer, outer)] + rows[:, outer].T @ recovery
        return Block(dofs[kept], condensed, uses[kept], dofs[inner], recovery, parts)


def _halved(triangles: Integers, centroids: Complexes) -> Integers:
    """Order triangles so that each half, and each half of that, is compact."""
    if len(triangles) <= _LEAF:
        return triangles
    x, y = centroids[triangles].real, centroids[triangles].imag
    ordered = triangles[np.argsort(x if np.ptp(x) >= np.ptp(y) else y, kind="stable")]
    halves = np.split(ordered, [len(ordered) // 2])
    return np.concatenate([_halved(half, centroids) for half in halves])
