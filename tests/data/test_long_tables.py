"""Reading in bulk gives what reading line by line gives."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers._files.formats import text_table
from squirmers._files.text import bulk
from tests.data.forms import FORMS

ODD_CELLS = [
    "",
    "NaN",
    "NA",
    "1.10",
    "1e999",
    "1,5",
    '"1,5"',
    '"',
    "#REF!",
    "a b",
    " ",
    "1d1",
    "True",
]
ODD_LINES = ["", ",,,", "# 1,2", "#a,1,2,3", "1,2,3", "1,2,3,4,5", "3,500,1,1,", "Total,999,1,1"]


def table(count=130):
    points = np.random.default_rng(0).normal(size=(count, 2)).cumsum(axis=0).tolist()
    rows = [[str(i % 3), str(i // 3), repr(x), repr(y)] for i, (x, y) in enumerate(points)]
    return [["id", "t", "x", "y"], *rows]


def outcome(file, long):
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        patch.setattr(text_table, "LONG", long)
        try:
            result = repr(sq.read_tracks(file).to_dict())
        except ValueError as error:
            result = str(error)
    return result, [str(each.message) for each in caught]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_digits_in_bulk(form, tmp_path):
    (file := tmp_path / "a.csv").write_bytes(FORMS[form](table()))
    found = outcome(file, 0)
    assert found == outcome(file, 10**9)
    assert table()[-1][-1] in found[0]


@pytest.mark.parametrize(
    "form",
    ["clean", "UTF-16", "DOS", "runs of spaces", "quoted decimal commas", "titles", "empty rows"],
)
def test_usual_forms_are_read_in_bulk(form, tmp_path, monkeypatch):
    tables, extended = [], bulk.extended
    monkeypatch.setattr(bulk, "extended", lambda *given: tables.append(extended(*given)))
    (file := tmp_path / "a.csv").write_bytes(FORMS[form](table()))
    outcome(file, 0)
    assert tables[0].frame.dtypes.tolist() == [float] * 4


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(st.integers(95, 130), st.integers(0, 3), st.sampled_from(ODD_CELLS)), max_size=2
    ),
    st.lists(st.tuples(st.integers(95, 131), st.sampled_from(ODD_LINES)), max_size=2),
    st.sampled_from([",", "\t", " "]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_late_oddities_get_the_same_answer_in_bulk(tmp_path_factory, cells, lines, separator, end):
    rows = table()
    for row, column, cell in cells:
        rows[row][column] = cell
    for row, text in lines:
        rows.insert(row, text.split(","))
    file = tmp_path_factory.mktemp("long") / "a.csv"
    file.write_bytes("".join(separator.join(row) + end for row in rows).encode())
    assert outcome(file, 0) == outcome(file, 10**9)


@pytest.mark.parametrize("last", ["7,50,1,1,a", "7,50,1,1"])
def test_names_and_quoted_separators_are_the_same_in_bulk(last, tmp_path):
    rows = [f"cell {row[0]},{','.join(row[1:])},note" for row in table()[1:]]
    lines = ["id,t,x,y,note", *rows, '7,49,1,1,"a,b"', last]
    (file := tmp_path / "a.csv").write_text("\n".join(lines))
    assert outcome(file, 0) == outcome(file, 10**9)
