"""A study's directory.

    study.json    what the study is
    paths/        one trajectory dataset for each piece, with its labels
    tables/       the tables, in batches
    media.nc      the media and the swimmers
    fates.nc      the labels of all pieces, once the last is done

Every file is written whole or not at all, and all but tables only by the process with the lock.
"""

import contextlib
import json
import warnings
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from squirmers._files import manifest
from squirmers._files.locking import locked
from squirmers._util.describe import difference, digest
from squirmers.data.files import load, save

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

    def __init__(self, path: Path, description: dict[str, object]) -> None:
        self.path, self.study = path, digest(description)

    @classmethod
    @contextlib.contextmanager
    def open(
        cls, path: Path, description: dict[str, object], answers: list[float]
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

    def _piece_files(self) -> list[Path]:
        return list((self.path / PATHS).glob("*.nc"))

    def _prepare(self, description: dict[str, object], answers: list[float]) -> None:
        if not self._has_manifest(description, answers):
            self._check_ownership()
            manifest.write(description, answers, self.path / MANIFEST)
        (self.path / PATHS).mkdir(exist_ok=True)
        for part in (".", PATHS):  # What a killed run was writing.
            for leftover in (self.path / part).glob(".squirmers-*.tmp"):
                leftover.unlink()

    def _has_manifest(self, description: dict[str, object], answers: list[float]) -> bool:
        """Tell whether the directory says that it holds this study. Raise if it names another."""
        try:
            stored = manifest.read(self.path / MANIFEST)
        except FileNotFoundError:
            return False
        except manifest.DamageError as error:
            if not self._piece_files():
                raise ValueError(
                    f"{self.path / MANIFEST} is damaged or is not this library's ({error}); "
                    "remove it, or choose another directory"
                ) from error
            self._check_ownership()
            warn_of_damage(f"{self.path / MANIFEST} is damaged ({error})")
            return False
        found = difference(stored.description, json.loads(json.dumps(description)))
        # A part that raised an error gave NaN, which says nothing about its code.
        if (
            not found
            and len(stored.answers) == len(answers)
            and (abs(stored.answers - answers) > _SAME_ANSWER).any()
        ):
            found = "your own solver, contact rule, stepper, noise or effect now gives other values"
        if found and not self._piece_files():
            return False  # It never got as far as a result, so there is nothing to confuse.
        if found:
            raise ValueError(
                f"{self.path} holds a different study: {found}. Choose another directory; with "
                f"tables={str(self.path / TABLES)!r} it can reuse these tables"
            )
        return True

    def _check_ownership(self) -> None:
        """Refuse results that no manifest accounts for, unless they prove to be this study's."""
        files = [*self.path.glob(FATES), *self._piece_files()]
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
