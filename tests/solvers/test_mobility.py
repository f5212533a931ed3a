"""The motion of a disk under a force and a torque."""

import numpy as np
import pytest

import squirmers as sq
from tests import reference
from tests.places import hard_positions

pytestmark = pytest.mark.filterwarnings("ignore:.*(periodic copies|too wide)")
Medium, DISK, CASES = sq.PorousMedium, sq.Squirmer(), reference.MOBILITIES
DISKS, PILLAR = reference.medium(CASES["disks"]), Medium([(0, 0)], 4.0)
slow = pytest.mark.slow


def error_in(solver, sample):
    return np.abs(solver.mobility(DISK, sample["position"]) - sample["mobility"]).max()


def beside_a_wall(height):
    """Return the exact mobility above a wall along x, from Jeffrey and Onishi (1981)."""
    t = np.arccosh(height)
    return np.diag([t, t - np.tanh(t), np.tanh(t)]) / (4 * np.pi)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5, 1e-8])
def test_multipole_mobility_matches_finite_elements(tolerance):
    solver = sq.MultipoleStokesSolver(DISKS, tolerance)
    assert max(error_in(solver, sample) for sample in CASES["disks"]["samples"]) < tolerance


def test_table_matches_them_too_and_is_the_same_once_loaded(tmp_path):
    table, loaded = (sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(DISKS)) for _ in range(2))
    errors = [error_in(table, sample) for sample in CASES["disks"]["samples"]]
    assert max(errors) < 1e-4
    table.save(tmp_path)
    assert loaded.load(tmp_path) > 0
    size = loaded.mobility_table(1.0).size
    assert [error_in(loaded, sample) for sample in CASES["disks"]["samples"]] == errors
    assert loaded.mobility_table(1.0).size == size
    assert loaded.table().size == 0


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("disks", marks=slow),
        "disks in a channel",
        pytest.param("disks in a box", marks=slow),
    ],
)
def test_phase_field_mobility_matches_finite_elements(name):
    solver = sq.PhaseFieldStokesSolver(reference.medium(CASES[name]))
    for sample, allowed in zip(CASES[name]["samples"], (6e-3, 1e-3, 3e-4), strict=True):
        assert error_in(solver, sample) < allowed


@slow
@pytest.mark.parametrize("name", CASES)
def test_narrow_interface_gives_a_closer_mobility(name):
    solver = sq.PhaseFieldStokesSolver(reference.medium(CASES[name]), 0.0125)
    for sample, allowed in zip(CASES[name]["samples"], (7e-4, 1e-4, 3e-5), strict=True):
        assert error_in(solver, sample) < allowed


@pytest.mark.parametrize("gap", [0.002, 0.05, 1.0, 4.0])
def test_disk_near_a_huge_obstacle_moves_as_near_a_wall(gap):
    found = sq.MultipoleStokesSolver(Medium([(0, -1e6)], 1e6)).mobility(DISK, (0, 1 + gap))
    assert found == pytest.approx(beside_a_wall(1 + gap), abs=1e-5)
    assert found.diagonal() == pytest.approx(beside_a_wall(1 + gap).diagonal(), rel=1e-3)


@slow
def test_phase_field_disk_near_a_wall():
    solver = sq.PhaseFieldStokesSolver(Medium([], [], 400.0, "walls"))
    assert solver.mobility(DISK, (200, 1.5)) == pytest.approx(beside_a_wall(1.5), abs=5e-4)


@slow
def test_mobility_is_symmetric_and_positive_in_the_dense_medium():
    medium = reference.medium(reference.VELOCITIES["dense"])
    solver = sq.MultipoleStokesSolver(medium)
    for position in hard_positions(medium, 4, gap=0.01):
        matrix = solver.mobility(DISK, position)
        assert (matrix == matrix.T).all()
        assert np.linalg.eigvalsh(matrix)[0] > 0


@slow
def test_filled_table_holds_its_tolerance_in_corners_and_throats(crowded):
    crowded.fill(cutoff=0.01, mobility=True, progress=False)
    exact, size = sq.MultipoleStokesSolver(crowded.medium, 1e-7), crowded.mobility_table(1.0).size
    for position in hard_positions(crowded.medium, 20, gap=0.01):
        right = exact.mobility(DISK, position)
        assert crowded.mobility(DISK, position) == pytest.approx(right, abs=1e-4)
    assert crowded.mobility_table(1.0).size == size


@pytest.mark.parametrize("distance", [5.3, 40.0, pytest.param(3000.0, marks=slow)])
def test_table_follows_the_growing_mobility_away_from_a_lone_obstacle(pillar, distance):
    position = distance * np.array([0.6, 0.8])
    right = sq.MultipoleStokesSolver(PILLAR, 1e-8).mobility(DISK, position)
    assert pillar.mobility(DISK, position) == pytest.approx(right, abs=1e-4)


@slow
@pytest.mark.parametrize("distance", [6.0, 100.0, 900.0, 1e5])
def test_solvers_agree_that_obstacles_take_up_the_force_in_an_unbounded_medium(distance):
    medium, position = Medium([(0, 0), (-9, 3)], [4.0, 2.0]), distance * np.array([0.6, 0.8])
    right = sq.MultipoleStokesSolver(medium).mobility(DISK, position)
    found = sq.PhaseFieldStokesSolver(medium).mobility(DISK, position)
    assert found == pytest.approx(right, abs=3e-3 * right.max())


@pytest.mark.parametrize(
    "make",
    [
        sq.MultipoleStokesSolver,
        lambda medium: sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium)),
        pytest.param(sq.PhaseFieldStokesSolver, marks=slow),
    ],
)
@pytest.mark.parametrize("size", [None, 20.0])
def test_fluid_alone_balances_a_torque_but_no_force(make, size):
    covered = np.pi * 4 / size**2 if size else 0.0
    found = make(Medium([], [], size)).mobility(sq.Squirmer(radius=2.0), (1, 2))
    assert found == pytest.approx(np.diag([np.inf, np.inf, (1 - covered) / (16 * np.pi)]), rel=4e-3)


@pytest.mark.parametrize(
    ("make", "allowed"),
    [
        (sq.MultipoleStokesSolver, 1e-5),
        (lambda medium: sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium)), 1e-4),
        pytest.param(sq.PhaseFieldStokesSolver, 3e-4, marks=slow),
    ],
)
def test_mobility_in_si_units_falls_with_the_viscosity_and_ignores_a_flow(make, allowed):
    a, sample = 2e-6, CASES["disks"]["samples"][2]
    medium = Medium(a * DISKS.centers, a * DISKS.radii, a * np.array(DISKS.size))
    solver = make(medium).with_flow((-50.0, 0.0), viscosity=1e-3)
    found = solver.mobility(sq.Squirmer(radius=a), a * np.array(sample["position"]))
    reduced = 1e-3 * found * np.outer((1, 1, a), (1, 1, a))
    assert reduced == pytest.approx(np.array(sample["mobility"]), abs=allowed)


def test_groups_are_the_same_alone_and_together():
    solver, groups = sq.MultipoleStokesSolver(DISKS), ("slip", "flow", "mobility")
    states = np.array([[*sample["position"], 0.0] for sample in CASES["disks"]["samples"]])
    together = solver.response(DISK, states, groups)
    for group in groups:
        alone = solver.response(DISK, states, [group])[group]
        assert together[group] == pytest.approx(alone, abs=1e-5)


@pytest.mark.parametrize(
    ("make", "allowed"), [(sq.MultipoleStokesSolver, 1e-5), (sq.PhaseFieldStokesSolver, 1e-3)]
)
def test_forces_on_several_swimmers_obey_the_reciprocal_theorem(make, allowed):
    solver, places = make(DISKS, viscosity=2.0), [(8.3, 13.6), (4.5, 15.5)]
    pair = [sq.Squirmer(speed=0, radius=radius) for radius in (0.8, 1.3)]
    grand = np.array([solver.velocities(pair, places, 0.0, f.reshape(2, 3)) for f in np.eye(6)])
    grand = grand.reshape(6, 6)
    assert grand == pytest.approx(grand.T, abs=allowed)
    assert np.abs(grand[:3, 3:]).max() > 5e-3
    alone = solver.velocities(pair[1], places[1], 0.0, (1.0, -2.0, 0.5))[0]
    assert alone == pytest.approx(solver.mobility(pair[1], places[1]) @ (1, -2, 0.5), abs=allowed)
    exact = sq.MultipoleStokesSolver(DISKS, 1e-7, viscosity=2.0)
    assert grand[0] == pytest.approx(
        exact.velocities(pair, places, 0.0, [(1, 0, 0), (0, 0, 0)]).ravel(), abs=allowed
    )


def test_suspension_in_open_fluid_takes_torques_but_no_force():
    solver, passive = sq.MultipoleStokesSolver(Medium([], [])), sq.Squirmer(speed=0)
    run = solver, passive, [(0, 0), (40, 0)], 0.0, 0.1
    paths = sq.simulate_suspension(*run, effects=[sq.Force((0, 0, 4 * np.pi))]).isel(time=0)
    assert paths.omega.to_numpy() == pytest.approx(1.0, abs=1e-4)
    assert paths.uy.to_numpy() == pytest.approx([-1 / 40, 1 / 40], abs=1e-4)
    with pytest.raises(ValueError, match="Stokes' paradox"):
        sq.simulate_suspension(*run, effects=[sq.Force((0, -1, 0))])
    with pytest.raises(ValueError, match="Stokes' paradox"):
        sq.simulate(solver, passive, (0, 0), 0.0, 1.0, effects=[sq.Force((0, -1, 0))])
