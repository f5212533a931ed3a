"""Paths whose fate is known, as x + iy against time, with radius and free speed 1."""

import numpy as np
import xarray as xr


def clock(duration=1000.0, interval=0.5):
    return np.linspace(0, duration, round(duration / interval) + 1)


def dataset(time, points, radius=1.0):
    points = np.atleast_2d(points)
    dims = ("trajectory", "time")
    variables = {"x": (dims, points.real), "y": (dims, points.imag), "radius": radius}
    return xr.Dataset(variables, {"time": time})


def rest(time):
    return np.zeros(len(time), dtype=complex)


def orbit(radius, speed=1.0, wobble=0.0):
    """A circle that starts at the origin along +y, with a ripple that never closes."""

    def path(time):
        angle = speed * time / radius
        return (radius + wobble * np.sin(2.618 * angle)) * np.exp(1j * angle) - radius

    return path


def loop(radius, speed=1.0):
    """A closed path with three lobes, as if round several obstacles."""

    def path(time):
        angle = speed * time / radius
        return radius * ((1 + 0.25 * np.sin(3 * angle)) * np.exp(1j * angle) - 1)

    return path


def shuttle(amplitude, speed=1.0):
    """To and fro along y at a peak `speed`, with a sideways swing that never closes."""

    def path(time):
        phase = speed * time / amplitude
        return amplitude * (1j * np.sin(phase) + 0.1 * np.sin(1.414 * phase))

    return path


def visit(time, trap, start=0.0, end=np.inf, way_in=-1.0, way_out=1.0):
    """Swim straight at velocity `way_in`, follow `trap` from `start` to `end`, and swim off."""
    held = trap(np.clip(time, start, end) - start)
    return held + way_in * np.minimum(time - start, 0) + way_out * np.maximum(time - end, 0)


def random_walks(kind, count, time, seed, persistence=10.0):
    """Active Brownian or run-and-tumble paths, whose direction decays as exp(-t/persistence)."""
    rng = np.random.default_rng(seed)
    substeps = int(np.ceil((time[1] - time[0]) / 0.5))
    step = (time[1] - time[0]) / substeps
    shape = (count, (len(time) - 1) * substeps + 1)
    if kind == "brownian":
        turns = rng.normal(0, np.sqrt(2 * step / persistence), shape)
    else:
        turns = rng.uniform(0, 2 * np.pi, shape) * (rng.random(shape) < step / persistence)
    return np.cumsum(step * np.exp(1j * np.cumsum(turns, axis=1)), axis=1)[:, ::substeps]


def pocket(time, seed):
    """Chaotic bouncing in the closed pore between four disks, about 10 radii across."""
    rng = np.random.default_rng(seed)
    disks = 5.0 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    step = 0.1
    point, heading, points = 0j, np.exp(2j * np.pi * rng.random()), []
    for _ in range(round(time[-1] / step) + 1):
        points.append(point)
        point += step * heading
        offset = point - disks[np.abs(point - disks).argmin()]
        if abs(offset) < 5.2 and (heading / offset).real < 0:
            heading = -((offset / abs(offset)) ** 2) / heading
            heading /= abs(heading)
    return np.array(points)[np.round(time / step).astype(int)]


def fates(trap_time, censor_time=np.inf, dims="trajectory", **others):
    """Labels of swimmers that are statically trapped at `trap_time`, if that is seen."""
    trap_time, censor_time = np.broadcast_arrays(trap_time, np.minimum(censor_time, 1e4))
    seen = trap_time <= censor_time
    variables = {
        "state": np.where(seen, "static", "free"),
        "trap_time": np.where(seen, trap_time, np.nan),
        "censor_time": censor_time,
        **others,
    }
    return xr.Dataset({name: (dims, values) for name, values in variables.items()})


SWEEP = {
    "packing_fraction": [0.15, 0.45],
    "beta": [-4.0, 0.0, 2.0],
    "medium": [0, 1, 2],
    "trajectory": [0, 1, 2, 3],
}


def study():
    """The paths and fates of a small sweep, in which about half of the swimmers halt."""
    rng, time = np.random.default_rng(5), clock(100.0, 1.0)
    shape = tuple(map(len, SWEEP.values()))
    halt = rng.uniform(5, 170, shape).round()
    points = np.minimum(time, halt[..., None]) * np.exp(2j * np.pi * rng.random((*shape, 1)))
    radii = np.where(halt <= 95, rng.uniform(0, 3, shape), np.nan)
    labels = fates(halt, 95.0, tuple(SWEEP), confinement_radius=radii)
    dims = (*SWEEP, "time")
    return labels.assign(
        x=(dims, points.real), y=(dims, points.imag), radius=1.0, duration=100.0
    ).assign_coords(SWEEP | {"time": time})


def free_walks(kind, count, samples, step, persistence, seed):
    """Free paths that travel `step` between samples, with a persistence length that may be zero."""
    if not persistence:
        steps = np.random.default_rng(seed).normal(0, step / np.sqrt(2), (count, samples, 2))
        return np.cumsum(steps @ [1, 1j], axis=1)
    return step * random_walks(kind, count, np.arange(samples), seed, persistence / step)


def caged_walks(kind, count, samples, step, cage, seed):
    """Brownian paths in a round pore or a harmonic well, or active ones in a round pore."""
    steps = np.diff(
        free_walks("tumbling", count, samples + 1, step, 2.0 * (kind == "active"), seed)
    )
    points = np.zeros((count, samples), complex)
    for index in range(1, samples):
        point = points[:, index - 1] + steps[:, index]
        if kind == "well":  # Its radius of gyration is half of `cage`.
            points[:, index] = point * np.exp(-2 * (step / cage) ** 2)
        else:
            points[:, index] = point / np.maximum(np.abs(point) / cage, 1.0)
    return points
