"""Media in files: delimited text, NumPy arrays and netCDF."""

from __future__ import annotations

import dataclasses
import functools
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from squirmers._atomic import replacing
from squirmers._files import netcdf
from squirmers._files.delimited import read_delimited
from squirmers._files.stamp import check_stamp, stamp
from squirmers._files.table import Table
from squirmers._files.text import MAX_BYTES, check_size, existing, with_suffix
from squirmers._files.vocabulary import Columns
from squirmers.medium.columns import WORDS

if TYPE_CHECKING:
    from squirmers.medium.porous_medium import PorousMedium

OBSTACLES = {
    "obstacle_x": "x of the obstacle's centre",
    "obstacle_y": "y of the obstacle's centre",
    "obstacle_radius": "obstacle radius",
}
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".dat": "\t"}
_NOTE = re.compile(r"squirmers medium((?: \w+=[-+.\w]+)+)")


def as_dataset(medium: PorousMedium) -> xr.Dataset:
    """Return the variables and attributes by which a dataset holds a medium."""
    columns = *np.array(medium.centers).T, np.array(medium.radii)
    variables = {
        name: ("obstacle", column, {"long_name": long_name})
        for (name, long_name), column in zip(OBSTACLES.items(), columns, strict=True)
    }
    # A seed is JSON text because netCDF has no None.
    attributes = {**stamp(), "boundary": medium.boundary, "medium_seed": json.dumps(medium.seed)}
    if medium.size is not None:
        attributes["cell_size"] = np.array(medium.size, dtype=np.float64)
    return xr.Dataset(variables, attrs=attributes)


def cell_of(dataset: xr.Dataset) -> dict[str, Any]:
    """Return the size, boundary and seed that `as_dataset` stored."""
    return {
        "size": dataset.attrs.get("cell_size"),
        "boundary": dataset.attrs.get("boundary"),
        "seed": json.loads(dataset.attrs.get("medium_seed", "null")),
    }


def write(medium: PorousMedium, path: object) -> None:
    """Write a medium in the format that its file name asks for."""
    file = with_suffix(path, *_SEPARATORS, ".npy", ".nc")
    suffix, rows = file.suffix.lower(), np.column_stack([medium.centers, medium.radii])
    if suffix == ".nc":
        netcdf.write(as_dataset(medium), file)
    elif suffix == ".npy":
        # A field's title is the one place in this format where the cell can go.
        fields = np.dtype([((_note_of(medium), "x"), float), ("y", float), ("radius", float)])
        with replacing(file, rows.nbytes) as temporary, temporary.open("wb") as stream:
            np.save(stream, rows.view(fields)[:, 0])
    else:
        frame = pd.DataFrame(rows, columns=["x", "y", "radius"])
        text = frame.to_csv(sep=_SEPARATORS[suffix], index=False, lineterminator="\n")
        with replacing(file, len(text)) as temporary:
            temporary.write_text(f"# {_note_of(medium)}\n{text}", encoding="ascii")


def read(
    path: object, columns: Columns, encoding: str | None, decimal: str | None
) -> tuple[Table, dict[str, Any]]:
    """Return a file's table, and what it says of its cell. Its first bytes tell its format."""
    file = existing(path)
    with file.open("rb") as stream:
        start = stream.read(8)
    if start.startswith(netcdf.SIGNATURES):
        return _read_netcdf(file)
    if start.startswith(b"\x93NUMPY"):
        table = _read_npy(file)
    else:
        table = read_delimited(file, functools.partial(WORDS.is_header, columns), encoding, decimal)
    found = next(filter(None, map(_NOTE.search, table.notes)), None)
    return table, {} if found is None else _cell_in_note(found[1], file, len(table.frame))


def _note_of(medium: PorousMedium) -> str:
    """Describe the cell without commas or quotation marks, which a spreadsheet would change."""
    facts = {**stamp(), "boundary": medium.boundary, "seed": medium.seed}
    facts["obstacles"] = len(medium.radii)
    facts |= zip(("width", "height"), medium.size or (), strict=False)
    return "squirmers medium " + " ".join(f"{k}={v}" for k, v in facts.items() if v is not None)


def _cell_in_note(note: str, file: Path, rows: int) -> dict[str, Any]:
    facts: dict[str, Any] = dict(pair.split("=") for pair in note.split())
    remedy = "delete its first line, and give size and boundary"
    try:
        facts["format_version"] = int(facts["format_version"])
        size = (float(facts["width"]), float(facts["height"])) if "width" in facts else None
        seed = int(facts["seed"]) if "seed" in facts else None
        cell = {"size": size, "boundary": facts["boundary"], "seed": seed}
    except (KeyError, ValueError) as error:
        cell, damage = {}, error
    check_stamp(facts, str(file), remedy)
    if not cell:
        raise ValueError(f"{file} describes its cell wrongly ({damage!r}); {remedy}")
    if facts.get("obstacles", str(rows)) != str(rows):
        raise ValueError(
            f"{file} has {rows:,} rows, but its first line says obstacles={facts['obstacles']}; "
            "if you edited it, delete those words, and else it is cut short"
        )
    return cell


def _read_npy(file: Path) -> Table:
    check_size(file)
    try:
        # Mapping it checks its length before a damaged shape can claim memory.
        array = np.array(np.load(file, mmap_mode="r"))
    except Exception as error:  # Its header is Python text, whose damage can raise anything.
        raise ValueError(
            f"{file} is damaged or holds Python objects ({error}); save an array of numbers"
        ) from error
    names = array.dtype.names
    kinds = [array.dtype[name] for name in names] if names else [array.dtype]
    if array.ndim != (1 if names else 2) or any(kind.kind not in "iufSU" for kind in kinds):
        raise ValueError(
            f"{file} holds an array of shape {array.shape} and type {array.dtype}; "
            "save real numbers, with one row for each obstacle"
        )
    array = array.astype(array.dtype.newbyteorder("="))
    frame = pd.DataFrame({name: array[name] for name in names} if names else array)
    titles = [str(field[2]) for field in (array.dtype.fields or {}).values() if len(field) > 2]
    return dataclasses.replace(Table.of(str(file), frame, has_names=bool(names)), notes=titles)


def _read_netcdf(file: Path) -> tuple[Table, dict[str, Any]]:
    dataset = netcdf.read(file, MAX_BYTES, "save the obstacles alone", only_rows=True)
    cell = {}
    if "squirmers_version" in dataset.attrs:
        check_stamp(dataset.attrs, str(file), "remove that attribute")
        if not set(OBSTACLES) <= set(dataset.variables):
            raise ValueError(
                f"{file} holds no single medium; open it with sq.load(), select one medium, and "
                "pass that to sq.medium_of()"
            )
        dataset, cell = dataset[list(OBSTACLES)], cell_of(dataset)
    # The obstacles lie along the dimension that has the most variables.
    dimensions = [variable.dims for variable in dataset.variables.values()]
    along = max(dimensions, key=dimensions.count, default=None)
    frame = pd.DataFrame(
        {
            f"{name} ({each.attrs['units']})" if "units" in each.attrs else name: each.to_numpy()
            for name, each in dataset.variables.items()
            if each.dims == along
        }
    )
    return Table.of(str(file), frame, has_names=True), cell
