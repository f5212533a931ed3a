"""A run that is stopped, resumed or extended loses nothing, and never takes another run's file."""

import contextlib
import errno
import shutil
import signal
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.dynamics import trajectory
from tests.dynamics.parts import Dry, states
from tests.solvers.phase_field.test_ranks import needs_mpi, on_ranks

PILLAR = sq.PorousMedium([(0, 0)], 4.0)
STARTS = [(-6, 1), (7, 7), (-5.5, -2)]


def dry(**changes):
    """Three swimmers for the Python loop, two of which meet the obstacle."""
    return {
        "solver": Dry(PILLAR, lambda heading: 0.2 * np.cos(heading)),
        "swimmer": sq.Squirmer(speed=1.3, radius=0.7),
        "position": STARTS,
        "heading": [0.0, 8.0, 0.3],
        "duration": 4.0,
        "sample_interval": 0.5,
    } | changes


@contextlib.contextmanager
def after_advances(count, action, keep_on=False):
    """Call `action` within a run, once its loop has been entered `count` times, or ever after."""
    advance, calls = trajectory.Runner._advance, iter(range(10**9))

    def counted(*arguments):
        code = advance(*arguments)
        if (number := next(calls)) == count or (keep_on and number > count):
            action()
        return code

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trajectory.Runner, "_advance", counted)
        yield


def interrupt():
    raise KeyboardInterrupt


def stop(count, **run):
    # On a busy machine, other threads could otherwise finish the run before they are stopped.
    with after_advances(count, interrupt, keep_on=True), pytest.raises(KeyboardInterrupt):
        sq.simulate(**run)


class Midpoint:
    def __init__(self, weight=0.5):
        self._weight = weight

    def step(self, motion, state, dt):
        middle = state + self._weight * dt * motion.velocity(state)
        return state + dt * motion.velocity(middle), 0.2


@settings(max_examples=6)
@given(
    stops=st.lists(st.integers(0, 12), min_size=1, max_size=2),
    stepper=st.sampled_from([None, sq.TimeStepper(max_step=0.2), Midpoint()]),
)
def test_python_loop_resumes_bit_for_bit(tmp_path_factory, stops, stepper):
    run, path = dry(stepper=stepper), tmp_path_factory.mktemp("run") / "run.nc"
    for count in stops:
        stop(count, **run, checkpoint=path)
    expected = sq.simulate(**run)
    assert sq.simulate(**run, checkpoint=path).identical(expected)
    assert sq.load(path).drop_dims("walker_field").identical(expected)


@pytest.mark.parametrize("stepper", [None, sq.TimeStepper(max_step=0.05)])
def test_compiled_loop_resumes_bit_for_bit_on_any_workers(crowded, tmp_path, monkeypatch, stepper):
    position, heading = crowded.medium.sample_starts(4, region="largest")
    run = {"solver": crowded, "swimmer": sq.Squirmer(beta=-2), "stepper": stepper}
    run |= {"position": position, "heading": heading, "duration": 8.0}
    expected = sq.simulate(**run)
    monkeypatch.setattr(trajectory, "_COMPILED_STEPS", 3)
    for workers in (2, 1, 3):
        stop(11, **run, workers=workers, checkpoint=tmp_path / "run.nc")
        assert "unfinished" in sq.load(tmp_path / "run.nc").status
    assert sq.simulate(**run, checkpoint=tmp_path / "run.nc").identical(expected)


def test_file_opens_during_the_run_and_is_nan_where_not_computed(tmp_path):
    seen, expected = [], sq.simulate(**dry())
    with after_advances(12, lambda: seen.append(sq.load(tmp_path / "run.nc"))):
        sq.simulate(**dry(), checkpoint=tmp_path / "run.nc", checkpoint_interval=0)
    (paths,) = seen
    is_known = paths.end_time >= paths.time
    assert "unfinished" in paths.status
    assert is_known.sum() > 3
    assert paths.x.equals(expected.x.where(is_known))
    assert "unknown" in sq.TrajectoryClassifier().classify(paths).state


def test_finished_run_returns_without_set_up_or_writing(pillar, tmp_path, monkeypatch):
    path = tmp_path / "run.nc"
    expected, written = sq.simulate(**dry(solver=pillar), checkpoint=path), path.stat().st_mtime_ns
    monkeypatch.setattr(trajectory, "Runner", None)
    assert sq.simulate(**dry(solver=pillar), checkpoint=path).identical(expected)
    assert path.stat().st_mtime_ns == written


def test_longer_run_keeps_its_samples_and_a_shorter_one_returns_them(tmp_path):
    path, run = tmp_path / "run.nc", dry(sample_interval=0.1)
    short = sq.simulate(**run | {"duration": 2.3}, checkpoint=path)
    stop(2, **run, checkpoint=path)
    long, direct = sq.simulate(**run, checkpoint=path), sq.simulate(**run)
    assert np.array_equal(long.time, direct.time)
    assert list(long.status) == ["completed"] * 3
    for index in range(3):
        assert np.array_equal(states(long, index)[:24], states(short, index))
        assert states(long, index) == pytest.approx(states(direct, index), abs=1e-4)
    contents = path.read_bytes()
    assert sq.simulate(**run | {"duration": 2.3}, checkpoint=path).equals(short)
    assert path.read_bytes() == contents


def test_shorter_call_on_an_unfinished_run_does_not_disturb_it(tmp_path):
    path, expected = tmp_path / "run.nc", sq.simulate(**dry())
    stop(3, **dry(), checkpoint=path)
    part = sq.simulate(**dry(duration=2.0), checkpoint=path)
    assert part.x.equals(expected.x[:, :5])
    assert part.end_time.to_numpy().tolist() == [2.0] * 3
    assert sq.simulate(**dry(), checkpoint=path).identical(expected)


class Sink:
    medium = sq.PorousMedium([], [])

    def velocity(self, swimmer, position, heading):
        return -position[0], -position[1], -heading


def test_swimmer_at_rest_stays_at_rest_when_extended(tmp_path):
    run, path = (Sink(), sq.Squirmer(), (1, 2), 0.5), tmp_path / "run.nc"
    assert sq.simulate(*run, 40.0, 2.0, checkpoint=path).status == "at_rest"
    longer = sq.simulate(*run, 80.0, 2.0, checkpoint=path)
    assert longer.identical(sq.simulate(*run, 80.0, 2.0))
    assert sq.load(path).x.equals(longer.x)
    assert sq.simulate(*run, 4.0, 2.0, checkpoint=path).status == "completed"


def test_trajectory_that_raised_is_tried_again(tmp_path):
    class Flaky(Dry):
        _is_broken = True

        def velocity(self, swimmer, position, heading):
            if self._is_broken and position[1] > 9:
                raise MemoryError
            return super().velocity(swimmer, position, heading)

    run = dry(solver=Flaky(PILLAR))
    with pytest.warns(RuntimeWarning, match="1 of 3.*MemoryError"):
        failed = sq.simulate(**run, checkpoint=tmp_path / "run.nc")
    with pytest.warns(RuntimeWarning, match="1 of 3.*MemoryError"):
        assert sq.simulate(**run, checkpoint=tmp_path / "run.nc").identical(failed)
    run["solver"]._is_broken = False
    assert sq.simulate(**run, checkpoint=tmp_path / "run.nc").identical(sq.simulate(**run))


def soft(strength):
    return types.SimpleNamespace(
        cutoff=0.05, constrain=lambda v, normals, gaps: v * (1 - strength * (gaps < 0.1).sum())
    )


def own(**changes):
    return dry(duration=1.0, stepper=Midpoint(), contact=soft(0.1)) | changes


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "run.nc"
    sq.simulate(**own(), checkpoint=path)
    return path


def turning(rate):
    solver = dry()["solver"]
    original, solver.omega = solver.omega, lambda heading: rate * np.cos(heading)
    solver.omega.__qualname__ = original.__qualname__
    return solver


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solver": Dry(sq.PorousMedium([(0, 0)], 3.9))}, "medium.obstacles differs"),
        ({"solver": sq.MultipoleStokesSolver(PILLAR)}, "solver.class is 'Dry' there and 'Multi"),
        ({"swimmer": sq.Squirmer(beta=1, speed=1.3, radius=0.7)}, "swimmer differs"),
        ({"position": STARTS[::-1]}, "starts differs"),
        ({"heading": [0.0, 8.0, 0.3 + 1e-15]}, "starts differs"),
        ({"contact": sq.ContactModel()}, "contact.class"),
        ({"stepper": None}, "stepper.class"),
        ({"solver": turning(0.21)}, "solver has the same settings but now gives other values"),
        ({"contact": soft(0.2)}, "contact has the same settings"),
        ({"stepper": Midpoint(0.6)}, "stepper has the same settings"),
        ({"sample_interval": 0.25}, "give sample_interval=0.5"),
        ({"duration": 2.2}, "multiple of it, such as 2.5"),
    ],
)
def test_different_run_is_refused_and_the_file_is_untouched(finished, change, message):
    contents = finished.read_bytes()
    with pytest.raises(ValueError, match=message):
        sq.simulate(**own(**change), checkpoint=finished)
    assert finished.read_bytes() == contents


def in_version_2(paths):
    return paths.assign(walker=paths.walker.assign_attrs(checkpoint_version=2))


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda old, new: new.write_text("notes"), "not a netCDF file"),
        (lambda old, new: new.write_bytes(old.read_bytes()[:-900]), "damaged"),
        (lambda old, new: sq.save(sq.load(old).drop_vars("walker"), new), "not a checkpoint"),
        (lambda old, new: sq.save(sq.load(old).isel(time=[0, 1]), new), "a selection"),
        (lambda old, new: sq.save(sq.load(old).isel(trajectory=[2, 1, 0]), new), "a selection"),
        (lambda old, new: sq.save(in_version_2(sq.load(old)), new), "version 2.*upgrade"),
    ],
)
def test_foreign_or_damaged_file_is_refused_and_untouched(finished, tmp_path, write, message):
    write(finished, path := tmp_path / "run.nc")
    contents = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        sq.simulate(**own(), checkpoint=path)
    assert path.read_bytes() == contents


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"checkpoint": "missing/run.nc"}, "there is no folder"),
        ({"checkpoint": "."}, "is a folder"),
        ({"checkpoint": True}, "checkpoint must be a file name"),
        ({"checkpoint": "run.nc", "checkpoint_interval": -1}, "checkpoint_interval must"),
    ],
)
def test_bad_checkpoint_fails_before_any_work(tmp_path, monkeypatch, change, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(trajectory, "Runner", None)
    with pytest.raises((OSError, TypeError, ValueError), match=message):
        sq.simulate(**dry(**change))
    assert not list(tmp_path.iterdir())


def test_disk_that_fills_during_the_run_costs_neither_the_result_nor_the_file(
    tmp_path, monkeypatch
):
    path, full = tmp_path / "run.nc", types.SimpleNamespace(total=10**9, free=0)
    with (
        after_advances(3, lambda: monkeypatch.setattr(shutil, "disk_usage", lambda _: full)),
        pytest.warns(RuntimeWarning, match="out of date.*make room"),
    ):
        paths = sq.simulate(**dry(), checkpoint=path, checkpoint_interval=0)
    assert paths.identical(sq.simulate(**dry()))
    with pytest.raises(OSError, match="make room") as caught:
        sq.simulate(**dry(), checkpoint=path)
    assert caught.value.errno == errno.ENOSPC
    monkeypatch.undo()
    assert sq.simulate(**dry(), checkpoint=path).identical(paths)


def stored_runs():
    """The runs that `checkpoint_version_1_*.nc` hold, each stopped part of the way."""
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(PILLAR))
    return {"built_in": dry(solver=table), "own": own(solver=Sink(), duration=4.0)}


@pytest.mark.parametrize("name", ["built_in", "own"])
def test_checkpoint_of_version_1_still_resumes(tmp_path, name):
    path, run = tmp_path / "run.nc", stored_runs()[name]
    shutil.copyfile(Path(__file__).with_name(f"checkpoint_version_1_{name}.nc"), path)
    stored, resumed = sq.load(path), sq.simulate(**run, checkpoint=path)
    assert ((stored.status == "unfinished") & (stored.end_time > 0)).any()
    assert resumed.x.where(stored.x.notnull()).equals(stored.x)
    assert resumed.x.to_numpy() == pytest.approx(sq.simulate(**run).x.to_numpy(), abs=2e-3)


VICTIM = """
import sys, time
import squirmers as sq
from tests.dynamics.test_checkpoints import after_advances, dry

with after_advances(15, lambda: (print("busy", flush=True), time.sleep(100))):
    sq.simulate(**dry(), checkpoint=sys.argv[1], checkpoint_interval=0)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_file_in_use_is_refused_and_resumes_once_its_process_is_killed(tmp_path):
    path, root = tmp_path / "run.nc", Path(__file__).parents[2]
    command = [sys.executable, "-c", VICTIM, path]
    with subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "busy\n"
            with pytest.raises(BlockingIOError, match="in use by another run"):
                sq.simulate(**dry(), checkpoint=path)
        finally:
            process.send_signal(signal.SIGKILL)
    assert sq.load(path).end_time.max() > 0
    assert sq.simulate(**dry(), checkpoint=path).identical(sq.simulate(**dry()))


RANKS = """
import json, pathlib
import squirmers as sq
from squirmers.dynamics import checkpoint, trajectory

linear, path = sq.MumpsSolver(), pathlib.Path(__file__).with_name("run.nc")

class InLockstep:
    medium, linear_solver = sq.PorousMedium([(0, 0)], 2.0, 9.0), linear

    def velocity(self, swimmer, position, heading):
        assert len(set(linear.communicator.allgather(heading))) == 1
        return 1.0, 0.0, position[0]

elements = sq.PhaseFieldStokesSolver(InLockstep.medium, 0.2, linear_solver=linear)
solver = SOLVER
run = solver, sq.Squirmer(), (4.5, 4.0), 0.6, 0.03, 0.01
parts = {"contact": sq.ContactModel(0.5), "stepper": sq.TimeStepper(max_step=0.01, growth=10)}
expected, advance, save = sq.simulate(*run, **parts), trajectory.Runner._advance, checkpoint.save
saves = []
checkpoint.save = lambda *arguments: saves.append(save(*arguments))

def stopping(self, problem, method, terms, integrators, steps):
    if integrators[0]["time"] > 0.015:
        raise KeyboardInterrupt
    return advance(self, problem, method, terms, integrators, steps)

trajectory.Runner._advance = stopping
try:
    sq.simulate(*run, **parts, checkpoint=path)
except KeyboardInterrupt:
    trajectory.Runner._advance = advance
resumed = sq.simulate(*run, **parts, checkpoint=path)
found = {"error": abs(resumed.x - expected.x).max().item(), "status": sq.load(path).status.item()}
try:
    sq.simulate(*run, contact=parts["contact"], checkpoint=path)
except ValueError as error:
    found["refusal"] = str(error)
results = linear.communicator.gather(found | {"saves": len(saves)})
if results:
    print(json.dumps(results))
"""


@needs_mpi
@pytest.mark.parametrize(
    "solver", ["InLockstep()", pytest.param("elements", marks=pytest.mark.slow)]
)
def test_ranks_resume_together_and_only_the_first_writes(tmp_path, solver):
    (tmp_path / "script.py").write_text(RANKS.replace("SOLVER", solver))
    ranks = on_ranks(2, tmp_path / "script.py")
    assert [rank["saves"] for rank in ranks] == [4, 0]
    for rank in ranks:
        assert rank["error"] < 1e-12
        assert rank["status"] == "completed"
        assert "different run" in rank["refusal"]


def test_neighbouring_starts_run_in_turn_and_come_back_in_the_given_order():
    class Watched(Dry):
        def velocity(self, swimmer, position, heading):
            sides.append(position[0] > 250)
            return super().velocity(swimmer, position, heading)

    sides, starts = [], [(500 * (n % 2) + n, 3) for n in range(8)]
    paths = sq.simulate(Watched(sq.PorousMedium([], [])), sq.Squirmer(), starts, 0.0, 1.0)
    assert np.count_nonzero(np.diff(sides)) == 1
    assert paths.x[:, -1].to_numpy() == pytest.approx(np.array(starts)[:, 0] + 1)
