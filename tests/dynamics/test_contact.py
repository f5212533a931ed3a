import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from tests.dynamics.parts import Dry, states

STEPPERS = [sq.RungeKuttaStepper(), sq.RungeKuttaStepper(1e-2), sq.TimeStepper(max_step=0.3)]


@settings(max_examples=200)
@given(seed=st.integers(0, 10**6), count=st.integers(0, 4))
def test_contact_gives_the_nearest_velocity_that_approaches_nothing(seed, count):
    rng = np.random.default_rng(seed)
    angles, velocity = rng.uniform(0, 7, count), rng.normal(size=3)
    normals, gaps = (
        np.column_stack([np.cos(angles), np.sin(angles)]),
        rng.choice([0.05, 0.3], count),
    )
    touched = np.vstack([normals[gaps <= 0.05], np.zeros(2)])
    pushes, _ = scipy.optimize.nnls(touched.T, -velocity[:2])
    expected = [*(velocity[:2] + pushes @ touched), velocity[2]]
    assert sq.ContactModel(0.05).constrain(velocity, normals, gaps) == pytest.approx(
        expected, abs=1e-9
    )


def test_dry_swimmer_hits_slides_and_leaves_as_the_exact_solution_does():
    reach, offset = 5.25, 2.0
    paths = sq.simulate(
        Dry(sq.PorousMedium([(0, 0)], 4.0)),
        sq.Squirmer(),
        (-9, offset),
        0.0,
        25.0,
        0.25,
        contact=sq.ContactModel(0.25),
        stepper=sq.RungeKuttaStepper(1e-10),
    )
    first = np.arcsin(offset / reach)
    hit = 9 - reach * np.cos(first)
    release = hit - reach * np.log(np.tan(first / 2))
    time = paths.time.to_numpy()
    angle = 2 * np.arctan(np.tan(first / 2) * np.exp((np.clip(time, hit, release) - hit) / reach))
    x = -reach * np.cos(angle) + np.minimum(time - hit, 0) + np.maximum(time - release, 0)
    assert release < 20
    assert states(paths)[:, :2] == pytest.approx(
        np.column_stack([x, reach * np.sin(angle)]), abs=1e-6
    )


def test_graze_within_one_step_is_not_missed():
    solver = Dry(sq.PorousMedium([(0, 0)], 0.1))
    paths = sq.simulate(solver, sq.Squirmer(), (-40, 1.15 - 1e-5), 0.0, 80.0, 80.0)
    assert paths.y[0, -1] == pytest.approx(1.15, abs=2e-6)


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("offset", [0.0, 1e-4, 0.7])
@pytest.mark.parametrize(("spare", "passes"), [(-1e-6, False), (1e-6, True)])
def test_throat_is_passed_only_if_the_swimmer_fits(stepper, offset, spare, passes):
    solver = Dry(sq.PorousMedium([(0, 5.05 + spare), (0, -5.05 - spare)], 4.0))
    paths = sq.simulate(solver, sq.Squirmer(), (-8, offset), 0.0, 20.0, stepper=stepper)
    assert paths.status.item() != "failed"
    assert (paths.x[0, -1] > 0) == passes
    assert paths.gap.min() >= 0.05 - 1e-8


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("cutoff", [0.05, 0.25])
def test_strong_swimmers_never_cross_the_cutoff_in_a_dense_medium(crowded, stepper, cutoff):
    position, heading = crowded.medium.sample_starts(24, cutoff=cutoff, region="all")
    swimmers = [sq.Squirmer(beta=beta) for beta in (-10, 10, 0)] * 8
    paths = sq.simulate(
        crowded,
        swimmers,
        position,
        heading,
        60.0,
        0.01,
        contact=sq.ContactModel(cutoff),
        stepper=stepper,
    )
    gaps = crowded.medium.gap(np.stack([paths.x, paths.y], axis=-1), 1.0)
    assert gaps.min() == pytest.approx(cutoff, abs=1e-8)
    assert paths.gap.to_numpy() == pytest.approx(gaps, abs=1e-9)


def test_start_inside_the_cutoff_can_leave_but_not_sink(pillar):
    paths = sq.simulate(
        pillar, sq.Squirmer(), (-5.02, 0), [0.3, 3.0], 30.0, contact=sq.ContactModel(0.25)
    )
    assert paths.gap.min() == pytest.approx(0.02, abs=1e-8)
    assert (paths.gap[:, -1] > 1).all()


def test_swimmer_jammed_in_a_corner_turns_and_leaves():
    solver = Dry(sq.PorousMedium([(0, 4.5), (0, -4.5)], 4.0), lambda heading: 5e-5)
    paths = sq.simulate(
        solver, sq.Squirmer(), (-4, 0), 0.0, 3e4, 1e3, stepper=sq.RungeKuttaStepper(1e-4)
    )
    assert np.hypot(paths.ux, paths.uy)[0, 5] == 0
    assert paths.status.item() == "completed"
    assert paths.gap[0, -1] > 100


@pytest.mark.parametrize("cutoff", [0.0, -0.05, np.nan, "wide"])
def test_bad_cutoff_is_refused(cutoff):
    with pytest.raises((TypeError, ValueError), match="cutoff must"):
        sq.ContactModel(cutoff)


def test_step_never_asks_for_a_velocity_inside_an_obstacle_beyond_its_neighbors():
    class Strict(Dry):
        def velocity(self, swimmer, position, heading):
            assert self.medium.gap(position, 1.0) > 0
            speed = 1e-3 + 30 * (heading > 1)  # Long idle steps, and then a dash.
            return speed, 0.0, 0.01

    solver = Strict(sq.PorousMedium([(0, 5.2), *((x, -1) for x in range(20, 900, 9))], 4.0))
    paths = sq.simulate(solver, sq.Squirmer(), (0, 0), 0.0, 101.0)
    assert paths.status.item() == "completed"


@pytest.mark.parametrize(("size", "cutoff"), [(11.0, 0.5), (10.1, 0.05)])
def test_throat_that_fits_exactly_is_open(size, cutoff):
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(sq.PorousMedium([(0, 0)], 4.0, size)))
    swimmers, headings = (
        [sq.Squirmer(beta=beta) for beta in (-4, -2, 0, 2)] * 4,
        np.linspace(0, 1.5, 16),
    )
    paths = sq.simulate(
        table, swimmers, (size / 2, size / 2), headings, 100.0, contact=sq.ContactModel(cutoff)
    )
    assert "failed" not in paths.status
    assert paths.gap.min() > cutoff - 1e-7
    assert np.hypot(paths.x, paths.y).max() > 3 * size
