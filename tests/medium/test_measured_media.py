"""Media from the tables of programs that measure images, and headers that are not known."""

import numpy as np
import pytest

import squirmers as sq

AREA = np.pi * 15**2
DISKS = sq.PorousMedium([(60, 50), (200, 50)], 15.0, (400, 300))
ROWS = "60 50 15\n200 50 15\n330 160 15\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **arguments):
        (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return sq.PorousMedium.from_file(path, size=(400, 300), **arguments)

    return read


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (" ,XM,YM,Feret", "{n},{x},50,30"),
        ("Feret,YM,XM, ", "30,50,{x},{n}"),
        (" ,Area,XM,YM,%Area,Feret,FeretX,FeretY", "{n},{area},{x},50,100,31,1,1"),
        (" \tLabel\tArea\tMean\tX\tY\tXM\tYM\tSkew", "{n}\ta b.tif\t{area}\t\t{x}\t50\t\t7\t"),
        ("label,centroid-0,centroid-1,equivalent_diameter_area", "{n},50,{x},30"),
        (",area,centroid-0,centroid-1,centroid-2", "{n},{area},0,50,{x}"),
        ("centroid_weighted-0,centroid_weighted-1,feret_diameter_max", "50,{x},30"),
        ("Centroid_1,Centroid_2,EquivDiameter", "{x},50,30"),
        ("ImageNumber,AreaShape_Area,Location_Center_X,Location_Center_Y", "1,{area},{x},50"),
        ("Posts_AreaShape_Center_X,Posts_AreaShape_Center_Y,Posts_AreaShape_Area", "{x},50,{area}"),
        ("x (mm),y (mm),Area (µm²)", "{x},50,{area}e6"),
        ("x_mm,y_mm,area_um2", "{x},50,{area}e6"),
        ("x (in),y (in),area (in^2)", "{x},50,{area}"),
        ("x,y,area,R,G,B", "{x},50,{area},12,200,3"),
        ("x,y,area,time", "{x},50,{area},{n}"),
    ],
)
def test_programs_tables_are_read_as_they_are(header, row, read):
    rows = [row.format(n=n, x=x, area=AREA) for n, x in ((1, 60), (2, 200))]
    medium = read("\n".join([header, *rows]))
    assert medium.centers.tolist() == DISKS.centers.tolist()
    assert medium.radii == pytest.approx(DISKS.radii, rel=1e-14)
    assert read("\n".join([header, *rows]), radius=2).radii.tolist() == [2, 2]


def test_imagejs_summary_is_no_obstacle(read):
    summary = "3,Mean,130,50,30\n4,SD,99,0,0\n5,Min,60,50,30\n6,Max,200,50,30\n"
    assert read(" ,Label,X,Y,Feret\n1,,60,50,30\n2,,200,50,30\n" + summary) == DISKS


def test_area_may_have_any_name(read):
    text = f"x,y,size\n60,50,{AREA}\n200,50,{AREA}\n"
    assert read(text, columns={"area": "size"}).radii == pytest.approx(DISKS.radii)
    with pytest.raises(ValueError, match=r"line 2: the radius is -15"):
        read(text.replace(",7", ",-7"), columns=("x", "y", "area"))


def test_slices_of_a_stack_are_not_made_one_medium(read):
    text = "X,Y,Feret,Slice\n9,9,4,1\n60,50,30,2\n200,50,30,2\n"
    with pytest.raises(ValueError, match="2 frames that differ"):
        read(text)
    assert read(text, frame=2) == read(text, frame=-1) == DISKS
    assert len(read(text, columns={"frame": None}).radii) == 3


def test_radius_of_trackmates_detector_is_not_taken_in_silence(read):
    text = "QUALITY,POSITION_X,POSITION_Y,RADIUS\n1,60,50,5\n1,200,50,5\n"
    with pytest.warns(UserWarning, match="TrackMate's detector"):
        read(text)
    assert read(text, radius=15) == DISKS


@pytest.mark.parametrize(
    "text",
    [
        "across,down,size\n" + ROWS.replace(" ", ","),
        "across down size\n" + ROWS,
        "a b c\n" + ROWS,
        "# u v w\n" + ROWS,
        "% u;v;w\n" + ROWS.replace(" ", ";"),
        "u,v,w\n(um),(um),(um)\n" + ROWS.replace(" ", ","),
        "u,v,w,note\n" + ROWS.replace(" ", ","),
        "u v w\n1 60 50 15\n2 200 50 15\n",
        "centroid-1,centroid-2,size\n" + ROWS.replace(" ", ","),
        ",area,perimeter,extent,solidity\n0,707,94,0.78,0.98\n1,710,95,0.78,0.98\n",
    ],
)
def test_unknown_header_is_listed_and_never_ignored(text, read):
    with pytest.raises(ValueError, match=r"no column for x or y: its columns are \[.*columns="):
        read(text)


def test_header_with_more_words_than_columns_is_not_shifted_onto_them(read):
    text = "post number x y fx fy\n1 60 50 9 9\n2 200 50 99 99\n"
    with pytest.raises(ValueError, match="line 2: the rows have 5 cells, but the header has the 6"):
        read(text, radius=15)
    assert read(text, radius=15, columns=(None, "x", "y", None, None)) == DISKS


@pytest.mark.parametrize(
    "title",
    ["# across down size", "Centre A  Centre B  Size", "# the centres and diameters of posts"],
)
def test_title_that_may_be_a_header_gives_a_warning(title, read):
    with pytest.warns(UserWarning, match="line 1.* columns="):
        read(f"{title}\n{ROWS}")
    assert read(f"{title}\n{ROWS}", columns=("x", "y", "diameter")).radii[0] == 7.5


@pytest.mark.parametrize("title", ["V1 V2 V3", "# made with care", "# seed=1 phi=0.5 n=3"])
def test_names_that_say_nothing_leave_the_order_to_trial(title, read):
    assert read(f"{title}\n{ROWS}") == read(ROWS)


def test_times_that_rows_share_are_frames(read):
    header = "Position X,Position Y,Collection,Time\n"
    points = (60, 1), (200, 1), (100, 2), (300, 2)
    text = header + "".join(f"{x},50,Position,{time}\n" for x, time in points)
    with pytest.raises(ValueError, match="2 frames that differ"):
        read(text, radius=15)
    assert read(text, radius=15, frame=1) == DISKS
    assert len(read(text, radius=15, columns={"frame": None}).radii) == 4
