"""Tables on disk: nothing is lost, and nothing is taken that belongs to another table."""

import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.solvers.tabulated.ordering import hilbert_order
from squirmers.solvers.tabulated.parts import TableParts
from tests.places import hard_positions, responses

PAIR = sq.PorousMedium([(5, 5), (15, 14)], [3.0, 2.0], size=20.0)
SWIMMER = sq.Squirmer(beta=-2)
HERE, THERE = (9.2, 5.5), (15, 10.5)


class Waves:
    """A cheap source that needs split panels, with a strength that no description can see."""

    def __init__(self, medium=PAIR, strength=1.0):
        self.medium, self._strength, self.calls = medium, strength, 0

    def velocity(self, swimmer, position, heading):
        self.calls += 1
        x, y = 2 * np.pi * np.divide(position, self.medium.size)
        slip = sum(mode * np.cos(n * heading + 1) for n, mode in enumerate(swimmer.modes, 1))
        return self._strength * slip * np.sin(8 * x) * np.cos(y), slip, 0.0


def waves(tolerance=1e-3, **changes):
    return sq.TabulatedStokesSolver(Waves(**changes), tolerance)


def multipole(medium=PAIR, tolerance=1e-2):
    return sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium, 1e-3), tolerance)


def used(table, *positions, swimmer=SWIMMER):
    for position in positions:
        table.velocity(swimmer, position, 0.0)
    return table


def rewrite(path, change):
    with np.load(path) as file:
        arrays = dict(file)
    np.savez(path, **arrays | change(arrays))


@pytest.fixture
def forbid_set_up(monkeypatch):
    return lambda: monkeypatch.setattr(
        sq.MultipoleStokesSolver, "_engine", lambda *_: pytest.fail("the source was set up")
    )


def test_loaded_table_gives_the_same_paths_and_never_sets_up_its_source(tmp_path, forbid_set_up):
    run = [SWIMMER, sq.Squirmer.from_modes([1, 0, 1], radius=0.5)], HERE, 2.0, 10.0
    computed, loaded = multipole(), multipole()
    paths = sq.simulate(computed, *run)
    assert len(computed.save(tmp_path / "new" / "tables")) == 2
    forbid_set_up()
    assert loaded.load(tmp_path / "new" / "tables") > 2
    assert loaded.load(tmp_path / "new" / "tables") == 0
    assert sq.simulate(loaded, *run).identical(paths)


def test_partly_loaded_table_computes_the_rest(tmp_path):
    used(multipole(), THERE).save(tmp_path)
    assert (loaded := multipole()).load(tmp_path) == 1
    run = SWIMMER, HERE, 2.0, 10.0
    assert sq.simulate(loaded, *run).identical(sq.simulate(multipole(), *run))


def test_split_panels_and_strips_along_walls_survive(tmp_path):
    medium = sq.PorousMedium([(5, 5)], 2.0, size=(12.0, 11.0), boundary="channel")
    computed, loaded = waves(medium=medium), waves(medium=medium)
    positions = [*hard_positions(medium, 2), (1.0, 1.1), (9.0, 9.9)]
    expected = [responses(computed, at) for at in positions]
    with np.load(computed.save(tmp_path)[0]) as file:
        assert file["nodes"].min() < 0
    loaded.load(tmp_path)
    calls = loaded.solver.calls
    assert np.array_equal([responses(loaded, at) for at in positions], expected)
    assert loaded.solver.calls == calls


def test_one_folder_serves_many_tables_and_each_takes_only_its_own(tmp_path):
    used(multipole(), HERE).save(tmp_path)
    used(waves(), HERE, THERE).save(tmp_path)
    moved = sq.PorousMedium(PAIR.centers + 1e-9, PAIR.radii, PAIR.size)
    finer = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(PAIR, 1e-4), 1e-2)
    tables = multipole(), waves(), multipole(moved), multipole(tolerance=2e-2), finer
    assert [table.load(tmp_path) for table in tables] == [1, 2, 0, 0, 0]


def test_saving_keeps_earlier_panels_and_drops_only_redundant_files(tmp_path):
    used(waves(), HERE).save(tmp_path)
    used(waves(), THERE).save(tmp_path)
    assert (both := waves()).load(tmp_path) == 2
    assert both.save(tmp_path) == both.save(tmp_path) == list(tmp_path.iterdir())
    used(waves(), HERE).save(tmp_path)
    assert waves().load(tmp_path) == 2


def test_source_whose_code_has_changed_is_noticed_and_its_file_is_kept(tmp_path):
    (path,) = used(waves(), HERE).save(tmp_path)
    changed = waves(strength=1.001)
    with pytest.warns(RuntimeWarning, match=f"{path.name}.*velocities differ"):
        assert changed.load(tmp_path) == 0
    used(changed, HERE, THERE).save(tmp_path)
    assert path.exists()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    (path,) = used(multipole(), HERE).save(tmp_path_factory.mktemp("saved"))
    return path, path.read_bytes(), used(multipole(), HERE).table().contents.data


@settings(max_examples=60)
@given(place=st.floats(0, 1, exclude_max=True), is_cut=st.booleans())
def test_damage_anywhere_is_named_or_harmless(saved, place, is_cut):
    path, contents, panels = saved
    damaged, index = bytearray(contents), int(place * len(contents))
    damaged[index] ^= 0x10
    path.write_bytes(damaged[:index] if is_cut else damaged)
    table = multipole()
    try:
        TableParts(table.table(SWIMMER)).roots_in(path)
    except ValueError:
        with pytest.warns(RuntimeWarning, match=f"{path.name} is damaged"):
            assert table.load(path.parent) == 0
    else:
        assert table.load(path.parent) == 1
        assert np.array_equal(table.table().contents.data, panels)


def later(arrays):
    return {"header": json.dumps(json.loads(arrays["header"].item()) | {"format_version": 2})}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (later, "format version 2.*upgrade squirmers"),
        (lambda arrays: {"shapes": arrays["shapes"] + 1e-6}, "other sectors"),
        (lambda arrays: {"roots": arrays["roots"] + 10_000}, "other sectors"),
        (lambda arrays: {"panels": np.r_[99, arrays["panels"][1:]]}, "damaged"),
    ],
)
def test_unusable_file_is_skipped_with_the_reason(tmp_path, change, message):
    rewrite(used(multipole(), HERE).save(tmp_path)[0], change)
    used(multipole(), THERE).save(tmp_path)
    with pytest.warns(RuntimeWarning, match=message):
        assert multipole().load(tmp_path) == 1


def test_table_in_format_version_1_still_loads(tmp_path, forbid_set_up):
    exact = sq.MultipoleStokesSolver(PAIR).velocity(SWIMMER, HERE, 0.3)
    shutil.copytree(Path(__file__).with_name("table_version_1"), tmp_path / "tables")
    forbid_set_up()
    assert (table := multipole()).load(tmp_path / "tables") == 2
    assert table.velocity(SWIMMER, HERE, 0.3) == pytest.approx(exact, abs=0.06)


def test_parts_filled_apart_make_the_whole_table(tmp_path, forbid_set_up):
    medium = sq.PorousMedium.random(0.2, 2.0, 24.0, seed=1)
    whole, joined = multipole(medium, 0.1), multipole(medium, 0.1)
    whole.fill(progress=False)
    tiles = TableParts(whole.table(SWIMMER)).batches(0.05)
    assert len(tiles) > 1
    for number, tile in enumerate(tiles):
        part = TableParts(multipole(medium, 0.1).table(SWIMMER)).filled(tile)
        assert part == TableParts(whole.table(SWIMMER)).filled(tile)
        with np.load(io.BytesIO(part)) as file:
            assert file["roots"].tolist() == sorted(tile)
        (path := tmp_path / TableParts(whole.table(SWIMMER)).name(str(number))).write_bytes(part)
    forbid_set_up()
    assert TableParts(joined.table(SWIMMER)).batches(0.05) == tiles
    assert TableParts(joined.table(SWIMMER)).roots_in(path) == set(tiles[-1])
    with pytest.raises(ValueError, match=re.escape("another table: radius is 1.0 there and 0.5")):
        TableParts(joined.table(sq.Squirmer(radius=0.5))).roots_in(path)
    joined.load(tmp_path)
    joined.fill(progress=False)
    assert joined.save(tmp_path) == whole.save(tmp_path)
    assert path.exists()


def test_root_that_is_only_begun_does_not_count_as_filled(tmp_path):
    table = used(waves(1e-7), HERE)
    assert TableParts(table.table(SWIMMER)).roots_in(table.save(tmp_path)[0]) == set()


def test_hilbert_order_moves_between_neighbours_and_finishes_each_district():
    points = np.indices((64, 64)).reshape(2, -1).T + 0.5
    path = points[hilbert_order(points - 64, np.array([64.0, 64.0]))]
    assert (np.abs(np.diff(path, axis=0)).sum(axis=1) == 1).all()
    assert np.diff(path // 32, axis=0).any(axis=1).sum() == 3


def test_bad_folder_is_refused_and_a_missing_one_is_empty(tmp_path):
    (tmp_path / "file").touch()
    assert waves().load(tmp_path / "missing") == 0
    with pytest.raises(NotADirectoryError, match="give a folder"):
        waves().save(tmp_path / "file")
    with pytest.raises(TypeError, match="folder must be"):
        waves().load(3)
    with pytest.raises(ValueError, match="label must be"):
        TableParts(waves().table(SWIMMER)).name("a/b")
