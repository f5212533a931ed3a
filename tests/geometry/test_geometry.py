"""What compiled code is told of the solids agrees with the medium's own distances."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

import squirmers as sq
from squirmers.geometry import solids
from squirmers.geometry.grid import locate
from squirmers.geometry.tiling import FLOORS, NO_TILE, new_hints, tile_at

DISKS = [(6.0, 5.0), (15.0, 8.2), (23.0, 4.0)], [2.0, 3.0, 2.5]
MEDIA = {
    "unbounded": sq.PorousMedium(*DISKS),
    **{kind: sq.PorousMedium(*DISKS, (30, 12), kind) for kind in ("periodic", "channel", "walls")},
}
RADIUS = 0.7


@pytest.fixture(scope="module", params=MEDIA)
def geometry(request):
    return MEDIA[request.param].geometry.scaled(RADIUS)


def places(geometry, count=200):
    pores = geometry.pores(1.0 + FLOORS[-1])
    return pores.sample(np.ones(len(pores.areas), bool), count, np.random.default_rng(0))


def test_the_grid_lists_the_nearest_solid_whose_normal_is_the_gradient_of_the_gap(geometry):
    grid = geometry.grid(0.0)
    for point in places(geometry) + 3 * geometry.cell.period:
        first, last, *shift = locate(grid, *point)
        near, (x, y) = grid.solids[first:last], point - shift
        normals, gaps = solids.normals_and_gaps(near, x, y)
        solid, gap, normal = near[gaps.argmin()], gaps.min(), normals[gaps.argmin()]
        assert gap == pytest.approx(geometry.distance(point[None])[0] - 1.0, abs=1e-12)
        ahead = geometry.distance(point + 1e-7 * np.eye(2)) - 1.0
        assert normal == pytest.approx((ahead - gap) / 1e-7, abs=1e-5)

        assert solids.gap_to(solid, x, y) == pytest.approx(gap, abs=1e-12)
        assert solids.normal_at(solid, x, y) == pytest.approx(normal)
        assert solids.gap_rate(solid, x, y, 0.3, -2.0, gap) == pytest.approx(normal @ (0.3, -2.0))
        assert solids.is_approaching(solid, x, y, 0.3, -2.0) == (normal @ (0.3, -2.0) < 0.0)
        assert solids.is_clear(solid, x, y, gap - 1e-9)
        assert not solids.is_clear(solid, x, y, gap + 1e-9)


def test_a_point_beyond_a_wall_is_not_clear_of_it():
    floor = solids.walls(MEDIA["channel"].geometry.cell.walls)[0]
    assert solids.gap_to(floor, 3.0, -5.0) == -6.0
    assert not solids.is_clear(floor, 3.0, -5.0, 0.0)


def test_a_tile_and_its_coordinates_lead_back_to_the_point(geometry):
    tiling, period = geometry.tiling(), geometry.cell.period
    usable = set(tiling.down_to(FLOORS[-1]))
    for x, y in places(geometry):
        tile, u, v = tile_at(tiling.tiles, x, y, new_hints(1)[0])
        assert tile in usable
        back = tiling.point(tile, u, v)
        miss = np.array([back.real - x, back.imag - y])
        assert miss - period * np.rint(miss / np.where(period, period, np.inf)) == pytest.approx(
            (0.0, 0.0), abs=1e-7
        )
    x, y = geometry.outlines.places[0] + (geometry.outlines.sizes[0] + 1.0001, 0.0)
    assert tile_at(tiling.tiles, x, y, new_hints(1)[0])[0] == NO_TILE


def test_remembering_the_last_tile_changes_nothing(geometry):
    tiles, hint = geometry.tiling().tiles, new_hints(1)[0]
    moves = np.random.default_rng(0).normal(0.0, 0.2, (12, 2)).cumsum(axis=0)
    for place in places(geometry)[:25]:
        for x, y in [*(place + moves), place, place + geometry.cell.period]:
            assert tile_at(tiles, x, y, hint) == tile_at(tiles, x, y, new_hints(1)[0])


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(0.1, 3.0), st.floats(-50.0, 50.0))
def test_throats_are_found_between_disks_across_the_edge_and_at_walls(width, x):
    media = [
        sq.PorousMedium([(x, 0.0), (x, 3.0 + width)], [1.0, 2.0]),
        sq.PorousMedium([(x, 7.0)], 2.0, (4.0 + width, 40.0)),
        sq.PorousMedium([(x, 2.0 + width)], 2.0, (20.0, 40.0), "channel"),
        sq.PorousMedium([], [], (20.0, width), "channel"),
    ]
    assert all(medium.geometry.has_throat(width, 1e-9) for medium in media)
    assert not any(medium.geometry.has_throat(width + 1e-6, 1e-9) for medium in media)


def test_outlines_lie_on_the_solids(geometry):
    places, sizes, shapes, kinds = geometry.outlines
    t = np.linspace(0.0, 1.0, 9)[:, None]
    weights = np.hstack([math.comb(3, k) * t**k * (1 - t) ** (3 - k) for k in range(4)])
    for place, size, kind in zip(places, sizes, kinds, strict=True):
        pieces = np.lib.stride_tricks.sliding_window_view(shapes[kind], 4)[::3]
        curve = (complex(*place) + size * pieces @ weights.T).ravel()
        distances = geometry.distance(np.column_stack([curve.real, curve.imag]))
        assert np.abs(distances).max() < 5e-6 * size


def drawn(medium):
    """Return the outlines in a medium's picture, their frame, and the text below."""
    root = ElementTree.fromstring(medium._repr_svg_())
    frame = root.find(".//{*}g/{*}svg")
    outlines = [
        Path(np.array(each.replace("C", " ").replace(",", " ").split(), float).reshape(-1, 2))
        for each in frame.find("{*}path").get("d").replace("Z", "").split("M")[1:]
    ]
    size = np.array([frame.get("width"), frame.get("height")], float)
    return outlines, size, " ".join(text.text for text in root.iterfind(".//{*}text"))


@pytest.mark.parametrize("unit", [1.0, 1e-6])
def test_a_medium_draws_itself_with_y_upwards_and_its_periodic_copies(unit):
    centers = unit * np.array([(30.5, 2.0), (12.0, 9.0)])
    medium = sq.PorousMedium(centers, 1.5 * unit, (30 * unit, 12 * unit), "channel")
    outlines, size, text = drawn(medium)
    for x, y, is_solid in [(1, 2, True), (29.5, 2, True), (12, 9, True), (12, 3, False)]:
        pixel = size * (x / 30, 1 - y / 12)
        assert any(outline.contains_point(pixel) for outline in outlines) == is_solid
    assert text in repr(medium)


def test_pictures_of_huge_and_of_empty_media_are_small():
    huge = sq.PorousMedium.square(0.3, 1.0, cells=300)
    outlines, _, text = drawn(huge)
    assert 2500 < len(outlines) < 3500
    assert "Only its corner" in text
    assert drawn(sq.PorousMedium([], []))[0] == []


def test_no_tile_reaches_into_a_huge_obstacle_beside_many_small_ones():
    grid = 8.0 * np.indices((6, 6)).reshape(2, -1).T
    medium = sq.PorousMedium([*grid, (1050.0, 20.0)], [2.0] * 36 + [1000.0])
    geometry = medium.geometry.scaled(1.0)
    tiling = geometry.tiling()
    edge = [(u, 1.0) for u in np.linspace(-1.0, 1.0, 9)]
    points = np.array([tiling.points(tile, edge) for tile in tiling.down_to(0.05)])
    assert medium.gap(points.reshape(-1, 1).view(float) + geometry.origin, 1.0).min() > 0.039
