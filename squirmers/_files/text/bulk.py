"""The rows of a long text table, read at the speed of pandas.

`delimited` reads the first lines and so finds the layout. If all other lines can be shown to keep
to it, pandas reads them straight into numbers. Otherwise `delimited` reads the whole, and tells
what is wrong.
"""

import dataclasses
import functools
import io
import re
from typing import Any

import numpy as np
import pandas as pd

from squirmers._files.tables.cells import NUMBER, SPACES, SUMMARY, THOUSANDS
from squirmers._files.tables.table import Table
from squirmers._files.text import scanning
from squirmers._files.text.dialect import cells_of
from squirmers._files.text.scanning import Characters, count_of, count_words
from squirmers._util.arrays import Booleans, Integers

_NO_VALUE = ["", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "<NA>", "None", "null"]
_SKIPPED_LINE = re.compile(
    rb'\n(?:[ \t\r,;|"]*+|[ \t]*+(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```)[^\n]*+)(?=\n|\Z)'
)
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
"""Earlier versions of pandas lose the last digit of a number, unless they are asked not to."""


def split(data: bytes, separator: str, start: int = 0, **options: Any) -> pd.DataFrame:
    """Split the rows from a byte on into cells, and keep every digit of the numbers."""
    stream = io.BytesIO(data)
    stream.seek(start)
    frame: pd.DataFrame = pd.read_csv(
        stream,
        sep=r"\s+" if separator == SPACES else separator,
        header=None,
        skip_blank_lines=False,
        keep_default_na=False,
        **options if _IS_EXACT else {**options, "float_precision": "round_trip"},
    )
    return frame


def extended(head: Table, data: bytes) -> Table | None:
    """Return the table of a whole text from that of its first lines, if the rest is regular."""
    start = 0
    for _ in range(head.places[0] - 1):
        start = data.index(b"\n", start) + 1
    has_comments = any(data.find(mark, start) >= 0 for mark in (b"#", b"%", b"/", b"`"))
    table = None if has_comments else _regular(head, data, start, None)
    if table is None and (bare := _without_skipped_lines(data[start:], int(head.places[0]))):
        return _regular(head, bare[0], 0, bare[1])
    return table


def _without_skipped_lines(body: bytes, first: int) -> tuple[bytes, Integers] | None:
    """Return the rows alone and their lines, unless a comment may be a row."""
    parts, skipped, end, line = [], [], 0, 0
    for found in _SKIPPED_LINE.finditer(body):
        if re.match(rb"\n[#%]\w", found[0]):
            return None
        parts.append(memoryview(body)[end : found.start()])
        line += body.count(b"\n", end, found.start()) + 1
        skipped.append(line)
        end = found.end()
    lines = np.arange(line + body.count(b"\n", end) + 1)
    return b"".join([*parts, memoryview(body)[end:]]), first + np.delete(lines, skipped)


def _regular(head: Table, data: bytes, start: int, places: Integers | None) -> Table | None:
    """Read the rows from a byte on, if all have as many cells as the first."""
    separator = head.separator
    top, last = data[start : data.find(b"\n", start)], data[data.rfind(b"\n", 0, -1) + 1 :]
    width = len(cells_of(top.decode().rstrip("\r"), separator))
    if any(map(SUMMARY.fullmatch, cells_of(last.decode().strip(), separator))):
        return None
    if (count := _count_rows(data, start, separator, width)) is None:
        return None
    mark = head.decimal or _decimal_mark(head)
    numeric = [column for column in range(width) if _holds_numbers(head, column, mark)]
    options = {"decimal": mark, "skipinitialspace": _has_padding(data, start, separator)}
    read = functools.partial(split, data, separator, start, **options)
    try:
        frame = read(
            dtype={
                column: float if column in numeric else _text_type(head, column)
                for column in range(width)
            },
            na_values=dict.fromkeys(numeric, _NO_VALUE),
        )
    except pd.errors.ParserError:
        return None
    except ValueError:  # Some cell is not a number, which is an error only if its column is used.
        frame = read(dtype=object)
    if frame.shape != (count, width) or (places is None and _has_empty_row(frame)):
        return None
    # A separator between quotation marks may have made up for a short row.
    may_be_short = data.find(b'"', start) >= 0 and _is_empty(frame[width - 1]).any()
    if may_be_short and _count_bare(data, start, separator) != count * (width - 1):
        return None
    while frame.shape[1] > head.frame.shape[1] and _is_empty(frame.iloc[:, -1]).all():
        frame = frame.iloc[:, :-1]
    if frame.shape[1] > max(head.frame.shape[1], len(head.names or ())):
        return None

    def original_text(column: int, count: int | None) -> pd.Series:
        if column >= width:
            return pd.Series("", index=frame.index[:count])
        return read(dtype=object, usecols=[column], nrows=count)[column]

    places = head.places[0] + np.arange(count) if places is None else places
    return dataclasses.replace(head, frame=frame, places=places, original_text=original_text)


def _count_rows(data: bytes, start: int, separator: str, width: int) -> int | None:
    """Return the number of lines, if they have `width` cells on average.

    As pandas refuses a longer row, none is then shorter.
    """
    body = memoryview(data)[start:]
    count = count_of(body, "\n") + (not data.endswith(b"\n"))
    if separator == SPACES:
        return count if data.find(b"#", start) < 0 and count_words(body) == count * width else None
    expected = count * (width - 1)
    fits = count_of(body, separator) == expected or _count_bare(data, start, separator) == expected
    return count if fits else None


def _count_bare(data: bytes, start: int, separator: str) -> int:
    """Return how many separators are not between quotation marks."""
    others = bytes(range(256)).translate(None, b'"\n' + separator.encode())
    skeleton = data[start:].translate(None, others).replace(b'""', b"")
    return re.sub(rb'"[^"\n]*"', b"", skeleton).count(separator.encode())


def _has_padding(data: bytes, start: int, separator: str) -> bool:
    """Tell whether any cell starts with a space. Looking out for those slows pandas down."""

    def is_padded(own: Characters, following: Characters) -> Booleans:
        return np.asarray((following == ord(" ")) & ((own == ord(separator)) | (own == ord("\n"))))

    if data.find(b" ", start) < 0:
        return False
    return data.startswith(b" ", start) or bool(scanning.count(memoryview(data)[start:], is_padded))


def _decimal_mark(head: Table) -> str:
    """Return a comma if the first rows show beyond doubt that it is the decimal mark."""
    cells = (cell for column in range(head.frame.shape[1]) for cell in head.text(column))
    with_comma = (cell for cell in cells if "," in cell and NUMBER.fullmatch(cell))
    is_sure = any(head.separator == ";" or not THOUSANDS.fullmatch(cell) for cell in with_comma)
    return "," if is_sure else "."


def _holds_numbers(head: Table, column: int, mark: str) -> bool:
    cells = head.text(column)
    if mark == "," != head.separator != ";" and head.decimal is None:
        with_comma = [cell for cell in cells if "," in cell]
        if with_comma and all(map(THOUSANDS.fullmatch, with_comma)):
            return False
    is_number = re.compile(rf"[-+0-9eE{mark}]+").fullmatch
    return all(cell in _NO_VALUE or (is_number(cell) and NUMBER.fullmatch(cell)) for cell in cells)


def _text_type(head: Table, column: int) -> str:
    """Return the quicker type for a column of text, which depends on whether its cells recur."""
    return "category" if 2 * len(set(head.text(column))) < len(head.frame) else "object"


def _is_empty(cells: pd.Series) -> "pd.Series[bool]":
    return cells.isna() if cells.dtype.kind == "f" else cells == ""


def _has_empty_row(frame: pd.DataFrame) -> bool:
    for column in sorted(frame, key=lambda column: frame[column].dtype.kind != "f"):
        frame = frame[_is_empty(frame[column])]
    return bool(len(frame))
