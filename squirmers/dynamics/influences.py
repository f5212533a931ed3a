"""The effects and the noise of one run, and what they ask of the solver and the time loop."""

import contextlib
import math
import reprlib
from collections.abc import Sequence

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.describe import Description, describe
from squirmers._util.warn import muted
from squirmers.dynamics.effects import Effect, Role, Term
from squirmers.dynamics.kicks import USUAL_MOBILITY, AnyNoise, Scales, coupling_of
from squirmers.medium import PorousMedium
from squirmers.solvers.adapter import responder, traits_of
from squirmers.solvers.imposed import NO_GRADIENT
from squirmers.solvers.mobility import PARADOX, holds_force, matrix_of, root_at
from squirmers.solvers.protocols import StokesSolver
from squirmers.solvers.response import (
    ResponseSolver,
    blank,
    check_has_mobility,
    forcing_of,
    viscosity_of,
)
from squirmers.solvers.tabulated.interface import source_of
from squirmers.swimmer import SlipModel, read_slip
from squirmers.swimmer.slip import MAX_MODES

_MAX_REACH = 100.0
_THINNEST = 0.1
"""In swimmer radii. Kicks do not shrink to resolve a thinner layer."""
_TRIED_STARTS = 4
# Multiples of these fill the unit cube of x, y, heading and time evenly.
_PROBES = np.outer(np.arange(1, 16), [0.8566748839, 0.7338918566, 0.6287067210, 0.5385972572]) % 1.0


class Influences:
    """All that moves a swimmer besides its own steady slip and an imposed flow.

    Attributes
    ----------
    effects, noises : tuple
        As the user gave them.
    terms : list of Term
        One for each effect.
    functions : list of UserFunction or None
        The rate of each noise, and then the function of each term.
    stroke : UserFunction or None
    reach : float
        The largest gap at which a solid repels the swimmer.
    needs_mobility, displaces : bool
        Whether there is a force or thermal motion, and whether any noise moves the position.
    """

    def __init__(self, effects: Sequence[Effect] = (), noises: Sequence[AnyNoise] = ()) -> None:
        self.effects, self.noises = tuple(effects), tuple(noises)
        self.terms, couplings = [each.term() for each in effects], [*map(coupling_of, noises)]
        self.functions = [each.rate for each in couplings] + [each.function for each in self.terms]
        strokes = [each.function for each in self._of(Role.STROKE)]
        if len(strokes) > 1:
            raise ValueError(
                f"effects has {len(strokes)} strokes, but each would replace the swimmer's modes; "
                "add them up in one function"
            )
        self.stroke = strokes[0] if strokes else None
        self.reach = max((each.numbers[1] for each in self._of(Role.REPULSION)), default=0.0)
        self._diffusivity = sum(each.diffusivity for each in couplings)
        self._energy = sum(each.energy for each in couplings)
        self.needs_mobility = bool(self._energy or self._of(Role.FORCE) or self.reach)
        self.displaces = bool(self._diffusivity or self._energy)
        self._speeds: dict[float, float] = {}
        self._mobilities: dict[float, float] = {}
        self._lengths: dict[float, float] = {}

    @property
    def depends_on_time(self) -> bool:
        """Whether the velocity may change with the time at a fixed state."""
        return any(each.function.reads_time for each in self.terms if each.function)

    def trials(self, starts: Floats) -> Floats:
        """Return a few of the (n, 3) starts, as rows of x, y, heading and time."""
        chosen = np.unique(np.linspace(0, len(starts) - 1, _TRIED_STARTS).astype(int))
        return np.column_stack([starts[chosen], np.zeros(len(chosen))])

    def check(self, solver: StokesSolver, starts: Floats, radius: float) -> None:
        """Refuse what a solver cannot serve, and any function that fails at the starts."""
        if self.reach > _MAX_REACH * radius:
            raise ValueError(
                f"a SoftRepulsion's reach of {self.reach:g} is over {_MAX_REACH:g} times the "
                f"swimmer's radius of {radius:g}; give both in the units of the medium"
            )
        if self.needs_mobility:
            check_has_mobility(solver)
            if not holds_force(responder(solver), radius):
                self._refuse_forces()
        self.check_functions(starts)

    def check_functions(self, starts: Floats) -> None:
        """Refuse any function that fails at a few of the starts."""
        for function in filter(None, self.functions):
            for state in self.trials(starts).tolist():
                if not np.array_equal(function(*state), function(*state)):
                    remedy = "it must depend on its arguments alone, so give randomness as noise"
                    raise function.error("gave two different answers", tuple(state), remedy)
        if self.stroke and self.stroke.count > MAX_MODES:
            raise ValueError(
                f"{self.stroke.name} gives {self.stroke.count} modes; keep the first {MAX_MODES}"
            )

    def _refuse_forces(self) -> None:
        """Allow torques alone, as where nothing can balance a force."""
        if self._energy:
            raise ValueError(
                "ThermalMotion needs a mobility, which is infinite in a medium with no obstacle or "
                "wall (Stokes' paradox); add solids, or use TranslationalDiffusion"
            )
        for _, force, function in self._of(Role.FORCE):
            if function:
                function.limit(0.0, 0.0, f"that has a force, but {PARADOX}")
            elif any(force[:2]):
                raise ValueError(f"the force {reprlib.repr(force[:2])} is refused, as {PARADOX}")

    def speed(self, solver: StokesSolver, radius: float) -> float:
        """Return roughly the speed that these add to a swimmer's, whatever its start."""
        if radius not in self._speeds:
            mobility = self.mobility(solver, radius) / viscosity_of(solver)
            speed = (self._diffusivity + mobility * self._energy) / radius
            for term in self.terms:
                speeds = [
                    _speed_of(term.role, values, radius, mobility)
                    for values in _usual_values(term, solver.medium, radius)
                ]
                speed += float(np.median(speeds or [0.0]))
            self._speeds[radius] = speed
        return self._speeds[radius]

    def mobility(self, solver: StokesSolver, radius: float) -> float:
        """Return roughly a swimmer's mobility along an axis, at unit viscosity."""
        if radius not in self._mobilities:
            self._mobilities[radius] = (
                _usual_mobility(solver, radius) if self.needs_mobility else USUAL_MOBILITY
            )
        return self._mobilities[radius]

    def scales(self, solver: StokesSolver, radius: float, time: float) -> Scales:
        """Return what noise may know of a swimmer whose a / V is `time`."""
        if radius not in self._lengths:
            values = [_usual_values(each, solver.medium, radius) for each in self._of(Role.FORCE)]
            force = sum(np.median([math.hypot(*row[:2]) for row in rows] or [0]) for rows in values)
            # Against a solid, a force holds thermal particles in a layer kT / F thick.
            layer = 2.0 * self._energy / force if force and self._energy else radius
            length = min(radius, 4.0 * self.reach or radius, max(layer, _THINNEST * radius))
            self._lengths[radius] = float(length)
        mobility = self.mobility(solver, radius)
        return Scales(time, radius, self._lengths[radius], viscosity_of(solver), mobility)

    def answers(self, medium: PorousMedium, radius: float) -> list[float]:
        """Return the functions' values at fixed states, which show what a fingerprint may miss."""
        terms = (Term(Role.DRIFT, function=each) for each in self.functions if each)
        found = [row for term in terms for row in _usual_values(term, medium, radius)]
        # They are compared to an absolute tolerance, and may be in any units.
        return [float(np.arcsinh(1e30 * number)) for row in found for number in row]

    def sampled(self, swimmer: SlipModel) -> SlipModel:
        """Return a swimmer that has as many modes as this one needs G for, once `check` is done."""
        return blank(read_slip(swimmer)[0], max(self.stroke.count, 2)) if self.stroke else swimmer

    def settings(self) -> Description:
        """Return what a dataset records of these, and by which a stored run is recognised."""
        found: Description = {"noise": [*map(describe, self.noises)]} if self.noises else {}
        if self.effects:
            found["effects"] = [*map(describe, self.effects)]
        if prints := [each.fingerprint for each in self.functions if each]:
            found["function_fingerprints"] = prints
        return found

    def _of(self, role: Role) -> list[Term]:
        return [each for each in self.terms if each.role == role]


def _usual_mobility(solver: StokesSolver, radius: float) -> float:
    """Ask a solver at a few fixed places, unless it is hydrodynamic and slow to set up."""
    source, medium = source_of(solver), solver.medium
    if isinstance(source, ResponseSolver) and forcing_of(source):
        source = source.with_flow(NO_GRADIENT)
    if (traits := traits_of(source)).sealed and not traits.uniform:
        return USUAL_MOBILITY
    places = _PROBES[:, :2] * (medium.size or 20.0 * radius)
    places = places[np.argsort(-medium.gap(places))[:3]]
    found = []
    for place in places[(medium.gap(places, radius) > 0.05 * radius) | traits.uniform]:
        with muted():
            root = root_at(responder(source), radius, place)
        found.append(matrix_of(root, radius).diagonal()[:2].max())
    return float(f"{max(found, default=0.0):.2g}") or USUAL_MOBILITY


def _usual_values(term: Term, medium: PorousMedium, radius: float) -> list[Floats]:
    """Return a term's numbers, or its function's at those of some fixed states that it takes."""
    if term.function is None:
        return [np.array(term.numbers)]
    found = []
    for state in (_PROBES * (*(medium.size or (20.0 * radius,) * 2), math.tau, 10.0)).tolist():
        with contextlib.suppress(ValueError), np.errstate(all="ignore"):
            found.append(term.function(*state))
    return found


def _speed_of(role: Role, values: Floats, radius: float, mobility: float) -> float:
    if role == Role.STROKE:
        return 0.5 * float(np.abs(values).sum())
    along, turning = math.hypot(*values[:2]), abs(float(values[2]))
    speeds = {
        Role.DRIFT: along + turning * radius,
        Role.FORCE: mobility * (along + turning / radius),
    }
    return speeds.get(role, 0.0)
