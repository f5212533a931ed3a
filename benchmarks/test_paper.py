"""``make paper``, with its kernels compiled, beside that of version 0.3.0."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from benchmarks.release import BASELINE, CHECKOUT

SCRIPT = "docs/examples/paper.py"


def resident_bytes(process):
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0


def make_paper(source):
    """Return a script's wall time, the peak memory of all its processes, and what it wrote."""
    with tempfile.TemporaryDirectory() as scratch:
        warm_up = f"""
import squirmers as sq
study = sq.Study(media=1, size=48, packing_fractions=0.3, betas=-4, trajectories=8)
study.run({scratch!r}, workers=1)
medium = sq.PorousMedium.random(0.3, 4.0, 48.0, seed=0)
start = medium.sample_starts(1)[0][0]
sq.MultipoleStokesSolver(medium, 1e-3).flow(sq.Squirmer(), start, 0.0).velocity([start + 1.0])
"""
        subprocess.run([sys.executable, "-c", warm_up], check=True)
        output, start, peak = Path(scratch, "paper"), time.perf_counter(), 0
        with psutil.Popen([sys.executable, "-c", source, output]) as process:
            while process.poll() is None:
                peak = max(peak, resident_bytes(process))
                time.sleep(0.25)
        seconds = time.perf_counter() - start
        assert process.returncode == 0
        assert len(list(output.glob("*.png"))) == 4
        return seconds, peak, sum(path.stat().st_size for path in output.rglob("*.*"))


@pytest.mark.slow
def test_make_paper_is_three_times_faster_than_at_first(
    released, current, benchmark, report, aim, monkeypatch
):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")  # Each further worker takes memory of its own.
    command = ["git", "show", f"{BASELINE}:{SCRIPT}"]
    old = released(make_paper, subprocess.check_output(command, cwd=CHECKOUT, text=True))
    source = (CHECKOUT / SCRIPT).read_text(encoding="utf-8")
    new = benchmark.pedantic(current, (make_paper, source), rounds=1, iterations=1)
    for name, (seconds, peak, written) in {"version 0.3.0": old, "now": new}.items():
        report(f"make paper, {name}", seconds, "s")
        report(f"make paper, {name}, all processes", peak / 1e9, "GB")
        report(f"make paper, {name}, on disk", written / 1e9, "GB")
    assert new[1] < 3e9
    aim("make paper", old[0] / new[0], floor=1.3, target=3)
