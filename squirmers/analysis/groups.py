"""Which trajectories are pooled into each estimate, and the dataset that the estimates make.

``trajectory`` and ``medium`` are pooled. Each combination of the other dimensions is a *stratum*,
which is read on its own, because a study's paths need not fit in memory. ``by`` splits a stratum
into *groups*, and each group gives one estimate.
"""

import math
import reprlib
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from squirmers._files.stamp import stamp
from squirmers._util.arrays import Booleans, Integers, broadcast
from squirmers._util.warn import warn
from squirmers.data.keys import (
    KEYS,
    count_distinct,
    has_repeated_names,
    keys_of,
    warn_of_repeats,
    warn_of_unkeyed_runs,
)
from squirmers.data.trajectories import signed_beta

By = str | Sequence[str] | None

_POOLED = ("medium", "trajectory")
_MEDIA = ("medium", "medium_key")
"""What tells media apart, the better first."""
_PARAMETERS = ("beta", "cutoff", "radius", "speed", "duration")
_LONG_NAMES = {
    "lower": "lower confidence bound",
    "upper": "upper confidence bound",
    "count": "number of trajectories in the estimate",
    "media": "number of media in the estimate",
    "unknown": "number of trajectories left out because their state is unknown",
}


@dataclass(frozen=True)
class Stratum:
    """The chosen trajectories at one combination of the kept dimensions, one to a row."""

    _place: dict[Hashable, int]
    _pooled: dict[Hashable, int]
    _chosen: Booleans
    _media: Integers
    _group: Integers
    _group_count: int

    def read(self, variable: xr.Variable) -> NDArray[Any]:
        """Return the values of these trajectories, shape (n,) or (n, n_time)."""
        along = {"time": variable.sizes["time"]} if "time" in variable.dims else {}
        if not self._chosen.any():
            return np.empty((0, *along.values()), variable.dtype)
        # Selecting before anything else is what keeps the rest of a lazy array on disk.
        part = variable.isel(self._place, missing_dims="ignore")
        values = broadcast(part, {**self._pooled, **along})
        return np.asarray(values.reshape(-1, *along.values())[self._chosen])

    def groups(self) -> Iterator[tuple[Integers, Integers]]:
        """Yield the rows of each group, empty ones too, and the number of each row's medium."""
        order = np.argsort(self._group, kind="stable")
        starts = np.searchsorted(self._group[order], np.arange(1, self._group_count))
        for rows in np.split(order, starts):
            yield rows, self._media[rows]


class Groups:
    """The trajectories of a dataset, sorted into strata and groups.

    Parameters
    ----------
    dataset : xarray.Dataset
    template : str
        A variable that has every dimension over which trajectories differ.
    by, where
        As the analysis functions take them.
    """

    def __init__(
        self, dataset: xr.Dataset, template: str, by: By, where: xr.DataArray | None
    ) -> None:
        sizes = {dim: size for dim, size in dataset[template].sizes.items() if dim != "time"}
        dataset = dataset.assign({name: keys_of(dataset, name) for name in KEYS if name in dataset})
        self._dataset = dataset
        self._kept = {dim: size for dim, size in sizes.items() if dim not in _POOLED}
        self._pooled: dict[Hashable, int] = {dim: sizes[dim] for dim in _POOLED if dim in sizes}
        self._sizes = {**self._kept, **self._pooled}
        self._chosen = self._spread(_read_where(dataset, where, sizes))
        media = next((name for name in _MEDIA if name in dataset.variables or name in sizes), None)
        self._media = self._spread(self._numbered(media)[0] if media else xr.Variable((), 0))

        self._group = np.zeros(self._chosen.shape, np.int64)
        self._splits: dict[Hashable, xr.Variable] = {}
        for name in _read_by(by):
            if name not in self._kept:
                numbers, self._splits[name] = self._numbered(name)
                self._group = self._group * self._splits[name].size + self._spread(numbers)
        self._shape = {**self._kept, **{name: each.size for name, each in self._splits.items()}}
        for dim, size in self._shape.items():
            if size == 0:
                raise ValueError(f"the dataset has no value of {dim}; select at least one")
        self._warn_of_mixtures(media)

    def strata(self) -> Iterator[Stratum]:
        """Yield the strata in the order in which `result` expects the estimates of their groups."""
        count = math.prod(each.size for each in self._splits.values())
        for row, index in enumerate(np.ndindex(*self._kept.values())):
            place, chosen = dict(zip(self._kept, index, strict=True)), self._chosen[row]
            media, group = self._media[row, chosen], self._group[row, chosen]
            yield Stratum(place, self._pooled, chosen, media, group, count)

    def result(
        self,
        estimates: Sequence[Mapping[str, ArrayLike]],
        long_names: Mapping[str, str],
        axes: Mapping[str, xr.Variable],
        **attributes: str | float,
    ) -> xr.Dataset:
        """Stack the estimates of all groups.

        `axes` are the statistic's own coordinates. An array of n dimensions lies along the first n.
        """
        own = {*axes, *estimates[0]}
        if clash := own & set(self._shape):
            raise ValueError(
                f"the result has a {clash.pop()!r} of its own, so it cannot be split by that "
                "name; rename the variable or dimension in the dataset"
            )
        variables = {}
        for name in estimates[0]:
            values = np.array([each[name] for each in estimates])
            variables[name] = xr.Variable(
                (*self._shape, *list(axes)[: values.ndim - 1]),
                values.reshape((*self._shape.values(), *values.shape[1:])),
                {"long_name": {**_LONG_NAMES, **long_names}[name]},
            )
        coordinates = {
            name: xr.Variable(each.dims, each.to_numpy().copy(), {"long_name": name, **each.attrs})
            for name, each in self._coordinates().items()
            if name not in own
        }
        record = {
            name: value
            for name, value in self._dataset.attrs.items()
            if name != "featureType" and _is_plain(value)
        }
        return xr.Dataset(variables, {**coordinates, **axes}, {**record, **stamp(), **attributes})

    def _warn_of_mixtures(self, media: str | None) -> None:
        """Warn of trajectories that are pooled, or told apart, otherwise than the user expects."""
        dataset, chosen = self._dataset, self._chosen
        strata = np.arange(len(chosen))[:, None] * (self._group.max(initial=0) + 1)
        groups = (strata + self._group)[chosen]
        warn_of_unkeyed_runs(dataset)
        if "sample_key" in dataset.variables and set(dataset["sample_key"].dims) <= set(
            self._sizes
        ):
            warn_of_repeats(self._spread(dataset["sample_key"].variable)[chosen], groups)
        if media == "medium_key" and count_distinct(self._media[chosen], groups)[1] > len(
            set(groups)
        ):
            warn(
                "trajectories from different media are pooled, though the dataset describes only "
                "the first; join runs with squirmers.concat(), and pass by='medium' to keep them "
                "apart"
            )
        if "trajectory" in self._splits and has_repeated_names(dataset):
            warn("trajectory numbers repeat in the result; join runs with squirmers.concat()")
        if "beta" in self._splits and dataset["beta"].dtype.kind == "f":
            unsorted = np.isnan(self._spread(signed_beta(dataset)))[chosen]
            if np.count_nonzero(unsorted) > len(set(groups[unsorted])) and _may_differ(dataset):
                warn(
                    "swimmers with no beta, since their B1 is zero, are pooled though their slips "
                    "may differ; assign a variable that tells them apart, and group by that"
                )

    def _coordinates(self) -> dict[Hashable, xr.Variable]:
        """Return what labels the groups, with the parameters that all of them share."""
        dataset = self._dataset
        whole = set(self._shape) & set(self._sizes)
        found = {
            name: each.variable for name, each in dataset.coords.items() if set(each.dims) <= whole
        }
        for name in _PARAMETERS:
            if name in dataset.data_vars and set(dataset[name].dims) <= set(self._sizes):
                values = np.unique(self._spread(dataset[name].variable)[self._chosen])
                if len(values) == 1:
                    found[name] = xr.Variable((), values[0], dataset[name].attrs)
        return {**found, **self._splits}

    def _numbered(self, name: str) -> tuple[xr.Variable, xr.Variable]:
        """Return which value of `name` each trajectory has, and the coordinate of those values."""
        if name not in self._dataset.variables and name not in self._sizes:
            choices = [
                str(key)
                for key, each in self._dataset.variables.items()
                if set(each.dims) <= set(self._sizes)
            ]
            raise ValueError(f"by names {name!r}, which the dataset lacks; choose from {choices}")
        variable = signed_beta(self._dataset) if name == "beta" else self._dataset[name].variable
        if not set(variable.dims) <= set(self._sizes):
            raise ValueError(
                f"{name} must have one value for each trajectory to group them, but has dimensions "
                f"{variable.dims}; reduce it to {tuple(self._sizes)} or fewer"
            )
        if name in self._pooled:
            return xr.Variable(name, np.arange(variable.size)), variable
        values = variable.to_numpy()
        distinct, numbers = np.unique(
            values.astype(str) if values.dtype == object else values, return_inverse=True
        )
        return (
            xr.Variable(variable.dims, numbers.reshape(variable.shape)),
            xr.Variable(name, distinct, variable.attrs),
        )

    def _spread(self, variable: xr.Variable) -> NDArray[Any]:
        """Return a value for every trajectory, shape (n_strata, n_pooled)."""
        shape = math.prod(self._kept.values()), math.prod(self._pooled.values())
        return broadcast(variable, self._sizes).reshape(shape)


def _may_differ(dataset: xr.Dataset) -> bool:
    """Tell whether the swimmers that have no `signed_beta` are not known to be alike."""
    if "slip_modes" not in dataset:
        return True
    beta = signed_beta(dataset)
    modes = broadcast(dataset["slip_modes"].variable, {**beta.sizes, "mode": dataset.sizes["mode"]})
    return len(np.unique(modes[np.isnan(beta.to_numpy())], axis=0)) > 1


def _is_plain(value: object) -> bool:
    """Tell whether netCDF can store an attribute. Measured tracks may come with any."""
    is_array = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "iuf"
    return is_array or type(value) in (str, int, float)


def _read_by(by: By) -> list[str]:
    names = [] if by is None else [by] if isinstance(by, str) else by
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise TypeError(
            f"by must be a variable's name or a list of names, as in by='beta', but is "
            f"{reprlib.repr(by)}; assign an array to the dataset to group by it"
        )
    return list(dict.fromkeys(names))


def _read_where(
    dataset: xr.Dataset, where: xr.DataArray | None, sizes: Mapping[Hashable, int]
) -> xr.Variable:
    """Match a mask to the trajectories by their labels, so that it may cover more of them."""
    if where is None:
        return xr.Variable((), True)
    if not isinstance(where, xr.DataArray) or where.dtype != bool:
        raise TypeError(
            "where must be a boolean xarray.DataArray, such as labels.state == 'free', but is a "
            f"{type(where).__name__} of type {getattr(where, 'dtype', 'object')}"
        )
    for name in [name for name in where.coords if name in dataset.coords and name != "time"]:
        ours, theirs = dataset[name].variable, where[name].variable
        if name in where.dims and not np.array_equal(theirs, ours):
            try:
                where = where.sel({name: ours.to_numpy()})
            except Exception as error:  # Missing and repeated labels raise unrelated types.
                raise ValueError(
                    f"where does not have each {name} of the dataset once; "
                    "make it from the labels of the same trajectories"
                ) from error
    for name in [name for name in where.coords if name in dataset.coords]:
        if where[name].ndim == 0 and (dataset[name].variable != where[name].variable).any():
            if where[name].isnull() or name == "time":
                continue
            raise ValueError(
                f"where was made for {name} = {where[name].item()!r}, but the dataset holds "
                f"another {name}; make the same selection from both"
            )
    if any(sizes.get(dim) != size for dim, size in where.sizes.items()):
        raise ValueError(
            f"where must have one value for each trajectory, with sizes among {dict(sizes)}, "
            f"but has {dict(where.sizes)}; select or reduce it"
        )
    return where.variable
