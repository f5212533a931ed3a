"""The trajectories of a run as far as they have got, and the dataset that they make."""

import enum
import traceback
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from squirmers._util.arrays import Booleans, Floats, Records
from squirmers._util.describe import describe
from squirmers.data.keys import key_of, sample_keys, with_keys
from squirmers.data.trajectories import trajectory_dataset
from squirmers.dynamics.functions import FunctionError
from squirmers.dynamics.plan import Plan
from squirmers.solvers.adapter import description_of

VARIABLES = ("x", "y", "heading", "ux", "uy", "omega", "gap")

# Checkpoints store these by name. Whole numbers are exact as floats, so one array holds them all.
RESTART = np.dtype(
    [
        (name, float)
        for name in (
            *("x", "y", "heading", "time", "dt", "sample", "next_rest_check", "evaluations"),
            *("free_ux", "free_uy", "free_omega"),  # Up to here, the integrator in reduced units.
            *("tries", "marked_time"),  # What the test for a stall remembers.
            *("ending", "end_time"),  # An `Ending`, and the time reached in the user's units.
        )
    ]
)
"""A restart record: all that a trajectory needs to go on exactly, or zeros before it begins."""


class Ending(enum.IntEnum):
    """How a trajectory stands. Checkpoints store these numbers."""

    UNFINISHED = 0
    COMPLETED = 1
    AT_REST = 2
    STALLED = 3
    RAISED = 4


_STATUSES = np.array(["unfinished", "completed", "at_rest", "failed", "failed"])
_STALL = "the steps shrank to nothing; if the velocity jumps there, use a TimeStepper"


def cause_of(error: Exception) -> str:
    """Return an error, and where it arose, as one line."""
    is_users = isinstance(error, FunctionError)
    text = str(error) if is_users else f"{type(error).__name__}: {error}"
    if (origin := error.__cause__ if is_users else error) is None:
        return text
    where = traceback.extract_tb(origin.__traceback__)[-1]
    return f"{text} ({where.filename}, line {where.lineno})"


class Advance(NamedTuple):
    """What one trajectory has gained since it last reported."""

    restart: Records
    first: int
    """The number of the first new sample."""
    samples: Floats
    """Shape (7, k), in the user's units."""
    error: str = ""


@dataclass(eq=False)
class Ensemble:
    """Samples, which are NaN until computed, and a restart record for each trajectory."""

    times: Floats
    samples: Floats
    """Shape (7, n, len(times)), in the order of `VARIABLES`."""
    restarts: Records
    errors: dict[int, str] = field(default_factory=dict)

    @classmethod
    def at_start(cls, starts: Floats, times: Floats) -> Self:
        """Return trajectories that have not begun."""
        samples = np.full((len(VARIABLES), len(starts), len(times)), np.nan)
        samples[:3, :, 0] = starts.T
        return cls(times, samples, np.zeros(len(starts), RESTART))

    def record(self, index: int, advance: Advance) -> None:
        """Take one trajectory's advance. The restart record comes last, in case of Ctrl-C."""
        count = advance.samples.shape[1]
        self.samples[:, index, advance.first : advance.first + count] = advance.samples
        if advance.error:
            self.errors[index] = advance.error
        self.restarts[index] = advance.restart

    def pending(self, count: int) -> Booleans:
        """Tell which trajectories have work to do for their first `count` samples.

        One that raised an error is tried again, as the cause may have been a lack of memory.
        """
        can_go_on = np.isin(self.restarts["ending"], (Ending.UNFINISHED, Ending.RAISED))
        return np.asarray(can_go_on & (self.restarts["sample"] < count))

    def failures(self) -> dict[int, str]:
        """Return the reason for each trajectory that failed, in order."""
        failed = np.flatnonzero(np.isin(self.restarts["ending"], (Ending.STALLED, Ending.RAISED)))
        stalled = self.restarts["ending"] == Ending.STALLED
        return {i: _STALL if stalled[i] else self.errors[i] for i in map(int, failed)}

    def extended(self, times: Floats) -> "Ensemble":
        """Return the same trajectories with room for more samples at the same spacing."""
        count, restarts = len(self.times), self.restarts.copy()
        samples = np.full((*self.samples.shape[:2], len(times)), np.nan)
        samples[..., :count] = self.samples
        rests = restarts["ending"] == Ending.AT_REST
        samples[:, rests, count:] = self.samples[:, rests, -1:]
        restarts["ending"][restarts["ending"] == Ending.COMPLETED] = Ending.UNFINISHED
        return Ensemble(times, samples, restarts)

    def up_to(self, times: Floats) -> "Ensemble":
        """Return the first samples, as a run that ended there and cannot go on."""
        restarts = self.restarts.copy()
        reached = restarts["sample"] >= len(times)
        restarts["ending"][reached], restarts["end_time"][reached] = Ending.COMPLETED, times[-1]
        samples = np.ascontiguousarray(self.samples[..., : len(times)])
        return Ensemble(times, samples, restarts, self.errors)

    def to_dataset(self, plan: Plan, **settings: object) -> xr.Dataset:
        """Return the trajectory dataset, which shares the samples' memory."""
        radii, modes = plan.slips()
        dataset = trajectory_dataset(
            time=self.times,
            samples=dict(zip(VARIABLES, self.samples, strict=True)),
            per_trajectory={
                "radius": radii,
                "speed": 0.5 * modes[:, 0],
                "beta": modes[:, 1] / np.where(modes[:, 0] == 0.0, np.nan, modes[:, 0]),
                "cutoff": np.full(len(radii), float(plan.contact.cutoff)),
                "status": _STATUSES[self.restarts["ending"].astype(int)].tolist(),
                "end_time": self.restarts["end_time"].copy(),
            },
            slip_modes=modes,
            medium=plan.solver.medium,
            settings={
                "solver": _without_medium(description_of(plan.solver)),
                "contact": describe(plan.contact),
                "stepper": describe(plan.stepper),
                **plan.influences.settings(),
                **settings,
            },
            seed=plan.seed if plan.influences.noises else None,
        )
        dataset.attrs["velocity_evaluations"] = int(self.restarts["evaluations"].sum())
        if plan.streams is not None:  # A study keeps its own media and samples apart.
            return dataset
        medium = key_of(plan.solver.medium)
        if plan.influences.noises:
            samples = sample_keys(plan.seed, np.arange(len(radii), dtype=float)[:, None])
        else:
            own = np.column_stack([plan.starts, radii, dataset["cutoff"], modes])
            samples = sample_keys(medium, own)
        return with_keys(dataset, medium, samples)


def _without_medium(solver: object) -> object:
    """Leave the medium out of a solver's description, as the dataset holds it in full."""
    if not isinstance(solver, dict):
        return solver
    return {
        name: _without_medium(value) if name == "solver" else value
        for name, value in solver.items()
        if name != "medium"
    }
