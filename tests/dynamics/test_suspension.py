"""Swimmers that move together."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.solvers.crowd import pair_gaps
from tests.dynamics.parts import Dry

CELL = sq.PorousMedium([(0, 0), (9, 7)], [4.0, 2.5], size=16.0)
OPEN = sq.PorousMedium([], [])
MOTION = ["x", "y", "heading", "ux", "uy", "omega"]


def difference(one, other):
    return max(float(abs(one[name].values - other[name].values).max()) for name in MOTION)


def least_gaps(paths):
    """Return the least gap to a solid, and between swimmers, as contact counts them."""
    medium, radii = sq.medium_of(paths), paths.radius.values
    points = np.stack([paths.x.T, paths.y.T], axis=-1)
    between = [
        pair_gaps(medium, each, radii)[1] / np.maximum.outer(radii, radii) for each in points
    ]
    assert abs(paths.gap.values.T + radii - medium.gap(points)).max() < 1e-9 * radii.min()
    return float((paths.gap / paths.radius).min()), np.min(between)


def test_one_swimmer_moves_as_in_simulate():
    solver = sq.MultipoleStokesSolver(CELL, 1e-6, pressure_gradient=(0.01, 0.02))
    run = solver, sq.Squirmer(beta=2), [(6.0, 1.0)], 3.0, 3.0
    options = {"contact": sq.ContactModel(0.25), "stepper": sq.RungeKuttaStepper(1e-6)}
    found, right = sq.simulate_suspension(*run, **options), sq.simulate(*run, **options)
    assert difference(found, right) < 1e-5
    assert found.gap.min() == pytest.approx(0.25)
    assert found.drop_vars([*MOTION, "gap"]).equals(right.drop_vars([*MOTION, "gap"]))
    assert json.loads(found.settings) == json.loads(right.settings) | {"suspension": True}


@pytest.mark.parametrize("stepper", [sq.RungeKuttaStepper(1e-8), sq.TimeStepper(max_step=0.05)])
@pytest.mark.parametrize("noise", [None, [sq.RotationalDiffusion(0.3), sq.Tumbling(0.5)]])
def test_one_swimmer_takes_the_steps_and_kicks_of_simulate(stepper, noise):
    medium = sq.PorousMedium([(4.0, 3.0), (9.0, 5.5)], [2.0, 1.5], (12.0, 8.0), "channel")
    run = Dry(medium, lambda _: 0.3), sq.Squirmer(speed=3.0, radius=0.7), [(-23.5, 4.0)], 19.0, 4.0
    found, right = (
        simulate(*run, stepper=stepper, noise=noise, seed=3)
        for simulate in (sq.simulate_suspension, sq.simulate)
    )
    assert difference(found, right) < 1e-7
    assert found.gap.min() == pytest.approx(0.05 * 0.7)


def test_swimmer_and_its_copy_in_a_doubled_cell_move_as_the_one_does():
    single, double = (
        sq.MultipoleStokesSolver(sq.PorousMedium(centers, 3.0, size), 1e-8)
        for centers, size in [([(0, 0)], (10, 11)), ([(0, 0), (10, 0)], (20, 11))]
    )
    options = {"contact": sq.ContactModel(0.25), "stepper": sq.RungeKuttaStepper(1e-8)}
    swimmer, start = sq.Squirmer(beta=1), np.array([4.5, 1.5])
    one = sq.simulate(single, swimmer, start, 3.0, 2.0, **options)
    both = sq.simulate_suspension(double, swimmer, [start, start + (10, 0)], 3.0, 2.0, **options)
    both["x"] -= [[0.0], [10.0]]
    assert difference(both, one) < 1e-6
    assert both.gap.min() == pytest.approx(0.25)


def test_noisy_suspension_in_a_flow_is_the_same_in_si_units():
    def run(length, speed, viscosity):
        medium = sq.PorousMedium(CELL.centers * length, CELL.radii * length, 16.0 * length)
        gradient = sq.pressure_gradient_for(medium, (0.4 * speed, -0.2 * speed), viscosity)
        solver = sq.MultipoleStokesSolver(medium, pressure_gradient=gradient, viscosity=viscosity)
        swimmers = [sq.Squirmer(-2, speed, length), sq.Squirmer(0, 0.0, 0.6 * length)]
        positions, time = np.array([(7.0, 0.0), (9.5, 1.0)]) * length, length / speed
        noise = [sq.RotationalDiffusion(0.2 / time), sq.Tumbling(2.0 / time)]
        paths = sq.simulate_suspension(solver, swimmers, positions, 0.3, time, time, noise=noise)
        units = [length, length, 1.0, speed, speed, 1.0 / time]
        return np.array([paths[name] / unit for name, unit in zip(MOTION, units, strict=True)])

    assert run(2e-6, 5e-5, 1e-3) == pytest.approx(run(1.0, 1.0, 1.0), abs=1e-7)


def test_crowded_swimmers_of_all_kinds_touch_but_never_overlap():
    medium, radii = sq.PorousMedium([(0, 0)], 2.0, 9.0), [1.0, 1.3, 1.0, 0.8, 1.0, 1.0]
    swimmers = [sq.Squirmer(beta, 1.0, radius) for beta, radius in enumerate(radii, -3)]
    starts = medium.sample_starts(6, radii, 0.2, apart=True)
    solver, contact = sq.MultipoleStokesSolver(medium, 1e-3), sq.ContactModel(0.2)
    paths = sq.simulate_suspension(solver, swimmers, *starts, 3.0, 0.1, contact=contact)
    assert least_gaps(paths) == pytest.approx((0.2, 0.2), abs=1e-8)
    assert (paths.status == "completed").all()


@settings(max_examples=8)
@given(
    st.sampled_from(["periodic", "channel", "walls"]),
    st.sampled_from([sq.RungeKuttaStepper(1e-5), sq.TimeStepper(max_step=0.1)]),
    st.sampled_from([1e-6, 1.0]),
    st.integers(0, 999),
)
def test_dry_crowds_keep_the_cutoff_in_any_cell_and_units(boundary, stepper, unit, seed):
    medium = sq.PorousMedium([(5 * unit, 4 * unit)], 1.5 * unit, (12 * unit, 9 * unit), boundary)
    radii = unit * np.random.default_rng(seed).choice([0.6, 1.0], 10)
    swimmers = [sq.Squirmer(speed=unit, radius=radius) for radius in radii]
    starts = medium.sample_starts(10, radii, seed=seed, apart=True)
    paths = sq.simulate_suspension(
        Dry(medium, lambda _: 0.3), swimmers, *starts, 4.0, 0.2, stepper=stepper
    )
    assert min(least_gaps(paths)) == pytest.approx(0.05, abs=1e-8)


def test_swimmer_pushes_a_row_of_beads_with_which_it_shares_its_speed():
    swimmers = [sq.Squirmer(), sq.Squirmer(speed=0, radius=2.0), sq.Squirmer(speed=0, radius=0.5)]
    paths = sq.simulate_suspension(Dry(OPEN), swimmers, [(0, 0), (4.1, 0), (7.7, 0)], 0.0, 6.0, 2.0)
    # They meet at times 1 and 3, and go on at a half and a third of the speed.
    assert paths.x.values[:, -1] == pytest.approx([3.0, 6.1, 8.7], abs=1e-8)
    assert paths.ux.values[0] == pytest.approx([1, 1 / 2, 1 / 3, 1 / 3])


def test_glancing_pair_slides_round_and_parts_as_the_exact_solution_says():
    # The line between them turns as d(angle)/dt = 2 sin(angle) / 2.05, until it is across them.
    first, distance = 0.3, 2.05
    arm = 0.5 * distance * np.array([math.cos(first), math.sin(first)])
    run = Dry(OPEN), sq.Squirmer(), [-arm, arm], [0, math.pi], 4.0
    paths = sq.simulate_suspension(*run, stepper=sq.RungeKuttaStepper(1e-9))
    parting = -0.5 * distance * math.log(math.tan(first / 2))
    assert paths.x.values[:, -1] == pytest.approx([4.0 - parting, parting - 4.0], abs=1e-7)
    assert paths.y.values[:, -1] == pytest.approx([-distance / 2, distance / 2], abs=1e-7)


def test_swimmer_is_wedged_between_two_copies_of_another():
    medium = sq.PorousMedium([], [], (40.0, 3.0))
    paths = sq.simulate_suspension(Dry(medium), sq.Squirmer(), [(0, 0), (5, 1)], [0, math.pi], 12.0)
    arm = paths[["x", "y"]].isel(time=-1).diff("trajectory")
    assert (arm.x.item(), arm.y.item()) == pytest.approx((math.sqrt(2.05**2 - 1.5**2), 1.5))


def test_hexagon_with_more_contacts_than_freedoms_stays_jammed():
    angles = np.arange(6) * math.pi / 3
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    swimmers = [sq.Squirmer()] * 6 + [sq.Squirmer(speed=0)]
    start = np.vstack([3 * ring, (0, 0)]), np.append(angles + math.pi, 0)
    paths = sq.simulate_suspension(Dry(OPEN), swimmers, *start, 5.0)
    assert np.hypot(paths.x, paths.y).values[:6, -1] == pytest.approx(2.05, abs=1e-8)
    assert paths.velocity_evaluations < 300


def test_pair_that_starts_inside_the_cutoff_comes_no_closer():
    paths = sq.simulate_suspension(Dry(OPEN), sq.Squirmer(), [(0, 0), (2.01, 0)], [0, math.pi], 1.0)
    assert paths.x.diff("trajectory").values == pytest.approx(2.01)


def test_own_contact_rule_acts_at_solids_in_each_swimmers_units():
    class Turning:
        cutoff = 0.1

        def constrain(self, velocity, normals, gaps):
            return (0, 0, 0.2) if (gaps <= self.cutoff).any() else velocity

    medium = sq.PorousMedium([], [], (40.0, 10.0), "channel")
    swimmers = [sq.Squirmer(speed=3.0, radius=2.0), sq.Squirmer(radius=0.5)]
    run = Dry(medium), swimmers, [(5, 4), (25, 1)], -1.5, 2.0
    found, right = (each(*run, contact=Turning()) for each in (sq.simulate_suspension, sq.simulate))
    assert difference(found, right) < 1e-6
    assert found.omega.values[:, -1] == pytest.approx([0.3, 0.4])


def test_diffusion_turns_swimmers_independently_at_no_cost_for_each():
    positions, noise = 20.0 * np.indices((10, 10)).reshape(2, -1).T, sq.RotationalDiffusion(0.2)
    paths = sq.simulate_suspension(Dry(OPEN), sq.Squirmer(), positions, 0.0, 2.0, 1.0, noise=noise)
    assert paths.heading[:, -1].var() == pytest.approx(0.8, abs=3 * 0.8 * math.sqrt(2 / 100))
    assert paths.velocity_evaluations < 150


def test_phase_field_pair_follows_the_multipole_one():
    run = [sq.Squirmer(-1), sq.Squirmer(1)], [(1, 2), (3.6, 2.5)], [0.2, 3.0], 0.1, 0.1
    medium = sq.PorousMedium([], [], (7.0, 5.0))
    options = {"contact": sq.ContactModel(0.25), "stepper": sq.TimeStepper(max_step=1, growth=1e3)}
    found, right = (
        sq.simulate_suspension(solver(medium), *run, **options)
        for solver in (sq.PhaseFieldStokesSolver, sq.MultipoleStokesSolver)
    )
    assert difference(found, right) < 0.01
    with pytest.warns(UserWarning, match="too wide for the cutoff 0.05"):
        sq.simulate_suspension(
            sq.PhaseFieldStokesSolver(medium), *run[:3], 1e-4, stepper=options["stepper"]
        )


def test_failure_on_the_way_keeps_the_samples_so_far(tmp_path):
    class Fragile(Dry):
        def velocities(self, swimmers, positions, headings):
            return super().velocities(swimmers, positions, headings)[
                : 1 if positions[0, 0] > 3 else 2
            ]

    with pytest.warns(RuntimeWarning, match=r"failed at time .* must have shape \(2, 3\)"):
        paths = sq.simulate_suspension(Fragile(OPEN), sq.Squirmer(), [(0, 0), (0, 3)], 0.0, 9.0)
    assert (paths.status == "failed").all()
    assert paths.x.notnull().equals((paths.time <= paths.end_time).T)
    assert 1 < paths.end_time[0] <= 3
    sq.save(paths, tmp_path / "paths.nc")
    assert sq.load(tmp_path / "paths.nc").equals(paths)


def test_jump_in_the_velocity_is_reported_as_a_stall():
    class Shock(Dry):
        def velocity(self, swimmer, position, heading):
            return -math.copysign(1e9, position[0]), 0.0, 0.0

    with pytest.warns(RuntimeWarning, match="steps shrank"):
        sq.simulate_suspension(Shock(OPEN), sq.Squirmer(), [(0.1, 0), (0.1, 3)], 0.0, 1.0)


class Euler:
    def step(self, motion, state, dt):
        return state + dt * motion.velocity(state), dt


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"positions": [(6, 0), (7, 0)]}, ValueError, "swimmer 0 .* overlaps swimmer 1 .* by 1"),
        ({"positions": [(6, 0), (16, 0)]}, ValueError, "overlaps obstacle 0"),
        ({"headings": [0, 1, 2]}, ValueError, "one of each for every swimmer"),
        ({"swimmers": [sq.Squirmer()]}, ValueError, "1 swimmers and 2 positions"),
        ({"duration": -1}, ValueError, "duration"),
        ({"stepper": Euler()}, TypeError, "one swimmer alone"),
        ({"solver": CELL}, TypeError, "a velocities method"),
        ({"noise": sq.Tumbling(1e12)}, ValueError, "lower its rate"),
        (
            {"solver": sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(CELL))},
            TypeError,
            "isolated=False, tabulate=False",
        ),
    ],
)
def test_bad_suspension_is_refused(changes, error, message):
    good = {"solver": Dry(CELL), "swimmers": sq.Squirmer(), "positions": [(6, 0), (9, 0)]}
    with pytest.raises(error, match=message):
        sq.simulate_suspension(**{**good, "headings": 0.0, "duration": 1.0, **changes})
