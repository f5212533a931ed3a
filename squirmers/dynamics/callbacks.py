"""Users' functions behind pointers, so that the compiled loop calls any without being recompiled.

Each pointer is to ``int f(x, y, heading, time, double *out, int count)``, which gives 1 on success.
"""

import builtins
import contextlib
import ctypes
import re
import types
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numba.extending
import numpy as np
from llvmlite import ir
from numba import literal_unroll

from squirmers._util.arrays import Floats
from squirmers._util.cache import Cache
from squirmers._util.fingerprint import is_library, names_in
from squirmers._util.warn import warn
from squirmers.dynamics.functions import UserFunction

_SIGNATURE = numba.int64(*[numba.float64] * 4, numba.types.CPointer(numba.float64), numba.int64)
_PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_int64, *[ctypes.c_double] * 4, ctypes.POINTER(ctypes.c_double), ctypes.c_int64
)


class _Compiled(NamedTuple):
    """A function as a C callback, or else the reason why it cannot be one."""

    code: Any
    reason: str = ""
    nbytes: int = 1_000_000
    has_compiled_helper: bool = False
    """Whether it calls a function that the user has compiled, and so keeps old values."""


_COMPILED: Cache[_Compiled] = Cache(1e9)


class Callback:
    """One function's pointer, which is good for as long as this object lives.

    Attributes
    ----------
    address : int
    is_compiled : bool
    interruption : BaseException or None
        What a function that runs as Python has raised, and could not raise through the loop.
    """

    def __init__(self, function: UserFunction, trials: Floats) -> None:
        """Compile a function if that gives the same values at rows of (x, y, heading, time)."""
        self.interruption: BaseException | None = None
        self._function = function
        found = _COMPILED.get(function.fingerprint, lambda: _compile(function.function))
        reason = found.reason or self._mismatch(found.code.ctypes, trials)
        if reason and not found.reason and found.has_compiled_helper:
            raise ValueError(
                f"{function.name} calls a function that numba compiled before a value that it "
                f"reads was changed: {reason}; define that function again, or leave it uncompiled"
            )
        self.is_compiled = not reason
        if reason:
            warn(
                f"{function.name} runs as Python, in one thread and about 30 times more slowly, "
                f"because {reason}; to have it compiled, use only numbers, tuples, arrays, math, "
                "NumPy and other such functions in it"
            )
        self._code = _PROTOTYPE(self._in_python) if reason else found.code
        pointer = self._code if reason else found.code.ctypes
        self.address = ctypes.cast(pointer, ctypes.c_void_p).value or 0

    def _mismatch(self, compiled: Callable[..., int], trials: Floats) -> str:
        for state in trials.tolist():
            expected = self._function(*state)
            found = np.zeros(len(expected))
            out = found.ctypes.data_as(ctypes.POINTER(ctypes.c_double))
            slack = 1e-9 * np.abs(expected).max()
            if not compiled(*state, out, len(found)) or np.abs(found - expected).max() > slack:
                return f"compiled it gives {found.tolist()} in place of {expected.tolist()}"
        return ""

    def _in_python(
        self, x: float, y: float, heading: float, time: float, out: Any, count: int
    ) -> int:
        try:
            for index, value in enumerate(self._function(x, y, heading, time).tolist()[:count]):
                out[index] = value
        except BaseException as error:  # Ctrl-C too, which ctypes would print and forget.
            self.interruption = error
            return 0
        return 1


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def call_pointer(
    context: Any, address: Any, x: Any, y: Any, heading: Any, time: Any, out: Any, count: Any
) -> Any:
    """Call the function at an address from compiled code, with an array for its values."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number, integer = ir.DoubleType(), ir.IntType(64)
        kind = ir.FunctionType(integer, [*[number] * 4, number.as_pointer(), integer])
        data = context.make_array(out)(context, builder, arguments[5]).data
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        return builder.call(function, [*arguments[1:5], data, arguments[6]])

    return numba.int64(numba.int64, *[numba.float64] * 4, out, numba.int64), generate


def _compile(function: object) -> _Compiled:
    copies = _Copies()
    jitted = copies.of(function, [])
    if not numba.extending.is_jitted(jitted):
        return _Compiled(None, f"it is a {type(function).__name__} and not a plain function")

    def call(x: float, y: float, heading: float, time: float, out: Any, count: int) -> int:
        try:
            return _store(jitted(x, y, heading, time), out, count)
        except Exception:
            return 0

    try:
        with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
            return _Compiled(numba.cfunc(_SIGNATURE)(call), "", copies.nbytes, copies.met_compiled)
    except Exception as error:  # numba raises many kinds for code that it does not support.
        lines = re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()
        first = next((line for line in lines if line.strip() and "Failed in" not in line), "")
        said = first.strip().rstrip(":")[:300] or type(error).__name__
        return _Compiled(None, f"numba says: {said}")


class _Copies:
    """Copies a function, its helpers and its arrays, so that compiled code sees no later edit."""

    def __init__(self) -> None:
        self._done: dict[int, Any] = {}
        self.nbytes, self.met_compiled = 1_000_000, False

    def of(self, value: Any, names: list[str]) -> Any:
        """Return what numba is to see of a value, in code that mentions `names`."""
        if isinstance(value, np.ndarray):  # numba reads a large one where it lies.
            self.nbytes += value.nbytes
            return value.copy()
        if isinstance(value, tuple):
            items = [self.of(each, names) for each in value]
            return getattr(value, "_make", tuple)(items)
        if isinstance(value, types.ModuleType) and not is_library(value.__name__):
            module, own = types.ModuleType(value.__name__), vars(value)
            for name in own.keys() & set(names):
                setattr(module, name, self.of(own[name], [each for each in names if each != name]))
            return module
        plain = value.py_func if numba.extending.is_jitted(value) else value
        if not isinstance(plain, types.FunctionType) or is_library(plain.__module__):
            return value
        self.met_compiled |= plain is not value
        return self._done.get(id(plain)) or self._function(plain)

    def _function(self, plain: types.FunctionType) -> Any:
        names = names_in(plain.__code__)
        scope: dict[str, object] = {"__builtins__": builtins, "__name__": __name__}
        cells = tuple(types.CellType() for _ in plain.__closure__ or ())
        defaults = self.of(plain.__defaults__, names)
        copy = types.FunctionType(plain.__code__, scope, None, defaults, cells)
        copy.__kwdefaults__ = plain.__kwdefaults__
        # Without the check, an index beyond an array would read whatever lies there.
        self._done[id(plain)] = numba.njit(copy, boundscheck=True)
        for name in plain.__globals__.keys() & set(names):
            scope[name] = self.of(plain.__globals__[name], names)
        for cell, own in zip(cells, plain.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # It is not yet assigned.
                cell.cell_contents = self.of(own.cell_contents, names)
        return self._done[id(plain)]


def _store(values: Any, out: Any, count: int) -> int:
    """Copy a number, a tuple or an array to `out`, in compiled code, if it has `count` numbers."""
    raise TypeError("this function exists only in compiled code")


@numba.extending.overload(_store, strict=False)  # type: ignore[untyped-decorator]
def _store_for(values: Any, out: Any, count: Any) -> Any:
    def number(values: Any, out: Any, count: int) -> int:
        out[0] = values
        return int(count == 1)

    def mixed_tuple(values: Any, out: Any, count: int) -> int:
        if len(values) != count:
            return 0
        index = 0
        for value in literal_unroll(values):
            out[index] = value
            index += 1  # noqa: SIM113
        return 1

    def sequence(values: Any, out: Any, count: int) -> int:
        if len(values) != count:
            return 0
        for index in range(count):
            out[index] = values[index]
        return 1

    if isinstance(values, numba.types.Number | numba.types.Boolean):
        return number
    return mixed_tuple if isinstance(values, numba.types.Tuple) else sequence
