"""What the classifier takes and what it returns."""

import numpy as np
import pytest
import xarray as xr

from squirmers.analysis import Classifier, TrajectoryClassifier
from squirmers.data import load, save
from tests.analysis.made_up import clock, dataset, orbit, rest, visit

classify = TrajectoryClassifier().classify


@pytest.fixture
def paths():
    time = clock(200.0)
    points = [time + 0j, visit(time, rest, 50.0), visit(time, orbit(5), 50.0)]
    return dataset(time, points).assign(
        radius=("trajectory", [1.0, 1.0, 1.0], {"long_name": "swimmer radius"}),
        beta=("trajectory", [0.0, 2.0, -4.0], {"long_name": "squirming parameter"}),
        obstacle_x=("obstacle", [1.0, 2.0]),
    )


def test_classifier_meets_its_protocol():
    assert isinstance(TrajectoryClassifier(), Classifier)


def test_labels_carry_the_parameters_along(paths):
    labels = classify(paths)
    assert labels.state.values.tolist() == ["free", "static", "dynamic"]
    times = {"trap_time", "start_time", "censor_time", "end_time"}
    assert set(labels) == {"state", "confinement_radius", "radius", "beta", *times}
    assert all(array.long_name for array in labels.values())
    xr.testing.assert_identical(labels.beta, paths.beta)
    assert not np.shares_memory(labels.beta.values, paths.beta.values)


def test_end_time_is_carried_along_but_not_trusted(paths):
    labels = classify(paths.assign(end_time=("trajectory", [200.0, 50.0, 1.0])))
    assert labels.end_time.values.tolist() == [200.0, 50.0, 1.0]
    assert labels.state.values.tolist() == ["free", "static", "dynamic"]


def test_missing_end_time_is_that_of_the_last_sample(paths):
    paths.y[0, 301:] = np.nan
    assert classify(paths).end_time.values.tolist() == [150.0, 200.0, 200.0]


def test_censor_time_is_the_shortest_stay_before_the_last_sample(paths):
    paths.x[0, :200] = paths.x[2, 5:] = np.nan
    paths = paths.assign(end_time=("trajectory", [200.0, 50.0, 2.0]))
    np.testing.assert_array_equal(classify(paths).start_time, [100, 0, 0])
    np.testing.assert_array_equal(classify(paths).censor_time, [195, 190, np.nan])
    labels = TrajectoryClassifier(min_duration=30.0).classify(paths)
    np.testing.assert_array_equal(labels.censor_time, [170, 170, np.nan])


def test_each_track_is_judged_by_its_own_radius(paths):
    paths.radius[2] = 6.0
    assert classify(paths).state.values.tolist() == ["free", "static", "static"]


def test_layout_of_the_positions_does_not_matter(paths):
    paths = paths.assign_coords(trajectory=[7, 8, 9])
    labels = classify(paths)
    xr.testing.assert_identical(classify(paths.transpose("time", ...)), labels)
    xr.testing.assert_identical(classify(paths.sel(trajectory=9)), labels.sel(trajectory=9))
    xr.testing.assert_identical(classify(paths.isel(trajectory=[])), labels.isel(trajectory=[]))


@pytest.mark.parametrize("seen", [0, 1, 9])
def test_track_with_few_samples_is_unknown(paths, seen):
    paths.x[1, seen:] = np.nan
    labels = classify(paths)
    assert labels.state.values.tolist() == ["free", "unknown", "dynamic"]
    assert np.isnan(labels.trap_time[1])


def test_track_too_brief_to_show_anything_is_unknown(paths):
    time = clock(0.5, 0.01)
    assert classify(dataset(time, time + 0j)).state.item() == "unknown"
    assert (TrajectoryClassifier(min_duration=300.0).classify(paths).state == "unknown").all()


@pytest.mark.parametrize("method", [classify, TrajectoryClassifier().traps])
@pytest.mark.parametrize("selection", [slice(None), 0, 1])
def test_results_can_be_saved(method, selection, paths, tmp_path):
    result = method(paths.isel(trajectory=selection))
    save(result, tmp_path / "result.nc")
    xr.testing.assert_identical(load(tmp_path / "result.nc"), result)


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda p: p.x, TypeError, "must be an xarray.Dataset"),
        (lambda p: p.drop_vars("radius"), ValueError, r"assign\(radius="),
        (lambda p: p.drop_vars("time"), ValueError, "no 'time'"),
        (lambda p: p.assign(radius=-1.0), ValueError, "radius .* must be positive"),
        (lambda p: p.assign(radius=p.x), ValueError, "one number a trajectory"),
        (lambda p: p.assign(x=p.x.where(p.time != 3, np.inf)), ValueError, "infinite position"),
        (lambda p: p.rename(trajectory="particle"), ValueError, "dimensions"),
        (lambda p: p.isel(time=slice(None, None, -1)), ValueError, "199.5 follows 200.0"),
        (lambda p: p.assign(time=np.arange(401).astype("m8[ns]")), TypeError, "real numbers"),
    ],
)
def test_bad_paths_are_named(spoil, error, message, paths):
    with pytest.raises(error, match=message):
        classify(spoil(paths))


@pytest.mark.parametrize("options", [{"static_rule": "radius"}, {"min_duration": 0.0}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        TrajectoryClassifier(**options)
