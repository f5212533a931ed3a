"""The files of TrackMate, MTrackJ, Imaris, Icy and CellProfiler, workbooks, and other binaries."""

import datetime
import gzip
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

import squirmers as sq
from squirmers._files.formats import workbook
from tests.data.test_reading_tracks import xs
from tests.data.test_tracks import read_text

SPOTS = {1: (0, 5), 2: (1, 6), 3: (2, 7), 4: (3, 4), 5: (0, 20), 6: (2, 21), 7: (0, 9), 8: (1, 9)}
"""The frame and the x of each. Spot 2 divides, and its daughters are never seen together."""
EDGES = {0: [(1, 2), (3, 2), (2, 4)], 3: [(5, 6)], 4: [(7, 8)]}
SESSION = "\n".join(
    [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<TrackMate version="7"><Model spatialunits="µm" timeunits="sec"><AllSpots>',
        *(
            f'<Spot ID="{spot}" FRAME="{frame}" POSITION_T="{frame / 2}" POSITION_X="{x}" '
            'POSITION_Y="1.5" POSITION_Z="0.0" RADIUS="2.5" VISIBILITY="1" />'
            for spot, (frame, x) in SPOTS.items()
        ),
        "</AllSpots><AllTracks>",
        *(
            f'<Track TRACK_ID="{track}">'
            + "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}" />' for a, b in edges)
            + "</Track>"
            for track, edges in EDGES.items()
        ),
        '</AllTracks><FilteredTracks><TrackID TRACK_ID="0" /><TrackID TRACK_ID="3" />',
        "</FilteredTracks></Model></TrackMate>",
    ]
)
MDF = """MTrackJ 1.5.1 Data File
Assembly 1 FF0000
Cluster 1 FF0000
Track 1 FF0000 true
Point 1 10.5 4.0 1.0 1.0 1.0
Point 2 11.5 4.0 1.0 3.0 1.0
Cluster 2 00FF00
Track 1 FF0000 true
Point 1 30.0 8.0 1.0 4.0 1.0
End of MTrackJ Data File
"""
IMARIS = [
    ["Position"],
    ["Position X", "Position Y", "Position Z", "Unit", "Collection", "Time", "TrackID", "ID"],
    *([x, 2.5, 0, "µm", "Position", t, 10**9, t] for t, x in ((1, 0.1 + 0.2), (2, 1.5))),
]
ICY = [
    [],
    ["track #", 0],
    [None, None, "t", "x", "y", "z"],
    [None, None, 0, 1.5, 2, 0],
    [None, None, 1, 2.5, 2, 0],
    [],
    ["track #", 1],
    [None, None, "t", "x", "y", "z"],
    [None, None, 1, 9.5, 2, 0],
]


@pytest.fixture(params=["xlsx", "xls"])
def book(request, tmp_path):
    def new(**sheets):
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(path := tmp_path / "a.xlsx")
        return path

    def old(**sheets):
        book, date = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yyyy hh:mm:ss")
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell, *[date] * isinstance(cell, datetime.datetime))
        book.save(path := tmp_path / "a.xls")
        return path

    return new if request.param == "xlsx" else old


def test_trackmates_session_gives_the_tracks_that_pass_its_filters(tmp_path):
    with pytest.raises(ValueError, match="line 4: track 0 branches here"):
        read_text(tmp_path, SESSION)
    assert xs(read_text(tmp_path, SESSION, branches="drop")) == {3: [20, 21]}
    paths = read_text(tmp_path, SESSION, branches="split")
    assert xs(paths) == {0: [5, 6], 3: [20, 21], 4: [7], 5: [4]}
    assert paths.time.values.tolist() == [0, 0.5, 1, 1.5]
    assert "radius" not in paths


def test_trackmates_tracks_alone_count_frames(tmp_path):
    points = '<detection t="1" x="3.5" y="1" z="0"/><detection t="2" x="4" y="1" z="0"/>'
    particles = f"<particle>{points}</particle>" * 2
    text = f'<Tracks frameInterval="0.25" timeUnits="s">{particles}</Tracks>'
    paths = read_text(tmp_path, text)
    assert (xs(paths), paths.time.values.tolist()) == ({0: [3.5, 4], 1: [3.5, 4]}, [0.25, 0.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SESSION[:-20], "line 16: the XML is damaged or cut short"),
        (SESSION.replace('X="6"', 'X="six"'), "line 4: 'six' in 'POSITION_X"),
        (SESSION.replace('<Spot ID="2"', "<Spot"), "line 4: <Spot> lacks 'ID'"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><TrackMate>&b;</TrackMate>', "declares a document type"),
        ('<?xml version="1.0"?><svg/>', "XML with the root <svg>"),
        (MDF[: MDF.index("End")], "line 9: the file is cut short"),
        (MDF.replace(" 4.0 1.0 3.0 1.0", ""), "line 6: 'Point 2 11.5' is not"),
        (
            "ImageNumber,TrackObjects_TrajectoryX_9,TrackObjects_TrajectoryY_9\n1,0,0\n",
            "steps and not positions",
        ),
    ],
    ids=range(8),
)
def test_unfit_trackers_file_is_refused(text, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read_text(tmp_path, text)


def test_mtrackj_numbers_its_tracks_within_clusters(tmp_path):
    paths = read_text(tmp_path, MDF, pixel_size=2, frame_interval=0.5)
    assert xs(paths) == {"1/1": [21, 23], "2/1": [60]}
    assert paths.time.values.tolist() == [0.5, 1, 1.5, 2]
    table = (
        "Nr\tCID\tTID\tPID\tx [pixel]\ty [pixel]\tt [sec]\tD2P [pixel]\n"
        "1\t1\t1\t1\t21\t4\t0\tNA\n2\t1\t1\t2\t23\t4\t1\t2\n3\t2\t1\t1\t60\t8\t1.5\tNA\n"
    )
    assert xs(read_text(tmp_path, table)) == xs(paths)


def test_cellprofiler_is_read_by_label_and_not_by_object(tmp_path):
    header = "ImageNumber,ObjectNumber,Location_Center_X,Location_Center_Y,TrackObjects_Label_50"
    text = f"Image,Cells,Cells,Cells,Cells\n{header}\n1,1,5,5,1\n1,2,9,9,2\n2,1,8,9,2\n2,2,6,5,1\n"
    assert xs(read_text(tmp_path, text)) == {1: [5, 6], 2: [9, 8]}


@pytest.mark.parametrize("track", ["TrackID", "Parent"])
def test_imaris_gives_its_unit_in_a_column(track, tmp_path):
    rows = "".join(",".join(map(str, row)) + ",\n" for row in IMARIS[1:]).replace("TrackID", track)
    text = f" \nPosition\n ==================== \n{rows}"
    paths = read_text(tmp_path, text, frame_interval=30)
    assert (xs(paths), paths.time[-1]) == ({10**9: [0.1 + 0.2, 1.5]}, 60)
    with pytest.warns(UserWarning, match="not in pixels"):
        read_text(tmp_path, text, pixel_size=2)


def test_sheet_with_positions_is_found_among_others(book):
    path = book(Area=[["Area", "Time", "TrackID"], [5, 1, 7]], Position=IMARIS, Empty=[])
    assert xs(sq.read_tracks(path))[10**9] == pytest.approx([0.3, 1.5], rel=1e-15)


def test_icys_blocks_are_tracks_and_its_sheets_are_not_chosen_between(book):
    path = book(Tracks=ICY, Again=ICY[:5])
    with pytest.raises(ValueError, match=r"sheets \['Tracks', 'Again'\]; .* sheet="):
        sq.read_tracks(path)
    with pytest.raises(ValueError, match="has no sheet 'tracks'"):
        sq.read_tracks(path, sheet="tracks")
    assert xs(sq.read_tracks(path, sheet="Tracks")) == {0: [1.5, 2.5], 1: [9.5]}


def test_workbook_may_have_titles_notes_and_dates(book):
    start, second = datetime.datetime(2026, 2, 1, 23, 59, 59), datetime.timedelta(seconds=1)
    rows = [[None, start + i * second, 5 * i, 2.5, 1, 'a "b"\nc' * i] for i in range(3)]
    path = book(Posts=[["Run 3"], [], [None, "time", "x", "y", "r", "note"], *rows])
    assert sq.read_tracks(path).time.values.tolist() == [0, 1, 2]
    assert sq.PorousMedium.from_file(path) == sq.PorousMedium([(0, 2.5), (5, 2.5), (10, 2.5)], 1)
    with pytest.raises(ValueError, match="sheet 'A', row 3: 'oops'"):
        sq.PorousMedium.from_file(book(A=[["x", "y", "r"], [1, 1, 1], [5, "oops", 1]]))


def test_workbook_that_cannot_be_read_is_named(book, monkeypatch):
    path = book(A=IMARIS)
    with monkeypatch.context() as patch:
        patch.setattr(workbook, "MAX_BYTES", 100)
        with pytest.raises(ValueError, match="over 100 bytes when it is unpacked"):
            sq.read_tracks(path)
    with monkeypatch.context() as patch:
        for name in ("openpyxl", "xlrd"):
            patch.setitem(sys.modules, name, None)
        with pytest.raises(ImportError, match="pip install openpyxl"):
            sq.read_tracks(path)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(ValueError, match="Excel workbook that is damaged"):
        sq.read_tracks(path)


@pytest.mark.parametrize("read", [sq.read_tracks, sq.PorousMedium.from_file])
@pytest.mark.parametrize(
    ("start", "kind"),
    [
        (b"\x89PNG\r\n\x1a\n", "a PNG image"),
        (b"MM\0*\0\0\0\x08", "a TIFF image"),
        (b"\xff\xd8\xff\xe0", "a JPEG image"),
        (b"\x89HDF\r\n\x1a\n", "an HDF5 or netCDF file"),
        (b"MATLAB 7.3 MAT-file", "a MATLAB MAT file"),
        (gzip.compress(b"x,y"), "gzip"),
        (b"%PDF-1.7\n", "a PDF"),
        (b"\x01\x02\x03", "a binary file of an unknown kind"),
    ],
    ids=range(8),
)
def test_other_file_is_named_for_what_it_is(read, start, kind, tmp_path):
    (path := tmp_path / "a.csv").write_bytes(start + bytes(range(256)))
    with pytest.raises(ValueError, match=kind):
        read(path)


def test_archives_are_not_taken_for_workbooks(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "x,y")
    np.savez(tmp_path / "a.npz", x=[1])
    for name, kind in (("a.zip", "a zip archive"), ("a.npz", r"a NumPy \.npz archive")):
        with pytest.raises(ValueError, match=kind):
            sq.read_tracks(tmp_path / name)


def test_seconds_that_may_count_frames_do_not_overrule_the_interval_in_silence(tmp_path):
    text = "TID,x [pixel],y [pixel],t [sec]\n1,5,5,0.000\n1,6,5,1.000\n1,7,5,2.000\n"
    with pytest.warns(UserWarning, match=r"in spite of frame_interval=0.25; .*'frame': 3"):
        assert read_text(tmp_path, text, frame_interval=0.25).time.values.tolist() == [0, 1, 2]
    paths = read_text(tmp_path, text, frame_interval=0.25, columns={"frame": "t"})
    assert paths.time.values.tolist() == [0, 0.25, 0.5]


def test_track_numbers_that_a_spreadsheet_has_rounded_give_a_warning(tmp_path):
    text = "TrackID,Time,x,y\n{0},1,5,5\n{0},2,6,5\n"
    with pytest.warns(UserWarning, match=r"'1E\+09', as a spreadsheet rounds"):
        read_text(tmp_path, text.format("1E+09"))
    assert read_text(tmp_path, text.format("1.000000001E+09")).x.values.tolist() == [[5, 6]]
