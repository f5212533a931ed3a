import numpy as np
import pytest

from squirmers.medium import PorousMedium


def neighbor_gaps(medium):
    """Return the gaps between all pairs of obstacles, as a matrix."""
    offset = medium.centers[:, None] - medium.centers
    offset -= np.round(offset / medium.size) * medium.size
    gaps = np.linalg.norm(offset, axis=-1) - medium.radii - medium.radii[:, None]
    np.fill_diagonal(gaps, np.inf)
    return gaps


@pytest.mark.parametrize(("fraction", "count"), [(0, 0), (0.15, 49), (0.45, 147), (0.8, 261)])
def test_the_count_is_the_nearest_to_the_packing_fraction(fraction, count):
    assert PorousMedium.random(fraction, 4.0, 128.0, seed=1).radii.tolist() == [4.0] * count


@pytest.mark.parametrize("spread", [0.0, 0.5])
def test_the_default_is_plain_sequential_addition(spread):
    medium = PorousMedium.random(0.4, 4.0, 128.0, seed=5, radius_spread=spread)
    rng, radii, centers = np.random.default_rng(5), medium.radii, np.empty((0, 2))
    # The generator may skip spots between batches, so only its first batch is comparable.
    for spot in 128 * rng.random((len(radii), 2)):
        offset = (centers - spot + 64) % 128 - 64
        if (np.hypot(*offset.T) >= radii[: len(centers)] + radii[len(centers)]).all():
            centers = np.vstack([centers, spot])
    assert len(centers) > 40
    np.testing.assert_array_equal(medium.centers[: len(centers)], centers)


@pytest.mark.parametrize("fraction", [0.45, 0.7])
def test_the_seed_decides_the_medium_in_any_units(fraction):
    medium = PorousMedium.random(fraction, 4.0, 64.0, seed=2)
    assert medium.seed == 2
    assert medium == PorousMedium.random(fraction, 4.0, 64.0, seed=2)
    assert medium != PorousMedium.random(fraction, 4.0, 64.0, seed=3)
    in_metres = PorousMedium.random(fraction, 4e-6, 64e-6, seed=2)
    np.testing.assert_allclose(1e6 * in_metres.centers, medium.centers, atol=1e-6)


@pytest.mark.parametrize("spread", [0.0, 0.6])
@pytest.mark.parametrize("fraction", [0.3, 0.7])
def test_the_least_gap_and_the_spread_are_kept(fraction, spread):
    medium = PorousMedium.random(fraction, 4.0, (160, 90), min_gap=0.4, radius_spread=spread)
    assert neighbor_gaps(medium).min() >= 0.4
    assert medium.packing_fraction == pytest.approx(fraction, abs=0.003)
    assert medium.radii.mean() == pytest.approx(4.0)
    assert np.ptp(medium.radii) == pytest.approx(8 * spread, rel=0.02)
    assert ((medium.centers >= 0) & (medium.centers < medium.size)).all()


def test_relaxed_disks_are_not_left_in_contact():
    gaps = neighbor_gaps(PorousMedium.random(0.7, 1.0, 50.0)).min(axis=1)
    assert np.mean(gaps < 0.005) < 0.15


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"packing_fraction": 0.85}, "0.85 cannot be reached"),
        ({"packing_fraction": 45}, "between 0 and 1"),
        ({"min_gap": 4.0}, "with min_gap 4 counted as solid"),
        ({"packing_fraction": 0.6, "method": "sequential"}, "use method='relaxation'"),
        ({"packing_fraction": 0.7, "method": "sequential", "radius_spread": 0.01}, "stalls"),
        ({"packing_fraction": 0.8, "size": 11.2}, "2 obstacles jam"),
        ({"size": (7, 100)}, "its own periodic image"),
        ({"packing_fraction": 0.01, "size": 10}, "of an obstacle"),
        ({"obstacle_radius": 4e-6}, "at most 1,000,000 obstacles"),
        ({"radius_spread": 1.0}, "below 1"),
        ({"method": "rsa"}, "method must be one of"),
        ({"seed": -1}, "seed must be at least 0"),
    ],
)
def test_impossible_requests_are_refused(changes, message):
    request = {"packing_fraction": 0.45, "obstacle_radius": 4.0, "size": 128.0} | changes
    with pytest.raises(ValueError, match=message):
        PorousMedium.random(**request)


@pytest.mark.parametrize(
    ("lattice", "neighbors", "touching"),
    [(PorousMedium.square, 4, np.pi / 4), (PorousMedium.hexagonal, 6, np.pi / 12**0.5)],
)
def test_lattices_have_their_neighbours_and_touch_at_close_packing(lattice, neighbors, touching):
    assert lattice(0.3, 2e-6).packing_fraction == pytest.approx(0.3, rel=1e-14)
    gaps = neighbor_gaps(lattice(touching, 2.0, cells=(4, 3)))
    assert (np.sum(np.abs(gaps) < 1e-12, axis=1) == neighbors).all()
    with pytest.raises(ValueError, match="where the disks of this lattice touch"):
        lattice(touching + 1e-9, 2.0)
    with pytest.raises(ValueError, match="at most 1,000,000 obstacles"):
        lattice(0.3, 2.0, cells=10**6)
    with pytest.raises(ValueError, match="cells must be one integer or"):
        lattice(0.3, 2.0, cells=(1, 2, 3))
    with pytest.raises(TypeError, match="cells must be an integer"):
        lattice(0.3, 2.0, cells=2.5)
