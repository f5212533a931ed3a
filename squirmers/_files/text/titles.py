"""Whether a line above a table with no known names is a title, or a header all the same."""

import re

from squirmers._files.tables.cells import NUMBER, SPACES
from squirmers._files.tables.table import Table, is_index
from squirmers._files.text.delimited import COMMENT
from squirmers._files.text.dialect import names_in, trimmed
from squirmers._util.warn import warn

_PLACEHOLDER = re.compile(r"(?:v|var|col|column|field|unnamed:)?[ _]?\d*", re.IGNORECASE)
"""The names that programs make up for columns that have none."""
_SMALL_WORD = re.compile(r"an?|the|of|in|on|at|by|to|for|and|with|from", re.IGNORECASE)
_LONG_WORD = re.compile(r"[^\W\d_]{4,}[.,:]?")
_DATE = re.compile(r"\d[-\d/.: ]*")


def check_no_header(table: Table, remedy: str) -> None:
    """Refuse to guess the columns of a table that names them in words that are not known."""
    if table.names and not table.separator and not _are_placeholders(table.names):
        raise ValueError(_not_understood(table.source, table.names, remedy))
    width = table.frame.shape[1]
    least = width - (width > 0 and is_index(table.frame[0]))
    for number, line in reversed(table.titles):
        where = f"{table.source}, {table.noun} {number}"
        names = trimmed(names_in(line, table.separator or SPACES)[0])
        has_cells = len(names) > 1 and table.separator != SPACES
        names = names if has_cells else names_in(line, SPACES)[0]
        if _are_placeholders(names) or "squirmers medium" in line:
            continue
        is_comment = bool(COMMENT.match(line))
        if len(names) >= max(least - has_cells, 2) and not _is_prose(names):
            # Names that hold spaces make more words than there are columns.
            fits = len(names) >= least and (has_cells or len(names) <= width)
            words = " ".join(names).split()
            if fits and not (is_comment and all(map(_is_word, words))):
                raise ValueError(_not_understood(where, names, remedy))
            if fits or not is_comment:
                warn(f"{where}: {line[:80]!r} was taken for a title; if it is a header, {remedy}")
                continue
        if "diam" in line.lower():
            warn(f"{where} speaks of diameters, but sizes are taken as radii; {remedy}")


def _is_word(text: str) -> bool:
    """Tell whether a text is a plain word, and no symbol or abbreviation."""
    return bool(_LONG_WORD.fullmatch(text) or _SMALL_WORD.fullmatch(text))


def _are_placeholders(names: list[str]) -> bool:
    return all(map(_PLACEHOLDER.fullmatch, names))


def _is_prose(words: list[str]) -> bool:
    """Tell whether words have numbers or dates among them, or make a phrase."""
    if any(NUMBER.fullmatch(word) or _DATE.fullmatch(word) or "=" in word for word in words):
        return True
    return any(map(_SMALL_WORD.fullmatch, words)) and all(map(_is_word, words))


def _not_understood(where: str, names: list[str], remedy: str) -> str:
    return f"{where} has no column for x or y: its columns are {names}; {remedy}"
