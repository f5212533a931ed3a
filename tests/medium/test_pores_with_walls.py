import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, stats

from squirmers.medium import PorousMedium
from tests.medium.test_pore_space import flood_fill
from tests.walled import walled_medium


def pixel_gaps(medium, pixel):
    x, y = (np.arange(0.5, round(side / pixel)) * pixel for side in medium.size)
    (width, height), x = medium.size, x[:, None]
    to_ends = np.minimum(x, width - x) if medium.boundary == "walls" else np.full(x.shape, np.inf)
    gaps = np.minimum(to_ends, np.minimum(y, height - y))
    for (cx, cy), radius in zip(medium.centers, medium.radii, strict=True):
        dx = x - cx if medium.boundary == "walls" else (x - cx + width / 2) % width - width / 2
        gaps = np.minimum(gaps, np.sqrt(dx**2 + (y - cy) ** 2) - radius)
    return gaps


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    size=st.sampled_from([(4, 4), (9, 3), (3, 8)]),
    boundary=st.sampled_from(["walls", "channel"]),
    count=st.sampled_from([1, 4, 14]),
    pixels=st.integers(6, 36),
)
def test_pores_between_walls_agree_with_a_flood_fill(seed, size, boundary, count, pixels):
    medium, pixel = walled_medium(seed, size, boundary, count), 0.02
    gaps, swimmer = pixel_gaps(medium, pixel), pixels * pixel
    excluded = medium.effective_packing_fraction(swimmer, 0)
    assert excluded == pytest.approx(np.mean(gaps < swimmer), abs=2e-3)
    surely, possibly = gaps > swimmer + pixel, gaps > swimmer - 2 * pixel
    fraction = medium.percolating_fraction(swimmer, 0)
    assert flood_fill(surely).mean() <= fraction <= flood_fill(possibly).mean()
    if fraction or (boundary == "walls" and surely.any()):
        position, _ = medium.sample_starts(200, swimmer, 0)
        assert medium.gap(position, swimmer).min() > 0
        places = tuple((position // pixel).astype(int).T)
        if boundary == "channel":
            assert flood_fill(possibly)[places].all()
        else:
            labels = ndimage.label(possibly)[0]
            (pore,) = set(labels[places])
            largest = np.bincount(ndimage.label(surely)[0].ravel())[1:].max()
            assert np.sum(labels == pore) >= largest


@pytest.mark.parametrize("scale", [1e-6, 1.0])
@pytest.mark.parametrize("boundary", ["walls", "channel"])
@pytest.mark.parametrize(("radius", "height"), [(3, 3), (3, 4), (1, 1), (0.5, 1), (0.01, 0.01)])
def test_obstacle_at_a_wall_excludes_a_circular_segment(radius, height, boundary, scale):
    medium = PorousMedium(
        [(9 * scale, height * scale)], radius * scale, (20 * scale, 12 * scale), boundary
    )
    reach, angle = radius + 1, np.arccos((1 - height) / (radius + 1))
    free = (18 if boundary == "walls" else 20) * 10 - reach**2 * (angle - np.sin(2 * angle) / 2)
    assert medium.effective_packing_fraction(scale, 0) == pytest.approx(1 - free / 240, abs=1e-12)
    expected = free / 240 if boundary == "channel" else 0
    assert medium.percolating_fraction(scale, 0) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("x", [0.0, 3.0, 10.0])
@pytest.mark.parametrize(("radius", "height"), [(2.0, 3.0), (0.1, 0.1), (2.0, 4.0)])
def test_channel_closes_exactly_when_its_throat_does(radius, height, x):
    medium = PorousMedium([(x, height)], radius, (20, 8), "channel")
    fits = (8 - height - radius) / 2
    assert medium.percolating_fraction(fits * (1 - 1e-8), 0) > 0
    assert medium.percolating_fraction(fits, 0) == 0
    assert medium.percolating_fraction(fits * (1 + 1e-8), 0) == 0


def test_box_starts_come_from_the_largest_pore():
    medium = PorousMedium([(8, 3)], 2.5, (20, 6), "walls")
    assert medium.sample_starts(200)[0][:, 0].min() > 8
    assert medium.sample_starts(200, region="all")[0][:, 0].min() < 8
    with pytest.raises(ValueError, match=r"no pore percolates .* region='largest'"):
        medium.sample_starts(1, region="percolating")


@pytest.mark.parametrize("boundary", ["walls", "channel"])
def test_starts_are_uniform_where_centers_lie_beyond_the_limit(boundary):
    centers = [(0.2, 0.2), (4, 0.1), (5, 0.6), (9, 6), (3, 7.5)]
    medium = PorousMedium(centers, [0.2, 0.1, 0.5, 2, 0.3], (12, 8), boundary)
    position, _ = medium.sample_starts(30_000, 1.5, 0, region="all")
    trials = np.random.default_rng(1).uniform(0, (12, 8), (150_000, 2))
    trials = trials[medium.gap(trials, 1.5) > 0]
    table = np.array([np.histogram2d(*p.T, 12, [(0, 12), (0, 8)])[0] for p in (position, trials)])
    assert stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue > 0.01
    assert stats.ks_2samp(medium.gap(position), medium.gap(trials)).pvalue > 0.01


@pytest.mark.parametrize(("boundary", "width"), [("walls", 8), ("channel", 10)])
def test_empty_cell_is_free_except_along_its_walls(boundary, width):
    medium = PorousMedium([], [], (10, 5), boundary)
    assert medium.effective_packing_fraction(0.8, 0.25) == pytest.approx(1 - 3 * width / 50)
    assert medium.percolating_fraction(0.8, 0.25) == pytest.approx(0.6 * (boundary == "channel"))
    shares = (medium.sample_starts(500, 0.8, 0.25)[0] - (5, 2.5)) / (width, 3) + 0.5
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 0.01


@pytest.mark.parametrize("centers", [[], [(3, 0.1)]])
def test_channel_is_sampled_until_the_swimmer_fills_it(centers):
    medium = PorousMedium(centers, 0.1, (10, 2), "channel")
    position, _ = medium.sample_starts(300, 1 - 1e-8, 0, region="all")
    assert medium.gap(position, 1 - 1e-8).min() > 0
    assert np.ptp(position[:, 0]) > 9
    for radius in (1.0, 3.0):
        assert medium.effective_packing_fraction(radius, 0) == 1
        assert medium.percolating_fraction(radius, 0) == 0
        with pytest.raises(ValueError, match="fits nowhere"):
            medium.sample_starts(1, radius, 0)
