"""The trajectory dataset and its files."""

from squirmers.data.files import load, save
from squirmers.data.trajectories import medium_of

__all__ = ["load", "medium_of", "save"]
