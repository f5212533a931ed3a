"""Sharp-interface Stokes flow from a series on each disk, as derived in docs/multipole.md."""

from squirmers.solvers.multipole.solver import MultipoleStokesSolver

__all__ = ["MultipoleStokesSolver"]
