"""LAMMPS's text dumps, in the styles ``atom`` and ``custom``."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from squirmers._files.formats.snapshots import Bounds, Snapshot, numbers_in, rows_of, table_of
from squirmers._files.tables.table import Edge, Table
from squirmers._files.text.source import Source
from squirmers._util.arrays import Floats, Integers

_ITEMS = ("TIMESTEP", "TIME", "UNITS", "NUMBER OF ATOMS", "BOX BOUNDS", "ATOMS")
_ITEM = re.compile(rf"ITEM: ({'|'.join(_ITEMS)}|[A-Z ]*)([^\n]*)\n?".encode())
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_EDGES: dict[str, Edge] = {"pp": "periodic", "ff": "fixed"}
"""Any other pair of flags has an end that follows the particles."""
_WRAPPED, _UNWRAPPED = ("", "s"), ("u", "su")
"""What follows x or y in the name of a position. An s means a share of the box."""


class _Item(NamedTuple):
    line: int
    words: list[str]
    body: bytes


def recognises(source: Source) -> bool:
    """Tell whether a text is a dump."""
    return bool(re.search(r"^\s*ITEM: [A-Z]{4}", source.opening, re.MULTILINE))


def read(source: Source) -> Table:
    """Read every frame."""
    snapshots, blocks, names = [], [], None
    for items in _frames(source):
        atoms = items["ATOMS"]
        names = names or atoms.words
        if atoms.words != names or len(set(names)) < len(names):
            cause = f"the columns {atoms.words} repeat a name or have changed; write the dump again"
            raise source.error(atoms.line, cause)
        snapshots.append(_snapshot(source, items))
        blocks.append(atoms.body)
    rows, lines = rows_of(source, snapshots, blocks, names or [])
    is_wrapped = _put_positions(source, snapshots, rows, lines)
    if source.request.for_tracks:
        if "id" not in rows and max(each.particles for each in snapshots) > 1:
            cause = "LAMMPS changes the order of its rows, and they have no id; dump that too"
            raise source.error(snapshots[0].place - 1, cause)
        rows = rows.rename(columns={"id": "particle"})
        if "diameter" in rows and "radius" not in rows:
            rows["radius"] = 0.5 * numbers_in(source, rows, lines, "diameter")
    return table_of(source, snapshots, rows, lines, is_wrapped, len(names or ()))


def _frames(source: Source) -> Iterator[dict[str, _Item]]:
    """Yield the items of each frame, of which the atoms come last."""
    data, items = source.text.data, {}
    found = list(_ITEM.finditer(data))
    line, counted = 1, 0
    for item, end in zip(found, [*(each.start() for each in found[1:]), len(data)], strict=True):
        line, counted = line + data.count(b"\n", counted, item.start()), item.start()
        name, body = item[1].decode().strip(), data[item.end() : end].rstrip()
        if name in items or name not in _ITEMS:
            cause = f"ITEM: {name} is not expected here; give a dump in the style atom or custom"
            raise source.error(line, cause)
        items[name] = _Item(line, item[2].decode().split(), body and body + b"\n")
        if name == "ATOMS":
            yield items
            items = {}
    if items:
        raise source.error(line, "the last frame is cut short; delete it")


def _snapshot(source: Source, items: dict[str, _Item]) -> Snapshot:
    atoms = items["ATOMS"]

    def numbers(name: str, *counts: int) -> Floats:
        item = items.get(name, atoms._replace(body=b""))
        words = item.body.decode().split()
        values = np.array([float(word) if _NUMBER.fullmatch(word) else np.nan for word in words])
        if len(values) not in counts or not np.isfinite(values).all():
            raise source.error(item.line, f"ITEM: {name} is missing or damaged; correct it")
        return values

    count, found = int(numbers("NUMBER OF ATOMS", 1)[0]), atoms.body.count(b"\n")
    if found != count:
        cause = (
            f"{count} atoms are announced, but {found} lines follow; correct or delete the frame"
        )
        raise source.error(atoms.line, cause)
    (left, right, *xy), (bottom, top, *xz), (_, _, *yz) = numbers("BOX BOUNDS", 6, 9).reshape(3, -1)
    flags = [word for word in items["BOX BOUNDS"].words if re.fullmatch("[pfsm]{2}", word)]
    edges = (_EDGES.get(flags[0], "open"), _EDGES.get(flags[1], "open")) if flags[1:] else None
    bounds = Bounds((left, bottom), (right - left, top - bottom), edges, any(xy + xz + yz))
    time = (numbers("TIME", 1)[0], "") if "TIME" in items else (numbers("TIMESTEP", 1)[0], "steps")
    return Snapshot(atoms.line + 1, count, bounds, *time)


def _put_positions(
    source: Source, snapshots: list[Snapshot], rows: pd.DataFrame, lines: Integers
) -> bool:
    """Set x and y, unwrapped for tracks if the dump allows it. Tell whether they are wrapped."""
    for_tracks, header = source.request.for_tracks, snapshots[0].place - 1
    boxes = [each.bounds for each in snapshots if each.bounds]
    # Nothing is wrapped across a channel, so a dump may unwrap only along it.
    for name, other, edge in zip("xy", "yx", boxes[0].edges or (), strict=False):
        if edge != "periodic" and name in rows:
            for form, same in (("{}u", rows[name]), ("i{}", 0)):
                if form.format(other) in rows and form.format(name) not in rows:
                    rows[form.format(name)] = same
    styles = _UNWRAPPED + _WRAPPED if for_tracks else _WRAPPED + _UNWRAPPED
    style = next((each for each in styles if {f"x{each}", f"y{each}"} <= set(rows)), None)
    if style is None:
        raise source.error(header, f"there are no positions among {list(rows)}; dump x and y")
    has_images = for_tracks and style in _WRAPPED and {"ix", "iy"} <= set(rows)
    if ("s" in style or has_images) and any(box.is_tilted for box in boxes):
        raise source.error(header, "the box is not a rectangle; dump xu and yu")
    counts = [each.particles for each in snapshots]
    for axis, name in enumerate("xy"):
        values = numbers_in(source, rows, lines, name + style)
        side = np.repeat([box.size[axis] for box in boxes], counts)
        if "s" in style:
            values = np.repeat([box.corner[axis] for box in boxes], counts) + side * values
        if has_images:
            values = values + side * numbers_in(source, rows, lines, f"i{name}")
        rows[name] = values
    if f"z{style}" in rows:
        rows["z"] = rows[f"z{style}"]
    return style in _WRAPPED and not has_images
