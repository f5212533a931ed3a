"""Several runs as one dataset, joined rightly and wrongly."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import squirmers as sq
from tests.dynamics.parts import Dry

LATTICES = sq.PorousMedium.square(0.2, 4.0), sq.PorousMedium.hexagonal(0.3, 4.0)
FREE = sq.TabulatedStokesSolver(Dry(sq.PorousMedium([], [])))


def tumbling(swimmer=None, **options):
    """One run-and-tumble path, whose diffusivity is 1."""
    swimmer, noise = swimmer or sq.Squirmer(), sq.Tumbling(0.5)
    return sq.simulate(FREE, swimmer, (0, 0), 0.0, 200.0, 1.0, noise=noise, **options)


def run_in(medium, duration=2.0, seed=0, swimmer=None):
    starts = medium.sample_starts(3, seed=seed)
    return sq.simulate(Dry(medium), swimmer or sq.Squirmer(), *starts, duration, 0.1)


def joined_by_xarray(runs, data_vars="all"):
    return xr.concat(runs, "trajectory", data_vars, "minimal", "override", join="outer")


@pytest.fixture(scope="module")
def runs():
    return [run_in(medium) for medium in LATTICES]


def test_runs_with_seeds_of_their_own_give_the_right_diffusivity():
    pooled = sq.concat(tumbling(seed=seed) for seed in range(30))
    found = sq.effective_diffusivity(pooled, (12, 24), confidence=0.99)
    assert 0.5 < found.lower < 1.0 < found.upper < 1.5
    assert [run["seed"] for run in json.loads(pooled.runs)] == [*map(str, range(30))]


def test_fresh_seeds_differ_and_are_recorded():
    first, second = tumbling(seed=None), tumbling(seed=None)
    assert not first.x.equals(second.x)
    assert tumbling(seed=json.loads(first.seed)).identical(first)
    assert sq.concat([first, second]).sizes["trajectory"] == 2
    medium = sq.PorousMedium.random(0.2, 4.0, 40.0, seed=None)
    assert medium == sq.PorousMedium.random(0.2, 4.0, 40.0, medium.seed)
    assert medium != sq.PorousMedium.random(0.2, 4.0, 40.0, seed=None)
    assert not np.array_equal(*(medium.sample_starts(2, seed=None)[0] for _ in range(2)))
    assert sq.Study(seed=None).seed != sq.Study(seed=None).seed


def test_run_with_a_fresh_seed_resumes_with_that_of_its_checkpoint(tmp_path):
    first = tumbling(seed=None, checkpoint=tmp_path / "run.nc")
    assert tumbling(seed=None, checkpoint=tmp_path / "run.nc").identical(first)


@pytest.mark.parametrize(
    "use",
    [
        lambda paths: sq.effective_diffusivity(paths, (10, 14)),
        sq.mean_squared_displacement,
        sq.orientation_correlation,
        sq.hop_and_trap_durations,
        lambda paths: sq.trapping_probability(sq.TrajectoryClassifier().classify(paths)),
        lambda paths: sq.survival_probability(sq.TrajectoryClassifier().classify(paths)),
        sq.to_dataframe,
    ],
)
def test_shared_noise_is_noticed_however_the_runs_were_joined(use):
    pooled = joined_by_xarray([tumbling()] * 3).assign_coords(trajectory=[0, 1, 2])
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        use(pooled)
    assert any("3 trajectories hold only 1 independent" in str(each.message) for each in caught)
    assert {each.filename for each in caught} == {__file__}


def test_concat_warns_of_shared_noise_and_of_repeated_starts(runs):
    for twins in ([tumbling(), tumbling()], [runs[0], run_in(LATTICES[0], duration=3.0)]):
        with pytest.warns(UserWarning, match="seed=None"):
            sq.concat(twins)


def test_different_swimmers_may_share_noise_if_they_are_kept_apart():
    pooled = sq.concat([tumbling(sq.Squirmer(beta)) for beta in (-1, 1)])
    assert sq.mean_squared_displacement(pooled, by="beta")["count"].max() == 1
    with pytest.warns(UserWarning, match="only 1 independent"):
        sq.mean_squared_displacement(pooled)


def test_runs_of_a_release_without_keys_are_checked_by_their_seeds():
    old = [tumbling(seed=seed).drop_vars(["sample_key", "medium_key"]) for seed in (0, 0, 1)]
    sq.concat(old[1:])
    with pytest.warns(UserWarning, match="3 trajectories hold only 2"):
        sq.concat(old)
    with pytest.warns(UserWarning, match="seem to be several runs"):
        sq.mean_squared_displacement(joined_by_xarray(old))


def test_each_trajectory_keeps_its_medium(runs, tmp_path):
    pooled = sq.concat([*runs, run_in(LATTICES[0], seed=1)])
    sq.save(pooled, tmp_path / "pooled.nc")
    xr.testing.assert_identical(sq.load(tmp_path / "pooled.nc"), pooled)
    assert pooled.trajectory.values.tolist() == list(range(9))
    assert pooled.name_in_run.values.tolist() == [0, 1, 2] * 3
    assert pooled.run.values.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert pooled.medium.values.tolist() == [0, 0, 0, 1, 1, 1, 0, 0, 0]
    for number, medium in enumerate(LATTICES):
        chosen = pooled.isel(trajectory=pooled.medium == number)
        assert sq.medium_of(chosen) == sq.medium_of(chosen.isel(trajectory=1)) == medium
        plt.close(sq.plot.trajectories(chosen).figure)
    assert sq.mean_squared_displacement(pooled).media[1] == 2
    assert (
        sq.to_dataframe(pooled).groupby("particle").medium.max().tolist()
        == pooled.medium.values.tolist()
    )
    with pytest.raises(ValueError, match="from 2 media"):
        sq.medium_of(pooled)


def test_joining_in_steps_is_joining_at_once(runs):
    third = run_in(sq.PorousMedium([], [], (20.0, 8.0), "channel"))
    stepwise, whole = sq.concat([sq.concat(runs), third]), sq.concat([*runs, third])
    xr.testing.assert_equal(*(each.drop_vars(["run", "name_in_run"]) for each in (stepwise, whole)))
    assert sq.medium_of(stepwise.isel(trajectory=-1)).boundary == "channel"


def test_runs_in_one_medium_keep_the_layout_of_one_run(runs):
    pooled = sq.concat([runs[0], run_in(LATTICES[0], seed=1).isel(trajectory=2)])
    assert (pooled.obstacle_x.dims, pooled.sizes["trajectory"]) == (("obstacle",), 4)
    assert sq.medium_of(pooled) == LATTICES[0]


@pytest.mark.parametrize("data_vars", ["all", "minimal"])
def test_media_that_xarray_has_mixed_up_are_noticed(data_vars):
    pair = sq.PorousMedium.square(0.2, 4.0), sq.PorousMedium.square(0.3, 4.0)
    pooled = joined_by_xarray(list(map(run_in, pair)), data_vars)
    assert sq.medium_of(pooled.isel(trajectory=0)) == pair[0]
    for selection in (pooled, pooled.isel(trajectory=4)):
        with pytest.raises(ValueError, match=r"squirmers.concat\(\)"):
            sq.medium_of(selection)
    with pytest.warns(UserWarning, match="from different media"):
        assert sq.mean_squared_displacement(pooled).media[1] == 2
    with pytest.warns(UserWarning, match="numbered anew"):
        assert sq.to_dataframe(pooled).particle.nunique() == 6
    with pytest.warns(UserWarning, match="whose trap"):
        sq.TrajectoryClassifier().traps(pooled)


def test_shorter_runs_and_fewer_modes_are_padded(runs):
    longer = run_in(LATTICES[0], 2.7, seed=1, swimmer=sq.Squirmer.from_modes([2, 0, 1]))
    pooled = sq.concat([runs[0], longer])
    np.testing.assert_array_equal(pooled.time, longer.time)
    np.testing.assert_array_equal(pooled.x[:3, :21], runs[0].x)
    assert pooled.x[:3, 21:].isnull().all()
    assert pooled.slip_modes.sel(mode=3).values.tolist() == [0, 0, 0, 1, 1, 1]


def test_labels_are_joined_too(runs):
    classify = sq.TrajectoryClassifier().classify
    pooled, expected = sq.concat(map(classify, runs)), classify(sq.concat(runs))
    xr.testing.assert_equal(
        pooled[["state", "medium", "run"]], expected[["state", "medium", "run"]]
    )


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda a, b: a, TypeError, "must be a list"),
        (lambda a, b: [], TypeError, "one or more"),
        (lambda a, b: [a, b.isel(time=slice(None, None, 2))], ValueError, "one sample_interval"),
        (lambda a, b: [a, b.isel(time=0)], ValueError, "must be kept"),
        (lambda a, b: [a, sq.TrajectoryClassifier().classify(b)], ValueError, "paths with paths"),
        (lambda a, b: [a, b.drop_dims("obstacle")], ValueError, "others do not"),
    ],
)
def test_what_cannot_be_joined_is_named(runs, spoil, error, message):
    with pytest.raises(error, match=message):
        sq.concat(spoil(*runs))


def test_noisy_runs_from_the_same_random_starts_are_pointed_out():
    def run(seed, starts):
        solver, noise = Dry(LATTICES[0]), sq.Tumbling(0.1)
        return sq.simulate(solver, sq.Squirmer(), *starts, 0.5, noise=noise, seed=seed)

    sq.concat(run(seed, LATTICES[0].sample_starts(2, seed=seed)) for seed in range(3))
    sq.concat(run(seed, ((1.0, 1.0), 0.0)) for seed in range(3))
    with pytest.warns(UserWarning, match="6 of these trajectories have only 2 different"):
        sq.concat(run(seed, LATTICES[0].sample_starts(2)) for seed in range(3))


@pytest.mark.parametrize("noise", [None, sq.Tumbling(0.1)])
def test_studies_that_share_a_seed_are_not_independent(noise, tmp_path):
    def paths(duration, seed):
        options = {"media": LATTICES[0], "solver": Dry, "betas": 0, "cutoffs": 0.25, "noise": noise}
        study = sq.Study(**options, trajectories=2, duration=duration, seed=seed)
        study.run(folder := tmp_path / f"{duration}-{seed}", workers=1)
        return sq.open_trajectories(folder).squeeze(["cutoff", "beta", "medium"])

    first = paths(1.0, 0)
    assert sq.mean_squared_displacement(sq.concat([first, paths(2.0, 1)]))["count"][1] == 4
    with pytest.warns(UserWarning, match="4 trajectories hold only 2"):
        sq.mean_squared_displacement(sq.concat([first, paths(2.0, 0)]))


def test_run_that_is_continued_along_time_is_one_sample(runs, tmp_path):
    first, end = runs[0], runs[0].isel(time=-1)
    starts = np.column_stack([end.x, end.y]), end.heading.values
    more = sq.simulate(Dry(LATTICES[0]), sq.Squirmer(), *starts, 2.0, 0.1)
    more = more.assign_coords(time=more.time + 2.0).isel(time=slice(1, None))
    whole = xr.concat([first, more], "time", data_vars="all")
    assert sq.mean_squared_displacement(whole)["count"][-1] == 3
    assert len(sq.to_dataframe(whole)) == 3 * 41
    first.to_netcdf(tmp_path / "classic.nc", engine="scipy")
