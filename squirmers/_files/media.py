"""Media in files: reading them, writing them, and finding what a file says of its cell."""

import functools
import json
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from squirmers._files import netcdf
from squirmers._files.atomic import replacing
from squirmers._files.formats import read_table
from squirmers._files.obstacles import Made, Medium, medium_from
from squirmers._files.paths import with_suffix
from squirmers._files.stamp import check_stamp, stamp
from squirmers._files.tables.selection import Types, of_types
from squirmers._files.tables.table import Box, Table
from squirmers._files.text.source import Request
from squirmers._util.warn import warn

OBSTACLES = {
    "obstacle_x": "x of the obstacle's centre",
    "obstacle_y": "y of the obstacle's centre",
    "obstacle_radius": "obstacle radius",
}
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".dat": "\t"}
_BOUNDARIES = {
    ("periodic", "periodic"): "periodic",
    ("periodic", "fixed"): "channel",
    ("fixed", "fixed"): "walls",
    ("open", "open"): "unbounded",
}
_NOTE = re.compile(r"squirmers medium((?: \w+=[-+.\w]+)+)")


def read(
    path: object,
    request: Request,
    make: Callable[..., Made],
    *,
    size: object,
    boundary: object,
    radius: float | None,
    types: Types,
) -> Made:
    """Do the work of `PorousMedium.from_file`, whose constructor is `make`."""
    table = read_table(path, request)
    build = functools.partial(make, **_cell_for(table, size, boundary))
    build([], [])  # A bad size is no fault of the file's.
    return medium_from(of_types(table, types), request.columns, radius, request.frame, build)


def as_dataset(medium: Medium) -> xr.Dataset:
    """Return the variables and attributes by which a dataset holds a medium."""
    variables = {
        f"obstacle_{name}": (
            "obstacle",
            column.copy(),
            {"long_name": OBSTACLES[f"obstacle_{name}"]},
        )
        for name, column in medium.geometry.columns.items()
    }
    # A seed is JSON text because netCDF has no None.
    attributes = {**stamp(), "boundary": medium.boundary, "medium_seed": json.dumps(medium.seed)}
    if medium.size is not None:
        attributes["cell_size"] = np.array(medium.size, dtype=np.float64)
    return xr.Dataset(variables, attrs=attributes)


def cell_of(dataset: xr.Dataset) -> dict[str, Any]:
    """Return the size, boundary and seed that `as_dataset` stored."""
    return _cell_in_attributes(dataset.attrs)


def write(medium: Medium, path: object) -> None:
    """Write a medium in the format that its file name asks for."""
    file = with_suffix(path, *_SEPARATORS, ".npy", ".nc")
    suffix, columns = file.suffix.lower(), medium.geometry.columns
    if suffix == ".nc":
        netcdf.write(as_dataset(medium), file)
    elif suffix == ".npy":
        # A field's title is the one place in this format where the cell can go.
        (first, *others), rows = columns, np.column_stack([*columns.values()])
        fields = np.dtype([((_note_of(medium), first), float), *((name, float) for name in others)])
        with replacing(file, rows.nbytes) as temporary, temporary.open("wb") as stream:
            np.save(stream, rows.view(fields)[:, 0])
    else:
        frame = pd.DataFrame(columns)
        text = frame.to_csv(sep=_SEPARATORS[suffix], index=False, lineterminator="\n")
        with replacing(file, len(text)) as temporary:
            temporary.write_text(f"# {_note_of(medium)}\n{text}", encoding="ascii")


def _cell_for(table: Table, size: object, boundary: object) -> dict[str, Any]:
    """Return the size, boundary and seed of a file's medium. The user's outrank the file's."""
    stored: dict[str, Any] = {}
    if note := next(filter(None, (_NOTE.search(line) for _, line in table.titles)), None):
        stored = _cell_in_note(note[1], table.source, len(table.frame))
    elif table.attributes:
        stored = _cell_in_attributes(table.attributes)
    elif table.box is not None:
        stored = _cell_of_box(table.box, table.source, boundary)
    if not len(table.frame) and not stored:
        raise ValueError(f"{table.source} has no rows of numbers; export it again")
    if size is None and boundary != "unbounded":
        size = stored.get("size")
    if boundary is None and stored.get("size") is not None:
        boundary = stored["boundary"]
    return {"size": size, "boundary": boundary, "seed": stored.get("seed")}


def _cell_in_attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        "size": attributes.get("cell_size"),
        "boundary": attributes.get("boundary"),
        "seed": json.loads(attributes.get("medium_seed", "null")),
    }


def _cell_of_box(box: Box, source: str, boundary: object) -> dict[str, Any]:
    own = "periodic" if box.edges is None else _BOUNDARIES.get(box.edges)
    if boundary is None and box.edges is None:
        warn(
            f"{source} does not say what bounds its box, so it is periodic; confirm with boundary="
        )
    elif boundary is None and own is None:
        raise ValueError(
            f"the edges of {source} are {box.edges} along x and y, as no medium's are; choose "
            "with boundary=, where a 'channel' is periodic in x and has walls across y"
        )
    return {"size": None if own == "unbounded" else box.size, "boundary": own}


def _note_of(medium: Medium) -> str:
    """Describe the cell without commas or quotation marks, which a spreadsheet would change."""
    facts = {**stamp(), "boundary": medium.boundary, "seed": medium.seed}
    facts["obstacles"] = medium.geometry.obstacle_count
    facts |= zip(("width", "height"), medium.size or (), strict=False)
    return "squirmers medium " + " ".join(f"{k}={v}" for k, v in facts.items() if v is not None)


def _cell_in_note(note: str, file: str, rows: int) -> dict[str, Any]:
    facts: dict[str, Any] = dict(pair.split("=") for pair in note.split())
    remedy = "delete its first line, and give size and boundary"
    try:
        facts["format_version"] = int(facts["format_version"])
        size = (float(facts["width"]), float(facts["height"])) if "width" in facts else None
        seed = int(facts["seed"]) if "seed" in facts else None
        cell = {"size": size, "boundary": facts["boundary"], "seed": seed}
    except (KeyError, ValueError) as error:
        cell, damage = {}, error
    check_stamp(facts, file, remedy)
    if not cell:
        raise ValueError(f"{file} describes its cell wrongly ({damage!r}); {remedy}")
    if facts.get("obstacles", str(rows)) != str(rows):
        raise ValueError(
            f"{file} has {rows:,} rows, but its first line says obstacles={facts['obstacles']}; "
            "if you edited it, delete those words, and else it is cut short"
        )
    return cell
