"""MUMPS's errors, from a stand-in that fails until it is given enough spare memory."""

import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
import scipy.sparse

import squirmers as sq

FACTOR, SOLVE = 4, 3


def solve(monkeypatch, code, failing_job, needed):
    """Solve 2 x = (2, 4)."""
    context, controls = MagicMock(), {}

    def run(job):
        if job == SOLVE:
            context.set_rhs.call_args.args[0][:] /= 2.0
        if job == failing_job and controls[14] < needed:
            raise RuntimeError(f"MUMPS error: {code}")

    context.__enter__.return_value, context.get_infog.return_value = context, code
    context.set_icntl, context.run = controls.__setitem__, run
    mpi = SimpleNamespace(COMM_WORLD=MagicMock(), Intracomm=object)
    monkeypatch.setitem(sys.modules, "mpi4py", SimpleNamespace(MPI=mpi))
    monkeypatch.setitem(sys.modules, "mumps", SimpleNamespace(DMumpsContext=lambda **_: context))
    return sq.MumpsSolver().solve(scipy.sparse.csc_array(2 * np.eye(2)), np.array([[2.0], [4.0]]))


@pytest.mark.parametrize(
    ("code", "job"), [(-9, FACTOR), (-17, FACTOR), (-20, FACTOR), (-20, SOLVE), (-11, SOLVE)]
)
def test_buffer_or_work_array_that_is_too_small_is_enlarged(code, job, monkeypatch):
    assert solve(monkeypatch, code, job, needed=1000).tolist() == [[1.0], [2.0]]


@pytest.mark.parametrize("code", [-13, -17])
def test_lack_of_memory_is_named(code, monkeypatch):
    with pytest.raises(MemoryError, match=f"error {code}.*lower resolution"):
        solve(monkeypatch, code, FACTOR, needed=np.inf)
