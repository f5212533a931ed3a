"""File systems that lack locks or other services, and names that netCDF cannot take."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import pytest

import squirmers as sq
from tests.study.parts import ONE_MEDIUM, Wavy

fcntl = pytest.importorskip("fcntl")
ROOT = Path(__file__).parents[1]
PATHS = sq.load(ROOT / "tests" / "data" / "version_1.nc")
CODES = [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP]
STUDY = sq.Study(**ONE_MEDIUM | {"betas": 2, "trajectories": 1, "duration": 0.1}, solver=Wavy)


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


def refuse_names(monkeypatch, is_refused):
    """Make netCDF fail to open some files by name."""

    class Refusing:
        def __new__(cls, name, *arguments, memory=None, original=netCDF4.Dataset):
            if memory is None and is_refused(os.fspath(name)):
                raise PermissionError(errno.EACCES, "Permission denied")
            return original(name, *arguments, memory=memory)

    monkeypatch.setattr(netCDF4, "Dataset", Refusing)


@pytest.fixture(params=CODES, ids=errno.errorcode.get)
def no_locks(request, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(request.param))
    refuse_names(monkeypatch, lambda name: True)


@pytest.mark.usefixtures("no_locks")
def test_files_are_saved_and_loaded_and_damage_is_noticed_without_locks(tmp_path):
    sq.save(PATHS, path := tmp_path / "paths.nc")
    assert sq.load(path).identical(PATHS)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(ValueError, match=r"paths\.nc is damaged"):
        sq.load(path)


@pytest.mark.usefixtures("no_locks")
def test_marker_of_another_machine_is_named_and_may_be_deleted(tmp_path, monkeypatch):
    monkeypatch.setattr("squirmers._files.locking._MARKER_SECONDS", 0.0)
    (marker := tmp_path / ".lock").write_text("4242\nanother-node\n")
    with pytest.raises(BlockingIOError, match=f"in use by another run.*delete {marker}$"):
        STUDY.run(tmp_path, workers=1)
    marker.unlink()
    assert STUDY.run(tmp_path, workers=1).status.item() == "completed"
    assert not marker.exists()


@pytest.mark.parametrize("folder", ["Plön 海", "back\\slash", os.fsdecode(b"latin-\xe4")])
def test_folder_of_any_name_holds_files(folder, tmp_path):
    try:
        (tmp_path / folder).mkdir()
    except OSError:
        pytest.skip("the file system refuses this name")
    sq.save(PATHS, path := tmp_path / folder / "paths.nc")
    assert sq.load(path).identical(PATHS)


@pytest.mark.parametrize("user", ["ann", "zoë"])
def test_netcdf_is_given_only_ascii_names_on_windows(user, tmp_path, monkeypatch):
    for name in (user, "Plön"):
        (tmp_path / name).mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "tempdir", str(tmp_path / user))
        patch.setattr(sys, "platform", "win32")
        refuse_names(patch, lambda name: not name.isascii())
        sq.save(PATHS, path := tmp_path / "Plön" / "paths.nc")
        assert sq.load(path).identical(PATHS)
    assert not list((tmp_path / user).iterdir())
    if user.isascii():
        netCDF4.Dataset(path, "a").close()  # Refused for a file that was made in memory.


def test_file_is_saved_where_nothing_can_be_flushed_and_modes_are_fixed(tmp_path, monkeypatch):
    (path := tmp_path / "paths.nc").touch()
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL))
    monkeypatch.setattr(shutil, "copymode", failing(errno.EOPNOTSUPP))
    sq.save(PATHS, path)
    assert sq.load(path).identical(PATHS)


NO_FLOCK = "#include <errno.h>\nint flock(int file, int how) { errno = CODE; return -1; }"
KILLED_AND_RESUMED = """
import os, sys
import squirmers as sq
from tests.study.parts import ONE_MEDIUM, Wavy, wavy_table

folder, medium = sys.argv[1], ONE_MEDIUM["media"]

class Mortal(Wavy):
    def velocity(self, *state):
        if "die" in sys.argv and os.path.exists(f"{folder}/run.nc"):
            os._exit(9)
        return super().velocity(*state)

run = Mortal(medium), sq.Squirmer(2), (9, 2), 0.3, 1.0
assert sq.simulate(*run, checkpoint=f"{folder}/run.nc").identical(sq.simulate(*run))
sq.Study(**ONE_MEDIUM, solver=wavy_table).run(f"{folder}/study", workers=2)
assert sq.open_trajectories(f"{folder}/study").x.notnull().all()
assert wavy_table(medium).load(f"{folder}/study/tables") > 0
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="preloads C code")
@pytest.mark.parametrize("code", CODES, ids=errno.errorcode.get)
def test_killed_run_resumes_and_study_runs_where_the_system_call_fails(code, tmp_path):
    library = tmp_path / "no_flock.so"
    build = ["cc", "-shared", "-fPIC", f"-DCODE={code}", "-xc", "-", "-o", library]
    subprocess.run(build, input=NO_FLOCK, text=True, check=True)
    command = [sys.executable, "-c", KILLED_AND_RESUMED, tmp_path]
    options = {"cwd": ROOT, "env": os.environ | {"LD_PRELOAD": str(library)}}
    assert subprocess.run([*command, "die"], **options).returncode == 9
    subprocess.run(command, check=True, **options)
