import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.solvers.multipole.lattice import periodic
from squirmers.solvers.multipole.modes import Disk
from squirmers.solvers.multipole.translation import to_local
from tests import reference
from tests.places import hard_positions, responses, worst_error
from tests.solvers import direct

PUSHER = sq.Squirmer(beta=-3.0)
MIXED = reference.medium(reference.VELOCITIES["mixed radii"])


@pytest.mark.parametrize("name", reference.VELOCITIES)
def test_meets_its_tolerance_on_the_reference_velocities(name):
    case = reference.VELOCITIES[name]
    solver = sq.MultipoleStokesSolver(reference.medium(case), tolerance=case["accuracy"])
    for sample in case["samples"]:
        swimmer = sq.Squirmer.from_modes(sample["modes"])
        found = solver.velocity(swimmer, sample["position"], sample["heading"])
        bound = case["accuracy"] * np.abs(sample["modes"]).sum()
        assert found == pytest.approx(sample["velocity"], abs=bound)


def test_a_batch_gives_the_bits_of_each_position_alone():
    positions = hard_positions(MIXED, 4)
    states, solver = np.c_[positions, 0 * positions[:, 0]], sq.MultipoleStokesSolver(MIXED)
    together = solver.response(PUSHER, states, ["slip", "mobility"])
    for index, state in enumerate(states):
        alone = solver.response(PUSHER, state[None], ["slip", "mobility"])
        assert all(np.array_equal(alone[name][0], together[name][index]) for name in alone)


@pytest.mark.parametrize("slit", [0.0, 0.02, 0.3])
def test_single_precision_costs_little_of_the_tolerance_in_a_plugged_pore(slit, monkeypatch):
    """The swimmer shuts a pore whose other ways out are slits, which magnifies every error."""
    half = 9.0 + 1.0 + 0.01
    corner = (0.0, np.sqrt((18.0 + slit + 1e-9) ** 2 - half**2))
    medium = sq.PorousMedium([(-half, 0.0), (half, 0.0), corner], 9.0)
    found = responses(sq.MultipoleStokesSolver(medium), (0.0, 0.0))
    monkeypatch.setattr(
        "squirmers.solvers.multipole.refinement.precision_for", lambda *_: np.float64
    )
    assert worst_error(found, responses(sq.MultipoleStokesSolver(medium), (0.0, 0.0))) < 1e-6


@pytest.mark.parametrize(("count", "slit"), [(3, 0.01), (3, 0.15), (4, 0.01), (4, 0.05)])
def test_tolerance_holds_in_a_pore_that_is_all_but_closed(count, slit):
    sine, angles = np.sin(np.pi / count), 2 * np.pi * np.arange(count) / count
    radius = (1.045 * sine - slit / 2) / (1 - sine)
    medium = sq.PorousMedium((radius + 1.045) * np.c_[np.cos(angles), np.sin(angles)], radius)
    usual, exact = (sq.MultipoleStokesSolver(medium, each) for each in (1e-5, 1e-7))
    assert worst_error(responses(usual, (0.004, 0.002)), responses(exact, (0.004, 0.002))) < 1e-5


def test_tolerance_holds_where_a_swimmer_pumps_along_a_thin_cell():
    medium = sq.PorousMedium.random(0.35, 3.0, (90.0, 11.0), 11, radius_spread=0.3)
    position = hard_positions(medium, 10, 11)[18]
    usual, exact = (sq.MultipoleStokesSolver(medium, each) for each in (1e-5, 1e-7))
    assert worst_error(responses(usual, position), responses(exact, position)) < 1e-5


@pytest.mark.slow
def test_tolerance_holds_in_a_cell_fifty_times_as_long_as_it_is_wide():
    medium = sq.PorousMedium.random(0.45, 4.0, (700.0, 14.0), seed=6)
    position = (306.848612753031, -0.06665798271347345)
    usual, exact = (sq.MultipoleStokesSolver(medium, each) for each in (1e-5, 1e-7))
    assert worst_error(responses(usual, position), responses(exact, position)) < 0.6e-5


def test_tight_tolerance_holds_in_the_cusp_between_large_obstacles_that_touch():
    radius = 11.487723661481954
    half = radius + 1.051
    corner = (0, np.sqrt(4 * radius**2 - half**2))
    medium = sq.PorousMedium([(-half, 0), (half, 0), corner], radius)
    usual, exact = (sq.MultipoleStokesSolver(medium, each) for each in (1e-7, 1e-9))
    position = (-10.47807519, 12.36722453)
    assert worst_error(responses(usual, position), responses(exact, position)) < 0.5e-7


def test_a_tight_corner_needs_no_patch_for_each_position(monkeypatch):
    medium = sq.PorousMedium([(-4.1, 0.0), (4.1, 0.0)], 4.0)
    heights = np.sqrt(np.linspace(5.04, 5.1, 7) ** 2 - 4.1**2)
    monkeypatch.setattr(
        "squirmers.solvers.multipole.engine.patch_about", lambda *_: pytest.fail("its own patch")
    )
    found = sq.MultipoleStokesSolver(medium).response(
        PUSHER, np.outer(heights, (0, 1, 0)), ["slip"]
    )
    assert found["slip"][:, 1, 0] == pytest.approx(0.0, abs=1e-5)  # By the mirror symmetry.


def test_free_swimmer_moves_at_half_its_first_mode():
    solver = sq.MultipoleStokesSolver(sq.PorousMedium([], []))
    found = solver.velocity(sq.Squirmer.from_modes([3.0, -2.0, 5.0], radius=0.3), (7, -2), 0.4)
    assert found == pytest.approx([1.5 * np.cos(0.4), 1.5 * np.sin(0.4), 0], abs=1e-13)


def test_periodic_copies_slow_a_swimmer_by_their_area_fraction():
    solver = sq.MultipoleStokesSolver(sq.PorousMedium([], [], size=60.0), tolerance=1e-9)
    ux, _, _ = solver.velocity(sq.Squirmer(), (1, 2), 0.0)
    assert 1 - ux == pytest.approx(np.pi / 60**2, rel=5e-3)


@pytest.mark.parametrize("gap", [0.002, 0.05, 0.2, 3.0])
def test_huge_obstacle_acts_as_the_exact_wall(gap):
    solver = sq.MultipoleStokesSolver(sq.PorousMedium([(0, -1e6)], 1e6), tolerance=1e-6)
    for heading in (0.0, 0.5, 2.0):
        exact = sq.wall_velocity(PUSHER, 1 + gap, heading)
        assert solver.velocity(PUSHER, (0, 1 + gap), heading) == pytest.approx(exact, abs=8e-6)


@pytest.mark.parametrize(
    ("centers", "radii", "position", "orders"),
    [
        ([(0, -25.2)], [24.0], (0, 0), (40, 400)),
        ([(1.3, 0), (-0.4, 1.5)], [0.2, 0.4], (0, 0), (110, 30, 30)),
        ([(-4.1, 0), (4.1, 0)], [4.0, 4.0], (0.0, 3.15), (50, 180, 180)),
        ([(-3.1, 0), (3.1, 0), (0, 2.9)], [2.0, 2.0, 1.6], (0.0, 0.0), (50, 100, 100, 80)),
    ],
    ids=["large", "small", "corner", "throat"],
)
def test_agrees_with_plain_least_squares_for_five_modes(centers, radii, position, orders):
    medium, modes = sq.PorousMedium(centers, radii), [1.0, -2.0, 0.7, 0.4, -0.9]
    solver = sq.MultipoleStokesSolver(medium, tolerance=1e-7)
    found = solver.velocity(sq.Squirmer.from_modes(modes), position, 0.8)
    assert found == pytest.approx(direct.velocity(medium, position, 0.8, modes, orders), abs=5e-7)


@pytest.mark.parametrize(
    "medium",
    [
        sq.PorousMedium.random(0.5, 4.0, 36.0, seed=3),
        sq.PorousMedium([(0, 0), (50, 0), (25, -12.61)], [25.0, 25.0, 3.0]),
        sq.PorousMedium([(-5.051, 0), (5.051, 0), (0, 6.204)], 4.0),
        sq.PorousMedium([(0, 0)], 25.0, size=(52.11, 50.01)),
        sq.PorousMedium.random(0.05, 0.4, 10.0, seed=1, radius_spread=0.7),
    ],
    ids=["dense", "closed pore", "dead end", "large lattice", "small obstacles"],
)
def test_tolerance_bounds_the_error_in_corners_and_throats(medium):
    positions = hard_positions(medium, 3)
    solvers = [sq.MultipoleStokesSolver(medium, tolerance) for tolerance in (1e-8, 1e-3, 1e-5)]
    right, *found = ([responses(solver, at) for at in positions] for solver in solvers)
    for solver, values in zip(solvers[1:], found, strict=True):
        assert worst_error(values, right) <= solver.tolerance


def test_unbounded_is_the_limit_of_a_large_cell():
    centers, radii = [(0, 0), (7, 3)], [4.0, 2.0]
    exact = sq.MultipoleStokesSolver(sq.PorousMedium(centers, radii), 1e-9)
    errors = [
        worst_error(
            responses(
                sq.MultipoleStokesSolver(sq.PorousMedium(centers, radii, size), 1e-9), (1, 6)
            ),
            responses(exact, (1, 6)),
        )
        for size in (400.0, 800.0)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)


def test_tiling_changes_a_velocity_only_by_thinning_out_the_swimmers_copies():
    """A cell tiled n by n has one swimmer where it had n^2, and their effect goes as their area."""
    solvers = [
        sq.MultipoleStokesSolver(sq.PorousMedium.square(0.2, 4.0, n), 1e-7) for n in (2, 4, 8)
    ]
    position = solvers[0].medium.centers[0] + (5.5, 2.0)
    small, middle, large = (responses(solver, position) for solver in solvers)
    assert worst_error(small, middle) / worst_error(middle, large) == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("sides", [(14.0, 17.0), (12.0, 170.0)])
def test_cell_is_exactly_its_tiling_with_a_source_in_each_tile(sides):
    width, height = sides
    target, source = Disk(1 + 2j, 2.0, 9), Disk(6 - 3j, 1.3, 7)
    single, double = periodic(width, height, 4.0), periodic(2 * width, height, 4.0)
    tiled = sum(
        to_local(double, target, source._replace(center=source.center + shift), 0.0)
        for shift in (0, width)
    )
    difference = to_local(single, target, source, 0.0) - tiled
    difference[2:4, 2:4] = 0  # A force's uniform flow is arbitrary, and cancels at zero net force.
    assert np.abs(tiled[4:, 4:]).max() > 0.01
    assert np.abs(difference).max() < 1e-11


def test_copies_of_one_tile_are_alike():
    width, height = MIXED.size
    tiled = sq.PorousMedium(
        np.vstack([MIXED.centers, MIXED.centers + (width, 0)]),
        np.tile(MIXED.radii, 2),
        (2 * width, height),
    )
    solver = sq.MultipoleStokesSolver(tiled, 1e-7)
    for at in hard_positions(MIXED, 1):
        assert worst_error(responses(solver, at), responses(solver, at + (width, 0))) < 1e-7


@settings(max_examples=8)
@given(
    shift=st.tuples(st.floats(-100, 100), st.floats(-100, 100)),
    scale=st.sampled_from([1.0, 1e-6, 37.0]),
    is_mirrored=st.booleans(),
    is_periodic=st.booleans(),
    heading=st.floats(-7, 7),
)
def test_shift_mirror_and_scale_change_nothing(shift, scale, is_mirrored, is_periodic, heading):
    size, position = np.array([28.0, 31.0]), np.array([15.708248, 11.658249])
    sign = -1 if is_mirrored else 1
    plain = sq.PorousMedium(
        MIXED.centers * (1, 1.02), MIXED.radii * 0.9, size if is_periodic else None
    )
    moved = sq.PorousMedium(
        scale * (plain.centers * (1, sign) + shift),
        scale * plain.radii,
        scale * size if is_periodic else None,
    )
    right = sq.MultipoleStokesSolver(plain, 1e-7).velocity(PUSHER, position, heading)
    found = sq.MultipoleStokesSolver(moved, 1e-7).velocity(
        sq.Squirmer(beta=-3.0, speed=5 * scale, radius=scale),
        scale * (position * (1, sign) + shift),
        sign * heading,
    )
    assert found * (1, sign, sign * scale) / (5 * scale) == pytest.approx(right, abs=8e-7)


def test_result_does_not_depend_on_earlier_calls_or_on_pickling():
    positions = hard_positions(MIXED, 2)
    used = sq.MultipoleStokesSolver(MIXED)
    forward = [used.velocity(PUSHER, at, 0.3) for at in positions]
    copy = pickle.loads(pickle.dumps(used))
    backward = [copy.velocity(PUSHER, at, 0.3) for at in positions[::-1]]
    assert np.array_equal(forward, backward[::-1])


def test_small_gaps_are_met_or_refused(pillar):
    solver, exact = pillar.solver, sq.MultipoleStokesSolver(pillar.medium, 1e-8)
    assert worst_error(responses(solver, (5.003, 0)), responses(exact, (5.003, 0))) < 1e-5
    for gap in (1e-6, 0.0):
        with pytest.raises(ValueError, match="too small for the tolerance"):
            solver.velocity(PUSHER, (5 + gap, 0), 0.0)


@pytest.mark.parametrize(
    ("medium", "tolerance", "message"),
    [
        (sq.PorousMedium([], [], 20.0, "walls"), 1e-5, "'walls'; PhaseFieldStokesSolver takes"),
        (sq.PorousMedium([], [], 20.0, "channel"), 1e-5, "boundary 'channel'"),
        (sq.PorousMedium([], [], (3.0, 9000.0)), 1e-5, "factor of more than 1,000"),
        (sq.PorousMedium.square(0.3, 4.0, cells=160), 1e-5, "25,600 obstacles"),
        (MIXED, 0.0, "tolerance must be between"),
        (MIXED, np.nan, "tolerance must be finite"),
        ("medium", 1e-5, "must be a PorousMedium"),
    ],
)
def test_bad_solver_is_refused(medium, tolerance, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sq.MultipoleStokesSolver(medium, tolerance)


@pytest.mark.parametrize(
    ("medium", "position", "heading", "message"),
    [
        (MIXED, MIXED.centers[3], 0.0, "overlaps obstacle 3"),
        (MIXED, (np.nan, 0), 0.0, "position must be finite"),
        (MIXED, (1, 2, 3), 0.0, r"one \(x, y\) pair"),
        (MIXED, (11.5, 19.8), np.inf, "heading must be finite"),
        (MIXED, (1e15, 0), 0.0, "too coarsely rounded"),
        (sq.PorousMedium([], [], 1.9), (0, 0), 0.0, "own periodic image"),
        (
            sq.PorousMedium(sq.PorousMedium.square(0.7, 40.0, 50).centers, 40.0),
            (0, 0),
            0.0,
            "the limit is 30,000",
        ),
        (sq.PorousMedium([(0, -1e8)], 1e8), (0, 9), 0.0, "rounding allows"),
        (sq.PorousMedium([(-900, 0), (900, 0)], 900.0), (0, 99), 0.0, "the limit is 1,000"),
    ],
)
def test_bad_state_is_refused(medium, position, heading, message):
    with pytest.raises(ValueError, match=message):
        sq.MultipoleStokesSolver(medium).velocity(PUSHER, position, heading)


def test_each_swimmer_radius_is_set_up_once():
    solver, radii = sq.MultipoleStokesSolver(MIXED, 1e-3), np.linspace(0.5, 1, 8).tolist()
    engines = [solver._engine(radius) for radius in radii]
    assert engines == [solver._engine(radius) for radius in radii]
