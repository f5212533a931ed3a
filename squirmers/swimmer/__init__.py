"""Slip models, and the exact solutions for a disk that swims by slip."""

from squirmers.swimmer.exact import free_space_flow, free_space_pressure, wall_velocity
from squirmers.swimmer.slip import SlipModel, read_slip
from squirmers.swimmer.squirmer import Squirmer

__all__ = [
    "SlipModel",
    "Squirmer",
    "free_space_flow",
    "free_space_pressure",
    "read_slip",
    "wall_velocity",
]
