"""The trajectory dataset and its files, and files of meshes and fields."""

from squirmers.data.files import load, save
from squirmers.data.meshes import write_mesh, write_pvd, write_vtu
from squirmers.data.trajectories import medium_of

__all__ = ["load", "medium_of", "save", "write_mesh", "write_pvd", "write_vtu"]
