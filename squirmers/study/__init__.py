"""Sweeps over media and swimmers, which share out their work and resume where they stopped."""

from squirmers.study.paths import open_trajectories
from squirmers.study.study import Study

__all__ = ["Study", "open_trajectories"]
