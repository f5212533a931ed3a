"""Large media, factored by subdomains, against the same media as one dense matrix."""

import numpy as np
import pytest

import squirmers as sq
from squirmers.solvers.multipole import layout, partition
from tests.places import flow_columns, hard_positions, responses, worst_error

MEDIA = {
    "strip": (lambda: sq.PorousMedium.random(0.4, 4.0, (440.0, 24.0), seed=1), 1e-5),
    "void": (lambda: with_void(sq.PorousMedium.random(0.3, 4.0, (600.0, 20.0), seed=2)), 1e-4),
    "dense": (lambda: sq.PorousMedium.random(0.45, 4.0, 190.0, seed=1), 1e-5),
    "dilute": (lambda: sq.PorousMedium.random(0.15, 4.0, (380.0, 165.0), seed=1), 1e-7),
    "jammed": (lambda: sq.PorousMedium.random(0.65, 6.0, (240.0, 120.0), seed=1), 1e-5),
    "mixed": (
        lambda: sq.PorousMedium.random(0.5, 4.0, (260.0, 100.0), 1, radius_spread=0.95),
        1e-5,
    ),
    "boulder": (
        lambda: with_boulder(sq.PorousMedium.random(0.35, 4.0, (330.0, 110.0), seed=3)),
        1e-5,
    ),
    "lattice": (lambda: sq.PorousMedium.square(0.4, 4.0, (18, 15)), 1e-6),
}
QUICK = ("strip", "void")


def with_void(medium):
    is_kept = abs(medium.centers[:, 0] - 200) > 70
    return sq.PorousMedium(medium.centers[is_kept], 4.0, medium.size)


def with_boulder(medium):
    is_kept = np.hypot(*(medium.centers - (100, 55)).T) > 34.05
    centers, radii = [*medium.centers[is_kept], (100, 55)], [*medium.radii[is_kept], 30]
    return sq.PorousMedium(centers, radii, medium.size)


def in_subdomains(medium, tolerance, monkeypatch):
    solver = sq.MultipoleStokesSolver(medium, tolerance)
    with monkeypatch.context() as patch:
        patch.setattr(layout, "DENSE_UNKNOWNS", 0)
        patch.setattr(layout, "_LARGEST_SUBDOMAIN", 0.9)
        patch.setattr(partition, "TOP_BLOCKS", 2)
        assert solver._engine(1.0)._subdomains is not None
    return solver


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in MEDIA],
)
def test_subdomains_meet_the_tolerance(name, monkeypatch):
    make, tolerance = MEDIA[name]
    medium = make()
    subdomains = in_subdomains(medium, tolerance, monkeypatch)
    whole = sq.MultipoleStokesSolver(medium, tolerance / 20)
    monkeypatch.setattr(layout, "DENSE_UNKNOWNS", np.inf)
    extra = np.array([(200.0, 3.0), (-1e-9, 7.0), (132.0, 55.0)])
    positions = [*hard_positions(medium, 3), *extra[medium.gap(extra, 1.0) > 0.05]]
    found, right = ([responses(each, place) for place in positions] for each in (subdomains, whole))
    print(name, worst_error(found, right) / tolerance)
    assert worst_error(found, right) < 0.9 * tolerance


def test_an_engine_weighs_what_its_subdomains_will_fill_its_caches_with(monkeypatch):
    medium = MEDIA["strip"][0]()
    solver = in_subdomains(medium, 1e-3, monkeypatch)
    for position in hard_positions(medium, 4):
        responses(solver, position)
    engine = solver._engine(1.0)
    assert engine.nbytes > sum(each.nbytes for each in engine._bases.values()) > 3e7


def test_flow_field_in_subdomains_is_that_of_the_whole_medium(monkeypatch):
    medium, swimmer = MEDIA["strip"][0](), sq.Squirmer(beta=3)
    position = hard_positions(medium, 1, gap=0.5)[0]
    flow = in_subdomains(medium, 1e-3, monkeypatch).flow(swimmer, position, 1.0)
    right = sq.MultipoleStokesSolver(medium, 1e-3).flow(swimmer, position, 1.0)
    points = np.random.default_rng(0).uniform(0, medium.size, (200, 2))
    assert flow.velocity(points) == pytest.approx(right.velocity(points), abs=1e-4)


@pytest.fixture
def in_a_tree(monkeypatch):
    """Return a function after whose call even small media are solved in a tree of clusters."""

    def switch():
        monkeypatch.setattr(layout, "DENSE_UNKNOWNS", 0)
        monkeypatch.setattr(layout, "_LARGEST_SUBDOMAIN", 0.9)
        monkeypatch.setattr(partition, "TOP_BLOCKS", 2)
        monkeypatch.setattr(partition, "_BLOCKS", 2)

    monkeypatch.setattr(layout, "DENSE_UNKNOWNS", np.inf)
    return switch


@pytest.mark.slow
def test_flow_past_a_swimmer_in_a_tree_is_that_of_the_whole_medium(in_a_tree):
    medium = sq.PorousMedium.random(0.25, 4.0, (560.0, 20.0), seed=1)
    swimmer, gradient = sq.Squirmer(beta=3, radius=0.8), (-0.05, 0.02)
    position = hard_positions(medium, 1, gap=0.5)[0] + medium.size
    points = np.random.default_rng(0).uniform(0, medium.size, (60, 2))
    points = points[medium.gap(points) > 0]
    solvers, flows = [], []
    for _ in range(2):
        solvers.append(sq.MultipoleStokesSolver(medium, 1e-3, pressure_gradient=gradient))
        flows.append(solvers[-1].flow(swimmer, position, 1.0))
        in_a_tree()
    right, found = flows
    assert len(solvers[1]._engine(0.8, has_flow=True)._subdomains._levels) == 3
    assert solvers[1]._steady().clusters
    assert found.motion == pytest.approx(right.motion, abs=1e-4)
    assert found.velocity(points) == pytest.approx(right.velocity(points), abs=1e-4)
    assert found.pressure(points) == pytest.approx(right.pressure(points), abs=1e-3, nan_ok=True)


@pytest.mark.slow
def test_imposed_flow_in_a_tree_meets_the_tightest_tolerance_that_it_takes(in_a_tree):
    medium = sq.PorousMedium.random(0.25, 4.0, (420.0, 28.0), seed=2)
    points = np.random.default_rng(0).uniform(0, medium.size, (300, 2))
    right = sq.MultipoleStokesSolver(medium, 1e-8, pressure_gradient=(1, 1)).imposed_flow()
    in_a_tree()
    solver = sq.MultipoleStokesSolver(medium, 1e-7, pressure_gradient=(1, 1))
    error = np.abs(solver.imposed_flow().velocity(points) - right.velocity(points)).max()
    assert solver._steady().clusters
    assert error < 1e-6 * np.linalg.norm(right.mean_velocity)


@pytest.mark.slow
def test_isolated_swimmer_in_a_flow_does_not_feel_the_higher_levels(monkeypatch):
    medium = sq.PorousMedium.random(0.3, 4.0, (230.0, 80.0), seed=4)
    positions, found = hard_positions(medium, 1)[:1], []
    for levels, top in ((1, np.inf), (3, 2)):
        monkeypatch.setattr(partition, "TOP_BLOCKS", top)
        solver = sq.MultipoleStokesSolver(medium, 1e-3, pressure_gradient=(1, 0), isolated=True)
        found.append(flow_columns(solver, positions))
        assert len(solver._engine(1.0, has_flow=True)._subdomains._levels) == levels
    assert found[0] == pytest.approx(found[1], abs=1e-4)
