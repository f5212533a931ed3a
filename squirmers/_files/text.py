"""From a file name to lines of text, however they were encoded."""

import codecs
import os
import re
import reprlib
from pathlib import Path
from typing import NamedTuple

MAX_BYTES = 250_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, such as an Excel workbook; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"\x89HDF": "an HDF5 or netCDF file; sq.load() opens what sq.save() wrote",
    b"\x93NUMPY": "a NumPy file; put its columns in a DataFrame",
    b"<?xml": "XML; export the table of spots as CSV",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


class Text(NamedTuple):
    """A decoded file."""

    lines: list[str]
    is_guessed: bool
    """Whether its code page is unknown, so that only its ASCII characters are sure."""


def as_path(path: object) -> Path:
    """Return a user's file name as an absolute path."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be text or a Path, but is {reprlib.repr(path)}")
    return Path(path).expanduser().absolute()


def with_suffix(path: object, *suffixes: str) -> Path:
    """Return the path of a file to write, if its name tells the right format."""
    file = as_path(path)
    if file.suffix.lower() not in suffixes:
        raise ValueError(f"path must end in {' or '.join(suffixes)}, but is {file.name!r}")
    return file


def existing(path: object) -> Path:
    """Return the path of an ordinary file."""
    file = as_path(path)
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder; give the name of a file")
    if not file.is_file():
        raise FileNotFoundError(f"there is no file {file}; check the name and the folder")
    return file


def check_size(path: Path) -> None:
    """Refuse a table that is too large to read."""
    if (size := path.stat().st_size) > MAX_BYTES:
        raise ValueError(
            f"{path} has {size:,} bytes, and the limit is {MAX_BYTES:,}; "
            "split it, or leave out the columns that are not needed"
        )


def read_text(path: Path, encoding: str | None) -> Text:
    """Read a file's lines. A byte-order mark outranks `encoding`."""
    check_size(path)
    data = path.read_bytes()
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"{path} is not a text table: it is {what}")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known, is_guessed = marked or encoding or _unmarked_utf16(data), False
    try:
        text = data.decode(known or "utf-8")
    except (LookupError, TypeError):
        raise ValueError(f"encoding must be a name such as 'cp1252', not {encoding!r}") from None
    except UnicodeDecodeError as error:
        if known:
            line = len(_lines(data[: error.start].decode(known, "replace")))
            raise ValueError(
                f"{path}, line {line}: the bytes are not {known}, so the file is damaged or "
                "mixes encodings; save it again as UTF-8"
            ) from None
        # Digits and separators are the same in every code page. No two bytes may become one.
        text, is_guessed = data.decode("cp1252", "backslashreplace"), True
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if found := _CONTROL.search(text):
        raise ValueError(
            f"{path}, line {len(_lines(text[: found.start()]))}: it holds the control character "
            f"{found[0]!r}, so the file is damaged or is not text; export it again as CSV"
        )
    return Text(_lines(text), is_guessed)


def _lines(text: str) -> list[str]:
    # Text that was written with both of Windows' translations has two returns at each end.
    return re.split(r"\r\r\n|\r\n|\r|\n", text) if "\r" in text else text.split("\n")


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 by the zero in every other byte of its ASCII characters."""
    for name, start in (("utf-16-le", 1), ("utf-16-be", 0)):
        if data[start:400:2].count(0) > 0.3 * len(data[:400]):
            return name
    return None
