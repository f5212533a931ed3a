"""A module for each format, which reads it into a `Table`, writes it, or both.

text_table   CSV and other delimited text
workbook     Excel
npy          NumPy's arrays
variables    obstacles in a netCDF file
trackmate, mtrackj, icy   the files of those trackers
hoomd, lammps, xyz        the files of simulations, with what they share in `snapshots`
meshes       VTU, PVD and gmsh's format, which are only written
foreign      files that hold no table, which are refused by their name
"""

from typing import Protocol

from squirmers._files.formats import (
    foreign,
    hoomd,
    icy,
    lammps,
    mtrackj,
    npy,
    text_table,
    trackmate,
    variables,
    workbook,
    xyz,
)
from squirmers._files.paths import existing
from squirmers._files.tables.cleanup import cleaned
from squirmers._files.tables.table import Table
from squirmers._files.text.source import Request, Source


class Format(Protocol):
    """What the module of a format offers."""

    def recognises(self, source: Source) -> bool:
        """Tell from its contents whether a file is in this format."""

    def read(self, source: Source) -> Table:
        """Return its points, one to a row."""


_FORMATS: tuple[Format, ...] = (
    *(npy, variables, hoomd, workbook, foreign),
    *(trackmate, mtrackj, lammps, xyz, icy, text_table),
)
"""A file is in the first that recognises it. Those of the second row decode it as text."""


def read_table(path: object, request: Request) -> Table:
    """Read a file of any known format."""
    if request.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', but is {request.decimal!r}")
    source = Source(existing(path), request)
    form = next(form for form in _FORMATS if form.recognises(source))
    if request.sheet is not None and form not in (workbook, foreign):
        raise ValueError(f"{source.name} is not a workbook; leave out sheet={request.sheet!r}")
    return cleaned(form.read(source))
