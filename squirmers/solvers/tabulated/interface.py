"""What the time loop and a study ask of a solver that keeps tables."""

import abc
import os
from pathlib import Path
from typing import TYPE_CHECKING

from squirmers.solvers.adapter import defines, traits_of
from squirmers.solvers.protocols import StokesSolver, significant_modes
from squirmers.solvers.response import ResponseSolver
from squirmers.swimmer import SlipModel, read_slip

if TYPE_CHECKING:
    from squirmers.solvers.tabulated.table import Table

_UNIFORM_TOLERANCE = 1e-8


class Tabulating(ResponseSolver):
    """A solver that interpolates another, which is its `solver`."""

    solver: StokesSolver

    @property
    @abc.abstractmethod
    def size(self) -> int:
        """How many numbers the tables that `save` would store hold."""

    @abc.abstractmethod
    def table(self, swimmer: SlipModel | None = None) -> "Table":
        """Return the table for a kind of swimmer, without calling the source."""

    @abc.abstractmethod
    def mobility_table(self, radius: float) -> "Table":
        """Return the table of the mobility for a swimmer's radius, without calling the source."""

    @abc.abstractmethod
    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Store the panels computed so far."""

    @abc.abstractmethod
    def load(self, folder: str | os.PathLike[str]) -> int:
        """Take stored panels, and return how many were gained."""


def source_of(solver: StokesSolver) -> StokesSolver:
    """Return the solver that computes the velocities, behind any tables."""
    while isinstance(solver, Tabulating) and defines(solver, "table"):
        solver = solver.solver
    return solver


def table_for(solver: StokesSolver, swimmer: SlipModel) -> "Table | None":
    """Return what the compiled loop can read in place of calling a solver, if there is such."""
    if isinstance(solver, Tabulating) and defines(solver, "table"):
        return solver.table(swimmer)
    if not traits_of(solver).uniform:
        return None
    from squirmers.solvers.tabulated.table import Table

    radius, modes = read_slip(swimmer)
    count = len(significant_modes(modes))
    return Table(solver, {"radius": radius, "modes": count, "tolerance": _UNIFORM_TOLERANCE})


def mobility_table_for(solver: StokesSolver, radius: float) -> "Table | None":
    """Do `table_for` for the mobility."""
    if isinstance(solver, Tabulating) and defines(solver, "table"):
        return solver.mobility_table(radius)
    if not traits_of(solver).uniform:
        return None
    from squirmers.solvers.tabulated.table import Table

    key = {"radius": radius, "modes": 1, "tolerance": _UNIFORM_TOLERANCE, "mobility": True}
    return Table(solver, key)
