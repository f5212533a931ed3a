"""Where the solids are. The rest of the library asks a `Geometry`, and knows no shape.

==============  ================================================================================
`interface`     The questions that a geometry answers
`cell`          The rectangle, its periods and its walls
`solids`        The gap and the normal to one solid, for compiled code
`grid`          Which solids are near a point, for compiled code
`tiling`        The pore space as tiles that each map onto a square, for the table
`arcs`          Boundaries in pieces, for meshes
`disks`         The geometry of separate disks, and the ways to place them
==============  ================================================================================
"""

from squirmers.geometry.cell import Cell, Wall
from squirmers.geometry.interface import Geometry, Outlines, OverlapError, Pores, check_count

__all__ = ["Cell", "Geometry", "Outlines", "OverlapError", "Pores", "Wall", "check_count"]
