"""Sorting trajectories into free, statically trapped and dynamically trapped."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, Protocol, runtime_checkable

import numpy as np
import xarray as xr

from squirmers._files.stamp import stamp
from squirmers._util import checks
from squirmers._util.arrays import Floats, broadcast
from squirmers._util.warn import warn
from squirmers.analysis.tracks import Track, as_ensemble, check_paths, tracks_of, warn_if_thinned
from squirmers.data.keys import has_repeated_names
from squirmers.data.trajectories import is_sweep, signed_beta

if TYPE_CHECKING:
    from squirmers.analysis.confinement import Trap, TrapFinder

_MIN_SAMPLES = 10
_DEFAULT_SHARE = 0.05

_LABELS = {
    "state": ("U7", "fate: free, static, dynamic or unknown"),
    "trap_time": ("f8", "time of entry into the lasting trap"),
    "confinement_radius": ("f8", "radius of gyration after the trap time"),
    "start_time": ("f8", "time of the first sample"),
    "censor_time": ("f8", "latest time at which a trap could be entered and still be recognised"),
    "end_time": ("f8", "time of the last sample"),
}
_TRAPS = {
    "start_time": ("f8", "time of the first sample in the trap"),
    "end_time": ("f8", "time of the last sample in the trap"),
    "center_x": ("f8", "mean x in the trap"),
    "center_y": ("f8", "mean y in the trap"),
    "confinement_radius": ("f8", "radius of gyration in the trap"),
    "kind": ("U7", "kind of trap: static or dynamic"),
    "lasting": ("?", "whether the track ends in this trap"),
}


@runtime_checkable
class Classifier(Protocol):
    """Anything that gives each trajectory a fate."""

    def classify(self, paths: xr.Dataset) -> xr.Dataset:
        """Return ``state``, ``trap_time`` and ``confinement_radius`` along ``trajectory``."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class TrajectoryClassifier:
    """Tells free swimmers from trapped ones by their positions alone.

    A stretch of a track is a trap if its two halves have the same convex outline, and the swimmer
    either comes to rest in it or goes round the same ground at least about one and a half times.
    It must also be something that the track's own free motion is unlikely to produce. A track is
    trapped if it ends in a trap. No speed need be given, so measured tracks in any units work as
    simulated ones do.

    Parameters
    ----------
    static_rule : {"gyration", "amplitude"}, default "gyration"
        What makes a trap static, for a swimmer of radius a. ``"gyration"``: its radius of gyration
        is under a, as in the paper's main text. ``"amplitude"``: through the last quarter of its
        stay the swimmer is within a/10 of its final position, after the paper's appendix.
    min_duration : float, optional
        The shortest stay that counts as a trap, in the units of ``time``. By default it is 5% of
        each track's duration. A swimmer caught later than this before the end is called free.
    """

    static_rule: Literal["gyration", "amplitude"] = "gyration"
    min_duration: float | None = None

    def __post_init__(self) -> None:
        if self.static_rule not in ("gyration", "amplitude"):
            raise ValueError(
                f"static_rule must be 'gyration' or 'amplitude', but is {self.static_rule!r}"
            )
        if self.min_duration is not None:
            duration = checks.positive("min_duration", self.min_duration)
            object.__setattr__(self, "min_duration", duration)

    def classify(self, paths: xr.Dataset) -> xr.Dataset:
        """Give each trajectory its fate.

        Parameters
        ----------
        paths : xarray.Dataset
            Unwrapped ``x`` and ``y`` over (trajectory, time), NaN where the swimmer was not seen,
            and its ``radius``. One trajectory with no such dimension gives labels with none. A
            study's paths, whole or cut short in time, give labels over their sweeps.

        Returns
        -------
        xarray.Dataset
            Along ``trajectory``, with every variable of `paths` that has only that dimension:

            ``state``
                ``"free"``, ``"static"`` or ``"dynamic"``. It is ``"unknown"`` for a track with
                under 10 samples, one shorter than `min_duration`, or one that ends in no trap
                but is too short to show that it is free.
            ``trap_time``
                When the swimmer entered the trap in which it ends. NaN unless trapped.
            ``confinement_radius``
                ``sqrt(mean(|r - mean(r)|^2))`` from ``trap_time`` on. NaN unless trapped.
            ``start_time``
                The time of the first sample.
            ``censor_time``
                `min_duration` before the last sample. A free swimmer is known to be free only
                up to then. NaN if the state is unknown.
            ``end_time``
                That of `paths`, or the time of the last sample if `paths` has none.
        """
        check_paths(paths)
        warn_if_thinned(paths)
        if sweeps := [name for name in paths["x"].dims if is_sweep(paths[name])]:
            return self._classify_along(paths, sweeps[0])
        ensemble = as_ensemble(paths)
        rows = [self._labels(track) for track in tracks_of(ensemble)]
        columns = _columns(rows, _LABELS, "trajectory")
        if "end_time" in ensemble.variables:
            del columns["end_time"]
        labels = ensemble.drop_dims(set(ensemble.dims) - {"trajectory"}).assign(columns)
        if "beta" in labels.data_vars:  # Labels have no slip modes by which to tell shakers apart.
            labels["beta"] = labels["beta"].copy(
                data=broadcast(signed_beta(paths), labels["beta"].sizes)
            )
        labels = labels.copy(deep=True)
        if "duration" in labels and "study" in paths.attrs:  # The paths may have been cut short.
            labels["duration"] = labels["duration"].copy(data=paths["time"].max().item())
        labels.attrs = self._attributes(paths)
        return labels if "trajectory" in paths.dims else labels.isel(trajectory=0)

    def traps(self, paths: xr.Dataset) -> xr.Dataset:
        """List every trap of each trajectory, those that the swimmer left again included.

        Parameters
        ----------
        paths : xarray.Dataset
            As for `classify`.

        Returns
        -------
        xarray.Dataset
            Along ``trap``, in order of trajectory and then of time: ``start_time``, ``end_time``,
            ``center_x``, ``center_y``, ``confinement_radius``, ``kind`` (``"static"`` or
            ``"dynamic"``) and ``lasting``, which marks the trap that `classify` reports. The
            coordinate ``trajectory`` says whose trap each is. One swimmer's traps never overlap.
        """
        ensemble = as_ensemble(paths)
        warn_if_thinned(paths)
        if has_repeated_names(ensemble):
            warn(
                "trajectory numbers repeat, so they do not say whose trap each is; join runs with "
                "squirmers.concat()"
            )
        owners, rows = [], []
        for index, track in enumerate(tracks_of(ensemble)):
            finder = self._finder(track)
            for trap in finder.all() if finder else []:
                times = track.time[[trap.start, trap.stop - 1]]
                center, radius, kind = self._describe(track, trap)
                owners.append(index)
                rows.append((*times, center.real, center.imag, radius, kind, trap.lasting))
        names = ensemble["trajectory"].to_numpy()[owners]
        coordinates = {"trajectory": ("trap", names, {"long_name": "trajectory that is trapped"})}
        return xr.Dataset(_columns(rows, _TRAPS, "trap"), coordinates, self._attributes(paths))

    def _classify_along(self, paths: xr.Dataset, sweep: Hashable) -> xr.Dataset:
        """Classify a study's paths a part at a time, as they may not fit in memory."""
        parts = [self.classify(paths.isel({sweep: index})) for index in range(paths.sizes[sweep])]
        labels = [
            str(name)
            for name, each in parts[0].items()
            if name in _LABELS or sweep in paths[name].dims
        ]
        own = [str(name) for name in parts[0].coords if sweep in paths[name].dims]
        return xr.concat(parts, str(sweep), data_vars=labels, coords=own, compat="override")

    def _finder(self, track: Track) -> TrapFinder | None:
        """Prepare the search of a track in its own units, unless it is too short to judge."""
        # Imported here so that numba loads only when something is classified.
        from squirmers.analysis.confinement import TrapFinder

        if len(track.time) < _MIN_SAMPLES:
            return None
        duration = track.time[-1] - track.time[0]
        share = _DEFAULT_SHARE if self.min_duration is None else self.min_duration / duration
        if share > 1:
            return None
        time = (track.time - track.time[0]) / duration
        return TrapFinder(time, (track.points - track.points[-1]) / track.radius, share)

    def _labels(self, track: Track) -> tuple[str, float, float, float, float, float]:
        """Return one row of labels."""
        state, trap_time, radius = self._fate(track)
        start, end = track.time[[0, -1]] if track.time.size else (np.nan, np.nan)
        censor = (
            np.nan if state == "unknown" else end - shortest_stay(self.min_duration, end - start)
        )
        return state, trap_time, radius, start, float(censor), end

    def _fate(self, track: Track) -> tuple[str, float, float]:
        """Return the state, the trap time and the confinement radius."""
        finder = self._finder(track)
        if finder and (trap := finder.lasting()):
            _, radius, kind = self._describe(track, trap)
            return kind, track.time[trap.start], radius
        return "free" if finder and finder.gets_away() else "unknown", np.nan, np.nan

    def _describe(self, track: Track, trap: Trap) -> tuple[complex, float, str]:
        """Return the centre, the radius of gyration and the kind of a trap."""
        points = track.points[trap.start : trap.stop]
        offsets = points - points[-1]
        radius = float(offsets.std())
        if self.static_rule == "gyration":
            static = radius < track.radius
        else:
            # The way in is longer than a/10, and so is the way out of a passing trap.
            quarter = max(2, len(points) // 4)
            held = points[-quarter:] if trap.lasting else points[len(points) // 2 - 1 :][:quarter]
            static = np.abs(held - held[-1]).max() < track.radius / 10
        return complex(points.mean()), radius, "static" if static else "dynamic"

    def _attributes(self, paths: xr.Dataset) -> dict[str, object]:
        """Keep the record of where the paths came from, and add how they were judged."""
        kept = {name: value for name, value in paths.attrs.items() if name != "featureType"}
        return {**kept, **stamp(), "classifier": settings_of(self)}


def settings_of(classifier: TrajectoryClassifier) -> str:
    """Return a classifier's arguments as the JSON text that results keep."""
    return json.dumps(dataclasses.asdict(classifier))


def shortest_stay(min_duration: float | None, duration: float | Floats) -> float | Floats:
    """Return the shortest stay that is a trap. A track that is caught any later is called free."""
    return _DEFAULT_SHARE * duration if min_duration is None else min_duration


def _columns(
    rows: Sequence[tuple[object, ...]], layout: Mapping[str, tuple[str, str]], dimension: str
) -> dict[str, xr.Variable]:
    """Turn rows into variables, given the type and the long name of each column."""
    return {
        name: xr.Variable(dimension, np.array([row[i] for row in rows], dtype), {"long_name": text})
        for i, (name, (dtype, text)) in enumerate(layout.items())
    }
