"""Obstacles as the variables of a netCDF file, ours or anyone's."""

import dataclasses

import pandas as pd

from squirmers._files import netcdf
from squirmers._files.stamp import check_stamp
from squirmers._files.tables.table import Table
from squirmers._files.text.decoding import MAX_BYTES
from squirmers._files.text.source import Source

_OURS = ["obstacle_x", "obstacle_y", "obstacle_radius"]


def recognises(source: Source) -> bool:
    """Tell whether a medium is asked of a netCDF file."""
    return not source.request.for_tracks and source.start.startswith(netcdf.SIGNATURES)


def read(source: Source) -> Table:
    """Read the variables along one dimension."""
    try:
        dataset = netcdf.read(source.path, MAX_BYTES, "save the obstacles alone", only_rows=True)
    except ValueError as error:
        raise ValueError(f"{error}. It is an HDF5 or netCDF file") from error
    name, attributes = f"{source.name} (an HDF5 or netCDF file)", {}
    if "squirmers_version" in dataset.attrs:
        check_stamp(dataset.attrs, source.name, "remove that attribute")
        if not set(_OURS) <= set(dataset.variables):
            raise ValueError(
                f"{source.name} holds no single medium; open it with sq.load(), select one "
                "medium, and pass that to sq.medium_of()"
            )
        name, dataset, attributes = source.name, dataset[_OURS], dataset.attrs
    # The obstacles lie along the dimension that has the most variables.
    dimensions = [variable.dims for variable in dataset.variables.values()]
    along = max(dimensions, key=dimensions.count, default=None)
    frame = pd.DataFrame(
        {
            f"{key} ({each.attrs['units']})" if "units" in each.attrs else key: each.to_numpy()
            for key, each in dataset.variables.items()
            if each.dims == along
        }
    )
    return dataclasses.replace(Table.of(name, frame), attributes=attributes)
