import json

import numpy as np
import pytest

from squirmers.data import load, medium_of, save
from squirmers.data.trajectories import trajectory_dataset
from squirmers.medium import PorousMedium


def test_dataset_has_the_documented_layout(paths):
    layout = {
        ("trajectory", "time"): {"x", "y", "heading", "ux", "uy", "omega", "gap"},
        ("trajectory",): {"radius", "speed", "beta", "cutoff", "status", "end_time"},
        ("trajectory", "mode"): {"slip_modes"},
        ("obstacle",): {"obstacle_x", "obstacle_y", "obstacle_radius"},
    }
    assert {name: array.dims for name, array in paths.items()} == {
        name: dims for dims, names in layout.items() for name in names
    }
    assert all(variable.attrs["long_name"] for variable in paths.variables.values())
    assert paths.trajectory.cf_role == "trajectory_id"
    assert (paths.featureType, paths.format_version) == ("trajectory", 1)


def test_samples_are_not_copied(make_arguments):
    arguments = make_arguments()
    paths = trajectory_dataset(**arguments)
    for name, values in arguments["samples"].items():
        assert np.shares_memory(paths[name].values, values)


def test_numpy_values_are_accepted_in_settings_and_seed(make_arguments):
    changes = {"settings": {"order": np.int64(3), "size": np.ones(2)}, "seed": np.int32(5)}
    paths = trajectory_dataset(**make_arguments() | changes)
    assert json.loads(paths.settings) == {"order": 3, "size": [1.0, 1.0]}
    assert json.loads(paths.seed) == 5


@pytest.mark.parametrize(
    "medium",
    [
        PorousMedium([[5.0, 6.0], [20.0, 9.0]], [4.0, 2.5], (32.0, 16.0), seed=2**63 - 1),
        PorousMedium([[5.0, 6.0]], 4.0, 16.0, "channel"),
        PorousMedium([[-5e-6, 6e-6]], 4e-6),
        PorousMedium([], 1.0),
        PorousMedium([], 1.0, 8.0, "walls"),
    ],
    ids=repr,
)
def test_medium_is_rebuilt_from_a_file(medium, make_arguments, tmp_path):
    paths = trajectory_dataset(**make_arguments() | {"medium": medium})
    save(paths, tmp_path / "paths.nc")
    loaded = load(tmp_path / "paths.nc")
    assert loaded.identical(paths)
    rebuilt = medium_of(loaded.isel(trajectory=0))
    assert rebuilt == medium
    assert rebuilt.seed == medium.seed


def test_dataset_without_a_single_medium_is_refused(paths):
    with pytest.raises(ValueError, match="lacks obstacle_x"):
        medium_of(paths[["x", "y"]])
    with pytest.raises(ValueError, match="no single medium"):
        medium_of(paths.where(paths.beta > 0))


@pytest.mark.parametrize(
    ("group", "change", "message"),
    [
        ("samples", {"x": np.zeros((4, 3))}, r"x must have sizes .* shape \(4, 3\)"),
        ("samples", {"z": np.zeros((3, 4))}, "expected the arrays"),
        ("per_trajectory", {"status": ["done"] * 3}, "status must be one of .* 'done'"),
    ],
)
def test_wrong_arrays_are_named(group, change, message, make_arguments):
    arguments = make_arguments()
    arguments[group] |= change
    with pytest.raises(ValueError, match=message):
        trajectory_dataset(**arguments)
