"""What reading two million points costs, beside `pandas.read_csv` on the same file."""

import csv
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import squirmers as sq

TRACKS, FRAMES = 2000, 1000
MEMORY = """
import sys, squirmers
from benchmarks.memory import peak_bytes
squirmers.read_tracks(sys.argv[1], radius=1.0)
print(peak_bytes())
"""


def by_track(rows, file):
    rows.to_csv(file, index=False)
    return {}


def by_frame_with_measurements(rows, file):
    rows = rows.assign(t=rows.frame / 30, area=np.arange(len(rows)) % 97, mass=rows.x + rows.y)
    rows.sort_values("frame").round(4).to_csv(file, index=False)
    return {}


def shuffled_from_a_spreadsheet(rows, file):
    form = {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"}
    rows.sample(frac=1, random_state=0).to_csv(file, index=False, lineterminator="\r\n", **form)
    return form


def with_quoted_names(rows, file):
    rows = rows.assign(particle="cell " + rows.particle.astype(str))
    rows.to_csv(file, index=False, quoting=csv.QUOTE_NONNUMERIC)
    return {}


@pytest.fixture(scope="module")
def walks():
    return np.random.default_rng(0).normal(size=(2, TRACKS, FRAMES)).cumsum(axis=2) + 500


@pytest.mark.parametrize(
    "write", [by_track, by_frame_with_measurements, shuffled_from_a_spreadsheet, with_quoted_names]
)
def test_tracks_take_at_most_three_times_as_long_as_pandas(
    write, walks, tmp_path, benchmark, report
):
    particle, frame = np.indices((TRACKS, FRAMES)).reshape(2, -1)
    x, y = walks.reshape(2, -1)
    file, name = tmp_path / "tracks.csv", write.__name__.replace("_", " ")
    form = write(pd.DataFrame({"particle": particle, "frame": frame, "x": x, "y": y}), file)

    def seconds():
        start = time.process_time()
        pd.read_csv(file, **form)
        middle = time.process_time()
        assert sq.read_tracks(file, radius=1.0).x.shape == (TRACKS, FRAMES)
        return middle - start, time.process_time() - middle

    theirs, ours = benchmark.pedantic(lambda: np.min([seconds() for _ in range(5)], 0), rounds=1)
    root = Path(__file__).parents[1]
    peak = int(subprocess.check_output([sys.executable, "-c", MEMORY, file], cwd=root))
    report(f"2 million rows, {name}: peak memory", peak / 1e6, "MB")
    assert report(f"2 million rows, {name}", ours / theirs, "times read_csv") <= 3
    assert peak < 700e6
