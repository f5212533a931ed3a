"""A study that keeps few samples or none still knows what its whole paths said."""

import numpy as np
import pytest
import xarray as xr

import squirmers as sq
from tests.study.parts import ONE_MEDIUM, everything, small, wavy_table

LITTLE = {"packing_fractions": 0.3, "cutoffs": 0.25}


def gaps(paths):
    """It gives its rows in another order, and along the second axis."""
    found = paths.gap.quantile([0.0, 0.5], "time")
    return xr.Dataset({"gaps": found, "least": paths.gap.min("time")}).sortby("least")


@pytest.fixture
def whole(undisturbed):
    return undisturbed.sel(packing_fraction=[0.3], cutoff=[0.25])


@pytest.fixture
def run(finished, tmp_path):
    def run(workers=1, **changes):
        return small(**LITTLE | changes).run(tmp_path, workers=workers, tables=finished / "tables")

    return run


def test_thinned_paths_have_the_labels_and_statistics_of_whole_ones(run, whole, tmp_path):
    fates = run(workers=2, keep_every=8, gather=gaps)
    assert fates.gaps.equals(whole.gap.quantile([0.0, 0.5], "time").transpose(..., "quantile"))
    assert fates.least.equals(whole.gap.min("time"))
    kept = everything(tmp_path).drop_vars(["gaps", "least", "quantile"])
    assert kept.equals(whole.isel(time=slice(None, None, 8)))
    assert run(keep_every=8, gather=gaps).identical(fates)


@pytest.mark.filterwarnings("ignore:the motion is not diffusive")
@pytest.mark.parametrize("average", ["ensemble", "time"])
def test_displacements_without_paths_are_those_of_the_paths(run, whole, tmp_path, average):
    lags = [4.0, 5.0, 6.5, *np.arange(16.0, 20.5, 0.5)]
    fates = run(keep_every=None, gather=[sq.SquaredDisplacements(lags, average)])
    options = {"where": whole.trajectory != 2, "by": "medium"}
    right = sq.mean_squared_displacement(whole, average=average, **options)
    found = sq.mean_squared_displacement(fates, **options)
    exponents = ["exponent", "exponent_lower", "exponent_upper"]
    xr.testing.assert_allclose(
        found.drop_vars(exponents), right.drop_vars(exponents).sel(lag=found.lag)
    )
    xr.testing.assert_allclose(found.sel(lag=[5.0, 20.0]), right.sel(lag=[5.0, 20.0]))
    xr.testing.assert_allclose(
        *(sq.effective_diffusivity(each, (16, 20), average=average) for each in (fates, whole))
    )
    assert sq.trapping_probability(fates).equals(sq.trapping_probability(whole))
    opened = sq.open_trajectories(tmp_path)
    assert "time" not in opened.dims
    place = {"packing_fraction": 0, "medium": 1}
    assert sq.medium_of(opened.isel(place)) == sq.medium_of(whole.isel(place))
    other = "time" if average == "ensemble" else "ensemble"
    with pytest.raises(ValueError, match=f"were gathered with average='{average}'"):
        sq.mean_squared_displacement(fates, average=other)
    with pytest.raises(ValueError, match="select lags from the result"):
        sq.mean_squared_displacement(fates.sel(lag=slice(4, None)))
    with pytest.raises(ValueError, match=r"no 'x'.*gather what you need"):
        sq.orientation_correlation(opened)


def drifting_fates():
    """Gather from random walks with D = 0.5 and a drift of 0.1 along x."""
    steps = np.random.default_rng(0).normal(size=(2, 64, 201))
    x, y = (
        (("trajectory", "time"), steps[0].cumsum(axis=1)),
        (("trajectory", "time"), steps[1].cumsum(axis=1)),
    )
    paths = xr.Dataset({"x": x, "y": y, "radius": 1.0}, {"time": np.arange(201.0)})
    return sq.SquaredDisplacements(average="time")(paths.assign(x=paths.x + 0.1 * paths.time))


def test_gathered_displacements_show_a_drift():
    with pytest.warns(UserWarning, match=r"drift at \(0.(1|09)"):
        sq.effective_diffusivity(drifting_fates(), (20, 100))


@pytest.mark.filterwarnings("ignore:the motion is not diffusive")
def test_masked_swimmers_do_not_count():
    fates = drifting_fates()
    is_kept = fates.trajectory < 40
    masked, chosen = (
        sq.effective_diffusivity(data, (20, 100), where=where)
        for data, where in ((fates.where(is_kept), None), (fates, is_kept))
    )
    assert masked.estimate.item() == pytest.approx(chosen.estimate.item())
    with pytest.raises(ValueError, match="gathered with average='time'"):
        sq.mean_squared_displacement(fates[["squared_displacement"]], average="ensemble")


def test_classifying_thinned_paths_again_warns(run, tmp_path):
    run(keep_every=2, media=1, trajectories=1)
    with pytest.warns(UserWarning, match="small orbits may be missed"):
        sq.TrajectoryClassifier().classify(sq.open_trajectories(tmp_path))


def test_straight_swimmers_have_the_exponent_two_at_the_default_lags(tmp_path):
    study = sq.Study(
        media=sq.PorousMedium([], []),
        betas=0,
        cutoffs=0.05,
        trajectories=2,
        keep_every=None,
        gather=sq.SquaredDisplacements(),
    )
    found = sq.mean_squared_displacement(study.run(tmp_path, workers=1)).squeeze()
    assert found.sizes["lag"] < 60
    assert found.lag[-1] == 1000
    assert np.allclose(found.estimate, found.lag**2)
    assert np.allclose(found.exponent[1:], 2)


def test_edited_function_is_refused_as_the_paths_are_gone(run):
    def above(level):
        return lambda paths: xr.Dataset({"share": (paths.gap > level).mean("time")})

    options = {"media": 1, "trajectories": 1, "keep_every": None}
    assert run(**options, gather=above(1.0)).identical(run(**options, gather=above(1.0)))
    with pytest.raises(ValueError, match="different study: gather differs"):
        run(**options, gather=above(2.0))


def test_failed_trajectories_are_gathered_when_they_are_tried_again(tmp_path):
    class Moody(sq.TimeStepper):
        def step(self, motion, state, dt):
            if state[2] > limit:
                raise MemoryError("no room")
            return state + dt * motion.velocity(state), 1.0

    study = sq.Study(
        **ONE_MEDIUM | {"trajectories": 4, "betas": 0, "duration": 2.0},
        solver=wavy_table,
        stepper=Moody(),
        keep_every=None,
        gather=sq.SquaredDisplacements(),
    )
    limit = 0.35
    with pytest.warns(RuntimeWarning):
        assert 0 < study.run(tmp_path, workers=1).squared_displacement[..., -1].count() < 4
    limit = 99.0
    assert study.run(tmp_path, workers=1).equals(study.run(tmp_path / "fresh", workers=1))


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"keep_every": 0}, ValueError, "pass None to keep no samples"),
        ({"keep_every": 2.5}, TypeError, "keep_every must be an integer"),
        ({"keep_every": 7}, ValueError, "must divide the 40 intervals.*use 8"),
        ({"gather": sq.SquaredDisplacements}, TypeError, r"such as SquaredDisplacements\(\)"),
        ({"gather": sq.mean_squared_displacement}, TypeError, "a value for each trajectory"),
        ({"gather": lambda p: p[["gap"]].min("time")}, ValueError, "returns 'gap'.*rename it"),
        ({"gather": sq.SquaredDisplacements([0.7])}, ValueError, "multiples of .* 0.5, up to 20"),
        (
            {"gather": lambda p: xr.Dataset({"q": p.gap.quantile([0.1 + p.beta[0] / 99], "time")})},
            ValueError,
            "different values of 'quantile'",
        ),
        (
            {"gather": lambda p: xr.Dataset({f"least{p.beta.item(0) > 0}": p.gap.min("time")})},
            ValueError,
            "'leastFalse'.*only for some",
        ),
    ],
)
def test_bad_thinning_or_gathering_is_named(run, changes, error, message):
    with pytest.raises(error, match=message):
        run(**changes, media=1, trajectories=1)
