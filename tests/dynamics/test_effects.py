"""Forces, drifts and strokes give their known answers, compiled or not."""

import functools
import json
import math
import types

import numba
import numpy as np
import pandas as pd
import pytest
import scipy.interpolate
import scipy.special
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers._util.fingerprint import fingerprint

OPEN = sq.PorousMedium([], [])
FREE, PILLARS = sq.StericSolver(OPEN), sq.StericSolver(sq.PorousMedium.square(0.2, 3.0))
PASSIVE = sq.Squirmer(speed=0.0)
GAIN = 1.0
SETTINGS = types.ModuleType("settings")


class Dry:
    """Has only methods, so it runs in the loop that is not compiled."""

    medium = OPEN

    def velocity(self, swimmer, position, heading):
        return swimmer.modes[0] / 2 * np.array([np.cos(heading), np.sin(heading), 0.0])

    def mobility(self, swimmer, position, heading):
        return np.diag([1.0, 1.0, swimmer.radius**-2]) / (4 * np.pi)


def end_of(*effects, solver=FREE, swimmer=PASSIVE, start=(0.0, 0.0), duration=1.0, **options):
    paths = sq.simulate(solver, swimmer, start, 0.0, duration, effects=effects, **options)
    return paths[["x", "y", "heading"]].isel(trajectory=0, time=-1).to_array().to_numpy()


def pulsing(x, y, heading, time):
    return 2 * (1 + math.sin(time)), 0


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.tuples(st.floats(-6, 2), st.floats(-2, 2), st.floats(-3, 1)))
def test_a_torque_makes_a_circle_of_radius_speed_over_omega(exponents):
    radius, rate, viscosity = np.power(10.0, exponents)
    swimmer = sq.Squirmer(speed=3 * radius * rate, radius=radius)
    torque = sq.Force((0, 0, 4 * np.pi * viscosity * radius**2 * rate))
    solver = sq.StericSolver(OPEN, viscosity=viscosity)
    for effect in (torque, sq.Drift((0, 0, rate))):
        paths = sq.simulate(solver, swimmer, (0, 0), 0.0, 10 / rate, effects=[effect])
        np.testing.assert_allclose(np.hypot(paths.x, paths.y - 3 * radius), 3 * radius, rtol=1e-4)


@pytest.mark.parametrize("solver", [FREE, Dry(), sq.TabulatedStokesSolver(Dry())])
def test_a_stroke_gives_a_speed_of_one_plus_sin_t(solver):
    paths = sq.simulate(solver, sq.Squirmer(), (0, 0), 0.0, 10.0, effects=sq.Stroke(pulsing))
    np.testing.assert_allclose(paths.ux[0], 1 + np.sin(paths.time), atol=1e-9)
    np.testing.assert_allclose(paths.x[0], paths.time + 1 - np.cos(paths.time), atol=1e-5)


@pytest.mark.parametrize("solver", [FREE, Dry(), sq.TabulatedStokesSolver(Dry())])
def test_forces_and_drifts_add_up(solver):
    effects = [sq.Force((1, 0, 2)), sq.Force((3, -8, 0)), sq.Drift((0, 1, 0))]
    expected = np.array([4, -8, 2 / 0.25]) / (4 * np.pi) + (0, 1, 0)
    swimmer = sq.Squirmer(speed=0, radius=0.5)
    assert end_of(*effects, solver=solver, swimmer=swimmer) == pytest.approx(expected)


def test_a_function_gets_the_unwrapped_state_and_the_time_in_the_users_units():
    medium, start = sq.PorousMedium([], [], 2e-5), np.array([7e-5, -3e-5, 20.0])
    decay = sq.Drift(lambda x, y, heading, time: (-x, -2 * time * y, -heading))
    run = sq.StericSolver(medium), sq.Squirmer(speed=0, radius=1e-6), start[:2], start[2], 2.0
    end = sq.simulate(*run, effects=[decay]).isel(trajectory=0, time=-1)
    assert [end.x, end.y, end.heading] == pytest.approx(start * np.exp([-2, -4, -2]), rel=1e-4)


def test_gravitactic_headings_follow_von_mises_law():
    upright = sq.Force(lambda x, y, heading, time: (0.0, 0.0, 8 * math.pi * math.cos(heading)))
    run = FREE, sq.Squirmer(), (0, 0), np.zeros(300), 105.0
    paths = sq.simulate(*run, effects=[upright], noise=sq.RotationalDiffusion(1.0))
    tilt = paths.heading.sel(time=slice(5, None)).to_numpy() - np.pi / 2
    for n in (1, 2):
        expected = scipy.special.iv(n, 2.0) / scipy.special.i0(2.0)
        assert np.cos(n * tilt).mean() == pytest.approx(expected, abs=0.012)


def test_run_and_tumble_drifts_up_a_weak_gradient():
    """With the rate 1 - b cos(heading), the mean speed is (1 - sqrt(1 - b^2)) / b, about b / 2."""
    noise = sq.Tumbling(lambda x, y, heading, time: 1 - 0.2 * math.cos(heading), max_rate=1.5)
    paths = sq.simulate(FREE, sq.Squirmer(), (0, 0), np.zeros(40), 1e4, 1e4, noise=noise)
    drift = np.array([paths.x[:, -1].mean(), paths.y[:, -1].mean()]) / 1e4
    assert drift == pytest.approx([(1 - math.sqrt(0.96)) / 0.2, 0.0], abs=0.005)


def test_a_soft_wall_stops_a_swimmer_where_its_push_balances_the_swimming():
    solver = sq.StericSolver(sq.PorousMedium([], [], (50, 40), "channel"), viscosity=2.0)
    wall = sq.SoftRepulsion(strength=32 * np.pi, reach=6.0)
    paths = sq.simulate(solver, sq.Squirmer(radius=0.5), (0, 20), np.pi / 2, 60.0, effects=[wall])
    assert paths.gap[0, -1] == pytest.approx(4.5, abs=1e-4)


def test_a_swimmer_is_not_at_rest_before_a_late_pulse():
    def late(x, y, heading, time):
        return -x + (1.0 if 50 < time < 52 else 0.0), -y, -heading

    paths = sq.simulate(FREE, PASSIVE, (0, 0), 0.0, 60.0, 1.0, effects=[sq.Drift(late)])
    assert paths.status.item() == "completed"
    assert paths.x[0].sel(time=52) == pytest.approx(1 - math.exp(-2), abs=1e-3)


def test_changed_values_never_run_stale_code(monkeypatch):
    weights, factor = np.ones(2), 1.0

    def helper(value):
        return value * factor * SETTINGS.gain

    def function(x, y, heading, time):
        return helper(GAIN * weights[1]) * (time > 0.5), 0, 0.0

    def moved():
        return 2 * end_of(sq.Drift(function), sample_interval=0.01)[0]

    SETTINGS.gain = 1.0
    assert moved() == pytest.approx(1, rel=1e-3)
    weights[1] = 2.0
    assert moved() == pytest.approx(2, rel=1e-3)
    factor = 2.0
    assert moved() == pytest.approx(4, rel=1e-3)
    monkeypatch.setitem(globals(), "GAIN", 2.0)
    assert moved() == pytest.approx(8, rel=1e-3)
    SETTINGS.gain = 2.0
    assert moved() == pytest.approx(16, rel=1e-3)


SPEEDS = {"x": 1.5}


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x, y, heading, time: (SPEEDS["x"], 0, 0), "numba says: .*SPEEDS"),
        (functools.partial(lambda u, *state: (u, 0, 0), 1.5), "it is a partial"),
    ],
)
def test_a_function_that_cannot_be_compiled_runs_as_python_with_one_warning(function, reason):
    with pytest.warns(UserWarning, match=f"runs as Python.* because {reason}") as caught:
        end = end_of(sq.Drift(function), swimmer=[PASSIVE, sq.Squirmer(speed=0, radius=2)])
    assert end == pytest.approx([1.5, 0, 0])
    assert [each.filename for each in caught] == [__file__]


FIELD = np.ones(3)


@pytest.mark.parametrize("solver", [FREE, Dry()])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, y, heading, time: (FIELD[int(x)], 0.0, 0.0), "raised IndexError"),
        (lambda x, y, heading, time: (1.0 if x < 3 else math.nan, 0, 0), "all must be finite"),
        (lambda x, y, heading, time: FIELD[: 3 - (x >= 3)] * 1.0, "must return 3 numbers"),
    ],
)
def test_a_function_that_fails_is_named_with_the_state(solver, function, message):
    run = {"effects": [sq.Drift(function)], "sample_interval": 0.5}
    with pytest.raises(ValueError, match=f"at x=3, y=4, heading=0, time=0, .* of Drift.*{message}"):
        sq.simulate(solver, PASSIVE, (3, 4), 0.0, 5.0, **run)
    with pytest.warns(RuntimeWarning, match=f"at x=3.*, time=3.*<lambda> of Drift.*{message}"):
        paths = sq.simulate(solver, PASSIVE, (0, 0), 0.0, 5.0, **run)
    assert paths.status.item() == "failed"
    assert paths.x[0].sel(time=1.5) == pytest.approx(1.5)


def test_a_rate_above_its_bound_is_named():
    noise = sq.Tumbling(lambda x, y, heading, time: 0.1 * time, max_rate=2.0)
    with pytest.warns(RuntimeWarning, match=r"time=2\d\..*between 0 and max_rate, which is 2"):
        sq.simulate(FREE, sq.Squirmer(), (0, 0), 0.0, 50.0, noise=noise)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: sq.Force((1, 2)), ValueError, "three numbers"),
        (lambda: sq.Stroke((1, 2)), TypeError, "needs a function"),
        (lambda: sq.ThermalMotion(-1), ValueError, "kT must be zero or positive"),
        (lambda: sq.Tumbling(pulsing), TypeError, "needs a bound"),
        (lambda: sq.Tumbling(3, max_rate=2), ValueError, "above max_rate"),
        (lambda: end_of(pulsing), TypeError, "effects must be a list of"),
        (lambda: end_of(sq.Stroke(pulsing), sq.Stroke(pulsing)), ValueError, "2 strokes"),
        (lambda: end_of(sq.SoftRepulsion(1, 1e3)), ValueError, "reach of 1000"),
        (lambda: end_of(sq.Drift(lambda *_: np.random.default_rng().random(3))), ValueError, "two"),
        (lambda: end_of(sq.Force((1, 0, 0)), solver=NoMobility()), TypeError, "gives no mobility"),
    ],
)
def test_bad_effects_are_refused(make, error, message):
    with pytest.raises(error, match=message):
        make()


class NoMobility(Dry):
    mobility = None


class Euler:
    def __init__(self, tells_time):
        self.tells_time = tells_time

    def step(self, motion, state, dt):
        middle = state + 0.5 * dt * motion.velocity(state)
        return state + dt * motion.velocity(middle, 0.5 * dt if self.tells_time else None), 0.05


def test_a_users_stepper_is_asked_to_give_the_time():
    end = end_of(sq.Stroke(pulsing), stepper=Euler(True), duration=2.0)
    assert end[0] == pytest.approx(3 - math.cos(2), abs=5e-4)
    with pytest.warns(UserWarning, match="Euler asks for velocities without it"):
        end_of(sq.Stroke(pulsing), stepper=Euler(False))


def steering(gain):
    return sq.Drift(lambda x, y, heading, time: (0.0, 0.0, gain * math.sin(time) * (time > 1)))


def test_a_run_with_effects_resumes_exactly_but_not_with_another_function(tmp_path):
    run = PILLARS, sq.Squirmer(), *PILLARS.medium.sample_starts(3)
    tumbles = sq.Tumbling(lambda x, y, heading, time: 1 + math.cos(heading), max_rate=2.0)
    options = {"noise": [sq.ThermalMotion(0.5), tumbles], "sample_interval": 0.5}
    effects, file = [steering(1.0), sq.Force((0, -1, 0))], tmp_path / "run.nc"
    sq.simulate(*run, 3.0, effects=effects, checkpoint=file, **options)
    resumed = sq.simulate(*run, 8.0, effects=effects, checkpoint=file, **options)
    whole = sq.simulate(*run, 8.0, effects=effects, workers=1, **options)
    xr.testing.assert_allclose(resumed[["x", "heading"]], whole[["x", "heading"]], atol=1e-3)
    recorded = json.loads(sq.load(file).attrs["settings"])
    assert recorded["effects"][1] == {"class": "Force", "value": [0, -1, 0]}
    with pytest.raises(ValueError, match="a function, a value that it reads, or Python has"):
        sq.simulate(*run, 9.0, effects=[steering(2.0), effects[1]], checkpoint=file, **options)


class Apart(Dry):
    def velocities(self, swimmers, positions, headings, forces=0.0):
        return np.array([*map(self.velocity, swimmers, positions, headings)]) + np.multiply(
            forces, 2
        )


def test_a_suspension_takes_forces_and_drifts_and_refuses_the_rest():
    run = Apart(), sq.Squirmer(), [(0, 0), (0, 9)], 0.0, 2.0
    effects = [sq.Force((0, -1, 0)), sq.Drift(lambda x, y, heading, time: (time * (y > 3), 0, 0))]
    end = sq.simulate_suspension(*run, effects=effects).isel(time=-1)
    np.testing.assert_allclose([end.x, end.y], [(2, 4), (-4, 5)], atol=1e-6)
    with pytest.raises(TypeError, match=r"only Force and Drift.*Stroke"):
        sq.simulate_suspension(*run, effects=[sq.Stroke(pulsing)])
    with pytest.raises(TypeError, match=r"only noise that turns.*ThermalMotion"):
        sq.simulate_suspension(*run, noise=sq.ThermalMotion(1.0))


def test_a_rate_that_fails_keeps_the_samples_before_it_and_names_the_users_line():
    def rate(x, y, heading, time):
        return FIELD[int(time / 10)]

    with pytest.warns(RuntimeWarning, match=r"at time (2[89]|3\d).*IndexError.*test_effects\.py"):
        paths = sq.simulate(
            FREE, sq.Squirmer(), (0, 0), 0.0, 50.0, noise=sq.Tumbling(rate, max_rate=9)
        )
    assert paths.x[0].sel(time=slice(28)).notnull().all()


def test_a_function_with_too_few_arguments_is_told_which_it_needs():
    with pytest.raises(ValueError, match=r"must take \(x, y, heading, time\)"):
        end_of(sq.Drift(lambda x, y, heading: (0, 0, 0)))


def test_a_table_is_refused_for_a_suspension_under_a_force():
    run = sq.solver_for(PILLARS.medium), sq.Squirmer(), [(0, 0)], 0.0, 1.0
    with pytest.raises(TypeError, match="isolated=False, tabulate=False"):
        sq.simulate_suspension(*run, effects=[sq.Force((0, 1, 0))])


def holders(gain):
    """Yield functions of x that are 1 up to x = 500 and then `gain`, each held in another way."""
    grid = np.arange(1000.0)
    values = np.where(grid > 500, gain, 1.0)
    yield scipy.interpolate.PchipInterpolator(grid, values)
    yield scipy.interpolate.UnivariateSpline(grid, values, k=1, s=0)
    yield np.vectorize(lambda x: gain if x > 500 else 1.0)
    yield functools.cache(lambda x: gain if x > 500 else 1.0)
    yield numba.vectorize(lambda x: gain if x > 500 else 1.0)
    yield types.SimpleNamespace(f=lambda x: gain if x > 500 else 1.0)
    yield xr.DataArray(values, {"x": grid})
    yield xr.DataArray(grid, {"x": grid * gain}).to_dataset(name="c")
    yield pd.Series(grid, grid * gain)


def test_a_fingerprint_sees_into_interpolators_wrappers_and_labelled_arrays():
    prints = [[fingerprint(lambda: each) for each in holders(gain)] for gain in (2.0, 2.0, 3.0)]  # noqa: B023
    assert prints[0] == prints[1]
    assert [one == other for one, other in zip(*prints[1:], strict=True)] == [False] * 9


def test_a_large_array_that_is_edited_and_made_again_is_not_confused(monkeypatch):
    def function(x, y, heading, time):
        return 1.0, SETTINGS.field[int(x), 0] + FIELD[int(x), 1], 0.0

    for _ in range(2):
        SETTINGS.field = np.zeros((400, 400))
        monkeypatch.setitem(globals(), "FIELD", np.zeros((400, 400)))
        assert end_of(sq.Drift(function), duration=3.0)[1] == 0.0
        SETTINGS.field[2:] = FIELD[2:] = 1.0


def test_a_function_that_the_user_compiled_does_not_keep_old_values(monkeypatch):
    compiled = numba.njit(lambda x, y, heading, time: (GAIN, 0.0, 0.0))
    compiled(0.0, 0.0, 0.0, 0.0)
    monkeypatch.setitem(globals(), "GAIN", 2.0)
    assert end_of(sq.Drift(compiled))[0] == pytest.approx(2.0)
    with pytest.raises(ValueError, match="compiled before a value that it reads was changed"):
        end_of(sq.Drift(lambda x, y, heading, time: compiled(x, y, heading, time)))
