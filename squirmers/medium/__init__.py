"""Fixed disk obstacles, their generators, and the pore space that they leave to a swimmer."""

from squirmers.medium.porous_medium import Boundary, PorousMedium

__all__ = ["Boundary", "PorousMedium"]
