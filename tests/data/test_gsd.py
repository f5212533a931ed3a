"""GSD files, read back with their own library."""

import sys

import gsd.hoomd
import numpy as np
import pandas as pd
import pytest

import squirmers as sq

ROWS = pd.DataFrame(
    {
        "id": ["=a", "=a", "=a", "b", "b"],
        "t": [0, 0.5, 1, 0.5, 1],
        "x": [1, 5, 23, 2, -1],
        "y": [1, 2, 3, 4, 4],
        "heading": [0, 1, 7, 2, 2],
        "radius": [0.5, 0.5, 0.5, 0.25, 0.25],
    }
)


@pytest.mark.parametrize("boundary", ["periodic", "channel", "unbounded"])
def test_frames_hold_the_obstacles_and_the_swimmers_that_were_seen(boundary, tmp_path, caplog):
    medium = sq.PorousMedium([(5, 3)], 2.0, None if boundary == "unbounded" else (10, 6), boundary)
    paths = sq.read_tracks(ROWS, medium=medium).assign(x=sq.read_tracks(ROWS).x)
    sq.write_gsd(paths, tmp_path / "a.gsd")
    assert not caplog.records  # gsd would log a warning for each frame's list.
    with gsd.hoomd.open(tmp_path / "a.gsd") as file:
        frames = list(file)
    assert [frame.log["time"][0] for frame in frames] == [0, 0.5, 1]
    for frame in frames:
        rows, disks = ROWS[ROWS.t == frame.log["time"][0]], frame.particles
        kinds = ["obstacle"] + ["swimmer"] * len(rows) + ["absent"] * (2 - len(rows))
        assert [disks.types[i] for i in disks.typeid] == kinds
        seen = slice(1 + len(rows))
        box = frame.configuration.box[:2]
        assert (abs(disks.position[:, :2]) <= box / 2).all()
        found = disks.position[:, :2] + disks.image[:, :2] * box + frame.log["origin"]
        assert found[seen] == pytest.approx(np.vstack([(5, 3), rows[["x", "y"]]]), abs=1e-5)
        assert disks.diameter[seen].tolist() == [4, *(2 * rows.radius)]
        turn = (disks.orientation[seen][1:, 0] + 1j * disks.orientation[seen][1:, 3]) ** 2
        assert turn == pytest.approx(np.exp(1j * rows.heading.to_numpy()), abs=1e-6)


def test_simulated_swimmer_has_its_velocity(pillar, tmp_path):
    paths = sq.simulate(pillar, sq.Squirmer(), (-9, 1), 0.0, 2.0).isel(trajectory=0)
    sq.write_gsd(paths, tmp_path / "a.gsd")
    with gsd.hoomd.open(tmp_path / "a.gsd") as file:
        assert [frame.particles.velocity[1, 0] for frame in file] == pytest.approx(paths.ux.values)


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    paths = sq.read_tracks(ROWS)
    with pytest.raises(ValueError, match="no 'radius'"):
        sq.write_gsd(paths.drop_vars("radius"), tmp_path / "a.gsd")
    monkeypatch.setitem(sys.modules, "gsd.hoomd", None)
    with pytest.raises(ImportError, match="pip install gsd"):
        sq.write_gsd(paths, tmp_path / "a.gsd")
    assert not list(tmp_path.iterdir())
