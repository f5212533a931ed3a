"""How a table gets G from its source, at a position in swimmer radii."""

import contextlib

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.cache import Cache
from squirmers._util.warn import muted
from squirmers.solvers.adapter import defines, responder, traits_of
from squirmers.solvers.imposed import NO_GRADIENT
from squirmers.solvers.mobility import roots_at
from squirmers.solvers.protocols import StokesSolver
from squirmers.solvers.response import (
    ResponseSolver,
    blank,
    forcing_of,
    largest_permeability,
    matrices_of,
)
from squirmers.solvers.tabulated.audit import SourceError, Watch, check_linear, check_still

_FIRST_TRIALS = 100
"""A table with no solids has few samples, so the first gets many trials of linearity."""
_NOISE = 0.6
"""The part of a source's roughness that a table does not try to follow."""
_GRAIN = 2.0**-40
_REMEMBERED = 20_000


class Sampler:
    """A source, as the table for one kind of swimmer sees it.

    Attributes
    ----------
    noise : float
        The size of the terms that are not worth following.
    pairs : int
        Half the number of G's columns.
    watch : Watch or None
        Is there if the source has no identity, so that it may be edited while the table grows.
    """

    def __init__(
        self, source: StokesSolver, origin: Floats, radius: float, count: int, tolerance: float
    ) -> None:
        self._source, self._responder = source, responder(source)
        self._origin, self._tolerance = origin.tolist(), tolerance
        self._swimmer, self._has_flow = blank(radius, count), bool(forcing_of(source))
        self._still, self._is_checked = source, False
        if isinstance(source, ResponseSolver) and self._has_flow:
            self._still = source.with_flow(NO_GRADIENT)
        self._units = np.outer((1.0, 1.0, radius), np.ones(2 * (count + self._has_flow)))
        self._units[:, 2 * count :] /= radius**2
        self._prepared: Cache[None] = Cache(1e6)
        self._recent: dict[complex, Floats] = {}
        traits = traits_of(source)
        self.noise, self.pairs = _NOISE * traits.roughness, count + self._has_flow
        self.watch = Watch(source) if traits.identity is None else None

    def prepare(self, progress: bool) -> None:
        """Have the source do its one-time work."""
        self._prepared.get(None, lambda: self._responder.prepare(self._swimmer, progress))

    def responses(self, places: list[complex]) -> Floats:
        """Return G at each place, with lengths in swimmer radii."""
        radius, states = self._swimmer.radius, self._states(places)
        if self.watch is None:
            return self._reduced(states)
        with muted():  # The user has not asked for these swimmers or these places.
            if not self._is_checked:
                check_still(self._still, states[0, :2], radius)
            responses = self._reduced(states)
            for state, response in zip(states, responses, strict=True):
                slip = response[:, : 2 * len(self._swimmer.modes)]
                for trial in range(1 if self._is_checked else _FIRST_TRIALS):
                    check_linear(self._still, slip, state[:2], radius, self._tolerance, trial)
                self._is_checked = True
        return responses

    def shared_responses(self, places: list[complex]) -> Floats:
        """Do `responses`, but ask only once for a point on the edge of several panels.

        Places are rounded first, so a result does not depend on which panel asked first.
        """
        if self.watch is not None:
            return self.responses(places)
        keys = (np.rint(np.array(places) / _GRAIN) * _GRAIN).tolist()
        recent = self._recent = self._recent if len(self._recent) < _REMEMBERED else {}
        if new := list(dict.fromkeys(key for key in keys if key not in recent)):
            recent.update(zip(new, self.responses(new), strict=True))
        return np.array([recent[key] for key in keys])

    def spot_check(self, at: complex) -> None:
        """Check a source with an identity, which `responses` takes on trust."""
        if self.watch is None:
            states = self._states([at])
            response, turned = self._reduced(states + np.array([[0.0, 0.0, 0.0], [0.0, 0.0, 1.0]]))
            self._check_heading(states, response, turned)
            self._check_periodic(states, response)

    def column_units(self) -> Floats:
        """Return the sizes by which errors are judged: one, but a flow's mean speed for a flow."""
        units = np.ones(2 * self.pairs)
        if isinstance(self._source, ResponseSolver) and self._has_flow:
            units[-2:] = largest_permeability(self._source) / self._swimmer.radius**2
        return units

    def check_uniform(self, extent: float) -> None:
        """Refuse a source that is not the same at a few points up to `extent` apart."""
        places = (0j, 0.137 + 0.411j, 0.733 + 0.271j, -0.41 + 0.9j)
        probes = self.responses([extent * place for place in places])
        if np.ptp(probes, axis=0).max() > self._tolerance:
            raise ValueError(
                "the solver's velocity depends on the position in a medium with no obstacles, "
                "where a table holds one value; use the solver itself"
            )

    def _check_heading(self, states: Floats, response: Floats, turned: Floats) -> None:
        """Refuse a source whose velocities are not G at heading zero times the turned slip."""
        slip = slice(2 * len(self._swimmer.modes))
        if (change := np.abs((turned - response) / self.column_units()).max()) > self._tolerance:
            raise SourceError(
                f"G from {type(self._source).__name__} depends on the heading: at "
                f"{tuple(states[0, :2].tolist())} it changes by {change:.2g} in one radian, but a "
                "table holds one G for each position; use the solver itself"
            )
        if defines(self._source, "velocity"):
            point, radius = states[0, :2], self._swimmer.radius
            with muted():
                check_still(self._still, point, radius)
                check_linear(self._still, response[:, slip], point, radius, self._tolerance, 0)

    def _check_periodic(self, states: Floats, response: Floats) -> None:
        """Refuse a source that differs in the next cell. It may be undefined there."""
        period, slip = self._source.medium.period, slice(2 * len(self._swimmer.modes))
        if not period.any():
            return
        try:
            change = np.abs(self._reduced(states + np.append(period, 0.0))[0] - response)
        except (ArithmeticError, LookupError, ValueError):
            return
        self._check_repeats("G", states, change[:, slip].max())

    def _check_repeats(self, name: str, states: Floats, change: float) -> None:
        if change > self._tolerance + 2.0 * traits_of(self._source).tolerance:
            raise SourceError(
                f"{type(self._source).__name__} does not repeat with the cell: {name} at "
                f"{tuple(states[0, :2].tolist())} differs by {change:.2g} from that one cell on; "
                "make it periodic, and smooth across the edges, or use the solver itself"
            )

    def _states(self, places: list[complex]) -> Floats:
        radius, (x, y) = self._swimmer.radius, self._origin
        return np.array([(x + radius * at.real, y + radius * at.imag, 0.0) for at in places])

    def _reduced(self, states: Floats) -> Floats:
        return matrices_of(self._responder, self._swimmer, states, self._has_flow) * self._units


class MobilitySampler(Sampler):
    """Gives the six entries of the mobility's root, in the place of one pair of columns."""

    def __init__(
        self, source: StokesSolver, origin: Floats, radius: float, count: int, tolerance: float
    ) -> None:
        super().__init__(source, origin, radius, 2, tolerance)
        self.pairs = 1

    def responses(self, places: list[complex]) -> Floats:
        """Return the root at each place, with shape (n, 3, 2)."""
        with muted():
            roots = roots_at(self._responder, self._swimmer.radius, self._states(places))
        return roots.reshape(-1, 3, 2)

    def spot_check(self, at: complex) -> None:
        """Refuse a source whose mobility differs in the next cell. It may be undefined there."""
        shift, change = complex(*self._source.medium.period) / self._swimmer.radius, 0.0
        with contextlib.suppress(ArithmeticError, LookupError, ValueError):
            change = np.ptp(self.responses([at, at + shift]), axis=0).max() if shift else 0.0
        self._check_repeats("the mobility", self._states([at]), change)
