"""The names of tracks."""

import re
import unicodedata
from decimal import Decimal

import numpy as np

from squirmers._files.tables import cells
from squirmers._files.tables.table import Table
from squirmers._files.tracking.points import Names, Points
from squirmers._util.arrays import Booleans, Integers
from squirmers._util.warn import warn

_ROUNDED = re.compile(r"\d(?:[.,](\d+))?E\+(\d\d)")


def tracks_of(
    table: Table, column: int | None, is_unseen: Booleans
) -> tuple[Names, Integers, Integers]:
    """Return the tracks' names, and the track and the row of each point that counts."""
    nobody = np.zeros(len(is_unseen), dtype=np.int64), ["0"]
    codes, texts = nobody if column is None else table.labels(column)
    labels, is_missing = _read(table, [cells.normalized(text) for text in texts])
    has_no_track = is_missing[codes] if is_missing.any() else np.zeros_like(is_unseen)
    for lack, is_lacking in (("track", has_no_track), ("position", is_unseen)):
        if is_lacking.all():
            raise ValueError(f"no row of {table.source} has a {lack}; check its columns")
        if is_lacking.any():
            warn(
                f"{is_lacking.sum():,} of the rows of {table.source} have no {lack} and are left "
                f"out; the first is {table.place(int(is_lacking.argmax()))}"
            )
    rows = np.flatnonzero(~has_no_track & ~is_unseen)
    if not len(rows):
        raise ValueError(f"no row of {table.source} has a track and a position; check its columns")
    codes = codes[rows] if len(rows) < len(codes) else codes
    is_used, tracks = np.bincount(codes, minlength=len(labels)) > 0, np.zeros(len(labels), int)
    names, tracks[is_used] = np.unique(labels[is_used], return_inverse=True)
    if len(names) == len(rows) != 1:
        raise ValueError(
            f"each point of {table.source} is a track of its own; give several frames, link the "
            "points into tracks, or name the right column, as in columns={'track': 'its name'}, or "
            "columns={'track': None} if there is one swimmer"
        )
    return names, tracks[codes], rows


def warn_of_near_names(points: Points) -> None:
    """Warn of tracks that are never seen together, and whose names differ as by a slip."""
    if points.names.dtype.kind != "U":
        return
    first: dict[str, int] = {}
    for track, name in enumerate(points.names.tolist()):
        other = first.setdefault(_canonical(name), track)
        if other == track:
            continue
        (a, b), (c, d) = (np.searchsorted(points.tracks, [i, i + 1]) for i in (track, other))
        if not np.isin(points.frames[a:b], points.frames[c:d]).any():
            warn(
                f"{points.where(a)}: {points.who(a)} and {points.who(c)} are read as two; "
                "if they are one, spell them alike"
            )
            return


def _canonical(name: str) -> str:
    """Return a name without its case, spaces and leading zeros, or a whole number's digits."""
    name = unicodedata.normalize("NFKC", name).casefold()
    if re.fullmatch(r"[0-9]+(?:\.[0-9]*)?(?:e\+?[0-9]+)?", name) and float(name).is_integer():
        name = f"{Decimal(name):.0f}"
    return re.sub(r"\s+|(?<![\d.,])0+(?=\d)", "", name)


def _read(table: Table, texts: list[str]) -> tuple[Names, Booleans]:
    """Return integers if all names are such, and else text; and which stand for no name."""
    integers = [cells.INTEGER.fullmatch(text) for text in texts]
    is_missing = np.array([bool(cells.MISSING.fullmatch(text)) for text in texts])
    if all(found or missing for found, missing in zip(integers, is_missing, strict=True)):
        return np.array([int(found[1]) if found else 0 for found in integers]), is_missing
    for text in texts:
        if (found := _ROUNDED.fullmatch(text)) and len(found[1] or "") < int(found[2]) >= 9:
            warn(
                f"{table.source} has a track {text!r}, as a spreadsheet rounds long numbers, so "
                "several tracks may have become one; read the file that the tracker wrote"
            )
            break
    if table.is_guessed and (odd := [text for text in texts if not text.isascii()]):
        warn(
            f"{table.source} is not Unicode, and names such as {odd[0]!r} were read as Western "
            "European; pass encoding='cp1252' if that is right, or else the file's code page"
        )
    return np.array(list(map(cells.unescaped, texts))), np.array([not text for text in texts])
