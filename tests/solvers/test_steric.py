"""Swimmers with no hydrodynamics, against motions that are known."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import squirmers as sq
from tests.dynamics.parts import Dry

WIDTH, PEAK = 20.0, 3.0
CHANNEL = sq.PorousMedium([], [], (20.0, WIDTH), "channel")


@pytest.fixture(scope="module")
def poiseuille():
    return sq.StericSolver(
        CHANNEL, pressure_gradient=(-8 * PEAK * 2.0 / WIDTH**2, 0), viscosity=2.0
    )


def test_active_brownian_displacement_follows_its_formula():
    solver, rate, speed = sq.StericSolver(sq.PorousMedium([], [])), 0.5, 3.0
    swimmer, noise = sq.Squirmer(-4.0, speed, radius=2.0), sq.RotationalDiffusion(rate)
    paths = sq.simulate(solver, swimmer, (0, 0), np.zeros(2000), 20.0, 1.0, noise=noise)
    found = sq.mean_squared_displacement(paths, average="time", confidence=0.999).sel(
        lag=[1, 3, 10]
    )
    exact = 2 * (speed / rate) ** 2 * (rate * found.lag - 1 + np.exp(-rate * found.lag))
    assert ((found.lower < exact) & (exact < found.upper) & (found.upper < 1.05 * exact)).all()


@pytest.mark.parametrize("boundary", ["periodic", "walls"])
def test_still_fluid_runs_compiled_and_moves_as_a_dry_solver_does(boundary, monkeypatch):
    medium = sq.PorousMedium([(8, 9), (17, 12)], [4.0, 3.0], 24.0, boundary)
    run = sq.Squirmer(2.0, speed=0.7, radius=0.9), *medium.sample_starts(6, 0.9), 30.0
    expected = sq.simulate(Dry(medium), *run)
    monkeypatch.setattr(sq.ResponseSolver, "velocity", lambda *_: pytest.fail("called from Python"))
    paths = sq.simulate(sq.StericSolver(medium), *run)
    assert paths.gap.min() == pytest.approx(0.045)
    np.testing.assert_allclose(
        paths[["x", "y"]].to_dataarray(), expected[["x", "y"]].to_dataarray(), atol=1e-6
    )


def test_flow_carries_and_turns_a_point(poiseuille):
    found = poiseuille.velocity(sq.Squirmer(-2.0, 0.5, radius=2.0), (45.0, 4.0), 1.0)
    flow, shear = 4 * PEAK * 4 * (WIDTH - 4) / WIDTH**2, 4 * PEAK * (WIDTH - 8) / WIDTH**2
    assert found == pytest.approx([0.5 * np.cos(1) + flow, 0.5 * np.sin(1), -shear / 2], abs=1e-7)


@pytest.mark.parametrize(("height", "tumbles"), [(12.0, False), (4.0, True)])
def test_swimmer_in_poiseuille_flow_swings_or_tumbles(poiseuille, height, tumbles):
    """The orbits are a pendulum's: Zöttl and Stark, Phys. Rev. Lett. 108, 218104 (2012)."""
    swimmer, table = sq.Squirmer(speed=0.2), sq.TabulatedStokesSolver(poiseuille, 1e-6)
    paths = sq.simulate(table, swimmer, (0.0, height), np.pi, 120.0).isel(trajectory=0)

    def pendulum(time, state):
        return 0.2 * np.sin(state[1]), 4 * PEAK * (state[0] - WIDTH / 2) / WIDTH**2

    exact = solve_ivp(
        pendulum, (0, 120), (height, np.pi), t_eval=paths.time, rtol=1e-10, atol=1e-10
    )
    np.testing.assert_allclose([paths.y, paths.heading], exact.y, atol=2e-4)
    assert (np.ptp(paths.heading.values) > 2 * np.pi) == tumbles
    assert (paths.y.min() < WIDTH / 2 < paths.y.max()) != tumbles


def test_point_among_obstacles_moves_as_a_tiny_passive_disk_does():
    medium, gradient = sq.PorousMedium.square(0.2, 4.0), (-0.3, 0.1)
    steric, bead = sq.StericSolver(medium, gradient), sq.Squirmer(speed=0.0)
    exact = sq.MultipoleStokesSolver(medium, pressure_gradient=gradient)
    expected = exact.velocity(sq.Squirmer(speed=0.0, radius=0.02), (3.0, 4.5), 0.0)
    for solver in (steric, sq.TabulatedStokesSolver(steric)):
        assert solver.velocity(bead, (3.0, 4.5), 0.0) == pytest.approx(expected, abs=5e-4)
    assert np.abs(expected).min() > 0.02


def test_study_takes_it_with_flows(tmp_path):
    study = sq.Study(
        media=CHANNEL,
        solver=lambda medium: sq.TabulatedStokesSolver(sq.StericSolver(medium)),
        betas=0,
        cutoffs=0.25,
        mean_flows=(0.0, 5.0),
        trajectories=4,
        duration=5.0,
    )
    study.run(tmp_path, workers=1)
    paths = sq.open_trajectories(tmp_path)
    still, driven = (paths.x.isel(time=-1) - paths.x.isel(time=0)).squeeze().values
    assert np.abs(still).max() <= 5.0 + 1e-9 < driven.mean()


def test_flow_that_cannot_exist_is_refused():
    with pytest.raises(ValueError, match="needs solids to hold the fluid back"):
        sq.StericSolver(sq.PorousMedium([], []), pressure_gradient=(1, 0))
