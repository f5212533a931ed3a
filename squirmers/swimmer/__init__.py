"""Slip models, and the exact solutions for a disk that swims by slip."""

from squirmers.swimmer.slip import SlipModel, read_slip
from squirmers.swimmer.squirmer import Squirmer

__all__ = ["SlipModel", "Squirmer", "read_slip"]
