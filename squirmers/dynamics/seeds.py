"""The seed of a run that was given none."""

import contextlib
import json
from pathlib import Path

from squirmers._files import netcdf
from squirmers.dynamics.checkpoint import _Ranks
from squirmers.dynamics.plan import Plan


def agreed_seed(plan: Plan, checkpoint: Path | None) -> int:
    """Return the seed of the checkpoint if it has one, or else the plan's, on every MPI rank."""

    def choose() -> int:
        stored = None
        # Whatever is wrong with the file is reported when the run opens it.
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            if checkpoint is not None and checkpoint.is_file():
                stored = json.loads(netcdf.attributes_of(checkpoint)["seed"])
        return stored if isinstance(stored, int) else plan.seed

    return _Ranks(plan).on_first(choose)
