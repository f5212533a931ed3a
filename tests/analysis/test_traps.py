"""The passing traps of hop-and-trap paths."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from squirmers.analysis import TrajectoryClassifier
from tests.analysis.made_up import clock, dataset, orbit, rest, shuttle, visit


def hop_and_trap(time):
    """Orbit from 100 to 300, rest from 400 to 500, and shuttle from 700 on."""
    return (
        visit(np.minimum(time, 400), orbit(5), 100, 300)
        + visit(np.clip(time, 400, 600), rest, 400, 500, way_out=1j)
        + visit(np.maximum(time, 600), shuttle(4), 700, way_in=1)
    )


@pytest.mark.parametrize("rule", ["gyration", "amplitude"])
@pytest.mark.parametrize("interval", [0.1, 0.5, 5.0])
def test_each_trap_is_found_in_order(interval, rule):
    time = clock(interval=interval)
    traps = TrajectoryClassifier(static_rule=rule).traps(dataset(time, hop_and_trap(time)))
    assert traps.kind.values.tolist() == ["dynamic", "static", "dynamic"]
    assert traps.lasting.values.tolist() == [False, False, True]
    np.testing.assert_allclose(traps.start_time, [100, 400, 700], atol=2)
    np.testing.assert_allclose(traps.end_time, [300, 500, 1000], atol=max(2, interval))
    np.testing.assert_allclose(traps.confinement_radius, [5, 0, 2.84], atol=0.1)
    centers = hop_and_trap(np.array([100.0, 400.0, 700.0])) - [5, 0, 0]
    # An unfinished last lap pulls the mean off the middle of the orbit.
    np.testing.assert_allclose(traps.center_x + 1j * traps.center_y, centers, atol=0.5)


def test_traps_name_their_trajectories():
    time = clock()
    paths = dataset(time, [visit(time, rest, 200, 400), time + 0j, hop_and_trap(time)])
    traps = TrajectoryClassifier().traps(paths.assign_coords(trajectory=["a", "b", "c"]))
    assert traps.trajectory.values.tolist() == ["a", "c", "c", "c"]


def test_min_duration_sets_the_shortest_trap():
    time = clock()
    paths = dataset(time, visit(time, rest, 500, 520))
    assert TrajectoryClassifier().traps(paths).sizes == {"trap": 0}
    assert TrajectoryClassifier(min_duration=10.0).traps(paths).sizes == {"trap": 1}


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    legs=st.lists(st.tuples(st.sampled_from([0, 0.05, 1, 4]), st.floats(-1, 1)), min_size=1),
    samples=st.integers(1, 60),
    min_duration=st.sampled_from([None, 1e-3, 20.0]),
)
def test_traps_never_overlap_and_agree_with_the_labels(legs, samples, min_duration):
    speed, turning = np.repeat(legs, samples, axis=0).T
    points = np.cumsum(speed * np.exp(1j * np.cumsum(turning)))
    paths = dataset(np.arange(len(points)), points).isel(trajectory=0)
    classifier = TrajectoryClassifier(min_duration=min_duration)
    labels, traps = classifier.classify(paths), classifier.traps(paths)
    assert (np.diff(np.column_stack([traps.start_time, traps.end_time]).ravel()) > 0).all()
    lasting = traps.isel(trap=traps.lasting.values)
    if labels.state.item() in ("free", "unknown"):
        assert lasting.sizes == {"trap": 0}
    else:
        assert lasting.kind.item() == labels.state.item()
        assert lasting.start_time.item() == labels.trap_time.item()
