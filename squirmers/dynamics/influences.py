"""The effects and the noise of one run, and what they ask of the solver and the time loop."""

import contextlib
import math
import reprlib
from collections.abc import Sequence

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.describe import Description, describe
from squirmers.dynamics.brownian import USUAL_MOBILITY
from squirmers.dynamics.effects import Effect, Role, Term
from squirmers.dynamics.kicks import AnyNoise, coupling_of
from squirmers.medium import PorousMedium
from squirmers.solvers.adapter import responder
from squirmers.solvers.mobility import PARADOX, holds_force
from squirmers.solvers.protocols import StokesSolver
from squirmers.solvers.response import blank, check_has_mobility, viscosity_of
from squirmers.swimmer import SlipModel, read_slip
from squirmers.swimmer.slip import MAX_MODES

_MAX_REACH = 100.0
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
            mobility = USUAL_MOBILITY / viscosity_of(solver)
            speed = (self._diffusivity + mobility * self._energy) / radius
            for term in self.terms:
                speeds = [
                    _speed_of(term.role, values, radius, mobility)
                    for values in _usual_values(term, solver.medium, radius)
                ]
                speed += float(np.median(speeds or [0.0]))
            self._speeds[radius] = speed
        return self._speeds[radius]

    def length(self, radius: float) -> float:
        """Return the shortest length over which anything that acts on a swimmer changes."""
        return min(radius, 4.0 * self.reach or radius)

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
