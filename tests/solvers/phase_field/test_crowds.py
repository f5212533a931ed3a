"""Several swimmers on finite elements, against symmetries and the multipole solver."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.solvers.crowd import pair_gaps
from squirmers.solvers.phase_field.insertion import Disks, mesh_crowd
from squirmers.solvers.phase_field.mesh import SIDES, Mesh, cross

PUSHER = sq.Squirmer(beta=-2)
SMALL = sq.Squirmer.from_modes([1.0, 2.0, -1.0], radius=0.4)
CELL = sq.PorousMedium([(0, 0), (9, 7)], [4.0, 2.5], size=16.0)
SOLVERS = {
    name: sq.PhaseFieldStokesSolver(medium)
    for name, medium in {
        "periodic": CELL,
        "empty": sq.PorousMedium([], 1.0, (7.0, 4.0)),
        "channel": sq.PorousMedium([(2.0, 5.0)], 1.0, (10.0, 7.0), "channel"),
        "walls": sq.PorousMedium([], 1.0, (9.0, 7.0), "walls"),
        "unbounded": sq.PorousMedium([], 1.0, None, "unbounded"),
    }.items()
}


def test_lone_swimmer_has_its_usual_velocity():
    solver = SOLVERS["channel"]
    found = solver.velocities([PUSHER], [(7, 2)], [0.6])
    assert np.array_equal(found, [solver.velocity(PUSHER, (7, 2), 0.6)])


def test_swimmer_and_its_copy_in_a_doubled_channel_move_as_one_does():
    unit = 1e-6
    single, double = (
        sq.PhaseFieldStokesSolver(
            sq.PorousMedium([], unit, (length * unit, 6 * unit), "channel"),
            pressure_gradient=(-0.5 / unit**2, 0),
        )
        for length in (4, 8)
    )
    swimmer, points = sq.Squirmer(beta=-2, radius=unit), unit * np.array([(0.2, 1.5), (-3.8, 1.5)])
    error = double.velocities(swimmer, points, 0.6) - single.velocity(swimmer, points[0], 0.6)
    assert abs(error * (1, 1, unit)).max() < 2e-4 * 6


def test_mirror_images_move_as_mirror_images():
    one, other = SOLVERS["walls"].velocities(PUSHER, [(3.4, 3), (5.6, 3)], [0.6, math.pi - 0.6])
    assert one == pytest.approx(other * (-1, 1, -1), abs=4e-4 * 6)


def test_condensing_changes_nothing():
    solver, state = SOLVERS["walls"], ([SMALL, PUSHER], [(3, 3), (4.6, 3.5)], [0.3, 2.0])
    whole = sq.PhaseFieldStokesSolver(solver.medium, condense=False)
    assert whole.velocities(*state) == pytest.approx(solver.velocities(*state), abs=1e-8)


def pair_error(medium, other, gap, width, gradient=(0, 0)):
    """Return the error over the sum of |B_n|, for a pair that lies across the cell's edge."""
    first = np.array([15.5, 7.0])
    second = first + (1 + other.radius + gap) * np.array([0.8, 0.6])
    state = [other, PUSHER], [second - (16.0 * (medium.size is not None), 0), first], [2.0, 0.3]
    exact = sq.MultipoleStokesSolver(medium, pressure_gradient=gradient).velocities(*state)
    solver = sq.PhaseFieldStokesSolver(medium, width, pressure_gradient=gradient)
    return abs((solver.velocities(*state) - exact) * [(1, 1, other.radius), (1, 1, 1)]).max() / 6


@pytest.mark.parametrize(
    ("medium", "gradient"),
    [
        (CELL, (0.3, -0.2)),
        (sq.PorousMedium([], 1.0, (16.0, 5.0)), (0, 0)),
        pytest.param(SOLVERS["unbounded"].medium, (0, 0), marks=pytest.mark.slow),
    ],
)
def test_unequal_pair_moves_as_the_multipole_solver_says(medium, gradient):
    assert pair_error(medium, SMALL, 0.25, 0.05, gradient) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("other", [sq.Squirmer(beta=1), SMALL])
def test_error_of_a_close_pair_falls_with_the_width(other):
    wide, middle, thin = (
        pair_error(CELL, other, 0.05, width) for width in (0.025, 0.0125, 0.00625)
    )
    assert thin < 0.5 * middle < 0.25 * wide < 0.25 * 0.03


def clustered(medium, radii, rng):
    """Place swimmers at random, most of them close to an earlier one."""
    points = []
    for _ in range(2000):
        count, point = len(points), rng.uniform(0, medium.size or 10.0, 2)
        if count == len(radii):
            break
        if count and rng.random() < 0.8:
            near, angle = rng.integers(count), rng.uniform(0, math.tau)
            distance = radii[near] + radii[count] * (1 + rng.choice([1e-6, 0.05, 0.1, 0.3, 0.7]))
            point = points[near] + distance * np.array([math.cos(angle), math.sin(angle)])
        gaps = pair_gaps(medium, np.array([*points, point]), radii[: count + 1])[1]
        if min(gaps.min(), medium.gap(point, radii[count])) > 0:
            points.append(point)
    return np.array(points), radii[: len(points)]


def check_crowd(name, seed, count):
    """Assert that a random crowd's mesh is conforming and covers the fluid once."""
    rng, engine = np.random.default_rng(seed), SOLVERS[name]._engine(1.0, 2)
    radii = np.append(1.0, -np.sort(-rng.choice([1.0, 1.0, 0.6, 0.3, 0.01], count - 1)))
    points, radii = clustered(SOLVERS[name].medium, radii, rng)
    disks = Disks(engine.cell.place_all(points), radii, engine.cell.period)
    is_kept, collars, cores = mesh_crowd(engine, disks)
    inner = [
        core.mesh._replace(points=radius * core.mesh.points)
        for core, radius in zip(cores, radii, strict=True)
    ]
    mesh = Mesh.join([engine.background.select(is_kept), collars, *inner])
    middles, uses = np.unique(mesh.nodes[:, 3:], return_counts=True)
    assert (uses == 2 - np.isin(middles, mesh.nodes[mesh.is_solid])).all()
    start, end = np.moveaxis(mesh.points[:, SIDES], -1, 0)
    bulges = cross(end - start, mesh.points[:, 3:] - start)
    area = cross(*(end - start).T[:2]).sum() / 2 - 2 / 3 * bulges.sum()
    solid = engine.cell.geometry.solid_area
    assert area + solid == pytest.approx(engine.cell.size.prod(), rel=1e-4)
    return points, radii


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from(list(SOLVERS)), st.integers(0, 10**6))
def test_crowds_mesh_covers_the_fluid_once(name, seed):
    check_crowd(name, seed, 4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:interface_width")
@pytest.mark.parametrize("name", SOLVERS)
def test_random_crowds_mesh_and_solve(name):
    for seed in range(4):
        points, radii = check_crowd(name, seed, 6)
        swimmers = [sq.Squirmer(beta=-2, radius=radius) for radius in radii]
        assert 0.01 < abs(SOLVERS[name].velocities(swimmers, points, seed)[:, :2]).max() < 12


def test_gap_between_swimmers_counts_in_radii_of_the_larger():
    with pytest.warns(UserWarning, match="too wide for the gap"):
        SOLVERS["walls"].velocities([PUSHER, SMALL], [(3, 3), (4.48, 3)], 0.0)


def test_crowds_past_the_limits_are_refused():
    solver = SOLVERS["unbounded"]
    with pytest.raises(ValueError, match="101 swimmers"):
        solver.velocities(PUSHER, np.outer(np.arange(101), (3, 0)), 0.0)
    with pytest.raises(ValueError, match="factor of up to 100"):
        solver.velocities([PUSHER, sq.Squirmer(radius=0.001)], [(0, 0), (3, 0)], 0.0)
    with pytest.raises(ValueError, match="good only to 5000"):
        solver.velocities(PUSHER, [(0, 0), (6000, 0)], 0.0)
