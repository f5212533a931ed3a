"""Descriptions of a calculation's parts, by which stored results are recognised.

Stored files are matched by these, so the description of a built-in part must never change.
"""

import contextlib
import enum
import functools
import hashlib
import inspect
import io
import json
import logging
import math
import os
import types
from collections import deque
from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np

Description = dict[str, Any]
"""JSON data."""

_MAX_DEPTH = 16
_MAX_VISITS = 200_000
_MAX_TEXT = 2000
"""A longer text or collection, counted in characters of JSON, is replaced by its digest."""
_FIRST = ("class", "sweeps")
"""A difference in these explains the others."""
_NOT_SETTINGS = (logging.Logger, io.IOBase)  # What these hold belongs to the process.


def describe(part: object) -> Description:
    """Return a part's class and public settings, as JSON data that is the same in every process.

    Nested parts and collections are followed. Arrays, media and long collections give a digest,
    and functions give their names: code, closures and private attributes are not seen. What lies
    more than 16 levels deep, or beyond 200,000 items of one setting, gives only its class.
    """
    description = _Walk().visit(part)
    if isinstance(description, dict) and "class" in description:
        return description
    return {"class": type(part).__name__, "value": description}


@functools.singledispatch
def stand_in(part: object) -> Description | None:
    """Return what a class has registered as its description, in place of its attributes."""
    return None


def digest(description: object) -> str:
    """Return 32 hexadecimal digits that stand for JSON data, whatever the order of its keys."""
    return _hashed(_text(description).encode())


def difference(stored: Any, given: Any, name: str = "") -> str:
    """Say where two descriptions first differ, or return an empty text if they do not."""
    if isinstance(stored, dict) and isinstance(given, dict):
        keys = sorted(stored.keys() | given.keys(), key=lambda key: (key not in _FIRST, key))
        absent = "absent"
        found = (
            difference(stored.get(key, absent), given.get(key, absent), f"{name}.{key}")
            for key in keys
        )
        return next(filter(None, found), "")
    if stored == given:
        return ""
    if isinstance(stored, list) and isinstance(given, list) and len(stored) == len(given):
        for one, other in zip(stored, given, strict=True):
            if isinstance(one, dict | list) and one != other:
                return difference(one, other, name)
    if name.endswith(".digest"):
        return f"{name[1:].removesuffix('.digest')} differs"
    return f"{name[1:]} is {stored!r:.80} there and {given!r:.80} here"


class _Walk:
    """One pass through a part, which remembers the way back and how much it has seen."""

    def __init__(self) -> None:
        self._ancestors: list[int] = []
        self._visits = 0

    def visit(self, value: Any) -> Any:
        if len(self._ancestors) == 1:  # One huge setting must not hide the others.
            self._visits = 0
        self._visits += 1
        try:
            with contextlib.suppress(_HasPartsError):
                return _leaf(value)
            return self._descend(value)
        except Exception:  # An object that resists inspection may still be a good part.
            return {"class": type(value).__name__}

    def _descend(self, value: Any) -> Any:
        name = type(value).__name__
        if id(value) in self._ancestors:
            return {"class": name, "cycle": self._ancestors[::-1].index(id(value))}
        if len(self._ancestors) >= _MAX_DEPTH or self._visits > _MAX_VISITS:
            return {"class": name}
        self._ancestors.append(id(value))
        try:
            return self._branch(value)
        finally:
            self._ancestors.pop()

    def _branch(self, value: Any) -> Any:
        name = type(value).__name__
        if isinstance(value, np.ndarray):
            return self.visit(value.tolist())
        if (function := _function_name(value)) is not None:
            owner = getattr(value, "__self__", None)
            is_bound = owner is not None and not inspect.ismodule(owner)
            bound = {"of": self.visit(owner)} if is_bound else {}
            return {"class": "function", "name": function, **bound}
        is_record = isinstance(value, tuple) and hasattr(value, "_fields")
        if isinstance(value, list | tuple | deque | Set | Mapping) and not is_record:
            return _shortened(name, self._collection(value))
        settings = value._asdict() if is_record else dict(_settings(value))
        return {"class": name} | {key: self.visit(settings[key]) for key in sorted(settings)}

    def _collection(self, value: Any) -> Any:
        if isinstance(value, list | tuple) and set(map(type, value)) <= {int, float}:
            if len(value) > _MAX_TEXT:  # Measured data may be far too long to visit one by one.
                return _leaf(np.array(value, dtype=float))
        elif len(value) > _MAX_VISITS:
            return {"class": type(value).__name__, "length": len(value)}
        if isinstance(value, Mapping) and all(type(key) is str for key in value):
            return {key: self.visit(value[key]) for key in sorted(value)}
        if isinstance(value, Mapping):
            return sorted(([self.visit(k), self.visit(v)] for k, v in value.items()), key=_text)
        items = [self.visit(item) for item in value]
        return sorted(items, key=_text) if isinstance(value, Set) else items


class _HasPartsError(Exception):
    """A value cannot be described without looking at others."""


def _leaf(value: Any) -> Any:
    name = type(value).__name__
    if isinstance(value, enum.Enum):
        return {"class": name, "name": value.name}
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = float(value) if value.dtype.kind == "f" else value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int) and value.bit_length() > _MAX_TEXT:
        value = hex(value)
    if isinstance(value, int | str | None):
        return _shortened(name, value) if isinstance(value, str) else value
    if isinstance(value, bytes | bytearray):
        return {"class": name, "digest": _hashed(value)}
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, type | types.ModuleType):
        return {"class": "type" if isinstance(value, type) else "module", "name": value.__name__}
    if isinstance(value, _NOT_SETTINGS):
        return {"class": name}
    if (description := stand_in(value)) is not None:
        return description
    if hasattr(type(value), "__array__") and not isinstance(value, Mapping):
        with contextlib.suppress(TypeError, ValueError, RuntimeError):
            if not (array := np.asarray(value)).dtype.hasobject:
                array = array.astype(array.dtype.newbyteorder("<"), copy=False)
                layout = {"dtype": array.dtype.str, "shape": list(array.shape)}
                contents = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
                return {"class": "array", **layout, "digest": _hashed(contents.data)}
    raise _HasPartsError


def _function_name(value: object) -> str | None:
    if not callable(value):
        return None
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    if not isinstance(name, str):
        return None
    module = getattr(value, "__module__", None)
    # The main script goes by another name in the processes that it spawns.
    return name if module in (None, "__main__", "__mp_main__") else f"{module}.{name}"


def _settings(part: object) -> Iterator[tuple[str, Any]]:
    """Yield the public attributes that hold data, be it in the object, its slots or its class.

    A built-in part lists in ``_unstated`` the defaults of settings that older files do not have.
    """
    unstated = getattr(part, "_unstated", {})
    own = getattr(part, "__dict__", {})
    inherited = {key: item for base in type(part).__mro__[::-1] for key, item in vars(base).items()}
    for name in {*own, *inherited}:
        member = inherited.get(name)
        # A cached property appears among the attributes only once it has been used.
        if str(name).startswith("_") or isinstance(member, functools.cached_property):
            continue
        if name in unstated and getattr(part, name) == unstated[name]:
            continue
        if name in own:
            yield str(name), own[name]
        elif isinstance(member, types.MemberDescriptorType) or (
            isinstance(member, property) and f"_{name}" in own
        ):
            try:
                yield name, getattr(part, name)
            except Exception:  # An empty slot, or a property that has no value yet.
                continue
        elif not hasattr(type(member), "__get__"):
            yield name, member


def _shortened(name: str, description: Any) -> Any:
    if len(_text(description)) <= _MAX_TEXT:
        return description
    return {"class": name, "digest": digest(description)}


def _text(description: object) -> str:
    return json.dumps(description, sort_keys=True, separators=(",", ":"))


def _hashed(data: bytes | bytearray | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
