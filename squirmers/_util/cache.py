"""A cache for large results that threads share."""

import contextlib
import itertools
import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

Value = TypeVar("Value")

_CANDIDATES = 64
"""The most entries that are compared to find one to drop."""
_sweepers: set[int] = set()


@contextlib.contextmanager
def sweeping() -> Iterator[None]:
    """Say that this thread visits each place once, neighbours together, so caches need less."""
    _sweepers.add(threading.get_ident())
    try:
        yield
    finally:
        _sweepers.discard(threading.get_ident())


@dataclass(slots=True)
class _Entry(Generic[Value]):
    key: Hashable
    value: Value
    size: int
    uses: int = 0


class Cache(Generic[Value]):
    """Keeps recently used values within a memory budget, and builds each in one thread only.

    Within `sweeping`, the budget is `sweep_bytes` for each thread that sweeps, if that is less. A
    sweep is done with what it has used most, so that goes first, unless it is in the newer half.
    """

    def __init__(self, max_bytes: float, sweep_bytes: float = math.inf) -> None:
        self._max_bytes, self._sweep_bytes = max_bytes, sweep_bytes
        self._bytes = 0
        self._values: OrderedDict[Hashable, _Entry[Value]] = OrderedDict()
        self._builders: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[float, float], object]:
        # What may be dropped at any time is not worth sending to another process.
        kept = {"_values": self._values.copy()} if self._max_bytes == math.inf else None
        return Cache, (self._max_bytes, self._sweep_bytes), kept

    def values(self) -> list[Value]:
        """Return the values that are kept."""
        with self._lock:
            return [entry.value for entry in self._values.values()]

    def get(self, key: Hashable, build: Callable[[], Value]) -> Value:
        """Return the value for `key`, building it if it is not kept."""
        with self._lock:
            if (kept := self._values.get(key)) is not None:
                self._values.move_to_end(key)
                kept.uses += 1
                return kept.value
            builder = self._builders.setdefault(key, threading.Lock())
        with builder:
            kept = self._values.get(key)
            if kept is not None:
                return kept.value
            value, budget = build(), self._max_bytes
            if is_sweeping := threading.get_ident() in _sweepers:
                budget = min(budget, self._sweep_bytes * len(_sweepers))
            with self._lock:
                self._builders.pop(key, None)
                self._bytes += self._values.setdefault(key, _Entry(key, value, _size(value))).size
                while self._bytes > budget and len(self._values) > 1:
                    self._drop_among(len(self._values) // 2 if is_sweeping else 1)
            return value

    def _drop_among(self, oldest: int) -> None:
        entries = itertools.islice(self._values.values(), min(oldest, _CANDIDATES))
        self._bytes -= self._values.pop(max(entries, key=lambda entry: entry.uses).key).size


def _size(value: object) -> int:
    parts = value if isinstance(value, tuple) else ()
    return 100 + int(getattr(value, "nbytes", 0)) + sum(map(_size, parts))
