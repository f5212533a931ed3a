"""The obstacles' reaction to the flow of several swimmers.

See equations (elimination) and (suspension) in docs/multipole.md.
"""

import numpy as np

from squirmers._util.arrays import Floats, Integers
from squirmers._util.compile import lean_kernel
from squirmers.solvers.multipole.factors import Factors
from squirmers.solvers.multipole.hierarchical import Selection


class CoarseMedium:
    """The obstacles in their coarse basis, which cancel any flow that reaches them."""

    def __init__(self, factors: Factors) -> None:
        self._factors, self._to_uniform = factors, factors.whitening.T @ factors.uniform
        # With no obstacles there is nothing to hold the fluid, whose mean flow is then zero.
        self._mobility = np.linalg.pinv(factors.uniform.T @ factors.uniform)
        widths = [np.flatnonzero(row).max(initial=-1) + 1 for row in factors.whitening]
        self._widths = np.array(widths, np.int64)

    def reaction(
        self, tested: Floats, fine: Selection, on_fine: Floats, net_force: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Cancel a tested flow and that of some fine functions.

        Return the obstacles' densities, the flow on the fine functions, and the uniform flow.
        """
        factors, is_coarse = self._factors, ~fine.is_fine
        flow, at_fine = tested[is_coarse], tested[fine.is_fine] + fine.to_fine @ on_fine
        stream = -self._mobility @ (net_force + flow @ self._to_uniform + on_fine @ fine.to_uniform)
        coarse, densities = np.zeros(len(flow)), np.empty(len(tested))
        matrices, white = (factors.whitening, fine.to_coarse), factors.uniform @ stream
        _subtract_reflection(matrices, self._widths, white, (flow, on_fine), (coarse, at_fine))
        densities[fine.is_fine], densities[is_coarse] = on_fine, coarse
        return densities, at_fine, stream + factors.constant * net_force


@lean_kernel
def _subtract_reflection(
    matrices: tuple[Floats, Floats],
    widths: Integers,
    white: Floats,
    given: tuple[Floats, Floats],
    results: tuple[Floats, Floats],
) -> None:
    """Subtract ``M.T @ (white + M @ given)`` from `results`, for two matrices M side by side.

    Memory limits the speed, so each row is read once. Those of the first end at their `widths`.
    """
    for row, width in enumerate(widths):
        left, right, total = matrices[0][row], matrices[1][row], white[row]
        for j in range(width):
            total += left[j] * given[0][j]
        for j in range(len(right)):
            total += right[j] * given[1][j]
        for j in range(width):
            results[0][j] -= total * left[j]
        for j in range(len(right)):
            results[1][j] -= total * right[j]
