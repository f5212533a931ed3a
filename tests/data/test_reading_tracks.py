"""Tracks that could be misread: by their column, their wrapping, their branches or their clock."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from tests.data.test_tracks import TRACKMATE, read_text, walks

NAN = np.nan
IN_TURN = "1,10,10,0\n1,11,10,1\n1,12,10,2\n2,200,150,3\n2,201,150,4\n2,202,150,5\n"
SWAPPED = "0,1,10,10,0\n0,2,200,150,1\n1,1,201,150,1\n1,2,11,10,0\n2,1,12,10,0\n2,2,202,150,1\n"
BRANCH = "TrackID,Time,Position X,Position Y\n1,1,5,5\n1,2,6,5\n1,2,4,5\n2,1,20,5\n2,2,21,5\n"


def xs(paths):
    """Return the x of each track, where it was seen."""
    return {
        name: row[~np.isnan(row)].tolist()
        for name, row in zip(paths.trajectory.values.tolist(), paths.x.values, strict=True)
    }


def line(x, y=5.0, **more):
    return pd.DataFrame({"frame": range(len(x)), "x": x, "y": y, **more})


@pytest.mark.parametrize("name", ["TID", "Track n°", "track_index", "TrackObjects_Label_15"])
def test_trackers_own_names_for_the_track_are_known(name, tmp_path):
    paths = read_text(tmp_path, f"{name},x [um],y [um],t [s]\n{IN_TURN}")
    assert xs(paths) == {1: [10, 11, 12], 2: [200, 201, 202]}
    paths = read_text(tmp_path, f"frame,label,x,y,{name}\n{SWAPPED}")
    assert xs(paths) == {0: [10, 11, 12], 1: [200, 201, 202]}


@pytest.mark.parametrize(
    "text",
    [
        f"worm,x,y,t\n{IN_TURN}",
        f"worm,x,y,t\n{IN_TURN}".replace("\n1", "\na").replace("\n2", "\nb"),
        "worm,x,y,t\n1,10,10,0\n2,200,150,1\n1,11,10,2\n2,201,150,3\n1,12,10,4\n2,202,150,5\n",
        "worm,x,y,t\n1,10,10,0\n2,200,150,0\n1,11,10,1\n2,201,150,1\n1,12,10,2\n2,202,150,2\n",
        f"frame,label,x,y,worm\n{SWAPPED}",
        f"frame,id,x,y,worm\n{SWAPPED}",
    ],
)
def test_unknown_column_that_is_the_track_is_not_passed_over(text, tmp_path):
    with pytest.raises(ValueError, match=r"line \d: .*columns={'track': 'worm'}"):
        read_text(tmp_path, text)
    paths = read_text(tmp_path, text, columns={"track": "worm"})
    assert list(xs(paths).values()) == [[10, 11, 12], [200, 201, 202]]


def test_column_that_may_part_tracks_which_meet_end_to_end_gives_a_warning():
    rows = line(np.arange(8.0), run=[1] * 4 + [2] * 4)
    with pytest.warns(UserWarning, match="row 4: .*'run' changes") as caught:
        sq.read_tracks(rows)
    assert caught[0].filename == __file__
    assert sq.read_tracks(rows, columns={"track": None}).sizes["trajectory"] == 1


def test_labels_that_only_count_each_frames_objects_give_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="'label' may only count the objects"):
        read_text(
            tmp_path,
            "frame,label,x,y\n0,1,9,9\n0,2,50,9\n1,1,9,10\n1,2,50,10\n2,1,50,11\n",
            wrapped=False,
        )


def test_columns_that_change_with_the_motion_are_not_taken_for_tracks():
    x = 2.0 + np.arange(100)
    assert xs(sq.read_tracks(line(x % 24, ix=x // 24, id=0), size=24)) == {0: x.tolist()}
    x = np.minimum(np.arange(400.0), 5)
    assert xs(sq.read_tracks(line(x, gap=5.05 - x))) == {0: x.tolist()}


def test_tracks_that_are_numbered_anew_in_each_movie_are_told_apart(tmp_path):
    text = "movie,x,y,t,track\n" + IN_TURN.replace("\n", ",7\n")
    with pytest.warns(UserWarning, match=r"columns={'track': \('movie', 'track'\)}"):
        read_text(tmp_path, text, wrapped=False)
    text = text.replace(",3,", ",0,").replace(",4,", ",1,")
    with pytest.raises(ValueError, match=r"columns={'track': \('movie', 'track'\)}"):
        read_text(tmp_path, text)
    paths = read_text(tmp_path, text, columns={"track": ("movie", "track")})
    assert xs(paths) == {"1/7": [10, 11, 12], "2/7": [200, 201, 202]}


@settings(max_examples=20)
@given(st.integers(0, 999), st.sampled_from([(4,), (4, 9, 11)]), st.sampled_from(["id", "track"]))
def test_measurements_are_not_taken_for_tracks(seed, names, name):
    rng, rows = np.random.default_rng(seed), walks(seed, names).rename(columns={"particle": name})
    measured = rows.assign(
        area=rng.integers(90, 100, len(rows)),
        state=rng.choice(["run", "tumble"], len(rows)),
        left=rows.x.round(),
        spot=range(len(rows)),
    )
    assert sq.read_tracks(measured).identical(sq.read_tracks(rows))


@pytest.mark.parametrize("other", ["cell\xa0é", "cell\u202fé", "cell é\u200b", "cell e\u0301"])
def test_names_that_look_the_same_are_one_track(other, tmp_path):
    paths = read_text(tmp_path, f"track,frame,x,y\ncell é,0,1,1\n{other},1,2,1\ncell é,2,3,1\n")
    assert xs(paths) == {"cell é": [1, 2, 3]}


@pytest.mark.parametrize(
    ("name", "other"),
    [("a 1", "A 1"), ("a 1", "a  1"), ("a 1", "a 01"), ("1", "1E+00"), ("1", "\uff11")],
)
def test_names_that_differ_as_by_a_slip_give_a_warning(name, other):
    with pytest.warns(UserWarning, match="spell them alike"):
        sq.read_tracks(line([1, 2, 3], track=[name, other, name]))


@pytest.mark.parametrize("cell", [{"size": 24}, {"medium": sq.PorousMedium([], [], 24)}])
def test_unwrapped_track_with_long_steps_is_kept(cell):
    paths = sq.read_tracks(line([2, 17, 32, 47, 62], y=[1, 16, 2, 17, 3]), **cell)
    assert paths.x.values.tolist() == [[2, 17, 32, 47, 62]]
    assert paths.y.values.tolist() == [[1, 16, 2, 17, 3]]


@settings(max_examples=20)
@given(st.integers(0, 999), st.floats(0.1, 5.0))
def test_cell_never_changes_a_track_that_has_left_it(seed, side):
    rows = walks(seed)
    assert sq.read_tracks(rows, size=side).identical(sq.read_tracks(rows))


@pytest.mark.parametrize(
    ("x", "message", "unwrapped"),
    [([2, 17], "is a guess", [2, -7]), ([10, 30], "not all within a cell", [10, 6])],
)
def test_track_that_may_be_wrapped_or_not_needs_a_word_from_the_user(x, message, unwrapped):
    with pytest.warns(UserWarning, match=f"row 1: .*{message}.*wrapped=False"):
        assert xs(sq.read_tracks(line(x), size=24)) == {0: unwrapped}
    assert xs(sq.read_tracks(line(x), size=24, wrapped=False)) == {0: x}


@pytest.mark.parametrize("step", [0.3, 2.0, 5.0, -1.0])
@pytest.mark.parametrize(
    "cell", [{}, {"size": 10}, {"medium": sq.PorousMedium([], [], 24, "walls")}]
)
def test_wrapped_track_without_its_cell_gives_a_warning(step, cell):
    x = 2 + step * np.arange(100)
    with pytest.warns(UserWarning, match="x leaps by .* as if wrapped"):
        sq.read_tracks(line(x % 24), **cell)
    assert xs(sq.read_tracks(line(x % 24), wrapped=False))[0] == (x % 24).tolist()
    assert xs(sq.read_tracks(line(x % 24), size=24))[0] == pytest.approx(x)


def test_radius_of_trackmates_detector_is_not_the_swimmers(tmp_path):
    text = TRACKMATE.replace(",2.0,1", ",2.5,1")
    assert "radius" not in read_text(tmp_path, text)
    assert (
        read_text(tmp_path, text, columns={"radius": "RADIUS"}).radius.values.tolist() == [2.5] * 2
    )


def test_repeated_row_counts_once(tmp_path):
    text = "track,frame,x,y\n1,0,5,5\n1,1,6,5\n1,1,6,5\n1,2,7,5\n"
    with pytest.warns(UserWarning, match="line 4 repeats"):
        assert xs(read_text(tmp_path, text)) == {1: [5, 6, 7]}
    assert xs(read_text(tmp_path, text, repeats="drop")) == {1: [5, 6, 7]}
    with pytest.raises(ValueError, match="line 4 repeats"):
        read_text(tmp_path, text, repeats="error")


def test_branch_is_named_and_may_be_split_or_dropped(tmp_path):
    with pytest.raises(ValueError, match=r"line 4: track 1 .* branches='split'.* branches='drop'"):
        read_text(tmp_path, BRANCH)
    assert xs(read_text(tmp_path, BRANCH, branches="drop")) == {2: [20, 21]}
    split = read_text(tmp_path, BRANCH, branches="split")
    assert xs(split) == {1: [5], 2: [20, 21], 3: [6], 4: [4]}
    assert split.source_track.values.tolist() == [1, 2, 1, 1]


def test_daughters_are_followed_whatever_the_order_of_rows():
    rows = pd.DataFrame({"frame": [0, 1, 2, 2, 3, 3, 4, 4], "x": [0, 0, 1, -1, -2, 2, 3, -3]})
    split = sq.read_tracks(rows.assign(y=0, track="a"), branches="split")
    assert xs(split) == {"a": [0, 0], "a (2)": [1, 2, 3], "a (3)": [-1, -2, -3]}


@pytest.mark.parametrize(
    "stamps",
    [
        ["2026-01-31 23:59:59", "2026-01-31 23:59:59.5", "2026-02-01 00:00:00.5"],
        ["2026-03-29T01:59:59+01:00", "2026-03-29T01:59:59.5+01:00", "2026-03-29T03:00:00.5+02:00"],
        ["31.01.2026 23:59:59,0", "31.01.2026 23:59:59,5", "01.02.2026 00:00:00,5"],
        ["1/2/2026 12:59:59 PM", "1/2/2026 12:59:59.5 PM", "1/2/2026 1:00:00.5 PM"],
        ["2026/01/02 10:00:00", "2026/01/02 10:00:00.5", "2026/01/02 10:00:01.5"],
        ["31 Jan 2026 23:59:59", "31 Jan 2026 23:59:59.5", "1 Feb 2026 00:00:00.5"],
        ["09:59:59", "09:59:59.500", "10:00:00.500"],
        ["00:59.0", "00:59.5", "01:00.5"],
        ["0 days 23:59:59", "0 days 23:59:59.5", "1 days 00:00:00.5"],
    ],
)
@pytest.mark.parametrize("name", ["timestamp", "DateTime"])
def test_dates_become_seconds_since_the_earliest(stamps, name, tmp_path):
    text = f"{name};x;y\n" + "".join(f"{stamps[i]};{i};0\n" for i in (1, 0, 2))
    paths = read_text(tmp_path, text)
    assert paths.time.values.tolist() == [0, 0.5, 1, 1.5]
    np.testing.assert_array_equal(paths.x, [[0, 1, NAN, 2]])


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_dates_of_a_dataframe_are_seconds_and_never_frames(zone):
    stamps = pd.date_range("2026-03-29 01:59:59", periods=3, freq="s", tz=zone)
    rows = pd.DataFrame({"x": 1.0, "y": 0}, index=stamps)
    for each in (rows, rows.reset_index(names="t")):
        assert sq.read_tracks(each, frame_interval=0.5).time.values.tolist() == [0, 1, 2]


def test_date_and_time_of_day_may_have_a_column_each(tmp_path):
    text = "date,time,x,y\n2026-01-01,23:59:59,0,0\n2026-01-02,00:00:00,1,0\n"
    assert read_text(tmp_path, text).time.values.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("stamps", "message", "form", "last"),
    [
        (["01/02/2026", "02/02/2026"], "line 3: .* day or the month first", "%d/%m/%Y", 86_400),
        (["10:00", "10:01"], "line 2: '10:00' .* time_format", "%H:%M", 60),
        (["2026-01-01 10:00", "soon"], "line 3: 'soon'", None, None),
        (["2026-01-01 10:00", ""], "line 3: 't' has no value", None, None),
        (["23:59:58", "23:59:59", "00:00:00"], "line 4: .* midnight", None, None),
    ],
)
def test_dates_are_not_guessed(stamps, message, form, last, tmp_path):
    text = "t,x,y\n" + "".join(f"{stamp},1,1\n" for stamp in stamps)
    with pytest.raises(ValueError, match=message):
        read_text(tmp_path, text)
    if form:
        assert read_text(tmp_path, text, time_format=form).time[-1] == last


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"repeats": "keep"}, "repeats must be one of"),
        ({"branches": True}, "branches must be one of"),
        ({"wrapped": "no"}, "wrapped must be"),
        ({"wrapped": True}, "needs a periodic cell"),
        ({"types": 1}, "no column 'type'"),
        ({"sheet": "a"}, "is not a workbook"),
    ],
)
def test_unfit_options_are_named(arguments, message, tmp_path):
    with pytest.raises((TypeError, ValueError), match=message):
        read_text(tmp_path, "t,x,y\n0,0,0\n1,1,1\n", **arguments)


@pytest.mark.parametrize("form", ["%Y%m%d%H%M%S", "%Y%m%d_%H%M%S", "%Y%m%dT%H%M%S.%f"])
def test_dates_without_separators_are_not_taken_for_numbers(form, tmp_path):
    stamps = pd.date_range("2026-03-01 10:00:58", periods=4, freq="s").strftime(form)
    text = pd.DataFrame({"timestamp": stamps, "x": range(4), "y": 5}).to_csv(index=False)
    assert read_text(tmp_path, text).time.values.tolist() == [0, 1, 2, 3]
    assert sq.read_tracks(pd.read_csv(io.StringIO(text))).time.values.tolist() == [0, 1, 2, 3]


def test_column_of_dates_is_part_of_the_time_and_of_its_format(tmp_path):
    stamps = pd.date_range("2026-03-01 23:59:58", periods=4, freq="s")
    text = "date,time,x,y\n" + "".join(f"{t:%d/%m/%Y,%H:%M:%S},5,5\n" for t in stamps)
    with pytest.raises(ValueError, match="day or the month first"):
        read_text(tmp_path, text)
    paths = read_text(tmp_path, text, time_format="%d/%m/%Y %H:%M:%S")
    assert paths.time.values.tolist() == [0, 1, 2, 3]


def test_pixel_size_warns_of_a_radius_that_is_not_in_pixels():
    with pytest.warns(UserWarning, match=r"'radius \(um\)', which is not in pixels"):
        sq.read_tracks(line([1, 2, 3], **{"radius (um)": 3.0}), pixel_size=0.5)


def test_label_of_each_slice_is_refused_with_the_way_to_read_one_swimmer():
    table = line([1, 2, 3], Label=["a.tif:1", "a.tif:2", "a.tif:3"])
    with pytest.raises(ValueError, match=r"columns=\{'track': None\}"):
        sq.read_tracks(table)
    assert xs(sq.read_tracks(table, columns={"track": None})) == {0: [1, 2, 3]}


def test_heading_in_an_unusual_unit_and_a_negative_radius_are_not_taken_in_silence(tmp_path):
    def read(name, value):
        (tmp_path / "t.csv").write_text(
            f"track,frame,x,y,{name}\n1,0,1,1,{value}\n1,1,2,1,{value}\n"
        )
        return sq.read_tracks(tmp_path / "t.csv")

    assert read("heading (degs.)", 90).heading[0, 0] == pytest.approx(np.pi / 2)
    assert read("heading (radians)", 2).heading[0, 0] == 2
    with pytest.warns(UserWarning, match="is read as radians"):
        read("heading (gon)", 100)
    with pytest.raises(ValueError, match=r"line 2.*radius is negative"):
        read("radius", -1)
