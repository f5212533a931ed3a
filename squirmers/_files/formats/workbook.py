"""Excel workbooks. A sheet is read as the text that it would be saved as."""

import contextlib
import datetime
import functools
import importlib
import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import Any

from squirmers._files.formats import icy, text_table
from squirmers._files.tables.table import Table
from squirmers._files.text.decoding import MAX_BYTES, Text, check_size
from squirmers._files.text.dialect import trimmed
from squirmers._files.text.source import Source

_OLD = b"\xd0\xcf\x11\xe0"
_TOP = 200
"""A sheet's header is among so many rows."""

Sheets = dict[str, Callable[[], Iterable[Iterable[object]]]]
"""Gives the rows of each sheet."""


def recognises(source: Source) -> bool:
    """Tell whether a file is an ``.xls`` or ``.xlsx`` workbook."""
    if source.start.startswith(b"PK"):
        with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(source.path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    return source.start.startswith(_OLD)


def read(source: Source) -> Table:
    """Read the sheet that is asked for, or else the only one that has positions."""
    check_size(source.path)
    with (_old_sheets if source.start.startswith(_OLD) else _new_sheets)(source) as sheets:
        name = _chosen(source, sheets)
        lines = ["\t".join(cells) for cells in _rows(source, sheets[name])]
    sheet = Source(source.path, source.request, (name, _padded(source, lines)))
    return icy.read(sheet) if icy.recognises(sheet) else text_table.read(sheet)


def _chosen(source: Source, sheets: Sheets) -> str:
    if (asked := source.request.sheet) is not None:
        if asked not in sheets:
            raise ValueError(f"{source.name} has no sheet {asked!r}; choose among {list(sheets)}")
        return asked
    tops = {
        name: list(itertools.islice(_rows(source, rows), _TOP)) for name, rows in sheets.items()
    }
    filled = [name for name, top in tops.items() if any(top)]
    fitting = [name for name in filled if any(map(source.request.is_header, tops[name]))] or filled
    if not fitting:
        raise ValueError(f"{source.name} is empty; export it again")
    if len(fitting) > 1:
        raise ValueError(
            f"{source.name} has the sheets {fitting}; choose one, as in sheet={fitting[0]!r}"
        )
    return fitting[0]


def _rows(source: Source, rows: Callable[[], Iterable[Iterable[object]]]) -> Iterator[list[str]]:
    """Yield each row's texts. Empty cells take no room in a file, but count toward the limit."""
    size = 0
    with _damage_reported(source):
        for row in rows():
            cells = [_text_of(cell) for cell in row]
            if (size := size + len("\t".join(cells)) + 1) > MAX_BYTES:
                break
            yield trimmed(cells)
    _check_unpacked(source, size)


def _text_of(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat()
    text = " ".join(str(cell).split())
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _padded(source: Source, lines: list[str]) -> Text:
    """Give every row as many cells as the longest has."""
    tabs = max((line.count("\t") for line in lines), default=0)
    _check_unpacked(source, tabs * len(lines))
    return Text("\n".join(line + "\t" * (tabs - line.count("\t")) for line in lines).encode())


def _check_unpacked(source: Source, size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"{source.name} holds over {MAX_BYTES:,} bytes when it is unpacked; "
            "save the columns that are needed as CSV"
        )


@contextlib.contextmanager
def _new_sheets(source: Source) -> Iterator[Sheets]:
    with zipfile.ZipFile(source.path) as archive:
        _check_unpacked(source, sum(member.file_size for member in archive.infolist()))
    _library(source, "defusedxml")  # With it, openpyxl refuses to expand XML entities.
    openpyxl = _library(source, "openpyxl")
    with source.path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and the like.
        with _damage_reported(source):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state too few rows.
        yield {
            sheet.title: functools.partial(sheet.iter_rows, values_only=True)
            for sheet in book.worksheets
        }


@contextlib.contextmanager
def _old_sheets(source: Source) -> Iterator[Sheets]:
    xlrd = _library(source, "xlrd")
    with _damage_reported(source):
        book = xlrd.open_workbook(
            file_contents=source.path.read_bytes(),
            logfile=io.StringIO(),
            on_demand=True,
            ragged_rows=True,
        )

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows_of(name: str) -> Iterator[Iterable[object]]:
        return (map(value_of, row) for row in book.sheet_by_name(name).get_rows())

    with book:
        yield {name: functools.partial(rows_of, name) for name in book.sheet_names()}


def _library(source: Source, name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"{source.name} is an Excel workbook, which needs the package {name}; "
            "run: pip install openpyxl defusedxml xlrd"
        ) from error


@contextlib.contextmanager
def _damage_reported(source: Source) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # The libraries have no one error for a bad file.
        raise ValueError(
            f"{source.name} is an Excel workbook that is damaged or has a password, or is another "
            f"Office file ({error!r}); save it again, or save the sheet as CSV"
        ) from error
