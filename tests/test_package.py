"""The package as a whole: its imports, its examples and its shared machinery."""

import os
import re
import runpy
import subprocess
import sys
import threading
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import threadpoolctl

import squirmers as sq
from squirmers._util.cache import Cache
from squirmers._util.parallel import run_all

ROOT = Path(__file__).parents[1]
EXAMPLES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE))
}


@pytest.mark.filterwarnings("error:the swimmer's periodic copies")
@pytest.mark.parametrize("page", EXAMPLES)
def test_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile("\n".join(EXAMPLES[page]), page, "exec"), names)
    plt.close("all")
    assert names["sq"] is sq


def test_demo_writes_four_paths_and_a_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["four_swimmers.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "docs" / "examples" / "four_swimmers.py"))
    assert len(re.findall(r"beta = +-?\d: (free|static|dynamic)", capsys.readouterr().out)) == 4
    paths = sq.load(tmp_path / "four_swimmers.nc")
    assert paths.beta.to_numpy().tolist() == [0, 2, -4, -8]
    assert paths.gap.min() == pytest.approx(0.05, abs=1e-8)
    assert plt.imread(tmp_path / "four_swimmers.png").std() > 0.05


@pytest.mark.slow
def test_freshly_compiled_and_cached_kernels_give_the_same_bits(tmp_path):
    script = (
        "import squirmers as sq; medium = sq.PorousMedium.random(0.3, 4.0, 30.0, seed=1); "
        "table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium)); "
        "paths = sq.simulate(table, sq.Squirmer(3), *medium.sample_starts(6), 20.0); "
        "print(paths.x.values.tolist(), sq.TrajectoryClassifier().classify(paths).to_dict())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    )
    assert fresh == cached


@pytest.mark.slow
def test_bits_do_not_depend_on_which_kernel_was_compiled_first(tmp_path):
    script = (
        "from tests.study.parts import sq, wavy_table; "
        "medium = sq.PorousMedium.random(0.1, 3.0, 24.0); starts = medium.sample_starts(6); {} "
        "print(sq.simulate(wavy_table(medium), sq.Squirmer(3), *starts, 20.0).x.values.tolist())"
    )
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script.format(before)],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / str(len(before)))},
            cwd=ROOT,
        )
        for before in ("", "wavy_table(medium).velocity(sq.Squirmer(), starts[0][0], 0.0);")
    )
    assert first == second


def test_every_public_name_is_in_the_reference():
    page = (ROOT / "docs" / "api.md").read_text()
    documented = set(re.findall(r"\.\. auto\w+:: squirmers\.(\w+)", page))
    assert documented == set(sq.__all__) - {"__version__"}
    assert set(re.findall(r":: squirmers\.plot\.(\w+)", page)) == set(sq.plot.__all__)


def test_reprs_state_what_differs_from_the_defaults():
    medium = sq.PorousMedium([(0, 0)], 2.0, 10.0)
    assert repr(medium) == "<PorousMedium: 1 obstacle, packing fraction 0.126, 10 x 10, periodic>"
    exact = sq.MultipoleStokesSolver(medium, pressure_gradient=(1, 0))
    assert repr(sq.TabulatedStokesSolver(exact)) == (
        f"TabulatedStokesSolver(MultipoleStokesSolver({medium!r}, tolerance=1e-05, "
        "pressure_gradient=(1.0, 0.0)), tolerance=0.0001)"
    )
    assert repr(sq.PhaseFieldStokesSolver(medium, formulation="paper")) == (
        f"PhaseFieldStokesSolver({medium!r}, interface_width=0.05, formulation='paper')"
    )
    assert "None" not in repr(sq.Study.paper())


def test_import_loads_no_heavy_module():
    heavy = {"numba", "matplotlib", "netCDF4", "gmsh", "skfem", "meshio", "mpi4py", "scipy.sparse"}
    script = f"import sys, squirmers; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_environment_can_hide_all_progress_bars():
    script = "from squirmers._util.parallel import progress_bar; print(progress_bar('', 1).disable)"
    others = {name: value for name, value in os.environ.items() if name != "TQDM_DISABLE"}
    plain, hidden = (
        subprocess.check_output([sys.executable, "-c", script], env=others | extra, text=True)
        for extra in ({}, {"TQDM_DISABLE": "1"})
    )
    assert (plain.strip(), hidden.strip()) == ("False", "True")


def test_cache_builds_once_and_drops_the_least_recently_used():
    cache, built = Cache(2500), []

    def get(key):
        return cache.get(key, lambda: built.append(key) or np.zeros(125))

    run_all(get, ["a"] * 20, workers=4)
    for key in "bacab":
        get(key)
    assert built == ["a", "b", "c", "b"]


def test_error_in_one_task_reaches_the_caller_and_stops_the_rest():
    started, failed = [], threading.Event()

    def task(number):
        started.append(number)
        if number == 0:
            raise KeyError("first")
        failed.wait()

    with pytest.raises(KeyError, match="first"):
        run_all(task, range(100), workers=2)
    failed.set()
    assert len(started) <= 2


def test_blas_has_one_thread_during_our_work_and_its_own_number_after(pillar):
    def threads(_=None):
        return {
            each["num_threads"]
            for each in threadpoolctl.threadpool_info()
            if each["user_api"] == "blas"
        }

    pillar.solver.velocity(sq.Squirmer(), (9, 0), 0.0)
    with threadpoolctl.threadpool_limits(2):
        before = threads()
        assert run_all(threads, range(4), workers=2) == [before and {1}] * 4
        assert threads() == before
