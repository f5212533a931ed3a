"""The trajectory dataset, and the files that it is read from and written to."""

from squirmers.data.files import load, save
from squirmers.data.frames import to_dataframe, write_csv
from squirmers.data.gsd import write_gsd
from squirmers.data.meshes import write_mesh, write_pvd, write_vtu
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
