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
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]\s*$")
_SUFFIX = re.compile(r"(.+?)(?:[\s_/]+|\s+in\s+)([^\s_/]+)")


def split_name(name: str) -> tuple[str, str]:
    """Return a name in lower-case letters and digits alone, and its unit or an empty text."""
    text, unit = _folded(name), ""
    if found := _BRACKETS.search(text):
        text, unit = text[: found.start()], unit_in(found[0])
    elif (found := _SUFFIX.fullmatch(text)) and found[2] in _UNITS:
        text, unit = found[1], _UNITS[found[2]]
    return re.sub(r"[\W_]", "", text), unit


def unit_in(cell: str) -> str:
    """Return the unit that a cell holds, known or in brackets, or an empty text."""
    text = _folded(cell)
    if found := _BRACKETS.fullmatch(text):
        return _UNITS.get(found[1].strip(), found[1].strip())
    return _UNITS.get(text, "")


def spellings(axis: str) -> str:
    """Return the usual names of a coordinate, as `split_name` gives them."""
    words = ("pos", "position", "center", "centre", "centroid", "coord", "coordinate", "c")
    return " ".join([axis, *(f"{word}{axis} {axis}{word}" for word in words)])


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().strip()
