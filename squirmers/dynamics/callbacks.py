"""Users' functions behind pointers, so that the compiled loop calls any without being recompiled.

Each pointer is to ``int f(x, y, heading, time, double *out, int count)``, which gives 1 on success.
"""

import builtins
import ctypes
import re
import types
import warnings
from collections.abc import Callable
from typing import Any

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
_COMPILED: Cache[Any] = Cache(1e5)
"""The last thousand functions, or the reason why each could not be compiled."""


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
        reason = found if isinstance(found, str) else self._mismatch(found.ctypes, trials)
        self.is_compiled = not reason
        if reason:
            warn(
                f"{function.name} runs as Python, in one thread and about 30 times more slowly, "
                f"because {reason}; to have it compiled, use only numbers, tuples, arrays, math, "
                "NumPy and other such functions in it"
            )
        self._code = _PROTOTYPE(self._in_python) if reason else found
        pointer = self._code if reason else found.ctypes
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


def _compile(function: object) -> Any:
    """Return a function as a C callback, or else the reason why it cannot be one."""
    jitted = _jitted(function, {})
    if not numba.extending.is_jitted(jitted):
        return f"it is a {type(function).__name__} and not a plain function"

    def call(x: float, y: float, heading: float, time: float, out: Any, count: int) -> int:
        try:
            return _store(jitted(x, y, heading, time), out, count)
        except Exception:
            return 0

    try:
        with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
            return numba.cfunc(_SIGNATURE)(call)
    except Exception as error:  # numba raises many kinds for code that it does not support.
        lines = re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()
        first = next((line for line in lines if line.strip() and "Failed in" not in line), "")
        return f"numba says: {first.strip().rstrip(':')[:300] or type(error).__name__}"


def _jitted(value: Any, done: dict[int, Any]) -> Any:
    """Return a copy of a user's function for numba to compile, with its helpers. Leave all else."""
    plain = value.py_func if numba.extending.is_jitted(value) else value
    if not isinstance(plain, types.FunctionType) or is_library(plain.__module__):
        return value
    if id(plain) not in done:
        scope: dict[str, object] = {"__builtins__": builtins, "__name__": __name__}
        cells = tuple(types.CellType() for _ in plain.__closure__ or ())
        copy = types.FunctionType(plain.__code__, scope, None, plain.__defaults__, cells)
        copy.__kwdefaults__ = plain.__kwdefaults__
        # Without the check, an index beyond an array would read whatever lies there.
        done[id(plain)] = numba.njit(copy, boundscheck=True)
        for name in set(names_in(plain.__code__)) & plain.__globals__.keys():
            scope[name] = _jitted(plain.__globals__[name], done)
        for cell, own in zip(cells, plain.__closure__ or (), strict=True):
            if own != types.CellType():
                cell.cell_contents = _jitted(own.cell_contents, done)
    return done[id(plain)]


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
