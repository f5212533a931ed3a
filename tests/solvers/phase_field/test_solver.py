"""The phase-field solver's arguments and errors, and its use in the rest of the library."""

import concurrent.futures
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import textwrap

import numpy as np
import pytest
import scipy.sparse

import squirmers as sq
from tests import reference, validation
from tests.places import responses, worst_error

SWIMMER = sq.Squirmer(beta=-2)
CELL = sq.PorousMedium([(5.0, 5.0)], 2.0, size=12.0)


def run(script, **environment):
    command = [sys.executable, "-c", "import squirmers as sq\n" + textwrap.dedent(script)]
    result = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    return result.stdout + result.stderr


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"interface_width": 0}, ValueError, "interface_width must be positive"),
        ({"interface_width": np.nan}, ValueError, "interface_width must be finite"),
        ({"interface_width": 1e-6}, ValueError, "between 0.001 and 0.25, but is 1e-06"),
        ({"penalty": -1}, ValueError, "penalty must be positive"),
        ({"penalty": 1e-3}, ValueError, "penalty 0.001 is too weak.*default is 150"),
        ({"penalty": 1e4, "interface_width": 0.2}, ValueError, "penalty 10000 is too strong"),
        ({"penalty": 1}, ValueError, "penalty 1 is too weak for the corrected formulation"),
        ({"penalty": 5e4, "formulation": "paper"}, ValueError, "penalty 50000 is too strong"),
        ({"formulation": "Paper"}, ValueError, "'corrected', 'paper', but is 'Paper'"),
        ({"resolution": 100}, ValueError, "resolution must be between"),
        ({"linear_solver": sq.SciPySolver}, TypeError, "linear_solver must have a solve method"),
        ({"condense": "no"}, TypeError, "condense must be True or False"),
        ({"medium": None}, TypeError, "medium must be a PorousMedium"),
    ],
)
def test_bad_argument_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        sq.PhaseFieldStokesSolver(**{"medium": CELL} | arguments)


@pytest.mark.parametrize(
    ("medium", "message"),
    [
        (sq.PorousMedium.square(0.3, 4.0, 200), r"triangles or more, and the limit is 400,000"),
        (sq.PorousMedium([], [], (1e6, 4.0), "channel"), "less slender cell"),
        (sq.PorousMedium([(9, 9)], 1e-5), "radius 1e-05 is too small to mesh"),
        (sq.PorousMedium([], [], 2.5), "needs a period of 3 radii"),
    ],
)
def test_medium_past_a_limit_is_refused_before_gmsh_runs(medium, message, monkeypatch):
    monkeypatch.delattr(subprocess, "run")
    with pytest.raises(ValueError, match=message):
        sq.PhaseFieldStokesSolver(medium).velocity(SWIMMER, (0.5, 2.0), 0.0)


def test_stronger_penalty_leaves_the_corrected_speed_and_thickens_the_papers_band():
    def speed(formulation, penalty):
        solver = sq.PhaseFieldStokesSolver(
            sq.PorousMedium([], []), 0.05, formulation, penalty=penalty
        )
        return solver.velocity(SWIMMER, (0, 0), 0.0)[0]

    assert speed("corrected", 600) == pytest.approx(1, abs=2e-3)
    assert speed("paper", 8) > speed("paper", 1) + 0.02


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        (lambda rhs: rhs * np.nan, np.linalg.LinAlgError, "singular.*Own returned NaN"),
        (lambda rhs: rhs[:, 0], ValueError, "Own.solve must return the shape"),
    ],
)
def test_faulty_linear_solver_is_named(answer, error, message):
    class Own:
        def solve(self, matrix, rhs):
            return answer(rhs)

    with pytest.raises(error, match=message):
        sq.PhaseFieldStokesSolver(CELL, linear_solver=Own()).velocity(SWIMMER, (0, 0), 0.0)


@pytest.mark.parametrize(
    "factor",
    [np.array([[1.0], [2.0]]), np.random.default_rng(0).random((8, 7))],
    ids=["exactly", "but for rounding"],
)
def test_singular_system_is_an_error(factor):
    with pytest.raises(np.linalg.LinAlgError, match="system is singular"):
        sq.SciPySolver().solve(scipy.sparse.csc_array(factor @ factor.T), np.eye(len(factor)))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            "raise OSError('libGLU.so.1: cannot open')",
            "ImportError.*libGLU.so.1.*apt-get install libglu1",
        ),
        (
            "def isInitialized(): pass\ndef initialize(**_): raise Exception('no edge')",
            "could not mesh.*no edge",
        ),
        ("import os; os._exit(139)", "could not mesh.*exit status 139"),
    ],
)
def test_broken_gmsh_is_explained(source, message, tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises((ImportError, RuntimeError)) as caught:
        sq.PhaseFieldStokesSolver(CELL).velocity(SWIMMER, (0, 0), 0.0)
    assert re.search(message, caught.exconly())


def test_only_this_solver_needs_gmsh(monkeypatch, pillar):
    monkeypatch.setitem(sys.modules, "gmsh", None)
    assert sq.MultipoleStokesSolver(pillar.medium).velocity(SWIMMER, (9, 0), 0.0)[0] > 0.5
    with pytest.raises(ImportError, match=r"not installed.*pip install gmsh"):
        sq.PhaseFieldStokesSolver(CELL).velocity(SWIMMER, (0, 0), 0.0)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_broken_pipes_and_a_users_own_gmsh_survive_meshing():
    output = run(f"""
        import os, time, gmsh
        sq.PhaseFieldStokesSolver(sq.PorousMedium([], [], 19.0)).velocity(sq.Squirmer(), (0, 0), 0)
        try:
            os.kill(os.getpid(), {signal.SIGPIPE})
            os.kill(os.getpid(), {signal.SIGINT})
            time.sleep(20)
        except KeyboardInterrupt:
            print("interrupted", gmsh.isInitialized())
    """)
    assert output == "interrupted 0\n"


def test_threads_share_a_new_solver_and_a_pickled_one_agrees():
    solver, places = sq.PhaseFieldStokesSolver(CELL, 0.1), [(0, 0), (9, 5), (0, 0), (5, 0.5)]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda place: solver.velocity(SWIMMER, place, 0.3), places))
    copy = pickle.loads(pickle.dumps(solver))
    assert np.array_equal(found, [copy.velocity(SWIMMER, place, 0.3) for place in places])


def test_interface_too_wide_for_a_gap_or_the_cutoff_is_warned_of_once():
    solver = sq.PhaseFieldStokesSolver(CELL, 0.1)
    for call in (solver.velocity, solver.flow):
        with pytest.warns(
            UserWarning, match="interface_width 0.1 is too wide for the gap"
        ) as found:
            call(SWIMMER, (8.1, 5.0), 0.0)
        assert found[0].filename == __file__
    with pytest.warns(UserWarning, match="too wide for the cutoff 0.05") as found:
        sq.simulate(solver, SWIMMER, (8.1, 5.0), 0.0, 0.01)
    assert [each.filename for each in found if "too wide" in str(each.message)] == [__file__]


@pytest.mark.parametrize("stepper", [None, sq.TimeStepper(max_step=0.25)], ids=["default", "paper"])
def test_path_across_a_periodic_edge_follows_the_multipole_solvers(stepper):
    medium, contact = reference.medium(reference.VELOCITIES["dense"]), sq.ContactModel(0.25)
    found, exact = (
        sq.simulate(
            solver, sq.Squirmer(), (125, 36), 0.0, 8.0, 2.0, contact=contact, stepper=stepper
        )
        for solver in (sq.PhaseFieldStokesSolver(medium), sq.MultipoleStokesSolver(medium, 1e-3))
    )
    assert found.x[0, -1] > 131
    assert np.hypot(found.x - exact.x, found.y - exact.y).max() < 0.02
    assert json.loads(found.settings)["solver"]["interface_width"] == 0.05


@pytest.mark.parametrize(("formulation", "tolerance"), [("corrected", 1e-3), ("paper", 5e-3)])
def test_table_follows_the_solver_in_a_channel(formulation, tolerance):
    solver = sq.PhaseFieldStokesSolver(
        sq.PorousMedium([], [], (8.0, 4.0), "channel"), 0.1, formulation
    )
    table = sq.TabulatedStokesSolver(solver)
    assert table.tolerance == pytest.approx(tolerance)
    for position in ((0.1, 1.25), (0.3, 1.9), (8.2, 1.5)):
        assert worst_error(responses(table, position), responses(solver, position)) < tolerance
    with pytest.raises(ValueError, match=f"cannot reach tolerance 0.0001.*{tolerance} or more"):
        sq.TabulatedStokesSolver(solver, tolerance=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("formulation", "width", "cutoff", "expected"), validation.ORBITS)
def test_strong_pusher_orbits_forward_or_backward_by_its_cutoff(
    formulation, width, cutoff, expected
):
    _, laps, kind = validation.orbit(formulation, width, cutoff)
    assert kind == expected
    assert (laps > 1) == (kind != "none")
