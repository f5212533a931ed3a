"""A checkpoint's contents: the trajectory dataset, and one more variable to go on from.

That variable holds the restart records, and is called ``walker`` in the file.
"""

import json
import math
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.lib.recfunctions import structured_to_unstructured

from squirmers._util.arrays import Floats
from squirmers._util.describe import describe, digest
from squirmers._version import __version__
from squirmers.data.files import load
from squirmers.dynamics.ensemble import RESTART, VARIABLES, Ensemble
from squirmers.dynamics.identity import Identity
from squirmers.dynamics.plan import Plan

CHECKPOINT_VERSION = 1
_ELSEWHERE = "the file is unchanged, so give another checkpoint name or move it away"


def to_checkpoint(ensemble: Ensemble, plan: Plan, identity: Identity) -> xr.Dataset:
    """Return the dataset to save."""
    states = structured_to_unstructured(ensemble.restarts, copy=True)
    attributes = {
        "long_name": "exact state of the integration, from which the run resumes",
        "checkpoint_version": CHECKPOINT_VERSION,
        "run": json.dumps(identity._asdict()),
        "seal": _seal(ensemble.times, states),
    }
    restarts = xr.Variable(("trajectory", "walker_field"), states, attributes)
    names = xr.Variable("walker_field", list(RESTART.names or ()), {"long_name": "quantity"})
    dataset = ensemble.to_dataset(plan, **({"suspension": True} if identity.is_together else {}))
    return dataset.assign(walker=restarts).assign_coords(walker_field=names)


def read_checkpoint(path: Path, plan: Plan, identity: Identity, times: Floats) -> Ensemble:
    """Return the trajectories in a file, if they are this run's and their samples fit `times`."""
    dataset = load(path, max_bytes=1e10)
    if "walker" not in dataset or "checkpoint_version" not in dataset["walker"].attrs:
        raise ValueError(f"{path} holds data but is not a checkpoint; {_ELSEWHERE}")
    attributes = dataset["walker"].attrs
    if (version := attributes["checkpoint_version"]) > CHECKPOINT_VERSION:
        raise ValueError(
            f"{path} is a checkpoint of version {version}, from squirmers "
            f"{dataset.attrs['squirmers_version']}, but squirmers {__version__} resumes versions "
            f"up to {CHECKPOINT_VERSION}; upgrade squirmers"
        )
    states = dataset["walker"].to_numpy()
    is_whole = all(
        name in dataset and dataset[name].dims == ("trajectory", "time") for name in VARIABLES
    )
    if not is_whole or attributes.get("seal") != _seal(dataset["time"].to_numpy(), states):
        raise ValueError(f"{path} is a selection from a checkpoint and cannot go on; {_ELSEWHERE}")
    run = Identity(**json.loads(attributes["run"]))
    if found := identity.mismatch(run, plan, dataset.attrs["squirmers_version"]):
        raise ValueError(f"{path} is the checkpoint of a different run: {found}; {_ELSEWHERE}")

    stored = dataset["time"].to_numpy()
    old, new = (float(each[-1]) / (len(each) - 1) for each in (stored, times))
    if not math.isclose(old, new, rel_tol=1e-12):
        raise ValueError(
            f"{path} has a sample every {old!r}, but this call would have one every {new!r}; give "
            f"sample_interval={old!r} and a duration that is a multiple of it, such as "
            f"{old * math.ceil(times[-1] / old - 1e-9):.15g}, or another checkpoint name"
        )
    samples = np.stack([dataset[name].to_numpy() for name in VARIABLES])
    return Ensemble(stored, samples, np.array(states, order="C").view(RESTART)[:, 0])


def _seal(times: Floats, states: Floats) -> str:
    """Return a digest that a selection or reordering of the dataset would not have."""
    return digest([describe(times), describe(states)])
