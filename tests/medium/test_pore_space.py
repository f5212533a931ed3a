import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, sparse, stats

from squirmers.medium import PorousMedium


def pixel_gaps(medium, pixel):
    x, y = (np.arange(0.5, round(side / pixel)) * pixel for side in medium.size)
    gaps = np.full((len(x), len(y)), np.inf)
    for center, radius in zip(medium.centers, medium.radii, strict=True):
        dx, dy = (
            (axis - at + side / 2) % side - side / 2
            for axis, at, side in zip((x, y), center, medium.size, strict=True)
        )
        gaps = np.minimum(gaps, np.sqrt(dx[:, None] ** 2 + dy**2) - radius)
    return gaps


def flood_fill(free):
    """Mark the pixels that are joined to one of their own copies on a torus of 2 x 2 cells."""
    labels, count = ndimage.label(np.tile(free, (2, 2)))
    seam = np.hstack([labels[[0, -1]], labels[:, [0, -1]].T])
    seam = seam[:, seam.all(axis=0)]
    graph = sparse.coo_array((np.ones(seam.shape[1]), tuple(seam)), shape=(count + 1, count + 1))
    joined = sparse.csgraph.connected_components(graph, directed=False)[1][labels]
    first, *copies = (quarter for half in np.vsplit(joined, 2) for quarter in np.hsplit(half, 2))
    return free & (first == np.array(copies)).any(axis=0)


def ring(count, radius, center=(0.0, 0.0)):
    angles = 2 * np.pi * np.arange(count) / count
    return center + radius * np.column_stack([np.cos(angles), np.sin(angles)])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    size=st.sampled_from([(4, 4), (6, 5), (4, 24), (12, 12)]),
    spread=st.sampled_from([0.0, 0.5, 0.95]),
    swimmer=st.floats(0.15, 0.9),
)
def test_pores_agree_with_a_flood_fill(seed, size, spread, swimmer):
    medium = PorousMedium.random(0.35, 1.0, size, seed, radius_spread=spread)
    pixel = 0.025
    gaps = pixel_gaps(medium, pixel)
    excluded = medium.effective_packing_fraction(swimmer, 0)
    assert excluded == pytest.approx(np.mean(gaps < swimmer), abs=2e-3)
    # Pixels cannot judge a throat of their own width, but they bracket the truth.
    surely, possibly = flood_fill(gaps > swimmer + pixel), flood_fill(gaps > swimmer - 2 * pixel)
    fraction = medium.percolating_fraction(swimmer, 0)
    assert surely.mean() <= fraction <= possibly.mean()
    if fraction:
        position, _ = medium.sample_starts(500, swimmer, 0)
        assert medium.gap(position, swimmer).min() > 0
        assert possibly[tuple((position // pixel).astype(int).T)].all()


def test_the_dense_medium_of_the_paper_is_69_percent_excluded():
    media = [PorousMedium.random(0.45, 4.0, 128.0, seed) for seed in range(4)]
    assert [m.effective_packing_fraction() for m in media] == pytest.approx([0.69] * 4, abs=0.01)


@pytest.mark.parametrize("scale", [1e-6, 1.0])
@pytest.mark.parametrize("cells", [1, 2, (1, 40), (7, 5)])
@pytest.mark.parametrize(
    ("lattice", "neighbors"), [(PorousMedium.square, 4), (PorousMedium.hexagonal, 6)]
)
def test_a_lattice_closes_exactly_when_its_throats_do(lattice, neighbors, cells, scale):
    spacing = lattice(0.4, scale).size[0]
    centered = lattice(0.4, scale, cells)
    on_the_edges = PorousMedium(centered.centers - centered.centers[0], scale, centered.size)
    fits = spacing / 2 - scale
    for medium in (centered, on_the_edges):
        open_area = 1 - 0.4 * (spacing / 2 / scale) ** 2
        assert medium.percolating_fraction(fits * (1 - 1e-8), 0) == pytest.approx(open_area)
        assert medium.percolating_fraction(fits, 0) == 0
        assert medium.percolating_fraction(fits * (1 + 1e-8), 0) == 0
        reach, angle = 0.55 * spacing, np.arccos(0.5 / 0.55)
        covered = reach**2 * (np.pi - neighbors * (angle - np.sin(2 * angle) / 2))
        assert medium.effective_packing_fraction(reach - scale, 0) == pytest.approx(
            0.4 * covered / (np.pi * scale**2), abs=1e-11
        )


@pytest.mark.parametrize("center", [(20.0, 20.0), (0.0, 0.0), (1.0, 77.0)])
def test_a_cage_opens_exactly_when_the_swimmer_fits_its_door(center):
    # Every gap in the cage is narrower than the two beside its one small bar.
    medium = PorousMedium(ring(12, 8.0, center), [0.3] + [1.9] * 11, 40.0)
    fits = (16 * np.sin(np.pi / 12) - 0.3 - 1.9) / 2
    for change, is_open in [(-1e-8, True), (1e-8, False)]:
        radius = (fits + change) / 1.05
        shut_in = (
            1 - medium.effective_packing_fraction(radius) - medium.percolating_fraction(radius)
        )
        assert shut_in == pytest.approx(0, abs=1e-12) if is_open else shut_in > 0.05


def test_a_pore_that_spans_the_cell_need_not_percolate():
    medium = PorousMedium([[0, 0], [10, 0], [0, 10]], 4.5, 20.0)
    shifted = PorousMedium(medium.centers + 10, 4.5, 20.0)
    assert medium.percolating_fraction() == shifted.percolating_fraction() == 0
    with pytest.raises(ValueError, match=r"no pore percolates .* region='largest'"):
        shifted.sample_starts(1)
    position, _ = shifted.sample_starts(500, region="largest")
    assert (np.ptp(position, axis=0) > 19).all()


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, 1), (2, -1)])
def test_a_lane_in_any_one_direction_percolates(direction):
    medium = PorousMedium(np.outer(np.arange(40), direction), 0.4, 40.0)
    assert medium.percolating_fraction() == pytest.approx(1 - medium.effective_packing_fraction())


def test_the_pore_space_is_unchanged_by_shifting_mirroring_tiling_and_scaling():
    medium = PorousMedium.random(0.45, 4.0, (96, 64), seed=1, radius_spread=0.8)
    centers, radii = medium.centers, medium.radii
    expected = medium.effective_packing_fraction(), medium.percolating_fraction()
    assert 0 < expected[1] < 1 - expected[0] - 1e-4
    tiled = np.vstack([centers, np.add(centers, (96, 0))])
    for twin, radius in [
        (PorousMedium(centers - 1234.5, radii, (96, 64)), 1.0),
        (PorousMedium(centers[:, ::-1], radii, (64, 96)), 1.0),
        (PorousMedium(tiled, np.tile(radii, 2), (192, 64)), 1.0),
        (PorousMedium(centers * 1e-6, radii * 1e-6, (96e-6, 64e-6)), 1e-6),
    ]:
        found = twin.effective_packing_fraction(radius), twin.percolating_fraction(radius)
        assert found == pytest.approx(expected, abs=1e-12)


def test_starts_are_uniform_even_where_small_disks_hide_in_large_ones():
    centers = [[5, 5], [9.2, 5], [5, 9.6], [11, 11], [1.8, 1.8]]
    medium = PorousMedium(centers, [4, 0.1, 0.5, 1, 0.2], 16.0)
    position, heading = medium.sample_starts(40_000, 1.5, 0, region="all")
    trials = np.random.default_rng(1).uniform(0, 16, (100_000, 2))
    trials = trials[medium.gap(trials, 1.5) > 0]
    table = np.array([np.histogram2d(*p.T, 16, [(0, 16)] * 2)[0] for p in (position, trials)])
    assert stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue > 0.01
    assert stats.ks_2samp(medium.gap(position), medium.gap(trials)).pvalue > 0.01
    assert stats.kstest(heading / (2 * np.pi), "uniform").pvalue > 0.01


def test_starts_depend_on_the_seed_and_not_on_their_number():
    medium = PorousMedium.random(0.45, 4.0, 128.0, seed=1)
    position, heading = medium.sample_starts(5000, seed=3)
    assert medium.gap(position, 1.0).min() > 0.05
    few = medium.sample_starts(7, seed=3)
    np.testing.assert_array_equal(few[0], position[:7])
    np.testing.assert_array_equal(few[1], heading[:7])
    assert not np.isin(medium.sample_starts(7, seed=4)[0], position).any()
    assert medium.sample_starts(0)[0].shape == (0, 2)


@pytest.mark.parametrize("lattice", [False, True])
def test_starts_are_the_same_in_any_units(lattice):
    medium = PorousMedium.square(0.3, 4.0, 3) if lattice else PorousMedium.random(0.45, 4.0, 128.0)
    small = PorousMedium(medium.centers * 1e-6, 4e-6, np.multiply(medium.size, 1e-6))
    np.testing.assert_allclose(1e6 * small.sample_starts(50, 1e-6)[0], medium.sample_starts(50)[0])


def test_a_minute_pore_is_sampled_until_it_vanishes():
    medium = PorousMedium([[0, 0]], 4.0, 10.0)
    fits = 50**0.5 - 4
    position, _ = medium.sample_starts(100, fits - 1e-7, 0, region="largest")
    assert np.abs(position - 5).max() < 2e-7
    with pytest.raises(ValueError, match="fits nowhere"):
        medium.sample_starts(1, fits + 1e-7, 0, region="largest")
    assert medium.effective_packing_fraction(100.0) == 1


def test_the_largest_pore_is_chosen_by_area():
    walls = [(x, y) for x in range(20) for y in range(10) if y == 0 or x in (0, 8)]
    medium = PorousMedium(walls, 0.4, (20, 10))
    assert medium.sample_starts(200, region="largest")[0][:, 0].min() > 8
    assert medium.sample_starts(200, region="all")[0][:, 0].min() < 8


def test_an_empty_cell_is_all_pore():
    medium = PorousMedium([], [], (3, 500))
    assert (medium.effective_packing_fraction(), medium.percolating_fraction()) == (0, 1)
    shares = medium.sample_starts(500)[0] / medium.size
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 0.01


def test_unbounded_starts_are_near_the_obstacles_and_can_reach_infinity():
    medium = PorousMedium(ring(12, 8.0, (100, -50)), 1.9)
    assert (medium.effective_packing_fraction(), medium.percolating_fraction()) == (0, 1)
    outside, anywhere = (
        np.hypot(*(medium.sample_starts(500, region=region)[0] - (100, -50)).T)
        for region in ("percolating", "all")
    )
    assert anywhere.min() < 8 < outside.min() < outside.max() < 20
    assert not PorousMedium([], []).sample_starts(3)[0].any()


def test_bad_requests_are_refused():
    medium = PorousMedium.square(0.1, 4.0)
    with pytest.raises(ValueError, match="region must be one of"):
        medium.sample_starts(1, region="biggest")
    with pytest.raises(ValueError, match="n must be at most 10,000,000"):
        medium.sample_starts(10**12)
    with pytest.raises(ValueError, match="cutoff must be zero or positive"):
        medium.effective_packing_fraction(cutoff=-0.05)
    with pytest.raises(ValueError, match="fits nowhere"):
        PorousMedium([], [], 2, "channel").sample_starts(1, swimmer_radius=1.0)
    with pytest.raises(ValueError, match="up to 100,000 times"):
        PorousMedium([[0, 0]], 1, 1e9).sample_starts(1)


@pytest.mark.parametrize("jitter", [1e-15, 1e-13, 1e-10])
def test_rounding_errors_in_a_lattice_neither_join_nor_split_pores(jitter):
    lattice = PorousMedium.square(np.pi / 9, 1.0, cells=4)
    noise = jitter * np.random.default_rng(0).normal(size=(16, 2))
    medium = PorousMedium(lattice.centers + noise, 1.0, lattice.size)
    assert medium.percolating_fraction(0.5 - 1e-6, 0) == pytest.approx(1 - np.pi / 4, abs=1e-5)
    assert medium.percolating_fraction(0.5 + 1e-6, 0) == 0
