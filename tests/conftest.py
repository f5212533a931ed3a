"""Media and solvers that several test files share, so that each is set up once."""

import os

import matplotlib
import pytest
from hypothesis import settings

import squirmers as sq
from tests import reference

os.environ.pop("TQDM_DISABLE", None)  # Some tests follow a script by its progress bars.
matplotlib.use("agg")
settings.register_profile("quick", derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def pillar():
    """A table for one obstacle of radius 4 at the origin."""
    return sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(sq.PorousMedium([(0, 0)], 4.0)))


@pytest.fixture(scope="session")
def crowded():
    """A table for nine obstacles at the paper's dense packing fraction."""
    medium = reference.medium(reference.VELOCITIES["nine obstacles"])
    return sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium))
