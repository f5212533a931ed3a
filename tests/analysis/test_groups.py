"""What every statistic does with dimensions, `by` and `where`."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from xarray.core import indexing

import squirmers as sq
from tests.analysis.made_up import study

# The made-up swimmers go straight, which serves as well to compare one result with another.
pytestmark = pytest.mark.filterwarnings("ignore:the motion is not diffusive")

STATISTICS = {
    "displacement": partial(sq.mean_squared_displacement, average="time"),
    "diffusivity": partial(sq.effective_diffusivity, window=(10, 30)),
    "orientation": sq.orientation_correlation,
    "probability": sq.trapping_probability,
    "survival": partial(sq.survival_probability, times=[0, 30, 90]),
    "median": sq.median_trapping_time,
    "radius": partial(sq.confinement_radius_distribution, bins=[0, 1, 3]),
    "durations": partial(
        sq.hop_and_trap_durations, classifier=sq.TrajectoryClassifier(min_duration=30.0)
    ),
}
EACH = pytest.mark.parametrize("statistic", STATISTICS.values(), ids=STATISTICS)
SUMMARY = ["estimate", "lower", "upper", "count", "media"]


@pytest.fixture(scope="module")
def sweep():
    return study()


def assert_same(first, second):
    for name in SUMMARY:
        np.testing.assert_allclose(first[name].transpose(*second[name].dims), second[name], 1e-9)


@EACH
def test_other_dimensions_are_kept_in_any_order_and_the_result_can_be_saved(
    statistic, sweep, tmp_path
):
    result = statistic(sweep.transpose("trajectory", "beta", "time", ...).assign_attrs(note=None))
    place = {"packing_fraction": 0.45, "beta": 2.0}
    assert_same(result.sel(place), statistic(sweep.sel(place)))
    assert not {"medium", "trajectory"} & set(result.dims)
    assert all(variable.attrs["long_name"] for variable in result.variables.values())
    sq.save(result, tmp_path / "result.nc")
    xr.testing.assert_identical(sq.load(tmp_path / "result.nc"), result)


@EACH
def test_splitting_by_a_variable_is_the_same_as_keeping_a_dimension(statistic, sweep):
    cube = sweep.isel(packing_fraction=0)
    flat = cube.stack(run=["trajectory", "medium", "beta"]).reset_index("run")
    flat = flat.drop_vars("trajectory").rename_dims(run="trajectory").reset_coords()
    assert_same(statistic(flat, by="beta"), statistic(cube))


@EACH
def test_empty_groups_give_nan_with_count_zero(statistic, sweep):
    cube = sweep.isel(packing_fraction=0, beta=[0, 1])
    result = statistic(cube, by="medium", where=(cube.beta < 0) & (cube.medium == 1))
    assert_same(result.sel(beta=-4, medium=1), statistic(cube.sel(beta=-4, medium=1)))
    nothing = statistic(cube.isel(trajectory=[]))
    for empty in (result.sel(beta=0), result.sel(medium=2), nothing):
        assert (empty["count"] == 0).all()
        assert all(empty[name].isnull().all() for name in ("estimate", "lower", "upper"))


@EACH
def test_one_trajectory_needs_no_dimension(statistic, sweep):
    one = sweep.isel(packing_fraction=0, beta=0, medium=0)
    assert_same(statistic(one.isel(trajectory=1)), statistic(one.isel(trajectory=[1])))


def test_own_media_can_be_split_by_their_packing_fraction(sweep):
    own = sweep.isel(packing_fraction=0).assign_coords(packing_fraction=("medium", [0.3, 0.1, 0.3]))
    result = sq.trapping_probability(own, by="packing_fraction")
    assert_same(result.sel(packing_fraction=0.3), sq.trapping_probability(own.isel(medium=[0, 2])))
    assert sq.trapping_probability(own, by="medium").packing_fraction.dims == ("medium",)
    assert "packing_fraction" not in sq.trapping_probability(own).coords


def test_where_is_matched_by_label_and_may_cover_more(sweep):
    free = sweep.state == "free"
    part = sweep.sel(beta=2.0, trajectory=[3, 0, 1])
    result = sq.mean_squared_displacement(part, where=free)
    assert_same(result, sq.mean_squared_displacement(part, where=part.state == "free"))
    np.testing.assert_allclose(result.estimate.sel(lag=90), 90**2)


class Disk(xr.backends.BackendArray):
    """An array that records the size of each read."""

    def __init__(self, values, reads):
        self.values, self.reads, self.shape, self.dtype = values, reads, values.shape, values.dtype

    def __getitem__(self, key):
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.read)

    def read(self, key):
        self.reads.append(self.values[key].size)
        return self.values[key]


@pytest.mark.parametrize("name", ["displacement", "diffusivity", "orientation", "durations"])
def test_lazy_paths_are_read_once_and_one_cell_at_a_time(name, sweep):
    reads = []
    lazy = sweep.assign(
        {
            axis: xr.Variable(
                sweep.x.dims, indexing.LazilyIndexedArray(Disk(sweep[axis].data, reads))
            )
            for axis in "xy"
        }
    )
    STATISTICS[name](lazy, by="medium", where=sweep.beta > 0)
    assert reads == [3 * 4 * 101] * 4


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (lambda s: {"by": "colour"}, ValueError, "'colour'.*choose from.*'medium'"),
        (lambda s: {"by": "x"}, ValueError, "one value for each trajectory"),
        (lambda s: {"by": s.state}, TypeError, "by must be a variable's name"),
        (lambda s: {"where": s.trap_time}, TypeError, "boolean"),
        (lambda s: {"where": s.x > 0}, ValueError, "one value for each trajectory"),
        (lambda s: {"where": s.state.sel(beta=0) == "free"}, ValueError, "made for beta = 0"),
        (lambda s: {"where": s.state.sel(medium=[0]) == "free"}, ValueError, "each medium"),
    ],
)
def test_bad_groups_are_named(options, error, message, sweep):
    with pytest.raises(error, match=message):
        sq.mean_squared_displacement(sweep, **options(sweep))
