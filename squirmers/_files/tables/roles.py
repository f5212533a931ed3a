"""Which column of a table holds what, by its usual names or by a user's `columns` argument.

A role is a thing that a reader looks for, such as x, the time or the track.
"""

import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from squirmers._files.tables.cells import SPACES
from squirmers._files.tables.names import key_of, usual_keys
from squirmers._files.tables.table import Table, is_index

Roles = dict[str, int]
"""The column of each role."""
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

    def read(self, columns: object) -> list[str | None] | dict[str, Column]:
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
                if isinstance(name, str) and _matches(name, names)
            }
        return found >= {"x", "y"}

    def _role_given(self, name: object) -> str | None:
        if not isinstance(name, str):
            return None
        return name if name in self.names else self.role_of(name)[0]


def find(table: Table, vocabulary: Vocabulary, columns: Columns) -> Roles:
    """Return the column of each thing that the header or `columns` names."""
    wanted = vocabulary.read(columns)
    if isinstance(wanted, list):
        found = _in_order(table, vocabulary, wanted)
        own = {str(column): column for column in range(table.frame.shape[1] - table.added)}
        return by_name(table, vocabulary, own, found) | found if table.added else found
    found = {role: named(table, name) for role, name in wanted.items() if name is not None}
    if len(set(found.values())) < len(found):
        raise ValueError(f"columns gives one column to two things: {columns}; correct it")
    usual = by_name(table, vocabulary, found, wanted)
    if not all(isinstance(wanted.get(axis), int) for axis in "xy"):
        _check_aligned(table)
    return found | usual


def by_name(table: Table, vocabulary: Vocabulary, taken: Roles, settled: Iterable[str]) -> Roles:
    """Find things by their usual names, apart from the `settled` ones and the `taken` columns."""
    ranked: dict[str, list[tuple[int, int]]] = {}
    for column, key in enumerate(table.keys):
        role, rank = vocabulary.role_of(key)
        if role is not None and role not in settled and column not in taken.values():
            ranked.setdefault(role, []).append((rank, column))
    for role, candidates in ranked.items():
        (rank, best), *others = sorted(candidates)
        for other in (column for own, column in others if own == rank):
            if not _are_equal(table, best, other):
                raise ValueError(
                    f"{table.source} has both {table.label(best)} and {table.label(other)} for "
                    f"{role}; choose by name or by number, as in columns={{{role!r}: {best}}}"
                )
    return {role: min(candidates)[1] for role, candidates in ranked.items()}


def settled_by(vocabulary: Vocabulary, columns: Columns) -> set[str]:
    """Return the things for which `columns` gives a column, or says that there is none."""
    wanted = vocabulary.read(columns)
    return set(vocabulary.names if isinstance(wanted, list) else wanted)


def named(table: Table, name: object) -> int:
    """Return the column that has a name or a number."""
    width = max(len(table.names or ()), table.frame.shape[1])
    if isinstance(name, int | np.integer) and 0 <= name < width:
        return int(name)
    if isinstance(name, str) and len(found := _matches(name, table.names or [])) == 1:
        return found[0]
    raise ValueError(
        f"columns asks for {name!r}, which is not one column of {table.source}; give a number "
        f"from 0 to {width - 1}" + (f", or one of {table.names}" if table.names else "")
    )


def check_has(table: Table, found: Mapping[str, int], needed: Iterable[str], example: str) -> None:
    """Refuse a table that lacks some columns."""
    if not (lacking := [role for role in needed if role not in found]):
        return
    header = f"its columns are {table.names}" if table.names else "it has no header"
    remedy = (
        f"say which is which, as in columns={example} or columns={{{lacking[0]!r}: 'its name'}}"
    )
    if "x" in lacking and any("trackobjectstrajectoryx" in key for key in table.keys):
        remedy = (
            "CellProfiler's TrajectoryX and TrajectoryY are steps and not positions, so export "
            "Location_Center_X and Location_Center_Y too"
        )
    raise ValueError(f"{table.source} has no column for {' or '.join(lacking)}: {header}; {remedy}")


def _matches(wanted: str, names: list[str]) -> list[int]:
    """Return the columns of exactly this name, or else those that differ in case or unit alone."""
    key = key_of(wanted)
    exact = [column for column, name in enumerate(names) if name == wanted]
    return exact or [column for column, name in enumerate(names) if key_of(name) == key]


def _check_aligned(table: Table) -> None:
    """Refuse more names than cells between spaces, where no cell can be seen to be empty."""
    names, width = table.names or [], table.frame.shape[1] - table.added
    if table.separator == SPACES and 0 < width < len(names) - table.added:
        raise table.error(
            0,
            f"the rows have {width} cells, but the header has the {len(names)} words {names}; give "
            "each column one word, or give their order with columns=",
        )


def _are_equal(table: Table, one: int, other: int) -> bool:
    if max(one, other) in table.frame and table.frame[one].equals(table.frame[other]):
        return True
    return table.text(one) == table.text(other)


def _in_order(table: Table, vocabulary: Vocabulary, roles: list[str | None]) -> Roles:
    width = table.frame.shape[1] - table.added or len(roles)
    if len(roles) == width - 1 and is_index(table.frame[0]):
        roles = [None, *roles]
    if not width <= len(roles) <= max(width, len(table.names or ())):
        raise ValueError(
            f"columns has {len(roles)} entries, but {table.source} has {width} columns; "
            "give one for each, with None for those that are not needed"
        )
    is_aligned = table.separator != SPACES or len(table.names or ()) <= table.frame.shape[1]
    for role, name in zip(roles, table.names or () if is_aligned else (), strict=False):
        own = vocabulary.role_of(name)[0]
        if role is not None and own != role and own is not None and own in roles:
            raise ValueError(
                f"columns puts {role} where {table.source} has {name!r}; leave columns out, or "
                f"overrule the header with columns={{{role!r}: {name!r}, ...}}"
            )
    return {role: column for column, role in enumerate(roles) if role is not None}
