"""The solver that interpolates another."""

import functools
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from squirmers import _checks
from squirmers._arrays import Floats
from squirmers._cache import Cache
from squirmers._parallel import progress_bar, run_all
from squirmers.medium import PorousMedium
from squirmers.solvers.multipole import MultipoleStokesSolver
from squirmers.solvers.phase_field import PhaseFieldStokesSolver
from squirmers.solvers.protocols import (
    StokesSolver,
    check_placement,
    read_solver,
    read_state,
    significant_modes,
    tolerance_of,
    velocity_of,
)
from squirmers.swimmer import SlipModel, Squirmer, read_slip

if TYPE_CHECKING:
    from squirmers.solvers.tabulated.table import Table

_ROUGHNESS = 5.0
"""A table's tolerance must be this many times the jumps in its source."""


@dataclass(frozen=True, init=False, eq=False)
class TabulatedStokesSolver:
    """Interpolates the velocities of another solver, so that a time step costs almost nothing.

    The velocity is a matrix G(x, y) times the slip modes turned by the heading. G is sampled where
    swimmers go, and serves every beta, speed, heading and cutoff. Each swimmer radius, and each
    number of modes above two, has a table of its own. Values do not depend on the order of use.

    Parameters
    ----------
    solver : StokesSolver
        The source, in a medium with any boundary. Its velocities must be linear in the slip and
        smooth in the position.
    tolerance : float, optional
        Bounds the error of (ux, uy, radius * omega) over the sum of ``|B_n|``, for gaps of 1/1600
        radius and more; smaller gaps are refused. From 1e-8 to 0.1. The source should be ten
        times as accurate; a `MultipoleStokesSolver` that is not is sampled at that accuracy.
        The default is 1e-4. A `PhaseFieldStokesSolver` is not that smooth, as its mesh changes with
        the position: there the default, and the least, is 1e-3 at widths of 0.05 and more, and
        falls with the width. The table then adds its error to the solver's own.
    """

    solver: StokesSolver
    tolerance: float
    _tables: "Cache[Table]" = field(init=False, repr=False)

    def __init__(self, solver: StokesSolver, tolerance: float | None = None) -> None:
        read_solver(solver)
        least = (
            _ROUGHNESS * solver._roughness if isinstance(solver, PhaseFieldStokesSolver) else 0.0
        )
        tolerance = max(1e-4, least) if tolerance is None else tolerance
        tolerance = _checks.within("tolerance", tolerance, 1e-8, 0.1)
        vars(self).update(solver=solver, tolerance=tolerance, _tables=Cache(math.inf))
        if tolerance < 0.999 * least:
            raise ValueError(
                f"a table cannot reach tolerance {tolerance:g} from a phase-field solver whose "
                f"velocities jump as its mesh changes; ask for {least:.2g} or more, or give that "
                "solver a narrower interface or a higher resolution"
            )
        own = tolerance_of(self.solver)
        if self.tolerance < own and type(self.solver) is not MultipoleStokesSolver:
            raise ValueError(
                f"a table cannot reach tolerance {self.tolerance:g} from a solver whose own is "
                f"{own:g}; give that solver a tolerance of {self.tolerance / 10:g}"
            )

    @property
    def medium(self) -> PorousMedium:
        """The medium of the source."""
        return self.solver.medium

    def velocity(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> Floats:
        """Return (ux, uy, omega) of a swimmer, without contact."""
        radius, modes, point, angle = read_state(self.medium, swimmer, position, heading)
        if isinstance(self.solver, PhaseFieldStokesSolver):
            self.solver._warn_of_gap(float(self.medium.gap(point, radius)) / radius)
        table = self._table(radius, len(modes))
        x, y = (point - table.medium.origin) / radius
        return np.divide(table.velocity(modes, x, y, angle), (1.0, 1.0, radius))

    def flow(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> Any:
        """Return the flow field, which the source computes: a table holds velocities alone."""
        flow = getattr(self.solver, "flow", None)
        if flow is None:
            raise TypeError(f"{self.solver!r} has no flow method; ask a MultipoleStokesSolver")
        return flow(swimmer, position, heading)

    def fill(
        self,
        swimmer: SlipModel | None = None,
        cutoff: float = 0.05,
        *,
        workers: int | None = None,
        progress: bool = True,
    ) -> None:
        """Compute the whole table now, which is quicker than piece by piece if all will be used.

        Parameters
        ----------
        swimmer : SlipModel, optional
            Gives the radius and the number of modes. The default is a `Squirmer` of radius 1.
        cutoff : float
            The smallest gap to cover, in swimmer radii.
        workers : int, optional
            The number of threads. The default is one for each core.
        progress : bool
            Whether to show a progress bar.
        """
        radius, modes = read_slip(Squirmer() if swimmer is None else swimmer)
        check_placement(self.medium, np.zeros((0, 2)), radius)
        gap = 0.85 * _checks.positive("cutoff", cutoff)
        table = self._table(radius, len(significant_modes(modes)), progress)
        roots = table.open_roots(gap)
        with progress_bar("Filling the table", len(roots), progress) as bar:

            def fill(root: int) -> None:
                table.fill_below(root)
                bar.update()

            run_all(fill, roots, workers, threads=self._is_thread_safe)

    @functools.cached_property
    def _source(self) -> StokesSolver:
        """The solver to sample, whose errors must be well below the table's."""
        if (
            type(self.solver) is MultipoleStokesSolver
            and self.solver.tolerance > 0.1001 * self.tolerance
        ):
            return MultipoleStokesSolver(self.medium, max(self.tolerance / 10, 1e-9))
        return self.solver

    @property
    def _is_thread_safe(self) -> bool:
        return is_thread_safe(self.solver)

    def _table(self, radius: float, count: int, progress: bool = True) -> "Table":
        def build() -> "Table":
            from squirmers.medium.grid import scaled
            from squirmers.solvers.tabulated.table import Table

            medium = scaled(self.medium, radius)
            if type(source := self._source) is MultipoleStokesSolver:
                source._engine(radius, progress)
                response = functools.partial(source._response, radius, count)
            elif type(source) is PhaseFieldStokesSolver:
                source._engine(radius, count)
                response = functools.partial(_on_elements, source, medium.origin, radius, count)
                return Table(medium, response, self.tolerance, 0.6 * source._roughness)
            else:
                response = functools.partial(_response, source, medium.origin, radius, count)
            return Table(medium, response, self.tolerance)

        return self._tables.get((radius, count), build)


def is_thread_safe(solver: StokesSolver) -> bool:
    """Tell whether a solver calls no code of the user's, which may not be safe in threads."""
    if type(solver) is PhaseFieldStokesSolver or type(solver) is TabulatedStokesSolver:
        return solver._is_thread_safe
    return type(solver) is MultipoleStokesSolver


def _on_elements(
    solver: PhaseFieldStokesSolver, origin: Floats, radius: float, count: int, at: complex
) -> Floats:
    return solver._response(radius, count, origin + radius * np.array([at.real, at.imag]))


def _response(
    solver: StokesSolver, origin: Floats, radius: float, count: int, at: complex
) -> Floats:
    """Find G from any solver: each mode alone, at the two headings that isolate a column."""
    position = origin + radius * np.array([at.real, at.imag])
    columns = [
        velocity_of(
            solver, Squirmer.from_modes(modes, radius=radius), position, quarter * math.pi / (2 * n)
        )
        for n, modes in enumerate(np.eye(count), 1)
        for quarter in (0, 1)
    ]
    return np.transpose(np.array(columns) * (1.0, 1.0, radius))
