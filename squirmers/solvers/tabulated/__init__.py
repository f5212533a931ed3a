"""A table of another solver's velocities."""

from squirmers.solvers.tabulated.solver import TabulatedStokesSolver

__all__ = ["TabulatedStokesSolver"]
