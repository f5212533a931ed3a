"""numba's cache of compiled code, made so that a bad file or a full disk only costs time."""

import contextlib
import pickle
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_PATIENCE = 120.0  # Seconds. The largest kernel takes about ten on an idle machine.


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """The cache of one function. Whatever cannot be read is compiled again and replaced."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    @property
    def is_empty(self) -> bool:
        """Whether nothing is stored for the function as it is now."""
        return bool(self._cache_file.is_empty())

    def holds(self, signature: object, context: Any) -> bool:
        """Tell whether sound code is stored for some argument types."""
        return self._cache_file.load(self._index_key(signature, context.codegen())) is not None

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Wait for any other process that is compiling the function, and keep others waiting.

        This only saves work, so it is done without if locks fail or the other process is stuck.
        """
        import filelock

        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):
                path = Path(self.cache_path, f"{self._impl.filename_base}.lock")
                stack.enter_context(filelock.FileLock(path, timeout=_PATIENCE))
            yield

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

    def is_empty(self) -> bool:
        try:
            return not self._files._load_index()
        except Exception:
            return True

    def flush(self) -> None:
        self._files.flush()
