"""numba's cache of compiled code, made so that a bad file or a full disk only costs time."""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, serialize


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """The cache of one function. Whatever cannot be read is compiled again and replaced."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: object, compiled: object) -> None:
        """Store compiled code, if the folder takes it."""
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


class _CheckedFiles:
    """numba's index and data files, with a checksum and the key in each entry.

    Damaged machine code would run unnoticed. So would that of other argument types, since numba
    writes the index first, and a failed write then leaves it pointing at an earlier file.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: object) -> object:
        try:
            checksum, entry = self._files.load(key)
            if zlib.crc32(entry) == checksum:
                version, stored_key, code = pickle.loads(entry)
                if (version, stored_key) == (numba.__version__, key):
                    return code
        except Exception:  # Unpickling a damaged file can raise almost anything.
            return None
        return None

    def save(self, key: object, code: object) -> None:
        entry = serialize.dumps((numba.__version__, key, code))
        checked = zlib.crc32(entry), entry
        try:
            self._files.save(key, checked)
        except Exception:  # numba reads the index before it adds to it, so start a new one.
            self.flush()
            self._files.save(key, checked)

    def flush(self) -> None:
        self._files.flush()
