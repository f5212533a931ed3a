"""A study's directory.

    study.json    what the study is
    paths/        one trajectory dataset for each piece, with its labels
    tables/       the tables, in tiles
    media.nc      the media and the swimmers
    fates.nc      the labels of all pieces, once the last is done

Every file is written whole or not at all, and all but tables only by the process with the lock.
"""

import contextlib
import json
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from squirmers._files.atomic import replacing
from squirmers._files.locking import locked
from squirmers._util.describe import difference, digest
from squirmers._version import __version__
from squirmers.data import load, save

FORMAT_VERSION = 1
MANIFEST, MEDIA, FATES, PATHS, TABLES = "study.json", "media.nc", "fates.nc", "paths", "tables"
_SAME_ANSWER = 1e-6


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
    def claimed(
        cls, path: Path, description: dict[str, Any], answers: list[float]
    ) -> Iterator["Folder"]:
        """Lock a directory that is new or holds this study, and refuse any other."""
        path.mkdir(parents=True, exist_ok=True)
        with locked(path, path / ".lock"):
            folder = cls(path, description)
            folder._prepare(description, answers)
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

    def store(self, name: str, piece: xr.Dataset) -> xr.Dataset:
        """Write a piece, with any other trajectories that its file has, and return all of them."""
        try:
            others = load_piece(self.path, self.study, name)
        except (FileNotFoundError, ValueError):
            pass
        else:
            parts = [piece, others.drop_sel(trajectory=piece["trajectory"].to_numpy())]
            piece = xr.concat(parts, "trajectory", data_vars="minimal").sortby("trajectory")
        save(piece.assign_attrs(study=self.study, piece=name), self.path / PATHS / f"{name}.nc")
        return piece

    def store_summary(self, name: str, dataset: xr.Dataset) -> None:
        """Write the fates or the media, unless they are there already."""
        if (self.path / name).exists():
            try:
                if load(self.path / name).equals(dataset):
                    return
            except ValueError as error:
                warn_of_damage(error)
        save(dataset, self.path / name)

    def _prepare(self, description: dict[str, Any], answers: list[float]) -> None:
        if not self._has_manifest(description, answers):
            self._check_ownership()
            known = [answer if math.isfinite(answer) else None for answer in answers]
            manifest = {
                "format_version": FORMAT_VERSION,
                "squirmers_version": __version__,
                "checksum": digest([description, known]),
                "study": description,
                "answers": known,
            }
            with replacing(self.path / MANIFEST, 0) as temporary:
                temporary.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
        (self.path / PATHS).mkdir(exist_ok=True)
        for part in (".", PATHS):  # What a killed run was writing.
            for leftover in (self.path / part).glob(".squirmers-*.tmp"):
                leftover.unlink()

    def _has_manifest(self, description: dict[str, Any], answers: list[float]) -> bool:
        """Tell whether the directory says that it holds this study. Raise if it names another."""
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
            version, stored = manifest["format_version"], manifest["study"]
            is_later = version > FORMAT_VERSION
            earlier = np.array([] if is_later else manifest["answers"], dtype=float)
            if not is_later and digest([stored, manifest["answers"]]) != manifest["checksum"]:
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
        found = difference(stored, json.loads(json.dumps(description)))
        # A part that raised an error gave NaN, which says nothing about its code.
        if (
            not found
            and len(earlier) == len(answers)
            and (abs(earlier - answers) > _SAME_ANSWER).any()
        ):
            found = "your own solver, contact rule, stepper or noise now gives other values"
        if found and not any((self.path / PATHS).glob("*.nc")):
            return False  # It never got as far as a result, so there is nothing to confuse.
        if found:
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
