import numpy as np
import pytest

import squirmers as sq
from tests import reference

ANGLES = np.linspace(0, 2 * np.pi, 50)
RIM = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
MODES = [2.0, -5.0, 1.0]


@pytest.fixture(scope="module", params=["one obstacle", "nine obstacles", "mixed radii"])
def flow(request):
    case = reference.VELOCITIES[request.param]
    solver = sq.MultipoleStokesSolver(reference.medium(case), tolerance=1e-6)
    return solver.flow(sq.Squirmer.from_modes(MODES), case["samples"][0]["position"], 0.7)


def test_free_flow_is_the_exact_one():
    swimmer = sq.Squirmer.from_modes(MODES, radius=2e-6)
    position, points = (1e-6, 3e-6), (1e-6, 3e-6) + 2e-6 * RIM * np.geomspace(1, 90, 50)[:, None]
    flow = sq.MultipoleStokesSolver(sq.PorousMedium([], [])).flow(swimmer, position, 0.4)
    velocity = sq.free_space_flow(swimmer, points[1:], position, 0.4)
    assert flow.velocity(points[1:]) == pytest.approx(velocity, abs=1e-10)
    pressure = sq.free_space_pressure(swimmer, points[1:], position, 0.4)
    assert flow.pressure(points[1:]) == pytest.approx(pressure, abs=1e-4)


def test_fluid_sticks_to_every_obstacle(flow):
    rims = flow.medium.centers[:, None] + flow.medium.radii[:, None, None] * RIM
    assert np.isfinite(flow.pressure(rims)).all()
    assert np.abs(flow.velocity(rims)).max() < 8e-6


def test_fluid_on_the_swimmer_moves_with_it_and_its_slip(flow):
    slip = sum(mode * np.sin(n * (ANGLES - 0.7)) for n, mode in enumerate(MODES, 1))
    expected = flow.motion[:2] + (flow.motion[2] + slip)[:, None] * RIM[:, ::-1] * (-1, 1)
    assert flow.velocity(flow.position + RIM) == pytest.approx(expected, abs=8e-6)


def test_flow_obeys_the_stokes_equations(flow):
    points = flow.medium.sample_starts(40, swimmer_radius=0.3, region="all")[0]
    points = points[np.hypot(*(points - flow.position).T) > 1.3]
    steps = 1e-3 * np.eye(2)
    ahead, behind = (
        np.array([flow.velocity(points + s * step) for step in steps]) for s in (1, -1)
    )
    laplacian = (ahead + behind - 2 * flow.velocity(points)).sum(axis=0) / 1e-6
    gradient = [
        (flow.pressure(points + step) - flow.pressure(points - step)) / 2e-3 for step in steps
    ]
    assert np.abs(laplacian).max() > 0.01
    assert laplacian == pytest.approx(np.transpose(gradient), abs=2e-4)
    assert np.einsum("ipi->p", ahead - behind) / 2e-3 == pytest.approx(0, abs=2e-5)


def test_pressure_has_no_jump_across_the_cell(crowded):
    flow = crowded.flow(sq.Squirmer(beta=2.0), (18.31, 26.82), 0.0)
    for axis, side in enumerate(crowded.medium.size):
        line = np.roll(np.column_stack([np.full(60, side / 2), np.linspace(0, side, 60)]), axis, 1)
        nudge = 1e-9 * np.eye(2)[axis]
        assert flow.pressure(line - nudge) == pytest.approx(
            flow.pressure(line + nudge), abs=1e-6, nan_ok=True
        )


def test_solids_move_rigidly_and_have_no_pressure(flow):
    points = np.array([flow.medium.centers[0], flow.position + (0.5, 0)])
    expected = [(0, 0), flow.motion[:2] + (0, 0.5 * flow.motion[2])]
    assert flow.velocity(points) == pytest.approx(np.array(expected))
    assert np.isnan(flow.pressure(points)).all()


def test_grid_holds_the_same_values_as_points(flow):
    grid = flow.to_xarray(np.linspace(0, 20, 7), np.linspace(1, 9, 5))
    assert grid.ux.dims == ("y", "x")
    point = grid.isel(x=6, y=0)
    assert flow.velocity((20, 1)) == pytest.approx([point.ux.item(), point.uy.item()])
    assert flow.to_xarray().sizes == {"y": 201, "x": 201}


def test_bad_points_are_refused(flow):
    with pytest.raises(ValueError, match="points must be finite"):
        flow.velocity([(np.nan, 0)])
    with pytest.raises(ValueError, match="grid points must be at most"):
        flow.to_xarray(np.arange(1e4), np.arange(1e4))
    assert flow.velocity(np.zeros((0, 2))).shape == (0, 2)


def test_flow_too_large_for_memory_is_refused(crowded, monkeypatch):
    monkeypatch.setattr("squirmers.solvers.multipole.field._MAX_EXTRA_MODES", 100)
    with pytest.raises(ValueError, match="the limit is 100; ask a solver with a tolerance above"):
        crowded.flow(sq.Squirmer(), (18.31, 26.82), 0.0)
