"""A suspension that is stopped, resumed or extended loses nothing, and takes no other's file."""

import contextlib
import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import squirmers as sq
from squirmers.dynamics.suspension import loop
from squirmers.dynamics.suspension.system import System
from tests.dynamics.parts import Dry
from tests.solvers.phase_field.test_ranks import needs_mpi, on_ranks

CELL = sq.PorousMedium([(0, 0)], 2.0, 10.0)
NOISY = {
    "noise": [sq.RotationalDiffusion(0.3), sq.Tumbling(0.5)],
    "effects": sq.Drift(lambda x, y, heading, time: (0.1 * time, 0.0, 0.0)),
    "seed": 4,
}


class Remembering(Dry):
    """Within a run, the last digits of its velocities depend on its earlier solves."""

    def continuation(self):
        calls = itertools.count()
        return lambda *crowd: np.add(self.velocities(*crowd), 1e-9 * next(calls))


def crowd(kind=Dry, **changes):
    """Three swimmers that meet each other and the obstacle."""
    return {
        "solver": kind(CELL, lambda heading: 0.3 * np.cos(heading)),
        "swimmers": [sq.Squirmer(), sq.Squirmer(speed=1.3, radius=0.7), sq.Squirmer(speed=0.2)],
        "positions": [(3.5, 4.0), (-3.5, 0.5), (6.5, 4.5)],
        "headings": [0.0, 6.0, 3.0],
        "duration": 3.0,
        "sample_interval": 0.25,
    } | changes


@contextlib.contextmanager
def raising(error, solves):
    """Raise an error from within a run, after some solves."""
    fluid = System._fluid

    def counted(system, *arguments):
        if system.evaluations >= solves:
            raise error
        return fluid(system, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(System, "_fluid", counted)
        yield


def stop(solves, **run):
    with raising(KeyboardInterrupt, solves), pytest.raises(KeyboardInterrupt):
        sq.simulate_suspension(**run)


@pytest.mark.parametrize(
    "run",
    [crowd(), crowd(Remembering, **NOISY), crowd(stepper=sq.TimeStepper(max_step=0.05), **NOISY)],
)
def test_run_resumes_bit_for_bit(tmp_path, run):
    path, expected = tmp_path / "run.nc", sq.simulate_suspension(**run)
    for share in (0.0, 0.3, 0.7):
        stop(1 + share * expected.velocity_evaluations, **run, checkpoint=path)
        stored = sq.load(path)
        assert (stored.status == "unfinished").all()
        assert stored.x.equals(expected.x.where(stored.end_time >= stored.time))
    assert stored.x.count() > 6
    assert sq.simulate_suspension(**run, checkpoint=path).identical(expected)
    assert sq.load(path).drop_dims("walker_field").identical(expected)


def test_multipole_run_with_a_force_resumes_bit_for_bit_with_a_new_solver(tmp_path, monkeypatch):
    def run():
        parts = {"effects": sq.Force((0.0, -1.0, 0.0)), "contact": sq.ContactModel(0.3)}
        return crowd(solver=sq.MultipoleStokesSolver(CELL, 1e-3), duration=1.0, **parts)

    monkeypatch.setattr(loop, "_SOLVES_PER_RESTART", 15)
    path, expected = tmp_path / "run.nc", sq.simulate_suspension(**run())
    stop(expected.velocity_evaluations - 8, **run(), checkpoint=path)
    assert sq.load(path).walker.sel(walker_field="time")[0] > 0
    assert sq.simulate_suspension(**run(), checkpoint=path).identical(expected)


def test_run_uses_a_continuation_unless_a_subclass_has_overridden_the_velocities():
    class Overriding(Remembering):
        def velocities(self, *crowd):
            return super().velocities(*crowd)

    plain, remembering, overriding = (
        sq.simulate_suspension(**crowd(kind, duration=0.5)).x
        for kind in (Dry, Remembering, Overriding)
    )
    assert 0 < abs(remembering - plain).max() < 1e-6
    assert overriding.equals(plain)


@pytest.mark.parametrize("kind", [Dry, Remembering])
def test_longer_run_keeps_its_samples_and_a_shorter_one_returns_them(tmp_path, kind):
    path, run = tmp_path / "run.nc", crowd(kind, sample_interval=0.1, **NOISY)
    short = sq.simulate_suspension(**run | {"duration": 1.3}, checkpoint=path)
    long, direct = sq.simulate_suspension(**run, checkpoint=path), sq.simulate_suspension(**run)
    assert (long.status == "completed").all()
    assert np.array_equal(long.x[:, :14], short.x)
    assert long.heading.values == pytest.approx(direct.heading.values, abs=1e-3)
    assert long.x.values == pytest.approx(direct.x.values, abs=1e-3)
    contents = path.read_bytes()
    with raising(AssertionError, 0):
        assert sq.simulate_suspension(**run | {"duration": 1.3}, checkpoint=path).equals(short)
        assert sq.simulate_suspension(**run, checkpoint=path).identical(long)
    assert path.read_bytes() == contents


def test_shorter_call_on_an_unfinished_run_does_not_disturb_it(tmp_path):
    path, run = tmp_path / "run.nc", crowd(Remembering)
    expected = sq.simulate_suspension(**run)
    stop(20, **run, checkpoint=path)
    part = sq.simulate_suspension(**run | {"duration": 2.0}, checkpoint=path)
    assert part.x.equals(expected.x[:, :9])
    assert (part.status == "completed").all()
    assert sq.simulate_suspension(**run, checkpoint=path).identical(expected)


def test_run_that_raised_is_saved_and_tried_again_with_the_files_seed(tmp_path):
    path, run = tmp_path / "run.nc", crowd(Remembering, **NOISY | {"seed": None})
    with raising(MemoryError, 100), pytest.warns(RuntimeWarning, match="failed.*MemoryError"):
        failed = sq.simulate_suspension(**run, checkpoint=path)
    assert sq.load(path).drop_dims("walker_field").identical(failed)
    expected = sq.simulate_suspension(**run | {"seed": json.loads(failed.attrs["seed"])})
    assert sq.simulate_suspension(**run, checkpoint=path).identical(expected)


def test_swimmers_that_the_solver_refuses_leave_no_file(tmp_path):
    with raising(ValueError("too close"), 0), pytest.raises(ValueError, match="too close"):
        sq.simulate_suspension(**crowd(), checkpoint=tmp_path / "run.nc")
    assert not (tmp_path / "run.nc").exists()


class OnlyTogether:
    medium = CELL

    def __init__(self, speed):
        self._speed = speed

    def velocities(self, swimmers, positions, headings):
        return np.full((len(swimmers), 3), self._speed)


def alone(swimmers, positions, headings, **others):
    return sq.simulate(swimmer=swimmers, position=positions, heading=headings, **others)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"headings": [0.0, 6.0, 3.1]}, "starts differs"),
        ({}, {"swimmers": sq.Squirmer()}, "swimmer differs"),
        ({}, {"contact": sq.ContactModel(0.1)}, "cutoff"),
        (NOISY, NOISY | {"seed": 5}, "seed is 4 there and 5 here"),
        ({}, {"sample_interval": 0.125}, "give sample_interval=0.25"),
        ({"solver": OnlyTogether(0.1)}, {"solver": OnlyTogether(0.2)}, "gives other values"),
        ({"entry": alone}, {}, r"made by simulate\(\)"),
        ({}, {"entry": alone}, r"made by simulate_suspension\(\)"),
    ],
)
def test_different_run_is_refused_and_the_file_is_untouched(tmp_path, first, second, message):
    def run(entry=sq.simulate_suspension, **changes):
        entry(**crowd(duration=0.25, **changes), checkpoint=path)

    path = tmp_path / "run.nc"
    run(**first)
    contents = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        run(**second)
    assert path.read_bytes() == contents


def stored_run():
    """The run that `checkpoint_version_1_suspension.nc` holds, stopped part of the way."""
    solver = sq.MultipoleStokesSolver(CELL, 1e-3)
    return crowd(solver=solver, duration=1.5, contact=sq.ContactModel(0.3))


def test_checkpoint_of_version_1_still_resumes(tmp_path):
    path = tmp_path / "run.nc"
    shutil.copyfile(Path(__file__).with_name("checkpoint_version_1_suspension.nc"), path)
    stored, resumed = sq.load(path), sq.simulate_suspension(**stored_run(), checkpoint=path)
    assert stored.walker.checkpoint_version == 1
    assert (stored.status == "unfinished").all()
    assert stored.walker.sel(walker_field="time")[0] > 0
    assert resumed.x.where(stored.x.notnull()).equals(stored.x)
    direct = sq.simulate_suspension(**stored_run())
    assert resumed.x.values == pytest.approx(direct.x.values, abs=2e-3)


RANKS = """
import json, pathlib
import squirmers as sq
from squirmers.dynamics import checkpoint

linear, path = sq.MumpsSolver(), pathlib.Path(__file__).with_name("run.nc")

class InLockstep:
    medium, linear_solver, _limit = sq.PorousMedium([(0, 0)], 2.0, 9.0), linear, 99.0

    def velocities(self, swimmers, positions, headings):
        assert len(set(linear.communicator.allgather(headings.sum()))) == 1
        if positions[0, 0] > self._limit:
            raise KeyboardInterrupt
        return [(1.0, 0.0, x) for x, _ in positions]

solver, saves, save = InLockstep(), [], checkpoint.save
checkpoint.save = lambda *arguments: saves.append(save(*arguments))
run = solver, sq.Squirmer(), [(4.5, 4.0), (2.0, 4.0)], 0.6, 1.0, 0.1
expected, solver._limit = sq.simulate_suspension(*run), 5.0
try:
    sq.simulate_suspension(*run, checkpoint=path)
except KeyboardInterrupt:
    solver._limit = 99.0
is_same = sq.simulate_suspension(*run, checkpoint=path).identical(expected)
results = linear.communicator.gather([is_same, sq.load(path).status.values[0], len(saves)])
if results:
    print(json.dumps(results))
"""


@needs_mpi
def test_ranks_resume_together_and_only_the_first_writes(tmp_path):
    (tmp_path / "script.py").write_text(RANKS)
    assert on_ranks(2, tmp_path / "script.py") == [[True, "completed", 4], [True, "completed", 0]]
