"""Noise gives the known statistics of a free swimmer, and the same bits however it is run."""

import dataclasses
import itertools
import json

import numpy as np
import pytest
import scipy.special
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers.dynamics import trajectory
from squirmers.dynamics.dense_output import state_at
from squirmers.dynamics.kicks import Scales, kick_batches
from squirmers.dynamics.schemes import FIFTH_ORDER, FOURTH_ORDER, Scheme, runge_kutta
from tests.dynamics.parts import Dry, states
from tests.dynamics.test_checkpoints import stop

EMPTY = sq.PorousMedium([], [])
BOTH = [sq.RotationalDiffusion(0.3), sq.Tumbling(0.5)]


@pytest.fixture(scope="module")
def free():
    return sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(EMPTY))


@dataclasses.dataclass
class Scripted:
    """Given kicks, two at a time."""

    times: tuple
    angles: tuple

    def kicks(self, generator, start, time_scale):
        later = np.array(self.times) > start
        return np.array(self.times)[later][:2], np.array(self.angles)[later][:2]


def right_angles(generator, count):
    return generator.choice([-np.pi / 2, np.pi / 2], count)


@pytest.mark.parametrize(
    ("noise", "decay"),
    [
        (sq.RotationalDiffusion(0.5), 0.5),
        (sq.RotationalDiffusion(4.0), 4.0),
        (sq.Tumbling(0.5), 0.5),
        (sq.Tumbling(0.5, "reverse"), 1.0),
        (sq.Tumbling(0.7, right_angles), 0.7),
        (
            sq.Tumbling(2.0, scipy.stats.vonmises(2.0)),
            2.0 * (1 - scipy.special.i1(2.0) / scipy.special.i0(2.0)),
        ),
        ([sq.RotationalDiffusion(0.3), sq.Tumbling(0.2, "reverse")], 0.7),
    ],
)
def test_free_swimmers_are_persistent_random_walkers(free, noise, decay):
    speed, count = 1.5, 200
    swimmer = sq.Squirmer(speed=speed, radius=0.5)
    paths = sq.simulate(
        free, swimmer, (0, 0), np.zeros(count), 200 / decay, 0.37 / decay, noise=noise, seed=1
    )
    lags = paths.time.values[[1, 3, 10]]
    correlation = np.exp(-decay * lags)
    squares = 2 * (speed / decay) ** 2 * (decay * lags - 1 + correlation)
    for statistic, exact, scale in (
        (sq.orientation_correlation, correlation, 1.0),
        (sq.mean_squared_displacement, squares, squares),
    ):
        found = statistic(paths, average="time", confidence=0.9999).sel(lag=lags, method="nearest")
        # The splitting's bias is up to (0.1)^2 / 8, which the shortest lag can resolve.
        assert np.all(
            (found.lower - 1.2e-3 * scale < exact) & (exact < found.upper + 1.2e-3 * scale)
        )
        assert np.all(found.upper - found.lower < 0.08 * scale)


def test_heading_variance_is_right_even_within_the_first_kick_interval():
    firsts = [
        next(kick_batches([sq.RotationalDiffusion(1.0)], 0, i, Scales(1.0))) for i in range(3000)
    ]
    for time in (0.03, 0.1, 0.26):
        squares = np.array([angles[times <= time].sum() ** 2 for times, angles in firsts])
        assert abs(squares.mean() - 2 * time) < 4 * scipy.stats.sem(squares)


@pytest.mark.slow
def test_splitting_bias_of_the_diffusivity_is_of_second_order(free):
    for resolution in (0.1, 0.2):
        noise = sq.RotationalDiffusion(1.0, resolution=resolution)
        paths = sq.simulate(free, sq.Squirmer(), (0, 0), np.zeros(100), 4e4, 5.0, noise=noise)
        found = sq.effective_diffusivity(paths, (10, 20)).estimate.item()
        assert found / 0.5 - 1 == pytest.approx((0.1 / resolution) ** 2 / 12, abs=0.008)


@pytest.mark.parametrize("stepper", [None, sq.TimeStepper(max_step=0.3)])
@pytest.mark.parametrize("is_compiled", [True, False])
def test_own_kicks_come_at_their_exact_times(free, stepper, is_compiled):
    noise = Scripted((1.3, 2.0, 2.7, 2.7, 3.1), (np.pi / 2, np.pi / 2, 1.0, np.pi / 2 - 1.0, np.pi))
    swimmer = sq.Squirmer(speed=2.0, radius=0.3)
    solver = free if is_compiled else Dry(EMPTY)
    paths = sq.simulate(solver, swimmer, (0, 0), 0.0, 4.0, 1.0, noise=noise, stepper=stepper)
    assert states(paths)[-1] == pytest.approx([2 * 0.6, 2 * 1.2, 2.5 * np.pi], abs=1e-7)


@settings(max_examples=20)
@given(rates=st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=3), seed=st.integers(0, 2**62))
def test_merged_kicks_are_in_order_and_lose_none_of_the_first_noise(rates, seed):
    noises = [sq.Tumbling(rates[0], "reverse"), *map(sq.RotationalDiffusion, rates[1:])]
    merged, alone = (
        np.hstack(list(itertools.islice(kick_batches(each, seed, 3, Scales(1.0)), 4)))
        for each in (noises, noises[:1])
    )
    assert np.all(np.diff(merged[0]) >= 0)
    assert np.array_equal(merged[:, abs(merged[1]) == np.pi], alone[:, alone[0] <= merged[0, -1]])


def test_noisy_paths_depend_on_the_seed_but_not_on_workers_samples_or_duration(crowded):
    position, heading = crowded.medium.sample_starts(1)

    def run(count=4, duration=10.0, interval=1.0, seed=5, **options):
        run = crowded, sq.Squirmer(2.0), position, np.repeat(heading, count), duration, interval
        return sq.simulate(*run, noise=BOTH, seed=seed, **options)

    paths = run(workers=1)
    assert paths.identical(run(workers=3))
    assert run(2, 12.0, 0.5).x.sel(time=9.0).equals(paths.x.sel(time=9.0)[:2])
    assert len(np.unique([paths.x[:, -1], run(seed=6).x[:, -1]])) == 8
    assert paths.gap.min() > 0.05 - 1e-8
    assert json.loads(paths.attrs["seed"]) == 5
    assert json.loads(paths.attrs["settings"])["noise"][1]["rate"] == 0.5


def test_noisy_paths_are_the_same_in_any_units(free):
    noise = [dataclasses.replace(each, rate=30 * each.rate) for each in BOTH]
    swimmer = sq.Squirmer(speed=3e-5, radius=1e-6)
    found = sq.simulate(free, swimmer, (0, 0), 0.0, 1.0, noise=noise)
    right = sq.simulate(free, sq.Squirmer(), (0, 0), 0.0, 30.0, noise=BOTH)
    assert np.allclose(1e6 * found.x.values, right.x.values, atol=1e-8)


def test_diffusion_draws_the_same_kicks_however_many_come_at_once(monkeypatch):
    def first_kicks():
        batches = kick_batches([sq.RotationalDiffusion(0.37)], 1, 2, Scales(0.9))
        return np.hstack(list(itertools.islice(batches, 30)))

    together = first_kicks()
    monkeypatch.setattr("squirmers.dynamics.noise._AT_ONCE", 1)
    singly = first_kicks()
    assert together.shape[1] > singly.shape[1]
    assert np.array_equal(together[:, : singly.shape[1]], singly)


@pytest.mark.parametrize(("pair", "order"), [(FIFTH_ORDER, 5), (FOURTH_ORDER, 4)])
def test_each_pair_has_its_order_and_interpolates_to_one_less(pair, order):
    def exact(time):
        return np.array([np.exp(time), np.sin(time), 1.0 / (2.0 - time)])

    def rate(_, state, time):
        return state[0], np.cos(time), state[2] ** 2

    def errors(dt):
        arc, start, scheme = np.empty((5, 3)), tuple(exact(0.0)), Scheme(False, 9.0, 1e-6)
        runge_kutta(pair, rate, None, scheme, start, rate(0, start, 0), dt, np.empty((7, 3)), arc)
        return np.array([np.abs(state_at(arc, s) - exact(s * dt)).max() for s in (1.0, 0.4)])

    assert np.log2(errors(0.04) / errors(0.02)) == pytest.approx([order + 1, order], abs=0.2)


def test_steps_between_kicks_are_cheap_and_keep_the_tolerance(crowded):
    def run(tolerance):
        swimmers = [sq.Squirmer(beta) for beta in (0, 2, -2, 4, -4)] * 4
        run = crowded, swimmers, *crowded.medium.sample_starts(20), 1.0, 1.0
        stepper = sq.RungeKuttaStepper(tolerance)
        return sq.simulate(*run, noise=sq.RotationalDiffusion(0.3), stepper=stepper)

    found, right = run(1e-5), run(1e-9)
    errors = [abs(found[name] - right[name])[:, -1] for name in ("x", "y", "heading")]
    assert np.median(np.max(errors, axis=0)) < 3e-5
    # A step of fifth order for each of 14 kicks, four at the start and two samples take 110.
    assert found.velocity_evaluations < 20 * 110


def test_rate_zero_is_no_noise(pillar):
    run = pillar, sq.Squirmer(-4.0), (-8.0, 1.0), 0.0, 10.0
    silent = sq.simulate(*run, noise=[sq.Tumbling(0), sq.RotationalDiffusion(0)], seed=3)
    assert silent.identical(sq.simulate(*run))


def test_a_noisy_swimmer_is_not_stopped_in_a_stable_trap_and_leaves_it():
    corner = sq.PorousMedium([(0, 4.5), (0, -4.5)], 4.0)
    run = Dry(corner, lambda heading: -np.sin(heading)), sq.Squirmer(), (-4.0, 0.1), 0.1, 60.0, 5.0
    assert sq.simulate(*run).status == "at_rest"
    paths = sq.simulate(*run, noise=Scripted((55.0,), (np.pi,)))
    assert paths.status == "completed"
    assert paths.x[0, -1] < paths.x[0, -2] - 3


def test_steps_that_only_fast_noise_keeps_short_are_no_stall(monkeypatch):
    monkeypatch.setattr(trajectory, "PATIENCE", 50)
    noise = sq.RotationalDiffusion(1e5)
    assert (
        sq.simulate(Dry(EMPTY), sq.Squirmer(), (0, 0), 0, 2e-4, noise=noise).status == "completed"
    )


def test_a_noisy_run_resumes_bit_for_bit_and_refuses_other_noise(crowded, tmp_path):
    position, heading = crowded.medium.sample_starts(2)

    def noise(width=1.0, rate=40.0):
        turns = sq.Tumbling(3.0, lambda generator, count: generator.normal(0, width, count))
        return [sq.RotationalDiffusion(rate), turns]

    run = {"solver": crowded, "swimmer": sq.Squirmer(), "position": position, "heading": heading}
    run |= {"duration": 20.0, "noise": noise(), "seed": 2, "workers": 1}
    right = sq.simulate(**run)
    run["checkpoint"] = tmp_path / "run.nc"
    for _ in range(2):
        stop(3, **run)
        assert 0 < sq.load(run["checkpoint"]).end_time[0] < 20
    for change, message in (
        ({"seed": 3}, "seed is 2 there and 3 here"),
        ({"noise": noise(rate=41.0)}, "rate is 40.0 there"),
        ({"noise": noise(width=1.1)}, "noise has the same settings but now gives other values"),
        ({"noise": None}, "noise is"),
    ):
        with pytest.raises(ValueError, match=message):
            sq.simulate(**run | change)
    assert sq.simulate(**run).identical(right)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: sq.Tumbling(-1), ValueError, "rate must be zero or positive"),
        (lambda: sq.RotationalDiffusion(np.nan), ValueError, "rate must be finite"),
        (lambda: sq.RotationalDiffusion(1, resolution=0), ValueError, "resolution must be"),
        (lambda: sq.Tumbling(1, "flick"), ValueError, "angles must be 'uniform'"),
        (lambda: sq.Tumbling(1, 0.3), TypeError, "angles must be 'uniform'"),
        (lambda: sq.Tumbling(1, lambda generator, count: 1.0), ValueError, "numbers asked for"),
        (lambda: sq.Tumbling, TypeError, "noise must have a kicks method"),
        (lambda: 0.1, TypeError, "noise must have a kicks method"),
        (lambda: sq.Tumbling(1e12), ValueError, "the limit is 100,000,000"),
        (lambda: sq.RotationalDiffusion(1e308), ValueError, "the limit is 100,000,000"),
        (lambda: Scripted((0.5, 0.2), (1, 1)), ValueError, "in order of time"),
        (lambda: Scripted((0.5,), (np.inf,)), ValueError, "must be finite"),
    ],
)
def test_bad_noise_is_refused(make, error, message):
    with pytest.raises(error, match=message):
        sq.simulate(Dry(EMPTY), sq.Squirmer(), (0, 0), 0.0, 1.0, noise=make())
