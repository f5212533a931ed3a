"""What the text of a cell means: a number, a missing value, or a name."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from squirmers._util.arrays import Floats

SPACES = " "
"""The separator of cells that any run of white space divides."""
_DIGITS = r"[-+\u2212]?(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eEdD][-+\u2212]?[0-9]+)?"
NUMBER = re.compile(_DIGITS)
INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0*)?")
MISSING = re.compile(r"|[-+]?nan|#?n/?a|<na>|null|none", re.IGNORECASE)
SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average)\s*:?", re.IGNORECASE)
THOUSANDS = re.compile(r"[-+\u2212]?[1-9][0-9]{0,2},[0-9]{3}")
_INVISIBLE = re.compile(r"[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_ODD_SPACE = re.compile(r"[^\S\x00-\x7f]")
_PLAIN = str.maketrans({",": ".", "d": "e", "D": "e", "\u2212": "-"})

CellError = Callable[[int, int, str], ValueError]
"""Makes the error for a column, a row and a cause."""


def numbers_of(
    columns: Sequence[Sequence[str]], decimal: str | None, separator: str, cell_error: CellError
) -> list[Floats]:
    """Read columns of text that share one decimal mark. A missing value becomes NaN."""
    results = []
    for column, cells in enumerate(columns):
        values = np.array(
            [float(cell.translate(_PLAIN)) if NUMBER.fullmatch(cell) else np.inf for cell in cells]
        )
        for row in np.flatnonzero(np.isinf(values)).tolist():
            if not MISSING.fullmatch(cells[row]):
                advice = "correct it, with no unit and no thousands separator"
                raise cell_error(column, row, f"is not a finite number; {advice}")
            values[row] = np.nan
        results.append(values)
    _check_marks(columns, decimal, separator, cell_error)
    return results


def _check_marks(
    columns: Sequence[Sequence[str]], decimal: str | None, separator: str, cell_error: CellError
) -> None:
    """Refuse a comma or a point that may be a thousands separator."""
    first = {
        mark: (column, next(row for row, cell in enumerate(cells) if mark in cell))
        for column, cells in reversed(list(enumerate(columns)))
        for mark in ".,"
        if mark in "".join(cells)
    }
    advice = "use one decimal mark, and no thousands separator"
    if decimal is not None:
        for mark in first.keys() - {decimal}:
            raise cell_error(*first[mark], f"does not have the decimal mark {decimal!r}; {advice}")
    elif len(first) == 2:
        counts = {mark: sum("".join(cells).count(mark) for cells in columns) for mark in first}
        rare, usual = sorted(counts, key=counts.__getitem__)
        raise cell_error(*first[rare], f"has {rare!r} where others have {usual!r}; {advice}")
    elif "," in first and separator != ";":  # Semicolons are what decimal commas call for.
        with_comma = (cell for cells in columns for cell in cells if "," in cell)
        if all(map(THOUSANDS.fullmatch, with_comma)):
            advice = "pass decimal=',' if it is the first, and else remove the commas"
            raise cell_error(*first[","], f"has a decimal comma or a thousands comma; {advice}")


def normalized(name: str) -> str:
    """Return a name without the differences that nobody can see, such as a no-break space."""
    if name.isascii():
        return name
    name = _INVISIBLE.sub("", unicodedata.normalize("NFC", name))
    return _ODD_SPACE.sub(" ", name).strip()


def escaped(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet or a reader would not keep as text."""
    return f"'{name}" if _needs_escape(name) else name


def unescaped(cell: str) -> str:
    """Undo `escaped`."""
    return cell[1:] if cell.startswith("'") and _needs_escape(cell[1:]) else cell


def _needs_escape(name: str) -> bool:
    bare = name.lstrip("'")
    starts_badly = bare[:1].isspace() or bare.startswith((*"=+-@#%\uff1d\uff0b\uff0d\uff20", "//"))
    return starts_badly or any(each.fullmatch(bare) for each in (NUMBER, MISSING, SUMMARY))
