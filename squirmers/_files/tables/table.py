"""Rows and columns from any source."""

import dataclasses
import functools
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from squirmers._files.tables.cells import INTEGER, MISSING, numbers_of
from squirmers._files.tables.names import LENGTHS, split_name, usual_keys
from squirmers._util.arrays import Floats, Integers
from squirmers._util.warn import warn

_SAMPLE = 200
Edge = Literal["periodic", "fixed", "open"]


class Box(NamedTuple):
    """The rectangle that holds a simulation's particles. Its lower left corner is at zero."""

    size: tuple[float, float]
    edges: tuple[Edge, Edge] | None
    """What bounds it along x and along y, if the file tells."""
    is_wrapped: bool | None = None
    """Whether positions that leave it come back on the other side, if the file tells."""


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """Cells, which are numbers or text, and where each row came from."""

    source: str
    names: list[str] | None
    """Columns that are named but empty come last, and may be missing from `frame`."""
    frame: pd.DataFrame
    places: Integers
    """The number of each row in its source."""
    noun: str = "row"
    """What those numbers count, such as lines."""
    separator: str = ""
    decimal: str | None = None
    is_guessed: bool = False
    """Whether letters beyond ASCII may have been misread."""
    titles: Sequence[tuple[int, str]] = ()
    """The number and the text of each line above the rows."""
    attributes: Mapping[str, object] = dataclasses.field(default_factory=dict)
    """Those of a dataset that this library saved."""
    added: int = 0
    """So many of the last columns are not in the file, but were worked out from it."""
    box: Box | None = None
    links: Integers | None = None
    """If the file tells which point follows which, the rows of each pair; shape (n, 2)."""
    original_text: Callable[[int, int | None], pd.Series] | None = None
    """If text was read straight into numbers, gives the first so many cells of a column as text."""

    @classmethod
    def of(
        cls, source: str, frame: pd.DataFrame, places: ArrayLike | None = None, noun: str = "row"
    ) -> Self:
        """Take a table that is in memory already. By default its rows are counted from zero."""
        names = [str(name) for name in frame.columns]
        places = np.asarray(np.arange(len(frame)) if places is None else places, dtype=np.int64)
        return cls(source, names, frame.set_axis(range(frame.shape[1]), axis=1), places, noun)

    @functools.cached_property
    def keys(self) -> list[str]:
        """The names in plain words, without case, punctuation or unit."""
        return usual_keys(self.names or [])

    def column_of(self, key: str) -> int | None:
        """Return the first column that has a key."""
        return self.keys.index(key) if key in self.keys else None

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

    def text(self, column: int, count: int | None = None) -> list[str]:
        """Return a column, or its first cells, as text, which is empty where there is no value."""
        cells = self._cells(column, count)
        return [str(cell).strip() for cell in cells.astype(object).where(cells.notna(), "")]

    def labels(self, column: int) -> tuple[Integers, list[str]]:
        """Return the index of each cell among the distinct texts of a column, and those texts."""
        if column in self.frame and self.frame[column].dtype.kind == "f" and len(self.frame):
            numbers = self.frame[column].to_numpy(float, na_value=np.nan)
            is_missing, first = np.isnan(numbers), self.text(column, _SAMPLE)
            numbers = np.where(is_missing, numbers[is_missing.argmin()], numbers)
            # As numbers, 1.1 and 1.10 would be one name, and 007 would be 7.
            is_plain = all(INTEGER.fullmatch(text) or MISSING.fullmatch(text) for text in first)
            if is_plain and _are_whole(numbers):
                codes, integers = _factorized(numbers.astype(np.int64))
                return _with_gaps(
                    np.where(is_missing, -1, codes), list(map(str, integers.tolist()))
                )
        codes, cells = pd.factorize(self._cells(column, None))
        return _with_gaps(codes, [str(cell).strip() for cell in cells])

    def numbers(self, columns: Mapping[str, int]) -> dict[str, Floats]:
        """Return some columns as numbers, with NaN where there is no value."""
        found = {}
        for role, column in columns.items():
            cells = self.frame.get(column)
            if cells is not None and cells.dtype.kind == "m":
                cells = cells.dt.total_seconds()
            if cells is not None and cells.dtype.kind in "iuf":
                values = cells.to_numpy(dtype=float, na_value=np.nan)
                if not np.isinf(values).any():
                    found[role] = values
        in_text = [role for role in columns if role not in found]
        if in_text and self.original_text:  # Their decimal marks are compared.
            in_text = list(columns)
        texts = [self.text(columns[role]) for role in in_text]

        def cell_error(index: int, row: int, cause: str) -> ValueError:
            cell, label = reprlib.repr(texts[index][row]), self.label(columns[in_text[index]])
            return self.error(row, f"{cell} in {label} {cause}")

        parsed = numbers_of(texts, self.decimal, self.separator, cell_error)
        return found | dict(zip(in_text, parsed, strict=True))

    def in_units_of_x(self, roles: Mapping[str, int], role: str) -> float:
        """Return the factor that puts a length, or the root of an area, in the unit of x."""
        own, wanted = self.unit(roles[role]), self.unit(roles["x"])
        own = own.removesuffix("2").removesuffix("^") if role == "area" else own
        if own == wanted or not own or not wanted:
            return 1.0
        if own in LENGTHS and wanted in LENGTHS:
            return LENGTHS[own] / LENGTHS[wanted]
        raise ValueError(
            f"{self.source} has {self.label(roles['x'])} and {self.label(roles[role])} in "
            "different units; convert one of them"
        )

    def check_filled(self, column: int, empty_rows: Integers) -> None:
        """Refuse a column that must have a value in every row, if there are rows that lack it."""
        if len(empty_rows):
            raise self.error(empty_rows[0], f"{self.label(column)} has no value; fill it in")

    def warn_of_depth(self, z: Floats | None) -> None:
        """Warn that points do not lie in one plane."""
        if z is not None and len(z) and np.fmin.reduce(z) < np.fmax.reduce(z):
            warn(
                f"z varies in {self.source}, but only x and y are read; "
                "pass columns={'z': None} if that is meant"
            )

    def select(self, rows: Integers) -> Self:
        """Return some of the rows."""

        def original_text(column: int, count: int | None) -> pd.Series:
            wanted = rows[:count]
            return self._cells(column, int(wanted.max(initial=0)) + 1).iloc[wanted]

        renumbered = np.full(len(self.frame), -1)
        renumbered[rows] = np.arange(len(rows))
        links = None if self.links is None else renumbered[self.links]
        return dataclasses.replace(
            self,
            frame=self.frame.iloc[rows].reset_index(drop=True),
            places=self.places[rows],
            links=None if links is None else links[(links >= 0).all(axis=1)],
            original_text=self.original_text and original_text,
        )

    def with_joined(self, columns: Sequence[int], name: str) -> Self:
        """Add a last column, whose labels are those of some others with slashes between."""
        codes = np.zeros(len(self.frame), dtype=np.int64)
        parts: list[list[str]] = [[]]
        for column in columns:
            own, texts = self.labels(column)
            texts = [found[1] if (found := INTEGER.fullmatch(text)) else text for text in texts]
            codes, pairs = pd.factorize(codes * len(texts) + own)
            parts = [[*parts[pair // len(texts)], texts[pair % len(texts)]] for pair in pairs]
        labels = ["" if any(map(MISSING.fullmatch, each)) else "/".join(each) for each in parts]
        names = self.names or [f"column {column}" for column in self.frame]
        frame = self.frame.reindex(columns=range(len(names)))
        frame[len(names)] = np.array(labels, dtype=object)[codes]
        return dataclasses.replace(self, names=[*names, name], frame=frame, added=self.added + 1)

    def _cells(self, column: int, count: int | None) -> pd.Series:
        if column >= self.frame.shape[1]:
            return pd.Series("", index=self.frame.index[:count], dtype=object)
        if self.original_text and self.frame[column].dtype.kind == "f":
            return self.original_text(column, count)
        return self.frame[column].iloc[:count]


def is_index(cells: pd.Series) -> bool:
    """Tell whether a column only counts the rows, from zero or from one."""
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
    return any(np.array_equal(values, np.arange(len(values)) + first) for first in (0, 1))


def _are_whole(values: Floats) -> bool:
    """Tell whether numbers are integers, and small enough to be exact."""
    return np.array_equal(values, np.rint(values)) and bool(
        max(values.max(initial=0), -values.min(initial=0)) < 2**53
    )


def _factorized(integers: Integers) -> tuple[Integers, Integers]:
    """Return each integer's index among the distinct ones, by counting if they lie close."""
    offsets = integers - (least := integers.min())
    if offsets.max() > len(offsets):
        return pd.factorize(integers)
    is_present = np.bincount(offsets) > 0
    return (np.cumsum(is_present) - 1)[offsets], least + np.flatnonzero(is_present)


def _with_gaps(codes: Integers, texts: list[str]) -> tuple[Integers, list[str]]:
    """Give the cells that have no value an empty text, and make equal texts one."""
    has_gaps = bool(len(codes)) and codes.min() < 0
    merged, distinct = pd.factorize(np.array(texts + [""] * int(has_gaps), dtype=object))
    is_same = not has_gaps and len(distinct) == len(texts)
    return codes if is_same else merged[codes], distinct.tolist()
