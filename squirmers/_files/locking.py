"""Keeping a second run out of a file or a folder, on file systems with and without locks."""

import contextlib
import errno
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_MARKER_SECONDS = 2.5
"""filelock discards a marker that names no process only once it is two seconds old."""


@contextlib.contextmanager
def locked(path: Path, lock_file: Path) -> Iterator[None]:
    """Claim a file or a folder, or raise BlockingIOError if another run has it.

    The system releases the lock of a process that is killed. If the file system has no locks,
    `lock_file` is instead a marker, which names its process and machine. Only on that machine can
    a later run tell that the process has died.
    """
    import filelock

    try:
        with tempfile.TemporaryFile(dir=lock_file.parent) as probe:
            has_locks = can_lock(probe)
        lock = (filelock.FileLock if has_locks else filelock.SoftFileLock)(lock_file)
        lock.acquire(timeout=0 if has_locks else _MARKER_SECONDS)
    except filelock.Timeout:
        message = f"{path} is in use by another run; wait for that to end, or give another name"
        if not has_locks:
            message += (
                ". This file system has no locks, so a run that was killed on another machine "
                f"seems to go on. If the process named in it has ended, delete {lock_file}"
            )
        raise BlockingIOError(errno.EAGAIN, message) from None
    except OSError as error:
        raise OSError(
            error.errno, f"cannot write {path} ({error.strerror}); choose a writable folder"
        ) from error
    try:
        yield
    finally:
        lock.release()


def can_lock(file: IO[bytes]) -> bool:
    """Tell whether an open file's file system has `flock`, which some on clusters lack."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            fcntl.flock(file, fcntl.LOCK_UN)
        except OSError as error:
            return error.errno in (errno.EAGAIN, errno.EACCES)  # Another process has the lock.
    return True
