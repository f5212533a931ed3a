"""Undoing what some programs put into their tables besides one point a row."""

import dataclasses

import numpy as np

from squirmers._files.tables.names import split_name, unit_in
from squirmers._files.tables.table import Table

_SUMMARY = ["Mean", "SD", "Min", "Max"]
"""The labels of the rows that ImageJ's Summarize adds."""
_GROUPED_TRACKS = {"cid": "tid", "groupnumber": "trackindex"}
"""MTrackJ numbers the tracks anew in each cluster, and CellProfiler in each group of images."""


def cleaned(table: Table) -> Table:
    """Return a table of points alone, whose columns each hold one whole thing."""
    if not table.names or not len(table.frame):
        return table
    return _with_groups(_with_unit(_without_summary(table)))


def _without_summary(table: Table) -> Table:
    count = len(table.frame) - len(_SUMMARY)
    if (table.frame.tail(len(_SUMMARY)).astype(str).T.to_numpy().tolist()).count(_SUMMARY):
        return table.select(np.arange(count))
    return table


def _with_unit(table: Table) -> Table:
    """Give the positions the unit that Imaris writes into a column of its own."""
    column = table.column_of("unit")
    if column is None or not table.names or "positionx" not in table.keys:
        return table
    cells = table.labels(column)[1]
    if len(cells) != 1 or not (unit := unit_in(cells[0])):
        return table
    names = [
        f"{name} ({unit})" if key.startswith("position") and not split_name(name)[1] else name
        for name, key in zip(table.names, table.keys, strict=True)
    ]
    return dataclasses.replace(table, names=names)


def _with_groups(table: Table) -> Table:
    for keys in _GROUPED_TRACKS.items():
        group, track = map(table.column_of, keys)
        if group is None or track is None or "track" in table.keys:
            continue
        if len(table.labels(group)[1]) > 1:
            return table.with_joined([group, track], "track")
    return table
