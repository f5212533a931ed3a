"""The solver that interpolates another."""

import dataclasses
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.cache import Cache, sweeping
from squirmers._util.describe import Description, describe, difference
from squirmers._util.first_run import heed
from squirmers._util.parallel import progress_bar, run_all, worker_count
from squirmers._util.reprs import short_repr
from squirmers.medium import PorousMedium
from squirmers.solvers.adapter import defines, description_of, has_response, responder, traits_of
from squirmers.solvers.flow import Flow, ImposedFlow
from squirmers.solvers.imposed import NO_GRADIENT
from squirmers.solvers.mobility import holds_force, matrix_of
from squirmers.solvers.protocols import (
    StokesSolver,
    check_placement,
    read_solver,
    read_state,
    significant_modes,
)
from squirmers.solvers.response import (
    ResponseSolver,
    Traits,
    check_has_mobility,
    check_takes_flow,
    forcing_of,
    has_mobility,
    in_groups,
)
from squirmers.solvers.tabulated.audit import SourceError
from squirmers.solvers.tabulated.interface import Tabulating, source_of
from squirmers.solvers.tabulated.ordering import stretches_for
from squirmers.swimmer import SlipModel, Squirmer, read_slip

if TYPE_CHECKING:
    from squirmers.solvers.tabulated.table import Table

_ROUGHNESS = 5.0
"""A table's tolerance must be this many times the jumps in its source."""


@dataclass(frozen=True, init=False, eq=False)
class TabulatedStokesSolver(Tabulating):
    """Interpolates the velocities of another solver, so that a time step costs almost nothing.

    The velocity is a matrix G(x, y) times the slip modes turned by the heading. G is sampled where
    swimmers go, and serves every beta, speed, heading and cutoff. Each swimmer radius, and each
    number of modes above two, has a table of its own. Values do not depend on the order of use.
    With an imposed flow G has two more columns, which serve every `with_flow` of this table.
    The mobility has panels of its own, which are computed only if a force or thermal motion needs
    them.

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
    _shared: "tuple[Cache[Table], ...]" = field(init=False, repr=False)
    """The tables without and with an imposed flow, and those of the mobility."""
    _first_described: Cache[Description] = field(init=False, repr=False)
    _has_own_tolerance: bool = field(init=False, repr=False)

    def __init__(
        self,
        solver: StokesSolver,
        tolerance: float | None = None,
        *,
        pressure_gradient: ArrayLike | None = None,
        viscosity: float | None = None,
    ) -> None:
        read_solver(solver)
        if pressure_gradient is not None or viscosity is not None:
            driven = self._driven(solver)
            given = driven.pressure_gradient if pressure_gradient is None else pressure_gradient
            solver = driven.with_flow(given, viscosity)
        object.__setattr__(self, "_has_own_tolerance", tolerance is not None)
        tolerance = _usual_tolerance(solver) if tolerance is None else tolerance
        tolerance = checks.within("tolerance", tolerance, 1e-8, 0.1)
        source = solver
        if has_response(solver) and defines(solver, "refined"):
            source = solver.refined(tolerance / 10)
        object.__setattr__(self, "tolerance", tolerance)
        object.__setattr__(self, "_shared", tuple(Cache(math.inf) for _ in range(3)))
        self._wrap(solver, source)

    @property
    def medium(self) -> PorousMedium:
        """The medium of the source."""
        return self.solver.medium

    @property
    def traits(self) -> Traits:
        """Those of the source, but smooth and with the table's tolerance."""
        own = traits_of(self.solver)
        groups = (*own.groups, "mobility") if has_mobility(self.solver) else own.groups
        return dataclasses.replace(
            own, groups=tuple(dict.fromkeys(groups)), tolerance=self.tolerance, roughness=0.0
        )

    @property
    def size(self) -> int:
        """How many numbers the tables that `save` would store hold.

        :meta private:
        """
        return sum(table.size for table in (*self._tables.values(), *self._shared[2].values()))

    def response(
        self, swimmer: SlipModel, states: Floats, groups: Sequence[str]
    ) -> dict[str, Floats]:
        """Return G; see `ResponseSolver.response`."""
        radius, found = swimmer.radius, {}
        if "slip" in groups or "flow" in groups:
            needs_flow = "flow" in groups and not forcing_of(self)
            solver = self.with_flow((-1.0, 0.0)) if needs_flow else self
            table = solver._table(radius, len(swimmer.modes))
            places = ((states[:, :2] - table.origin) / radius).tolist()
            found = in_groups([table.response(x, y) for x, y in places], swimmer)
        if "mobility" in groups:
            table = self.mobility_table(radius)
            table.check_if_touched()
            places = ((states[:, :2] - table.origin) / radius).tolist()
            matrices = np.array([matrix_of(np.array(table.pair(*at)), radius) for at in places])
            if not holds_force(responder(self._source), radius):
                matrices[:, 0, 0] = matrices[:, 1, 1] = math.inf
            found["mobility"] = matrices
        return found

    def velocity(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> Floats:
        """Return (ux, uy, omega) of a swimmer, without contact."""
        if type(self).response is not TabulatedStokesSolver.response:
            return super().velocity(swimmer, position, heading)
        radius, modes, point, angle = read_state(self.medium, swimmer, position, heading)
        self.check_state(swimmer, point)
        table = self._table(radius, len(modes))
        table.check_if_touched()
        size, (x, y) = table.size, (point - table.origin) / radius
        reduced = table.velocity(modes, forcing_of(self) * radius**2, x, y, angle)
        if table.is_watched and table.size > size:
            table.audit(self._source, swimmer, point, angle)
        return np.divide(reduced, (1.0, 1.0, radius))

    def prepare(self, swimmer: SlipModel, progress: bool = True) -> None:
        """Set up the source, unless the table has panels. Then that waits until one is missing."""
        heed(progress)
        self.table(swimmer).begin(progress)

    def check_state(self, swimmer: SlipModel, position: Floats) -> None:
        """Give the source's warnings."""
        if isinstance(self.solver, ResponseSolver):
            self.solver.check_state(swimmer, position)

    def check_mobility(self, radius: float) -> None:
        """Give the source's warnings."""
        if isinstance(self.solver, ResponseSolver):
            self.solver.check_mobility(radius)

    def check_run(
        self, swimmers: Sequence[SlipModel], cutoff: float, together: bool = False
    ) -> None:
        """Give the source's warnings."""
        if isinstance(self.solver, ResponseSolver):
            self.solver.check_run(swimmers, cutoff, together)

    def permeability(self, rough: bool = False) -> Floats:
        """Return the source's permeability tensor."""
        return self._driven(self._source if rough else self.solver).permeability(rough)

    def table(self, swimmer: SlipModel | None = None) -> "Table":
        """Return what the compiled loop reads for a kind of swimmer. Its members are not public.

        :meta private:
        """
        radius, modes = read_slip(Squirmer() if swimmer is None else swimmer)
        check_placement(self.medium, np.zeros((0, 2)), radius)
        return self._table(radius, len(significant_modes(modes)))

    def mobility_table(self, radius: float) -> "Table":
        """Do `table` for the mobility.

        :meta private:
        """
        check_has_mobility(self)
        return self._table(radius, 1, is_mobility=True)

    def velocities(
        self, swimmers: object, positions: object, headings: object, forces: object = None
    ) -> NoReturn:
        """Raise TypeError, as swimmers that interact need a solve at every instant."""
        raise TypeError(
            "a table holds the velocity of one swimmer alone, so it cannot give those of swimmers "
            "that interact; use solver_for(medium, isolated=False, tabulate=False), or a "
            "MultipoleStokesSolver"
        )

    def flow(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> Flow:
        """Return the flow field, which the source computes: a table holds velocities alone."""
        flow: Callable[..., Flow] | None = getattr(self.solver, "flow", None)
        if flow is None:
            raise TypeError(f"{self.solver!r} has no flow method; ask a MultipoleStokesSolver")
        return flow(swimmer, position, heading)

    def imposed_flow(self) -> ImposedFlow:
        """Return the flow through the medium alone, which the source computes."""
        return self._driven(self.solver).imposed_flow()

    def fill(
        self,
        swimmer: SlipModel | None = None,
        cutoff: float = 0.05,
        *,
        mobility: bool = False,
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
        mobility : bool
            Whether to compute the mobility too, as forces and thermal motion need. It grows without
            bound far from the obstacles, so an unbounded medium's can only be computed as needed.
        workers : int, optional
            The number of threads. The default is one for each core.
        progress : bool
            Whether to show a progress bar.
        """
        heed(progress)
        tables = [self.table(swimmer)]
        if mobility:
            if self.medium.size is None and self.medium.geometry.has_solids:
                raise ValueError(
                    "the mobility in an unbounded medium has no limit far away, so it cannot be "
                    "filled whole; leave out mobility=True, and a run will compute what it needs"
                )
            tables.append(self.mobility_table(tables[0].key["radius"]))
        roots = tables[0].open_roots(cutoff)
        for table in tables:
            table.prepare_to_fill(roots, progress)
        is_threaded = self.traits.thread_safe
        with progress_bar("Filling the table", len(roots), progress) as bar:

            def fill(stretch: list[int]) -> None:
                with sweeping():
                    for root in stretch:
                        for table in tables:  # Together, while the source has the place at hand.
                            table.fill_below(root)
                        bar.update()

            stretches = stretches_for(roots, worker_count(workers) if is_threaded else 1)
            run_all(fill, stretches, workers, threads=is_threaded)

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

        path = checks.folder("folder", folder)
        path.mkdir(parents=True, exist_ok=True)
        return [
            storage.save(storage.archive_of(table, table.begun_roots()), path)
            for table in (*self._tables.values(), *self._shared[2].values())
            if table.size
        ]

    def load(self, folder: str | os.PathLike[str]) -> int:
        """Take the panels that `save` stored for this medium, source and tolerance.

        They give the same results as computed ones, bit for bit. A source whose `Traits` say that
        it is sealed, as the built-in ones do, is not set up until a panel is missing. Any other is
        asked for a few velocities for each file, to see that it has not changed.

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
        from squirmers.solvers.tabulated import storage

        where = checks.folder("folder", folder)
        families = [self._family, self._mobility_family][: 1 + has_mobility(self)]
        return sum(storage.load(family, where, self._table) for family in families)

    def __repr__(self) -> str:
        return short_repr(self, self.solver)

    @property
    def _family(self) -> Description:
        """What all of this solver's tables depend on, as it was when first used."""
        return self._first_described.get(None, self._described)

    @property
    def _mobility_family(self) -> Description:
        return {k: v for k, v in self._family.items() if k != "flow"} | {"mobility": True}

    def _described(self) -> Description:
        source = self._source
        if isinstance(source, ResponseSolver) and len(source.traits.groups) > 1:
            source = source.with_flow(NO_GRADIENT, 1.0)
        family = {"medium": describe(self.medium), "source": description_of(source)}
        return family | {"tolerance": self.tolerance} | ({"flow": True} if forcing_of(self) else {})

    @property
    def _tables(self) -> "Cache[Table]":
        return self._shared[bool(forcing_of(self))]

    @staticmethod
    def _driven(solver: StokesSolver) -> ResponseSolver:
        if not (isinstance(solver, ResponseSolver) and has_mobility(solver)):
            check_takes_flow(solver)  # Any other refuses a gradient itself, but takes a viscosity.
        return cast(ResponseSolver, solver)

    def _impose(self, pressure_gradient: ArrayLike, viscosity: float) -> None:
        self._check_settings()
        solver = source = self._driven(self.solver).with_flow(pressure_gradient, viscosity)
        if self._source is not self.solver:
            source = self._driven(self._source).with_flow(pressure_gradient, viscosity)
        if not self._has_own_tolerance:
            object.__setattr__(self, "tolerance", _usual_tolerance(solver))
        self._wrap(solver, source)

    def _wrap(self, solver: StokesSolver, source: StokesSolver) -> None:
        """Take a solver and its flow. One that is exact in still fluid need not be so in a flow."""
        object.__setattr__(self, "solver", solver)
        object.__setattr__(self, "_source", source)
        object.__setattr__(self, "_first_described", Cache(math.inf))
        flow = solver if isinstance(solver, ResponseSolver) else ResponseSolver
        object.__setattr__(self, "pressure_gradient", flow.pressure_gradient)
        object.__setattr__(self, "viscosity", flow.viscosity)
        traits, tolerance = traits_of(self._source), self.tolerance
        if tolerance < 0.999 * (least := _ROUGHNESS * traits.roughness):
            raise ValueError(
                f"a table cannot reach tolerance {tolerance:g} from a solver whose velocities "
                f"jump, as the phase-field solver's do; ask for {least:.2g} or more, "
                "or give that solver a narrower interface or a higher resolution"
            )
        if tolerance < traits.tolerance:
            raise ValueError(
                f"a table cannot reach tolerance {tolerance:g} from a solver whose own is "
                f"{traits.tolerance:g}; ask for {10 * traits.tolerance:g}, or if that solver takes "
                f"a tolerance, give it one of {tolerance / 10:g}"
            )

    def _check_settings(self) -> None:
        """Refuse a source with an identity whose settings are no longer those of its panels."""
        source = source_of(self._source)
        if (traits := traits_of(source)).sealed or traits.identity is None:
            return
        if found := difference(self._family, self._described()):
            raise SourceError(
                f"{type(source).__name__} has changed since its table was begun: {found}; make a "
                "new TabulatedStokesSolver, or start the attribute's name with an underscore if it "
                "has no effect on velocities"
            )

    def _table(self, radius: float, count: int, is_mobility: bool = False) -> "Table":
        """Return the table for one kind of swimmer, without setting up the source."""

        def build() -> "Table":
            from squirmers.solvers.tabulated.storage import key_of
            from squirmers.solvers.tabulated.table import Table

            source, family = self._source, self._mobility_family if is_mobility else self._family
            if is_mobility and forcing_of(source):
                source = self._driven(source).with_flow(NO_GRADIENT)
            return Table(source, key_of(family, radius, count))

        self._check_settings()
        return (self._shared[2] if is_mobility else self._tables).get((radius, count), build)


def _usual_tolerance(source: StokesSolver) -> float:
    return max(1e-4, _ROUGHNESS * traits_of(source).roughness)
