"""Column names: their units, and what the programs that measure images mean by them."""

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

# What the programs that measure images call their columns.
_PAIRS = (
    r"([xyz])m",  # ImageJ's centre of mass.
    r"\w*locationcenter([xyz])",  # CellProfiler's.
    r"\w*areashapecenter([xyz])",
)
_ARRAY_AXES = ("centroid", "centroidweighted", "weightedcentroid", "axis")
"""scikit-image and napari number the axes of an array: its planes, then rows, then columns."""
_SYNONYMS = {
    r"\w*trackobjectslabel\d*": "track index",
    r"\w*areashapearea": "area",
    r"\w*areashapeequivalentdiameter": "equivalent diameter",
    r"\w*areashapemaxferetdiameter": "feret",
}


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


def usual_keys(names: list[str]) -> list[str]:
    """Return the key of each name of a header, with a program's own words put into plain ones."""
    keys = [key_of(name) for name in names]
    is_imaris = {"positionx", "collection"} <= set(keys)
    plain = _coordinates(names, keys)
    for column, (name, key) in enumerate(zip(names, keys, strict=True)):
        for pattern, synonym in _SYNONYMS.items():
            if re.fullmatch(pattern, key):
                plain[column] = key_of(synonym)
        if key == "area" and "%" in name:
            plain[column] = "areafraction"
        if key == "r" and {"g", "b"} <= set(keys):
            plain[column] = "red"
        if key == "parent" and is_imaris:
            plain[column] = "trackindex"
    return [plain.get(column, key) for column, key in enumerate(keys)]


def is_trackmate(names: list[str]) -> bool:
    """Tell whether a header is that of TrackMate's spots."""
    keys = set(map(key_of, names))
    return {"spotid", "quality"} <= keys or (
        "positionx" in keys and bool(keys & {"quality", "positiont", "trackid"})
    )


def _coordinates(names: list[str], keys: list[str]) -> dict[int, str]:
    """Return the axis of each column of a program's coordinates, unless there are plain ones."""
    if all(set(spellings(axis).split()) & set(keys) for axis in "xy"):
        return {}
    for pattern in _PAIRS:
        axes = {i: found[1] for i, key in enumerate(keys) if (found := re.fullmatch(pattern, key))}
        if {"x", "y"} <= set(axes.values()):
            return axes
    for stem in _ARRAY_AXES:
        digits = {i: key[-1] for i, key in enumerate(keys) if re.fullmatch(rf"{stem}\d", key)}
        order = {"01": "yx", "012": "zyx"}.get(numbers := "".join(sorted(set(digits.values()))))
        # MATLAB's regionprops counts from one, and puts x first.
        if all(names[column].startswith("Centroid_") for column in digits):
            order = order or {"12": "xy", "123": "xyz"}.get(numbers)
        if order:
            return {column: order[numbers.index(digit)] for column, digit in digits.items()}
    return {}


def _unit(word: str) -> str:
    """Return a known unit's short name, with a 2 if it is the square of a length."""
    if found := _SQUARE.fullmatch(word):
        side = _UNITS.get(found[1] or found[2])
        return f"{side}2" if side in (*LENGTHS, "px") else ""
    return _UNITS.get(word, "")


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().strip()
