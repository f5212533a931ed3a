"""Pictures of paths, flows and meshes. Each is drawn on `ax` or on new axes, which it returns."""

from squirmers.plot.flows import flow
from squirmers.plot.meshes import mesh
from squirmers.plot.paths import trajectories

__all__ = ["flow", "mesh", "trajectories"]
