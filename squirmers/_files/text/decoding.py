"""From a file's bytes to lines of text, however they were encoded."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from squirmers._files.text.scanning import count

MAX_BYTES = 250_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")


class Text(NamedTuple):
    """A decoded file."""

    data: bytes
    """In UTF-8. A line ends in a line feed, which may follow a carriage return."""
    is_guessed: bool = False
    """Whether its code page is unknown, so that only its ASCII characters are sure."""

    def lines(self) -> list[str]:
        """Return the lines."""
        return self.data.decode().replace("\r", "").split("\n")


def check_size(path: Path) -> None:
    """Refuse a table that is too large to read."""
    if (size := path.stat().st_size) > MAX_BYTES:
        raise ValueError(
            f"{path} has {size:,} bytes, and the limit is {MAX_BYTES:,}; "
            "split it, or leave out the columns that are not needed"
        )


def read_text(path: Path, encoding: str | None) -> Text:
    """Read a file. A byte-order mark outranks `encoding`."""
    check_size(path)
    with path.open("rb", buffering=0) as stream:
        start = stream.read(400)
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        stream.seek(len(codecs.BOM_UTF8) if marked == "utf-8" else 0)
        data = stream.readall()
    known, is_guessed = marked or encoding or _unmarked_utf16(start), False
    if known not in (None, "utf-8") or not data.isascii():
        data, is_guessed = _as_utf8(path, data, known)
    data = _with_line_feeds(data.rstrip(b"\x1a"))
    has_controls = count(data, lambda own, _: (own < 0x20) & (own - 0x09 > 4))
    if has_controls and (found := _CONTROL.search(data)):
        line = data.count(b"\n", 0, found.start()) + 1
        raise ValueError(
            f"{path}, line {line}: it holds the control character {found[0].decode()!r}, so the "
            "file is damaged, or is a binary file of an unknown kind; export it again as CSV"
        )
    return Text(data, is_guessed)


def _as_utf8(path: Path, data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Return the text without its byte-order mark, and whether its code page is a guess."""
    try:
        text = data.decode(encoding or "utf-8")
        is_ready = encoding in (None, "utf-8") and not text.startswith("\ufeff")
        return data if is_ready else text.lstrip("\ufeff").encode(), False
    except (LookupError, TypeError):
        raise ValueError(f"encoding must be a name such as 'cp1252', not {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding:
            sound = data[: error.start].decode(encoding, "replace").encode()
            line = _with_line_feeds(sound).count(b"\n") + 1
            raise ValueError(
                f"{path}, line {line}: the bytes are not {encoding}, so the file is damaged or "
                "mixes encodings; save it again as UTF-8"
            ) from None
    # Digits and separators are the same in every code page. No two bytes may become one.
    return data.decode("cp1252", "backslashreplace").encode(), True


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data or not count(data, lambda own, following: (own == 13) & (following != 10)):
        return data
    # Text that was written with both of Windows' translations has two returns at each end.
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 by the zero in every other byte of its ASCII characters."""
    for name, start in (("utf-16-le", 1), ("utf-16-be", 0)):
        if data[start:400:2].count(0) > 0.3 * len(data[:400]):
            return name
    return None
