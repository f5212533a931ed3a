"""The rows of some types of particle, or of one frame."""

import reprlib
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from squirmers._files.tables.roles import Roles
from squirmers._files.tables.table import Table
from squirmers._util.arrays import Floats

Types: TypeAlias = str | int | Iterable[str | int] | None


def type_column(table: Table) -> int | None:
    """Return the column that gives each particle's type."""
    columns = map(table.column_of, ("type", "species", "element"))
    return next((column for column in columns if column is not None), None)


def of_types(table: Table, types: Types) -> Table:
    """Keep the particles of some types, or all if none is given."""
    if types is None:
        return table
    if (column := type_column(table)) is None:
        raise ValueError(f"{table.source} has no column 'type' or 'species'; leave out types")
    wanted = [types] if isinstance(types, str) or not isinstance(types, Iterable) else types
    wanted, (codes, found) = list(map(str, wanted)), table.labels(column)
    if not wanted or not set(wanted) <= set(found):
        raise ValueError(
            f"types is {types!r}, but {table.source} has the types {reprlib.repr(sorted(found))}; "
            "choose among those"
        )
    return table.select(np.flatnonzero(np.isin(found, wanted)[codes]))


def one_frame(table: Table, roles: Roles, frame: int | None) -> Table:
    """Keep the frame of a number, or counted from the end. With none, all must be the same."""
    if "frame" not in roles:
        if frame is not None:
            raise ValueError(f"{table.source} has no frames; leave out frame={frame}")
        return table
    if frame is None and len(table.labels(roles["frame"])[1]) <= 1:
        return table
    frames = table.numbers({"frame": roles["frame"]})["frame"]
    table.check_filled(roles["frame"], np.flatnonzero(np.isnan(frames)))
    numbers = np.unique(frames)
    span = f"{table.label(roles['frame'])} runs from {numbers[0]:g} to {numbers[-1]:g}"
    if frame is None:
        if not _are_alike(frames, table.numbers({k: v for k, v in roles.items() if k != "frame"})):
            raise ValueError(
                f"{table.source} has {len(numbers):,} frames that differ, as {span}; choose one "
                f"with frame={numbers[0]:g} or frame=-1, choose the fixed particles with types=, "
                "or pass columns={'frame': None} if all rows make one medium"
            )
        number = numbers[0]
    else:
        number = numbers[frame] if -len(numbers) <= frame < 0 else frame
    if number not in numbers:
        raise ValueError(f"{table.source} has no frame {frame}: {span}; choose one of those")
    return table.select(np.flatnonzero(frames == number))


def _are_alike(frames: Floats, values: dict[str, Floats]) -> bool:
    counts = np.unique(frames, return_counts=True)[1]
    if np.ptp(counts):
        return False
    order = np.lexsort((values["y"], values["x"], frames))
    grids = (each[order].reshape(len(counts), -1) for each in values.values())
    return all(np.array_equal(grid[1:], grid[:-1], equal_nan=True) for grid in grids)
