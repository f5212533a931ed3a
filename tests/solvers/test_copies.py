"""The swimmer's periodic copies: how much they matter, and the warning."""

import warnings

import numpy as np
import pytest

import squirmers as sq
from squirmers.solvers.copies import effect_of_copies
from tests.dynamics.parts import Dry

pytestmark = pytest.mark.filterwarnings("error")
Medium, PUSHER = sq.PorousMedium, sq.Squirmer(-4.0)
LATTICE = Medium.square(0.3, 4.0)


def tiled(medium, count):
    shifts = np.array(list(np.ndindex(count, count))) * medium.size
    centers = (medium.centers + shifts[:, None]).reshape(-1, 2)
    return Medium(centers, np.tile(medium.radii, count**2), np.multiply(medium.size, count))


@pytest.mark.parametrize(
    "medium",
    [LATTICE, Medium.hexagonal(0.3, 4.0), Medium.square(0.05, 4.0), Medium([], [], (30.0, 10.0))],
    ids=["square", "hexagonal", "dilute", "empty"],
)
def test_estimate_is_within_a_factor_of_two_of_a_solve_in_a_larger_cell(medium):
    positions, headings = medium.sample_starts(12, cutoff=0.5)
    with warnings.catch_warnings(action="ignore"):
        small, large = (
            np.array(
                [
                    [
                        solver.velocity(swimmer, *state)[:2]
                        for state in zip(positions, headings, strict=True)
                    ]
                    for swimmer in (sq.Squirmer(), PUSHER)
                ]
            )
            for solver in (
                sq.MultipoleStokesSolver(each, 1e-4) for each in (medium, tiled(medium, 2))
            )
        )
    # A quarter of the effect is left in the larger cell.
    changes = np.sqrt(((small - large) ** 2).sum(axis=2).mean(axis=1)) * 4 / 3
    for swimmer, change in zip((sq.Squirmer(), PUSHER), changes, strict=True):
        # With no solids, B2 neither moves the swimmer nor adds to the error.
        found = change / (np.abs(swimmer.modes).sum() / 2 if len(medium.radii) else swimmer.speed)
        ratio = effect_of_copies(medium, 1.0, np.array(swimmer.modes), 0.0) / found
        assert 0.5 < ratio < 2.0


@pytest.mark.parametrize(
    "use",
    [
        lambda solver, folder: solver.velocity(PUSHER, (1, 2), 1.0),
        lambda solver, folder: solver.flow(PUSHER, (1, 2), 1.0),
        lambda solver, folder: sq.simulate(solver, PUSHER, (1, 2), 1.0, 0.1),
        lambda solver, folder: sq.Study(
            solver=solver, betas=-4, cutoffs=0.25, trajectories=1, duration=0.1
        ).run(folder, workers=1),
    ],
    ids=["velocity", "flow", "simulate", "study"],
)
@pytest.mark.parametrize("wrap", [lambda solver: solver, sq.TabulatedStokesSolver])
def test_small_cell_gives_one_warning(use, wrap, tmp_path):
    with pytest.warns(UserWarning, match="periodic copies.*isolated=True") as caught:
        use(wrap(sq.MultipoleStokesSolver(LATTICE)), tmp_path)
    assert len(caught) == 1


def test_short_channel_gives_a_warning():
    solver = sq.PhaseFieldStokesSolver(Medium([], [], (20.0, 8.0), "channel"), 0.1)
    with pytest.warns(UserWarning, match="periodic copies.*isolated=True"):
        solver.velocity(PUSHER, (3, 2), 0.0)


@pytest.mark.parametrize(
    ("medium", "matters"),
    [
        (Medium.square(0.3, 4.0, cells=3), True),
        (Medium.square(0.3, 4.0, cells=(12, 1)), True),
        (Medium.square(0.3, 4.0, cells=6), False),
        (Medium.random(0.3, 4.0, 48.0), False),
        (Medium.random(0.15, 4.0, 128.0), False),
        (Medium([], [], (1000.0, 8.0), "channel"), False),
        (Medium([], [], 8.0, "walls"), False),
        (Medium([(0, 0)], 4.0), False),
    ],
)
def test_copies_matter_only_in_small_periodic_cells_whatever_the_units(medium, matters):
    effect = effect_of_copies(medium, 1.0, np.array(PUSHER.modes), 0.0)
    assert (effect > 0.01) == matters
    size = medium.size and np.multiply(medium.size, 1e-6)
    tiny = Medium(medium.centers * 1e-6, medium.radii * 1e-6, size, medium.boundary)
    assert effect_of_copies(tiny, 1e-6, np.array(PUSHER.modes) * 3e-5, 0.0) == pytest.approx(effect)


def test_solver_with_no_hydrodynamics_and_a_suspension_give_none():
    paths = sq.simulate(sq.TabulatedStokesSolver(Dry(LATTICE)), PUSHER, (1, 2), 1.0, 0.1)
    crowd = sq.simulate_suspension(sq.MultipoleStokesSolver(LATTICE), PUSHER, [(1, 2)], 1.0, 0.01)
    assert paths.status == crowd.status == "completed"


@pytest.mark.parametrize("medium", [Medium.square(0.15, 3.0), Medium.square(0.3, 4.0, cells=2)])
def test_copies_effect_on_the_mobility_is_estimated_within_a_factor_of_two(medium):
    disk, places = sq.Squirmer(speed=0), medium.sample_starts(20)[0]
    periodic, isolated = (sq.MultipoleStokesSolver(medium, 1e-3, isolated=i) for i in (False, True))
    with pytest.warns(UserWarning, match="periodic copies change its mobility") as caught:
        found = [
            [each.mobility(disk, at)[:2, :2] for at in places] for each in (periodic, isolated)
        ]
    share = np.linalg.norm(np.subtract(*found)) / np.linalg.norm(found[1])
    told = float(str(caught[0].message).split("about ")[1].split("%")[0]) / 100
    assert 0.5 < told / share < 2
    with pytest.warns(UserWarning, match="change its mobility"):
        sq.simulate(periodic, disk, places[0], 0.0, 0.01, effects=[sq.Force((1, 0, 0))])
