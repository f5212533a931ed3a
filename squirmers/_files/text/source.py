"""A file on its way to a table, and what its reader was asked for."""

import dataclasses
import functools
from pathlib import Path

from squirmers._files.tables.roles import Columns, Vocabulary
from squirmers._files.text.decoding import Text, read_text

_START = 4096


@dataclasses.dataclass(frozen=True)
class Request:
    """The arguments of a reader that bear on how its file is read."""

    vocabulary: Vocabulary
    columns: Columns = None
    for_tracks: bool = False
    """Whether the rows are points of tracks, and not obstacles."""
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    frame: int | None = None

    def is_header(self, names: list[str]) -> bool:
        """Tell whether some names have both coordinates among them."""
        return self.vocabulary.is_header(self.columns, names)


@dataclasses.dataclass(frozen=True)
class Source:
    """A file, or one sheet of a workbook."""

    path: Path
    request: Request
    sheet: tuple[str, Text] | None = None
    """A sheet's name, and its cells between tabs."""

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"{self.path}, sheet {self.sheet[0]!r}" if self.sheet else str(self.path)

    @property
    def noun(self) -> str:
        """What messages call one of its lines."""
        return "row" if self.sheet else "line"

    @functools.cached_property
    def start(self) -> bytes:
        """The file's first bytes."""
        with self.path.open("rb") as stream:
            return stream.read(_START)

    @functools.cached_property
    def text(self) -> Text:
        """The whole text."""
        return self.sheet[1] if self.sheet else read_text(self.path, self.request.encoding)

    @property
    def opening(self) -> str:
        """The first characters of the text."""
        return self.text.data[:_START].decode(errors="ignore")

    def error(self, line: int, cause: str) -> ValueError:
        """Return the error for a line."""
        return ValueError(f"{self.name}, {self.noun} {line}: {cause}")
