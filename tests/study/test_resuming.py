"""Nothing that a study has computed is lost, and nothing else is taken for it."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import filelock
import numpy as np
import psutil
import pytest

import squirmers as sq
from tests.study.parts import ONE_MEDIUM, Wavy, everything, small, stamps, wavy_table

ROOT = Path(__file__).parents[2]
PIECE = "paths/phi1-cutoff0-beta1-medium1-block0.nc"


def test_second_run_does_only_what_is_missing(finished, undisturbed, copy):
    (copy / PIECE).unlink()
    (copy / "paths" / ".squirmers-0123.tmp").write_bytes(b"half a piece")
    before = stamps(copy)
    fates = small().run(copy, workers=1)
    assert stamps(copy).items() - before.items() == {(copy / PIECE, stamps(copy)[copy / PIECE])}
    assert not list(copy.rglob("*.tmp"))
    assert fates.identical(sq.load(finished / "fates.nc"))
    assert everything(copy).identical(undisturbed)


@pytest.mark.parametrize("damage", ["flip", "cut", "swap"])
def test_damaged_files_are_named_and_made_again(undisturbed, copy, damage):
    batches = sorted((copy / "tables").iterdir())
    victims = [copy / PIECE, copy / "fates.nc", copy / "study.json", *batches]
    for path in victims:
        data = bytearray(path.read_bytes())
        if damage == "flip":
            data[len(data) // 2 :: 97] = bytes(byte ^ 1 for byte in data[len(data) // 2 :: 97])
        path.write_bytes(data if damage == "flip" else data[: len(data) // 2])
    if damage == "swap":
        shutil.copy(copy / PIECE.replace("beta1", "beta0"), copy / PIECE)
    with pytest.warns(RuntimeWarning) as caught:
        small().run(copy, workers=1)
    text = " ".join(str(each.message) for each in caught)
    assert all(path.name in text for path in victims[:3])
    assert any(path.name in text for path in batches)
    assert everything(copy).identical(undisturbed)
    small().run(copy, workers=1)  # No warning is left.


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"duration": 21.0}, "duration is 20.0 there and 21.0 here"),
        ({"betas": (-2, 4)}, "betas"),
        ({"seed": 1}, "media differs"),
        ({"solver": lambda medium: sq.TabulatedStokesSolver(Wavy(medium, 0.2), 1e-3)}, "strength"),
        ({"stepper": sq.TimeStepper()}, "stepper"),
        ({"classifier": sq.TrajectoryClassifier(min_duration=3)}, "min_duration"),
    ],
)
def test_different_study_is_refused_and_changes_nothing(finished, change, named):
    before = stamps(finished)
    with pytest.raises(ValueError, match=f"holds a different study: .*{named}"):
        small(**change).run(finished, workers=1)
    assert stamps(finished) == before


def test_change_in_a_solvers_code_is_refused(copy, monkeypatch):
    original = Wavy.velocity
    monkeypatch.setattr(Wavy, "velocity", lambda *state: np.multiply(original(*state), 1.001))
    with pytest.raises(ValueError, match=r"different study: your own solver.*other values"):
        small().run(copy, workers=1)


def test_directory_with_no_results_is_taken_over_and_a_small_study_keeps_its_panels(tmp_path):
    class Broken:
        def classify(self, paths):
            return paths[["status"]]

    short = ONE_MEDIUM | {"trajectories": 1, "duration": 5.0, "solver": wavy_table}
    with pytest.raises(TypeError, match=r"Broken\.classify must return"):
        sq.Study(**short, classifier=Broken()).run(tmp_path, workers=1)
    sq.Study(**short).run(tmp_path, workers=1)
    assert wavy_table(ONE_MEDIUM["media"]).load(tmp_path / "tables") > 0


def test_results_without_a_manifest_are_adopted_only_by_their_own_study(copy):
    (copy / "study.json").unlink()
    with pytest.raises(ValueError, match="not this study's"):
        small(seed=1).run(copy, workers=1)
    before = stamps(copy)
    small().run(copy, workers=1)
    assert stamps(copy).keys() - {copy / "study.json"} == before.keys()
    assert before.items() <= stamps(copy).items()


def test_directory_in_use_foreign_or_of_a_later_format_is_refused(copy, tmp_path):
    with filelock.FileLock(copy / ".lock"), pytest.raises(BlockingIOError, match="in use"):
        small().run(copy, workers=1)
    manifest = json.loads((copy / "study.json").read_text())
    (copy / "study.json").write_text(json.dumps(manifest | {"format_version": 3}))
    with pytest.raises(ValueError, match=r"format version 3.*upgrade"):
        small().run(copy, workers=1)
    (tmp_path / "study.json").write_text('{"title": "mine"}')
    with pytest.raises(ValueError, match="not this library's"):
        small().run(tmp_path, workers=1)
    assert (tmp_path / "study.json").read_text() == '{"title": "mine"}'


def test_another_study_reuses_the_tables(finished, copy, tmp_path):
    before = stamps(copy)
    small(duration=40.0, betas=5).run(tmp_path / "longer", workers=1, tables=copy / "tables")
    assert stamps(copy) == before
    assert not (tmp_path / "longer" / "tables").exists()


def test_full_disk_is_explained_and_finished_pieces_stay(undisturbed, tmp_path, monkeypatch):
    def usage(_):
        is_full = len(list(tmp_path.glob("paths/*.nc"))) >= 5
        return shutil._ntuple_diskusage(10**9, 0, 0 if is_full else 10**9)

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", usage)
        with pytest.raises(OSError, match=r"only 0 free.*Finished pieces are kept") as caught:
            small().run(tmp_path, workers=1)
    assert caught.value.errno == errno.ENOSPC
    assert [sq.load(path).sizes["time"] for path in (tmp_path / "paths").iterdir()] == [41] * 5
    with pytest.raises(FileNotFoundError, match="no finished study"):
        sq.open_trajectories(tmp_path)
    small().run(tmp_path, workers=1)
    assert everything(tmp_path).identical(undisturbed)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_script_killed_at_random_moments_gives_the_undisturbed_data(undisturbed, tmp_path):
    script, directory = tmp_path / "unguarded.py", tmp_path / "results"
    script.write_text(
        f"from tests.study.parts import small\nsmall().run({str(directory)!r}, workers=2)"
    )
    rng, environment = np.random.default_rng(0), os.environ | {"PYTHONPATH": str(ROOT)}
    for stop in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL):
        wanted = len(list(directory.rglob("*.n*"))) + rng.integers(1, 9)
        with psutil.Popen(
            [sys.executable, script], env=environment, stderr=subprocess.DEVNULL
        ) as run:
            while len(list(directory.rglob("*.n*"))) < wanted:
                assert run.poll() is None
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.02))
            workers = run.children()
            run.send_signal(stop)
        assert not (directory / "fates.nc").exists()
        deadline = time.monotonic() + 30
        while any(map(is_alive, workers)):
            assert time.monotonic() < deadline, "a worker outlived the run"
            time.sleep(0.05)
    subprocess.run([sys.executable, script], env=environment, check=True)
    assert everything(directory).identical(undisturbed)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_directory_of_format_1_opens_and_resumes(tmp_path):
    directory = shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "study")
    stored = everything(directory)
    (directory / "paths" / "phi0-cutoff0-beta1-medium0-block0.nc").unlink()
    batches = stamps(directory / "tables")
    sq.Study(**ONE_MEDIUM | {"trajectories": 2, "sample_interval": 2.0}).run(directory, workers=1)
    assert stamps(directory / "tables") == batches
    assert abs(everything(directory).x - stored.x).max() < 1e-3
    assert stored.x.shape == (1, 2, 1, 2, 16)


def test_labels_of_an_earlier_definition_of_a_trap_are_made_anew(tmp_path):
    directory = shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "study")
    study = sq.Study(**ONE_MEDIUM | {"trajectories": 2, "sample_interval": 2.0})
    right, file = study.run(directory, workers=1), min((directory / "paths").iterdir())
    piece = sq.load(file)
    wrong = {"state": piece.state.copy(data=["dynamic"] * 2), "trap_time": piece.start_time}
    sq.save(piece.assign(wrong).assign_attrs(squirmers_version="0.3.0"), file)
    with pytest.warns(UserWarning, match="1 of the stored pieces"):
        assert study.run(directory, workers=1).equals(right)
    assert sq.load(file).equals(piece)
