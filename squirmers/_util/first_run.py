"""Telling the user that kernels are being compiled, and compiling some on another core."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

_NOTICE = "squirmers is compiling its numerical routines, which takes some tens of seconds. "
_KEPT = "Later runs will reuse them."
_NOT_KEPT = "To keep them for later runs, set NUMBA_CACHE_DIR to a writable folder."
_unsaid = threading.Semaphore()


def heed(progress: bool) -> None:
    """Drop the notice for good if progress is not wanted, as some calls have no such argument."""
    if not progress:
        _unsaid.acquire(blocking=False)


def announce(is_kept: bool = True) -> None:
    """Say that kernels are being compiled, at most once in a process."""
    if not os.environ.get("TQDM_DISABLE") and sys.stderr and _unsaid.acquire(blocking=False):
        with contextlib.suppress(OSError, ValueError):  # The stream may be closed.
            print(_NOTICE + (_KEPT if is_kept else _NOT_KEPT), file=sys.stderr, flush=True)


@contextlib.contextmanager
def rehearsal() -> Iterator[None]:
    """Have another process fill the cache, as numba compiles only one function at a time.

    Nothing relies on that process. Whoever needs a kernel first compiles it, and the other waits.
    """
    helper = _start_rehearsal()
    try:
        yield
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()


def _start_rehearsal() -> "subprocess.Popen[bytes] | None":
    import numba

    # In a frozen or an embedding application, the executable is that application.
    if hasattr(sys, "frozen") or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    environment = {
        "PYTHONPATH": os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path),
        "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
    }
    try:
        # Unlike multiprocessing, this does not import the user's script, which may have no guard.
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "squirmers._rehearsal"],
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
