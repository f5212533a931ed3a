"""Disk squirmers in Stokes flow through disordered porous media."""

from squirmers import plot
from squirmers._version import __version__
from squirmers.analysis import (
    Classifier,
    TrajectoryClassifier,
    confinement_radius_distribution,
    effective_diffusivity,
    hop_and_trap_durations,
    mean_squared_displacement,
    median_trapping_time,
    orientation_correlation,
    survival_probability,
    trapping_probability,
)
from squirmers.data import (
    concat,
    load,
    medium_of,
    read_tracks,
    save,
    to_dataframe,
    write_csv,
    write_gsd,
    write_mesh,
    write_pvd,
    write_vtu,
)
from squirmers.dynamics import (
    ContactModel,
    ContactRule,
    Motion,
    Noise,
    RotationalDiffusion,
    RungeKuttaStepper,
    Stepper,
    TimeStepper,
    Tumbling,
    simulate,
    simulate_suspension,
)
from squirmers.medium import PorousMedium
from squirmers.solvers.choice import solver_for
from squirmers.solvers.flow import Flow, ImposedFlow
from squirmers.solvers.multipole import MultipoleStokesSolver
from squirmers.solvers.permeability import permeability, pressure_gradient_for
from squirmers.solvers.phase_field import (
    LinearSolver,
    MumpsSolver,
    PhaseFieldFlow,
    PhaseFieldStokesSolver,
    SciPySolver,
)
from squirmers.solvers.protocols import StokesSolver, SuspensionSolver
from squirmers.solvers.response import ResponseSolver, Traits
from squirmers.solvers.steric import StericSolver
from squirmers.solvers.tabulated import TabulatedStokesSolver
from squirmers.study import Study, open_trajectories
from squirmers.swimmer import (
    SlipModel,
    Squirmer,
    free_space_flow,
    free_space_pressure,
    wall_velocity,
)

__all__ = [
    "Classifier",
    "ContactModel",
    "ContactRule",
    "Flow",
    "ImposedFlow",
    "LinearSolver",
    "Motion",
    "MultipoleStokesSolver",
    "MumpsSolver",
    "Noise",
    "PhaseFieldFlow",
    "PhaseFieldStokesSolver",
    "PorousMedium",
    "ResponseSolver",
    "RotationalDiffusion",
    "RungeKuttaStepper",
    "SciPySolver",
    "SlipModel",
    "Squirmer",
    "Stepper",
    "StericSolver",
    "StokesSolver",
    "Study",
    "SuspensionSolver",
    "TabulatedStokesSolver",
    "TimeStepper",
    "Traits",
    "TrajectoryClassifier",
    "Tumbling",
    "__version__",
    "concat",
    "confinement_radius_distribution",
    "effective_diffusivity",
    "free_space_flow",
    "free_space_pressure",
    "hop_and_trap_durations",
    "load",
    "mean_squared_displacement",
    "median_trapping_time",
    "medium_of",
    "open_trajectories",
    "orientation_correlation",
    "permeability",
    "plot",
    "pressure_gradient_for",
    "read_tracks",
    "save",
    "simulate",
    "simulate_suspension",
    "solver_for",
    "survival_probability",
    "to_dataframe",
    "trapping_probability",
    "wall_velocity",
    "write_csv",
    "write_gsd",
    "write_mesh",
    "write_pvd",
    "write_vtu",
]
