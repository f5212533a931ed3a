"""A study's directory.

    study.json    what the study is
    paths/        one trajectory dataset for each piece, with its labels
    tables/       the tables, in tiles
    fates.nc      the labels of all pieces, once the last is done

Every file is written whole or not at all, and only by the process that holds the lock.
"""

import contextlib
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from squirmers._atomic import locked, replacing
from squirmers._describe import difference, digest
from squirmers._version import __version__
from squirmers.data import load, save

FORMAT_VERSION = 1
MANIFEST, FATES, PATHS, TABLES = "study.json", "fates.nc", "paths", "tables"


def load_piece(directory: Path, study: str, name: str) -> xr.Dataset:
    """Read a piece, and make sure that it is the one that its name says."""
    path = directory / PATHS / f"{name}.nc"
    piece = load(path)
    if (piece.attrs.get("study"), piece.attrs.get("piece")) != (study, name):
        raise ValueError(f"{path} holds another piece, or one of another study")
    return piece


class Folder:
    """The directory of one study, while this process holds its lock."""

    def __init__(self, path: Path, description: dict[str, Any]) -> None:
        self.path, self.study = path, digest(description)

    @classmethod
    @contextlib.contextmanager
    def claimed(cls, path: Path, description: dict[str, Any]) -> Iterator["Folder"]:
        """Lock a directory that is new or holds this study, and refuse any other."""
        path.mkdir(parents=True, exist_ok=True)
        with locked(path, path / ".lock"):
            folder = cls(path, description)
            folder._prepare(description)
            yield folder

    def stored(self, name: str) -> xr.Dataset | None:
        """Return a piece if it is there and sound."""
        if not (self.path / PATHS / f"{name}.nc").exists():
            return None
        try:
            return load_piece(self.path, self.study, name)
        except ValueError as error:
            warn_of_damage(error)
            return None

    def store(self, name: str, piece: xr.Dataset) -> None:
        """Write a piece."""
        save(piece.assign_attrs(study=self.study, piece=name), self.path / PATHS / f"{name}.nc")

    def store_fates(self, fates: xr.Dataset) -> None:
        """Write the fates, unless they are there already."""
        if (self.path / FATES).exists():
            try:
                if load(self.path / FATES).equals(fates):
                    return
            except ValueError as error:
                warn_of_damage(error)
        save(fates, self.path / FATES)

    def _prepare(self, description: dict[str, Any]) -> None:
        if not self._has_manifest(description):
            self._check_ownership()
            manifest = {
                "format_version": FORMAT_VERSION,
                "squirmers_version": __version__,
                "digest": self.study,
                "study": description,
            }
            with replacing(self.path / MANIFEST, 0) as temporary:
                temporary.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
        (self.path / PATHS).mkdir(exist_ok=True)
        for part in (".", PATHS):  # What a killed run was writing.
            for leftover in (self.path / part).glob(".squirmers-*.tmp"):
                leftover.unlink()

    def _has_manifest(self, description: dict[str, Any]) -> bool:
        """Tell whether the directory says that it holds this study. Raise if it names another."""
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
            version, stored = manifest["format_version"], manifest["study"]
            is_later = version > FORMAT_VERSION
            if not is_later and digest(stored) != manifest["digest"]:
                raise ValueError("it does not match its checksum")
        except FileNotFoundError:
            return False
        except (ValueError, LookupError, TypeError) as error:
            if not any((self.path / PATHS).glob("*.nc")):
                raise ValueError(
                    f"{self.path / MANIFEST} is damaged or is not this library's ({error}); "
                    "remove it, or choose another directory"
                ) from error
            self._check_ownership()
            warn_of_damage(f"{self.path / MANIFEST} is damaged ({error})")
            return False
        if is_later:
            raise ValueError(
                f"{self.path} is in format version {version}, but squirmers {__version__} knows "
                f"versions up to {FORMAT_VERSION}; upgrade squirmers"
            )
        if found := difference(stored, json.loads(json.dumps(description))):
            raise ValueError(
                f"{self.path} holds a different study: {found}. Choose another directory; with "
                f"tables={str(self.path / TABLES)!r} it can reuse these tables"
            )
        return True

    def _check_ownership(self) -> None:
        """Refuse results that no manifest accounts for, unless they prove to be this study's."""
        files = [*self.path.glob(FATES), *(self.path / PATHS).glob("*.nc")]
        owners = set()
        for path in files:
            with contextlib.suppress(ValueError):
                owners.add(load(path).attrs.get("study"))
        if files and owners != {self.study}:
            raise ValueError(
                f"{self.path} holds results, such as {files[0].name}, that are not this study's; "
                "choose another directory"
            )


def warn_of_damage(problem: object) -> None:
    """Name a file that is about to be made again."""
    warnings.warn(f"computing a file again: {problem}", RuntimeWarning, stacklevel=2)
