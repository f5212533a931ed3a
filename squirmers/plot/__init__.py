"""Pictures of paths, flows, meshes and statistics. A still one is drawn on `ax` or on new axes."""

from squirmers.plot.confinement import confinement_radius_distribution
from squirmers.plot.flows import flow
from squirmers.plot.meshes import mesh
from squirmers.plot.movies import animate
from squirmers.plot.paths import trajectories
from squirmers.plot.snapshots import flow_snapshots
from squirmers.plot.transport import mean_squared_displacement
from squirmers.plot.trapping import median_trapping_time, survival_probability, trapping_probability

__all__ = [
    "animate",
    "confinement_radius_distribution",
    "flow",
    "flow_snapshots",
    "mean_squared_displacement",
    "median_trapping_time",
    "mesh",
    "survival_probability",
    "trajectories",
    "trapping_probability",
]
