"""Ticks whose labels keep apart, and can be read in any unit without an offset text.

This module loads matplotlib, so the others import it only when they draw.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from squirmers._util.arrays import Floats
from squirmers.plot.notation import Number, number, tick_numbers

_MAX_INTERVALS = 8
_HEIGHT, _GAP = 1.4, 0.6
"""The height of a label with an exponent, and the least space between two, in font sizes."""


def set_ticks(axis: Axis) -> None:
    """Give readable ticks to a linear or logarithmic axis, unless the user has chosen some."""
    locators = {"linear": _LinearTicks, "log": _LogTicks}
    is_default = axis.isDefault_majloc and axis.isDefault_majfmt
    if is_default and axis.get_scale() in locators:
        axis.set_major_locator(locators[axis.get_scale()]())
        axis.set_major_formatter(_Labels())
        if axis.isDefault_minfmt:
            axis.set_minor_formatter(NullFormatter())


def label_width(axis: Axis, low: float, high: float) -> float:
    """Estimate the width, in points, of the widest label that an axis has between these limits."""
    if not isinstance(axis.get_major_formatter(), _Labels):
        return 0.0
    choices = _log_choices if axis.get_scale() == "log" else _linear_choices
    numbers = _numbers(axis, next(choices(*sorted((low, high)))))
    return _font_size(axis) * max((each.width() for each in numbers), default=0.0)


class _Labels(ScalarFormatter):
    """Writes the whole value at each tick, so it stays right if the axis gets another label."""

    axis: Axis
    _is_styled = False

    def set_scientific(self, b: bool) -> None:
        """Leave the labels to matplotlib, as the user has called ``ticklabel_format``."""
        self._is_styled = True
        super().set_scientific(b)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        if self._is_styled:
            return super().format_ticks([*values])
        return [str(each) for each in _numbers(self.axis, np.asarray(values, dtype=float))]


class _LinearTicks(AutoLocator):
    axis: Axis

    def set_params(self, **kwargs: object) -> None:
        """Leave the ticks to matplotlib if the user calls ``locator_params``."""
        self._is_tuned = self.axis is not None  # The constructor calls this too.
        super().set_params(**kwargs)

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        if self._is_tuned:
            return super().tick_values(vmin, vmax)
        return _first_that_fits(self.axis, _linear_choices(*sorted(self.nonsingular(vmin, vmax))))


class _LogTicks(LogLocator):
    axis: Axis

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return _first_that_fits(self.axis, _log_choices(*sorted(self.nonsingular(vmin, vmax))))


def _linear_choices(low: float, high: float) -> Iterator[Floats]:
    """Yield ever fewer round values between two limits, down to one."""
    slack, tried = 1e-9 * (high - low), []
    for intervals in range(_MAX_INTERVALS, 0, -1):
        ticks = np.asarray(MaxNLocator(intervals, steps=[1, 2, 5, 10]).tick_values(low, high))
        tried.append(ticks[(ticks >= low - slack) & (ticks <= high + slack)])
        yield tried[-1]
    yield from (ticks[[0, -1]] for ticks in reversed(tried) if len(ticks) > 2)
    yield tried[-1][-1:]


def _log_choices(low: float, high: float) -> Iterator[Floats]:
    """Yield ever fewer powers of ten or, if the limits do not hold two, other round values."""
    powers = np.arange(np.ceil(np.log10(low)), np.floor(np.log10(high)) + 1)
    if len(powers) >= 2:
        for stride in range(-(-len(powers) // (_MAX_INTERVALS + 1)), len(powers) + 1):
            yield 10.0 ** powers[::stride]
        return
    ticks = np.outer(10.0 ** (np.floor(np.log10(low)) + np.arange(2)), [1, 2, 5]).ravel()
    if len(ticks := ticks[(ticks >= low) & (ticks <= high)]) >= 3:
        yield from (ticks, ticks[::2], ticks[[0, -1]])
    yield from _linear_choices(low, high)


def _first_that_fits(axis: Axis, choices: Iterator[Floats]) -> list[float]:
    """Return the first choice of ticks whose labels keep apart, or else the last."""
    is_x, scale = axis is axis.axes.xaxis, axis.get_transform()
    pixels = axis.axes.bbox.width if is_x else axis.axes.bbox.height
    length = pixels * 72 / axis.axes.figure.dpi / _font_size(axis)
    span = np.ptp(scale.transform(np.array(axis.get_view_interval())))
    for ticks in choices:
        sizes = np.array([each.width() if is_x else _HEIGHT for each in _numbers(axis, ticks)])
        needed = (sizes[1:] + sizes[:-1]) / 2 + _GAP
        if (np.diff(scale.transform(ticks)) * length >= needed * span).all():
            break
    return [*ticks]


def _numbers(axis: Axis, ticks: Floats) -> list[Number]:
    if axis.get_scale() == "log" and (ticks > 0).all():
        powers = np.log10(ticks)
        if np.allclose(powers, powers.round(), rtol=0.0, atol=1e-9):
            return [Number("", round(power)) for power in powers]
        if np.ptp(powers) > 1.0:  # No one number of decimals suits them all.
            return [*map(number, ticks)]
    return tick_numbers(ticks)


def _font_size(axis: Axis) -> float:
    return float(axis.get_major_ticks(1)[0].label1.get_fontsize())
