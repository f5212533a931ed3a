"""TrackMate's XML: a whole session, or the tracks alone, as Icy too exports them."""

import dataclasses
import re
from xml.parsers import expat

import numpy as np
import pandas as pd

from squirmers._files.tables.table import Table
from squirmers._files.text.source import Source

_SPOT = ["POSITION_X", "POSITION_Y", "POSITION_Z", "POSITION_T", "FRAME", "RADIUS"]


def recognises(source: Source) -> bool:
    """Tell whether a text is XML."""
    return bool(re.match(r"\s*<(?:\?xml|!DOCTYPE|(?:TrackMate|Tracks|root)[\s>])", source.opening))


def read(source: Source) -> Table:
    """Read the spots, with their tracks."""
    session, tracks = _Session(source), _Tracks(source)
    parser = expat.ParserCreate("utf-8")
    tags: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if not tags:
            tags.append(tag)
        try:
            reader = session if tags[0] == "TrackMate" else tracks
            reader.take(parser.CurrentLineNumber, tag, attributes)
        except KeyError as error:
            cause = f"<{tag}> lacks {error}; save the file again"
            raise source.error(parser.CurrentLineNumber, cause) from None

    def refuse_entities(*_: object) -> None:
        # They could grow without bound, or bring in other files.
        cause = "this XML declares a document type, as TrackMate's never does; export it as CSV"
        raise source.error(parser.CurrentLineNumber, cause)

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse_entities
    try:
        # Nothing may stand before the declaration, but an editor may have put empty lines there.
        parser.Parse(re.sub(rb"\A(\s+)(<\?xml.*?\?>)", rb"\2\1", source.text.data, count=1), True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)}); save it again"
        raise source.error(error.lineno, cause) from None
    if tags[0] != "TrackMate" and not tracks.rows:
        raise ValueError(
            f"{source.name} is XML with the root <{tags[0]}>, and holds no tracks in TrackMate's "
            "form; export the points as CSV"
        )
    return session.table() if tags[0] == "TrackMate" else tracks.table()


class _Session:
    """Collects the spots, and the edges that join them into tracks."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.units: dict[str, str] = {}
        self.spots: dict[str, tuple[int, bool, list[str]]] = {}
        self.edges: list[tuple[int, str, str, str]] = []
        self.shown: set[str] | None = None
        self.track = ""

    def take(self, line: int, tag: str, attributes: dict[str, str]) -> None:
        if tag == "Model":
            self.units = attributes
        elif tag == "Spot":
            cells = [attributes.get(name, "") for name in _SPOT]
            is_visible = attributes.get("VISIBILITY") not in ("0", "0.0")
            self.spots[attributes["ID"]] = line, is_visible, cells
        elif tag == "Track":
            self.track = attributes["TRACK_ID"]
        elif tag == "Edge":
            ends = attributes["SPOT_SOURCE_ID"], attributes["SPOT_TARGET_ID"]
            self.edges.append((line, self.track, *ends))
        elif tag == "FilteredTracks":
            self.shown = set()
        elif tag == "TrackID" and self.shown is not None:
            self.shown.add(attributes["TRACK_ID"])

    def table(self) -> Table:
        """Return what passed the user's filters. A spot that is not linked has no track."""
        for line, _, *ends in self.edges:
            for end in (end for end in ends if end not in self.spots):
                raise self.source.error(line, f"there is no spot {end}; save the file again")
        track_of = {end: track for _, track, *ends in self.edges for end in ends}
        shown = set(track_of.values()) if self.shown is None else self.shown
        kept = [
            spot
            for spot, (_, is_visible, _) in self.spots.items()
            if (track_of[spot] in shown if spot in track_of else is_visible)
        ]
        row_of = {spot: row for row, spot in enumerate(kept)}
        links = [[row_of[a], row_of[b]] for _, track, a, b in self.edges if track in shown]
        length, time = self.units.get("spatialunits"), self.units.get("timeunits")
        names = map(_with_unit, _SPOT, [length, length, length, time, None, length])
        rows = [[track_of.get(spot, ""), *self.spots[spot][2]] for spot in kept]
        frame = pd.DataFrame(rows, columns=["TRACK_ID", *names], dtype=object)
        table = Table.of(self.source.name, frame, [self.spots[spot][0] for spot in kept], "line")
        return dataclasses.replace(table, links=np.array(links, dtype=np.int64).reshape(-1, 2))


class _Tracks:
    """Collects the detections of each particle. Their t counts frames."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.units: dict[str, str] = {}
        self.rows: list[list[object]] = []
        self.lines: list[int] = []
        self.track = -1

    def take(self, line: int, tag: str, attributes: dict[str, str]) -> None:
        if tag == "Tracks":
            self.units = attributes
        elif tag in ("particle", "track"):
            self.track += 1
        elif tag == "detection":
            position = attributes["x"], attributes["y"], attributes.get("z", "")
            self.rows.append([self.track, attributes["t"], *position])
            self.lines.append(line)

    def table(self) -> Table:
        """Return the detections, with their times if the interval between frames is known."""
        axes = [_with_unit(axis, self.units.get("spaceUnits")) for axis in "xyz"]
        frame = pd.DataFrame(self.rows, columns=["track", "frame", *axes], dtype=object)
        interval = pd.to_numeric(self.units.get("frameInterval", ""), errors="coerce")
        if interval > 0:
            time = _with_unit("time", self.units.get("timeUnits"))
            frame[time] = interval * pd.to_numeric(frame["frame"], errors="coerce")
        return Table.of(self.source.name, frame, places=self.lines, noun="line")


def _with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name
