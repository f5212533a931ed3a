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
from typing import cast

import xarray as xr

from squirmers._files import manifest
from squirmers._files.locking import locked
from squirmers._util.describe import Description, difference, digest
from squirmers._version import drift_since
from squirmers.data.files import load, save
from squirmers.study.growth import (
    HISTORY,
    block_edges,
    earlier_studies,
    history_after,
    with_history,
)
from squirmers.study.plan import Plan

MANIFEST, MEDIA, FATES, PATHS, TABLES = "study.json", "media.nc", "fates.nc", "paths", "tables"
_SAME_ANSWER = 1e-6


def load_piece(directory: Path, studies: set[str], name: str) -> xr.Dataset:
    """Read a piece, and make sure that it is the one that its name says, of one of some studies."""
    path = directory / PATHS / f"{name}.nc"
    piece = load(path)
    if piece.attrs.get("study") not in studies or piece.attrs.get("piece") != name:
        raise ValueError(f"{path} holds another piece, or one of another study")
    return piece


class Folder:
    """The directory of one study, while this process holds its lock.

    Attributes
    ----------
    description
        The plan's, with the sizes from which it has grown here.
    edges
        The first start of each block, and then the number of starts.
    """

    def __init__(self, path: Path, plan: Plan, answers: list[float]) -> None:
        self.path, self._plan, self._answers = path, plan, answers
        self._is_growing = False
        self._take_history([])

    @classmethod
    @contextlib.contextmanager
    def open(cls, path: Path, plan: Plan) -> Iterator["Folder"]:
        """Lock a directory that is new or holds this study or a part of it. Refuse any other."""
        folder = cls(path, plan, plan.answers())
        path.mkdir(parents=True, exist_ok=True)
        with locked(path, path / ".lock"):
            folder._prepare()
            yield folder

    def stored(self, name: str) -> xr.Dataset | None:
        """Return a piece if it is there and sound."""
        if not (self.path / PATHS / f"{name}.nc").exists():
            return None
        try:
            return load_piece(self.path, self._studies, name)
        except ValueError as error:
            warn_of_damage(error)
            return None

    def store(self, name: str, piece: xr.Dataset) -> xr.Dataset:
        """Write a piece, with any other trajectories that its file has, and return all of them."""
        if self._is_growing:  # Only now, so that a mistyped size can be interrupted and corrected.
            manifest.write(self.description, self._answers, self.path / MANIFEST)
            self._is_growing = False
        try:
            others = load_piece(self.path, self._studies, name)
        except (FileNotFoundError, ValueError):
            pass
        else:
            parts = [piece, others.drop_sel(trajectory=piece["trajectory"].to_numpy())]
            piece = xr.concat(parts, "trajectory", data_vars="minimal").sortby("trajectory")
        marks = {"study": self._study, "piece": name}
        if HISTORY in self.description:  # From this a lost manifest can be made again.
            marks[HISTORY] = json.dumps(self.description[HISTORY])
        save(piece.assign_attrs(marks), self.path / PATHS / f"{name}.nc")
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

    def _take_history(self, history: list[Description]) -> None:
        self.description = with_history(self._plan.description, history)
        self.edges, self._study = block_edges(self.description), digest(self.description)
        self._studies = {self._study, *earlier_studies(self.description)}

    def _prepare(self) -> None:
        if not self._has_manifest():
            self._check_ownership()
            manifest.write(self.description, self._answers, self.path / MANIFEST)
        (self.path / PATHS).mkdir(exist_ok=True)
        for part in (".", PATHS):  # What a killed run was writing.
            for leftover in (self.path / part).glob(".squirmers-*.tmp"):
                leftover.unlink()

    def _has_manifest(self) -> bool:
        """Tell whether the directory holds this study, or grows into it. Raise if it is another."""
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
        description = cast(Description, stored.description)
        part = self._plan.cut_down_to(description)
        found = self._difference(stored, part)
        if found and not self._piece_files():
            return False  # It never got as far as a result, so there is nothing to confuse.
        if found:
            raise ValueError(
                f"{self.path} holds a different study: {found}. Choose another directory; with "
                f"tables={str(self.path / TABLES)!r} it can reuse these tables"
            )
        if part is self._plan:
            self._take_history(description.get(HISTORY, []))
        else:
            self._take_history(history_after(description))
            self._is_growing = True
        return True

    def _difference(self, stored: manifest.Manifest, part: Plan) -> str:
        """Say how a stored study differs from the part of this one that has its size."""
        description = with_history(cast(Description, stored.description), [])
        own = json.loads(json.dumps(part.description))
        there, here = ({"trajectories": each["trajectories"]} for each in (description, own))
        if found := difference(there, here) or difference(description, own):
            return found
        if len(part.times) != len(self._plan.times):
            return "the new media have faster flows, which shorten the default sample_interval"
        answers = self._answers if part is self._plan else part.answers()
        # A part that raised an error gave NaN, which says nothing about its code.
        if (
            len(stored.answers) == len(answers)
            and (abs(stored.answers - answers) > _SAME_ANSWER + drift_since(stored.release)).any()
        ):
            return "your own solver, contact rule, stepper, noise or effect now gives other values"
        return ""

    def _check_ownership(self) -> None:
        """Refuse results that no manifest accounts for, unless they prove to be this study's."""
        files = [*self.path.glob(FATES), *self._piece_files()]
        owners, histories = set(), list[list[Description]]([[]])
        for path in files:
            with contextlib.suppress(ValueError):
                attributes = load(path).attrs
                owners.add(attributes.get("study"))
                histories.append(json.loads(attributes.get(HISTORY, "[]")))
        self._take_history(max(histories, key=len))
        if files and not (self._study in owners and owners <= self._studies):
            raise ValueError(
                f"{self.path} holds results, such as {files[0].name}, that are not this study's; "
                "choose another directory"
            )


def warn_of_damage(problem: object) -> None:
    """Name a file that is about to be made again."""
    warnings.warn(f"computing a file again: {problem}", RuntimeWarning, stacklevel=2)
