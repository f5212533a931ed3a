"""What a study computes, and what it takes."""

import types

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import squirmers as sq
from tests.study.parts import ONE_MEDIUM, Wavy, everything, small, wavy_table


def test_paper_preset_is_the_papers_sweep_in_media_that_percolate():
    plan = sq.Study.paper()._plan()
    assert plan.shape == (2, 2, 9, 4, 128)
    assert (plan.times[1], plan.times[-1]) == (0.5, 1000.0)
    assert [[len(each.medium.radii) for each in row] for row in plan.realizations] == [
        [49] * 4,
        [147] * 4,
    ]
    assert all(each.medium.percolating_fraction(1.0, 0.25) > 0 for each in plan.realizations[1])
    assert len({each.medium for row in plan.realizations for each in row}) == 8
    assert len(list(plan.pieces())) == 144


def test_a_medium_and_its_starts_do_not_depend_on_the_rest_of_the_sweep():
    plans = small()._plan(), small(packing_fractions=0.3, media=3, trajectories=9, betas=1)._plan()
    one, other = plans[0].realizations[1][1], plans[1].realizations[0][1]
    assert one.medium == other.medium != small(seed=1)._plan().realizations[1][1].medium
    assert np.array_equal(plans[0].starts(one, 1)[0], plans[1].starts(other, 1)[0][:6])


def test_each_entry_is_what_simulate_and_the_classifier_give(finished):
    fates, paths = sq.load(finished / "fates.nc"), sq.open_trajectories(finished)
    assert fates.state.dims == ("packing_fraction", "cutoff", "beta", "medium", "trajectory")
    for choice in (
        {"packing_fraction": 0.3, "cutoff": 0.05, "beta": 3, "medium": 1},
        {"packing_fraction": 0.1, "cutoff": 0.25, "beta": -2, "medium": 0},
    ):
        found = paths.sel(choice)
        medium, start = sq.medium_of(found), found.isel(time=0)
        assert medium.packing_fraction == pytest.approx(choice["packing_fraction"], abs=0.025)
        right = sq.simulate(
            wavy_table(medium),
            sq.Squirmer(choice["beta"]),
            np.column_stack([start.x, start.y]),
            start.heading,
            20.0,
            contact=sq.ContactModel(choice["cutoff"]),
        )
        labels = sq.TrajectoryClassifier().classify(right)
        for name in ("x", "heading", "omega", "gap"):
            assert np.array_equal(found[name], right[name])
        for name in ("state", "trap_time", "end_time"):
            np.testing.assert_array_equal(fates[name].sel(choice), labels[name])
    assert all("long_name" in each.attrs for each in paths.variables.values())


def test_paths_are_read_only_when_and_where_they_are_used(undisturbed, copy):
    (copy / "paths" / "phi1-cutoff1-beta1-medium1-block1.nc").write_bytes(b"broken")
    paths = sq.open_trajectories(copy)
    for choice in (
        {"packing_fraction": 0},
        {"cutoff": 0, "beta": [1, 0], "trajectory": [5, 0, 4], "time": slice(None, None, -7)},
        {"medium": 0, "trajectory": 5, "time": 3},
        {"trajectory": slice(0, 0)},
    ):
        assert paths.y.isel(choice).equals(undisturbed.y.isel(choice))
    with pytest.raises(ValueError, match=r"phi1-cutoff1-beta1-medium1-block1\.nc.*Study\.run"):
        paths.x.load()


def test_analysis_and_plots_take_the_results_directly(finished):
    fates, paths = sq.load(finished / "fates.nc"), sq.open_trajectories(finished)
    total = sq.trapping_probability(fates).sel(kind="total").estimate
    known = (fates.state != "unknown").sum(["medium", "trajectory"])
    assert np.allclose(total, fates.trap_time.count(["medium", "trajectory"]) / known)
    msd = sq.mean_squared_displacement(paths).estimate.isel(lag=-1)
    moved = (paths.x[..., -1] - paths.x[..., 0]) ** 2 + (paths.y[..., -1] - paths.y[..., 0]) ** 2
    assert np.allclose(msd, moved.mean(["medium", "trajectory"]))
    one = paths.isel(packing_fraction=0, cutoff=0, beta=0, medium=0)
    assert len(sq.plot.trajectories(one).lines) == 12
    plt.close("all")
    with pytest.raises(ValueError, match="no single medium"):
        sq.medium_of(paths)


def test_users_own_media_and_parts_made_on_the_spot_run_in_workers(tmp_path):
    class Euler:
        def step(self, motion, state, dt):
            return state + dt * motion.velocity(state), 0.5

    class Sticky:
        def __init__(self, cutoff):
            self.cutoff = cutoff

        def constrain(self, velocity, normals, gaps):
            return velocity * (gaps > self.cutoff).all()

    class ByGap:
        def classify(self, paths):
            last = paths.gap.isel(time=-1, drop=True)
            state = xr.where(last < 0.5001, "static", "free").astype(object)
            return xr.Dataset(
                {"state": state, "trap_time": last, "confinement_radius": last, "last": last}
            )

    media = [sq.PorousMedium([(5, 5)], 2.0, 12.0), sq.PorousMedium([], [], (20.0, 9.0), "channel")]
    fates = sq.Study(
        media=media,
        betas=(0, 1),
        cutoffs=0.25,
        trajectories=2,
        duration=12.0,
        swimmer=lambda beta: types.SimpleNamespace(radius=2.0, modes=[3.0, 3.0 * beta]),
        solver=lambda medium: Wavy(medium, 0.0),
        contact=Sticky,
        stepper=Euler(),
        classifier=ByGap(),
    ).run(tmp_path, workers=2)
    paths = sq.open_trajectories(tmp_path)
    assert fates.packing_fraction.to_numpy() == pytest.approx([np.pi / 36, 0])
    assert [sq.medium_of(paths.sel(medium=number)) for number in (0, 1)] == media
    assert (fates.speed, fates.radius) == (1.5, 2.0)
    assert np.array_equal(fates["last"], paths.gap.isel(time=-1))
    stuck = (fates.state == "static").to_numpy()
    assert stuck.any()
    assert not paths.ux[..., -1].to_numpy()[stuck].any()


def test_ready_made_parts_fix_their_own_sweeps():
    solver = wavy_table(ONE_MEDIUM["media"])
    study = sq.Study(solver=solver, swimmer=sq.Squirmer(-3), contact=sq.ContactModel(0.1))
    assert (study.media, study.betas, study.cutoffs) == ((solver.medium,), (-3,), (0.1,))


def test_only_failed_trajectories_are_tried_again_and_their_cause_is_given(tmp_path):
    class Moody(sq.TimeStepper):
        def step(self, motion, state, dt):
            if is_failing(state):
                raise MemoryError("no room")
            return state + dt * motion.velocity(state), 1.0

    study = sq.Study(
        **ONE_MEDIUM | {"trajectories": 4, "betas": 0, "duration": 1.0},
        solver=wavy_table,
        stepper=Moody(),
    )
    is_failing = lambda state: state[2] > 0.35  # noqa: E731
    with pytest.warns(RuntimeWarning) as caught:
        failed = study.run(tmp_path, workers=1).status == "failed"
    assert "MemoryError: no room" in str(caught[0].message)
    assert f"{failed.sum().item()} of 4 trajectories failed" in str(caught[-1].message)
    assert 0 < failed.sum() < 4
    first = everything(tmp_path)
    is_failing = lambda state: state[2] < 0.25  # noqa: E731
    assert (study.run(tmp_path, workers=1).status == "completed").all()
    assert everything(tmp_path).x.where(~failed).equals(first.x.where(~failed))


def test_labels_follow_their_trajectories_whatever_order_a_classifier_gives(tmp_path):
    class Shuffling:
        def classify(self, paths):
            labels = sq.TrajectoryClassifier().classify(paths)
            return labels.assign(first=paths.x.isel(time=0, drop=True)).sortby("first")

    fates = sq.Study(**ONE_MEDIUM, solver=wavy_table, classifier=Shuffling()).run(
        tmp_path, workers=1
    )
    assert np.array_equal(fates["first"], sq.open_trajectories(tmp_path).x.isel(time=0))


def test_paths_can_be_classified_again_and_must_be_once_cut_short(finished):
    fates, paths = sq.load(finished / "fates.nc"), sq.open_trajectories(finished)
    assert len(fates.to_dataframe()) == fates.state.size
    again = sq.TrajectoryClassifier().classify(paths)
    assert again[["state", "trap_time", "status"]].equals(fates[["state", "trap_time", "status"]])
    early = paths.isel(packing_fraction=1, cutoff=0).sel(time=slice(10))
    with pytest.raises(ValueError, match="end at time 10, but their labels are for a run of 20"):
        sq.trapping_probability(early)
    assert sq.trapping_probability(sq.TrajectoryClassifier().classify(early)).duration == 10


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"betas": []}, ValueError, "betas must be one or more different numbers"),
        ({"betas": [1, 1.0]}, ValueError, "different numbers"),
        ({"cutoffs": 0}, ValueError, "cutoffs must be between 0.001 and 100, but is 0"),
        ({"packing_fractions": 45}, ValueError, "packing_fractions must be between 0 and 0.8"),
        ({"media": 2.5}, TypeError, "media must be an integer"),
        ({"media": "four"}, TypeError, "media must be a number or one or more PorousMedium"),
        ({"media": ONE_MEDIUM["media"], "size": 3}, ValueError, "size is for random media"),
        ({"trajectories": 10**9}, ValueError, "144,000,000,000 trajectories.*limits"),
        ({"duration": -1}, ValueError, "duration must be positive"),
        ({"region": "open"}, ValueError, "region must be one of"),
        ({"solver": "multipole"}, TypeError, "solver must be a class or a function"),
        ({"stepper": sq.TimeStepper}, TypeError, r"such as TimeStepper\(\)"),
        ({"contact": sq.ContactModel(0.1), "cutoffs": 0.2}, ValueError, "is for 0.1 alone"),
    ],
)
def test_bad_argument_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        sq.Study(**arguments)


@pytest.mark.parametrize(
    ("changes", "options", "error", "message"),
    [
        ({"packing_fractions": 0.7}, {}, ValueError, "does not percolate.*region='largest'"),
        ({"duration": 1e12}, {}, ValueError, "lengthen sample_interval"),
        ({"swimmer": lambda b: sq.Squirmer(b, radius=4 + b)}, {}, ValueError, "one radius"),
        ({"contact": lambda _: sq.ContactModel()}, {}, ValueError, r"contact\(0.25\) must make"),
        ({"solver": lambda _: Wavy(ONE_MEDIUM["media"])}, {}, ValueError, "must make a solver for"),
        ({}, {"executor": 2}, TypeError, "pass workers="),
        ({}, {"workers": 0}, ValueError, "workers must be at least 1"),
    ],
)
def test_study_that_cannot_run_leaves_no_directory(changes, options, error, message, tmp_path):
    with pytest.raises(error, match=message):
        small(**changes).run(tmp_path / "new", **options)
    assert not (tmp_path / "new").exists()
