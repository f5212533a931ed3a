"""The velocities of swimmers that interact, at one instant."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.solvers.multipole import couplings
from squirmers.solvers.multipole.interactions import Interactions
from squirmers.solvers.multipole.lattice import free_space, periodic
from squirmers.solvers.multipole.modes import Disk
from squirmers.solvers.multipole.translation import OTHER_COPIES, to_local
from tests.places import hard_positions, huddle
from tests.solvers import direct

SMALL = sq.PorousMedium.random(0.3, 4.0, (24.0, 20.0), seed=2)


@pytest.fixture(scope="module")
def solver():
    return sq.MultipoleStokesSolver(SMALL, 1e-6)


def swimmers_of(radii, seed=0):
    """Return swimmers whose sums of |B_n| are one, and headings."""
    rng = np.random.default_rng(seed)
    first = rng.random(len(radii))
    modes = np.column_stack([first, (1 - first) * rng.choice([-1, 1], len(radii))])
    return list(map(sq.Squirmer.from_modes, modes, radii)), rng.uniform(0, 7, len(radii))


def reduced(motions, radii):
    return motions * [(1, 1, radius) for radius in radii]


@pytest.mark.parametrize("gradient", [(0, 0), (0.1, -0.3)])
def test_one_swimmer_has_the_velocity_of_the_other_method(solver, gradient):
    solver, swimmer = solver.with_flow(gradient), sq.Squirmer.from_modes([0.3, -0.4, 0.3])
    for position in hard_positions(SMALL, 1):
        found = solver.velocities([swimmer], [position], [1.0])
        assert found[0] == pytest.approx(solver.velocity(swimmer, position, 1.0), abs=2e-6)


def test_unequal_swimmers_round_one_obstacle_agree_with_a_least_squares_solver():
    medium, radii = sq.PorousMedium([(0, 0)], 2.0), [1.0, 2.5, 0.6]
    positions, (swimmers, headings) = huddle(medium, radii, gap=0.3), swimmers_of(radii)
    swimmers[2] = sq.Squirmer.from_modes([0.2, 0, -0.3, 0.5], radius=0.6)
    slips = [(each.radius, each.modes) for each in swimmers]
    right = direct.velocities(medium, slips, positions, headings, [40, 70, 30, 70])
    found = sq.MultipoleStokesSolver(medium, 1e-8).velocities(swimmers, positions, headings)
    assert abs(reduced(found - right, radii)).max() < 1e-8


@pytest.mark.parametrize("gradient", [(0, 0), (0.1, -0.3)])
def test_swimmers_and_their_copies_in_a_doubled_cell_move_as_before(solver, gradient):
    positions, (swimmers, headings) = huddle(SMALL, [1, 1]), swimmers_of([1, 1])
    doubled = sq.PorousMedium(np.vstack([SMALL.centers, SMALL.centers + (24, 0)]), 4.0, (48, 20))
    twice = sq.MultipoleStokesSolver(doubled, 1e-6, pressure_gradient=gradient).velocities(
        swimmers * 2, np.vstack([positions, positions + (24, -20)]), np.tile(headings, 2)
    )
    once = solver.with_flow(gradient).velocities(swimmers, positions, headings)
    assert twice == pytest.approx(np.vstack([once, once]), abs=1e-6)


def test_passive_disk_far_off_is_carried_by_the_free_squirmers_flow():
    swimmer, passive = sq.Squirmer(beta=2), sq.Squirmer(speed=0, radius=0.1)
    solver = sq.MultipoleStokesSolver(sq.PorousMedium([], []), 1e-8)
    found = solver.velocities([swimmer, passive], [(0, 0), (30, 40)], 0.0)
    alone = solver.flow(swimmer, (0, 0), 0.0).velocity((30, 40))
    assert found[1, :2] == pytest.approx(alone, rel=1e-4)
    assert found[0] == pytest.approx((1, 0, 0), abs=1e-5)


HARD = {
    "dense": (sq.PorousMedium.random(0.45, 4.0, 28.0, 0), [1, 1, 1, 1]),
    "mixed sizes": (sq.PorousMedium.random(0.15, 4.0, 30.0, 1), [3, 1, 0.5, 2]),
    "copies of one obstacle": (sq.PorousMedium([(0, 0)], 4.0, size=10.2), [1, 1, 1]),
    "huge obstacle": (sq.PorousMedium([(0, 0)], 300.0), [1, 1, 1]),
}


@pytest.mark.parametrize("name", HARD)
def test_jammed_swimmers_meet_the_tolerance(name):
    medium, radii = HARD[name]
    crowd = swimmers_of(radii)[0], huddle(medium, radii), swimmers_of(radii)[1]
    found, right = (
        sq.MultipoleStokesSolver(medium, each).velocities(*crowd) for each in (1e-4, 1e-6)
    )
    assert abs(reduced(found - right, radii)).max() < 0.9e-4


@settings(max_examples=5)
@given(st.integers(0, 999), st.permutations(range(3)))
def test_order_mirror_image_and_units_change_nothing(solver, seed, order):
    radii = [1.0, 1.0, 1.5]
    positions, (swimmers, headings) = huddle(SMALL, radii, seed, 0.2), swimmers_of(radii, seed)
    right = solver.velocities(swimmers, positions, headings)
    mirrored = sq.PorousMedium(1e-6 * (SMALL.centers * (1, -1) + (0, 20)), 4e-6, (24e-6, 20e-6))
    tiny = [sq.Squirmer.from_modes(swimmers[i].modes, 1e-6 * radii[i]) for i in order]
    found = sq.MultipoleStokesSolver(mirrored, 1e-5).velocities(
        tiny, 1e-6 * positions[order] * (1, -1), -headings[order]
    )
    assert found * (1, -1, -1e-6) == pytest.approx(right[order], abs=1e-5)


def test_result_does_not_depend_on_earlier_calls(solver):
    crowds = [(sq.Squirmer(3), huddle(SMALL, [1, 1], seed), 1.0) for seed in (0, 1)]
    after = [solver.velocities(*crowd) for crowd in crowds][1]
    assert np.array_equal(after, sq.MultipoleStokesSolver(SMALL, 1e-6).velocities(*crowds[1]))


@pytest.mark.parametrize("lattice", [free_space(), periodic(9.0, 11.0, 5.0)])
def test_translations_without_a_matrix_are_those_of_the_matrices(lattice):
    rng, orders = np.random.default_rng(0), np.array([7, 2, 12, 4, 9, 3, 5])
    centers = 3.0 * np.r_[0, np.exp(1j * np.pi / 3 * np.arange(6))]
    starts = np.cumsum(np.r_[0, couplings.coefficient_count(orders)])
    disks = couplings.Disks(centers, rng.uniform(0.5, 1.4, 7), orders, starts[:-1])
    ends = np.array(np.tril_indices(7))
    pairs = couplings.Pairs(ends, ends[0] == ends[1], np.zeros(28, bool))
    coupled = couplings.couplings_of(lattice, disks, pairs, 1e-16)
    modes, convert = rng.normal(size=(4 * orders + 2).sum()), couplings.to_coefficients(orders)
    given, flows = convert @ modes, np.zeros(starts[-1])
    for end in (0, 1):
        couplings.translate(coupled, end, given, flows)
    couplings.Background(lattice, disks).add(slice(None), slice(None), given, flows)
    each = list(map(Disk, centers, disks.radii, orders))
    matrix = np.block(
        [[to_local(lattice, a, b, OTHER_COPIES * (a is b)) for b in each] for a in each]
    )
    assert convert.T @ flows == pytest.approx(matrix @ modes, abs=1e-11)


@pytest.mark.parametrize("gradient", [(0, 0), (0.1, -0.3)])
def test_continuation_meets_the_tolerance_in_fewer_iterations(solver, gradient, monkeypatch):
    loose, products, outflow = sq.MultipoleStokesSolver(SMALL, 1e-4), [], Interactions.outflow
    loose, solver = loose.with_flow(gradient), solver.with_flow(gradient)
    radii = [1.0, 1.0, 1.0]
    start, (swimmers, headings) = huddle(SMALL, radii), swimmers_of(radii)
    drift, follow = np.random.default_rng(0).uniform(-0.002, 0.002, (3, 2)), loose.continuation()
    monkeypatch.setattr(Interactions, "outflow", lambda *each: products.append(0) or outflow(*each))
    for step in range(6):
        crowd = swimmers, start + step * drift, headings + 0.03 * step, (0.1 * step, 0.2, 0.0)
        products.clear()
        found, warm = follow(*crowd), len(products)
    loose.velocities(*crowd)
    assert warm < 0.7 * (len(products) - warm)
    assert found == pytest.approx(solver.velocities(*crowd), abs=0.9e-4)
    # Neither a jump nor other swimmers may mislead it.
    for others in (radii, [1.0, 1.5], [1.0, 1.5]):
        crowd = swimmers_of(others)[0], huddle(SMALL, others, seed=1), 2.0
        assert follow(*crowd) == pytest.approx(solver.velocities(*crowd), abs=0.9e-4)


@pytest.mark.parametrize(
    ("count", "positions", "headings", "message"),
    [
        (2, [(1, 1), (19.5, 1)], 0.0, r"swimmer 0 at \(1.0, 1.0\) overlaps swimmer 1 .* by 0.5"),
        (2, [(1, 1), (3.000001, 1)], 0.0, "too small for the tolerance"),
        (3, [(1, 1), (5, 5)], 0.0, "3 swimmers and 2 positions"),
        (2, [(1, 1), (5, 5)], [0, 1, 2], r"headings has shape \(3,\)"),
        (0, np.zeros((0, 2)), [], "1 to 500"),
        (501, np.zeros((501, 2)), 0.0, "1 to 500"),
    ],
)
def test_bad_crowd_is_named(count, positions, headings, message):
    solver = sq.MultipoleStokesSolver(sq.PorousMedium([], [], size=20.0))
    with pytest.raises(ValueError, match=message):
        solver.velocities([sq.Squirmer()] * count, positions, headings)


def test_too_many_unknowns_are_refused_before_any_solve():
    solver = sq.MultipoleStokesSolver(sq.PorousMedium([], []))
    positions = 2.05 * np.indices((20, 20)).reshape(2, -1).T
    with pytest.raises(ValueError, match="400 swimmers this close need"):
        solver.velocities(sq.Squirmer(), positions, 0.0)


def test_table_refuses_several_swimmers(pillar):
    with pytest.raises(TypeError, match="one swimmer alone"):
        pillar.velocities([sq.Squirmer()] * 2, [(9, 0), (0, 9)], [0, 0])
