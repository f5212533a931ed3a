"""The call: its dataset, its independence of units and workers, users' own parts and bad input."""

import dataclasses
import json
import signal
import subprocess
import sys
import types

import numpy as np
import pytest

import squirmers as sq
from tests.dynamics.parts import Dry, states

PUSHER = sq.Squirmer(beta=-2.0)


def test_dataset_describes_the_run_and_survives_a_file(pillar, tmp_path):
    swimmers = [PUSHER, sq.Squirmer.from_modes([0.0, 1.0, 0.5], radius=0.5)]
    paths = sq.simulate(pillar, swimmers, (-7, 1), 0.1, 1.0, 0.3)
    assert paths.time.to_numpy() == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert paths.slip_modes.to_numpy().tolist() == [[2, -4, 0], [0, 1, 0.5]]
    assert paths.beta.to_numpy() == pytest.approx([-2, np.nan], nan_ok=True)
    assert paths.end_time.to_numpy().tolist() == [1, 1]
    for index, swimmer in enumerate(swimmers):
        x, y, heading = states(paths, index)[2]
        stored = [paths[name][index, 2] for name in ("ux", "uy", "omega")]
        assert stored == pytest.approx(pillar.velocity(swimmer, (x, y), heading))
    assert json.loads(paths.settings)["solver"]["solver"] == {
        "class": "MultipoleStokesSolver",
        "tolerance": 1e-5,
    }
    sq.save(paths, tmp_path / "paths.nc")
    assert sq.load(tmp_path / "paths.nc").identical(paths)
    assert sq.medium_of(paths) == pillar.medium


def test_result_is_the_same_for_any_workers_and_any_state_of_the_table(crowded):
    position, heading = crowded.medium.sample_starts(4, region="largest")
    fresh = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(crowded.medium))
    one, two, three = (
        sq.simulate(table, PUSHER, position, heading, 8.0, workers=workers)
        for table, workers in ((fresh, 3), (fresh, 1), (crowded, 2))
    )
    assert one.identical(two)
    assert one.identical(three)


@pytest.mark.parametrize("stepper", [None, sq.TimeStepper()])
def test_path_does_not_depend_on_the_sample_interval(crowded, stepper):
    fine, coarse = (
        states(
            sq.simulate(crowded, sq.Squirmer(), (18.3, 26.8), 1.0, 100.0, interval, stepper=stepper)
        )
        for interval in (0.25, 10.0)
    )
    assert np.array_equal(fine[::40], coarse)


def test_path_in_metres_far_from_the_origin_is_the_same():
    def run(scale, cells):
        medium = sq.PorousMedium(scale * np.array([(4, 5), (15, 16)]), 4 * scale, size=22 * scale)
        table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium))
        swimmer, shift = sq.Squirmer(beta=-1, speed=30 * scale, radius=scale), (22 * cells, 0, 0)
        paths = sq.simulate(table, swimmer, scale * np.add((17, 1.9), shift[:2]), 0.1, 0.4)
        return states(paths) / (scale, scale, 1) - shift

    assert run(1e-6, -1000) == pytest.approx(run(1.0, 0), abs=1e-5)


def test_swimmer_without_slip_stays_put(pillar):
    paths = sq.simulate(pillar, sq.Squirmer(speed=0.0), (-7, 1), 0.1, 50.0)
    assert states(paths).tolist() == [[-7, 1, 0.1]] * 2


class Midpoint:
    def step(self, motion, state, dt):
        return state + dt * motion.velocity(state + 0.5 * dt * motion.velocity(state)), 0.02


class Delegate:
    def __init__(self, part):
        self.part = part

    def __getattr__(self, name):
        return getattr(self.part, name)


@pytest.mark.parametrize(
    "parts",
    [
        {"stepper": Midpoint()},
        {"stepper": types.SimpleNamespace(step=sq.RungeKuttaStepper(max_step=0.05).step)},
        {"stepper": types.SimpleNamespace(step=sq.TimeStepper().step)},
        {"contact": types.SimpleNamespace(cutoff=0.25, constrain=sq.ContactModel(0.25).constrain)},
        {"swimmer": types.SimpleNamespace(radius=1, modes=[2, -4])},
    ],
    ids=["own stepper", "wrapped Runge-Kutta", "wrapped paper's rule", "contact", "slip"],
)
def test_users_own_parts_follow_the_built_in_path(pillar, parts):
    usual = {
        "swimmer": PUSHER,
        "position": (-5.8, 0.4),
        "heading": 0.7,
        "duration": 4.0,
        "contact": sq.ContactModel(0.25),
    }
    built_in = sq.simulate(pillar, **usual)
    assert built_in.gap.min() == pytest.approx(0.25)
    assert states(sq.simulate(pillar, **usual | parts)) == pytest.approx(states(built_in), abs=1e-2)


def test_compiled_and_python_loops_agree_to_rounding(pillar):
    compiled, interpreted = (
        sq.simulate(solver, PUSHER, (-5.8, 0.4), 0.7, 4.0, contact=sq.ContactModel(0.25))
        for solver in (pillar, Delegate(pillar))
    )
    assert states(compiled) == pytest.approx(states(interpreted), abs=1e-9)


def test_users_soft_rule_holds_a_swimmer_where_the_push_balances_its_speed():
    class Spring:
        cutoff = 0.01

        def constrain(self, velocity, normals, gaps):
            return velocity + np.append(4 * np.maximum(0.75 - gaps, 0) @ normals, 0)

    paths = sq.simulate(
        Dry(sq.PorousMedium([(0, 0)], 4.0)), sq.Squirmer(), (-9, 0), 0.0, 15.0, contact=Spring()
    )
    assert paths.gap[0, -1] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(
    ("trouble", "message"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: np.nan, "must be finite")],
)
def test_one_failure_warns_and_keeps_the_rest(trouble, message):
    solver = Dry(sq.PorousMedium([], []), lambda heading: trouble() if heading > 1 else 0.1)
    with pytest.warns(RuntimeWarning, match=f"1 of 2 trajectories failed.*number 1.*{message}"):
        paths = sq.simulate(solver, sq.Squirmer(), (0, 0), [-3.0, 0.0], 20.0)
    assert list(paths.status) == ["completed", "failed"]
    assert 1 < paths.end_time[1] <= 10
    assert np.isfinite(paths.x[0]).all()
    assert (np.isnan(paths.x[1]) == (paths.time > paths.end_time[1])).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": [(9, 0), (4.6, 0)]}, r"position \(4.6, 0.0\) overlaps obstacle 0 by 0.4"),
        ({"position": (np.nan, 0)}, "position must be finite"),
        ({"position": (1, 2, 3)}, r"position must be \(x, y\) pairs"),
        ({"position": np.zeros((0, 2))}, "n at least 1"),
        ({"position": [(9, 0)] * 2, "heading": [0, 1, 2]}, "one value or n of them"),
        ({"heading": np.inf}, "heading must be finite"),
        ({"heading": 1e13}, "too coarsely rounded"),
        (
            {
                "solver": types.SimpleNamespace(
                    medium=sq.PorousMedium([], []), velocity=print, tolerance=-1
                )
            },
            "solver.tolerance must",
        ),
        ({"duration": -1}, "duration must be positive"),
        ({"sample_interval": 0}, "sample_interval must be positive"),
        ({"duration": 1e12}, "limit is 70,000,000 samples"),
        ({"swimmer": 2.0}, "swimmer must have a radius and modes"),
        ({"contact": 0.05}, "contact must have a cutoff"),
        ({"stepper": sq.TimeStepper}, "stepper must have a step method"),
        ({"solver": sq.PorousMedium([], [])}, "solver must have"),
        ({"solver": Dry(sq.PorousMedium([], [], 20.0, "channel"))}, "overlaps a wall by 1"),
        ({"workers": 0}, "workers must be at least 1"),
    ],
)
def test_bad_input_is_refused(pillar, change, message):
    usual = {"solver": pillar, "swimmer": PUSHER, "position": (9, 0), "heading": 0, "duration": 1}
    with pytest.raises((TypeError, ValueError), match=message):
        sq.simulate(**usual | change)


@pytest.mark.parametrize(
    "make",
    [
        lambda: sq.TimeStepper(max_step=-1),
        lambda: sq.TimeStepper(min_step=1.0),
        lambda: sq.TimeStepper(gap_fraction=np.nan),
        lambda: sq.RungeKuttaStepper(0.0),
        lambda: sq.RungeKuttaStepper(max_step=np.inf),
    ],
)
def test_bad_stepper_is_refused(make):
    with pytest.raises(ValueError, match="must"):
        make()


ENDLESS = """
import squirmers as sq
table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(sq.PorousMedium([], [])))
sq.simulate(table, sq.Squirmer(), (0, 0), [0, 1], 1e12, 1e11, stepper=sq.TimeStepper())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_endless_compiled_run_shows_progress_and_obeys_ctrl_c():
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + ENDLESS
    with subprocess.Popen(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert any("Swimming" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()


def test_rule_with_a_jump_fails_with_a_remedy_and_the_remedy_works():
    class Kick:
        cutoff = 0.05

        def constrain(self, velocity, normals, gaps):
            return velocity + np.append(3.0 * (gaps < 0.3) @ normals, 0)

    run = Dry(sq.PorousMedium([(0, 0)], 4.0)), sq.Squirmer(), (-8, 1), 0.0, 20.0
    with pytest.warns(RuntimeWarning, match="use a TimeStepper"):
        sq.simulate(*run, contact=Kick())
    paths = sq.simulate(*run, contact=Kick(), stepper=sq.TimeStepper(max_step=0.02))
    assert paths.y[0, -1] == pytest.approx(5.33, abs=0.03)  # At most one kick beyond 5.3.


def test_many_turns_in_the_first_heading_change_nothing(pillar):
    turns = 2 * np.pi * 1e8
    paths = sq.simulate(pillar, PUSHER, (-8, 1), [0.25, 0.25 + turns], 6.0)
    assert states(paths, 1) - (0, 0, turns) == pytest.approx(states(paths, 0), abs=1e-5)


def test_users_settings_are_recorded_as_valid_json(pillar):
    @dataclasses.dataclass(slots=True)
    class Rule:
        cutoff: float = np.float32(0.25)
        reach: float = np.inf
        solver: str = "none"

        def constrain(self, velocity, normals, gaps):
            return velocity

    paths = sq.simulate(pillar, PUSHER, (-9, 0), 0.0, 1.0, np.float32(0.01), contact=Rule())
    recorded = json.loads(paths.settings)["contact"]
    assert recorded == {"class": "Rule", "cutoff": 0.25, "reach": "inf", "solver": "none"}
    assert paths.sizes["time"] == 101
