"""Imposed flow on finite elements, against exact solutions and the multipole solver."""

import math
import pickle

import numpy as np
import pytest

import squirmers as sq

UNIT, HEIGHT, GRADIENT, VISCOSITY = 1e-6, 20e-6, -3e3, 1e-3
CELL = sq.PorousMedium([(0, 0), (9, 7)], [4.0, 2.5], size=16.0)


def lattice(packing_fraction, size=1.0):
    return sq.PorousMedium([(0, 0)], size * math.sqrt(packing_fraction / math.pi), size)


def poiseuille(y):
    return -GRADIENT / (2 * VISCOSITY) * y * (HEIGHT - y)


@pytest.fixture(scope="module")
def channel():
    medium = sq.PorousMedium([], UNIT, (1.5 * HEIGHT, HEIGHT), "channel")
    return sq.PhaseFieldStokesSolver(medium, pressure_gradient=(GRADIENT, 0), viscosity=VISCOSITY)


@pytest.mark.parametrize(("packing_fraction", "drag"), [(0.05, 15.56), (0.7, 1.352e4)])
def test_square_lattice_has_the_permeability_of_sangani_and_acrivos(packing_fraction, drag):
    found = sq.permeability(sq.PhaseFieldStokesSolver(lattice(packing_fraction)))
    assert found * drag == pytest.approx(np.eye(2), abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("packing_fraction", [0.15, 0.45])
def test_random_medium_has_the_multipole_solvers_permeability(packing_fraction):
    medium = sq.PorousMedium.random(
        packing_fraction=packing_fraction, obstacle_radius=4.0, size=64.0, seed=1
    )
    found, exact = sq.permeability(sq.PhaseFieldStokesSolver(medium)), sq.permeability(medium)
    assert abs(found - exact).max() < 0.002 * exact.max()


def test_empty_channel_has_poiseuille_flow(channel):
    flow = pickle.loads(pickle.dumps(channel.imposed_flow()))
    points = HEIGHT * np.random.default_rng(0).uniform((-3, 0), (3, 1), (200, 2))
    expected = np.outer(poiseuille(points[:, 1]), (1, 0))
    assert abs(flow.velocity(points) - expected).max() < 1e-9 * expected.max()
    assert np.ptp(VISCOSITY * flow.pressure(points) / GRADIENT - points[:, 0]) < 1e-9 * HEIGHT
    assert sq.permeability(channel) / HEIGHT**2 == pytest.approx(np.diag([1 / 12, 0]), abs=1e-12)
    assert flow.mean_velocity == pytest.approx([2 / 3 * poiseuille(HEIGHT / 2), 0])


def test_small_passive_disk_follows_faxens_laws(channel):
    # On the axis the disk lags by a^2 / 4 times the Laplacian, and no shear disturbs that.
    disk = sq.Squirmer(speed=0.0, radius=UNIT)
    lag = channel.velocity(disk, (0, HEIGHT / 2), 0.3)[0] - poiseuille(HEIGHT / 2)
    assert lag == pytest.approx(UNIT**2 / 4 * GRADIENT / VISCOSITY, rel=0.03)
    ux, uy, omega = channel.velocity(disk, (0, 0.4 * HEIGHT), 0.3)
    assert ((ux - lag) / poiseuille(0.4 * HEIGHT), uy / ux) == pytest.approx((1, 0), abs=0.004)
    assert omega == pytest.approx(GRADIENT / VISCOSITY * 0.05 * HEIGHT, rel=0.02)


def test_flow_round_a_disk_includes_the_mean_gradient(channel):
    disk, position = sq.Squirmer(speed=0.0, radius=UNIT), (4 * HEIGHT, 0.4 * HEIGHT)
    flow = channel.flow(disk, position, 0.0)
    assert flow.motion[::2] == pytest.approx(channel.velocity(disk, position, 0.0)[::2], rel=1e-7)
    ends = HEIGHT * np.array([(0.25, 0.7), (1.75, 0.7)])
    assert flow.velocity(ends)[:, 0] == pytest.approx(poiseuille(0.7 * HEIGHT), rel=0.01)
    assert np.diff(flow.pressure(ends)) == pytest.approx(1.5 * HEIGHT * GRADIENT / VISCOSITY)
    mesh = flow.to_meshio()
    written = mesh.point_data["pressure"][::40]
    assert written == pytest.approx(flow.pressure(mesh.points[::40, :2]), rel=1e-6)


def test_other_flows_share_the_work_and_add_to_the_swimming(channel):
    swimmer, position = sq.Squirmer(beta=-2, speed=1e-4, radius=UNIT), (0, 0.4 * HEIGHT)
    other = channel.with_flow((-2 * GRADIENT, 0), 2 * VISCOSITY)
    assert other._engine(UNIT, 2, True) is channel._engine(UNIT, 2, True)
    assert not other.response(swimmer, np.array([[*position, 0]]), ["flow"])["flow"][..., 1].any()
    still = channel.with_flow((0, 0))
    down, up, alone = (each.velocity(swimmer, position, 1.0) for each in (channel, other, still))
    assert ((down + up) / 2 - alone) * (1, 1, UNIT) == pytest.approx(0, abs=2e-4 * 6e-4)
    with pytest.raises(ValueError, match="with_flow"):
        still.imposed_flow()
    with pytest.raises(ValueError, match="across the channel"):
        sq.PhaseFieldStokesSolver(channel.medium, pressure_gradient=(0, 1))


def test_periodic_flow_is_the_multipole_solvers():
    found, exact = (
        kind(CELL, pressure_gradient=(1.0, -2.0), viscosity=3.0).imposed_flow()
        for kind in (sq.PhaseFieldStokesSolver, sq.MultipoleStokesSolver)
    )
    points = np.random.default_rng(0).uniform(-16, 32, (500, 2))
    points = points[CELL.gap(points) > 0]
    speed = np.hypot(*exact.mean_velocity)
    assert found.mean_velocity == pytest.approx(exact.mean_velocity, abs=1e-3 * speed)
    assert abs(found.velocity(points) - exact.velocity(points)).max() < 0.01 * speed
    assert (found.pressure(points) - exact.pressure(points)).std() < 0.005 * 16


@pytest.mark.slow
def test_passive_disk_in_a_dense_lattice_converges_to_the_multipole_solvers():
    medium, state = lattice(0.7, 10.0), (sq.Squirmer(speed=0.0), (5.9, 5.2), 0.0)
    exact = sq.MultipoleStokesSolver(medium, pressure_gradient=(1, 0.5)).velocity(*state)
    wide, thin = (
        sq.PhaseFieldStokesSolver(medium, width, pressure_gradient=(1, 0.5)).velocity(*state)
        for width in (0.05, 0.0125)
    )
    errors = abs(np.array([wide, thin]) - exact).max(axis=1) / abs(exact).max()
    assert errors[1] < 0.3 * errors[0] < 0.3 * 0.02
