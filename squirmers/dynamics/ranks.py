"""What the MPI ranks of one run must agree on."""

import contextlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from squirmers._files import netcdf
from squirmers.dynamics.plan import Plan
from squirmers.solvers.adapter import traits_of

Result = TypeVar("Result")


class Ranks:
    """The MPI ranks that run one simulation in lockstep, or else this process alone."""

    def __init__(self, plan: Plan) -> None:
        self._communicator = traits_of(plan.solver).communicator
        self.is_first = self._communicator is None or self._communicator.rank == 0

    def on_first(self, task: Callable[[], Result]) -> Result:
        """Run a task on rank 0, and give every rank its result or its error."""
        if self._communicator is None:
            return task()
        outcome: tuple[Result | None, Exception | None] = None, None
        if self.is_first:
            try:
                outcome = task(), None
            except Exception as error:  # Raised here alone, it would leave the others waiting.
                outcome = None, error
        result: Result
        result, failure = self._communicator.bcast(outcome)
        if failure is not None:
            raise failure
        return result


def agreed_seed(plan: Plan, checkpoint: Path | None) -> int:
    """Return the seed of the checkpoint if it has one, or else the plan's, on every MPI rank."""

    def choose() -> int:
        stored = None
        # Whatever is wrong with the file is reported when the run opens it.
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            if checkpoint is not None and checkpoint.is_file():
                stored = json.loads(netcdf.attributes_of(checkpoint)["seed"])
        return stored if isinstance(stored, int) else plan.seed

    return Ranks(plan).on_first(choose)
