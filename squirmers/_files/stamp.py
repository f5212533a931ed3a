"""The attributes that mark a dataset as this library's, and say which format it is in."""

import numbers
from collections.abc import Mapping

from squirmers._version import __version__

FORMAT_VERSION = 1


def stamp() -> dict[str, object]:
    """Return the attributes that `save` and `load` look for."""
    return {"format_version": FORMAT_VERSION, "squirmers_version": __version__}


def check_stamp(attributes: Mapping[str, object], subject: str, if_foreign: str) -> None:
    """Refuse a dataset that is not ours, advising `if_foreign`, or that is in a later format."""
    version = attributes.get("format_version")
    if "squirmers_version" not in attributes or version is None:
        raise ValueError(
            f"{subject} was not made by squirmers, or has lost its attributes 'format_version' "
            f"and 'squirmers_version'; {if_foreign}"
        )
    if not isinstance(version, numbers.Integral) or int(version) < 1:
        raise ValueError(
            f"{subject} has format_version {version!r}, which no release writes; {if_foreign}"
        )
    if int(version) > FORMAT_VERSION:
        raise ValueError(
            f"{subject} is in format version {version}, from squirmers "
            f"{attributes['squirmers_version']}, but squirmers {__version__} knows versions up to "
            f"{FORMAT_VERSION}; upgrade squirmers"
        )
