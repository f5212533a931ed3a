"""The same made-up data in three systems of units, and every way to draw them."""

import functools

import numpy as np
import xarray as xr

import squirmers as sq
from tests.analysis.made_up import fates

UNITS = {"radii": (1.0, 1.0), "micrometres": (1.0, 0.05), "metres": (1e-6, 0.05)}
"""The swimmer's radius, and the time in which it swims that far."""
STATISTICS = [
    "mean_squared_displacement",
    "trapping_probability",
    "survival_probability",
    "median_trapping_time",
    "confinement_radius_distribution",
]


def medium(unit):
    length = UNITS[unit][0]
    return sq.PorousMedium(length * np.array([(12, 30), (36, 14)]), 6 * length, size=50 * length)


@functools.cache
def sweep(unit, many):
    """Straight swimmers that halt, with two betas, or nine betas at each of three flows."""
    (length, time), rng = UNITS[unit], np.random.default_rng(0)
    coordinates = {
        "mean_flow": length / time * np.arange(3.0 if many else 1.0),
        "beta": [-8.0, -4.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0, 8.0] if many else [-2.0, 2.0],
        "trajectory": np.arange(12),
    }
    dims, shape = tuple(coordinates), tuple(map(len, coordinates.values()))
    halt, clock = rng.uniform(5, 260, shape), np.linspace(0.0, 200.0, 21)
    points = np.minimum(clock, halt[..., None]) * np.exp(2j * np.pi * rng.random((*shape, 1)))
    radii = length * rng.gamma(3.0, 2.0, shape)
    labels = fates(time * halt, time * 190, dims, confinement_radius=radii)
    x, y = (xr.Variable((*dims, "time"), length * part) for part in (points.real, points.imag))
    paths = labels.assign(x=x, y=y, radius=length)
    return paths.assign_coords(coordinates | {"time": time * clock})


def tracks(unit, many):
    """One swimmer of each beta, among the obstacles."""
    paths = sweep(unit, many).isel(mean_flow=0, trajectory=0, drop=True)
    paths = paths[["x", "y", "radius"]].drop_indexes("beta").rename_dims(beta="trajectory")
    solids = medium(unit)
    return paths.reset_coords("beta").assign(
        obstacle_x=("obstacle", solids.centers[:, 0]),
        obstacle_y=("obstacle", solids.centers[:, 1]),
        obstacle_radius=("obstacle", solids.radii),
        cell_size=("axis", [*solids.size]),
        boundary="periodic",
    )


@functools.cache
def drawing(name, unit, many):
    """Return a function that draws paths or a statistic on given axes, or on new ones."""
    data = tracks(unit, many) if name == "trajectories" else getattr(sq, name)(sweep(unit, many))
    return functools.partial(getattr(sq.plot, name), data)
