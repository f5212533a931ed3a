"""MTrackJ's data files, whose points are in pixels and frames."""

import pandas as pd

from squirmers._files.tables.table import Table
from squirmers._files.text.source import Source


def recognises(source: Source) -> bool:
    """Tell whether a text is an ``.mdf`` file."""
    words = source.opening.lstrip().partition("\n")[0].split()
    return words[:1] == ["MTrackJ"] and words[-2:] == ["Data", "File"]


def read(source: Source) -> Table:
    """Read the points, under the names that MTrackJ gives them in its tables."""
    lines = [(number, line.split()) for number, line in enumerate(source.text.lines(), 1)]
    lines = [(number, words) for number, words in lines if words]
    if lines[-1][1] != ["End", "of", "MTrackJ", "Data", "File"]:
        raise source.error(lines[-1][0], "the file is cut short; save it again from MTrackJ")
    within, rows, places = {"Cluster": "1", "Track": ""}, [], []
    for number, (kind, *words) in lines[1:-1]:
        if kind in within and words:
            within[kind] = words[0]
        elif kind == "Point" and len(words) >= 5 and within["Track"]:
            rows.append([*within.values(), *words[1:5]])
            places.append(number)
        elif kind not in ("Displaying", "Assembly", "Offset", "Origin", "Reference"):
            raise source.error(
                number, f"{' '.join([kind, *words])!r} is not a line of MTrackJ's; correct it"
            )
    names = ["CID", "TID", "x (px)", "y (px)", "z (px)", "frame"]
    frame = pd.DataFrame(rows, columns=names, dtype=object)
    return Table.of(source.name, frame, places=places, noun="line")
