"""A study sweeps flow and noise as it does beta."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

import squirmers as sq
from tests.study.parts import everything, small, stamps

MEDIUM = sq.PorousMedium([(9.0, 9.0)], 4.0, 18.0)
SWEPT = {
    "media": MEDIUM,
    "betas": 2.0,
    "cutoffs": 0.25,
    "mean_flows": (0.5, 0.0, -2.0),
    "noise_rates": (0.0, 0.4),
    "noise": sq.Tumbling,
    "trajectories": 5,
    "duration": 8.0,
}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    directory = tmp_path_factory.mktemp("swept")
    sq.Study(**SWEPT).run(directory, workers=1)
    return directory


def test_each_entry_is_what_simulate_gives_with_that_flow_and_noise(swept):
    paths = sq.open_trajectories(swept)
    assert paths.status.dims == (
        "cutoff",
        "beta",
        "mean_flow",
        "noise_rate",
        "medium",
        "trajectory",
    )
    assert paths.time[1] == pytest.approx(0.5 / 3)
    seed = json.loads(sq.load(next(swept.glob("paths/*noise1*"))).attrs["seed"])
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(MEDIUM))
    for flow, rate in ((-2.0, 0.4), (0.5, 0.0), (0.0, 0.4)):
        found = paths.sel(mean_flow=flow, noise_rate=rate).squeeze()
        start = found.isel(time=0)
        solver = table.with_flow(sq.pressure_gradient_for(table, (flow, 0.0)))
        right = sq.simulate(
            solver,
            sq.Squirmer(2.0),
            np.column_stack([start.x, start.y]),
            start.heading,
            8.0,
            0.5 / 3,
            contact=sq.ContactModel(0.25),
            noise=sq.Tumbling(rate),
            seed=seed,
        )
        assert np.array_equal(found.x, right.x)
    sq.plot.flow_snapshots(solver, found.isel(trajectory=0), [0.0], resolution=10)
    with pytest.raises(ValueError, match="is not that of path"):
        sq.plot.flow_snapshots(solver, paths.isel(noise_rate=0, mean_flow=0, trajectory=0), [0.0])
    plt.close("all")


def test_all_flows_but_zero_share_one_table(swept):
    assert len({path.name.split("-")[1] for path in swept.glob("tables/*.npz")}) == 2


def test_statistics_and_labels_keep_flow_and_noise_apart(swept):
    paths, fates = sq.open_trajectories(swept), sq.load(swept / "fates.nc")
    squares = sq.mean_squared_displacement(paths)
    assert squares.estimate.dims == ("cutoff", "beta", "mean_flow", "noise_rate", "lag")
    assert (sq.trapping_probability(fates)["count"] <= 5).all()
    assert sq.TrajectoryClassifier().classify(paths).state.variable.equals(fates.state.variable)
    with pytest.raises(ValueError, match="select the rest"):
        sq.plot.mean_squared_displacement(squares)
    legend = sq.plot.mean_squared_displacement(squares.sel(mean_flow=0.5)).get_legend()
    assert "noise rate = 0.4" in [text.get_text() for text in legend.get_texts()]
    plt.close("all")


def test_lost_pieces_come_back_the_same_and_other_noise_is_refused(swept):
    before, files = everything(swept), stamps(swept / "tables")
    for path in swept.glob("paths/*flow2-noise1*"):
        path.unlink()
    sq.Study(**SWEPT).run(swept, workers=1)
    assert everything(swept).identical(before)
    assert stamps(swept / "tables") == files
    for change in ({"noise": None}, {"noise_rates": (0.0, 0.5)}, {"mean_flows": (0.5, 1.0, -2.0)}):
        with pytest.raises(ValueError, match="holds a different study"):
            sq.Study(**SWEPT | change).run(swept, workers=1)


@pytest.mark.slow
def test_flow_and_noise_do_not_depend_on_the_workers(swept, tmp_path):
    sq.Study(**SWEPT).run(tmp_path, workers=2)
    assert everything(tmp_path).identical(everything(swept))


def test_ready_made_noise_adds_no_dimension_and_equals_the_swept_one(tmp_path):
    few = {"packing_fractions": 0.1, "betas": 1, "cutoffs": 0.25, "media": 1, "trajectories": 2}
    small(**few, noise=[sq.RotationalDiffusion(0.2)]).run(tmp_path / "one", workers=1)
    small(**few, noise_rates=(1.0, 0.2)).run(tmp_path / "two", workers=1)
    one, two = everything(tmp_path / "one"), everything(tmp_path / "two")
    assert one.x.equals(two.x.sel(noise_rate=0.2, drop=True))


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"noise_rates": (-1, 1)}, ValueError, "noise_rates must be between"),
        ({"noise_rates": 1e12}, ValueError, "the limit is 100,000,000"),
        ({"noise_rates": None}, ValueError, "give rates with a class"),
        ({"noise": sq.Tumbling(1.0)}, ValueError, "give rates with a class"),
        ({"noise": lambda rate: rate}, TypeError, "noise must have a kicks method"),
        ({"noise": lambda rate: None}, TypeError, "returned None"),
        ({"mean_flows": (1, 1)}, ValueError, "different numbers"),
        ({"media": sq.PorousMedium([], [], 9.0)}, ValueError, "mean_flows needs solids"),
        ({"solver": small().solver}, TypeError, "takes no pressure gradient"),
        (
            {"solver": sq.MultipoleStokesSolver(MEDIUM, pressure_gradient=(1, 0))},
            ValueError,
            "which mean_flows would replace",
        ),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(changes, error, message, tmp_path):
    with pytest.raises(error, match=message):
        sq.Study(**SWEPT | changes).run(tmp_path / "study", workers=1)
    assert not (tmp_path / "study").exists()
