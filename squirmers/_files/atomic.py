"""Writing files so that each appears whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(path: Path, size: int, *, keep_suffix: bool = False) -> Iterator[Path]:
    """Yield a temporary file, which takes the place of `path` if the block ends without an error.

    Parameters
    ----------
    path : Path
        The file to make or replace. A symbolic link is followed.
    size : int
        A lower bound on the bytes to be written, so that a full disk is reported before the work.
    keep_suffix : bool
        For a writer that takes the format from the name.
    """
    suffix = path.suffix if keep_suffix else ""
    path = path.resolve()
    check_destination(path, size)
    # Beside the target, since a rename is atomic only within one file system. The tempfile module
    # would make a file that only its owner can read.
    temporary = path.with_name(f".squirmers-{secrets.token_hex(8)}.tmp{suffix}")
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("r+b") as file, _if_supported():
            os.fsync(file.fileno())
        if path.exists():
            with _if_supported():
                shutil.copymode(path, temporary)
        temporary.replace(path)
    except OSError as error:
        reason = error.strerror or error
        raise OSError(
            error.errno, f"could not write {path}, so it is unchanged: {reason}"
        ) from error
    finally:
        with contextlib.suppress(OSError):
            os.truncate(temporary, 0)  # After a failed write HDF5 keeps it open, and so its space.
        with contextlib.suppress(OSError):
            temporary.unlink()
    _flush_folder(path.parent)


def check_destination(path: Path, size: int) -> None:
    """Raise OSError if a file of `size` bytes clearly cannot be written at `path`."""
    if path.is_dir():
        raise IsADirectoryError(
            f"{path} is a folder; give a file name, such as {path / 'paths.nc'}"
        )
    if not path.parent.is_dir():
        raise FileNotFoundError(
            f"there is no folder {path.parent} for {path.name}; create it first"
        )
    if path.exists() and not path.is_file():
        raise OSError(f"{path} is not an ordinary file; give another name")
    # A rename would replace a write-protected file without complaint.
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(f"{path} is write-protected; make it writable or give another name")
    disk = shutil.disk_usage(path.parent)
    # Some network file systems report no sizes at all.
    if disk.total > 0 and disk.free < size:
        raise OSError(
            errno.ENOSPC,
            f"{path} needs {size:,} bytes, but its disk has only {disk.free:,} free; "
            "make room or save elsewhere",
        )


@contextlib.contextmanager
def _if_supported() -> Iterator[None]:
    """Go on without a service that the file system does not offer."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL):
            raise


def _flush_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, on the systems that let a folder be flushed."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
