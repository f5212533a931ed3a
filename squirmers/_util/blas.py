"""Holding BLAS to one thread during our work, and giving the user's own number back afterwards.

Its rounding depends on its thread count, and chaotic paths would magnify the difference. Some
builds keep one count for the process, and others one for each thread.
"""

import contextlib
import ctypes
import functools
import sys
import threading
from collections.abc import Iterator
from typing import Any, Protocol

_thread = threading.local()


class _Library(Protocol):
    def get_num_threads(self) -> int: ...

    def set_num_threads(self, count: int, /) -> object: ...


_Counts = dict[_Library, int]


class _Limit:
    """The limit that overlapping calls share. The last to end restores what the first found."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._found: dict[object, _Counts] = {}
        """What each call in progress found."""
        self._of_process: _Counts = {}
        """What the first found, in the libraries that may have one count for the process."""

    def begin(self, call: object) -> None:
        with self._lock:
            found = {library: library.get_num_threads() for library in _libraries()}
            if self._found:
                # A library that an earlier call's limit has not reached counts for each thread.
                self._of_process = {k: n for k, n in self._of_process.items() if found[k] == 1}
            else:
                self._of_process = found
            self._found[call] = found
            self.apply()

    def apply(self) -> None:
        """Limit the calling thread, unless all calls have ended."""
        with self._lock:
            if self._found:
                _set(dict.fromkeys(_libraries(), 1))

    def end(self, call: object) -> None:
        """Restore the counts that no other call needs. To do this twice does no harm."""
        with self._lock:
            if call in self._found:
                own = {k: n for k, n in self._found[call].items() if k not in self._of_process}
                _set(own | self._of_process if len(self._found) == 1 else own)
                del self._found[call]


_limit = _Limit()


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread for a while. Calls may nest, and may overlap in several threads."""
    if getattr(_thread, "is_serial", False):
        yield
        return
    call = object()
    try:
        try:
            _thread.is_serial = True
            _limit.begin(call)
            yield
        finally:
            _limit.end(call)
    finally:
        _thread.is_serial = False
        _limit.end(call)  # Ctrl-C may have cut the first attempt short.


def join_serial_blas() -> None:
    """Put a new thread, for its whole life, under the `serial_blas` of the one that started it.

    It restores nothing, since after Ctrl-C it may outlast the call that it works for.
    """
    _thread.is_serial = True
    _limit.apply()


def _set(counts: _Counts) -> None:
    # threadpoolctl lets one thread at a time set OpenBLAS, and passes that right on only at the end
    # of a with statement. This one selects no library, so it undoes nothing.
    with _controller().select(user_api=[]).limit():
        for library, count in counts.items():
            library.set_num_threads(count)


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  Loads SciPy's BLAS, so that the controller finds it.
    import threadpoolctl

    return threadpoolctl.ThreadpoolController().select(user_api="blas")


@functools.cache
def _libraries() -> list[_Library]:
    libraries: list[_Library] = list(_controller().lib_controllers)
    if sys.platform == "darwin":
        with contextlib.suppress(OSError, AttributeError):  # Before macOS 15 there is no switch.
            libraries.append(_Accelerate())
    return libraries


class _Accelerate:
    """Apple's BLAS, unknown to threadpoolctl. Each thread's count is 1, or 0 for any number."""

    def __init__(self) -> None:
        library = ctypes.CDLL("/System/Library/Frameworks/Accelerate.framework/Accelerate")
        self._get, self._set = library.BLASGetThreading, library.BLASSetThreading

    def get_num_threads(self) -> int:
        return int(self._get())

    def set_num_threads(self, count: int, /) -> None:
        self._set(count)
