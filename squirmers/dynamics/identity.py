"""Telling whether a checkpoint belongs to a run."""

import functools
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util.arrays import Floats
from squirmers._util.describe import Description, describe, difference, digest
from squirmers._version import drift_since
from squirmers.dynamics.contact import is_hard_contact
from squirmers.dynamics.kicks import AnyNoise, Scales, kick_batches
from squirmers.dynamics.plan import Plan
from squirmers.dynamics.steppers import scheme_of
from squirmers.solvers.adapter import description_of, traits_of
from squirmers.solvers.protocols import SuspensionSolver
from squirmers.solvers.tabulated.interface import source_of
from squirmers.swimmer import read_slip

_PROBED_STARTS = 4


class Identity(NamedTuple):
    """A run's settings, and a few answers of the user's own parts, whose code may have changed.

    Checkpoints store both, so neither the settings listed nor the questions asked may change.
    """

    settings: Description
    answers: dict[str, list[float]]

    @property
    def is_together(self) -> bool:
        """Whether the run is a suspension."""
        return "suspension" in self.settings

    def mismatch(self, stored: "Identity", plan: Plan, release: object) -> str:
        """Say how a run that some release stored differs from this one, or return an empty text."""
        if stored.is_together != self.is_together:
            return f"it was made by {'simulate_suspension' if stored.is_together else 'simulate'}()"
        if found := difference(stored.settings, self.settings):
            is_function = found.startswith("function_fingerprints")
            return (
                "a function, a value that it reads, or Python has changed" if is_function else found
            )
        for name, new in self.answers.items():
            old = stored.answers.get(name, [])
            # An iterative solver need not repeat itself to better than its tolerance.
            tolerance = traits_of(source_of(plan.solver)).tolerance if name == "solver" else 0.0
            slack = 1e-9 + 0.1 * tolerance
            if name == "solver" and (drift := drift_since(release)):
                slack = max(drift, 2.0 * tolerance)
            if len(old) != len(new) or not np.allclose(old, new, 1e-9, slack, equal_nan=True):
                return f"the {name} has the same settings but now gives other values"
        return ""


def identity_of(plan: Plan, together: bool = False) -> Identity:
    """Describe a run, and put a few fixed questions to the parts that are not built in."""
    slips = [read_slip(each) for each in plan.swimmers]
    swimmers = [
        digest([describe(each), radius, modes.tolist()])
        for each, (radius, modes) in zip(plan.swimmers, slips, strict=True)
    ]
    settings: Description = {
        "medium": describe(plan.solver.medium),
        "solver": description_of(plan.solver),
        "contact": describe(plan.contact) | {"cutoff": float(plan.contact.cutoff)},
        "stepper": describe(plan.stepper),
        "swimmer": {"digest": digest([swimmers[kind] for kind in plan.kinds.tolist()])},
        "starts": describe(plan.starts + 0.0),
    }
    settings |= {k: v for k, v in plan.influences.settings().items() if k != "noise"}
    if together:
        settings["suspension"] = True
    questions: dict[str, list[Callable[[], ArrayLike]]] = {}
    if plan.influences.noises:
        noises = {str(number): describe(each) for number, each in enumerate(plan.influences.noises)}
        settings |= {"noise": noises, "seed": plan.seed}
        # Built-in noise is asked too, as NumPy may change what it draws from a seed.
        questions["noise"] = [
            functools.partial(_first_kicks, each) for each in plan.influences.noises
        ]
    if any(plan.influences.functions):
        ask = functools.partial(plan.influences.answers, plan.solver.medium, plan.radii[0])
        questions["function"] = [ask]
    if together and not traits_of(plan.solver).sealed:
        questions["solver"] = [functools.partial(_velocities, plan, turn) for turn in (0.0, 1.7)]
    elif not traits_of(plan.solver).sealed:
        indices = np.linspace(0, len(plan.starts) - 1, _PROBED_STARTS).astype(int).tolist()
        questions["solver"] = [
            functools.partial(_velocity, plan, index, 1.7 * turn)
            for turn, index in enumerate(indices)
        ]
    if not is_hard_contact(plan.contact):
        questions["contact"] = [
            functools.partial(_constrained, plan, excess) for excess in (0.0, 0.01, 0.1, 0.5)
        ]
    if scheme_of(plan.stepper) is None:
        questions["stepper"] = [functools.partial(_step, plan, dt) for dt in (0.001, 0.1)]
    answers = {
        name: [number for question in asked for number in _answer(question)]
        for name, asked in questions.items()
    }
    return Identity(settings, answers)


def _answer(question: Callable[[], ArrayLike]) -> list[float]:
    try:
        return [float(number) for number in np.ravel(question())]
    except Exception:  # If this matters to the run, a failed trajectory will report it.
        return [np.nan]


def _velocity(plan: Plan, index: int, turn: float) -> Floats:
    swimmer, start = plan.swimmers[int(plan.kinds[index])], plan.starts[index]
    radius, modes = read_slip(swimmer)
    velocity = source_of(plan.solver).velocity(swimmer, start[:2].copy(), float(start[2]) + turn)
    return np.multiply(velocity, (1.0, 1.0, radius)) / (float(np.abs(modes).sum()) or 1.0)


def _velocities(plan: Plan, turn: float) -> Floats:
    solver, (radii, modes) = cast(SuspensionSolver, plan.solver), plan.slips()
    headings = plan.starts[:, 2] + turn * np.arange(1, len(radii) + 1)
    found = np.array(
        solver.velocities([*plan.swimmers], plan.starts[:, :2].copy(), headings), dtype=float
    )
    found[:, 2] *= radii
    return np.asarray(found / (float(np.abs(modes).sum(axis=1).max()) or 1.0))


def _first_kicks(noise: AnyNoise) -> Floats:
    times, angles, *others = next(kick_batches([noise], 0, 0, Scales(1.0)))
    return np.array(
        [np.log(times[0]), np.log(times[-1]), angles[0], angles.sum(), *map(np.sum, others)]
    )


def _constrained(plan: Plan, excess: float) -> ArrayLike:
    gaps = np.array([plan.contact.cutoff + excess])
    return plan.contact.constrain(np.array([-0.9, 0.2, 0.3]), np.array([[0.8, 0.6]]), gaps)


def _step(plan: Plan, dt: float) -> Floats:
    state, next_dt = plan.stepper.step(_Swerving(), np.array([0.1, 0.2, 0.3]), dt)
    return np.append(() if state is None else state, next_dt)


class _Swerving:
    """A made-up motion near one solid, on which any two steppers should disagree."""

    def velocity(self, state: ArrayLike, elapsed: float | None = None) -> Floats:
        x, _, heading = np.asarray(state, dtype=float)
        return np.array([np.cos(heading), np.sin(heading), 1.0 + np.sin(3.0 * x)])

    def neighbors(self, state: ArrayLike) -> tuple[Floats, Floats]:
        return np.array([[-1.0, 0.0]]), 0.5 - np.asarray(state, dtype=float)[:1]
