import shutil

import pytest

from tests.study.parts import everything, small


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The directory of the small study, run undisturbed in one process."""
    directory = tmp_path_factory.mktemp("study")
    small().run(directory, workers=1)
    return directory


@pytest.fixture(scope="session")
def undisturbed(finished):
    return everything(finished)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")
