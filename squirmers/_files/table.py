"""Rows and columns from any source, which a reader asks for by what they hold."""

import dataclasses
import reprlib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from squirmers._arrays import Floats, Integers
from squirmers._files.cells import numbers_of
from squirmers._files.names import LENGTHS, split_name
from squirmers._files.vocabulary import Columns, Vocabulary, matches


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """Cells, which are numbers or text, and where each row came from."""

    source: str
    names: list[str] | None
    """Columns that are named but empty come last, and may be missing from `frame`."""
    frame: pd.DataFrame
    places: Integers
    noun: str = "row"
    separator: str = ""
    decimal: str | None = None
    is_guessed: bool = False
    """Whether letters beyond ASCII may have been misread."""
    notes: Sequence[str] = ()
    """The lines in which this library may have described the file."""

    @classmethod
    def of(cls, source: str, frame: pd.DataFrame, *, has_names: bool) -> "Table":
        """Take a table that is in memory already."""
        names = [str(name) for name in frame.columns] if has_names else None
        return cls(
            source, names, frame.set_axis(range(frame.shape[1]), axis=1), np.arange(len(frame))
        )

    def place(self, row: int) -> str:
        """Name a row, for a message."""
        return f"{self.noun} {self.places[row]}"

    def error(self, row: int, cause: str) -> ValueError:
        """Return the error for a row."""
        return ValueError(f"{self.source}, {self.place(row)}: {cause}")

    def label(self, column: int) -> str:
        """Name a column, for a message."""
        return repr(self.names[column]) if self.names else f"column {column}"

    def unit(self, column: int) -> str:
        """Return the unit of a column's numbers, or an empty text."""
        if column in self.frame and self.frame[column].dtype.kind == "m":
            return "s"
        return split_name(self.names[column])[1] if self.names else ""

    def text(self, column: int) -> list[str]:
        """Return a column as text, which is empty where there is no value."""
        if column >= self.frame.shape[1]:
            return [""] * len(self.frame)
        cells = self.frame[column]
        return [str(cell).strip() for cell in cells.astype(object).where(cells.notna(), "")]

    def numbers(self, columns: Mapping[str, int]) -> dict[str, Floats]:
        """Return some columns as numbers, with NaN where there is no value."""
        found, in_text = {}, []
        for role, column in columns.items():
            cells = self.frame.get(column)
            if cells is not None and cells.dtype.kind == "m":
                cells = cells.dt.total_seconds()
            if cells is not None and cells.dtype.kind in "iuf":
                found[role] = cells.to_numpy(dtype=float, na_value=np.nan)
                if not np.isinf(found[role]).any():
                    continue
            in_text.append(role)
        texts = [self.text(columns[role]) for role in in_text]

        def complain(index: int, row: int, cause: str) -> ValueError:
            cell, label = reprlib.repr(texts[index][row]), self.label(columns[in_text[index]])
            return self.error(row, f"{cell} in {label} {cause}")

        values = numbers_of(texts, self.decimal, self.separator, complain)
        return found | dict(zip(in_text, values, strict=True))

    def in_units_of_x(self, roles: Mapping[str, int], role: str) -> float:
        """Return the factor that puts a column of lengths in the unit of x."""
        own, wanted = self.unit(roles[role]), self.unit(roles["x"])
        if own == wanted or not own or not wanted:
            return 1.0
        if own in LENGTHS and wanted in LENGTHS:
            return LENGTHS[own] / LENGTHS[wanted]
        raise ValueError(
            f"{self.source} has {self.label(roles['x'])} and {self.label(roles[role])} in "
            "different units; convert one of them"
        )

    def find(self, vocabulary: Vocabulary, columns: Columns) -> dict[str, int]:
        """Return the column of each thing that the header or `columns` names."""
        wanted = vocabulary.read(columns)
        if isinstance(wanted, list):
            return self._in_order(vocabulary, wanted)
        found = {role: self._named(name) for role, name in wanted.items() if name is not None}
        ranked: dict[str, list[tuple[int, int]]] = {}
        for column, name in enumerate(self.names or ()):
            role, rank = vocabulary.role_of(name)
            if role is not None and role not in wanted and column not in found.values():
                ranked.setdefault(role, []).append((rank, column))
        for role, candidates in ranked.items():
            (rank, best), *others = sorted(candidates)
            for other in (column for own, column in others if own == rank):
                if self.text(other) != self.text(best):
                    raise ValueError(
                        f"{self.source} has both {self.label(best)} and {self.label(other)} for "
                        f"{role}; choose by name or by number, as in columns={{{role!r}: {best}}}"
                    )
            found[role] = best
        if len(set(found.values())) < len(found):
            raise ValueError(f"columns gives one column to two things: {columns}; correct it")
        return found

    def check_has(self, found: Mapping[str, int], needed: Iterable[str], example: str) -> None:
        """Refuse a table that lacks some columns."""
        if lacking := [role for role in needed if role not in found]:
            header = f"its columns are {self.names}" if self.names else "it has no header"
            raise ValueError(
                f"{self.source} has no column for {' or '.join(lacking)}: {header}; say which is "
                f"which, as in columns={example} or columns={{{lacking[0]!r}: 'its name'}}"
            )

    def warn_of_depth(self, z: Floats | None) -> None:
        """Warn, from a public reader, that points do not lie in one plane."""
        if z is not None and len(np.unique(z[~np.isnan(z)])) > 1:
            warnings.warn(
                f"z varies in {self.source}, but only x and y are read; "
                "pass columns={'z': None} if that is meant",
                stacklevel=4,
            )

    def _named(self, name: object) -> int:
        width = max(len(self.names or ()), self.frame.shape[1])
        if isinstance(name, int | np.integer) and 0 <= name < width:
            return int(name)
        if isinstance(name, str) and len(found := matches(name, self.names or [])) == 1:
            return found[0]
        raise ValueError(
            f"columns asks for {name!r}, which is not one column of {self.source}; give a number "
            f"from 0 to {width - 1}" + (f", or one of {self.names}" if self.names else "")
        )

    def _in_order(self, vocabulary: Vocabulary, roles: list[str | None]) -> dict[str, int]:
        width = self.frame.shape[1] or len(roles)
        if len(roles) == width - 1 and is_index(self.frame[0]):
            roles = [None, *roles]
        if not width <= len(roles) <= max(width, len(self.names or ())):
            raise ValueError(
                f"columns has {len(roles)} entries, but {self.source} has {width} columns; "
                "give one for each, with None for those that are not needed"
            )
        for role, name in zip(roles, self.names or (), strict=False):
            own = vocabulary.role_of(name)[0]
            if role is not None and own != role and own is not None and own in roles:
                raise ValueError(
                    f"columns puts {role} where {self.source} has {name!r}; leave columns out, or "
                    f"overrule the header with columns={{{role!r}: {name!r}, ...}}"
                )
        return {role: column for column, role in enumerate(roles) if role is not None}


def is_index(cells: "pd.Series[Any]") -> bool:
    """Tell whether a column only counts the rows, from zero or from one."""
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
    return any(np.array_equal(values, np.arange(len(values)) + first) for first in (0, 1))
