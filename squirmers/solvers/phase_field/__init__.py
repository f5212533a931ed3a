"""The paper's diffuse-interface method, on Taylor-Hood finite elements."""

from squirmers.solvers.phase_field.flow import PhaseFieldFlow
from squirmers.solvers.phase_field.linear import LinearSolver, SciPySolver
from squirmers.solvers.phase_field.parallel import MumpsSolver
from squirmers.solvers.phase_field.solver import PhaseFieldStokesSolver

__all__ = ["LinearSolver", "MumpsSolver", "PhaseFieldFlow", "PhaseFieldStokesSolver", "SciPySolver"]
