"""The phase-field solver against exact solutions, other solvers and symmetries."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import squirmers as sq
from squirmers.solvers.phase_field.band import Band, surface_offset
from tests import validation
from tests.places import hard_positions, responses, worst_error

WIDTHS = (1 / 10, 1 / 20, 1 / 40)
SWIMMER = sq.Squirmer.from_modes([0.4, -0.6])


@pytest.fixture(scope="module")
def free():
    return {
        form: [validation.free_space_errors(width, form) for width in WIDTHS]
        for form in ("paper", "corrected")
    }


@pytest.fixture(scope="module")
def wall():
    return {
        form: [abs(np.subtract(*validation.wall_velocities(width, form))).max() for width in WIDTHS]
        for form in ("paper", "corrected")
    }


def test_papers_form_converges_at_about_first_order(free, wall):
    speed, inside, outside = map(np.array, zip(*free["paper"], strict=True))
    # A separate code, on a mesh of even triangles of size xi in a box of 64 radii, gave these.
    assert speed == pytest.approx([0.14, 0.084, 0.049], rel=0.06)
    assert wall["paper"] == pytest.approx([0.16, 0.13, 0.076], rel=0.08)
    assert 0.7 < np.log2(speed[1] / speed[2]) < 1.1
    assert (outside[2] < 0.75 * outside[1]).all()
    assert (inside[2] < 0.75 * inside[1]).all()


def test_corrected_form_is_ten_times_as_accurate(free, wall):
    speed, inside, outside = map(np.array, zip(*free["corrected"], strict=True))
    assert speed.max() < 1e-3
    assert wall["corrected"][1] < min(0.012, 0.1 * wall["paper"][1])
    assert (outside[1] < 0.1 * free["paper"][1][2]).all()
    assert (np.diff(np.log2(wall["corrected"])) < -1.2).all()
    assert (np.diff(np.log2(inside), axis=0) < -1.2).all()


def test_stored_periodic_velocities_are_approached_as_the_width_falls():
    errors = [validation.reference_error(width) for width in WIDTHS]
    assert errors[1] < 0.005
    assert errors[0] > 2 * errors[1] > 4 * errors[2]


@pytest.mark.parametrize("stiffness", [1.0, 40.0, 150.0, 600.0])
def test_fluid_sticks_where_the_flat_band_says(stiffness):
    def shear(x, u):
        return u[1], stiffness / 2 * u[0] / np.cosh(x) ** 2

    u, slope = solve_ivp(shear, (-15, 15), (1, 0), rtol=1e-10, atol=1e-12).y[:, -1]
    assert surface_offset(stiffness) == pytest.approx(15 - u / slope, abs=1e-6)


@settings(max_examples=20)
@given(st.floats(0.01, 0.2), st.floats(0.05, 1.5), st.floats(0, 7))
def test_corrected_slip_has_no_divergence_and_is_the_free_flow_outside(width, distance, angle):
    band, point, step = Band.of("corrected", width, 150.0), distance * np.exp(1j * angle), 1e-7
    east, west, north, south = band.motions(point + step * np.array([1, -1, 1j, -1j]), 3).T
    assert abs((east - west).real + (north - south).imag).max() < 2 * step * 1e-2
    outside = (1 + distance) * np.exp(1j * angle)
    for mode, found in zip(np.eye(3), band.motions(np.array([outside]), 3)[3::2, 0], strict=True):
        swimmer = sq.Squirmer.from_modes(mode)
        exact = sq.free_space_flow(swimmer, (outside.real, outside.imag), frame="swimmer")
        assert found == pytest.approx(complex(*exact), abs=1e-12)


@pytest.mark.parametrize(
    "medium",
    [
        sq.PorousMedium([(0, 0), (12, 4), (4, 12), (16, 16)], [4, 4, 4, 3], 24.0),
        sq.PorousMedium([(0, 0)], 0.3, 3.0),
        sq.PorousMedium([(1, 1), (2, 9)], 0.5, (3.5, 20.0)),
        sq.PorousMedium([(5, 5), (7, 7)], [0.01, 0.1], 12.0),
        sq.PorousMedium([(1e3, 50), (1008.01, 50)], 4.0),
    ],
    ids=["cut by edges and a corner", "small cell", "thin cell", "specks", "unbounded pair"],
)
def test_multipole_solver_agrees(medium):
    solver, exact = sq.PhaseFieldStokesSolver(medium), sq.MultipoleStokesSolver(medium, 1e-4)
    for position in hard_positions(medium, 1, gap=0.3):
        found, right = (each.velocity(SWIMMER, position, 0.7) for each in (solver, exact))
        assert found == pytest.approx(right, abs=0.008)


def test_thin_interface_resolves_the_papers_smallest_gap(pillar):
    solver = sq.PhaseFieldStokesSolver(pillar.medium, 1 / 100)
    assert worst_error(responses(solver, (0, 5.05)), responses(pillar, (0, 5.05))) < 0.01


def test_higher_modes_agree_with_the_multipole_solver(pillar):
    swimmer = sq.Squirmer.from_modes([0, 0, 0.5, 0, 0, -0.5])
    exact = pillar.solver.velocity(swimmer, (5.3, 0.4), 0.9)
    found = sq.PhaseFieldStokesSolver(pillar.medium, 0.025).velocity(swimmer, (5.3, 0.4), 0.9)
    assert found == pytest.approx(exact, abs=0.05 * abs(exact).max())


@pytest.mark.parametrize(("width", "most"), [(0.25, 3), (0.2, 3), (0.15, 8), (0.1, 15)])
def test_highest_mode_that_a_width_takes_is_right_and_the_next_is_refused(pillar, width, most):
    solver, swimmer = (
        sq.PhaseFieldStokesSolver(pillar.medium, width),
        sq.Squirmer.from_modes(np.eye(most)[-1]),
    )
    exact = pillar.solver.velocity(swimmer, (6, 0), 0.3)
    assert solver.velocity(swimmer, (6, 0), 0.3) == pytest.approx(exact, abs=0.02)
    with pytest.raises(ValueError, match=f"too wide for {most + 1} slip modes"):
        solver.velocity(sq.Squirmer.from_modes(np.ones(most + 1)), (6, 0), 0.3)


def test_empty_periodic_cell_has_no_mean_flow():
    medium = sq.PorousMedium([], [], size=(5.0, 8.0))
    exact = sq.MultipoleStokesSolver(medium).velocity(SWIMMER, (1, 2), 0.7)
    found = sq.PhaseFieldStokesSolver(medium).velocity(SWIMMER, (1, 2), 0.7)
    assert found == pytest.approx(exact, abs=1e-3)
    assert np.hypot(*exact[:2]) < 0.19


def test_far_from_an_unbounded_medium_the_swimmer_is_free(pillar):
    solver = sq.PhaseFieldStokesSolver(pillar.medium)
    for position in ((-300, 100), (20_000, 0), (1e8, -1e8)):
        exact = pillar.solver.velocity(SWIMMER, position, 0.7)
        assert solver.velocity(SWIMMER, position, 0.7) == pytest.approx(exact, abs=5e-4)


def test_each_wall_of_a_box_and_a_channel_acts_as_the_exact_wall():
    exact = np.array(sq.wall_velocity(SWIMMER, 1.5, 0.4))
    for boundary, turns in (("walls", range(4)), ("channel", (0, 2))):
        solver = sq.PhaseFieldStokesSolver(sq.PorousMedium([], [], 400.0, boundary))
        for turn in turns:
            place = 200 + 200j - 198.5j * 1j**turn
            ux, uy, omega = solver.velocity(
                SWIMMER, (place.real, place.imag), 0.4 + turn * np.pi / 2
            )
            along = complex(ux, uy) / 1j**turn
            assert [along.real, along.imag, omega] == pytest.approx(exact, abs=3e-3)


def test_obstacle_in_a_walled_box_agrees_with_sharp_interface_elements():
    # NGSolve's curved Taylor-Hood elements of orders 5 and 6 both give these digits.
    solver = sq.PhaseFieldStokesSolver(validation.BOX, 1 / 40)
    assert solver.velocity(SWIMMER, (37.5, 32), 1.0) == pytest.approx(
        [0.002301, 0.303464, 0.003208], abs=3e-4
    )
    assert solver.velocity(SWIMMER, (30, 39), 1.0) == pytest.approx(
        [0.148985, 0.159310, -0.005953], abs=1e-4
    )


def test_channel_is_the_same_all_along():
    solver = sq.PhaseFieldStokesSolver(sq.PorousMedium([], [], (12.0, 4.0), "channel"))
    found = [solver.velocity(SWIMMER, (x, 1.4), 0.5) for x in (0.0, 5.3, 11.9, -100.4)]
    assert np.ptp(found, axis=0).max() < 2e-4


def test_shift_mirror_and_units_change_only_the_mesh(crowded):
    medium, position = crowded.medium, hard_positions(crowded.medium, 1, gap=0.3)[0]
    right = sq.PhaseFieldStokesSolver(medium).velocity(SWIMMER, position, 0.7)

    def moved(factor, shift, heading):
        scale = abs(factor[0])
        other = sq.PorousMedium(medium.centers * factor + shift, medium.radii * scale, 32 * scale)
        swimmer = sq.Squirmer.from_modes(SWIMMER.modes, radius=scale)
        found = sq.PhaseFieldStokesSolver(other).velocity(
            swimmer, position * factor + shift, heading
        )
        return found * (*np.sign(factor), np.prod(factor) / scale)

    assert moved(np.array([1, 1]), (45.6, -7.8), 0.7) == pytest.approx(right, abs=3e-4)
    assert moved(np.array([1, -1]), (0, 0), -0.7) == pytest.approx(right, abs=3e-4)
    assert moved(np.array([1e-6, 1e-6]), (0, 0), 0.7) == pytest.approx(right, abs=3e-4)


def test_finer_mesh_converges_to_within_the_stated_roughness(crowded):
    position = hard_positions(crowded.medium, 1, gap=0.25)[0]
    coarse, fine, finest = (
        sq.PhaseFieldStokesSolver(crowded.medium, resolution=resolution).velocity(
            SWIMMER, position, 1.0
        )
        for resolution in (1, 1.5, 2.2)
    )
    assert abs(fine - finest).max() < abs(coarse - finest).max() < 4e-4
