"""Files that hold no table, which are refused by their name."""

import re

from squirmers._files.tables.table import Table
from squirmers._files.text.source import Source

_UNPACK = "unpack it"
_MEASURE = "find the disks or the tracks in it with ImageJ, scikit-image or trackpy, and save those"
_EXPORT = "export the points as CSV"
_KINDS = {
    rb"\x89PNG": ("a PNG image", _MEASURE),
    rb"II[*+]\x00|MM\x00[*+]": ("a TIFF image", _MEASURE),
    rb"\xff\xd8\xff": ("a JPEG image", _MEASURE),
    rb"GIF8[79]a": ("a GIF image", _MEASURE),
    rb"BM.{4}\x00{4}": ("a BMP image", _MEASURE),
    rb"RIFF.{4}WEBP": ("a WebP image", _MEASURE),
    rb"RIFF.{4}AVI": ("an AVI movie", _MEASURE),
    rb"\x00.{3}(?:ftyp|moov)": ("an MP4 or QuickTime movie", _MEASURE),
    rb"\x1aE\xdf\xa3": ("a Matroska or WebM movie", _MEASURE),
    rb"ZISRAWFILE": ("a Zeiss CZI image", _MEASURE),
    rb"\xda\xce\xbe\x0a": ("a Nikon ND2 image", _MEASURE),
    rb"Iout\x00": ("an ImageJ region of interest", "measure it, and save the results"),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB MAT file", "save the points with writetable()"),
    rb"\x89HDF|CDF[\x01\x02\x05]": (
        "an HDF5 or netCDF file",
        f"sq.load() opens what sq.save() wrote, and from any other, {_EXPORT}",
    ),
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": ("an OpenDocument file", _EXPORT),
    rb"PK\x03\x04.{26}[\w .-]+\.npy": ("a NumPy .npz archive", "save one array with numpy.save()"),
    rb"PK\x03\x04|PK\x05\x06": (
        "a zip archive, or an Excel workbook that is damaged or binary (.xlsb)",
        f"{_UNPACK}, or save it as .xlsx",
    ),
    rb"\x1f\x8b": ("compressed with gzip", _UNPACK),
    rb"BZh\d1AY": ("compressed with bzip2", _UNPACK),
    rb"\xfd7zXZ": ("compressed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb".{257}ustar(?:\x00|  \x00)": ("a tar archive", _UNPACK),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"PAR1[\x00-\x1f]": ("a Parquet file", "open it with pandas.read_parquet()"),
    rb"ARROW1\x00": ("an Arrow or Feather file", "open it with pandas.read_feather()"),
    rb"SQLite format 3": ("an SQLite database", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle", _EXPORT),
    rb"RD[ABX][23]\n": ("an R data file", _EXPORT),
    rb".{4,8}CORD[^\x00]{0,3}\x00": ("a DCD trajectory", "save it as GSD, XYZ or a LAMMPS dump"),
    rb".{8}DUMP(?:ATOM|CUSTOM)": ("a binary LAMMPS dump", "convert it with binary2txt"),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the file with git lfs pull"),
    rb"\s*(?i:<!doctype html|<html)": ("a web page", "download the file itself"),
    rb'\s*(?:\[\s*)?\{\s*"': ("JSON", "open it with pandas.read_json()"),
}


def recognises(source: Source) -> bool:
    """Tell whether a file is of a kind that is known, and cannot be read."""
    return _kind_of(source) is not None


def read(source: Source) -> Table:
    """Refuse the file."""
    kind, remedy = _kind_of(source) or ("", "")
    raise ValueError(f"{source.name} is not a table that can be read: it is {kind}; {remedy}")


def _kind_of(source: Source) -> tuple[str, str] | None:
    kinds = (kind for start, kind in _KINDS.items() if re.match(start, source.start, re.DOTALL))
    return next(kinds, None)
