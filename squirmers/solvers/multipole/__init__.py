"""Sharp-interface Stokes flow from a series on each disk."""

from squirmers.solvers.multipole.solver import MultipoleStokesSolver

__all__ = ["MultipoleStokesSolver"]
