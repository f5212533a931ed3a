"""A digest of a function's code and of every value that it can reach by name."""

import contextlib
import functools
import sys
import types
from collections.abc import Hashable, Iterator, Mapping

import pandas as pd
import xarray as xr

from squirmers._util.describe import describe, digest

_LIBRARIES = {*sys.stdlib_module_names, "numba", "numpy", "scipy", "squirmers", "xarray"}
_MAX_DEPTH = 24


def fingerprint(function: object) -> str:
    """Return a digest that changes with the code, its helpers, and the values that they read.

    It does not depend on the process, or on where in a file the code stands. It does depend on the
    version of Python.
    """
    return digest(_Walk().visit(function, ()))


def is_library(module: str | None) -> bool:
    """Tell whether a module's name is that of one which users do not edit."""
    return isinstance(module, str) and module.partition(".")[0] in _LIBRARIES


def _is_installed(kind: type) -> bool:
    """Tell whether a class comes from any installed package, whose code is not worth reading."""
    file = getattr(sys.modules.get(str(kind.__module__)), "__file__", None) or ""
    return is_library(kind.__module__) or "-packages" in file


def names_in(code: types.CodeType) -> list[str]:
    """Return the global names and attributes that some code, or code within it, mentions."""
    inner = (names_in(each) for each in code.co_consts if isinstance(each, types.CodeType))
    return sorted(set(code.co_names).union(*inner))


class _Walk:
    """One pass, which looks into each object once."""

    def __init__(self) -> None:
        self._seen: dict[tuple[int, tuple[str, ...]], object] = {}
        self._depth = 0

    def visit(self, value: object, names: tuple[str, ...]) -> object:
        """Return JSON data for a value, of which code that mentions `names` has hold."""
        if isinstance(value, int | float | complex | str | bytes | None):
            return repr(value)
        key = id(value), names if isinstance(value, types.ModuleType) else ()
        if key in self._seen or self._depth >= _MAX_DEPTH:
            return list(self._seen).index(key) if key in self._seen else type(value).__name__
        self._seen[key], self._depth = value, self._depth + 1
        try:
            return list(self._parts(value, names))
        finally:
            self._depth -= 1

    def _parts(self, value: object, names: tuple[str, ...]) -> Iterator[object]:
        if str(type(value).__module__).startswith("numba."):
            value = getattr(getattr(value, "_dispatcher", value), "py_func", value)
        parts: list[object] = []
        if isinstance(value, types.CodeType):
            yield value.co_code.hex(), value.co_names
            parts = [*value.co_consts]
        elif isinstance(value, types.FunctionType) and not is_library(value.__module__):
            names = tuple(names_in(value.__code__))
            parts = [value.__code__, value.__defaults__, value.__kwdefaults__, vars(value)]
            parts += [value.__globals__[name] for name in names if name in value.__globals__]
            for cell in value.__closure__ or ():
                with contextlib.suppress(ValueError):  # It is not yet assigned.
                    parts.append(cell.cell_contents)
        elif isinstance(value, types.ModuleType):
            yield value.__name__
            own = {} if is_library(value.__name__) else vars(value)
            parts = [own[name] for name in names if name in own]
        elif isinstance(value, type):
            yield value.__name__
            for base in (each for each in value.__mro__ if not _is_installed(each)):
                members = sorted(vars(base).items())
                parts += [v for k, v in members if not k.startswith("_") or _is_code(v)]
        elif isinstance(value, types.MethodType):
            parts = [value.__func__, value.__self__]
        elif isinstance(value, functools.partial):
            parts = [value.func, value.args, value.keywords]
        elif isinstance(value, property | staticmethod | classmethod):
            parts = [value.fget if isinstance(value, property) else value.__func__]
        elif isinstance(value, list | tuple):
            parts = [*value]
        elif isinstance(value, Mapping):
            parts = [each for item in value.items() for each in item]
        else:
            yield describe(value)
            parts = _insides(value)
        yield from (self.visit(part, names) for part in parts)


def _insides(value: object) -> list[object]:
    """Return what any other object holds, privately too, as an interpolator does its samples."""
    if not _is_installed(kind := type(value)):
        return [kind, _attributes(value)]
    if isinstance(value, xr.DataArray | xr.Dataset):
        return [{name: each.to_numpy() for name, each in _variables(value).items()}]
    if isinstance(value, pd.Series | pd.DataFrame):
        return [*(each.to_numpy() for each in value.axes)]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if str(kind.__module__).startswith("scipy.interpolate"):
        return [_attributes(value) | {"_data": None}]  # That is a spline's scratch space.
    return [vars(value) if kind is types.SimpleNamespace else getattr(value, "pyfunc", None)]


def _attributes(value: object) -> dict[str, object]:
    slots = (name for base in type(value).__mro__ for name in vars(base).get("__slots__", ()))
    names = {*getattr(value, "__dict__", ()), *slots} - {"__weakref__", "__dict__"}
    return {name: getattr(value, name, None) for name in sorted(names)}


def _variables(value: xr.DataArray | xr.Dataset) -> Mapping[Hashable, xr.Variable]:
    return (value if isinstance(value, xr.Dataset) else value.coords).variables


def _is_code(member: object) -> bool:
    return isinstance(member, types.FunctionType | property | staticmethod | classmethod)
