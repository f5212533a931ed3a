"""Counting in a long text, in blocks that fit the processor's cache.

This is several times quicker than the methods of `bytes`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from squirmers._util.arrays import Booleans

_BLOCK = 1 << 18
Characters = NDArray[np.uint8]


def count(data: bytes | memoryview, test: Callable[[Characters, Characters], Booleans]) -> int:
    """Count the characters that pass a test of themselves and the next, or a last line feed."""
    characters, total = np.frombuffer(data, np.uint8), 0
    for start in range(0, len(characters), _BLOCK):
        block = characters[start : start + _BLOCK + 1]
        if len(block) <= _BLOCK:
            block = np.append(block, np.uint8(ord("\n")))
        total += int(np.count_nonzero(test(block[:-1], block[1:])))
    return total


def count_of(data: bytes | memoryview, character: str) -> int:
    """Return how often an ASCII character occurs."""
    return count(data, lambda own, _: own == ord(character))


def count_words(data: bytes | memoryview) -> int:
    """Return how many runs of characters there are between white space."""
    return count(data, lambda own, following: (own > ord(" ")) & (following <= ord(" ")))
