"""What a release stored still opens, resumes and extends, through the public names alone."""

import shutil
import types
from pathlib import Path

import numpy as np
import pytest

import squirmers as sq

TESTS = Path(__file__).parents[1]
PUSHER = sq.Squirmer(beta=-2)


def copied(name, folder):
    source = TESTS / name
    return (shutil.copytree if source.is_dir() else shutil.copyfile)(source, folder / source.name)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_trajectories_are_saved_again_and_joined_with_a_new_run(tmp_path):
    old = sq.load(TESTS / "data" / "version_1.nc")
    sq.save(old, tmp_path / "again.nc")
    assert sq.load(tmp_path / "again.nc").identical(old)

    medium = sq.medium_of(old)
    new = sq.simulate(Straight(medium), PUSHER, (12.0, 2.0), 0.0, 3.0, 0.5)
    sq.save(sq.concat([old, new]), tmp_path / "joined.nc")
    joined = sq.load(tmp_path / "joined.nc")
    np.testing.assert_array_equal(joined.x[:3, :4], old.x)
    assert joined.x[3].to_numpy() == pytest.approx(12.0 + joined.time.to_numpy())
    assert sq.medium_of(joined) == medium


class Straight:
    def __init__(self, medium):
        self.medium = medium

    def velocity(self, swimmer, position, heading):
        return np.cos(heading), np.sin(heading), 0.0


@pytest.mark.parametrize("suffix", [".csv", ".dat", ".npy", ".nc"])
def test_medium_opens_and_is_written_again_with_another_obstacle(suffix, tmp_path):
    path = copied(f"medium/version_1/medium{suffix}", tmp_path)
    old = sq.PorousMedium.from_file(path)
    assert old == sq.PorousMedium([(1.5, 2), (6, 2.5)], [1, 0.25], (8, 4), "channel")
    more = sq.PorousMedium([*old.centers, (4, 1)], [*old.radii, 0.5], old.size, old.boundary)
    more.to_file(path)
    assert sq.PorousMedium.from_file(path) == more


class Sink:
    medium = sq.PorousMedium([], [])

    def velocity(self, swimmer, position, heading):
        return -position[0], -position[1], -heading


class Midpoint:
    def step(self, motion, state, dt):
        middle = state + 0.5 * dt * motion.velocity(state)
        return state + dt * motion.velocity(middle), 0.2


def own_parts():
    def constrain(velocity, normals, gaps):
        return velocity * (1 - 0.1 * (gaps < 0.1).sum())

    # The checkpoint knows this function by the name that it had when the file was written.
    constrain.__module__ = "tests.dynamics.test_checkpoints"
    constrain.__qualname__ = "soft.<locals>.<lambda>"
    contact = types.SimpleNamespace(cutoff=0.05, constrain=constrain)
    return {"solver": Sink(), "stepper": Midpoint(), "contact": contact}


@pytest.mark.parametrize("name", ["built_in", "own"])
@pytest.mark.parametrize("durations", [(4.0, 6.0), (6.0,)], ids=["in turn", "at once"])
def test_checkpoint_resumes_and_runs_on_to_a_longer_duration(name, durations, pillar, tmp_path):
    path = copied(f"dynamics/checkpoint_version_1_{name}.nc", tmp_path)
    run = {
        **(own_parts() if name == "own" else {"solver": pillar}),
        "swimmer": sq.Squirmer(speed=1.3, radius=0.7),
        "position": [(-6, 1), (7, 7), (-5.5, -2)],
        "heading": [0.0, 8.0, 0.3],
        "sample_interval": 0.5,
    }
    assert (sq.load(path).status == "unfinished").any()
    for duration in durations:
        before = sq.load(path).x
        paths = sq.simulate(**run, duration=duration, checkpoint=path)
        assert paths.x.where(before.notnull()).equals(before)
        assert paths.end_time.to_numpy().tolist() == [duration] * 3
        assert sq.load(path).x.equals(paths.x)
    direct = sq.simulate(**run, duration=6.0)
    assert paths.x.to_numpy() == pytest.approx(direct.x.to_numpy(), abs=2e-3)


@pytest.mark.parametrize(
    ("medium", "flow", "stored", "old_place", "new_place"),
    [
        (sq.PorousMedium([(5, 5), (15, 14)], [3.0, 2.0], 20.0), (0, 0), 2, (9.2, 5.5), (15, 17.5)),
        (sq.PorousMedium([(3, 1)], 4.0, 13.0), (1, 2), 1, (8.1, 1.2), (3, 6.2)),
    ],
    ids=["still", "with a flow"],
)
def test_table_is_filled_further_saved_and_loaded_again(
    medium, flow, stored, old_place, new_place, tmp_path
):
    folder = copied("solvers/table_version_1", tmp_path)
    source = sq.MultipoleStokesSolver(medium, 1e-3, pressure_gradient=flow)
    table, reloaded = (sq.TabulatedStokesSolver(source, 1e-2) for _ in range(2))

    def velocities(solver):
        return np.array([solver.velocity(PUSHER, each, 0.3) for each in (old_place, new_place)])

    assert table.load(folder) == stored
    found = velocities(table)
    assert found == pytest.approx(velocities(source), abs=0.06)
    table.save(folder)
    assert reloaded.load(folder) > stored
    assert reloaded.load(TESTS / "solvers" / "table_version_1") == 0
    np.testing.assert_array_equal(velocities(reloaded), found)


def stored_study(**changes):
    arguments = {
        "media": sq.PorousMedium([(4, 4), (13, 12)], 3.0, 18.0),
        "betas": (-4, 2),
        "cutoffs": 0.25,
        "trajectories": 2,
        "duration": 30.0,
        "sample_interval": 2.0,
    }
    return sq.Study(**arguments | changes)


def test_study_computes_only_its_missing_piece(tmp_path):
    directory = copied("study/version_1", tmp_path)
    old = sq.open_trajectories(directory).load()
    (directory / "fates.nc").unlink()
    (directory / "paths" / "phi0-cutoff0-beta1-medium0-block0.nc").unlink()
    pieces, tables = contents(directory / "paths"), contents(directory / "tables")
    fates = stored_study().run(directory, workers=1)
    assert pieces.items() < contents(directory / "paths").items()
    assert contents(directory / "tables") == tables
    assert fates.state.equals(old.state)
    assert abs(sq.open_trajectories(directory).x - old.x).max(skipna=False) < 1e-3


def test_study_is_extended_in_another_directory_that_reuses_its_tables(tmp_path):
    directory = copied("study/version_1", tmp_path)
    tables = contents(directory / "tables")
    larger = stored_study(betas=(-4, 2, 0), trajectories=3, duration=40.0)
    with pytest.raises(ValueError, match=r"holds a different study.*reuse these tables"):
        larger.run(directory, workers=1)
    larger.run(tmp_path / "larger", workers=1, tables=directory / "tables")
    assert contents(directory / "tables") == tables
    old, new = (sq.open_trajectories(each).x for each in (directory, tmp_path / "larger"))
    assert new.shape == (1, 3, 1, 3, 21)
    assert abs(new.sel(old.indexes) - old).max(skipna=False) < 1e-3
