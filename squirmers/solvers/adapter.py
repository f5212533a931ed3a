"""Any solver as a `ResponseSolver`, be it one that has only a `velocity`."""

import dataclasses
from collections.abc import Sequence
from typing import TypeGuard, cast

import numpy as np

from squirmers._util.arrays import Floats
from squirmers._util.describe import Description, describe
from squirmers.medium import PorousMedium
from squirmers.solvers.imposed import NO_GRADIENT
from squirmers.solvers.protocols import StokesSolver, isolating_trials, tolerance_of, velocity_of
from squirmers.solvers.response import ResponseSolver, Traits, forcing_of, viscosity_of
from squirmers.swimmer import SlipModel, Squirmer


def defines(solver: object, member: str) -> bool:
    """Tell whether a solver's own class has a member, and does not merely inherit it."""
    return member in vars(type(solver))


def has_response(solver: object) -> TypeGuard[ResponseSolver]:
    """Tell whether a solver's own class gives G.

    One that inherits `response` may have changed its velocities in any way, so only those count.
    """
    return isinstance(solver, ResponseSolver) and defines(solver, "response")


def responder(solver: StokesSolver) -> ResponseSolver:
    """Return a solver itself if it gives G, and else an adapter that finds G from velocities."""
    return solver if has_response(solver) else VelocityAdapter(solver)


def traits_of(solver: object) -> Traits:
    """Return what can be relied on of any solver. Promises about code are not inherited."""
    if not isinstance(solver, ResponseSolver):
        ranks = getattr(getattr(solver, "linear_solver", None), "communicator", None)
        return Traits(tolerance=tolerance_of(solver), communicator=ranks)
    traits = solver.traits
    if not isinstance(traits, Traits):
        raise TypeError(f"solver.traits must be a squirmers.Traits, but is {traits!r:.80}")
    # Those on the instance may have been set by a parent's constructor, unless there is none.
    if defines(solver, "traits") or ResponseSolver in type(solver).__bases__:
        return traits
    tolerance = max(traits.tolerance, tolerance_of(solver))
    return dataclasses.replace(
        traits,
        tolerance=tolerance,
        thread_safe=False,
        identity=None,
        sealed=False,
        uniform=False,
        isolated=False,
    )


def description_of(solver: object) -> Description:
    """Return the JSON data by which a solver's stored results are recognised."""
    identity = traits_of(solver).identity
    return describe(solver) | ({"identity": identity} if identity else {})


class VelocityAdapter(ResponseSolver):
    """Finds G from velocities: each mode alone, at the two headings that isolate a column.

    That is right only for a solver that is linear in the slip, which its user must check.
    """

    def __init__(self, solver: StokesSolver) -> None:
        self._solver = solver

    @property
    def medium(self) -> PorousMedium:
        """That of the solver."""
        return self._solver.medium

    def response(
        self, swimmer: SlipModel, states: Floats, groups: Sequence[str]
    ) -> dict[str, Floats]:
        """Return G; see `ResponseSolver.response`."""
        solver = cast(ResponseSolver, self._solver)  # Or it has the members that are used.
        found = self._from_velocities(solver, swimmer, states, groups) if "slip" in groups else {}
        if "mobility" in groups:
            matrices = [solver.mobility(swimmer, state[:2], state[2]) for state in states]
            found["mobility"] = viscosity_of(solver) * np.array(matrices, dtype=np.float64)
        return found

    def _from_velocities(
        self, solver: ResponseSolver, swimmer: SlipModel, states: Floats, groups: Sequence[str]
    ) -> dict[str, Floats]:
        still = solver.with_flow(NO_GRADIENT) if forcing_of(solver) else solver
        trials = {
            "slip": [
                (still, Squirmer.from_modes(modes, swimmer.radius), heading)
                for modes, heading in isolating_trials(len(swimmer.modes))
            ]
        }
        if "flow" in groups:
            passive = Squirmer(speed=0.0, radius=swimmer.radius)
            drives = np.diag([1.0, self.medium.boundary != "channel"])
            trials["flow"] = [(solver.with_flow(-drive, 1.0), passive, 0.0) for drive in drives]
        return {
            group: np.array(
                [
                    [
                        velocity_of(source, trial, state[:2], heading)
                        for source, trial, heading in each
                    ]
                    for state in states
                ]
            ).swapaxes(1, 2)
            for group, each in trials.items()
        }
