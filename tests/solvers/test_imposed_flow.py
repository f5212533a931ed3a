"""Flow that a pressure gradient drives, in the multipole solver and in its table."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers._util.describe import describe
from squirmers.solvers.multipole import layout
from tests.places import flow_columns, hard_positions

# F / (mu U) of a square array: Sangani and Acrivos (1982), Table 1.
DRAG = {0.05: 15.56, 0.1: 24.83, 0.2: 51.53, 0.3: 102.90, 0.4: 217.89, 0.5: 532.55}
DRAG |= {0.6: 1763, 0.7: 1.352e4}
MEDIUM = sq.PorousMedium.random(0.3, 4.0, (30.0, 24.0), seed=1)
PASSIVE, PUSHER = sq.Squirmer(speed=0), sq.Squirmer(beta=-2)
RIM = np.exp(1j * np.linspace(0, 6, 40)).view(float).reshape(-1, 2)


@pytest.fixture(scope="module")
def driven():
    return sq.MultipoleStokesSolver(MEDIUM, pressure_gradient=(-0.3, 0.2), viscosity=2.0)


def square_array(fraction, side=10.0):
    return sq.PorousMedium([(3, 1)], side * np.sqrt(fraction / np.pi), size=side)


@pytest.mark.parametrize("fraction", DRAG)
def test_permeability_of_a_square_array_is_that_of_sangani_and_acrivos(fraction):
    found = sq.permeability(square_array(fraction))
    assert found * DRAG[fraction] / 100 == pytest.approx(np.eye(2), abs=5e-4)


def test_permeability_of_nearly_touching_cylinders_follows_lubrication():
    gap = 2e-3
    found = sq.permeability(sq.PorousMedium([(0, 0)], (1 - gap) / 2, size=1.0))[0, 0]
    assert 1 / found == pytest.approx(9 * np.pi / (2 * np.sqrt(2)) * gap**-2.5, rel=gap)


def test_permeability_of_a_dilute_array_is_that_of_hasimoto():
    fraction = 1e-6
    right = 100 * (-0.5 * np.log(fraction) - 0.7381679 + fraction) / (4 * np.pi)
    assert sq.permeability(square_array(fraction))[0, 0] == pytest.approx(right, rel=1e-6)


@settings(max_examples=6)
@given(st.integers(0, 999), st.floats(0.1, 0.6), st.floats(0.5, 2.0))
def test_permeability_is_symmetric_positive_and_turns_with_the_medium(seed, fraction, aspect):
    medium = sq.PorousMedium.random(fraction, 4.0, (30 * aspect, 30), seed, radius_spread=0.5)
    found = sq.permeability(medium)
    assert np.array_equal(found, found.T)
    assert np.linalg.eigvalsh(found)[0] > 0
    # A quarter turn, in metres, and with two cells in place of one.
    width, height = medium.size
    turned = medium.centers[:, ::-1] * (-1, 1) + (height, 0)
    centers, radii = np.vstack([turned, turned + (height, 0)]), np.tile(medium.radii, 2)
    other = sq.PorousMedium(1e-6 * centers, 1e-6 * radii, (2e-6 * height, 1e-6 * width))
    back = 1e12 * sq.permeability(other)[::-1, ::-1] * [[1, -1], [-1, 1]]
    assert back == pytest.approx(found, abs=2e-4 * found.max())


def test_flux_through_the_cell_is_the_wanted_mean_velocity():
    gradient = sq.pressure_gradient_for(MEDIUM, (0.4, -0.1), viscosity=3.0)
    flow = sq.MultipoleStokesSolver(MEDIUM, pressure_gradient=gradient, viscosity=3).imposed_flow()
    steps = np.linspace(0, 1, 4000, endpoint=False)[:, None]
    ux = flow.velocity((7, 0) + steps * (0, 24))[:, 0].mean()
    uy = flow.velocity((0, 5) + steps * (30, 0))[:, 1].mean()
    assert (ux, uy) == pytest.approx((0.4, -0.1), abs=5e-5)
    assert flow.mean_velocity == pytest.approx((ux, uy), abs=1e-5)


@pytest.mark.parametrize("has_swimmer", [False, True])
def test_field_obeys_the_stokes_equations_and_sticks_to_the_obstacles(driven, has_swimmer):
    position = hard_positions(MEDIUM, 1, gap=0.3)[0]
    flow = driven.flow(PUSHER, position, 1.0) if has_swimmer else driven.imposed_flow()
    assert abs(flow.velocity(MEDIUM.centers[:, None] + 4 * RIM)).max() < 1e-4
    points = MEDIUM.sample_starts(30, seed=3)[0]
    points = points[np.hypot(*(points - position).T) > 2] + (60, -24)
    steps = 0.01 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    around = points[:, None] + steps
    laplacian = (flow.velocity(around).sum(axis=1) - 4 * flow.velocity(points)) / 1e-4
    pressure = flow.pressure(around)
    assert (pressure[:, :2] - pressure[:, 2:]) / 0.02 == pytest.approx(laplacian, abs=2e-3)
    drop = flow.pressure(points + (30, 48)) - flow.pressure(points)
    assert drop == pytest.approx((-0.3 * 30 + 0.2 * 48) / 2)
    if has_swimmer:
        slip = flow.velocity(position + RIM) - flow.motion[:2]
        assert abs((slip * RIM).sum(axis=1)).max() < 1e-4


def test_disk_in_open_fluid_follows_faxens_law(driven):
    flow, point = driven.imposed_flow(), max(MEDIUM.sample_starts(50)[0], key=MEDIUM.gap)
    errors = []
    for radius in (0.1, 0.05):
        rim = np.exp(2j * np.pi * np.arange(16) / 16)
        ambient = flow.velocity(point + radius * rim.view(float).reshape(-1, 2)) @ (1, 1j)
        right = ambient.mean().real, ambient.mean().imag, (ambient / rim).mean().imag / radius
        found = driven.velocity(sq.Squirmer(speed=0, radius=radius), point, 0.0)
        errors.append(abs(found - right).max())
    # What is left is the reflection of its stresslet, which goes as its area.
    assert errors[1] < 1e-4
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(
    "medium",
    [MEDIUM, square_array(0.7, 20.0), sq.PorousMedium.random(0.65, 8, 40, 1, radius_spread=0.5)],
    ids=["random", "tight lattice", "packed"],
)
def test_flow_meets_the_tolerance_in_corners_and_throats(medium):
    positions = hard_positions(medium, 2)
    found, right = (
        flow_columns(sq.MultipoleStokesSolver(medium, each), positions) for each in (1e-3, 2e-5)
    )
    assert np.linalg.norm(found - right, axis=1).max() < 0.9e-3


@pytest.mark.slow
def test_subdomains_give_the_flow_of_the_whole_medium(monkeypatch):
    medium = sq.PorousMedium.random(0.35, 4.0, (400.0, 40.0), seed=3)
    positions = hard_positions(medium, 2)
    monkeypatch.setattr(layout, "DENSE_UNKNOWNS", np.inf)
    whole = sq.MultipoleStokesSolver(medium, 1e-5)
    right = flow_columns(whole, positions)
    monkeypatch.setattr(layout, "DENSE_UNKNOWNS", 0)
    solver = sq.MultipoleStokesSolver(medium, 1e-4, pressure_gradient=(1, 0))
    assert np.linalg.norm(flow_columns(solver, positions) - right, axis=1).max() < 1e-4
    assert solver._engine(1.0)._subdomains is not None
    assert sq.permeability(solver) == pytest.approx(sq.permeability(whole), abs=1e-4)


def test_swimming_and_flow_add_up_in_any_units(driven):
    position = hard_positions(MEDIUM, 1)[0]
    alone = driven.with_flow((0, 0)).velocity(PUSHER, position, 1.0)
    both = alone + driven.velocity(PASSIVE, position, 0.0)
    medium = sq.PorousMedium(1e-6 * MEDIUM.centers, 4e-6, 1e-6 * np.array(MEDIUM.size))
    # Lengths in metres, speeds of 30 micrometres a second, and the viscosity of water.
    gradient = np.array([-0.15, 0.1]) * 1e-3 * 3e-5 / 1e-12
    solver = sq.MultipoleStokesSolver(medium, pressure_gradient=gradient, viscosity=1e-3)
    found = solver.velocity(sq.Squirmer(-2, 3e-5, 1e-6), 1e-6 * position, 1.0)
    assert found * (1, 1, 1e-6) / 3e-5 == pytest.approx(both, abs=6e-5)


class Inheriting(sq.MultipoleStokesSolver):
    """A table knows nothing of this class, and must ask it for velocities."""


@pytest.mark.parametrize("source", [sq.MultipoleStokesSolver, Inheriting])
def test_one_table_serves_every_flow(source, tmp_path):
    medium, positions = square_array(0.3, 13.0), [(8.1, 1.2), (9.0, 7.0)]
    exact = source(medium, pressure_gradient=(-1, 0))
    table = sq.TabulatedStokesSolver(exact)
    before = [table.velocity(PUSHER, at, 0.4) for at in positions]
    size, other = table.table().size, table.with_flow((30, 20), viscosity=0.5)
    speed = np.hypot(60, 40) * sq.permeability(table)[0, 0]
    for at in positions:
        right = exact.with_flow((30, 20), 0.5).velocity(PUSHER, at, 0.4)
        assert other.velocity(PUSHER, at, 0.4) == pytest.approx(right, abs=1e-4 * (6 + speed))
    assert other.table().size == size == table.table().size

    other.save(tmp_path)
    again = sq.TabulatedStokesSolver(source(medium), pressure_gradient=(-1, 0))
    assert again.with_flow((0, 0)).load(tmp_path) == 0
    assert again.load(tmp_path) >= 2
    again = pickle.loads(pickle.dumps(again)) if source is not Inheriting else again
    assert np.array_equal([again.velocity(PUSHER, at, 0.4) for at in positions], before)
    still = table.with_flow((0, 0)).velocity(PUSHER, positions[0], 0.4)
    assert still == pytest.approx(source(medium).velocity(PUSHER, positions[0], 0.4), abs=6e-4)


def test_table_with_a_flow_in_format_version_1_still_loads(monkeypatch):
    exact = sq.MultipoleStokesSolver(sq.PorousMedium([(3, 1)], 4.0, size=13.0), 1e-3)
    right = exact.with_flow((1, 2)).velocity(PUSHER, (8.1, 1.2), 0.4)
    table = sq.TabulatedStokesSolver(exact, 1e-2, pressure_gradient=(1, 2))
    assert table.load(Path(__file__).with_name("table_version_1")) == 1
    monkeypatch.delattr(sq.MultipoleStokesSolver, "_engine")
    assert table.velocity(PUSHER, (8.1, 1.2), 0.4) == pytest.approx(right, abs=1e-2)


def test_table_refuses_a_source_that_hides_a_flow_of_its_own():
    class Drifting:
        medium = sq.PorousMedium([(0, 0)], 1.0)

        def velocity(self, swimmer, position, heading):
            return swimmer.modes[0] * np.cos(heading) + 0.1, swimmer.modes[0] * np.sin(heading), 0

    with pytest.raises(ValueError, match="Drifting moves a swimmer that has no slip"):
        sq.TabulatedStokesSolver(Drifting()).velocity(PUSHER, (5, 0), 0.0)
    with pytest.raises(TypeError, match="Drifting takes no pressure gradient"):
        sq.TabulatedStokesSolver(Drifting(), pressure_gradient=(1, 0))


def test_description_has_the_flow_only_if_there_is_one(driven):
    assert describe(driven)["pressure_gradient"] == [-0.3, 0.2]
    assert set(describe(driven.with_flow((-0.0, 0), 1))) == {"class", "medium", "tolerance"}


def test_row_of_touching_obstacles_lets_fluid_only_along_it():
    row = sq.PorousMedium([(0, 0)], 2.0, size=(4.0, 12.0))
    found = sq.permeability(row)
    assert abs(found[1, 1]) < 1e-4 * found[0, 0]
    assert sq.pressure_gradient_for(row, (2, 0)) == pytest.approx((-2 / found[0, 0], 0), abs=1e-9)
    with pytest.raises(ValueError, match=r"can flow only along \(-?1.0, 0.0\)"):
        sq.pressure_gradient_for(row, (1, 1))
    with pytest.raises(ValueError, match="all but block the flow"):
        sq.permeability(sq.PorousMedium([(0, 0)], 2.0, size=4.0))


@pytest.mark.parametrize(
    ("medium", "message"),
    [
        (sq.PorousMedium([], [], size=20.0), "has no obstacle or wall"),
        (sq.PorousMedium([(0, 0)], 4.0), "is unbounded"),
        (sq.PorousMedium([], [], size=20.0, boundary="walls"), "the box is closed"),
    ],
)
def test_gradient_needs_solids_to_hold_it_and_a_way_through(medium, message):
    solver = sq.PhaseFieldStokesSolver if medium.boundary == "walls" else sq.MultipoleStokesSolver
    with pytest.raises(ValueError, match=rf"pressure_gradient \(1.0, 0.0\) needs.*{message}"):
        solver(medium, pressure_gradient=(1, 0))
    with pytest.raises(ValueError, match=message):
        sq.permeability(medium)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda solver: solver.with_flow(1.0), "pressure_gradient must be one"),
        (lambda solver: solver.with_flow((np.nan, 0)), "pressure_gradient must be finite"),
        (lambda solver: solver.with_flow((1, 0), 0), "viscosity must be positive"),
        (lambda solver: solver.with_flow((1e300, 0), 1e-300), "overflows"),
        (lambda solver: solver.with_flow((0, 0)).imposed_flow(), "the fluid is at rest"),
        (lambda solver: sq.pressure_gradient_for(solver, 1.0), "mean_velocity must be one"),
        (lambda solver: sq.permeability("medium"), "must be a PorousMedium"),
    ],
)
def test_bad_input_is_named(driven, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(driven)


def test_picture_of_the_medium_alone_shows_the_whole_cell(driven):
    from matplotlib.figure import Figure

    ax = sq.plot.flow(driven.imposed_flow(), Figure().subplots(), resolution=20)
    assert (*ax.get_xlim(), *ax.get_ylim()) == (0, 30, 0, 24)


@pytest.mark.parametrize("make", [sq.PorousMedium.square, sq.PorousMedium.hexagonal])
@pytest.mark.parametrize("fraction", [0.1, 0.3, 0.6])
def test_permeability_of_a_lattice_does_not_settle_too_soon(make, fraction):
    medium = make(fraction, 4.0)
    right = sq.MultipoleStokesSolver(medium, 1e-9).permeability()
    for tolerance in (1e-3, 1e-4, 1e-5, 1e-6):
        found = sq.MultipoleStokesSolver(medium, tolerance).permeability()
        assert np.abs(found - right).max() < tolerance * right.max()


def test_flow_in_a_lattice_of_many_cells_meets_the_tolerance():
    medium, state = sq.PorousMedium.square(0.3, 4.0, cells=4), np.array([[4.9325, 12.7251, 0.0]])
    found, right = (
        sq.MultipoleStokesSolver(medium, each).response(sq.Squirmer(), state, ["flow"])["flow"]
        for each in (1e-4, 1e-6)
    )
    assert np.abs(found - right).max() < 1e-4 * sq.permeability(medium)[0, 0]
