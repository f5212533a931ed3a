"""The medium as users see it: its arguments, its generators and the starts of swimmers in it."""

from squirmers.medium.porous_medium import Boundary, PorousMedium

__all__ = ["Boundary", "PorousMedium"]
