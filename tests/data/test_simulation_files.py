"""LAMMPS dumps, XYZ and GSD, as media and as tracks."""

import sys

import gsd.hoomd
import numpy as np
import pandas as pd
import pytest

import squirmers as sq

read = sq.PorousMedium.from_file
POSTS = np.array([(10.0, 12.0), (30.0, 14.0), (20.0, 36.0)])
MEDIUM = sq.PorousMedium(POSTS, 4.0, 48.0)
PATHS = POSTS[:2] + np.arange(8)[:, None, None] * np.array([(7.0, 1.0), (-2.0, -5.0)])
"""Over (frame, particle, axis); both particles leave the cell."""


@pytest.fixture
def file(tmp_path):
    def file(text, name="a.txt"):
        (path := tmp_path / name).write_text(text)
        return path

    return file


def dump(names, frames, low=0.0, flags="pp pp pp", tilt="", steps=None):
    """Write frames of positions, each in another order, in a box from `low` with sides of 48."""
    text = ""
    for index, points in enumerate(frames):
        columns = {"id": np.arange(len(points)) + 1, "type": 1, "z": 0, "fx": -9.5, "fy": 3.1}
        for axis, free in zip("xy", np.transpose(points), strict=True):
            columns |= {axis: free % 48 + low, f"{axis}s": free % 48 / 48, f"i{axis}": free // 48}
            columns |= {f"{axis}u": free + low, f"{axis}su": free / 48}
        rows = pd.DataFrame(columns | {"diameter": 8})[names.split()][:: (-1) ** index]
        text += (
            f"ITEM: TIMESTEP\n{steps[index] if steps else 100 * index}\n"
            f"ITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS {flags}\n"
            + f"{low} {low + 48} {tilt}\n" * 2
            + f"-0.5 0.5 {tilt}\nITEM: ATOMS {rows.to_csv(sep=' ', index=False)}"
        )
    return text


def xyz(frames, comment="posts", row="A {} {} 0"):
    return "".join(
        f"{len(points)}\n{comment.format(index / 2)}\n"
        + "".join(row.format(*point) + "\n" for point in points)
        for index, points in enumerate(frames)
    )


def positions(paths):
    return np.stack([paths.x.values.T, paths.y.values.T], axis=-1)


@pytest.mark.parametrize("names", ["id type x y fx fy", "id type x y z", "id xs ys", "yu xu"])
@pytest.mark.parametrize("low", [0.0, -24.0])
def test_dump_gives_its_centres_and_its_box(names, low, file):
    medium = read(file(dump(names, [POSTS], low)), radius=4)
    assert (medium.size, medium.boundary) == ((48, 48), "periodic")
    assert medium.centers == pytest.approx(POSTS)


@pytest.mark.parametrize(
    ("flags", "boundary"),
    [("pp ff pp", "channel"), ("ff ff pp", "walls"), ("ss ss pp", "unbounded")],
)
def test_flags_of_a_dump_give_the_boundary(flags, boundary, file):
    medium = read(file(dump("x y diameter", [POSTS], flags=flags)))
    assert (medium.boundary, medium.radii[0]) == (boundary, 4)


@pytest.mark.parametrize(
    "names", ["id x y", "id xs ys", "id x y ix iy", "id xs ys ix iy", "id x y xu yu", "id xsu ysu"]
)
def test_frames_of_a_dump_are_unwrapped_tracks(names, file):
    path = file(dump(f"{names} diameter", PATHS, low=-24.0))
    paths = sq.read_tracks(path)
    assert positions(paths) == pytest.approx(PATHS)
    assert (paths.time[-1], paths.radius[0]) == (700, 4)
    scaled = sq.read_tracks(path, pixel_size=2, frame_interval=0.5, size=96)
    assert (positions(scaled), scaled.time[-1]) == (pytest.approx(2 * PATHS), 3.5)


def test_columns_of_a_dump_may_be_given_in_order(file):
    path = file(dump("id x y fx", PATHS))
    assert positions(sq.read_tracks(path, columns=("track", "x", "y", None))) == pytest.approx(
        PATHS
    )


def test_images_of_a_dump_outrank_the_shortest_step(file):
    paths = sq.read_tracks(file(dump("id x y ix iy", PATHS[::5])), size=48)
    assert positions(paths) == pytest.approx(PATHS[::5])


def test_medium_is_one_frame_and_some_types(file):
    assert read(file(dump("id x y", [POSTS] * 3)), radius=4) == MEDIUM
    frames = [np.vstack([POSTS, (40 + step, 40)]) for step in range(3)]
    path = file(dump("id type x y", frames).replace("\n4 1 ", "\n4 2 "))
    with pytest.raises(ValueError, match=r"3 frames that differ.* frame=-1.* types="):
        read(path, radius=4)
    assert read(path, radius=4, types=1) == MEDIUM
    assert read(path, radius=4, frame=-1).centers[-1].tolist() == [42, 40]
    with pytest.raises(ValueError, match="has no frame 3"):
        read(path, radius=4, frame=3)
    with pytest.warns(UserWarning, match=r"types \['1'\] never move"):
        sq.read_tracks(path)
    assert sq.read_tracks(path, types=[2]).x.values.tolist() == [[40, 41, 42]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dump("x y", [POSTS], flags="ff pp pp"), "as no medium's are"),
        (dump("x y", [POSTS], flags="xy xz yz pp pp pp", tilt="2"), "not a rectangle"),
        (dump("id fx fy", [POSTS]), "line 9: there are no positions"),
        (dump("x y", [POSTS])[:-10], "line 9: 3 atoms are announced, but 2"),
        (dump("x y", [POSTS])[:-5], "line 12: it has 1 cells"),
        (dump("x y", [POSTS]) + "ITEM: TIMESTEP\n", "line 13: the last frame is cut short"),
        (dump("x y", [POSTS]).replace("30.0", "oops"), "line 11: 'oops'"),
        (dump("x y", [POSTS]).replace("OF ATOMS", "OF ENTRIES"), "line 3: .* style atom or custom"),
        (xyz([POSTS]).replace("3\n", "4\n", 1), "line 1: '4' is not the number"),
        (xyz([POSTS]).replace("3\n", "2\n", 1), "line 5: 'A 20.0 36.0 0' is not the number"),
        (xyz([POSTS], 'Lattice="48 0 0 9 48 0 0 0 1"'), "not a rectangle"),
        (xyz([POSTS], 'Lattice="48 48"'), "line 2: Lattice needs nine"),
    ],
    ids=range(12),
)
def test_unfit_simulation_is_refused_as_a_medium(text, message, file):
    with pytest.raises(ValueError, match=message):
        read(file(text), radius=4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dump("x y", PATHS), "no id"),
        (dump("id x y", PATHS[:3], steps=[0, 10, 5]), "time goes back to 5"),
        (dump("id x y", PATHS).replace("48.0", "50.0", 1), "the box has changed"),
        (xyz([POSTS, POSTS[:2]]), "line 6: the number of particles changes"),
    ],
    ids=range(4),
)
def test_particles_that_cannot_be_followed_are_refused(text, message, file):
    with pytest.raises(ValueError, match=message):
        sq.read_tracks(file(text))


@pytest.mark.parametrize(
    ("comment", "row"),
    [("three posts", "A {} {} 0"), ("", "1 {} {} 0"), ("x y z in um", "C {} {} 0 7 8 9")],
)
def test_plain_xyz_gives_centres(comment, row, file):
    assert read(file(xyz([POSTS], comment, row), "a.xyz"), size=48, radius=4) == MEDIUM


def test_extended_xyz_gives_its_cell_radii_and_times(file):
    comment = (
        'Lattice="48 0 0 0 48 0 0 0 1" Origin="-24 -24 0" Time={} pbc="T T F" '
        "Properties=species:S:1:forces:R:3:pos:R:3:radius:R:1"
    )
    row = "A 7 8 9 {} {} 0 4"
    assert read(file(xyz([POSTS - 24], comment, row))) == MEDIUM
    for frames in (PATHS, PATHS % 48):
        paths = sq.read_tracks(file(xyz(frames - 24, comment, row)))
        assert (positions(paths), paths.time[-1]) == (pytest.approx(PATHS), 3.5)


def write_hoomd(path, frames, images=False, **chunks):
    with gsd.hoomd.open(path, "w") as out:
        for index, points in enumerate(frames):
            frame, zeros = gsd.hoomd.Frame(), np.zeros((len(points), 1))
            frame.configuration.step, frame.configuration.box = 50 * index, [48, 48, 0, 0, 0, 0]
            frame.particles.N = len(points)
            frame.particles.position = np.hstack([points % 48 - 24, zeros])
            frame.particles.image = np.hstack([points // 48 * images, zeros])
            frame.log = chunks.get("log", {})
            for name in chunks.keys() - {"log"}:
                setattr(frame.particles, name, chunks[name])
            out.append(frame)
    return path


def test_hoomds_file_gives_a_medium_and_tracks(tmp_path):
    assert read(write_hoomd(tmp_path / "a.gsd", [POSTS], diameter=[8] * 3)) == MEDIUM
    with pytest.raises(ValueError, match="no column for the radius"):
        read(write_hoomd(tmp_path / "a.gsd", [POSTS]))
    for frames, images in ((PATHS, False), (PATHS[::5], True)):
        paths = sq.read_tracks(write_hoomd(tmp_path / "a.gsd", frames, images))
        assert (positions(paths), paths.time[1]) == (pytest.approx(frames), 50)
        assert "radius" not in paths


@pytest.mark.parametrize("boundary", ["periodic", "channel", "unbounded"])
def test_what_write_gsd_writes_comes_back(boundary, tmp_path):
    medium = sq.PorousMedium(POSTS, 4.0, None if boundary == "unbounded" else (48, 50), boundary)
    rows = {"id": [0, 0, 0, 1, 1], "t": [0, 0.5, 1.5, 0.5, 1], "x": [1, 40, 99, 2, -1], "y": 3}
    rows |= {"heading": [5, 7, 9, 2, 2], "radius": [0.5, 0.5, 0.5, 0.25, 0.25]}
    paths = sq.read_tracks(pd.DataFrame(rows), medium=medium, wrapped=False)
    sq.write_gsd(paths, path := tmp_path / "a.gsd")
    found = sq.read_tracks(path)
    for name in ("trajectory", "time", "x", "y", "heading", "radius"):
        np.testing.assert_allclose(found[name], paths[name], atol=1e-5)
    assert read(path, boundary=boundary) == medium
    assert boundary != "unbounded" or read(path) == medium


def test_absent_swimmers_are_left_out_and_the_log_may_give_the_boundary(tmp_path):
    log = {
        "time": np.zeros(1),
        "origin": np.full(2, 24.0),
        "particles/trajectory": np.arange(3) - 1,
    }
    chunks = {"types": ["swimmer", "obstacle", "absent"], "typeid": [1, 0, 2], "log": log}
    path = write_hoomd(tmp_path / "a.gsd", [POSTS], **chunks)
    assert sq.read_tracks(path).x.values.tolist() == [[30]]
    with pytest.warns(UserWarning, match="confirm with boundary="):
        assert read(path) == sq.PorousMedium(POSTS[:1], 0.5, 48)
    log["periodic"] = np.array([1, 0])
    assert read(write_hoomd(path, [POSTS], **chunks)).boundary == "channel"


def test_gsd_that_cannot_be_read_is_named(tmp_path, monkeypatch):
    path = write_hoomd(tmp_path / "a.gsd", PATHS)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(ValueError, match="GSD file that is damaged"):
        sq.read_tracks(path)
    with gsd.fl.open(path, "w", "test", "hoomd", (1, 4)) as out:
        out.write_chunk("particles/N", np.array([30_000_000], np.uint32))
        out.end_frame()
    with pytest.raises(ValueError, match="30,000,000 positions"):
        read(path)
    monkeypatch.setitem(sys.modules, "gsd.hoomd", None)
    with pytest.raises(ImportError, match="pip install gsd"):
        read(path)


def xyz_under(comments, rows=("A {x} 12 0", "A 30 {x} 0"), is_shuffled=False):
    """Write a frame for each comment, in which x counts from 10."""
    frames = [rows[:: -1 if is_shuffled and i % 2 else 1] for i in range(len(comments))]
    return "".join(
        "\n".join([str(len(rows)), comment, *frame, ""]).replace("{x}", str(10 + i))
        for i, (comment, frame) in enumerate(zip(comments, frames, strict=True))
    )


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        (["0.0ps", "2.5ps", "5.0ps"], [0, 2.5, 5]),
        ([".25", ".5", ".75"], [0.25, 0.5, 0.75]),
        (["5.0D-01", "1.0D+00", "1.5D+00"], [0.5, 1, 1.5]),
        (["0.5/10", "1.0/10", "1.5/10"], [0.5, 1, 1.5]),
        (["10:15:00", "12:15:00", "14:15:00"], [0, 1, 2]),
        (["10.03.2026", "12.03.2026", "14.03.2026"], [0, 1, 2]),
        (["10/03/2026", "12/03/2026", "14/03/2026"], [0, 1, 2]),
    ],
)
def test_time_in_an_xyz_comment_is_read_whole(stamps, times, file):
    paths = sq.read_tracks(file(xyz_under([f"Time={stamp}" for stamp in stamps])))
    assert paths.time.values.tolist() == times


@pytest.mark.parametrize(
    "comment", ["step", "Properties=ID:I:1:pos:R:3", "Properties=Particle_Identifier:I:1:pos:R:3"]
)
def test_xyz_rows_that_change_order_are_followed_by_their_ids(comment, file):
    text = xyz_under([comment] * 3, ("7 {x} 12 0", "9 30 {x} 0"), is_shuffled=True)
    paths = sq.read_tracks(file(text, "a.xyz"))
    assert paths.trajectory.values.tolist() == [7, 9]
    assert paths.x.values.tolist() == [[10, 11, 12], [30, 30, 30]]


def test_x_is_not_taken_for_the_type_that_an_xyz_file_lacks(file):
    path = file(xyz_under(["# disks"], [f"{x + 0.5} {y} 0 4" for x, y in POSTS]), "a.xyz")
    with pytest.raises(ValueError, match="line 3: it has a fraction where XYZ has a type"):
        read(path, radius=4, size=48)
    medium = read(path, size=48, columns=("x", "y", None, "radius"))
    assert medium.centers[:, 0].tolist() == [10.5, 30.5, 20.5]


@pytest.mark.parametrize("names", ["id xu y", "id x y ix"])
def test_dump_of_a_channel_may_unwrap_along_it_alone(names, file):
    frames = [[(10.0 + 40 * i, 12.0)] for i in range(3)]
    paths = sq.read_tracks(file(dump(names, frames, flags="pp ff pp")))
    assert (paths.x.values.tolist(), paths.y.values.tolist()) == ([[10, 50, 90]], [[12] * 3])
