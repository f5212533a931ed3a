"""An imposed flow carries and turns a swimmer, in any units."""

import json

import numpy as np
import pytest
import scipy.integrate

import squirmers as sq
from tests.dynamics.parts import states

ARRAY = sq.PorousMedium([(0.0, 0.0)], 4.0, 18.0)
BEAD = sq.Squirmer(speed=0.0)
START = (-8.0, 7.0)


def driven(medium, mean, viscosity=1.0):
    gradient = sq.pressure_gradient_for(medium, mean, viscosity)
    exact = sq.MultipoleStokesSolver(medium, pressure_gradient=gradient, viscosity=viscosity)
    return sq.TabulatedStokesSolver(exact)


@pytest.fixture(scope="module")
def table():
    return driven(ARRAY, (1.0, 0.1))


def test_a_tiny_passive_disk_follows_the_fluid_and_turns_at_half_its_vorticity(table):
    flow, h = table.imposed_flow(), 1e-3

    def tracer(_, state):
        here, right, left, up, down = flow.velocity(
            state[:2] + h * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
        )
        return *here, (right[1] - left[1] - up[0] + down[0]) / (4 * h)

    paths = sq.simulate(table.solver, sq.Squirmer(speed=0.0, radius=0.02), START, 0.0, 8.0, 1.0)
    right = scipy.integrate.solve_ivp(
        tracer, (0, 8), (*START, 0.0), t_eval=paths.time, rtol=1e-7, atol=1e-8
    )
    assert abs(right.y[2, -1]) > 0.5
    assert np.allclose(states(paths), right.y.T, rtol=0, atol=2e-3)


def test_reversing_the_flow_retraces_a_path_without_contact(table):
    stepper = sq.RungeKuttaStepper(1e-9)
    out = sq.simulate(table, BEAD, START, 0.3, 20.0, stepper=stepper)
    end, reverse = states(out)[-1], table.with_flow(np.negative(table.pressure_gradient))
    back = sq.simulate(reverse, BEAD, end[:2], end[2], 20.0, stepper=stepper)
    assert out.gap.min() > 0.1
    assert end[0] - START[0] > 18
    assert np.allclose(states(back)[::-1], states(out), rtol=0, atol=1e-5)


@pytest.mark.parametrize("speed", [0.0, 1e-6])
def test_passive_and_slow_swimmers_take_the_same_steps_in_si_units(table, speed):
    small = driven(sq.PorousMedium([(0.0, 0.0)], 4e-6, 18e-6), (1e-4, 1e-5), viscosity=1e-3)
    swimmer = sq.Squirmer(speed=1e-4 * speed, radius=1e-6)
    found = sq.simulate(small, swimmer, 1e-6 * np.array(START), 0.0, 0.1)
    right = sq.simulate(table, sq.Squirmer(speed=speed), START, 0.0, 10.0)
    assert found.sizes["time"] == right.sizes["time"] == 22  # Half a radius at the mean flow.
    assert np.allclose(states(found) * (1e6, 1e6, 1), states(right), rtol=0, atol=1e-5)
    assert found.velocity_evaluations == pytest.approx(right.velocity_evaluations, rel=0.1)


def test_a_bead_that_the_flow_pins_is_not_at_a_stable_fixed_point(table):
    along_x = table.with_flow(sq.pressure_gradient_for(table, (1.0, 0.0)))
    paths = sq.simulate(along_x, BEAD, (-5.05, 0.0), 0.0, 5.0)
    assert np.abs(paths.ux).max() < 1e-4
    assert paths.status == "completed"


def test_the_flow_is_recorded_and_another_is_refused(table, tmp_path):
    run, other = (BEAD, START, 0.0, 1.0, 0.5), table.with_flow((-1.0, 0.0))
    paths = sq.simulate(table, *run, checkpoint=tmp_path / "run.nc")
    recorded = json.loads(paths.attrs["settings"])["solver"]["pressure_gradient"]
    assert tuple(recorded) == table.pressure_gradient
    with pytest.raises(ValueError, match="pressure_gradient is"):
        sq.simulate(other, *run, checkpoint=tmp_path / "run.nc")
    with pytest.raises(ValueError, match="is not that of path"):
        sq.plot.flow_snapshots(other, paths, [0.0])
