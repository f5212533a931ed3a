"""The JSON file that says which study a directory holds."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from squirmers._files.atomic import replacing
from squirmers._util.arrays import Floats
from squirmers._util.describe import digest
from squirmers._version import __version__

FORMAT_VERSION = 2
"""Version 2 may have grown, and may lack samples of its paths. Any version 1 is a version 2."""


class Manifest(NamedTuple):
    """What a study's results depend on."""

    description: object
    """The settings, as JSON data."""
    answers: Floats
    """What the user's own parts gave for some fixed inputs, or NaN where one raised an error."""
    release: object
    """The version of the library that asked them."""


class DamageError(Exception):
    """The file is damaged, or is not this library's."""


def write(description: Mapping[str, object], answers: Sequence[float], path: Path) -> None:
    """Write a manifest, whole or not at all."""
    known = [answer if math.isfinite(answer) else None for answer in answers]
    contents = {
        "format_version": FORMAT_VERSION,
        "squirmers_version": __version__,
        "checksum": digest([description, known]),
        "study": description,
        "answers": known,
    }
    with replacing(path, 0) as temporary:
        temporary.write_text(json.dumps(contents, indent=1), encoding="utf-8")


def read(path: Path) -> Manifest:
    """Read a manifest. Raise `DamageError` if it is unsound, and ValueError for a later format."""
    try:
        contents = json.loads(path.read_bytes())
        version, description = contents["format_version"], contents["study"]
        if not version > FORMAT_VERSION:
            answers = np.array(contents["answers"], dtype=float)
            if digest([description, contents["answers"]]) != contents["checksum"]:
                raise DamageError("it does not match its checksum")
            return Manifest(description, answers, contents.get("squirmers_version"))
    except (ValueError, LookupError, TypeError) as error:
        raise DamageError(str(error)) from error
    raise ValueError(
        f"{path.parent} is in format version {version}, but squirmers {__version__} knows "
        f"versions up to {FORMAT_VERSION}; upgrade squirmers"
    )
