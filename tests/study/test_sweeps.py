"""A study sweeps any parameter of the user's factories by its name."""

import importlib
import json
import math

import numpy as np
import pytest
import scipy.interpolate

import squirmers as sq

OPEN = {"media": sq.PorousMedium([], [], 50.0), "solver": sq.StericSolver, "cutoffs": 0.05}
SHORT = {"betas": 0.0, "trajectories": 3, "duration": 4.0}


def turning(torque, side):
    sign = 1.0 if side == "left" else -1.0
    return [sq.Force(lambda x, y, heading, time: (0.0, 0.0, sign * 4 * math.pi * torque))]


def circles(**changes):
    sweeps = {
        "torque": [0.5, 1],
        "viscosity": [1.0, 2.0],
        "side": ["left", "right"],
        "speed": [3, 2],
    }
    return sq.Study(**OPEN | SHORT | {"effects": turning, "sweeps": sweeps} | changes)


def test_each_name_adds_a_dimension_and_reaches_the_part_that_has_it(tmp_path):
    fates = circles().run(tmp_path, workers=1)
    names = ("torque", "viscosity", "side", "speed")
    assert fates.status.dims == ("cutoff", "beta", *names, "medium", "trajectory")
    paths = sq.open_trajectories(tmp_path)
    rate = (paths.side == "left") * 2.0 - 1.0
    assert abs(paths.omega - rate * paths.torque / paths.viscosity).max() < 1e-6
    assert abs(np.hypot(paths.ux, paths.uy) - paths.speed).max() < 1e-6
    assert paths.slip_modes.dims == ("beta", "speed", "mode")
    assert sq.trapping_probability(fates).estimate.dims[-5:-1] == names
    msd = sq.mean_squared_displacement(paths.sel(side="left", viscosity=1.0, torque=0.5))
    chord = 2 * msd.speed / 0.5 * np.sin(0.25 * msd.lag)
    assert abs(msd.estimate - chord**2).max() < 1e-2
    labels = sq.TrajectoryClassifier().classify(paths.drop_vars(["state", "trap_time"]))
    assert labels.state.equals(fates.state)
    assert json.loads(fates.attrs["settings"])["effects"][0][0]["class"] == "Force"
    assert circles().run(tmp_path, workers=1).identical(fates)
    with pytest.raises(ValueError, match=r"sweeps is \[0.5, 1.0\] there and \[0.5, 1.0, 2.0\]"):
        circles(sweeps=circles().sweeps | {"torque": [0.5, 1, 2]}).run(tmp_path)


def test_a_changed_value_in_a_function_is_another_study(tmp_path):
    def study(gain):
        drift = sq.Drift(lambda x, y, heading, time: (gain * time, 0.0, 0.0))
        return sq.Study(**OPEN, **SHORT, effects=[drift])

    study(1.0).run(tmp_path, workers=1)
    with pytest.raises(ValueError, match="holds a different study: function_fingerprints"):
        study(2.0).run(tmp_path, workers=1)


def test_workers_share_the_mobility_and_give_what_simulate_gives(tmp_path):
    def solver(medium):
        return sq.solver_for(medium, 1e-2, isolated=False)

    def stroke(x, y, heading, time):
        return 2.0, math.sin(time), 0.5

    medium, effects = sq.PorousMedium.square(0.2, 3.0), [sq.Force((0, -5, 0)), sq.Stroke(stroke)]
    parts = {"solver": solver, "noise": sq.ThermalMotion, "effects": effects, "cutoffs": 0.25}
    study = sq.Study(media=medium, **SHORT | parts, mean_flows=0.5, sweeps={"kT": [0.0, 0.3]})
    study.run(tmp_path, workers=2)
    table = solver(medium)
    table = table.with_flow(sq.pressure_gradient_for(table, (0.5, 0)))
    assert table.load(tmp_path / "tables") > 0
    size, found = table.size, sq.open_trajectories(tmp_path).sel(kT=0.3).squeeze().load()
    start = np.column_stack([found.x[:, 0], found.y[:, 0]]), found.heading[:, 0]
    seed = json.loads(sq.load(next(tmp_path.glob("paths/*sweep1*"))).attrs["seed"])
    run = table, sq.Squirmer(), *start, 4.0, float(found.time[1])
    options = {"contact": sq.ContactModel(0.25), "noise": sq.ThermalMotion(0.3), "seed": seed}
    np.testing.assert_array_equal(sq.simulate(*run, effects=effects, **options).x, found.x)
    assert table.size == size


def test_truths_are_swept(tmp_path):
    options = {"media": sq.PorousMedium([], [], 6.0), "cutoffs": 0.05, **SHORT}
    sq.Study(**options, sweeps={"isolated": [False, True]}).run(tmp_path, workers=1)
    paths = sq.open_trajectories(tmp_path)
    speeds = np.hypot(paths.ux, paths.uy)
    assert speeds.sel(isolated=False).max() < 0.95
    assert speeds.sel(isolated=True).min() == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"sweeps": {"torqe": [1]}}, ValueError, r"'torqe', but no function.*'torque'"),
        ({"sweeps": {"x": [1]}}, ValueError, "'x' cannot be in sweeps"),
        ({"sweeps": {"torque": []}}, ValueError, "one or more different"),
        ({"sweeps": {"torque": [1, np.nan]}}, ValueError, "finite"),
        ({"sweeps": {"side": ["left", "left"]}}, ValueError, "different"),
        ({"sweeps": [1, 2]}, TypeError, "by the name of a parameter"),
        ({"sweeps": {"a": range(200), "b": range(200)}}, ValueError, "limit is 10,000"),
        ({"sweeps": None}, TypeError, "takes no parameter that is in sweeps"),
        ({"swimmer": lambda beta, speed: sq.Squirmer(speed=2 * speed)}, ValueError, "free speed"),
    ],
)
def test_bad_sweeps_are_refused_before_anything_is_written(changes, error, message, tmp_path):
    with pytest.raises(error, match=message):
        circles(**changes).run(tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_workers_refuse_a_module_whose_values_were_changed_after_import(tmp_path, monkeypatch):
    (tmp_path / "own_rules.py").write_text("K = 1.0\ndef f(x, y, h, t):\n    return 0.0, 0.0, K\n")
    monkeypatch.syspath_prepend(tmp_path)
    rules = importlib.import_module("own_rules")
    monkeypatch.setattr(rules, "K", 3.0)
    with pytest.raises(ValueError, match="f of Drift is not the same on a worker"):
        sq.Study(**OPEN, **SHORT | {"betas": (0, 1)}, effects=sq.Drift(rules.f)).run(
            tmp_path / "s", workers=2
        )


def test_workers_take_a_function_that_reads_objects_of_the_users_own(tmp_path):
    class Field:
        gain, names = 2.0, frozenset("abcdef")

        def at(self, x):
            return self.gain + float(spline(x))

    spline, field = scipy.interpolate.CubicSpline([0, 1, 2], [1, 1, 1]), Field()
    drift = sq.Drift(lambda x, y, heading, time: (0.0, 0.0, field.at(x)))
    with pytest.warns(UserWarning, match="runs as Python"):
        sq.Study(**OPEN, **SHORT | {"betas": (0, 1)}, effects=drift).run(tmp_path, workers=2)
    assert abs(sq.open_trajectories(tmp_path).omega - 3.0).max() < 1e-9
