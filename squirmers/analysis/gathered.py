"""Squared displacements at a few lags, which stand in for paths that are not kept."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from squirmers._util import checks
from squirmers._util.arrays import Floats, Integers
from squirmers.analysis.displacements import Average, squared_displacements
from squirmers.analysis.tracks import as_ensemble, lags_of, read_average

SQUARES, PAIRS = "squared_displacement", "displacement_pairs"
VELOCITY = "mean_ux", "mean_uy"
_LAGS_PER_DECADE = 16


@dataclasses.dataclass(frozen=True)
class SquaredDisplacements:
    """Finds each trajectory's squared displacement at some lags, for the `gather` of a `Study`.

    `mean_squared_displacement` and `effective_diffusivity` then take the study's fates in place of
    its paths.

    Parameters
    ----------
    lags : sequence of float, optional
        Multiples of the sample interval, up to the duration. The lags of 0, 1 and 2 samples are
        always added. By default there are 16 to a decade, up to the duration.
    average : {"ensemble", "time"}
        As for `mean_squared_displacement`.
    """

    lags: Sequence[float] | None = None
    average: Average = "ensemble"

    def __post_init__(self) -> None:
        checks.choice("average", self.average, ("ensemble", "time"))
        if self.lags is not None:
            lags = np.unique(checks.finite_array("lags", self.lags)).tolist()
            object.__setattr__(self, "lags", tuple(checks.non_negative("a lag", x) for x in lags))

    def __call__(self, paths: xr.Dataset) -> xr.Dataset:
        """Return ``squared_displacement`` over (trajectory, lag).

        The time average comes with ``displacement_pairs``, the number of pairs of samples in it.
        ``mean_ux`` and ``mean_uy`` are each trajectory's net displacement over the duration.
        """
        paths = as_ensemble(paths)
        lags = lags_of(paths)
        chosen, dims = self._indices(lags), ("trajectory", "lag")
        x, y = (paths[name].transpose("trajectory", "time").to_numpy() for name in "xy")
        if self.average == "ensemble" and not np.isnan(x[:, 0] + y[:, 0]).any():
            squares, pairs = squared_displacements(x[:, chosen] + 1j * y[:, chosen], self.average)
        else:
            both = squared_displacements(x + 1j * y, self.average)
            squares, pairs = both[0][:, chosen], both[1][:, chosen]
        attributes = {"long_name": "squared displacement", "average": self.average}
        found = {SQUARES: xr.Variable(dims, squares, attributes)}
        if self.average == "time":
            found[PAIRS] = xr.Variable(dims, pairs, {"long_name": "number of pairs of samples"})
        for name, along in zip(VELOCITY, (x, y), strict=True):
            mean = (along[:, -1] - along[:, 0]) / lags[-1]
            found[name] = xr.Variable("trajectory", mean, {"long_name": "mean velocity"})
        axis = xr.Variable("lag", lags[chosen], {"long_name": "time between two samples"})
        return xr.Dataset(found, {"lag": axis, "trajectory": paths["trajectory"].variable})

    def _indices(self, lags: Floats) -> Integers:
        last = len(lags) - 1
        if self.lags is None:
            steps = np.rint(np.geomspace(1, last, 1 + math.ceil(_LAGS_PER_DECADE * np.log10(last))))
        else:
            steps = np.array(self.lags) / lags[1]
        for step in steps[(abs(steps - np.rint(steps)) > 1e-6) | (np.rint(steps) > last)]:
            raise ValueError(
                f"lags must be multiples of the sample interval {lags[1]:g}, up to {lags[-1]:g}, "
                f"but include {step * lags[1]:g}"
            )
        return np.union1d(np.arange(min(3, last + 1)), np.rint(steps).astype(np.int64))


def is_gathered(dataset: object) -> bool:
    """Tell whether a dataset has squared displacements in place of paths."""
    return isinstance(dataset, xr.Dataset) and SQUARES in dataset and "x" not in dataset


def read_gathered(dataset: xr.Dataset, average: Average | None) -> tuple[xr.Dataset, Average]:
    """Return a dataset with its lags along ``time``, where `Groups` wants them, and its average."""
    own: Average = dataset[SQUARES].attrs.get("average", "time" if PAIRS in dataset else "ensemble")
    if average is not None and read_average(average, dataset) != own:
        raise ValueError(
            f"the squared displacements were gathered with average={own!r}, not {average!r}; pass "
            f"average={own!r}, or gather SquaredDisplacements(average={average!r})"
        )
    lags = np.atleast_1d(dataset["lag"])
    if len(lags) < 3 or lags[0] != 0 or not np.isclose(lags[2], 2 * lags[1]):
        raise ValueError(
            f"the lags must begin with those of 0, 1 and 2 samples, but begin with {lags[:3]}; "
            "select lags from the result, not from the fates"
        )
    return dataset.drop_dims("time", errors="ignore").rename(lag="time"), own
