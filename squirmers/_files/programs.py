"""What the programs that measure images call their columns."""

import re

from squirmers._files.names import key_of, spellings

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
