"""The paper's parallel form, run as a user would. CI may not skip this."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import squirmers as sq

HAS_MPI = shutil.which("mpirun") and all(map(importlib.util.find_spec, ("mpi4py", "mumps")))
needs_mpi = pytest.mark.skipif(
    not HAS_MPI and "SQUIRMERS_REQUIRE_MPI" not in os.environ,
    reason="MPI or MUMPS is missing; `make mpi` installs them on Debian or Ubuntu",
)
SCRIPT = """
import json
import squirmers as sq

class Watched(sq.MumpsSolver):
    def solve(self, matrix, rhs):
        entries.append(matrix.nnz)
        return super().solve(matrix, rhs)

entries, linear = [], Watched()
medium = sq.PorousMedium([(0, 0), (9, 7)], [4.0, 2.5], size=16.0)
swimmer, found = sq.Squirmer(beta=-3), []
for condense in (False, True):
    solver = sq.PhaseFieldStokesSolver(medium, 0.1, linear_solver=linear, condense=condense)
    found.append(solver.velocity(swimmer, (15.5, 5.4), 0.6).tolist())
paths = sq.simulate(solver, swimmer, (15.5, 5.4), 0.6, 0.02, contact=sq.ContactModel(0.25))
found.append([paths[name][0, -1].item() for name in ("x", "y", "heading")])
try:
    solver.velocity(swimmer, (15.5, 7 + linear.communicator.rank), 0.6)
    refusal = ""
except ValueError as error:
    refusal = str(error)
results = linear.communicator.gather({"found": found, "entries": entries[0], "refusal": refusal})
if results:
    print(json.dumps(results))
"""


def on_ranks(count, script):
    # Open MPI refuses root, and more ranks than cores, unless it is told otherwise.
    allowed = (
        "OMPI_ALLOW_RUN_AS_ROOT",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
        "OMPI_MCA_rmaps_base_oversubscribe",
    )
    environment = os.environ | dict.fromkeys(allowed, "1") | {"OMPI_MCA_btl": "self,vader"}
    command = ["mpirun", "-n", str(count), sys.executable, "-m", "mpi4py", script]
    output = subprocess.check_output(command, env=environment, text=True, timeout=120)
    return json.loads(output.splitlines()[-1])


@needs_mpi
def test_one_rank_and_two_give_the_same_velocities(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (alone,), pair = (on_ranks(count, tmp_path / "script.py") for count in (1, 2))
    serial = sq.PhaseFieldStokesSolver(sq.PorousMedium([(0, 0), (9, 7)], [4.0, 2.5], 16.0), 0.1)
    right = serial.velocity(sq.Squirmer(beta=-3), (15.5, 5.4), 0.6)
    assert abs(np.subtract(alone["found"][:2], right)).max() < 1e-9
    for rank in pair:
        assert abs(np.subtract(rank["found"], alone["found"])).max() < 1e-9
        assert rank["entries"] < 0.65 * alone["entries"]
        assert "every rank must call the solver with the same" in rank["refusal"]


def test_missing_mpi_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(ImportError, match=r"apt-get install libmumps-dev.*pip install mpi4py"):
        sq.MumpsSolver()
