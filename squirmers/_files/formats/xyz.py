"""XYZ files, plain or extended: for each frame a count, a comment and a line a particle."""

import re

import numpy as np
import pandas as pd

from squirmers._files.formats.snapshots import Bounds, Snapshot, numbers_in, rows_of, table_of
from squirmers._files.tables.cells import NUMBER
from squirmers._files.tables.names import key_of
from squirmers._files.tables.table import Edge, Table
from squirmers._files.text.source import Source

_PAIR = re.compile(r'(\w+)\s*=\s*(?:"([^"]*)"|(\[.*?\]+)|([^\s,]+))')
_TIME = re.compile(
    r"\b(time|timestep|step)\s*[=:]\s*"
    r"((?>[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?))(?![:-]|[/.]\d+[/.]|\.\d)"
)
"""A number may have a unit after it, but may not be the start of a date or a time of day."""
_IDS = ("id", "particleidentifier")


def recognises(source: Source) -> bool:
    """Tell whether a text opens as a frame does, and is not a table under its number of rows."""
    count, comment, row = [*source.opening.split("\n", 3), "", ""][:3]
    if not count.strip().isdecimal():
        return False
    if {"properties", "lattice"} & _pairs_in(comment).keys():
        return True
    cells = row.split()
    is_number = [bool(NUMBER.fullmatch(cell)) for cell in cells]
    if len(cells) < 3 or not all(is_number[1:4]):
        return False
    if source.request.is_header(words := comment.lstrip("# ").split()) and len(words) == len(cells):
        return False
    is_named = source.path.suffix.lower() in (".xyz", ".extxyz")
    has_order = isinstance(source.request.vocabulary.read(source.request.columns), list)
    if is_number[0]:
        has_comment = not all(map(NUMBER.fullmatch, words or [""]))
        has_type = len(cells) >= 4 and (cells[0].isdigit() or not has_order)
        return has_type and has_comment and (is_named or "Timestep:" in comment)
    return not has_order and (is_named or len(cells) == 4)


def read(source: Source) -> Table:
    """Read every frame. Without a column ``id``, a particle keeps its row from frame to frame."""
    data = source.text.data.rstrip() + b"\n"
    starts = np.r_[0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1]

    def text(first: int, count: int = 1) -> bytes:
        return data[starts[first] : starts[first + count]]

    snapshots, blocks, line, names = [], [], 0, None
    while line < len(starts) - 1:
        if not (word := text(line).strip()):
            line += 1
            continue
        if not word.isdigit() or line + int(word) + 2 >= len(starts):
            raise source.error(
                line + 1,
                f"{word[:60].decode(errors='ignore')!r} is not the number of the particles that "
                "follow; correct the counts, or delete a frame that is cut short",
            )
        count, comment = int(word), text(line + 1).decode()
        blocks.append(text(line + 2, count))
        own = _names(source, line + 2, comment, len(blocks[-1].partition(b"\n")[0].split()))
        if count and own != (names := names or own):
            raise source.error(line + 2, f"the columns change from {names} to {own}; correct them")
        snapshots.append(_snapshot(source, line + 2, comment, count))
        line += count + 2
    rows, lines = rows_of(source, snapshots, blocks, names or [])
    for axis in "xy":
        rows[axis] = numbers_in(source, rows, lines, axis)
    if "type" in rows and rows["type"].dtype.kind == "f":
        for row in np.flatnonzero(rows["type"] % 1 > 0).tolist():
            cause = "it has a fraction where XYZ has a type; start each row with one"
            raise source.error(int(lines[row]), cause)
    if source.request.for_tracks and (ids := _ids(rows, snapshots[0].particles)):
        rows = rows.rename(columns={ids: "particle"})
    elif source.request.for_tracks:
        for each in (each for each in snapshots if each.particles != snapshots[0].particles):
            cause = "the number of particles changes, so none can be followed; write their id too"
            raise source.error(each.place - 2, cause)
        rows["particle"] = np.tile(np.arange(snapshots[0].particles), len(snapshots))
    return table_of(source, snapshots, rows, lines, None, len(names or ()))


def _ids(rows: pd.DataFrame, count: int) -> str | None:
    """Name the column of ids. Some programs write them in the place of the types."""
    for name in (name for name in rows if key_of(str(name)) in _IDS):
        return str(name)
    if "type" not in rows or rows["type"].dtype.kind not in "iuf" or not count or len(rows) % count:
        return None
    types = rows["type"].to_numpy().reshape(-1, count)
    is_shuffled = (types != types[0]).any() and (np.sort(types) == np.sort(types[0])).all()
    return "type" if is_shuffled and len(set(types[0])) == count else None


def _pairs_in(comment: str) -> dict[str, str]:
    return {key.lower(): "".join(values) for key, *values in _PAIR.findall(comment)}


def _names(source: Source, line: int, comment: str, width: int) -> list[str]:
    """Name the columns, which an extended file lists as name:type:count."""
    if (properties := _pairs_in(comment).get("properties")) is None:
        return ["type", "x", "y", "z", *(f"column {i}" for i in range(4, width))][: max(width, 3)]
    names = []
    for name, count in re.findall(r"([^:]+):[SRIL]:(\d{1,3})", properties):
        if name.lower() in ("pos", "position", "positions"):
            names += list("xyz"[: int(count)])
        else:
            names += [name] if count == "1" else [f"{name} {i}" for i in range(int(count))]
    if not {"x", "y"} <= set(names) or len(set(names)) < len(names):
        raise source.error(line, f"{properties!r} has no pos, or repeats a name; correct it")
    return names


def _snapshot(source: Source, line: int, comment: str, count: int) -> Snapshot:
    pairs, bounds = _pairs_in(comment), None
    if "lattice" in pairs:
        try:
            cell = np.array(_items(pairs["lattice"]), dtype=float).reshape(3, 3)
            left, bottom, _ = map(float, _items(pairs.get("origin", "0 0 0")))
            along_x, along_y, _ = (_edge(flag) for flag in _items(pairs.get("pbc", "T T T")))
        except ValueError:
            cause = "Lattice needs nine numbers, Origin three, and pbc three of T or F; correct it"
            raise source.error(line, cause) from None
        is_tilted = np.abs(cell[[0, 0, 1, 1], [1, 2, 0, 2]]).max() > 1e-12 * np.abs(cell).max()
        bounds = Bounds((left, bottom), (cell[0, 0], cell[1, 1]), (along_x, along_y), is_tilted)
    times = {key: float(value.replace("d", "e")) for key, value in _TIME.findall(comment.lower())}
    if "time" in times:
        return Snapshot(line + 1, count, bounds, times["time"])
    return Snapshot(line + 1, count, bounds, next(iter(times.values()), None), "steps")


def _items(value: str) -> list[str]:
    return re.findall(r"[^\s,\[\]]+", value)


def _edge(flag: str) -> Edge:
    if flag.lower() not in ("t", "true", "1", "f", "false", "0"):
        raise ValueError(flag)
    return "periodic" if flag[0] in "Tt1" else "open"
