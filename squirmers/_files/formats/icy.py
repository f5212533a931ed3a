"""Icy's export of tracks: a block for each, under a line with its number and a header."""

import dataclasses
import re

import pandas as pd

from squirmers._files.tables.table import Table
from squirmers._files.text.dialect import cells_of, trimmed
from squirmers._files.text.source import Source

_OPENING = re.compile(r'[\s,;"]*track #"?([\t,;])"?\d')


def recognises(source: Source) -> bool:
    """Tell whether a text opens with the number of a track."""
    return bool(_OPENING.match(source.opening))


def read(source: Source) -> Table:
    """Read the blocks as one table. Icy's t counts frames."""
    separator = _OPENING.findall(source.opening)[0]
    names: list[str] = []
    track, rows, places = "", [], []
    for number, line in enumerate(source.text.lines(), 1):
        cells = trimmed(cells_of(line, separator))
        if not cells or cells == names:
            continue
        if cells[0] == "track #" and len(cells) == 2:
            track = cells[1]
        elif not names and cells[:3] == ["", "", "t"]:
            names = cells
        elif len(cells) == len(names) and cells[:2] == ["", ""]:
            rows.append([track, *cells[2:]])
            places.append(number)
        else:
            raise source.error(
                number, f"{cells} is not a row of Icy's tracks; correct or delete it"
            )
    frame = pd.DataFrame(rows, columns=["track", "frame", *names[3:]], dtype=object)
    table = Table.of(source.name, frame, places, source.noun)
    return dataclasses.replace(table, separator=separator, decimal=source.request.decimal)
