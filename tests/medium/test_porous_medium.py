import copy
import dataclasses
import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from squirmers.medium import PorousMedium

SCALES = [1e-6, 1.0, 1e6]


def to_every_surface(points, centers, radii, period):
    offset = points[:, None] - centers
    for axis in np.flatnonzero(period):
        offset[..., axis] -= period[axis] * np.round(offset[..., axis] / period[axis])
    return np.linalg.norm(offset, axis=-1) - radii


def test_scalars_and_defaults_are_filled_in():
    medium = PorousMedium([[1, 2], [25, -3]], 1, size=10)
    assert (medium.size, medium.boundary, medium.seed) == ((10.0, 10.0), "periodic", None)
    assert medium.centers.tolist() == [[1, 2], [25, -3]]
    assert medium.radii.tolist() == [1, 1]
    assert medium.packing_fraction == pytest.approx(2 * np.pi / 100)
    assert repr(medium) == "<PorousMedium: 2 obstacles, packing fraction 0.0628, 10 x 10, periodic>"
    single = PorousMedium((0, 0), 4)
    assert (single.size, single.boundary, single.packing_fraction) == (None, "unbounded", 0)


def test_a_medium_and_its_copies_are_equal_and_cannot_change():
    centers = np.array([[0.0, 2.0]])
    medium = PorousMedium(centers, 1.0, 10.0, seed=3)
    centers[0, 0] = 5.0
    for twin in (medium, pickle.loads(pickle.dumps(medium)), copy.deepcopy(medium)):
        assert {twin} == {PorousMedium([[-0.0, 2.0]], 1.0, 10.0)}
        assert twin.seed == 3
        assert not twin.centers.flags.writeable
        assert not twin.radii.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        medium.size = (5.0, 5.0)
    changes = [{"radii": 2}, {"size": 11}, {"centers": [1, 2]}, {"boundary": "channel"}]
    assert all(dataclasses.replace(medium, **change) != medium for change in changes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, np.nan]], 1), "centers must be finite"),
        (([[0, 0, 0]], 1), r"shape \(1, 3\)"),
        (([[0, 0]], [1, 2]), "one for each of the 1 centers"),
        (([[0, 0], [5, 5]], [1, 0]), "positive, but is 0.0 at index 1"),
        (([], 1, -3), "size must be positive"),
        (([], 1, (1, 2, 3)), "size must be one number or"),
        (([], 1, 5, "wall"), "boundary must be one of"),
        (([], 1, 5, "unbounded"), "has no size"),
        (([], 1, None, "periodic"), "needs a cell"),
        (([[0, 0], [1.5, 0]], 1), r"obstacles 0 at \(0.0, 0.0\) and 1 .* by 0.5;"),
        (([[0.5, 5], [29, 5]], 1, 10), "by 0.5 across the periodic edge"),
        (([[0, 0]], 3, (20, 5)), "its own periodic image"),
        (([[0.5, 5]], 1, 10, "walls"), "0.5 beyond a wall"),
        (([[5, 25]], 1, 10, "channel"), "beyond a wall"),
        ((np.zeros((100_000, 2)), 1), "overlap by 2"),
        ((np.zeros((1_000_001, 2)), 1), "at most 1,000,000"),
    ],
)
def test_bad_media_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        PorousMedium(*arguments)


@pytest.mark.parametrize("scale", SCALES)
def test_touching_is_legal_and_a_slight_overlap_is_not(scale):
    for angle in np.linspace(0, 6, 20):
        centers = scale * (70 + 0.3 * np.array([[0, 0], [np.cos(angle), np.sin(angle)]]))
        PorousMedium(centers, [0.1 * scale, 0.2 * scale], 1.1 * scale)
        with pytest.raises(ValueError, match="overlap"):
            PorousMedium(centers, [0.1 * scale, (0.2 + 1e-9) * scale], 1.1 * scale)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 2**32), st.integers(2, 25), st.booleans())
def test_overlaps_are_those_that_comparing_all_pairs_finds(seed, count, periodic):
    rng = np.random.default_rng(seed)
    centers, radii = rng.uniform(-5, 15, (count, 2)), 10 ** rng.uniform(-2, 0.3, count)
    gaps = to_every_surface(centers, centers, radii, [10 * periodic] * 2) - radii[:, None]
    size = 10 if periodic else None
    if gaps[np.triu_indices(count, 1)].min() < 0:
        with pytest.raises(ValueError, match="overlap"):
            PorousMedium(centers, radii, size)
    else:
        PorousMedium(centers, radii, size)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("boundary", ["periodic", "unbounded", "channel"])
def test_gap_is_the_least_distance_to_any_surface(boundary, scale):
    rng = np.random.default_rng(0)
    slots = 10.0 * np.array(list(itertools.product(range(12), range(8)))) + 5
    radii = scale * np.minimum(10 ** rng.uniform(-2, 1.2, len(slots)), rng.uniform(3, 5, 96))
    centers = scale * slots + (5 * scale - radii[:, None]) * rng.uniform(-1, 1, slots.shape)
    size = scale * np.array([120.0, 80.0])
    period = size * [boundary != "unbounded", boundary == "periodic"]
    centers += period * rng.integers(-2, 3, centers.shape)
    medium = PorousMedium(centers, radii, None if boundary == "unbounded" else size, boundary)
    points = scale * np.vstack([[-1e-20, 80.0], rng.uniform(-100, 200, (1999, 2))])
    expected = to_every_surface(points, centers, radii, period).min(axis=1)
    if boundary == "channel":
        expected = np.min([expected, points[:, 1], size[1] - points[:, 1]], axis=0)
    together = medium.gap(points.reshape(50, 40, 2), scale)
    np.testing.assert_allclose(together + scale, expected.reshape(50, 40), atol=1e-12 * scale)
    singly = [medium.gap(point) for point in points[:50]]
    np.testing.assert_allclose(singly, expected[:50], atol=1e-12 * scale)


def test_a_large_disk_is_found_behind_many_nearer_centres():
    angles = np.linspace(0.8, 2 * np.pi - 0.8, 12)
    ring = 10 * np.column_stack([np.cos(angles), np.sin(angles)])
    medium = PorousMedium([*ring, (10.5, 0)], [1.0] * 12 + [1.9])
    np.testing.assert_allclose(medium.gap(np.zeros((1000, 2))), 8.6)


def test_gap_counts_walls_and_is_infinite_with_no_solids():
    assert PorousMedium([], [], (10, 6), "walls").gap([[9, 3], [5, 2]], 0.5).tolist() == [0.5, 1.5]
    assert PorousMedium([], 1, 10).gap((1, 2)) == np.inf
    assert PorousMedium([], []).gap(np.zeros((0, 2))).shape == (0,)


@pytest.mark.parametrize("scale", SCALES)
def test_contact_is_a_valid_position(scale):
    medium = PorousMedium([[1e5 * scale, 0.3 * scale]], 4 * scale, 20 * scale)
    angles = np.linspace(0, 6, 200)
    rim = medium.centers + 5 * scale * np.column_stack([np.cos(angles), np.sin(angles)])
    gaps = medium.geometry.check_positions(rim, scale)
    assert 0 <= gaps.min() <= gaps.max() < 1e-10 * scale
    with pytest.raises(ValueError, match="overlaps obstacle 0"):
        medium.geometry.check_positions(rim, scale * (1 + 1e-8))


def test_an_overlapping_position_names_its_solid():
    medium = PorousMedium([[8, 8], [3, 6]], 1.4, 12)
    with pytest.raises(ValueError, match=r"\(3.0, 4.0\) overlaps obstacle 1 by 0.4; medium.sample"):
        medium.geometry.check_positions(np.array([[0.0, 0.0], [3.0, 4.0]]), 1.0)
    with pytest.raises(ValueError, match=r"overlaps a wall by 0\.75"):
        PorousMedium([], [], 12, "channel").geometry.check_positions(np.array([[0.0, 0.25]]), 1.0)


def test_importing_loads_no_heavy_module():
    code = "import sys, squirmers.medium, squirmers.swimmer; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy.spatial", "scipy.sparse"} & set(loaded)
