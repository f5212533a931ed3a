"""A finished study's numbers, and the checks that compare them with a threshold or each other.

A check is True or False if its 95% interval lies wholly on one side, and else None.
"""

import functools
import warnings

import numpy as np
import scipy.stats

import squirmers as sq


class Results:
    """A finished study. Methods take the packing fraction, the cutoff and beta."""

    def __init__(self, directory):
        self.paths = sq.open_trajectories(directory)
        self.fates = self.paths.drop_dims("time")
        self.duration = float(self.fates.duration)
        self.shares = sq.trapping_probability(self.fates)

    def at(self, data, *key):
        return data.sel(dict(zip(("packing_fraction", "cutoff", "beta"), key, strict=False)))

    def trapped(self, *key, kind="total"):
        return self.at(self.shares, *key).sel(kind=kind)

    def by_medium(self, *key, kinds=("static", "dynamic")):
        share = self.at(self.fates, *key).state.isin(kinds)
        return share.mean([name for name in share.dims if name != "medium"])

    def free_time(self, *key):
        """Return each medium's mean time before trapping, counted up to the end of the run."""
        fates = self.at(self.fates, *key)
        return fates.trap_time.fillna(fates.censor_time).mean("trajectory")

    @functools.cache  # noqa: B019
    def exponent(self, *key):
        """Return the exponent of the free swimmers' MSD, over the last half of the run."""
        paths, window = self.at(self.paths, *key), (self.duration / 2, self.duration)
        with warnings.catch_warnings():  # Only the exponent is used.
            warnings.filterwarnings("ignore", "the motion is not diffusive")
            found = sq.effective_diffusivity(
                paths, window, average="ensemble", where=paths.state == "free"
            )
        return found.drop_vars(["estimate", "lower", "upper"]).rename(
            exponent="estimate", exponent_lower="lower", exponent_upper="upper"
        )

    def touched(self, *key):
        """Return how many obstacles each dynamically trapped swimmer comes within 0.5a of."""
        counts = []
        for _, paths in self.at(self.paths, *key).groupby("medium"):
            paths = paths.isel(medium=0)
            medium = sq.medium_of(paths)
            tree = scipy.spatial.KDTree(medium.centers, boxsize=medium.size)
            paths = paths.isel(trajectory=(paths.state == "dynamic").to_numpy())
            is_close = ((paths.time >= paths.trap_time) & (paths.gap < 0.5)).transpose(
                *paths.x.dims
            )
            points = np.stack([paths.x, paths.y], axis=-1)
            counts += [
                len(set(tree.query(p[c])[1]))
                for p, c in zip(points, is_close.to_numpy(), strict=True)
            ]
        return np.array(counts)


def above(result, threshold):
    return True if result.lower > threshold else False if result.upper < threshold else None


def below(result, threshold):
    return {True: False, False: True, None: None}[above(result, threshold)]


def exceeds(one, other):
    """Compare two quantities medium by medium, since the betas share their media and starts."""
    difference = (one - other).to_numpy()
    half = (
        scipy.stats.t.ppf(0.975, len(difference) - 1)
        * difference.std(ddof=1)
        / len(difference) ** 0.5
    )
    return True if difference.mean() > half else False if difference.mean() < -half else None


def mostly(flags):
    if len(flags) == 0:
        return None
    low, high = scipy.stats.binomtest(int(np.sum(flags)), len(flags)).proportion_ci()
    return True if low > 0.5 else False if high < 0.5 else None


def within(result, low, high):
    """Tell whether an interval lies inside a range, or wholly outside it."""
    checks = above(result, low), below(result, high)
    return False if False in checks else None if None in checks else True


def verdict(checks):
    return "differs" if False in checks else "cannot be told" if None in checks else "reproduced"


def percent(*results):
    return ", ".join(f"{100 * float(getattr(each, 'estimate', each)):.0f}%" for each in results)


def numbers(*results, digits=0):
    return ", ".join(
        f"{float(getattr(each, 'estimate', each).mean()):.{digits}f}" for each in results
    )


def tally(checks):
    return (
        f"holds in {checks.count(True)} of {len(checks)} cases, and fails in {checks.count(False)}"
    )
