"""Checks of the file names that users give."""

from pathlib import Path

from squirmers._util import checks


def as_path(path: object) -> Path:
    """Return a user's file name as an absolute path."""
    return checks.path("path", path)


def with_suffix(path: object, *suffixes: str) -> Path:
    """Return the path of a file to write, if its name tells the right format."""
    file = as_path(path)
    if file.suffix.lower() not in suffixes:
        raise ValueError(f"path must end in {' or '.join(suffixes)}, but is {file.name!r}")
    return file


def existing(path: object) -> Path:
    """Return the path of an ordinary file."""
    file = as_path(path)
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder; give the name of a file")
    if not file.is_file():
        raise FileNotFoundError(f"there is no file {file}; check the name and the folder")
    return file
