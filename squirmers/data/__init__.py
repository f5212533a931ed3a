"""The trajectory dataset. The functions that read and write it leave the formats to `_files`.

trajectories   its layout, and the medium that it holds
keys           the numbers that say where each trajectory came from
pooling        joining several runs
frames         converting it to a table of points
files          `save` and `load`
tracks         `read_tracks`
exports        `write_csv`, `write_gsd`, `write_vtu`, `write_pvd` and `write_mesh`
"""

from squirmers.data.exports import write_csv, write_gsd, write_mesh, write_pvd, write_vtu
from squirmers.data.files import load, save
from squirmers.data.frames import to_dataframe
from squirmers.data.pooling import concat
from squirmers.data.tracks import read_tracks
from squirmers.data.trajectories import medium_of

__all__ = [
    "concat",
    "load",
    "medium_of",
    "read_tracks",
    "save",
    "to_dataframe",
    "write_csv",
    "write_gsd",
    "write_mesh",
    "write_pvd",
    "write_vtu",
]
