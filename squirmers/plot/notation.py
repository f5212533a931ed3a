"""Numbers as a figure shows them. Each carries its own power of ten, and none has a unit."""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Floats

_DIGIT_WIDTH = 0.64
"""In font sizes, for matplotlib's default font, which is a wide one."""


class Number(NamedTuple):
    """The number ``mantissa * 10^exponent``. A bare power of ten has an empty mantissa."""

    mantissa: str
    exponent: int = 0

    def __str__(self) -> str:
        if self.mantissa and not self.exponent:
            return self.mantissa.replace("-", "\N{MINUS SIGN}")
        return rf"$\mathdefault{{{self.tex()}}}$"

    def tex(self) -> str:
        """Return the number for use between dollar signs."""
        power = f"10^{{{self.exponent}}}"
        if not self.mantissa:
            return power
        return rf"{self.mantissa}{{\times}}{power}" if self.exponent else self.mantissa

    def width(self) -> float:
        """Estimate the width of the text, in font sizes."""
        digits = len(self.mantissa) + 0.3 * self.mantissa.count("-") - 0.5 * ("." in self.mantissa)
        if self.exponent or not self.mantissa:
            digits += 1.3 * bool(self.mantissa) + 2.3 + 0.75 * len(str(self.exponent))
        return _DIGIT_WIDTH * digits


def number(value: float, digits: int = 6) -> Number:
    """Return one value to at most this many significant digits."""
    exponent = _exponent(abs(value))
    return Number(f"{float(f'{value:.{digits}g}') / 10.0**exponent:.12g}", exponent)


def tick_numbers(ticks: Floats) -> list[Number]:
    """Return the ticks of one axis with a common power of ten, and as few decimals as they need."""
    if not len(ticks):
        return []
    largest = np.abs(ticks).max()
    span = np.ptp(ticks) or largest
    step = np.diff(np.unique(ticks)).min(initial=span)
    # Far from the origin the digits are all needed, and a power of ten would only add to them.
    exponent = 0 if largest >= 1 and span < 1e4 else _exponent(largest)
    mantissas, error = ticks / 10.0**exponent, 1e-4 * step / 10.0**exponent
    decimals = next(
        (n for n in range(15) if abs(mantissas.round(n) - mantissas).max() <= error), 15
    )
    return [
        Number(f"{each or 0.0:.{decimals}f}", exponent) if each or not exponent else Number("0")
        for each in mantissas.round(decimals)
    ]


def _exponent(size: float) -> int:
    """Return zero for a size that reads well as it is, and else a multiple of three.

    Those are the powers of the SI prefixes, so a length in metres reads as micrometres.
    """
    if 0.00999 < size < 1e5 or size == 0 or not math.isfinite(size):
        return 0
    return 3 * math.floor(math.log10(size) / 3 + 1e-9)
