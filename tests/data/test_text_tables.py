"""Both readers, on every form in which people save a table."""

import numpy as np
import pytest

import squirmers as sq
from squirmers._files.text.decoding import MAX_BYTES
from tests.data.forms import BROKEN, FORMS, joined

DISKS = [(2.5, -1.25, 0.75), (12.0, 3.5, 1.5), (20.125, 9.0, 2.0), (7.0, 14.5, 3e-2), (30, 2, 1.1)]
POINTS = [(7, 1, 2.5, -1.25), (3, 0, 12.0, 3.5), (7, 4, 20.125, 9.0), (3, 1, 7, 3e-2), (7, 2, 1, 2)]
ROWS = {
    "medium": [["x", "y", "radius"], *([str(cell) for cell in row] for row in DISKS)],
    "tracks": [["id", "t", "x", "y"], *([str(cell) for cell in row] for row in POINTS)],
}
READERS = {"medium": sq.PorousMedium.from_file, "tracks": sq.read_tracks}
NAN = np.nan
both = pytest.mark.parametrize("kind", READERS)


def check(kind, found):
    if kind == "medium":
        assert found == sq.PorousMedium(np.array(DISKS)[:, :2], np.array(DISKS)[:, 2])
        return
    assert found.trajectory.to_numpy().tolist() == [3, 7]
    assert found.time.to_numpy().tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_array_equal(found.x, [[12, 7, NAN, NAN, NAN], [NAN, 2.5, 1, NAN, 20.125]])
    np.testing.assert_array_equal(found.y, [[3.5, 0.03, NAN, NAN, NAN], [NAN, -1.25, 2, NAN, 9]])


@pytest.fixture
def file(tmp_path):
    return tmp_path / "Größe (copy 2).CSV"


@both
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_what_a_clean_file_gives(kind, form, file):
    file.write_bytes(FORMS[form](ROWS[kind]))
    check(kind, READERS[kind](file))


@both
@pytest.mark.parametrize("fault", BROKEN)
def test_broken_file_gets_the_cause_and_the_line(kind, fault, file):
    make, message = BROKEN[fault]
    file.write_text(make(ROWS[kind]))
    with pytest.raises(ValueError, match=message) as caught:
        READERS[kind](file)
    assert file.name in str(caught.value)


@both
def test_comma_that_may_mark_thousands_needs_a_word_from_the_user(kind, file):
    rows = {
        "medium": [["x", "y", "r"], ["1,500", "2", "1"], ["12,250", "9", "1"]],
        "tracks": [["id", "t", "x", "y"], ["1", "0", "1,500", "2"], ["1", "1", "12,250", "9"]],
    }[kind]
    file.write_text(joined(rows, "\t"))
    with pytest.raises(ValueError, match=r"line 2: '1,500' .* pass decimal=','"):
        READERS[kind](file)
    found = READERS[kind](file, decimal=",")
    x = found.centers[:, 0] if kind == "medium" else found.x[0].to_numpy()
    assert x.tolist() == [1.5, 12.25]
    with pytest.raises(ValueError, match="does not have the decimal mark"):
        READERS[kind](file, decimal=".")


@both
def test_columns_may_be_given_by_order_by_name_or_by_number(kind, file):
    names, *rows = ROWS[kind]
    file.write_text(joined([[*row[::-1], "9"] for row in rows]))
    check(kind, READERS[kind](file, columns=[*names[::-1], None]))
    check(kind, READERS[kind](file, columns={name: i for i, name in enumerate(names[::-1])}))
    file.write_text(joined([[f"my {name} value" for name in names], *rows]))
    check(kind, READERS[kind](file, columns=names))
    check(kind, READERS[kind](file, columns={name: f"My {name} value" for name in names}))


@both
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["x", "y"], "columns has 2 entries"),
        (["x", "x", "y"], "once each"),
        ({"colour": "x"}, "columns has 'colour'"),
        ({"x": "nowhere"}, "asks for 'nowhere'"),
        ({"x": "y", "y": "y"}, "one column to two things"),
        (7, "columns must be like"),
    ],
)
def test_bad_columns_are_named(kind, columns, message, file):
    file.write_text(joined(ROWS[kind]))
    with pytest.raises((TypeError, ValueError), match=message):
        READERS[kind](file, columns=columns)


@both
def test_two_columns_for_one_thing_are_not_chosen_between(kind, file):
    names, *rows = ROWS[kind]
    file.write_text(joined([[*names, "X (px)"], *([*row, "1"] for row in rows)]))
    with pytest.raises(ValueError, match=r"both 'x' and 'X \(px\)'"):
        READERS[kind](file)
    check(kind, READERS[kind](file, columns={"x": "x"}))


@both
def test_varying_depth_is_not_dropped_in_silence(kind, file):
    names, *rows = ROWS[kind]
    file.write_text(joined([[*names, "z"], *([*row, str(z)] for z, row in enumerate(rows))]))
    with pytest.warns(UserWarning, match="z varies") as caught:
        READERS[kind](file)
    assert caught[0].filename == __file__
    check(kind, READERS[kind](file, columns={"z": None}))


@both
def test_huge_missing_and_wrong_files_are_refused_unread(kind, file):
    with pytest.raises(FileNotFoundError, match="there is no file"):
        READERS[kind](file)
    with pytest.raises(IsADirectoryError):
        READERS[kind](file.parent)
    with pytest.raises(TypeError, match="path must be"):
        READERS[kind](3)
    with file.open("wb") as sparse:
        sparse.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="250,000,001 bytes"):
        READERS[kind](file)
