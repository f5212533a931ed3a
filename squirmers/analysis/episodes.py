"""How long swimmers stay in a trap, and how long they swim between two."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from squirmers._util.arrays import Floats, Integers
from squirmers.analysis.classifier import TrajectoryClassifier, settings_of
from squirmers.analysis.groups import By, Groups, Stratum
from squirmers.analysis.intervals import read_confidence
from squirmers.analysis.kaplan_meier import Lifetimes, merge_ties
from squirmers.analysis.tracks import as_ensemble, check_paths, read_samples, warn_if_thinned

_PHASES = ("hop", "trap")
_LONG_NAMES = {
    "estimate": "median duration",
    "count": "number of episodes in the estimate",
    "completed": "number of episodes in the estimate that were seen to end",
    "horizon": "longest duration in the estimate",
    "durations": "duration of the episode, or its lower bound if censored",
    "start_censored": "whether the episode was under way at the first sample",
    "end_censored": "whether the episode was still under way when the track ended",
}


class _Episode(NamedTuple):
    """One hop or one stay in a trap."""

    row: int
    phase: str
    duration: float
    start_censored: bool
    end_censored: bool


_EPISODE = np.dtype(list(zip(_Episode._fields, ("i8", "U4", "f8", "?", "?"), strict=True)))


def hop_and_trap_durations(
    paths: xr.Dataset,
    classifier: TrajectoryClassifier | None = None,
    *,
    by: By = None,
    where: xr.DataArray | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Return the durations of the stays in traps and of the hops between them, with their medians.

    The medians come from Kaplan-Meier curves, as in `median_trapping_time`. A track's last episode
    is censored: a trap at the last sample, and a hop at the track's ``censor_time``. Its first
    episode did not begin with an entry or an escape, so it is listed but not in the median.
    A stay shorter than the classifier's ``min_duration`` is part of a hop.

    Parameters
    ----------
    paths : xarray.Dataset
        As for `mean_squared_displacement`, with the swimmer's ``radius``.
    classifier : TrajectoryClassifier, optional
        Its `traps` finds the traps. Give it a ``min_duration`` if tracks differ in length.
    by, where, confidence
        As for `mean_squared_displacement`.

    Returns
    -------
    xarray.Dataset
        Over (..., phase), where ``phase`` is ``"hop"`` or ``"trap"``: the median's ``estimate``,
        ``lower`` and ``upper``; the ``count`` of episodes in it, how many of them were
        ``completed``, their ``media`` and their ``horizon``. Over (..., phase, episode):
        ``durations``, padded with NaN, and ``start_censored`` and ``end_censored``. Over (...):
        the number of tracks left out as ``unknown``.
    """
    check_paths(paths)
    warn_if_thinned(paths)
    confidence = read_confidence(confidence)
    if classifier is None:  # A study's paths say how they were judged.
        classifier = TrajectoryClassifier(**json.loads(paths.attrs.get("classifier", "{}")))
    if not isinstance(classifier, TrajectoryClassifier):
        raise TypeError(
            f"classifier must be a TrajectoryClassifier, but is a {type(classifier).__name__}"
        )
    groups, samples = Groups(paths, "x", by, where), []
    for stratum in groups.strata():
        found = np.array(list(_episodes(_ensemble(stratum, paths), classifier)), _EPISODE)
        found["duration"] = merge_ties(found["duration"])
        samples += [
            (found[np.isin(found["row"], rows)], rows, media) for rows, media in stratum.groups()
        ]
    width = max(int((each["phase"] == phase).sum()) for each, *_ in samples for phase in _PHASES)
    estimates = []
    for episodes, rows, media in samples:
        phases = [
            _summary(episodes[episodes["phase"] == phase], rows, media, width, confidence)
            for phase in _PHASES
        ]
        estimates.append(
            {name: np.array([each[name] for each in phases]) for name in phases[0]}
            | {"unknown": np.array(len(rows) - len(np.unique(episodes["row"])))}
        )
    return groups.result(
        estimates,
        _LONG_NAMES,
        {
            "phase": xr.Variable("phase", list(_PHASES), {"long_name": "kind of episode"}),
            "episode": xr.Variable("episode", np.arange(width), {"long_name": "episode number"}),
        },
        statistic="hop_and_trap_durations",
        classifier=settings_of(classifier),
        confidence=confidence,
    )


def _ensemble(stratum: Stratum, paths: xr.Dataset) -> xr.Dataset:
    """Return the tracks of a stratum in the form that a classifier takes."""
    dims = ("trajectory", "time")
    tracks = xr.Dataset({name: (dims, read_samples(stratum, paths, name)) for name in ("x", "y")})
    if "radius" in paths.variables:
        radii = stratum.read(paths["radius"].variable)
        tracks["radius"] = dims[: radii.ndim], radii
    return as_ensemble(tracks.assign_coords(time=paths["time"].to_numpy()))


def _episodes(tracks: xr.Dataset, classifier: TrajectoryClassifier) -> Iterator[_Episode]:
    """Yield the episodes of every track whose state is known."""
    labels, traps = classifier.classify(tracks), classifier.traps(tracks)
    stays = np.column_stack([traps["start_time"], traps["end_time"]])
    owners, time = traps["trajectory"].to_numpy(), tracks["time"].to_numpy()
    seen = (tracks["x"].notnull() & tracks["y"].notnull()).to_numpy()
    limits = labels["censor_time"].to_numpy()
    for row in np.flatnonzero(labels["state"] != "unknown").tolist():
        yield from _episodes_of_track(row, time[seen[row]], stays[owners == row], limits[row])


def _episodes_of_track(row: int, time: Floats, stays: Floats, limit: float) -> Iterator[_Episode]:
    """Cut a track at the first and last sample of each stay, given in shape (n, 2)."""
    left, is_first = time[0], True
    for start, end in stays:
        # A swimmer that goes from one trap straight into another, as when it jams, makes no hop.
        if start > left if is_first else ((time > left) & (time < start)).any():
            yield _Episode(row, "hop", start - left, is_first, False)
        yield _Episode(row, "trap", end - start, start == time[0], end == time[-1])
        left, is_first = end, False
    if left < time[-1]:
        yield _Episode(row, "hop", max(limit - left, 0.0), is_first, True)


def _summary(
    episodes: NDArray[np.void], rows: Integers, media: Integers, width: int, confidence: float
) -> dict[str, ArrayLike]:
    """Describe the episodes of one phase in one group, whose tracks are `rows` in `media`."""
    used = episodes[~episodes["start_censored"]]
    homes = media[np.searchsorted(rows, used["row"])]
    # One swimmer's episodes depend on one another even if there is only one medium.
    sample = Lifetimes(used["duration"], ~used["end_censored"], [homes, used["row"]])
    listed = np.zeros(width, _EPISODE)
    listed["duration"] = np.nan
    listed[: len(episodes)] = episodes
    return {
        **sample.median(confidence),
        "count": len(used),
        "media": len(np.unique(homes)),
        "completed": sample.ended.sum(),
        "horizon": sample.horizon,
        "durations": listed["duration"],
        "start_censored": listed["start_censored"],
        "end_censored": listed["end_censored"],
    }
