"""Media read from files and written to them."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from tests.data.forms import FORMS

read = sq.PorousMedium.from_file
PACKING = sq.PorousMedium.random(0.55, 10.0, (200.0, 100.0), seed=0, radius_spread=0.7)
COLUMNS = {"x": PACKING.centers[:, 0], "y": PACKING.centers[:, 1], "r": PACKING.radii}
SUFFIXES = (".csv", ".dat", ".npy", ".nc")


def rows_of(order):
    return np.column_stack([COLUMNS[name] for name in order])


@settings(max_examples=30)
@given(
    st.integers(0, 6),
    st.floats(1e-9, 1e9),
    st.sampled_from(["periodic", "unbounded", "walls", "channel"]),
    st.sampled_from(SUFFIXES),
    st.integers(0, 2**63 - 1),
)
def test_what_is_written_is_read_back_exactly(
    tmp_path_factory, count, scale, boundary, suffix, seed
):
    rng = np.random.default_rng(seed)
    centers = scale * (np.column_stack([3.0 * np.arange(count), np.zeros(count)]) + 1)
    size = None if boundary == "unbounded" else (20 * scale, 3 * scale)
    centers, radii = centers + scale * rng.random((count, 2)), scale * rng.uniform(0.1, 0.9, count)
    medium = sq.PorousMedium(centers, radii, size, boundary, seed=seed)
    medium.to_file(path := tmp_path_factory.mktemp("media") / f"medium{suffix}")
    assert (read(path), read(path).seed) == (medium, seed)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_medium_in_format_version_1_still_opens(suffix):
    medium = sq.PorousMedium([(1.5, 2), (6, 2.5)], [1, 0.25], (8, 4), "channel")
    assert read(Path(__file__).with_name("version_1") / f"medium{suffix}") == medium


def test_later_format_version_is_refused(tmp_path):
    PACKING.to_file(path := tmp_path / "medium.csv")
    path.write_text(path.read_text().replace("format_version=1", "format_version=2"))
    with pytest.raises(ValueError, match=r"format version 2.* upgrade"):
        read(path)


def test_arguments_outrank_the_stored_cell(tmp_path):
    PACKING.to_file(path := tmp_path / "medium.csv")
    assert read(path, size=400).size == (400, 400)
    assert read(path, boundary="unbounded").size is None


@pytest.mark.parametrize("order", ["xyr", "rxy", "xry", "yxr"])
@pytest.mark.parametrize("suffix", [".dat", ".npy"])
def test_the_one_valid_order_is_found(order, suffix, tmp_path):
    (np.save if suffix == ".npy" else np.savetxt)(path := tmp_path / f"a{suffix}", rows_of(order))
    assert read(path, size=(200, 100)) == PACKING


@pytest.mark.parametrize(
    "top",
    ["", "A packing\n\n", "Packing 3 of 2026\n", "A dense packing\n", f"{len(PACKING.radii)}\n"],
)
@pytest.mark.parametrize(
    "form", ["clean", "UTF-8 mark", "runs of spaces", "decimal commas and tabs"]
)
@pytest.mark.parametrize("has_index", [False, True])
def test_file_with_no_header_may_have_titles_and_an_index(top, form, has_index, tmp_path):
    rows = [
        [str(i)] * has_index + list(map(repr, row)) for i, row in enumerate(rows_of("rxy").tolist())
    ]
    contents = FORMS[form](rows)
    (path := tmp_path / "a.txt").write_bytes(
        contents if "mark" in form else top.encode() + contents
    )
    assert read(path, size=(200, 100)) == PACKING


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("1 2 3\n", {}, r"may be \('x', 'y', 'radius'\) or .* columns="),
        ("5 5 4\n6 6 4\n", {}, "no order of the columns.* line 1 and line 2: obstacles"),
        ("5 5\n9 9\n", {}, "give radius="),
        ("5 5 1 7\n9 9 1 3\n", {}, "has 4 columns and no header"),
        ("0,1,2\n5.5,5.5,1\n", {}, "line 1: it may number the columns"),
        ("5,oops,\n9,9,1\n8,2,1\n", {}, "line 1: 'oops'"),
        ("x,y\n5,5\n", {}, "no column for the radius"),
        ("x,b,r\n5,5,1\n", {}, r"no column for y: its columns are \['x', 'b', 'r'\]"),
        ("x,y,r\n5,5,1\n9,,1\n", {}, "line 3: 'y' has no value"),
        ("x,y,r\nnan,nan,nan\n9,9,1\n", {}, "line 2: 'x' has no value"),
        ("x,y,r\n5,5,1\n9,9,-1\n", {}, "line 3: the radius is -1"),
        ("x,y,r\n\n5,5,1\n9,9,1\n5,6,1\n", {}, "line 3 and line 5: obstacles . at"),
        ("x,y,r\n5,5,1\n", {"radius": 2}, "radius= gives a radius of 2, and 'r' one of 1"),
        ("x,y,r,d\n5,5,1,1\n", {"columns": "x y radius diameter"}, "and 'd' one of 0.5"),
        ("x (px),y (px),r (um)\n5,5,1\n", {}, "different units"),
        ("r,x,y\n1,5,5\n", {"columns": ["x", "y", "r"]}, "puts x where .* has 'r'"),
        ("x,y,r\n5,5,1\n", {"size": -1}, "^size must be positive"),
    ],
)
def test_ambiguous_or_invalid_medium_is_refused(text, arguments, message, tmp_path):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read(path, **{"size": 20} | arguments)


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("X [mm];Y [mm];Diameter [µm]\n5;6;3000\n", {}),
        ("id,Center X,Center Y,R,diam\n1,5,6,1.5,3\n", {}),
        ("5 6\n", {"radius": 1.5}),
        ("3 5 6\n", {"columns": ("diameter", "x", "y")}),
        (",0,1\n0,5,6\n", {"radius": 1.5}),
        ("x,y,r\n5,6,9\n", {"radius": 1.5, "columns": {"radius": None}}),
    ],
)
def test_radius_comes_from_any_of_its_sources(text, arguments, tmp_path):
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert read(path, size=20, **arguments) == sq.PorousMedium([(5, 6)], 1.5, 20)


def test_netcdf_may_be_anyones_or_a_file_of_trajectories(pillar, tmp_path):
    variables = {"X": COLUMNS["x"], "Y": COLUMNS["y"], "diameter": 2 * COLUMNS["r"]}
    foreign = xr.Dataset({name: ("disk", each) for name, each in variables.items()})
    foreign.assign(mask=(("a", "b"), np.eye(3))).to_netcdf(tmp_path / "a.nc")
    assert read(tmp_path / "a.nc", size=(200, 100)) == PACKING
    sq.save(sq.simulate(pillar, sq.Squirmer(), (9, 0), 0.0, 1.0), tmp_path / "paths.nc")
    assert read(tmp_path / "paths.nc") == pillar.medium
    PACKING.to_file(tmp_path / "b.nc")
    assert sq.medium_of(sq.load(tmp_path / "b.nc")) == PACKING


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}], dtype=object), "holds Python objects"),
        (np.ones((2, 3, 4)), r"shape \(2, 3, 4\)"),
        (np.ones((2, 3), complex), "real numbers"),
        (np.array([[1, 1, 0.5], [4, np.nan, 0.5]]), "row 1: column 1 has no value"),
    ],
)
def test_unfit_array_is_refused(array, message, tmp_path):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize("suffix", [".npy", ".nc"])
def test_binary_file_that_is_cut_short_is_refused(suffix, tmp_path):
    PACKING.to_file(path := tmp_path / f"a{suffix}")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="damaged"):
        read(path)


def test_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.csv or"):
        PACKING.to_file(tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kept", [2, 3])
def test_text_file_that_has_lost_rows_is_refused(kept, tmp_path):
    sq.PorousMedium([(1, 1), (5, 5)], 1.0, 10.0).to_file(file := tmp_path / "medium.csv")
    file.write_text("\n".join(file.read_text().splitlines()[:kept]))
    with pytest.raises(ValueError, match=f"has {kept - 2} rows, but .* obstacles=2"):
        sq.PorousMedium.from_file(file)


@pytest.mark.slow
def test_solvers_agree_along_a_path_in_a_dense_packing_from_a_file(tmp_path):
    made = sq.PorousMedium.random(0.65, 20.0, (240.0, 120.0), radius_spread=0.75)
    np.savetxt(
        tmp_path / "packing.dat", np.column_stack([made.radii, made.centers]), delimiter="\t"
    )
    medium = sq.PorousMedium.from_file(tmp_path / "packing.dat", size=(240, 120))
    assert medium == made
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium))
    swimmer, starts = sq.Squirmer(-2, radius=2.0), medium.sample_starts(1, 2.0, 0.25, region="all")
    paths = sq.simulate(table, swimmer, *starts, 60.0, 10.0, contact=sq.ContactModel(0.25))
    assert paths.gap.min() >= 0.5 - 1e-8
    elements = sq.PhaseFieldStokesSolver(medium)
    for row in sq.to_dataframe(paths).itertuples():
        state = swimmer, (row.x, row.y), row.heading
        assert (
            abs((elements.velocity(*state) - table.velocity(*state)) * (1, 1, 2)).max() < 6 * 0.005
        )
