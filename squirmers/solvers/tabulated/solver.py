"""The solver that interpolates another."""

import dataclasses
import functools
import math
import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from squirmers import _checks
from squirmers._arrays import Floats
from squirmers._cache import Cache
from squirmers._describe import describe
from squirmers._parallel import progress_bar, run_all
from squirmers._reprs import short_repr
from squirmers.medium import PorousMedium
from squirmers.medium.neighbors import wrap
from squirmers.solvers.imposed import NO_GRADIENT, Driven, flow_speed, forcing_of
from squirmers.solvers.multipole import MultipoleStokesSolver
from squirmers.solvers.phase_field import PhaseFieldStokesSolver
from squirmers.solvers.protocols import (
    StokesSolver,
    check_placement,
    read_solver,
    read_state,
    significant_modes,
    tolerance_of,
)
from squirmers.solvers.tabulated import audit
from squirmers.solvers.tabulated.sampling import sampler_of
from squirmers.swimmer import SlipModel, Squirmer, read_slip

if TYPE_CHECKING:
    from squirmers.solvers.tabulated.archive import Archive
    from squirmers.solvers.tabulated.table import Table

Kind = tuple[float, int]
"""A swimmer radius and a number of modes, which have a table of their own."""

_ROUGHNESS = 5.0
"""A table's tolerance must be this many times the jumps in its source."""
_SLACK = 3.0
"""Tolerances by which a table may differ from its source: its own, the source's, and a spare."""


@dataclass(frozen=True, init=False, eq=False)
class TabulatedStokesSolver(Driven):
    """Interpolates the velocities of another solver, so that a time step costs almost nothing.

    The velocity is a matrix G(x, y) times the slip modes turned by the heading. G is sampled where
    swimmers go, and serves every beta, speed, heading and cutoff. Each swimmer radius, and each
    number of modes above two, has a table of its own. Values do not depend on the order of use.
    With an imposed flow G has two more columns, which serve every `with_flow` of this table.

    Parameters
    ----------
    solver : StokesSolver
        The source, in a medium with any boundary. Its velocities must be linear in the slip and
        smooth in the position. A source of your own is compared with the table as that grows and
        as swimmers use it. If they differ, or you have edited the source, ValueError is raised.
    tolerance : float, optional
        Bounds the error of (ux, uy, radius * omega) over the sum of ``|B_n|``, for gaps of 1/1600
        radius and more; smaller gaps are refused. From 1e-8 to 0.1. The source should be ten
        times as accurate; a `MultipoleStokesSolver` that is not is sampled at that accuracy.
        The default is 1e-4. A `PhaseFieldStokesSolver` is not that smooth, as its mesh changes with
        the position: there the default, and the least, is 1e-3 at widths of 0.05 and more, and
        falls with the width. The table then adds its error to the solver's own.
    pressure_gradient : array_like of shape (2,), optional
    viscosity : float, optional
        The source's by default. The mean speed of their flow counts as one more ``|B_n|``.
    """

    solver: StokesSolver
    tolerance: float
    _source: StokesSolver = field(init=False, repr=False)
    """The solver to sample, whose errors must be well below the table's."""
    _shared: "tuple[Cache[Table], Cache[Table]]" = field(init=False, repr=False)
    """The tables without and with an imposed flow."""

    def __init__(
        self,
        solver: StokesSolver,
        tolerance: float | None = None,
        *,
        pressure_gradient: ArrayLike | None = None,
        viscosity: float | None = None,
    ) -> None:
        read_solver(solver)
        least = (
            _ROUGHNESS * solver._roughness if isinstance(solver, PhaseFieldStokesSolver) else 0.0
        )
        tolerance = max(1e-4, least) if tolerance is None else tolerance
        tolerance = _checks.within("tolerance", tolerance, 1e-8, 0.1)
        source = solver
        if type(solver) is MultipoleStokesSolver and solver.tolerance > 0.1001 * tolerance:
            source = dataclasses.replace(solver, tolerance=max(tolerance / 10, 1e-9))
        vars(self).update(self._unstated, solver=solver, tolerance=tolerance, _source=source)
        vars(self).update(_shared=(Cache(math.inf), Cache(math.inf)))
        if isinstance(solver, Driven):
            vars(self).update({name: getattr(solver, name) for name in self._unstated})
        if pressure_gradient is not None or viscosity is not None:
            self._impose(
                self.pressure_gradient if pressure_gradient is None else pressure_gradient,
                self.viscosity if viscosity is None else viscosity,
            )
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
        self._table(radius, len(modes)).check_if_touched()
        size, velocity = self._size, self._velocity(radius, modes, point, angle)
        if self._size > size:
            self._audit(swimmer, point, angle)
        self._warn_of_copies((radius, modes))
        return velocity

    def velocities(self, swimmers: object, positions: object, headings: object) -> NoReturn:
        """Raise TypeError, as swimmers that interact need a solve at every instant."""
        raise TypeError(
            "a table holds the velocity of one swimmer alone, so it cannot give those of swimmers "
            "that interact; use its source, table.solver, such as a MultipoleStokesSolver"
        )

    def flow(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> Any:
        """Return the flow field, which the source computes: a table holds velocities alone."""
        flow = getattr(self.solver, "flow", None)
        if flow is None:
            raise TypeError(f"{self.solver!r} has no flow method; ask a MultipoleStokesSolver")
        return flow(swimmer, position, heading)

    def imposed_flow(self) -> Any:
        """Return the flow through the medium alone, which the source computes."""
        return self._driven_solver.imposed_flow()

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
        kind = self._kind(swimmer)
        roots = self._open_roots(kind, cutoff)
        table = self._table_to_fill(kind, roots, progress)
        with progress_bar("Filling the table", len(roots), progress) as bar:

            def fill(root: int) -> None:
                table.fill_below(root)
                bar.update()

            run_all(fill, roots, workers, threads=self._is_thread_safe)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Store the panels computed so far, in one file for each radius and number of modes.

        Files are written atomically and named by all that they depend on, so one folder can serve
        many tables and many processes. An earlier file is removed only if the new one has all of
        its panels.

        Parameters
        ----------
        folder : str or path-like
            It is made if it does not exist.

        Returns
        -------
        list of Path
            The files written. `load` finds them by these names.
        """
        from squirmers.solvers.tabulated import storage

        path = _checks.folder("folder", folder)
        path.mkdir(parents=True, exist_ok=True)
        return [
            storage.save(storage.archive_of(table, self._key(kind), table.begun_roots()), path)
            for kind, (table, _) in list(self._tables._values.items())
            if isinstance(kind, tuple) and not table.is_empty
        ]

    def load(self, folder: str | os.PathLike[str]) -> int:
        """Take the panels that `save` stored for this medium, source and tolerance.

        They give the same results as computed ones, bit for bit. A built-in source is not set up
        until a panel is missing. Any other is asked for a few velocities for each file, to see
        that its code has not changed.

        Parameters
        ----------
        folder : str or path-like
            Files of other tables are ignored. A folder that does not exist counts as empty.

        Returns
        -------
        int
            The number of panels gained, over all swimmer radii and numbers of modes.

        Warns
        -----
        RuntimeWarning
            For each file that is skipped because it is damaged, is in a later format, or holds
            velocities that the source no longer gives.
        """
        from squirmers.solvers.tabulated import archive, storage

        gained = 0
        for path in storage.files_of(self._family, _checks.folder("folder", folder)):
            try:
                stored = archive.read(path)
                table = self._check(stored, (stored.key["radius"], stored.key["modes"]), path)
            except FileNotFoundError:  # Another process has just saved a fuller one.
                continue
            except (ValueError, OSError) as error:
                warnings.warn(f"skipped a table file: {error}", RuntimeWarning, stacklevel=2)
            else:
                gained += sum(table.adopt(root, tree) for root, tree in stored.trees.items())
        return gained

    def __repr__(self) -> str:
        return short_repr(self, self.solver)

    def _velocity(self, radius: float, modes: Floats, point: Floats, angle: float) -> Floats:
        table = self._table(radius, len(modes))
        x, y = (point - table.medium.origin) / radius
        set_up = functools.partial(self._set_up, radius, len(modes))
        drive = forcing_of(self) * radius**2
        return np.divide(table.velocity(modes, drive, x, y, angle, set_up), (1.0, 1.0, radius))

    def _audit(self, swimmer: SlipModel, point: Floats, angle: float) -> None:
        """Compare a user's source with the table, for the very swimmer and state in use."""
        if is_built_in(self.solver):
            return
        radius, modes = read_slip(swimmer)
        modes = significant_modes(modes)
        expected = self._velocity(radius, modes, point, angle)
        allowed = _SLACK * self.tolerance * (np.abs(modes).sum() + flow_speed(self))
        audit.compare(
            self._source, swimmer, wrap(point, self.medium._period), angle, expected, allowed
        )
        self._table(radius, len(modes)).accept_source()

    def _check(self, stored: "Archive", kind: Kind, path: Path) -> "Table":
        """Return the table that may take a file's panels."""
        from squirmers.solvers.tabulated import storage

        storage.check_key(stored, self._key(kind), path)
        table = self._table(*kind)
        table.check_source()
        storage.check_panels(stored, table, path, probe=not is_built_in(self.solver))
        table.accept_source()
        return table

    def _kind(self, swimmer: SlipModel | None) -> Kind:
        radius, modes = read_slip(Squirmer() if swimmer is None else swimmer)
        check_placement(self.medium, np.zeros((0, 2)), radius)
        return radius, len(significant_modes(modes))

    def _key(self, kind: Kind) -> dict[str, Any]:
        from squirmers.solvers.tabulated import storage

        return storage.key_of(self._family, *kind)

    def _open_roots(self, kind: Kind, cutoff: float) -> list[int]:
        gap = 0.85 * _checks.positive("cutoff", cutoff)
        return self._table(*kind).open_roots(gap)

    @functools.cached_property
    def _family(self) -> dict[str, Any]:
        """What all of this solver's tables depend on."""
        source = self._source
        if isinstance(source, Driven):
            source = source.with_flow(NO_GRADIENT, 1.0)
        family = {"medium": describe(self.medium), "source": describe(source)}
        return family | {"tolerance": self.tolerance} | ({"flow": True} if forcing_of(self) else {})

    @property
    def _tables(self) -> "Cache[Table]":
        return self._shared[bool(forcing_of(self))]

    @property
    def _driven_solver(self) -> Any:
        if not isinstance(self.solver, Driven):
            raise TypeError(
                f"{type(self.solver).__name__} takes no pressure gradient; for an imposed flow, "
                "tabulate a MultipoleStokesSolver or a PhaseFieldStokesSolver"
            )
        return self.solver

    def _impose(self, pressure_gradient: ArrayLike, viscosity: float) -> None:
        solver = source = self._driven_solver.with_flow(pressure_gradient, viscosity)
        if self._source is not self.solver and isinstance(self._source, Driven):
            source = self._source.with_flow(pressure_gradient, viscosity)
        super()._impose(pressure_gradient, viscosity)
        vars(self).update(solver=solver, _source=source)
        vars(self).pop("_family", None)

    def _warn_of_copies(self, *slips: tuple[float, Floats]) -> None:
        if isinstance(self.solver, Driven):  # A user's own source may have no hydrodynamics.
            self.solver._warn_of_copies(*slips)

    def _permeability(self) -> Floats:
        return np.asarray(self._driven_solver._permeability())

    def _largest_permeability(self) -> float:
        source: Any = self._source
        return float(source._largest_permeability())

    @property
    def _size(self) -> int:
        """How many numbers its panels hold."""
        return sum(table._used for table, _ in list(self._tables._values.values()))

    @property
    def _is_thread_safe(self) -> bool:
        return is_thread_safe(self.solver)

    def _table(self, radius: float, count: int) -> "Table":
        """Return the table for one kind of swimmer, without setting up the source."""

        def build() -> "Table":
            from squirmers.medium.grid import scaled
            from squirmers.solvers.tabulated.table import Table

            _ = self._family  # Describes the source before use can change it, as in a call count.
            medium = scaled(self.medium, radius)
            is_own = not is_built_in(self.solver)
            sampler = sampler_of(self._source, medium.origin, radius, count, self.tolerance, is_own)
            return Table(medium, sampler, self.tolerance)

        return self._tables.get((radius, count), build)

    def _table_to_fill(self, kind: Kind, roots: list[int], progress: bool) -> "Table":
        """Return a table, with its source set up if any of the roots lacks a panel."""
        from squirmers.solvers.tabulated.trees import is_complete

        table = self._table(*kind)
        table.check_source()
        if not all(is_complete(table.tree(root)) for root in roots):
            self._set_up(*kind, progress)
        return table

    def _set_up(self, radius: float, count: int, progress: bool = True) -> None:
        set_up(self._source, radius, count, progress)


def set_up(solver: StokesSolver, radius: float, count: int, progress: bool) -> None:
    """Do a solver's one-time work for a kind of swimmer, and so refuse a medium it cannot take.

    A table that has panels may never need its source, which is then left until one is missing.
    """
    if type(solver) is MultipoleStokesSolver:
        solver._engine(radius, progress)
    elif type(solver) is PhaseFieldStokesSolver:
        solver._engine(radius, count)
    elif type(solver) is TabulatedStokesSolver and (table := solver._table(radius, count)).is_empty:
        solver._set_up(radius, count, progress)
        if table.root_count == 1:  # With no solids, this is where an unfit source shows.
            table.fill(0)


def is_built_in(solver: StokesSolver) -> bool:
    """Tell whether a solver's description fixes its velocities, as it cannot for a user's code."""
    if type(solver) is TabulatedStokesSolver:
        return is_built_in(solver.solver)
    return type(solver) in (MultipoleStokesSolver, PhaseFieldStokesSolver)


def is_thread_safe(solver: StokesSolver) -> bool:
    """Tell whether a solver calls no code of the user's, which may not be safe in threads."""
    if type(solver) is PhaseFieldStokesSolver or type(solver) is TabulatedStokesSolver:
        return solver._is_thread_safe
    return type(solver) is MultipoleStokesSolver
