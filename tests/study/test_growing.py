"""A study that grows by media or starts repeats nothing, and ends as if it had begun so large."""

import shutil
from pathlib import Path

import pytest

import squirmers as sq
from tests.study.parts import ONE_MEDIUM, Wavy, everything, small, stamps, wavy_table

LITTLE = {"packing_fractions": 0.3, "cutoffs": 0.25}


@pytest.fixture(scope="module")
def grown(finished, tmp_path_factory):
    """A part of the small study, grown to its size in three steps."""
    directory, before = tmp_path_factory.mktemp("grown"), {}
    for media, starts in ((1, 1), (1, 3), (2, 3), (2, 6)):
        study = small(**LITTLE, media=media, trajectories=starts)
        study.run(directory, workers=1, tables=finished / "tables")
        assert before.items() < (before := stamps(directory / "paths")).items()
    return directory


def test_grown_study_is_the_larger_one_run_afresh(grown, undisturbed):
    fresh = undisturbed.sel(packing_fraction=[0.3], cutoff=[0.25])
    assert everything(grown).equals(fresh)
    assert sum(sq.load(path).sizes["trajectory"] for path in grown.glob("paths/*")) == 2 * 2 * 6
    choice = {"trajectory": [5, 0, 2, 3], "time": 7}
    assert sq.open_trajectories(grown).y.isel(choice).equals(fresh.y.isel(choice))


def test_grown_study_resumes_even_without_its_manifest(grown, finished, tmp_path):
    directory = shutil.copytree(grown, tmp_path / "copy")
    for name in ("study.json", "fates.nc", "paths/phi0-cutoff0-beta1-medium0-block1.nc"):
        (directory / name).unlink()
    before = stamps(directory)
    small(**LITTLE).run(directory, workers=1, tables=finished / "tables")
    assert before.items() < stamps(directory).items()
    assert everything(directory).identical(everything(grown))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"trajectories": 5}, "trajectories is 6 there and 5 here"),
        ({"media": 1, "trajectories": 9}, "media"),
        ({"media": 3, "seed": 1}, "media differs"),
        ({"trajectories": 9, "duration": 21.0}, "duration"),
        ({"trajectories": 9, "keep_every": 2}, "keep_every"),
    ],
)
def test_study_cannot_shrink_or_change_as_it_grows(grown, change, named):
    before = stamps(grown)
    with pytest.raises(ValueError, match=f"holds a different study: .*{named}"):
        small(**LITTLE | change).run(grown, workers=1)
    assert stamps(grown) == before


def test_growth_that_is_interrupted_before_its_first_piece_can_be_corrected(
    finished, tmp_path, monkeypatch
):
    def run(starts):
        study = small(**LITTLE, media=1, trajectories=starts)
        return study.run(tmp_path, workers=1, tables=finished / "tables")

    run(2)
    with monkeypatch.context() as patch:
        patch.setattr("squirmers.study.running._compute", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            run(3000)
    assert run(3).sizes["trajectory"] == 3


def test_edited_solver_cannot_add_to_a_study(grown, monkeypatch):
    monkeypatch.setattr(Wavy, "velocity", lambda *_: (0.0, 0.0, 0.0))
    with pytest.raises(ValueError, match="now gives other values"):
        small(**LITTLE, trajectories=7).run(grown, workers=1)


def test_noisy_study_grows_by_ones_own_media(tmp_path):
    media = [ONE_MEDIUM["media"], sq.PorousMedium([(5, 5)], 2.0, 12.0)]

    def run(name, media, starts):
        changes = {"media": media, "trajectories": starts, "betas": 2, "duration": 5.0}
        study = sq.Study(**ONE_MEDIUM | changes, solver=wavy_table, noise=sq.Tumbling(1.0))
        study.run(tmp_path / name, workers=1, tables=tmp_path / "tables")
        return everything(tmp_path / name)

    run("grown", media[:1], 2)
    with pytest.raises(ValueError, match="media differs"):
        run("grown", media[::-1], 2)
    assert run("grown", media, 5).equals(run("fresh", media, 5))


def test_directory_of_format_1_grows(tmp_path):
    directory = shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "study")
    before = stamps(directory / "paths")
    study = sq.Study(**ONE_MEDIUM | {"trajectories": 3, "sample_interval": 2.0})
    fates = study.run(directory, workers=1)
    assert before.items() < stamps(directory / "paths").items()
    fresh = study.run(tmp_path / "fresh", workers=1, tables=directory / "tables")
    assert fates.state.equals(fresh.state)
    assert abs(everything(directory).x - everything(tmp_path / "fresh").x).max(skipna=False) < 1e-3


def stored_in_format_2(starts):
    changes = {"trajectories": starts, "betas": 2, "sample_interval": 2.0, "keep_every": 5}
    return sq.Study(**ONE_MEDIUM | changes, solver=wavy_table, gather=sq.SquaredDisplacements())


def test_directory_of_format_2_opens_and_grows_again(tmp_path):
    """It was run with one start, and then with two."""
    directory = shutil.copytree(Path(__file__).with_name("version_2"), tmp_path / "study")
    stored, before = everything(directory), stamps(directory / "paths")
    assert stored.x.shape == (1, 1, 1, 2, 4)
    stored_in_format_2(3).run(directory, workers=1)
    assert before.items() < stamps(directory / "paths").items()
    assert everything(directory).isel(trajectory=slice(2)).equals(stored)
