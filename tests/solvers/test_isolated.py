"""A swimmer that does not repeat with the cell."""

import numpy as np
import pytest
import scipy.integrate
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.solvers.isolation import depolarisation
from tests.places import hard_positions, responses, worst_error

Medium, PUSHER, slow = sq.PorousMedium, sq.Squirmer(beta=-4.0), pytest.mark.slow
SQUARE = Medium.square(0.3, 4.0)
BESIDE = SQUARE.centers[0] + 6 * np.array([np.cos(0.5), np.sin(0.5)])
THREE = Medium([(7.2, 7.1), (17.2, 13.1), (16.9, 4.2)], [4.1, 3.7, 1.2], (24, 20))


def tiled(medium, columns, rows, nudge=0.0):
    """Repeat a cell. A nudge to one radius hides from the solver that it repeats."""
    shifts = np.indices((columns, rows)).reshape(2, -1).T * medium.size
    centers = (medium.centers + shifts[:, None]).reshape(-1, 2)
    radii = np.tile(medium.radii, len(shifts)).copy()
    radii[-1:] *= 1 + nudge
    return Medium(centers, radii, np.multiply(medium.size, (columns, rows)), medium.boundary)


def everything(solver, position, gradient=(-0.1, -0.05)):
    """Return the velocities under a slip, under that with a flow, and under a force."""
    swimmer = sq.Squirmer.from_modes([0.4, -0.6])
    moved = [each.velocity(swimmer, position, 1.0) for each in (solver, solver.with_flow(gradient))]
    return np.ravel([*moved, solver.mobility(swimmer, position) @ (0.6, -0.8, 0.5)])


@pytest.fixture(scope="module")
def isolated():
    return sq.MultipoleStokesSolver(SQUARE, isolated=True)


@pytest.mark.parametrize(("cells", "nudge"), [((2, 2), 0), ((5, 3), 0), ((2, 1), 1e-9)])
def test_velocity_is_the_same_for_any_cells(isolated, cells, nudge):
    other = sq.MultipoleStokesSolver(tiled(SQUARE, *cells, nudge), isolated=True)
    far = BESIDE + np.multiply(SQUARE.size, (7, -3))
    assert worst_error(responses(other, far), responses(isolated, BESIDE)) < 1e-5


def test_hexagonal_lattice_has_sixfold_symmetry():
    medium = Medium.hexagonal(0.4, 4.0)
    solver, turns = sq.MultipoleStokesSolver(medium, isolated=True), np.arange(6) * np.pi / 3
    found = []
    for turn in turns:
        position = medium.centers[0] + 5.5 * np.array([np.cos(turn + 0.4), np.sin(turn + 0.4)])
        ux, uy, omega = solver.velocity(PUSHER, position, turn + 1.0)
        found.append([complex(ux, uy) * np.exp(-1j * turn), omega])
    assert np.abs(np.subtract(found, found[0])).max() < 1e-5 * np.abs(PUSHER.modes).sum()


@pytest.mark.parametrize(
    ("medium", "position", "counts", "allowed"),
    [
        (SQUARE, BESIDE, (5, 7, 9), 3e-5),
        pytest.param(THREE, (2.0, 16.0), (5, 7, 9), 3e-5, marks=slow),
        pytest.param(
            Medium([(3, 3), (10, 8)], 3.0, 15.0), (4.0, 10.0), (6, 8, 10), 3e-5, marks=slow
        ),
    ],
    ids=["square", "three disks", "oblique"],
)
def test_it_is_the_limit_of_large_tilings(medium, position, counts, allowed):
    """The tilings are solved as they are, with no return flow, and extrapolated in 1 / N^2."""
    found = [everything(sq.MultipoleStokesSolver(tiled(medium, n, n)), position) for n in counts]
    limit = np.polynomial.polynomial.polyfit(np.power(counts, -2.0), found, 2)[0]
    right = everything(sq.MultipoleStokesSolver(medium, isolated=True), position)
    assert np.abs(found[-1] - right).max() > 5 * allowed
    assert right == pytest.approx(limit, abs=allowed)


def test_a_gradient_across_rows_that_touch_carries_nothing_along():
    rows, passive = Medium([(4, 10)], 4.0, (8, 20)), sq.Squirmer(speed=0.0)
    solver = sq.MultipoleStokesSolver(rows, 1e-3, pressure_gradient=(0.0, -1.0), isolated=True)
    assert solver.velocity(passive, (1.0, 14.5), 0.0) == pytest.approx(0.0, abs=1e-9)


@slow
def test_rows_that_touch_are_channels_however_many_there_are():
    rows, position = Medium([(4, 10)], 4.0, (8, 20)), (1.0, 14.5)
    found, right = (
        everything(sq.MultipoleStokesSolver(rows, each, isolated=True), position)
        for each in (1e-4, 1e-5)
    )
    assert found == pytest.approx(right, abs=1e-4)
    # With no way round, the pressure must stop the whole flux, so short cells tell the limit.
    short, long = (
        everything(sq.MultipoleStokesSolver(tiled(rows, n, 2)), position) for n in (16, 32)
    )
    assert 2 * long - short == pytest.approx(right, abs=3e-4)


def test_table_covers_one_unit_cell_and_serves_them_all(isolated):
    one, many = (sq.solver_for(tiled(SQUARE, n, n), 1e-3) for n in (1, 6))
    for table in (one, many):
        table.fill()
    assert many.size == pytest.approx(one.size, rel=0.1)
    for position in hard_positions(many.medium, 3):
        assert worst_error(responses(many, position), responses(isolated, position)) < 1e-3
    start = BESIDE + np.multiply(SQUARE.size, (4, 1))
    paths = [sq.simulate(table, PUSHER, start, 1.0, 3.0) for table in (one, many)]
    assert np.abs(paths[0].x - paths[1].x).max() < 2e-2


@settings(max_examples=25)
@given(st.integers(1, 4), st.integers(1, 4), st.floats(-30, 30), st.floats(-6, 3))
def test_unit_cell_is_found_in_any_tiling_at_any_place_and_scale(columns, rows, shift, exponent):
    whole, unit = tiled(THREE, columns, rows), 10.0**exponent
    order = np.random.default_rng(0).permutation(len(whole.radii))
    centers, size = unit * (whole.centers[order] + shift), unit * np.array(whole.size)
    medium = Medium(centers, unit * whole.radii[order], size)
    cell, points = medium.geometry.unit_cell(), np.random.default_rng(1).random((50, 2)) * size
    assert cell.cell.period == pytest.approx(unit * np.array(THREE.size))
    assert cell.distance(points) == pytest.approx(medium.gap(points), abs=1e-9 * unit)


def test_depolarisation_is_a_half_in_a_square_and_whole_along_a_shut_row():
    size, nodes = np.full(2, 30.0), np.full(2, 7.0)
    assert depolarisation(2 * np.eye(2), size, nodes) == pytest.approx(np.eye(2) / 4, abs=1e-9)
    shut = depolarisation(np.diag([2.0, 1e-12]), size, np.array([7.0, 1.0]))
    assert shut[0, 0] == pytest.approx(0.5, rel=1e-4)


@pytest.mark.parametrize("make", [sq.MultipoleStokesSolver, sq.PhaseFieldStokesSolver])
def test_swimmer_in_an_empty_cell_is_free(make):
    found = make(Medium([], [], 6.0), isolated=True).velocity(PUSHER, (1, 2), 0.0)
    assert found == pytest.approx([1, 0, 0], abs=3e-3)


@pytest.mark.parametrize("gradient", [(0.0, 0.0), (-0.3, 0.1)])
def test_flow_field_sticks_to_the_swimmer_and_passes_through_its_copies(isolated, gradient):
    solver, start = isolated.with_flow(gradient), BESIDE + np.multiply(SQUARE.size, (40, 0))
    flow, turns = solver.flow(PUSHER, start, 1.0), np.linspace(0, 6, 12)
    rim = np.column_stack([np.cos(turns), np.sin(turns)])
    slip = 2 * np.sin(turns - 1) - 8 * np.sin(2 * (turns - 1)) + flow.motion[2]
    expected = flow.motion[:2] + slip[:, None] * rim[:, ::-1] * (-1, 1)
    assert flow.velocity(start + rim) == pytest.approx(expected, abs=1e-2)
    pillars = start - BESIDE + SQUARE.centers[0] + 4 * rim
    assert flow.velocity(pillars) == pytest.approx(0, abs=1e-2)
    copies = start + np.outer([3, 100], (SQUARE.size[0], 0))
    ambient = solver.imposed_flow().velocity(copies) if any(gradient) else 0 * copies
    assert flow.velocity(copies) == pytest.approx(ambient, abs=3e-2)
    assert flow.to_xarray().x.mean() == pytest.approx(start[0])


@pytest.mark.parametrize(
    "cell",
    [
        Medium([], [], (5, 8), "channel"),
        pytest.param(Medium([(3, 2.2)], 1.5, (7, 9), "channel"), marks=slow),
    ],
)
def test_channel_does_not_depend_on_its_length_and_is_the_limit_of_long_ones(cell):
    def solved(columns, **options):
        solver = sq.PhaseFieldStokesSolver(tiled(cell, columns, 1), **options)
        return everything(solver, (1, 6), (-0.1, 0))

    right = solved(1, isolated=True)
    assert solved(9, isolated=True) == pytest.approx(right, abs=5e-4)
    assert np.abs((short := solved(8)) - right).max() > 5e-3
    assert 2 * solved(16) - short == pytest.approx(right, abs=1e-3)


def test_swimmer_pumps_no_net_flow_along_a_channel():
    solver = sq.solver_for(Medium([], [], (10, 8), "channel"))
    line = np.column_stack([np.full(81, 104.0), np.linspace(0, 8, 81)])
    speeds = solver.flow(PUSHER, (100, 3), 0.3).velocity(line)[:, 0]
    assert abs(scipy.integrate.simpson(speeds) / 80) < 2e-3 * np.abs(speeds).max()


@slow
def test_phase_field_solver_agrees_in_a_periodic_medium(isolated):
    found = everything(sq.PhaseFieldStokesSolver(SQUARE, isolated=True), BESIDE)
    assert found == pytest.approx(everything(isolated, BESIDE), abs=1e-3)


def test_what_cannot_be_isolated_is_refused():
    with pytest.raises(ValueError, match=r"suspension repeats.*isolated=False"):
        sq.solver_for(SQUARE, tabulate=False).velocities(PUSHER, [BESIDE], 0.0)
    with pytest.raises(ValueError, match=r"to 1e-09.*limit is 100,000"):
        sq.MultipoleStokesSolver(THREE, 1e-9, isolated=True).velocity(PUSHER, (8.3, 13.1), 0.0)
    with pytest.raises(TypeError, match="isolated must be True or False"):
        sq.solver_for(SQUARE, isolated="no")


@pytest.mark.parametrize("make", [Medium.square, Medium.hexagonal])
def test_lattice_is_given_by_its_spacing(make):
    medium = make(obstacle_radius=2.0, spacing=7.0, cells=2)
    assert np.sort(np.hypot(*(medium.centers - medium.centers[0]).T))[1] == pytest.approx(7.0)
    assert make(medium.packing_fraction, 2.0, 2).centers == pytest.approx(medium.centers)
    with pytest.raises(TypeError, match="either packing_fraction or spacing"):
        make(0.3, 2.0, spacing=7.0)
    with pytest.raises(ValueError, match="at least the diameter 4, but is 3"):
        make(obstacle_radius=2.0, spacing=3.0)
