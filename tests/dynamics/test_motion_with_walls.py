import types

import numpy as np
import pytest
import scipy.integrate
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from tests.dynamics.parts import Dry, states
from tests.dynamics.test_contact import STEPPERS
from tests.dynamics.test_simulate import Delegate, Midpoint
from tests.walled import Lubricated, walled_medium

CHANNEL, BOX = (sq.PorousMedium([], [], (12, 8), boundary) for boundary in ("channel", "walls"))


class Steered:
    """Turns towards a direction, linearly in the slip, so that it can be tabulated."""

    def __init__(self, medium, target=0.0, rate=0.0):
        self.medium, self.target, self.rate = medium, target, rate

    def velocity(self, swimmer, position, heading):
        turn = self.rate * np.sin(self.target - heading)
        return swimmer.modes[0] / 2 * np.array([np.cos(heading), np.sin(heading), turn])


def compiled(*arguments):
    return sq.TabulatedStokesSolver(Steered(*arguments))


@pytest.mark.parametrize("make", [Steered, compiled])
@pytest.mark.parametrize("medium", [CHANNEL, BOX], ids=["channel", "box"])
@pytest.mark.parametrize("stepper", [None, sq.TimeStepper(max_step=0.1)])
def test_dry_swimmer_slides_along_walls_and_stops_in_corners(make, medium, stepper):
    heading = np.array([0.4, 2.0, 3.6, -1.0])
    paths = sq.simulate(make(medium), sq.Squirmer(), (5, 3), heading, 30.0, stepper=stepper)
    time = paths.time.to_numpy()
    x, y = 5 + np.outer(np.cos(heading), time), 3 + np.outer(np.sin(heading), time)
    x, y = np.clip(x, 1.05, 10.95) if medium is BOX else x, np.clip(y, 1.05, 6.95)
    assert np.array([paths.x, paths.y]) == pytest.approx(np.array([x, y]), abs=1e-8)
    assert paths.gap.to_numpy() == pytest.approx(medium.gap(np.dstack([x, y]), 1.0), abs=1e-8)


def test_turning_swimmer_leaves_a_wall_when_it_points_along_it():
    solver, stepper = Dry(CHANNEL, lambda heading: 0.5), sq.RungeKuttaStepper(1e-10)
    paths = sq.simulate(solver, sq.Squirmer(), (0, 1.05), -1.0, 5.0, 0.1, stepper=stepper)
    heading = 0.5 * paths.time.to_numpy() - 1
    x, y = 2 * (np.sin(heading) + np.sin(1)), 3.05 - 2 * np.cos(np.maximum(heading, 0))
    assert states(paths) == pytest.approx(np.column_stack([x, y, heading]), abs=1e-7)


def test_tabulated_path_in_a_channel_follows_an_independent_integration():
    source, swimmer = Lubricated(CHANNEL), sq.Squirmer(beta=0.2)
    paths = sq.simulate(sq.TabulatedStokesSolver(source, 1e-6), swimmer, (-30, 3), -0.1, 25.0)
    right = scipy.integrate.solve_ivp(
        lambda _, state: source.velocity(swimmer, state[:2], state[2]),
        (0, 25),
        (-30, 3, -0.1),
        t_eval=paths.time,
        rtol=1e-9,
        atol=1e-9,
    )
    assert paths.gap.min() > 0.05
    assert states(paths) == pytest.approx(right.y.T, abs=1e-4)


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("radius", [4.0, 0.1])
@pytest.mark.parametrize(("spare", "passes"), [(-1e-6, False), (0.0, True), (1e-6, True)])
def test_throat_at_a_wall_is_passed_only_if_the_swimmer_fits(stepper, radius, spare, passes):
    height = 2.1 + spare + radius
    medium = sq.PorousMedium([(0, height)], radius, (40, height + radius), "channel")
    starts, headings = [(-8, 1.05), (-8, 1.15), (-8, 1.1)], [0.0, 0.0, -0.2]
    paths = sq.simulate(compiled(medium), sq.Squirmer(), starts, headings, 25.0, stepper=stepper)
    assert "failed" not in paths.status
    assert ((paths.x[:, -1] > 0) == passes).all()
    assert paths.gap.min() >= 0.05 - 1e-7


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize(
    ("height", "y"), [(2.1, 1.05), (2.06, 1.03), (2.013, 1.004), (2.08, 1.05), (2.08, 1.01)]
)
def test_channel_that_barely_fits_is_a_rail(stepper, height, y):
    medium, heading = sq.PorousMedium([], [], (7, height), "channel"), np.linspace(0.1, 6.2, 12)
    paths = sq.simulate(compiled(medium), sq.Squirmer(), (0, y), heading, 20.0, stepper=stepper)
    assert paths.x.to_numpy() == pytest.approx(np.outer(np.cos(heading), paths.time), abs=1e-8)
    assert paths.gap.min() >= min(y - 1, height - y - 1) - 1e-7


@pytest.mark.parametrize("height", [2.1, 2.06])
def test_swimmer_can_spin_in_a_channel_that_barely_fits(height):
    solver = Dry(sq.PorousMedium([], [], (7, height), "channel"), lambda heading: 1.0)
    paths = sq.simulate(solver, sq.Squirmer(), (0, height / 2), 0.0, 10.0)
    assert paths.x[0].to_numpy() == pytest.approx(np.sin(paths.time.to_numpy()), abs=1e-4)


@pytest.mark.parametrize("stepper", [None, sq.TimeStepper()])
@pytest.mark.parametrize(
    ("medium", "target", "end"),
    [
        (BOX, 0.7, (10.95, 6.95)),
        (sq.PorousMedium([(11, 3)], 3.0, (30, 9), "channel"), -0.7, (11 - 12.6**0.5, 1.05)),
    ],
    ids=["corner", "wedge"],
)
def test_swimmer_that_steers_into_a_corner_comes_to_rest(medium, target, end, stepper):
    paths = sq.simulate(
        compiled(medium, target, 1.0), sq.Squirmer(), (3, 3), 0.0, 200.0, stepper=stepper
    )
    assert paths.status.item() == "at_rest"
    assert states(paths)[-1] == pytest.approx([*end, target], abs=1e-5)


def test_slow_drift_along_a_wall_is_not_rest():
    heading, stepper = 2e-5 - np.pi / 2, sq.RungeKuttaStepper(max_step=1.0)
    solver = compiled(CHANNEL, heading, 1.0)
    paths = sq.simulate(solver, sq.Squirmer(), (0, 2), heading, 1e3, 10.0, stepper=stepper)
    assert paths.status.item() == "completed"
    assert paths.x[0, -1] == pytest.approx(0.02, abs=1e-6)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    boundary=st.sampled_from(["walls", "channel"]),
    stepper=st.sampled_from(STEPPERS),
    cutoff=st.sampled_from([0.05, 0.5]),
)
def test_swimmers_never_cross_the_cutoff_among_walls(seed, boundary, stepper, cutoff):
    medium = walled_medium(seed, (24, 14), boundary)
    position, heading = medium.sample_starts(16, cutoff=cutoff, region="all")
    solver, contact = compiled(medium, seed, 0.05), sq.ContactModel(cutoff)
    paths = sq.simulate(
        solver, sq.Squirmer(), position, heading, 60.0, 0.05, contact=contact, stepper=stepper
    )
    gaps = medium.gap(np.stack([paths.x, paths.y], axis=-1), 1.0)
    assert gaps.min() == pytest.approx(cutoff, abs=1e-7)
    assert paths.gap.to_numpy() == pytest.approx(gaps, abs=1e-9)


def test_path_in_a_box_is_the_same_transposed_in_metres_and_in_python():
    centers, radii, size = np.array([(7, 2), (13, 7)]), np.array([2, 0.3]), np.array([16, 9])
    table = compiled(sq.PorousMedium(centers, radii, size, "walls"), 0.5, 0.2)
    usual = sq.simulate(table, sq.Squirmer(), (2, 7), -0.6, 25.0)
    assert usual.gap.min() == pytest.approx(0.05)
    interpreted = sq.simulate(Delegate(table), sq.Squirmer(), (2, 7), -0.6, 25.0)
    assert states(interpreted) == pytest.approx(states(usual), abs=1e-9)

    twin = sq.PorousMedium(1e-6 * centers[:, ::-1], 1e-6 * radii, 1e-6 * size[::-1], "walls")
    solver, swimmer = compiled(twin, np.pi / 2 - 0.5, 0.2e6), sq.Squirmer(speed=1e-6, radius=1e-6)
    y, x, heading = states(sq.simulate(solver, swimmer, (7e-6, 2e-6), np.pi / 2 + 0.6, 25.0)).T
    found = np.column_stack([1e6 * x, 1e6 * y, np.pi / 2 - heading])
    assert found == pytest.approx(states(usual), abs=1e-4)


def test_users_soft_rule_feels_both_walls_of_a_corner():
    class Spring:
        cutoff = 0.01

        def constrain(self, velocity, normals, gaps):
            return velocity + np.append(4 * np.maximum(0.75 - gaps, 0) @ normals, 0)

    paths = sq.simulate(Dry(BOX), sq.Squirmer(), (9, 3), -0.6, 12.0, contact=Spring())
    expected = 10.25 + np.cos(0.6) / 4, 1.75 - np.sin(0.6) / 4
    assert states(paths)[-1, :2] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "stepper", [Midpoint(), types.SimpleNamespace(step=sq.TimeStepper(max_step=0.05).step)]
)
def test_users_stepper_is_stopped_by_walls(stepper):
    paths = sq.simulate(Dry(BOX), sq.Squirmer(), (9, 2), -0.6, 4.0, stepper=stepper)
    assert states(paths)[-1, :2] == pytest.approx((10.95, 1.05), abs=1e-8)


@pytest.mark.parametrize("medium", [BOX, walled_medium(0, (24, 14), "channel")])
def test_run_among_walls_survives_a_file(medium, tmp_path):
    paths = sq.simulate(Dry(medium), sq.Squirmer(), *medium.sample_starts(2), 3.0)
    sq.save(paths, tmp_path / "paths.nc")
    loaded = sq.load(tmp_path / "paths.nc")
    assert loaded.identical(paths)
    assert sq.medium_of(loaded) == medium


def test_only_a_periodic_side_brings_a_swimmer_to_its_own_image():
    box, channel = (sq.PorousMedium([], [], (2.02, 9), kind) for kind in ("walls", "channel"))
    paths = sq.simulate(Dry(box), sq.Squirmer(), (1.01, 2), 1.0, 2.0)
    assert states(paths)[-1, :2] == pytest.approx((1.01, 2 + 2 * np.sin(1)))
    with pytest.raises(ValueError, match="own periodic image"):
        sq.simulate(Dry(channel), sq.Squirmer(), (1.01, 2), 1.0, 2.0)
