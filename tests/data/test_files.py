import errno
import json
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from squirmers.data import load, medium_of, save
from squirmers.data.trajectories import trajectory_dataset

SELECTIONS = {
    "all": lambda paths: paths,
    "one trajectory": lambda paths: paths.isel(trajectory=1),
    "one time": lambda paths: paths.isel(time=-1),
    "one sample": lambda paths: paths.isel(trajectory=2, time=0),
    "no trajectories": lambda paths: paths.isel(trajectory=[]),
    "strided": lambda paths: paths.isel(time=slice(None, None, 2), trajectory=[2, 0]),
    "positions": lambda paths: paths[["x", "y"]],
    "named": lambda paths: paths.assign_coords(trajectory=["a", "Zelle ä", ""]),
    "flagged": lambda paths: paths.assign(pusher=paths.beta < 0),
}


@pytest.fixture
def file(paths, tmp_path):
    save(paths, tmp_path / "paths.nc")
    return tmp_path / "paths.nc"


@pytest.mark.parametrize("select", SELECTIONS.values(), ids=SELECTIONS)
def test_selections_come_back_identical(select, paths, file):
    save(select(load(file)), file)
    loaded = load(file)
    xr.testing.assert_identical(loaded, select(paths))
    for name, array in select(paths).items():
        assert loaded[name].dtype.kind == array.dtype.kind


@settings(derandomize=True, deadline=None, max_examples=15)
@given(x=arrays(np.float64, (3, 4)), seed=st.none() | st.integers(0, 2**200), note=st.text())
def test_any_numbers_seeds_and_settings_survive(make_arguments, tmp_path_factory, x, seed, note):
    arguments = make_arguments() | {"seed": seed, "settings": {"note": note}}
    arguments["samples"]["x"] = x
    path = tmp_path_factory.mktemp("files") / "paths.nc"
    save(trajectory_dataset(**arguments), path)
    loaded = load(path)
    np.testing.assert_array_equal(loaded.x, x)
    assert json.loads(loaded.seed) == seed
    assert json.loads(loaded.settings) == {"note": note}


def test_version_1_file_opens_whole():
    paths = load(Path(__file__).with_name("version_1.nc"))
    ramp = np.array([[0, 1, 2, 3], [4, 5, 5, 5], [8, 9, np.nan, np.nan]]) / 8
    for index, name in enumerate(["x", "y", "heading", "ux", "uy", "omega", "gap"]):
        np.testing.assert_array_equal(paths[name], ramp + 10 * index)
    expected = {
        "time": [0.0, 0.5, 1.0, 1.5],
        "trajectory": [0, 1, 2],
        "radius": [1.0, 1.0, 0.5],
        "speed": [1.0, 2.0, 1.0],
        "beta": [-4.0, 2.0, 0.0],
        "cutoff": [0.05, 0.05, 0.25],
        "status": ["completed", "at_rest", "failed"],
        "end_time": [1.5, 0.5, 0.5],
        "slip_modes": [[2.0, -8.0], [4.0, 8.0], [2.0, 0.0]],
    }
    assert {name: paths[name].values.tolist() for name in expected} == expected
    assert json.loads(paths.seed) == 2**100
    assert json.loads(paths.settings) == {"stepper": {"tolerance": 1e-6}, "compiled": True}
    medium = medium_of(paths)
    assert medium.centers.tolist() == [[5.0, 6.0], [20.0, 9.0]]
    assert medium.radii.tolist() == [4.0, 2.5]
    assert (medium.size, medium.boundary, medium.seed) == ((32.0, 16.0), "periodic", 7)


def test_file_opens_in_plain_xarray(paths, file):
    xr.testing.assert_identical(xr.load_dataset(file), paths)


def test_file_edited_and_rewritten_by_plain_xarray_still_loads(file):
    edited = xr.load_dataset(file).isel(time=[0, 1])
    edited.to_netcdf(file)
    xr.testing.assert_identical(load(file), edited)


def test_loaded_data_do_not_depend_on_the_file(paths, file):
    loaded = load(file)
    netCDF4.Dataset(file, "w").close()  # Refused while this process has the file open.
    xr.testing.assert_identical(loaded, paths)


def test_time_in_seconds_stays_a_number(paths, file):
    paths.time.attrs["units"] = "seconds"
    save(paths, file)
    xr.testing.assert_identical(load(file), paths)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_permissions_and_links_behave_as_for_any_file(paths, file):
    ordinary = file.with_name("ordinary")
    ordinary.touch()
    assert file.stat().st_mode == ordinary.stat().st_mode
    file.chmod(0o640)
    link = file.with_name("link.nc")
    link.symlink_to(file)
    save(paths.isel(trajectory=[0]), link)
    assert file.stat().st_mode & 0o777 == 0o640
    assert load(file).sizes["trajectory"] == 1


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
@pytest.mark.parametrize("step", ["xarray.Dataset.dump_to_store", "os.fsync"])
def test_existing_file_survives_a_failed_save(failure, step, paths, file, monkeypatch):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(step, fail)
    with pytest.raises(type(failure)):
        save(paths.isel(trajectory=0), file)
    assert list(file.parent.iterdir()) == [file]
    assert load(file).identical(paths)


def test_full_disk_is_reported_before_writing(paths, file, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=10))
    with pytest.raises(OSError, match="only 10 free") as caught:
        save(paths, file)
    assert caught.value.errno == errno.ENOSPC


def test_bad_destinations_are_named(paths, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"no folder .*absent"):
        save(paths, tmp_path / "absent" / "paths.nc")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        save(paths, tmp_path)


def test_what_could_not_be_loaded_is_not_saved(paths, tmp_path):
    path = tmp_path / "paths.nc"
    with pytest.raises(TypeError, match=r"save\(dataset, path\)"):
        save(path, paths)
    with pytest.raises(ValueError, match="to_netcdf"):
        save(paths.drop_attrs(), path)
    with pytest.raises(ValueError, match="cannot store"):
        save(paths.assign_attrs(notes={"a": 1}), path)
    assert not list(tmp_path.iterdir())


def test_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"no file .*absent\.nc"):
        load(tmp_path / "absent.nc")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        load(tmp_path)


@pytest.mark.parametrize("content", [b"", b"x,y\n1,2\n"])
def test_file_of_another_kind_is_refused(content, file):
    file.write_bytes(content)
    with pytest.raises(ValueError, match="not a netCDF file"):
        load(file)


@pytest.mark.parametrize("kept", [0.01, 0.5, 0.999])
def test_file_cut_short_is_refused(kept, file):
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    with pytest.raises(ValueError, match="damaged"):
        load(file)


@pytest.mark.parametrize("target", [np.float64(10.375).tobytes(), b"at_rest\0"])
def test_one_changed_bit_in_the_data_is_noticed(target, file):
    content = bytearray(file.read_bytes())
    content[content.index(target)] ^= 1
    file.write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        load(file)


def test_foreign_and_later_files_are_refused(paths, file):
    xr.Dataset({"x": ("time", [1.0])}, attrs={"format_version": 1}).to_netcdf(file)
    with pytest.raises(ValueError, match="not made by squirmers"):
        load(file)
    paths.assign_attrs(format_version=2).to_netcdf(file)
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
        load(file)


def test_size_limit_counts_the_arrays_and_not_the_file(file):
    with pytest.raises(ValueError, match="limit of 100; raise max_bytes"):
        load(file, max_bytes=100)
    with netCDF4.Dataset(file, "a") as opened:
        opened.createDimension("frame", 10**12)
        opened.createVariable("frame", "f8", ("frame",), chunksizes=(1000,))
    with pytest.raises(ValueError, match="limit of 4,000,000,000"):
        load(file)
