"""A user's function of the state and the time, with the checks of what it returns."""

import dis
import math
import reprlib
import types
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util.arrays import Floats
from squirmers._util.fingerprint import fingerprint

StateFunction = Callable[[float, float, float, float], ArrayLike]
"""Takes x, y, heading and time, in the user's units."""


class FunctionError(ValueError):
    """A user's function has raised an error, which is the cause, or has returned a bad value."""


class UserFunction:
    """A function as one run uses it.

    Parameters
    ----------
    function : callable
    owner : str
        What messages call the effect or the noise that has it.
    count : int or None
        How many numbers it returns. None lets its first answer decide.

    Attributes
    ----------
    low, high : float
        The range of its first two numbers, which `limit` narrows.
    """

    def __init__(self, function: StateFunction, owner: str, count: int | None) -> None:
        # One that numba has compiled would keep the values that it saw first.
        function = getattr(function, "py_func", function)
        self.function, self.count = function, count or 0
        own = getattr(function, "__name__", type(function).__name__)
        self.name, self.fingerprint = f"the function {own} of {owner}", fingerprint(function)
        self.low, self.high, self._remedy = -math.inf, math.inf, ""

    @property
    def reads_time(self) -> bool:
        """Whether it may depend on its fourth argument."""
        code = getattr(self.function, "__code__", None)
        if (
            not isinstance(self.function, types.FunctionType)
            or code is None
            or code.co_argcount < 4
        ):
            return True
        name, used = code.co_varnames[3], [each.argval for each in dis.get_instructions(code)]
        # Newer Pythons load two variables in one instruction.
        return any(name in (each if isinstance(each, tuple) else (each,)) for each in used)

    def limit(self, low: float, high: float, remedy: str) -> None:
        """From now on, refuse any of the first two numbers that is outside a range."""
        self.low, self.high, self._remedy = low, high, remedy

    def __call__(self, x: float, y: float, heading: float, time: float) -> Floats:
        """Return the function's numbers, or raise ValueError with the state at which it failed."""
        state = float(x), float(y), float(heading), float(time)
        try:
            given = self.function(*state)
        except Exception as error:
            is_call = error.__traceback__ is not None and error.__traceback__.tb_next is None
            remedy = "it must take (x, y, heading, time)" if is_call else ""
            raise self.error(f"raised {type(error).__name__}: {error}", state, remedy) from error
        try:
            values = np.atleast_1d(given)
        except ValueError:
            values = np.zeros((0, 0))
        if values.dtype.kind not in "biuf" or values.shape != (self.count or max(len(values), 1),):
            wanted = {0: "a row of numbers", 1: "one number"}.get(self.count)
            remedy = f"it must return {wanted or f'{self.count} numbers'}"
            raise self.error(f"returned {reprlib.repr(given)}", state, remedy)
        numbers = values.tolist()
        given = numbers[0] if len(numbers) == 1 else tuple(numbers)
        if not all(map(math.isfinite, numbers)):
            raise self.error(f"returned {reprlib.repr(given)}", state, "all must be finite")
        if not all(self.low <= number <= self.high for number in numbers[:2]):
            raise self.error(f"returned {reprlib.repr(given)}", state, self._remedy)
        self.count = len(numbers)
        return values.astype(np.float64)

    def error(self, what: str, state: tuple[float, ...], remedy: str = "") -> ValueError:
        """Return the error for something that the function did at (x, y, heading, time)."""
        where = ", ".join(
            f"{name}={value:.8g}"
            for name, value in zip(("x", "y", "heading", "time"), state, strict=True)
        )
        return FunctionError(f"at {where}, {self.name} {what}{remedy and '; '}{remedy}")
