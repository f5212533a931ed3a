"""What the claims need from each path, and a finished study's numbers with their intervals."""

import functools

import numpy as np
import scipy.spatial
import xarray as xr

import squirmers as sq
from docs.verdicts import Quantity

SHORT_STARTS = 32
"""Only so many starts in each medium are also judged by the first part of their paths."""
TRAPPED = ("static", "dynamic")


def gatherers(duration, shorter=(), searched=4):
    """Return the `gather` of a study that is judged at its end, and at some `shorter` lengths."""
    lengths = (*shorter, duration)
    windows = [np.linspace(length / 2, length, 11) for length in lengths]
    lags = np.round(2 * np.concatenate([np.geomspace(0.5, duration, 40), *windows])) / 2
    return [
        sq.SquaredDisplacements(lags),
        functools.partial(by_length, lengths=lengths, searched=searched),
    ]


def by_length(paths, lengths, searched):
    """Judge the paths as if the run had ended at each length."""
    count, columns = paths.sizes["trajectory"], {}
    for index, length in enumerate(lengths):
        part = paths
        if length < lengths[-1]:  # The starts are in order, so these are the first rows.
            part = paths.sel(time=slice(length), trajectory=slice(SHORT_STARTS - 1))
            if not part.sizes["trajectory"]:
                continue
            part = part.assign(sq.TrajectoryClassifier().classify(part[["x", "y", "radius"]]))
        for name, values in judge(part, searched).items():
            blank = np.full((count, len(lengths)), "unknown" if name == "fate" else np.nan)
            columns.setdefault(name, blank)[: len(values), index] = values
    variables = {name: (("trajectory", "length"), each) for name, each in columns.items()}
    return xr.Dataset(variables, {"length": list(lengths)})


def judge(paths, searched):
    """Return a value of each kind for each of some labelled paths."""
    ux, uy, heading = (paths[name].to_numpy()[:, -1] for name in ("ux", "uy", "heading"))
    angle = np.degrees(np.abs(np.angle((ux + 1j * uy) * np.exp(-1j * heading))))
    return {
        "fate": paths.state.to_numpy(),
        "free_time": np.where(np.isnan(paths.trap_time), paths.censor_time, paths.trap_time),
        "touched": touched(paths),
        "angle": np.where(
            (paths.state == "dynamic").to_numpy() & (np.hypot(ux, uy) > 0), angle, np.nan
        ),
        "trapped_again": trapped_again(paths, searched),
    }


def touched(paths):
    """Return how many obstacles each dynamically trapped swimmer comes within 0.5a of."""
    counts = np.full(paths.sizes["trajectory"], np.nan)
    if len(rows := np.flatnonzero(paths.state == "dynamic")):
        medium = sq.medium_of(paths)
        tree = scipy.spatial.KDTree(medium.centers, boxsize=medium.size)
        x, y, gap, time, entry = (
            paths[n].to_numpy() for n in ("x", "y", "gap", "time", "trap_time")
        )
        for row in rows:
            close = (time >= entry[row]) & (gap[row] < 0.5)
            counts[row] = len(np.unique(tree.query(np.c_[x[row, close], y[row, close]])[1]))
    return counts


def trapped_again(paths, searched):
    """Tell who leaves a dynamic trap and ends in a trap. The search is slow, so few are asked."""
    found, numbers = np.full(paths.sizes["trajectory"], np.nan), paths.trajectory.to_numpy()
    is_asked = numbers < searched
    if is_asked.any() and paths.cutoff[0] == 0.05 and paths.beta.item(0) in (-8, -4, 0):
        asked = paths.isel(trajectory=is_asked).sel(time=slice(1000))
        traps = sq.TrajectoryClassifier(min_duration=20.0).traps(asked)
        left = traps.trajectory[~traps.lasting & (traps.kind == "dynamic")]
        again = np.intersect1d(left, traps.trajectory[traps.lasting])
        found[is_asked] = np.isin(numbers[is_asked], again)
    return found


class Results:
    """Finished studies, judged at one run length. Methods take φ, the cutoff and beta.

    Parameters
    ----------
    studies : list of xarray.Dataset
        From `open_trajectories`. Between them they have each packing fraction once.
    length : float
    fixed_media : bool
        Whether the intervals are for these very media, and not for random media at large.
    """

    def __init__(self, studies, length, fixed_media=False):
        self.length, self._fixed_media, self._studies = length, fixed_media, {}
        for study in studies:
            starts = slice(SHORT_STARTS if length < study.duration else None)
            for fraction in study.packing_fraction.to_numpy():
                chosen = study.sel(packing_fraction=fraction, length=length)
                self._studies[fraction] = chosen.isel(trajectory=starts)

    def media(self, fraction):
        study = self._studies[fraction]
        return [sq.medium_of(study.isel(medium=i)) for i in range(study.sizes["medium"])]

    def read(self, name, fraction, cutoff, beta=None):
        """Return a variable over (medium, trajectory, ...). Cutoff and beta may be lists."""
        place = {"cutoff": cutoff, "beta": slice(None) if beta is None else beta}
        return (
            self._studies[fraction][name]
            .sel(place)
            .transpose("medium", "trajectory", ...)
            .to_numpy()
        )

    def share(self, name, hits, among, *key):
        return Quantity.share(_named(name, *key), hits, among, self._fixed_media)

    def trapped(self, *key, kind=None):
        """Return the share that is trapped, in any way or in one."""
        fates = self.read("fate", *key)
        hits = np.isin(fates, [kind] if kind else TRAPPED)
        return self.share(f"{kind or 'trapped'} share", hits, fates != "unknown", *key)

    def free_time(self, *key):
        """Return the mean time before trapping, counted up to the end of the run."""
        times = self.read("free_time", *key)
        return Quantity.mean(_named("free time", *key), times, ~np.isnan(times), self._fixed_media)

    def squares(self, lag, *key):
        """Return the MSD of the free swimmers at one lag."""
        column = self._studies[key[0]].indexes["lag"].get_loc(lag)
        squares = self.read("squared_displacement", *key)[..., column]
        is_free = self.read("fate", *key) == "free"
        return Quantity.mean(_named("MSD", *key), squares, is_free, self._fixed_media)

    def exponent(self, *key):
        """Return the exponent of the free swimmers' MSD, over the last half of the run."""
        lags = np.linspace(self.length / 2, self.length, 11)
        offsets = np.log(lags) - np.log(lags).mean()
        terms = (
            w * self.squares(lag, *key).log()
            for lag, w in zip(lags, offsets / (offsets @ offsets), strict=True)
        )
        return functools.reduce(Quantity.__add__, terms).called(_named("exponent", *key))


def _named(name, fraction, cutoff, beta=None):
    words = ["dense" if fraction > 0.3 else "dilute"]
    words += [] if np.ndim(cutoff) else [f"δ = 1/{1 / cutoff:.0f}"]
    words += [] if beta is None or np.ndim(beta) else [f"β = {beta:g}"]
    return f"{name} ({', '.join(words)})"
