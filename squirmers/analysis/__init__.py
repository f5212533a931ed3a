"""What trajectories say: functions from datasets to datasets."""

from squirmers.analysis.classifier import Classifier, TrajectoryClassifier

__all__ = ["Classifier", "TrajectoryClassifier"]
