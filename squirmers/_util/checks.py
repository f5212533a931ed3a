"""Checks of users' arguments. Each returns the value in the form that the library works with."""

import math
import numbers
import os
import reprlib
from pathlib import Path

import numpy as np

from squirmers._util.arrays import Floats


def finite(name: str, value: object) -> float:
    """Return `value` as a float, if it is one finite real number."""
    array = finite_array(name, value)
    if array.ndim != 0:
        raise ValueError(f"{name} must be one number, but has shape {array.shape}")
    return float(array)


def positive(name: str, value: object) -> float:
    """Return `value` as a float, if it is finite and above zero."""
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, but is {number}")
    return number


def non_negative(name: str, value: object) -> float:
    """Return `value` as a float, if it is finite and not below zero."""
    number = finite(name, value)
    if number < 0:
        raise ValueError(f"{name} must be zero or positive, but is {number}")
    return number


def within(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float, if it lies in the closed range."""
    number = finite(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, but is {number:g}")
    return number


def truth(name: str, value: object) -> bool:
    """Return a value that must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, but is {reprlib.repr(value)}")
    return bool(value)


def integer(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int, if it is an integer in the closed range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, but is {reprlib.repr(value)}")
    if int(value) < low:
        raise ValueError(f"{name} must be at least {low}, but is {value}")
    if int(value) > high:
        raise ValueError(f"{name} must be at most {high:,}, but is {value:,}")
    return int(value)


def choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Refuse a value that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, but is {value!r}")


def finite_array(name: str, value: object) -> Floats:
    """Return a float64 copy of `value`, if all of its entries are finite real numbers."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(
            f"{name} must have rows of equal length, but is {reprlib.repr(value)}"
        ) from None
    if given.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be made of real numbers, but is {reprlib.repr(value)}")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; remove or fill them")
    array = np.array(given, dtype=np.float64, order="C")
    bad = ~np.isfinite(array)
    if bad.any():
        where = f" at index {np.argwhere(bad)[0].tolist()}" if array.ndim else ""
        raise ValueError(f"{name} must be finite, but is {array[bad][0]}{where}")
    return array


def points(name: str, value: object) -> Floats:
    """Return finite (x, y) pairs as an array of shape (..., 2)."""
    array = finite_array(name, value)
    if array.ndim == 0 or array.shape[-1] != 2:
        raise ValueError(
            f"{name} must be (x, y) pairs, shape (..., 2), but has shape {array.shape}"
        )
    return array


def point(name: str, value: object) -> Floats:
    """Return one finite (x, y) pair as an array of shape (2,)."""
    array = finite_array(name, value)
    if array.shape != (2,):
        raise ValueError(f"{name} must be one (x, y) pair, but has shape {array.shape}")
    return array


def triple(name: str, value: object) -> Floats:
    """Return three finite numbers, two for a position and one for an angle, as an array."""
    array = finite_array(name, value)
    if array.shape != (3,):
        raise ValueError(f"{name} must be three numbers, but has shape {array.shape}")
    return array


def path(name: str, value: object) -> Path:
    """Return the name of a file or a folder as an absolute path."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be text or a Path, but is {reprlib.repr(value)}")
    return Path(value).expanduser().absolute()


def folder(name: str, value: object) -> Path:
    """Return the absolute path of a folder, which need not exist yet."""
    found = path(name, value)
    if found.exists() and not found.is_dir():
        raise NotADirectoryError(f"{found} is a file; give a folder, such as {found.parent}")
    return found
