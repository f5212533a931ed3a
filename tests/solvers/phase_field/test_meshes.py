"""Meshes fill the fluid exactly, follow the swimmer, and condense without changing the answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.solvers.phase_field.mesh import SIDES, MeshError, cross
from squirmers.solvers.phase_field.triangulation import triangulate
from tests.places import hard_positions
from tests.walled import wall_positions, walled_medium

SWIMMER = sq.Squirmer(beta=-3)
MEDIA = {
    "mixed radii": lambda: sq.PorousMedium.random(0.5, 3.0, 40.0, seed=2, radius_spread=0.9),
    "touching squares": lambda: sq.PorousMedium.square(np.pi / 4, 6.0),
    "touching hexagons": lambda: sq.PorousMedium.hexagonal(np.pi / 12**0.5, 10.0),
    "grazing the edges": lambda: sq.PorousMedium([(4, 4), (12 + 1e-9, 16 - 1e-9)], 4.0, 20.0),
    "small cell": lambda: sq.PorousMedium([(0, 0)], 0.3, 3.0),
    "specks": lambda: sq.PorousMedium([(5, 5), (5.05, 5), (7, 7)], [0.01, 0.02, 0.001], 12.0),
    "boulder": lambda: sq.PorousMedium([(0, 0)], 1000.0),
    "box": lambda: walled_medium(1, (30.0, 20.0), "walls"),
    "snug box": lambda: sq.PorousMedium([], [], (2.3, 2.2), "walls"),
    "channel": lambda: walled_medium(4, (9.0, 30.0), "channel"),
    "plugged channel": lambda: sq.PorousMedium([(5, 5)], 5.0, (16.0, 10.0), "channel"),
}


def positions_in(medium, count):
    find = hard_positions if medium.boundary in ("periodic", "unbounded") else wall_positions
    return np.concatenate([find(medium, count, 0, gap) for gap in (1e-9, 0.07, 0.5)])


def check_mesh(solver, position):
    """Assert that the mesh for a position is conforming, covers the fluid once, and is graded."""
    engine = solver._engine(1.0, 2)
    at = engine.cell.place(position)
    square = engine._square_at(at)
    core, collar = engine._near(square, at)
    mesh = engine._whole(square, at, core, collar)

    middles, uses = np.unique(mesh.nodes[:, 3:], return_counts=True)
    assert (uses == 2 - np.isin(middles, mesh.nodes[mesh.is_solid])).all()
    start, end = np.moveaxis(mesh.points[:, SIDES], -1, 0)
    bulges = cross(end - start, mesh.points[:, 3:] - start)
    area = cross(end[:, 0] - start[:, 0], end[:, 1] - start[:, 0]).sum() / 2 - 2 / 3 * bulges.sum()
    solid = engine.cell.geometry.solid_area
    assert engine.cell.size.prod() - area == pytest.approx(solid, rel=3e-4, abs=1e-9)
    rims = (mesh.points[mesh.is_solid] + at)[:, None].view(float) + engine.cell.origin
    assert abs(solver.medium.gap(rims)).max() < 2.1e-4

    corners = collar.points[:, :3]
    longest = abs(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    assert (longest < 3.5 * engine._rings.spacing_along(abs(corners).min(axis=1))).all()


@pytest.mark.parametrize("name", MEDIA)
def test_mesh_fills_the_fluid_at_hard_places(name):
    solver = sq.PhaseFieldStokesSolver(MEDIA[name]())
    for position in positions_in(solver.medium, 2):
        check_mesh(solver, position)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(50))
@pytest.mark.parametrize("packing_fraction", [0.15, 0.45])
def test_every_random_medium_meshes_and_solves(packing_fraction, seed):
    medium = sq.PorousMedium.random(packing_fraction, 4.0, 128.0, seed=seed)
    solver = sq.PhaseFieldStokesSolver(medium)
    for position in positions_in(medium, 2):
        check_mesh(solver, position)
    position = hard_positions(medium, 1, seed, gap=0.25)[0]
    found = solver.velocity(SWIMMER, position, 1.0)
    assert np.isfinite(found).all()
    if seed < 5:
        exact = sq.MultipoleStokesSolver(medium, 1e-3).velocity(SWIMMER, position, 1.0)
        assert found == pytest.approx(exact, abs=0.015 * 8)


@pytest.mark.filterwarnings("ignore:interface_width")
@pytest.mark.parametrize(
    "name", ["mixed radii", "touching squares", "small cell", "box", "channel"]
)
def test_condensing_gives_the_whole_systems_answer(name):
    medium = MEDIA[name]()
    quick, whole = (sq.PhaseFieldStokesSolver(medium, 0.1, condense=each) for each in (True, False))
    for position in positions_in(medium, 1)[::4][:3]:
        right = whole.velocity(SWIMMER, position, 1.0)
        assert quick.velocity(SWIMMER, position, 1.0) == pytest.approx(right, abs=1e-9)
    one, other = (each.flow(SWIMMER, position, 1.0).to_meshio() for each in (quick, whole))
    assert one.point_data["velocity"] == pytest.approx(other.point_data["velocity"], abs=1e-8)


def test_no_result_depends_on_what_was_asked_before(crowded):
    positions = hard_positions(crowded.medium, 2, gap=0.3)
    one, other = (sq.PhaseFieldStokesSolver(crowded.medium, 0.1) for _ in range(2))
    forward = [one.velocity(SWIMMER, position, 1.0) for position in positions]
    backward = [other.velocity(SWIMMER, position, 1.0) for position in positions[::-1]]
    assert np.array_equal(forward, backward[::-1])


def test_refinement_follows_the_swimmer_across_an_edge_and_leaves_no_trace():
    solver = sq.PhaseFieldStokesSolver(sq.PorousMedium([(20, 20)], 4.0, 40.0))

    def points_near(position, places):
        points = solver.flow(SWIMMER, position, 0.0).to_meshio().points[:, :2]
        return [np.sum(np.hypot(*(points - place).T) < 1.3) for place in places]

    corners = [(0, 0), (40, 0), (0, 40), (40, 40)]
    assert min(points_near((80.0, -40.0), corners)) > 400
    *behind, here = points_near((10.0, 10.0), [*corners, (10, 10)])
    assert max(behind) < 10
    assert here > 1600


def test_a_step_solves_as_few_unknowns_in_a_large_medium_as_in_a_small_one():
    class Counting:
        def solve(self, matrix, rhs):
            sizes.append(len(rhs))
            return sq.SciPySolver().solve(matrix, rhs)

    sizes = []
    for cells in (3, 9):
        medium = sq.PorousMedium.square(0.3, 4.0, cells)
        sq.PhaseFieldStokesSolver(medium, linear_solver=Counting()).velocity(SWIMMER, (1, 1), 0.0)
    assert sizes[1] == pytest.approx(sizes[0], rel=0.2)
    assert max(sizes) < 4000


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(5, 60))
def test_triangulation_has_the_wanted_edges_and_covers_the_hull(seed, count):
    rng = np.random.default_rng(seed)
    square = np.array([0, 1, 1 + 1j, 1j])
    points = np.concatenate([square, rng.uniform(0.01, 0.99, 2 * count).view(complex)])
    edges = np.array([[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]])
    triangles = triangulate(points, edges)
    a, b, c = points[triangles.T]
    assert (cross(b - a, c - a) > 0).all()
    assert cross(b - a, c - a).sum() == pytest.approx(2)
    assert set(map(tuple, edges)) <= set(map(tuple, triangles[:, SIDES].reshape(-1, 2)))


def test_faulty_triangulation_is_an_error_that_names_the_place(monkeypatch):
    from squirmers.solvers.phase_field import window

    def without_a_triangle(points, edges):
        triangles = triangulate(points, edges)
        return triangles[(triangles != edges[0, 0]).all(axis=1)]

    monkeypatch.setattr(window, "triangulate", without_a_triangle)
    with pytest.raises(
        MeshError, match=r"round the swimmer at \(5\.0, 5\.0\).*missing.*resolution"
    ):
        sq.PhaseFieldStokesSolver(sq.PorousMedium([], [], 10.0, "walls")).velocity(
            SWIMMER, (5, 5), 0
        )
