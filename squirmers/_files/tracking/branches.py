"""Tracks with several points at one time: rows that are repeated, and true branches."""

import dataclasses
import itertools
from typing import Literal

import numpy as np
import pandas as pd

from squirmers._files.tables.roles import Roles
from squirmers._files.tracking.identity import separating_columns
from squirmers._files.tracking.points import Names, Points
from squirmers._util.arrays import Booleans, Integers
from squirmers._util.warn import warn

Repeats = Literal["warn", "drop", "error"]
Branches = Literal["error", "split", "drop"]


def without_repeats(points: Points, repeats: Repeats) -> Points:
    """Keep the first of the rows that have one track, time and position."""
    is_simultaneous = points.is_simultaneous
    if not is_simultaneous.any():
        return points
    among = np.flatnonzero(np.r_[is_simultaneous, False] | np.r_[False, is_simultaneous])
    some = points.take(among)
    keys = {"track": some.tracks, "frame": some.frames} | {k: some.values[k] for k in "xy"}
    again = among[pd.DataFrame(keys).duplicated().to_numpy()]
    if not len(again):
        return points
    cause = f"{points.where(again[points.rows[again].argmin()])} repeats an earlier point"
    if repeats == "error":
        raise ValueError(f"{cause}; delete it, or pass repeats='drop'")
    if repeats == "warn":
        warn(
            f"{cause}; all such rows ({len(again):,}) are left out, "
            "and repeats='drop' does that without a warning"
        )
    return points.take(np.delete(np.arange(len(points.rows)), again))


def without_branches(
    points: Points, roles: Roles, branches: Branches
) -> tuple[Points, Names | None]:
    """Refuse, drop or split the tracks that branch. If split, give the track that each was in."""
    links, is_fork = _links(points)
    is_branched = np.zeros(len(points.names), dtype=bool)
    is_branched[points.tracks[np.r_[False, points.is_simultaneous] | is_fork]] = True
    if not is_branched.any():
        return points, points.names if branches == "split" else None
    if branches == "error" or "track" not in roles:
        raise _refusal(points, roles, is_fork, int(is_branched.sum()))
    if branches == "split":
        return _split(
            points, _nearest(points, is_branched) if links is None else links, is_branched
        )
    if is_branched.all():
        raise ValueError(f"every track of {points.table.source} branches; pass branches='split'")
    kept = points.take(~is_branched[points.tracks])
    tracks = (np.cumsum(~is_branched) - 1)[kept.tracks]
    return dataclasses.replace(kept, names=points.names[~is_branched], tracks=tracks), None


def _links(points: Points) -> tuple[Integers | None, Booleans]:
    """Return the file's links, apart from those at a fork or a junction, and where those are."""
    count = len(points.rows)
    if points.table.links is None:
        return None, np.zeros(count, dtype=bool)
    index = np.full(len(points.table.frame), -1)
    index[points.rows] = np.arange(count)
    links = np.unique(np.sort(index[points.table.links], axis=1), axis=0)  # Forward in time.
    links = links[links[:, 0] >= 0]
    splits, merges = (np.bincount(ends, minlength=count) > 1 for ends in links.T)
    is_forward = points.frames[links[:, 0]] < points.frames[links[:, 1]]
    return links[~splits[links[:, 0]] & ~merges[links[:, 1]] & is_forward], splits | merges


def _nearest(points: Points, is_branched: Booleans) -> Integers:
    """Link points that are each other's nearest, between frames with equally many."""
    chosen = np.flatnonzero(is_branched[points.tracks])
    some = points.take(chosen)
    links = [np.zeros((0, 2), dtype=np.int64)]
    moments = np.split(chosen, np.flatnonzero(~some.same_track | (some.gaps != 0)) + 1)
    for now, then in itertools.pairwise(moments):
        if len(now) == len(then) and points.tracks[now[0]] == points.tracks[then[0]]:
            distances = points.distances(now[:, None], then)
            ahead, back = distances.argmin(axis=1), distances.argmin(axis=0)
            links.append(np.column_stack([now, then[ahead]])[back[ahead] == np.arange(len(now))])
    return np.concatenate(links)


def _split(points: Points, links: Integers, is_branched: Booleans) -> tuple[Points, Names]:
    """Make each chain of links in a branched track a track. The first keeps the name."""
    first = np.arange(len(points.rows))
    first[links[:, 1]] = links[:, 0]
    while not np.array_equal(first, earlier := first[first]):
        first = earlier
    starts = np.flatnonzero(np.r_[True, ~points.same_track])
    first = np.where(is_branched[points.tracks], first, starts[points.tracks])
    heads, pieces = np.unique(first, return_inverse=True)
    sources = points.names[points.tracks[heads]]
    names, taken = sources.tolist(), set(points.names.tolist())
    numbers = itertools.count(points.names[-1] + 1 if sources.dtype.kind == "i" else 0)
    for piece in np.flatnonzero(~np.isin(heads, starts)).tolist():
        texts = (f"{names[piece]} ({number})" for number in itertools.count(2))
        names[piece] = next(
            n for n in (numbers if sources.dtype.kind == "i" else texts) if n not in taken
        )
        taken.add(names[piece])
    ordered, order, ranks = np.unique(names, return_index=True, return_inverse=True)
    split = dataclasses.replace(points, names=ordered, tracks=ranks[pieces])
    return split.in_order(), sources[order]


def _refusal(points: Points, roles: Roles, is_fork: Booleans, count: int) -> ValueError:
    options = (
        f"pass branches='split' to make each branch a track, or branches='drop' to leave out the "
        f"{count:,} of {len(points.names):,} tracks that branch"
    )
    if is_fork.any():
        index = int(is_fork.argmax())
        return ValueError(f"{points.where(index)}: {points.who(index)} branches here; {options}")
    index, columns = int(points.is_simultaneous.argmax()), separating_columns(points, roles)
    who = points.who(index) if "track" in roles else "the only track"
    cause = (
        f"{points.where(index + 1)}: {who} has a point at this time already, on "
        f"{points.table.place(points.rows[index])}"
    )
    if "track" not in roles:
        example = columns or "columns={'track': 'its name'}"
        return ValueError(
            f"{cause}; give each swimmer a track of its own, and name that column, as in {example}"
        )
    other = f"; or, if they are different swimmers, pass {columns}" if columns else ""
    return ValueError(f"{cause}, so it branches; {options}{other}")
