"""Delimited text, which is what a file is taken for if it is nothing else."""

import contextlib
import csv
import io
from itertools import islice
from pathlib import Path

import pandas as pd

from squirmers._files.atomic import replacing
from squirmers._files.tables.cells import escaped
from squirmers._files.tables.table import Table
from squirmers._files.text import bulk
from squirmers._files.text.delimited import read_delimited
from squirmers._files.text.source import Source

LONG = 250_000
"""From this many bytes on, a text is read in bulk."""
_HEAD = 100
"""So many lines show the layout."""


def recognises(source: Source) -> bool:
    """Accept any text."""
    return True


def read(source: Source) -> Table:
    """Read the rows."""
    data = source.text.data
    if len(data) >= LONG:
        # What seems wrong with the first lines alone is judged again with all of them.
        with contextlib.suppress(ValueError):
            lines = [line.decode().rstrip("\r\n") for line in islice(io.BytesIO(data), _HEAD)]
            head = read_delimited(source, lines)
            if len(head.frame) and (table := bulk.extended(head, data)):
                return table
    return read_delimited(source, source.text.lines())


def write_csv(frame: pd.DataFrame, path: Path, name_column: str) -> None:
    """Write a table with every digit. If one column holds names, they stay text when read."""
    is_named = frame[name_column].dtype.kind not in "iuf"
    if is_named:
        frame = frame.assign(**{name_column: [escaped(str(name)) for name in frame[name_column]]})
    with replacing(path, 10 * len(frame)) as temporary:
        frame.to_csv(
            temporary,
            index=False,
            # When quoted, a name stays in one cell whichever separator a spreadsheet expects.
            quoting=csv.QUOTE_NONNUMERIC if is_named else csv.QUOTE_MINIMAL,
            lineterminator="\n",
        )
