"""Reading delimited text, as people save it, into a `Table`.

Only comments, empty rows, and titles above the data are passed over. Every other line is a row or
an error.
"""

import collections
import io
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from squirmers._files.tables.cells import MISSING, NUMBER, SPACES, SUMMARY
from squirmers._files.tables.names import split_name, unit_in
from squirmers._files.tables.table import Table, is_index
from squirmers._files.text.dialect import cells_of, count_numbers, names_in, separator_of, trimmed
from squirmers._files.text.source import Source

MAX_COLUMNS = 1000
_MAX_TITLE = 200
_MAX_LINE = 100_000
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```)")
"""A spreadsheet's errors also start with a hash."""
_WORD = re.compile(r"[^\W\d_]{2}")
_EMPTY = re.compile(r"[\s,;|\"]*")


class _Row(NamedTuple):
    line: int
    text: str
    width: int


def read_delimited(source: Source, lines: list[str]) -> Table:
    """Read all of a text's lines, or its first ones."""
    error = source.error
    if len(longest := max(lines, key=len)) > _MAX_LINE:
        raise error(
            lines.index(longest) + 1,
            f"it has over {_MAX_LINE:,} characters; put one row on each line",
        )
    filled = [index for index, line in enumerate(lines) if not _EMPTY.fullmatch(line)]
    if not filled:
        raise ValueError(f"{source.name} is empty; export it again")
    sample = [lines[index] for index in filled[:2000] if not COMMENT.match(lines[index])]
    separator = "\t" if source.sheet else separator_of(sample)
    start, names = _find_header(lines, filled, separator, source.request.is_header)
    rows = _rows(lines, start, separator, error)
    width = (
        collections.Counter(row.width for row in rows[:2000]).most_common(1)[0][0] if rows else 0
    )
    if width > MAX_COLUMNS:
        raise error(
            rows[0].line, f"it has over {MAX_COLUMNS:,} columns; put one point on each line"
        )

    above = _rows_above_data(rows, width, separator, has_header=names is not None)
    rows = rows[len(above) :]
    if names is not None:
        _check_nothing_above(lines[: start - 1], separator, width, error)
        for row in above:
            names = _with_units(names, cells_of(row.text, separator))
    elif above and len(cells := trimmed(cells_of(above[-1].text, separator))) == width:
        names = cells
    frame = _frame(rows, width, separator, error)
    _check_unambiguous(lines, start, rows, frame, separator, error)
    if names is not None and rows:
        names = _fitted(names, frame, lambda cause: error(rows[0].line, cause))
    titles = [(i + 1, lines[i]) for i in filled[:_MAX_TITLE] if not rows or i + 1 < rows[0].line]
    places = np.array([row.line for row in rows], dtype=np.int64)
    form = source.noun, separator, source.request.decimal, source.text.is_guessed
    return Table(source.name, names, frame, places, *form, titles)


Error = Callable[[int, str], ValueError]


def _find_header(
    lines: list[str], filled: list[int], separator: str, is_header: Callable[[list[str]], bool]
) -> tuple[int, list[str] | None]:
    """Return the index of the line after the header, and its names; or zero and None."""
    head = [(index, bool(COMMENT.match(lines[index]))) for index in filled[:_MAX_TITLE]]
    rows = [(index, cells_of(lines[index], separator)) for index, comment in head if not comment]
    rows = [(index, cells) for index, cells in rows if count_numbers(cells) >= 2]
    candidates = []
    for index, is_comment in head:
        below = next((cells for own, cells in rows if own > index), [])
        for way, names in enumerate(names_in(lines[index], separator)):
            if count_numbers(names) > 1 or not is_header(names):
                continue
            # A sentence may mention x and y, but a header is about as wide as the rows below it.
            fits = len(trimmed(below)) - 1 <= len(names) and len(trimmed(names)) <= len(below)
            if not is_comment and (fits or way == 0):
                candidates.append(((0 if fits else 2, way, index), index + 1, names))
            elif fits and index < rows[0][0]:
                candidates.append(((1, -index, way), index + 1, names))
    return min(candidates)[1:] if candidates else (0, None)


def _rows(lines: list[str], start: int, separator: str, error: Error) -> list[_Row]:
    """Return the rows from one line on. A quoted cell may run over several lines."""
    edge = r"\s" if separator == SPACES else re.escape(separator)
    opening = rf'(?:^|(?<={edge})) *"'
    quoted, unclosed = re.compile(rf'{opening}[^"]*+(?:""[^"]*+)*+"'), re.compile(opening)
    rows, numbered = [], enumerate(lines[start:], start + 1)
    for number, text in numbered:
        if _EMPTY.fullmatch(text) or COMMENT.match(text):
            continue
        bare = text
        while '"' in text and unclosed.search(bare := quoted.sub("_", text)):
            more = next(numbered, (0, None))[1]
            if more is None or len(text) > _MAX_LINE // 10:
                raise error(number, "a quotation mark is never closed; close it or remove it")
            text += "\n" + more
        if separator != SPACES:
            rows.append(_Row(number, text, bare.count(separator) + 1))
            continue
        if bare is text:
            text = bare = " ".join(re.sub(r"\s#(?!N/A).*", "", text).split())
        rows.append(_Row(number, text, len(bare.split())))
    return rows


def _rows_above_data(rows: list[_Row], width: int, separator: str, has_header: bool) -> list[_Row]:
    """Return the titles, or the further rows of a header."""
    for count, row in enumerate(rows[:_MAX_TITLE]):
        cells = trimmed(cells_of(row.text, separator)) or [""]
        is_word = [bool(_WORD.search(cell)) and not MISSING.fullmatch(cell) for cell in cells]
        is_title = is_word[0] and (
            len(cells) != width or (separator == SPACES and sum(is_word) > 1)
        )
        # Packing codes often begin with the number of disks.
        is_title |= cells == [str(len(rows) - count - 1)]
        is_pandas_header = cells == ["", *map(str, range(width - 1))]
        has_values = count_numbers(cells) or all(map(MISSING.fullmatch, cells))
        if has_values and (has_header or not (is_title or is_pandas_header)):
            return rows[:count]
    return rows[:_MAX_TITLE]


def _with_units(names: list[str], cells: list[str]) -> list[str]:
    """Add the units that a row below the header gives."""
    if len(cells) < len(trimmed(names)):
        return names
    return [
        f"{name} ({unit})" if (unit := unit_in(cell)) and not split_name(name)[1] else name
        for name, cell in zip(names, cells, strict=False)
    ]


def _check_nothing_above(lines: list[str], separator: str, width: int, error: Error) -> None:
    for number, line in enumerate(lines, 1):
        cells = cells_of(line, separator)
        if (
            not COMMENT.match(line)
            and len(cells) == width
            and count_numbers(cells) >= max(width - 1, 3)
        ):
            raise error(number, "it looks like data, but is above the header; move or delete it")


def _frame(rows: list[_Row], width: int, separator: str, error: Error) -> pd.DataFrame:
    """Split the rows into cells of text, without the empty columns at the end."""
    if not rows:
        return pd.DataFrame()
    full = max(
        len(trimmed(cells_of(row.text, separator))) for row in rows[:2000] if row.width == width
    )
    for row in rows:
        if row.width != width and not (
            full <= row.width <= MAX_COLUMNS
            and len(trimmed(cells_of(row.text, separator))) <= width
        ):
            raise error(
                row.line,
                f"{row.text[:60]!r} has {row.width} cells, where the other rows have {width}; "
                "correct it, or make it a comment with '# '"
                + (", and if commas mark decimals, separate with semicolons" * (separator == ",")),
            )
    frame = pd.read_csv(
        io.StringIO("\n".join(row.text for row in rows)),
        sep=r"\s+" if separator == SPACES else separator,
        header=None,
        names=range(max(row.width for row in rows)),
        dtype=object,
        na_filter=False,
        skipinitialspace=True,
        skip_blank_lines=False,
    )
    if len(frame) != len(rows):
        raise error(rows[0].line, "the quotation marks from here on do not pair up; correct them")
    while not any(map(str.strip, frame.iloc[:, -1])):
        frame = frame.iloc[:, :-1]
    return frame


def _check_unambiguous(
    lines: list[str],
    start: int,
    rows: list[_Row],
    frame: pd.DataFrame,
    separator: str,
    error: Error,
) -> None:
    """Refuse the lines that may be data or may be something else."""
    first = [cell.strip() for cell in frame[0][:50]] if rows else []
    if not first or not all(map(NUMBER.fullmatch, first)):
        inner = {row.line + i for row in rows for i in range(1, row.text.count("\n") + 1)}
        for number, line in enumerate(lines[start:], start + 1):
            if (
                number not in inner
                and re.match(r"[#%]\w", line)
                and COMMENT.match(line)
                and count_numbers(cells_of(line, separator)) >= 2
            ):
                raise error(
                    number,
                    f"{line[:60]!r} may be a comment or a row; put a space after the "
                    f"{line[0]} of a comment, or put a name in quotation marks",
                )
    if len(rows) < 2:
        return
    top, second, last = ([cell.strip() for cell in frame.iloc[i]] for i in (0, 1, -1))
    if not start and top == list(map(str, range(len(top)))) and not "".join(second).isdigit():
        raise error(rows[0].line, "it may number the columns; delete it, or write its 0 as 0.0")
    for cell, before in zip(last, frame.iloc[-2], strict=True):
        if SUMMARY.fullmatch(cell) and not SUMMARY.fullmatch(before.strip()):
            raise error(rows[-1].line, f"a row of {cell!r} is not a point; delete it")


def _fitted(names: list[str], frame: pd.DataFrame, error: Callable[[str], ValueError]) -> list[str]:
    """Return one name for each column, if the header has as many, or lacks that of an index."""
    width = frame.shape[1]
    if len(names) == width and not names[-1] and is_index(frame[width - 1]):
        return names
    names = trimmed(names)
    if len(names) == width - 1 and is_index(frame[0]):
        return ["", *names]
    if len(names) < width:
        raise error(
            f"the rows have {width} cells, but the header has {len(names)} names; name every "
            "column, and if commas mark decimals, separate the cells with semicolons"
        )
    return names
