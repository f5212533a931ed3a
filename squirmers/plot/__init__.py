"""Pictures of trajectories and flows. Each function draws on `ax`, or on a new figure, and returns it."""

from squirmers.plot.flows import flow
from squirmers.plot.paths import trajectories

__all__ = ["flow", "trajectories"]
