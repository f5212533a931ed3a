"""A cache for large results that threads share."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """Keeps recently used values within a memory budget, and builds each in one thread only."""

    def __init__(self, max_bytes: float) -> None:
        self._max_bytes = max_bytes
        self._bytes = 0
        self._values: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._builders: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[float], object]:
        # What may be dropped at any time is not worth sending to another process.
        kept = {"_values": self._values.copy()} if self._max_bytes == math.inf else None
        return Cache, (self._max_bytes,), kept

    def values(self) -> list[Value]:
        """Return the values that are kept."""
        with self._lock:
            return [value for value, _ in self._values.values()]

    def get(self, key: Hashable, build: Callable[[], Value]) -> Value:
        """Return the value for `key`, building it if it is not kept."""
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
                return self._values[key][0]
            builder = self._builders.setdefault(key, threading.Lock())
        with builder:
            kept = self._values.get(key)
            if kept is not None:
                return kept[0]
            value = build()
            with self._lock:
                self._builders.pop(key, None)
                self._bytes += self._values.setdefault(key, (value, _size(value)))[1]
                while self._bytes > self._max_bytes and len(self._values) > 1:
                    self._bytes -= self._values.popitem(last=False)[1][1]
            return value


def _size(value: object) -> int:
    parts = value if isinstance(value, tuple) else ()
    return 100 + int(getattr(value, "nbytes", 0)) + sum(map(_size, parts))
