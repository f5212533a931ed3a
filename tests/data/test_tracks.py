"""Measured tracks on their way in, and any tracks on their way out as a table."""

import csv
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import squirmers as sq

TRACKMATE = """\
LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME,RADIUS,VISIBILITY
Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame,Radius,Visibility
Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame,R,Visibility
,,,(quality),(micron),(micron),(micron),(sec),,(micron),
ID12,12,0,5.1,3.0,30.0,0.0,1.5,3,2.5,1
ID10,10,0,5.1,1.0,10.0,0.0,0.5,1,2.5,1
ID15,15,4,5.1,8.0,80.0,0.0,1.5,3,2.0,1
ID11,11,4,5.1,7.0,70.0,0.0,1.0,2,2.0,1
"""


def walks(seed, names=(4, 9, 11), frames=40, missing=0.2):
    """Return shuffled rows of random walks that start late, end early and skip frames."""
    rng, parts = np.random.default_rng(seed), []
    for name in names:
        first, last = rng.integers(frames // 4), frames - rng.integers(frames // 4)
        x, y = np.cumsum(rng.normal(0.4, 1, (2, last - first)), axis=1) + 100 * rng.random((2, 1))
        part = pd.DataFrame({"frame": range(first, last), "x": x, "y": y, "particle": name})
        parts.append(part[(rng.random(len(part)) > missing) | (part.index < 2)])
    return pd.concat(parts).sample(frac=1, random_state=seed)


def read_text(tmp_path, text, **arguments):
    (path := tmp_path / "tracks.csv").write_text(text, encoding="utf-8")
    return sq.read_tracks(path, **arguments)


def test_trackmate_export_is_read_by_track_and_not_by_spot(tmp_path):
    with pytest.warns(UserWarning, match="TrackMate measures it only with some detectors"):
        paths = read_text(tmp_path, TRACKMATE)
    assert paths.trajectory.to_numpy().tolist() == [0, 4]
    assert paths.time.to_numpy().tolist() == [0.5, 1.0, 1.5]
    np.testing.assert_array_equal(paths.x, [[1, np.nan, 3], [np.nan, 7, 8]])
    assert paths.radius.to_numpy().tolist() == [2.5, 2.0]
    other = read_text(tmp_path, TRACKMATE, radius=4, frame_interval=10)
    assert (other.time.to_numpy().tolist(), other.radius.min()) == ([10, 20, 30], 4)
    with pytest.warns(UserWarning, match="not in pixels"):
        assert read_text(tmp_path, TRACKMATE, radius=4, pixel_size=2).y.max() == 160


def test_rows_with_no_track_or_no_position_are_counted_in_a_warning(tmp_path):
    extra = "ID20,20,,5.1,0,0,0.0,1.0,2,2.0,1\nID21,21,0,5.1,NaN,0,0.0,1.0,2,2.0,1\n"
    with pytest.warns(UserWarning, match="1 of the rows") as caught:
        paths = read_text(tmp_path, TRACKMATE + extra, radius=2)
    assert [str(each.message)[-7:].strip() for each in caught] == ["line 9", "line 10"]
    assert paths.identical(read_text(tmp_path, TRACKMATE, radius=2))


def test_mean_squared_displacement_is_trackpys():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import trackpy

        rows = walks(0).sort_values("frame")
        right = trackpy.imsd(rows, mpp=1.3, fps=14.2, max_lagtime=12)
        pooled = trackpy.emsd(rows, mpp=1.3, fps=14.2, max_lagtime=20)
        paths = sq.read_tracks(rows.set_index("frame", drop=False), 1, 1.3, 1 / 14.2)
        again = trackpy.imsd(sq.to_dataframe(paths), mpp=1, fps=14.2, max_lagtime=12)
    found = sq.mean_squared_displacement(paths, average="time", by="trajectory")
    found = found.isel(lag=slice(1, 13)).transpose("lag", ...)
    assert found.lag.to_numpy() == pytest.approx(right.index)
    assert found.estimate.to_numpy() == pytest.approx(right.to_numpy(), rel=1e-10)
    assert again.to_numpy() == pytest.approx(right.to_numpy(), rel=1e-10)
    found = sq.mean_squared_displacement(paths, average="time", weights="independent")
    assert found.estimate.to_numpy()[1:21] == pytest.approx(pooled.to_numpy(), rel=1e-10)
    with pytest.raises(ValueError, match="with average='time'"):
        sq.mean_squared_displacement(paths, average="ensemble", weights="independent")


@settings(max_examples=15)
@given(st.integers(0, 999), st.floats(1e-4, 1e3), st.sampled_from([0, 1e-4, 0.06]))
def test_time_stamps_give_the_grid_of_their_frames(seed, interval, jitter):
    rows = walks(seed)
    errors = np.random.default_rng(seed).uniform(-jitter, jitter, 40)
    timed = rows.assign(frame=(rows.frame + errors[rows.frame]) * interval + 0.3 * interval)
    found, right = sq.read_tracks(timed.rename(columns={"frame": "time (s)"})), sq.read_tracks(rows)
    np.testing.assert_array_equal(found.x, right.x)
    assert found.time.to_numpy() / interval == pytest.approx(right.time + 0.3, abs=jitter + 1e-9)


@pytest.mark.parametrize("rate", [24, 30, 120])
@pytest.mark.parametrize(
    ("name", "unit", "start"), [("t (ms)", 1, 0), ("t (s)", 1e-3, 0), ("timestamp", 1, 1.7e12)]
)
def test_stamps_rounded_to_milliseconds_give_the_grid_of_their_frames(rate, name, unit, start):
    rows = walks(rate)
    timed = rows.assign(frame=np.rint(1e3 * rows.frame / rate) * unit + start)
    found, right = sq.read_tracks(timed.rename(columns={"frame": name})), sq.read_tracks(rows)
    np.testing.assert_array_equal(found.x, right.x)
    assert (found.time.to_numpy() - start) / unit == pytest.approx(1e3 * right.time / rate, abs=0.5)


@settings(max_examples=30)
@given(st.sets(st.integers(0, 3000), min_size=2, max_size=12), st.sampled_from(["t", "t (s)"]))
def test_few_whole_times_are_kept_exactly(times, name):
    paths = sq.read_tracks(pd.DataFrame({name: list(times), "x": list(times), "y": 0}))
    assert paths.dropna("time").time.to_numpy().tolist() == sorted(times)


@pytest.mark.parametrize(
    ("name", "times", "interval", "message"),
    [
        ("t", [0, 10, 20, 40], 10, "may hold times or frame numbers"),
        ("t", [0, 33, 67, 100], 1 / 30, "may hold times or frame numbers"),
        ("t (steps)", [0, 1, 2, 3], 0.1, "may hold times or frame numbers"),
        ("t (ms)", [0, 33, 67, 100], 1 / 30, "give it in that column's unit"),
        ("t (us)", [0, 500, 1000, 1500], 5e-4, "give it in that column's unit"),
    ],
)
def test_frame_interval_that_would_misread_the_times_is_refused(name, times, interval, message):
    rows = pd.DataFrame({name: times, "x": times, "y": 0})
    with pytest.raises(ValueError, match=message):
        sq.read_tracks(rows, frame_interval=interval)
    assert sq.read_tracks(rows).time[-1] == times[-1]
    as_frames = sq.read_tracks(rows, frame_interval=interval, columns={"frame": 0})
    assert as_frames.time[-1] == times[-1] * interval


@pytest.mark.parametrize(
    ("name", "interval", "last"), [("t", 0.1, 0.6), ("t (frames)", 2, 12), ("t (h)", 2, 6)]
)
def test_whole_times_are_frames_unless_they_have_a_unit(name, interval, last):
    rows = pd.DataFrame({name: [0, 2, 4, 6], "x": 1.0, "y": 0})
    assert sq.read_tracks(rows, frame_interval=interval).time[-1] == pytest.approx(last)


def test_time_spans_are_seconds_and_never_frames():
    rows = pd.DataFrame({"t": pd.to_timedelta([0, 1, 2], "s"), "x": 1.0, "y": 0})
    assert sq.read_tracks(rows, frame_interval=0.5).time.to_numpy().tolist() == [0, 1, 2]


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from(["periodic", "channel"]))
def test_wrapped_positions_are_unwrapped_along_periodic_axes(seed, boundary):
    rows, medium = walks(seed), sq.PorousMedium([], [], (30.0, 25.0), boundary)
    wrapped = rows.assign(x=rows.x % 30, y=rows.y % 25 if boundary == "periodic" else rows.y)
    found, right = sq.read_tracks(wrapped, medium=medium), sq.read_tracks(rows)
    for name, side in (("x", 30), ("y", 25)):
        cells = (found[name] - right[name]) / side
        assert abs(cells - cells.mean("time").round()).max() < 1e-12
    assert sq.medium_of(found) == medium
    assert sq.read_tracks(wrapped, size=(30, 25)).x.equals(found.x)


def test_long_gap_in_a_wrapped_track_gives_a_warning():
    rows = pd.DataFrame({"frame": [0, 1, 2, 3, 30], "x": [0, 1, 2, 3, 0], "y": 0})
    with pytest.warns(UserWarning, match="row 4: in the 27 frames"):
        sq.read_tracks(rows, size=10)


NAMES = st.text(
    st.sampled_from("=+-@'\"#%,;.| \t\n01aeNµ"), min_size=1, max_size=5
) | st.sampled_from(["=1+1", "@SUM(A1)", "007", "NA", "None", "Total", "1e3", "'=x", "細胞"])


@settings(max_examples=60)
@given(
    st.lists(NAMES.filter(lambda name: name == name.rstrip()), min_size=1, max_size=3, unique=True)
)
def test_names_come_back_from_csv_and_none_is_a_formula(tmp_path_factory, names):
    paths = sq.read_tracks(walks(1, range(len(names)), 8), radius=0.1, frame_interval=0.1)
    paths = paths.assign_coords(trajectory=names).sortby("trajectory")
    sq.write_csv(paths, path := tmp_path_factory.mktemp("tracks") / "out.csv")
    with path.open(newline="", encoding="utf-8") as file:
        assert not any(row[0].startswith(tuple("=+-@\t\n")) for row in csv.reader(file))
    xr.testing.assert_allclose(sq.read_tracks(path), paths, rtol=1e-14)


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_csv_keeps_every_digit(tmp_path_factory, seed):
    paths = sq.read_tracks(walks(seed), 2.5, pixel_size=1.3e-6)
    sq.write_csv(paths, path := tmp_path_factory.mktemp("tracks") / "out.csv")
    assert sq.read_tracks(path).equals(paths)


def test_simulated_paths_keep_their_fates_through_a_table(pillar, tmp_path):
    swimmers = [sq.Squirmer(beta) for beta in (-10.0, 0.0)]
    paths = sq.simulate(pillar, swimmers, (-10.0, 2.0), 0.0, 100.0)
    rows = sq.to_dataframe(paths)
    assert list(rows.columns[:6]) == ["particle", "frame", "t", "x", "y", "heading"]
    assert sq.to_dataframe(paths.isel(trajectory=1)).equals(
        rows[rows.particle == 1].reset_index(drop=True)
    )
    measured = sq.read_tracks(
        rows.assign(particle=rows.particle.map({0: "a", 1: "b"})), medium=pillar.medium
    )
    assert np.array_equal(measured.heading, paths.heading)
    labels = sq.TrajectoryClassifier().classify(measured)
    assert labels.state.to_numpy().tolist() == ["dynamic", "free"]
    assert sq.trapping_probability(labels).estimate.max() == 0.5
    assert sq.survival_probability(labels).estimate.min() == 0.5
    assert sq.TrajectoryClassifier().traps(measured).trajectory.to_numpy().tolist() == ["a"]
    assert sq.orientation_correlation(measured, average="ensemble").estimate[0] == 1
    assert len(sq.plot.trajectories(measured, Figure().subplots()).collections) == 2
    for dataset in (measured, labels):
        sq.save(dataset, tmp_path / "a.nc")
        assert sq.load(tmp_path / "a.nc").identical(dataset)
        with xr.open_dataset(tmp_path / "a.nc") as plain:
            assert plain.equals(dataset)


def test_names_in_a_legacy_code_page_are_not_guessed_in_silence(tmp_path):
    (path := tmp_path / "a.csv").write_bytes("id,t,x,y\nюж,0,1,1\nюж,1,2,2\n".encode("cp1251"))
    with pytest.warns(UserWarning, match="encoding="):
        sq.read_tracks(path)
    assert sq.read_tracks(path, encoding="cp1251").trajectory.item() == "юж"


@pytest.mark.parametrize(
    ("text", "arguments", "times"),
    [
        ("t,x,y\n10,0,0\n20,0,0\n40,0,0\n", {}, [10, 20, 30, 40]),
        ("t,x,y\n0,0,0\n2,0,0\n3,0,0\n", {"frame_interval": 0.5}, [0, 0.5, 1, 1.5]),
        ("t (s),x,y\n0,0,0\n2,0,0\n6,0,0\n", {"frame_interval": 2}, [0, 2, 4, 6]),
        ("t,x,y\n0,0,0\n0.5,0,0\n1.5,0,0\n", {"frame_interval": 0.5}, [0, 0.5, 1, 1.5]),
        ("t,x,y\n0,0,0\n0.2,0,0\n0.5,0,0\n", {}, [0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        ("t,x,y\n0.25,0,0\n", {}, [0.25]),
    ],
)
def test_time_column_is_scaled_only_if_it_counts_frames(text, arguments, times, tmp_path):
    assert read_text(tmp_path, text, **arguments).time.to_numpy() == pytest.approx(times)


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("id,t,x,y\n1,0,0,0\n1,1,0,0\n1,0,5,5\n", {}, "line 4: track 1 has a point .* line 2"),
        ("t,x,y\n0,0,0\n0,5,5\n", {}, "line 3: the only track has a point"),
        ("id,t,x,y\n1,0,0,0\n2,0,5,5\n", {}, "each point .* is a track of its own"),
        ("id,t,x,y\n1,0,0,0\n1,,5,5\n", {}, "line 3: 't' has no value"),
        ("id,frame,x,y\n1,0,0,0\n1,0.5,5,5\n", {}, "line 3: the frame 0.5 is not a whole"),
        ("t,x,y\n0,0,0\n1.01,0,0\n2.37,0,0\n3.02,0,0\n", {}, "does not fit any even spacing"),
        ("t,x,y\n0,0,0\n0.5,0,0\n1,0,0\n", {"frame_interval": 0.4}, "does not fit frame_interval"),
        ("t,x,y\n0,0,0\n1,0,0\n1e12,0,0\n", {}, "line 4: this last point makes 1,000,000,000,001"),
        ("id,x,y\n1,0,0\n", {}, "no column for time"),
        ("1,0,0,0\n1,1,5,5\n", {}, "it has no header; .* columns="),
        ("id,t,x,y\n#1,0,0,0\n#1,1,5,5\n", {}, "line 2: .* may be a comment or a row"),
        ("t,x,y\n0,0,0\n", {"pixel_size": 0}, "pixel_size must be positive"),
        ("t,x,y\n0,0,0\n", {"size": 5, "medium": sq.PorousMedium([], [])}, "size or medium"),
    ],
)
def test_ambiguous_tracks_are_refused(text, arguments, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read_text(tmp_path, text, **arguments)


def test_unevenly_selected_times_are_not_written_as_frames():
    with pytest.raises(ValueError, match="evenly spaced"):
        sq.to_dataframe(sq.read_tracks(walks(0)).isel(time=[0, 1, 5]))
