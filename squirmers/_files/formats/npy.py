"""NumPy's arrays."""

import dataclasses

import numpy as np
import pandas as pd

from squirmers._files.tables.table import Table
from squirmers._files.text.decoding import check_size
from squirmers._files.text.source import Source


def recognises(source: Source) -> bool:
    """Tell whether a file is a ``.npy`` array."""
    return source.start.startswith(b"\x93NUMPY")


def read(source: Source) -> Table:
    """Read the columns of a matrix, or the fields of a structured array."""
    check_size(source.path)
    try:
        # Mapping it checks its length before a damaged shape can claim memory.
        array = np.array(np.load(source.path, mmap_mode="r"))
    except Exception as error:  # Its header is Python text, whose damage can raise anything.
        raise ValueError(
            f"{source.name} is damaged or holds Python objects ({error}); save an array of numbers"
        ) from error
    names = array.dtype.names
    kinds = [array.dtype[name] for name in names] if names else [array.dtype]
    if array.ndim != (1 if names else 2) or any(kind.kind not in "iufSU" for kind in kinds):
        raise ValueError(
            f"{source.name} holds an array of shape {array.shape} and type {array.dtype}; "
            "save real numbers, with one row for each obstacle or point"
        )
    array = array.astype(array.dtype.newbyteorder("="))
    frame = pd.DataFrame({name: array[name] for name in names} if names else array)
    fields = (array.dtype.fields or {}).values()
    titles = [(0, str(field[2])) for field in fields if len(field) > 2]
    table = Table.of(source.name, frame)
    return dataclasses.replace(table, names=table.names if names else None, titles=titles)
