"""Column names, and the units that come with them."""

import re
import unicodedata

LENGTHS = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
_SPELLINGS = {
    "nm": "nm nanometer nanometre",
    "um": "um μm micron micrometer micrometre",
    "mm": "mm millimeter millimetre",
    "cm": "cm",
    "m": "m meter metre",
    "px": "px pix pixel",
    "s": "s sec second",
    "ms": "ms msec",
    "min": "minute",
    "frame": "frame",
    "rad": "rad radian",
    "deg": "deg degree °",
}
_UNITS = {
    word + plural: unit
    for unit, words in _SPELLINGS.items()
    for word in words.split()
    for plural in (("", "s") if len(word) > 2 else ("",))
}
_SQUARE = re.compile(r"(?:sq\.? |square )(\w+)|(\w+?)(?:\^|\*\*)?2")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]\s*$")
_SUFFIX = re.compile(r"(.+?)(?:[\s_/]+|\s+in\s+)([^\s_/]+)")


def split_name(name: str) -> tuple[str, str]:
    """Return a name in lower-case letters and digits alone, and its unit or an empty text."""
    text, unit = _folded(name), ""
    if found := _BRACKETS.search(text):
        text, unit = text[: found.start()], unit_in(found[0])
    elif (found := _SUFFIX.fullmatch(text)) and _unit(found[2]):
        text, unit = found[1], _unit(found[2])
    return re.sub(r"[\W_]", "", text), unit


def key_of(name: str) -> str:
    """Return a name in lower-case letters and digits alone, without its unit."""
    return split_name(name)[0]


def unit_in(cell: str) -> str:
    """Return the unit that a cell holds, known or in brackets, or an empty text."""
    text = _folded(cell)
    if found := _BRACKETS.fullmatch(text):
        return _unit(found[1].strip()) or found[1].strip()
    return _unit(text)


def spellings(axis: str) -> str:
    """Return the usual names of a coordinate, as `split_name` gives them."""
    words = ("pos", "position", "center", "centre", "centroid", "coord", "coordinate", "c")
    return " ".join([axis, *(f"{word}{axis} {axis}{word}" for word in words)])


def _unit(word: str) -> str:
    """Return a known unit's short name, with a 2 if it is the square of a length."""
    if found := _SQUARE.fullmatch(word):
        side = _UNITS.get(found[1] or found[2])
        return f"{side}2" if side in (*LENGTHS, "px") else ""
    return _UNITS.get(word, "")


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().strip()
