"""Phase-field flows: their values, their pictures and their files."""

import pickle
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pytest

import squirmers as sq

UNIT = 1e-6
SWIMMER = sq.Squirmer(beta=-3, speed=5.0, radius=UNIT)
CELL = sq.PorousMedium(UNIT * np.array([(0, 0), (9, 7)]), UNIT * np.array([4, 2.5]), 16 * UNIT)
POSITION = UNIT * np.array([47.5, -8.5])


@pytest.fixture(scope="module")
def solver():
    return sq.PhaseFieldStokesSolver(CELL)


@pytest.fixture(scope="module")
def flow(solver):
    return solver.flow(SWIMMER, POSITION, 0.6)


@pytest.fixture(scope="module")
def channel():
    medium = sq.PorousMedium([(2.0, 5.0)], 1.0, (10.0, 7.0), "channel")
    return sq.PhaseFieldStokesSolver(medium, 0.1)


def test_flow_is_the_multipole_solvers(solver, flow):
    exact = sq.MultipoleStokesSolver(CELL).flow(SWIMMER, POSITION, 0.6)
    points = UNIT * np.random.default_rng(0).uniform(-30, 30, (3000, 2))
    points = points[np.isfinite(exact.pressure(points)) & (flow.phase_field(points) < 1e-6)]
    assert abs(flow.velocity(points) - exact.velocity(points)).max() < 0.006 * 40
    difference = flow.pressure(points) - exact.pressure(points)
    assert difference.std() < 0.05 * exact.pressure(points).std()
    assert flow.motion == pytest.approx(solver.velocity(SWIMMER, POSITION, 0.6), rel=1e-8)
    assert np.array_equal(pickle.loads(pickle.dumps(flow)).velocity(points), flow.velocity(points))


def test_fluid_sticks_to_rims_and_walls_and_is_absent_beyond(channel):
    flow = channel.flow(sq.Squirmer(beta=4), (9.8, 1.5), 0.6)
    turns = np.linspace(0, 10, 101)
    rims = np.column_stack([2 + np.cos(turns), 5 + np.sin(turns)])
    walls = np.column_stack([3 * turns, 7 * (np.arange(101) % 2)])
    assert abs(flow.velocity(np.vstack([rims, walls]))).max() < 1e-3
    assert np.isfinite(flow.pressure(np.vstack([rims, walls]))).all()
    beyond = [(9.8, 8.5), (9.8, -5.5), (2.0, 5.0)]
    assert not flow.velocity(beyond).any()
    assert np.isnan(flow.pressure(beyond)).all()
    assert flow.phase_field([(-0.2, 1.5), (9.8, 8.5)]) == pytest.approx([1, 0], abs=1e-6)


def test_same_flux_passes_every_section_of_a_channel(channel):
    grid = channel.flow(sq.Squirmer(beta=4), (7, 2), 0.6).to_xarray(
        [0, 2, 4, 7], np.linspace(0, 7, 1401)
    )
    fluxes = grid.ux.integrate("y")
    assert fluxes.std() < 0.02 * abs(fluxes.mean())
    assert grid.phase_field.sel(x=7).max() == pytest.approx(1)


def test_unbounded_pressure_vanishes_far_away_and_the_cell_has_a_limit(pillar):
    solver, swimmer = sq.PhaseFieldStokesSolver(pillar.medium), sq.Squirmer(beta=4)
    flow, exact = (each.flow(swimmer, (7, 1), 0.6) for each in (solver, pillar))
    points = [(10, 3), (-6, 0), (0, 30), (300, 0)]
    assert flow.pressure(points) == pytest.approx(exact.pressure(points), rel=0.04, abs=2e-3)
    assert flow.velocity(points) == pytest.approx(exact.velocity(points), abs=0.01)
    with pytest.raises(ValueError, match="good only to 5000"):
        flow.velocity((1e4, 0))
    with pytest.raises(ValueError, match="too far for a flow field"):
        solver.flow(swimmer, (1e4, 0), 0.0)


def test_vtu_holds_the_fields_at_its_points(flow, tmp_path):
    sq.write_vtu(flow, tmp_path / "flow.vtu")
    mesh = meshio.read(tmp_path / "flow.vtu")
    points, data = mesh.points[:, :2], mesh.point_data
    assert mesh.cells[0].type == "triangle6"
    assert points.min() > -2 * UNIT
    assert points.max() < 18 * UNIT
    assert data["velocity"][:, :2] == pytest.approx(flow.velocity(points), abs=1e-6)
    assert data["pressure"] * UNIT == pytest.approx(flow.pressure(points) * UNIT, abs=1e-5)
    assert points[data["phase_field"].argmax()] / UNIT == pytest.approx((15.5, 7.5))


def test_mesh_file_reads_back(flow, tmp_path):
    sq.write_mesh(flow, tmp_path / "mesh.msh")
    assert (tmp_path / "mesh.msh").read_bytes().startswith(b"$MeshFormat\n4.1")
    found, right = meshio.read(tmp_path / "mesh.msh", "gmsh"), flow.to_meshio()
    assert np.array_equal(found.points[found.cells[0].data], right.points[right.cells[0].data])


def test_series_has_a_frame_for_each_sample_and_its_name_stays_text(channel, tmp_path):
    paths = sq.simulate(
        channel, sq.Squirmer(), (9.8, 2), 0.0, 0.6, 0.3, contact=sq.ContactModel(0.25)
    )
    index = tmp_path / "a&b'c.pvd"
    sq.write_pvd(channel, paths, index)
    frames = ElementTree.parse(index).findall("Collection/DataSet")
    assert [float(frame.get("timestep")) for frame in frames] == [0.0, 0.3, 0.6]
    last = meshio.read(tmp_path / frames[-1].get("file"))
    center = last.points[last.point_data["phase_field"].argmax(), :2]
    assert center == pytest.approx([paths.x[0, -1].item() - 10, paths.y[0, -1].item()])

    with pytest.raises(ValueError, match="shows one trajectory, but paths has 2"):
        sq.write_pvd(channel, paths.isel(trajectory=[0, 0]), index)
    with pytest.raises(ValueError, match="not the solver's medium"):
        sq.write_pvd(sq.PhaseFieldStokesSolver(CELL), paths, index)


def test_bad_file_arguments_are_named_and_write_nothing(flow, pillar, tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.vtu"):
        sq.write_vtu(flow, tmp_path / "flow.nc")
    with pytest.raises(FileNotFoundError, match="no folder"):
        sq.write_vtu(flow, tmp_path / "missing" / "flow.vtu")
    with pytest.raises(TypeError, match="only the flow of a PhaseFieldStokesSolver"):
        sq.write_vtu(pillar.flow(sq.Squirmer(), (9, 0), 0.0), tmp_path / "flow.vtu")
    assert not list(tmp_path.iterdir())


def test_pictures_are_centred_on_the_swimmer_beyond_the_cell(flow):
    triangles = sq.plot.mesh(flow, half_width=3 * UNIT).collections[-1]
    centroids = np.array([path.vertices[:6].mean(axis=0) for path in triangles.get_paths()])
    inside = centroids[triangles.get_array() > 0.5]
    assert len(inside) > 300
    assert inside.mean(axis=0) / UNIT == pytest.approx(POSITION / UNIT, abs=0.01)
    assert sq.plot.flow(flow, resolution=30).get_xlim()[0] == pytest.approx(POSITION[0] - 12 * UNIT)
    plt.close("all")
    with pytest.raises(TypeError, match=r"PhaseFieldStokesSolver\.flow"):
        sq.plot.mesh(CELL)
