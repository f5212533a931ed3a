"""The names by which a reader knows its columns, and a user's `columns` argument."""

import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from squirmers._files.names import key_of
from squirmers._files.programs import usual_keys

Column: TypeAlias = str | int | tuple[str | int, ...] | None
Columns: TypeAlias = Sequence[str | None] | Mapping[str, Column] | None
"""What each column holds, in order; or the name or number of the column that holds each thing."""


class Vocabulary(NamedTuple):
    """The things that a reader looks for."""

    names: Mapping[str, str]
    """The usual names of each. Those after a ``>`` count only if none before it is there."""
    example: str = ""
    """A valid value of `columns`, for messages."""

    def role_of(self, name: str) -> tuple[str | None, int]:
        """Return the thing that a name stands for, and its rank."""
        key = key_of(name)
        for role, names in self.names.items():
            for rank, group in enumerate(names.split(">")):
                if key in group.split():
                    return role, rank
        return None, 0

    def read(self, columns: Any) -> list[str | None] | dict[str, Column]:
        """Check a user's `columns`, and put each thing's own name in it."""
        if isinstance(columns, str):
            columns = re.findall(r"\w+", columns)
        columns = {} if columns is None else columns
        if not isinstance(columns, Iterable) or isinstance(columns, set):
            raise TypeError(f"columns must be like {self.example}, but is {reprlib.repr(columns)}")
        given = list(columns)
        roles = [self._role_given(name) for name in given]
        for name, role in zip(given, roles, strict=True):
            if name is not None and (role is None or roles.count(role) > 1):
                raise ValueError(
                    f"columns has {name!r}, but may name only {', '.join(self.names)}, once each; "
                    f"give them in the file's order with None for others, as in {self.example}, "
                    "or map each to its column, as in {'x': 'my_x'}"
                )
        if isinstance(columns, Mapping):
            return dict(zip(map(str, roles), columns.values(), strict=True))
        return roles

    def is_header(self, columns: Columns, names: list[str]) -> bool:
        """Tell whether some names have both coordinates among them."""
        wanted, found = self.read(columns), {self.role_of(key)[0] for key in usual_keys(names)}
        if isinstance(wanted, dict):
            found |= {
                role
                for role, name in wanted.items()
                if isinstance(name, str) and matches(name, names)
            }
        return found >= {"x", "y"}

    def _role_given(self, name: object) -> str | None:
        if not isinstance(name, str):
            return None
        return name if name in self.names else self.role_of(name)[0]


def matches(wanted: str, names: list[str]) -> list[int]:
    """Return the columns of exactly this name, or else those that differ in case or unit alone."""
    key = key_of(wanted)
    exact = [column for column, name in enumerate(names) if name == wanted]
    return exact or [column for column, name in enumerate(names) if key_of(name) == key]
