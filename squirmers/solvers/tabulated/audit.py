"""Checks that a user's solver is what a table takes it for: linear in the slip, and unchanging."""

import contextlib
import math
import zlib

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.describe import describe
from squirmers.solvers.adapter import traits_of
from squirmers.solvers.protocols import StokesSolver, turned_slip, velocity_of
from squirmers.swimmer import SlipModel, Squirmer

_DECADES = 3.0
"""Trial swimmers are up to this many powers of ten faster or slower than those that gave G."""


class SourceError(ValueError):
    """A table cannot stand for its source. It ends a whole run, not just one trajectory."""


class Watch:
    """Notices, without calling a source, that one of its attributes has changed."""

    def __init__(self, source: StokesSolver) -> None:
        self._source, self._medium = source, source.medium
        self.accept()

    def accept(self) -> None:
        """Take the source's attributes as they are now to be those that the table holds."""
        self._seen = dict(getattr(self._source, "__dict__", {}))
        self._settings = describe(self._source)

    @property
    def is_touched(self) -> bool:
        """Whether any differs since `accept`. It may be harmless, as a count of calls is."""
        now = getattr(self._source, "__dict__", {})
        if describe(self._source) != self._settings:  # This sees into lists, dicts and arrays.
            return True
        return now.keys() != self._seen.keys() or not all(
            now[name] is old or (type(now[name]) in (int, float) and np.all(now[name] == old))
            for name, old in self._seen.items()
        )

    def check(self) -> None:
        """Refuse a source that has another medium, and accept any other."""
        if self._source.medium != self._medium:
            raise changed(type(self._source).__name__, "medium differs")
        self.accept()


def changed(name: str, what: str) -> SourceError:
    """Return the error for a source that is no longer what its table holds."""
    return SourceError(
        f"{name} has changed since its table was begun: its {what}; "
        "make a new TabulatedStokesSolver, so that old and new velocities are not mixed"
    )


def check_linear(
    source: StokesSolver,
    response: Floats,
    position: Floats,
    radius: float,
    tolerance: float,
    trial: int,
) -> None:
    """Refuse a source that does not move a general swimmer as `response`, its G here, predicts.

    The swimmer, and the periodic copy of the position where it is tried, are random. The position
    fixes both, so the verdict does not depend on the order in which a table is filled.
    """
    generator = np.random.default_rng([zlib.crc32(position.tobytes()), trial])
    modes = generator.standard_cauchy(response.shape[1] // 2)
    modes *= 10.0 ** generator.uniform(-_DECADES, _DECADES) / np.abs(modes).sum()
    modes[0] = abs(modes[0])
    swimmer, heading = Squirmer.from_modes(modes, radius), generator.uniform(-math.tau, math.tau)
    expected = response @ turned_slip(modes, heading) / (1.0, 1.0, radius)
    # The source's own error enters through each of two headings, and through the trial.
    allowed = (0.5 * tolerance + 3.0 * traits_of(source).tolerance) * np.abs(modes).sum()
    copy = position + source.medium.period * generator.integers(-1, 2, 2)
    try:
        compare(source, swimmer, copy, heading, expected, allowed)
    except SourceError:
        raise
    except (ArithmeticError, LookupError, ValueError):  # A source may serve the cell alone.
        compare(source, swimmer, position, heading, expected, allowed)


def compare(
    source: StokesSolver,
    swimmer: SlipModel,
    position: Floats,
    heading: float,
    expected: Floats,
    allowed: float,
) -> None:
    """Refuse a source whose (ux, uy, radius * omega) is further than `allowed` from its table's."""
    found = velocity_of(source, swimmer, position, heading)
    if np.abs((found - expected) * (1.0, 1.0, swimmer.radius)).max() > allowed:
        raise SourceError(
            f"{type(source).__name__} gives {_listed(found)} for {swimmer!r} at "
            f"{_listed(position)} with heading {heading:.4g}, where its table gives "
            f"{_listed(expected)}. So it is not linear in the slip, or has a G that depends on "
            "the heading, or does not repeat with the cell, or its velocities jump or are noisy, "
            "or it has changed since the table was begun; use the solver itself, or a new table if "
            "you have edited it"
        )


def check_still(source: StokesSolver, position: Floats, radius: float) -> None:
    """Refuse a source with a flow of its own, which would be scaled and turned as a slip."""
    velocity = np.zeros(3)
    with contextlib.suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
        velocity = velocity_of(source, Squirmer(speed=0.0, radius=radius), position, 1.0)
    if velocity.any():
        raise SourceError(
            f"{type(source).__name__} moves a swimmer that has no slip, at "
            f"{tuple(velocity.tolist())}, so it is not linear in the slip and cannot be "
            "tabulated; use the solver itself, or a built-in one with a pressure_gradient"
        )


def _listed(values: Floats) -> str:
    return f"({', '.join(f'{value:.6g}' for value in values.tolist())})"
