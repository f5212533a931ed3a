"""Which separator a text table has, and how a line falls into cells."""

import csv
import re

from squirmers._files.tables.cells import NUMBER, SPACES

_SEPARATORS = ("\t", ";", "|", ",", SPACES)
"""In order of preference, as each can stand inside the cells of those before it."""
_UNSPLIT = re.compile(r"[-+0-9.eE]*[0-9.][,;|\s][-+0-9.eE,;|\s]*")
"""What a wrong separator leaves of two numbers."""
_SAMPLE = 400


def separator_of(lines: list[str]) -> str:
    """Return the separator that makes the most lines into rows of numbers."""
    sample = [line for line in lines[:_SAMPLE] if line]

    def score(separator: str) -> tuple[bool, int, bool]:
        rows = [row for line in sample if count_numbers(row := cells_of(line, separator)) >= 2]
        unsplit = sum(
            any(_UNSPLIT.fullmatch(cell) and not NUMBER.fullmatch(cell) for cell in row)
            for row in rows
        )
        return len(rows) > 0.5 * most, -unsplit, len({len(trimmed(row)) for row in rows}) == 1

    most = max(
        sum(count_numbers(cells_of(line, each)) >= 2 for line in sample) for each in _SEPARATORS
    )
    if most == 0:  # A header alone.
        return max(_SEPARATORS[:-1], key=lambda each: sum(each in line for line in sample))
    return max(_SEPARATORS, key=score)


def cells_of(line: str, separator: str) -> list[str]:
    """Split one line."""
    if '"' not in line:
        return line.split() if separator == SPACES else [c.strip() for c in line.split(separator)]
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def names_in(line: str, separator: str) -> list[list[str]]:
    """Return each way to split a header, which may be a comment, or be spaced unlike the rows."""
    line = re.sub(r"^\s*(?:#+|%+|//)\s*(?:[\w ]+:)?", "", line)
    words = re.findall(r"[^\s,;(\[]+(?:\s*[(\[][^()\[\]]*[)\]])?", line.replace('"', " "))
    return (
        [words] if separator == SPACES and '"' not in line else [cells_of(line, separator), words]
    )


def count_numbers(cells: list[str]) -> int:
    """Return how many cells are numbers."""
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


def trimmed(cells: list[str]) -> list[str]:
    """Return a row without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
