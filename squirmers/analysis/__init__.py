"""What trajectories say: functions from datasets to datasets."""

from squirmers.analysis.classifier import Classifier, TrajectoryClassifier
from squirmers.analysis.episodes import hop_and_trap_durations
from squirmers.analysis.gathered import SquaredDisplacements
from squirmers.analysis.transport import (
    effective_diffusivity,
    mean_squared_displacement,
    orientation_correlation,
)
from squirmers.analysis.trapping import (
    confinement_radius_distribution,
    median_trapping_time,
    survival_probability,
    trapping_probability,
)

__all__ = [
    "Classifier",
    "SquaredDisplacements",
    "TrajectoryClassifier",
    "confinement_radius_distribution",
    "effective_diffusivity",
    "hop_and_trap_durations",
    "mean_squared_displacement",
    "median_trapping_time",
    "orientation_correlation",
    "survival_probability",
    "trapping_probability",
]
