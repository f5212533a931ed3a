import numpy as np
import pytest

from squirmers.data.trajectories import trajectory_dataset
from squirmers.medium import PorousMedium


def arguments(n_time=4):
    """The arrays of three made-up swimmers, one of each status."""
    names = ["x", "y", "heading", "ux", "uy", "omega", "gap"]
    ramp = np.arange(3 * n_time).reshape(3, n_time) / 8
    samples = {name: ramp + 10 * index for index, name in enumerate(names)}
    for values in samples.values():
        values[1, 2:] = values[1, 1]
        values[2, 2:] = np.nan
    return {
        "time": 0.5 * np.arange(n_time),
        "samples": samples,
        "per_trajectory": {
            "radius": [1.0, 1.0, 0.5],
            "speed": [1.0, 2.0, 1.0],
            "beta": [-4.0, 2.0, 0.0],
            "cutoff": [0.05, 0.05, 0.25],
            "status": ["completed", "at_rest", "failed"],
            "end_time": [0.5 * (n_time - 1), 0.5, 0.5],
        },
        "slip_modes": [[2.0, -8.0], [4.0, 8.0], [2.0, 0.0]],
        "medium": PorousMedium([[5.0, 6.0], [20.0, 9.0]], [4.0, 2.5], (32.0, 16.0), seed=7),
        "settings": {"stepper": {"tolerance": 1e-6}, "compiled": True},
        "seed": 2**100,
    }


@pytest.fixture(scope="session")
def make_arguments():
    return arguments


@pytest.fixture
def paths():
    return trajectory_dataset(**arguments())
