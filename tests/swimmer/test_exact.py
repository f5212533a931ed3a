import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from squirmers.swimmer import Squirmer, free_space_flow, free_space_pressure, wall_velocity

SWIMMER = Squirmer.from_modes([1.3, -2.0, 0.7, 0.4, -0.9], radius=1.7)
POSITION, HEADING = np.array([3.0, -2.0]), 0.8
ANGLES = np.linspace(0, 2 * np.pi, 128, endpoint=False)
NORMALS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
TANGENTS = np.column_stack([-np.sin(ANGLES), np.cos(ANGLES)])
STEP = 1e-4


def flow(points):
    return free_space_flow(SWIMMER, points, POSITION, HEADING)


def pressure(points):
    return free_space_pressure(SWIMMER, points, POSITION, HEADING)


def gradient(field, points):
    slopes = [field(points + step) - field(points - step) for step in STEP * np.eye(2)]
    return np.stack(slopes, axis=-1) / (2 * STEP)


@pytest.mark.parametrize("distance", [0.0, 0.4, 0.9, 1.1, 3.0])
def test_the_flow_solves_the_stokes_equations(distance):
    points = POSITION + distance * SWIMMER.radius * NORMALS
    divergence = np.trace(gradient(flow, points), axis1=1, axis2=2)
    laplacian = np.trace(gradient(lambda p: gradient(flow, p), points), axis1=2, axis2=3)
    np.testing.assert_allclose(divergence, 0, atol=1e-6)
    np.testing.assert_allclose(laplacian, gradient(pressure, points), atol=1e-5)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.floats(-3, 3), max_size=63), st.floats(-7, 7), st.sampled_from([1e-6, 2.0]))
def test_both_sides_of_the_rim_move_with_the_slip(higher_modes, heading, radius):
    swimmer = Squirmer.from_modes([1.0, *higher_modes], radius)
    slip = sum(b * np.sin(n * (ANGLES - heading)) for n, b in enumerate(swimmer.modes, start=1))
    for side in (1 - 1e-12, 1 + 1e-12):
        found = free_space_flow(swimmer, side * radius * NORMALS, heading=heading, frame="swimmer")
        np.testing.assert_allclose(found, slip[:, None] * TANGENTS, atol=1e-7)


def test_the_swimmer_feels_no_force_and_no_torque():
    points = POSITION + 2.5 * NORMALS
    slopes = gradient(flow, points)
    stress = slopes + slopes.transpose(0, 2, 1) - pressure(points)[:, None, None] * np.eye(2)
    traction = np.einsum("nij,nj->ni", stress, NORMALS)
    np.testing.assert_allclose(traction.mean(axis=0), 0, atol=1e-7)
    np.testing.assert_allclose(np.mean(traction * TANGENTS), 0, atol=1e-7)


def test_the_far_fluid_is_at_rest_in_the_lab():
    np.testing.assert_allclose(flow(1e9 * NORMALS), 0, atol=1e-8)
    np.testing.assert_allclose(pressure(1e9 * NORMALS), 0, atol=1e-8)


def test_a_pusher_drives_fluid_out_along_its_axis():
    ahead, behind, beside = free_space_flow(Squirmer(beta=-4), [(9, 0), (-9, 0), (0, 9)])
    assert behind[0] < 0 < ahead[0]
    assert beside[1] < 0


def test_the_rim_has_the_outer_pressure():
    rim = SWIMMER.radius * NORMALS
    np.testing.assert_allclose(pressure(POSITION + rim), pressure(POSITION + rim * (1 + 1e-12)))
    assert (flow((0, 0)).shape, pressure((0, 0)).shape) == ((2,), ())


def fit_wall_velocity(swimmer, distance, heading):
    """Fit a Goursat series, free of force and torque, to the rim and the wall by least squares."""
    normal = np.exp(1j * ANGLES)
    center, radius = 1j * distance, swimmer.radius
    z = np.concatenate([center + radius * normal, distance * np.tan((ANGLES - 3.12) / 2)])
    columns = []
    for pole in (center, -center):
        s = radius / (z - pole)
        for k in range(1, 31):
            for unit in (1, 1j):
                columns.append(-unit * s**k - k * np.conj(unit * s ** (k + 1)) / s)
                if (pole, k, unit) != (center, 1, 1j):  # That one is the flow of a torque.
                    columns.append(np.conj(unit * s**k))
    on_wall = np.zeros_like(normal)
    rigid = (np.ones_like(normal), np.full_like(normal, 1j), 1j * radius * normal)
    columns += [np.concatenate([-motion, on_wall]) for motion in rigid]
    slip = sum(b * np.sin(n * (ANGLES - heading)) for n, b in enumerate(swimmer.modes, start=1))
    matrix, target = np.transpose(columns), np.concatenate([1j * normal * slip, on_wall])
    real_matrix = np.vstack([matrix.real, matrix.imag])
    return np.linalg.lstsq(real_matrix, np.concatenate([target.real, target.imag]))[0][-3:]


@pytest.mark.parametrize("modes", [[1.0], [0.0, 1.0], [2.0, -8.0, 0.0]])
@pytest.mark.parametrize(("distance", "heading"), [(2.4, 0.5), (3.0, -2.0), (9.0, 1.2)])
def test_the_wall_solution_matches_a_direct_solve(modes, distance, heading):
    swimmer = Squirmer.from_modes(modes, radius=2.0)
    expected = fit_wall_velocity(swimmer, distance, heading)
    np.testing.assert_allclose(wall_velocity(swimmer, distance, heading), expected, atol=1e-6)


def test_a_swimmer_stops_at_the_wall_and_swims_freely_far_from_it():
    ux, uy, omega = wall_velocity(Squirmer(beta=3), [[1.0], [1e200]], ANGLES)
    np.testing.assert_allclose([ux[0], uy[0], omega[1]], 0, atol=1e-14)
    np.testing.assert_allclose(np.column_stack([ux[1], uy[1]]), NORMALS, atol=1e-14)


def test_bad_requests_are_refused():
    with pytest.raises(ValueError, match=r"B3 is 0\.7"):
        wall_velocity(SWIMMER, 5.0, 0.0)
    with pytest.raises(ValueError, match="at least its radius"):
        wall_velocity(Squirmer(), 0.2, 0.0)
    with pytest.raises(ValueError, match="frame must be"):
        free_space_flow(SWIMMER, (0, 0), frame="body")
