"""Short descriptions of objects that have many settings."""

import dataclasses
from typing import Any


def short_repr(part: Any, *leading: object, **extra: object) -> str:
    """Write a dataclass as a call, without the fields that are `leading` or at their default."""
    settings = {
        field.name: value
        for field in dataclasses.fields(part)[len(leading) :]
        if field.repr and (value := getattr(part, field.name)) is not field.default
        if not (isinstance(value, int | float | str | tuple) and value == field.default)
    }
    named = [f"{name}={value!r}" for name, value in (extra | settings).items()]
    return f"{type(part).__name__}({', '.join([*map(repr, leading), *named])})"
