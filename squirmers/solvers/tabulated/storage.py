"""A folder of table files: their names, and which of them a table may take or replace.

A name is ``table-<family>-<key>``, then a label or a digest of the contents. The family is what
all tables of one solver share, so that a solver finds its files without opening any others.
"""

import contextlib
import hashlib
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from squirmers._files.atomic import replacing
from squirmers._util.describe import Description, difference, digest
from squirmers.solvers.tabulated.archive import FORMAT_VERSION, Archive, encode, read
from squirmers.solvers.tabulated.table import Table
from squirmers.solvers.tabulated.trees import covers

_FAMILY = ("medium", "source", "tolerance", "flow", "mobility")


def key_of(family: Description, radius: float, count: int) -> Description:
    """Return all that the panels of one table depend on."""
    return {**family, "radius": radius, "modes": count, "format_version": FORMAT_VERSION}


def part_name(key: Description, label: str) -> str:
    """Return the name of a file that holds part of a table, and that `save` never removes."""
    if not isinstance(label, str) or not re.fullmatch(r"[\w.-]{1,100}", label):
        raise ValueError(f"label must be 1 to 100 letters, digits, '-' or '.', but is {label!r}")
    return f"{_stem(key)}-{label}.npz"


def archive_of(table: Table, roots: list[int]) -> Archive:
    """Return what a table has of some roots."""
    trees = {root: table.tree(root) for root in roots}
    return Archive(table.key, trees, table.tiling.shapes(roots))


def save(archive: Archive, folder: Path) -> Path:
    """Write a file, and then remove the earlier ones that it makes redundant.

    As a file is named by its contents, processes that save at the same time need no lock.
    """
    contents, stem = encode(archive), _stem(archive.key)
    path = folder / f"{stem}.{hashlib.sha256(contents).hexdigest()[:16]}.npz"
    with replacing(path, len(contents)) as temporary:
        temporary.write_bytes(contents)
    for other in set(folder.glob(f"{stem}.*.npz")) - {path}:
        with contextlib.suppress(OSError, ValueError):
            # Were equals removed too, two releases that saved at once could remove each other's.
            if _holds(archive, earlier := read(other)) and not _holds(earlier, archive):
                other.unlink()
    return path


def load(family: Description, folder: Path, table_for: Callable[[float, int, bool], Table]) -> int:
    """Give a solver's tables the panels in its files, and return how many they gain.

    `table_for` takes the radius, the number of modes, and whether the mobility is meant.
    """
    gained = 0
    for path in _files_of(family, folder):
        try:
            stored = read(path)
            table = table_for(stored.key["radius"], stored.key["modes"], "mobility" in stored.key)
            check_fit(stored, table, path)
        except FileNotFoundError:  # Another process has just saved a fuller one.
            continue
        except (ValueError, OSError) as error:
            warnings.warn(f"skipped a table file: {error}", RuntimeWarning, stacklevel=4)
        else:
            gained += sum(table.adopt(root, tree) for root, tree in stored.trees.items())
    return gained


def _files_of(family: Description, folder: Path) -> Iterator[Path]:
    """Yield a solver's files, with any that a `save` elsewhere puts in their place meanwhile."""
    seen: set[Path] = set()
    while fresh := set(folder.glob(f"{_prefix(family)}-*.npz")) - seen:
        yield from sorted(fresh)
        seen |= fresh


def check_fit(archive: Archive, table: Table, path: Path) -> None:
    """Refuse another table's file, and panels that are misplaced or out of date."""
    if found := difference(archive.key, table.key):
        raise ValueError(f"{path} holds another table: {found}; move it away")
    roots = list(archive.trees)
    table.check_source()
    # Another machine may round the same geometry differently.
    if not (
        all(0 <= root < table.tiling.count for root in roots)
        and (shapes := table.tiling.shapes(roots)).shape == archive.shapes.shape
        and np.allclose(shapes, archive.shapes, rtol=1e-10, atol=1e-10)
    ):
        raise ValueError(
            f"{path} divides the medium into other sectors than this installation does; "
            "compute the table again"
        )
    if not table.is_sealed and (change := table.change_in_source(archive.trees)):
        raise ValueError(
            f"{path} was computed from a solver with the same settings, whose velocities differ "
            f"from this one's by {change:.2g}; if its code has changed for good, delete the file"
        )
    table.accept_source()


def _holds(archive: Archive, other: Archive) -> bool:
    return archive.key == other.key and all(
        covers(archive.trees.get(root), tree) for root, tree in other.trees.items()
    )


def _prefix(key: Description) -> str:
    return f"table-{digest({name: key[name] for name in _FAMILY if name in key})[:12]}"


def _stem(key: Description) -> str:
    return f"{_prefix(key)}-{digest(key)[:12]}"
