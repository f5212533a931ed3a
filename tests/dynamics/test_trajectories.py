"""The paths themselves: reference trajectories, convergence, orbits and rest."""

import numpy as np
import pytest

import squirmers as sq
from tests import reference
from tests.dynamics.parts import Dry, states


@pytest.fixture(scope="module", params=reference.TRAJECTORIES)
def case(request):
    case = reference.TRAJECTORIES[request.param]
    return case | {
        "table": sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(reference.medium(case)))
    }


def error_of(case, solver, stepper=None):
    right = np.array(case["x_y_heading"])
    paths = sq.simulate(
        solver,
        sq.Squirmer(beta=case["beta"]),
        right[0, :2],
        right[0, 2],
        case["time"][-1],
        1.0,
        contact=sq.ContactModel(case["cutoff"]),
        stepper=stepper,
    )
    return np.abs(states(paths) - right).max()


def test_tight_tolerances_follow_the_reference(case):
    assert error_of(case, sq.MultipoleStokesSolver(case["table"].medium, 1e-7)) < case["accuracy"]


def test_table_with_all_defaults_follows_the_reference(case):
    assert error_of(case, case["table"]) < 2e-2


def test_papers_stepper_converges_at_first_order(case):
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(case["table"].medium, 1e-6), 1e-5)
    coarse, fine, finest = (
        error_of(case, table, sq.TimeStepper(max_step=step)) for step in (8e-3, 2e-3, 1e-4)
    )
    assert coarse / fine == pytest.approx(4, rel=0.25)
    assert finest < 1e-3


def test_runge_kutta_error_follows_its_tolerance():
    solver = Dry(sq.PorousMedium([], []), lambda heading: 0.5)
    for tolerance in (1e-4, 1e-7, 1e-10):
        paths = sq.simulate(
            solver, sq.Squirmer(), (0, -2), 0.0, 20.0, 0.1, stepper=sq.RungeKuttaStepper(tolerance)
        )
        angle = 0.5 * paths.time.to_numpy()
        circle = np.column_stack([2 * np.sin(angle), -2 * np.cos(angle), angle])
        assert 0.01 * tolerance < np.abs(states(paths) - circle).max() < 30 * tolerance


@pytest.mark.parametrize(
    ("beta", "cutoff", "direction"), [(-10, 0.05, -1), (-10, 0.25, 1), (10, 0.25, 1)]
)
def test_strong_swimmers_orbit_one_obstacle(pillar, beta, cutoff, direction):
    paths = sq.simulate(
        pillar, sq.Squirmer(beta=beta), (-10, 2), 0.0, 200.0, 0.1, contact=sq.ContactModel(cutoff)
    )
    late = paths.isel(trajectory=0).sel(time=slice(100, None))
    assert late.gap.max() < 1.5
    assert np.ptp(np.unwrap(np.arctan2(late.y, late.x))) > 4 * np.pi
    assert (
        np.sign((late.ux * np.cos(late.heading) + late.uy * np.sin(late.heading)).mean())
        == direction
    )
    assert sq.TrajectoryClassifier().classify(paths).state.item() == "dynamic"


@pytest.mark.parametrize("cutoff", [0.05, 0.25])
@pytest.mark.parametrize("beta", [-2, -1, 0, 1, 2])
def test_weak_swimmers_scatter(pillar, beta, cutoff):
    position = [(-10, offset) for offset in (0.3, 1, 2, 4)]
    paths = sq.simulate(
        pillar, sq.Squirmer(beta=beta), position, 0.0, 300.0, contact=sq.ContactModel(cutoff)
    )
    assert (paths.gap[:, -1] > 20).all()


def test_stable_trap_stops_the_run_and_keeps_its_state():
    solver = Dry(sq.PorousMedium([(0, 4.5), (0, -4.5)], 4.0), lambda heading: -heading)
    paths = sq.simulate(solver, sq.Squirmer(), (-6, 0.3), 0.2, 1e4, 100.0)
    assert paths.status.item() == "at_rest"
    assert 5 < paths.end_time.item() < 40
    assert states(paths)[1:] == pytest.approx(
        np.tile([-np.sqrt(5.05**2 - 4.5**2), 0, 0], (100, 1)), abs=1e-5
    )


def test_unstable_head_on_balance_is_not_a_trap():
    solver = Dry(sq.PorousMedium([(0, 0)], 4.0), lambda heading: -heading)
    paths = sq.simulate(solver, sq.Squirmer(), [(-6, 0), (-6, 1e-7)], 0.0, 200.0)
    assert list(paths.status) == ["completed", "completed"]
    assert paths.x[0, -1] == pytest.approx(-5.05)
    assert paths.x[1, -1] > 20


def test_stopping_early_changes_no_path(crowded):
    class Wrapped(sq.RungeKuttaStepper):
        """A subclass counts as a user's own stepper, which is never stopped early."""

    position, heading = crowded.medium.sample_starts(12, seed=1, region="all")
    paths = sq.simulate(crowded, sq.Squirmer(beta=4.0), position, heading, 300.0, 300.0)
    ends = np.array(
        [states(paths, index)[-1] for index in np.flatnonzero(paths.status == "at_rest")]
    )
    assert len(ends) >= 3
    nudged = ends[:3] + (0, 0, 1e-3)
    again = sq.simulate(
        crowded, sq.Squirmer(beta=4.0), nudged[:, :2], nudged[:, 2], 100.0, 100.0, stepper=Wrapped()
    )
    assert np.array([states(again, index)[-1] for index in range(3)]) == pytest.approx(
        ends[:3], abs=1e-4
    )
