"""Programs that were written against a release keep working."""

import importlib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

PROGRAMS = sorted(Path(__file__).parent.glob("manual_*/*.txt"))
"""The examples of each page of a released manual, which must never be edited."""
EXPORTS = Path(__file__).with_name("exports_0_3.txt").read_text().splitlines()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_examples_of_a_released_manual_run(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile(program.read_text(encoding="utf-8"), program.name, "exec"), names)
    plt.close("all")
    assert "sq" in names


@pytest.mark.parametrize("line", EXPORTS, ids=lambda line: line.split()[0])
def test_names_that_a_release_exported_are_still_there(line):
    module, *names = line.split()
    assert set(names) <= set(importlib.import_module(module).__all__)
