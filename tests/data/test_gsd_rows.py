"""Tracks that come and go keep their rows in a GSD file, as OVITO needs."""

import json
import subprocess
import sys

import gsd.hoomd
import numpy as np
import pandas as pd
import pytest

import squirmers as sq

NAN = np.nan
# One track ends early, one starts late, one has a gap, and one crosses the whole scene.
X = np.array(
    [[1, 2, NAN, NAN, NAN], [NAN, NAN, 30, 31, 32], [15, 14, NAN, 12, 11], [0, 10, 20, 30, 40]]
)
SHOWN = np.array([[1, 2, 2, 2, 2], [30, 30, 30, 31, 32], [15, 14, 14, 12, 11], X[3]])
OVITO = """
import json, sys
from ovito.io import import_file
from ovito.modifiers import CalculateDisplacementsModifier, UnwrapTrajectoriesModifier

pipeline = import_file(sys.argv[1])
if sys.argv[2] == "True":
    pipeline.modifiers.append(UnwrapTrajectoriesModifier())
pipeline.modifiers.append(
    CalculateDisplacementsModifier(minimum_image_convention=sys.argv[2] != "True")
)
frames = (pipeline.compute(frame).particles for frame in range(5))
print(json.dumps([each["Displacement"][-4:].tolist() for each in frames]))
"""


def tracks(medium=None):
    track, time = np.nonzero(np.isfinite(X))
    rows = pd.DataFrame({"id": track, "t": time * 0.5, "x": X[track, time], "y": track + 1.0})
    plain = sq.read_tracks(rows, radius=0.4).sortby("trajectory")
    if medium is None:
        return plain
    still = sq.read_tracks(rows.assign(x=1.0), radius=0.4, medium=medium)
    return still.sortby("trajectory").assign(x=plain.x)


def frames_of(paths, path):
    sq.write_gsd(paths, path)
    with gsd.hoomd.open(path) as file:
        return list(file)


def test_absent_swimmer_rests_unseen_in_its_own_row(tmp_path):
    frames = frames_of(tracks().assign(ux=1.0), tmp_path / "a.gsd")
    for frame, x, shown in zip(frames, X.T, SHOWN.T, strict=True):
        disks, is_seen = frame.particles, np.isfinite(x)
        assert frame.log["particles/trajectory"].tolist() == [0, 1, 2, 3]
        assert disks.types == ["swimmer", "obstacle", "absent"]
        assert disks.typeid.tolist() == np.where(is_seen, 0, 2).tolist()
        assert disks.position[:, 0] + frame.log["origin"][0] == pytest.approx(shown)
        assert disks.velocity[:, 0].tolist() == is_seen.tolist()
        assert disks.diameter == pytest.approx(0.8 * is_seen, abs=1e-5)
        assert (disks.diameter > 0).all()


def test_swimmer_that_is_never_seen_has_a_row_inside_the_box(tmp_path):
    for frame in frames_of(tracks().isel(time=[0, 1]), tmp_path / "a.gsd"):
        assert frame.particles.typeid.tolist() == [0, 2, 0, 0]
        assert frame.particles.position[1].tolist() == [0, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("medium", [None, sq.PorousMedium([(5, 8)], 1.0, (25.0, 10.0))], ids=str)
def test_ovito_finds_the_true_displacements(medium, tmp_path):
    sq.write_gsd(tracks(medium), tmp_path / "a.gsd")
    # OVITO brings its own Qt and netCDF, which are best kept out of this process.
    command = [sys.executable, "-c", OVITO, tmp_path / "a.gsd", str(medium is not None)]
    found = np.array(json.loads(subprocess.check_output(command)))
    np.testing.assert_allclose(found[..., 0].T, SHOWN - SHOWN[:, :1], atol=1e-5)
    assert not found[..., 1:].any()
