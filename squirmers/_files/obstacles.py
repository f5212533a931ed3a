"""Making a medium from a table, whose columns are named, are given, or can be told by trial."""

import itertools
from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from squirmers._files.tables.cells import NUMBER
from squirmers._files.tables.names import is_trackmate, spellings
from squirmers._files.tables.roles import (
    Columns,
    Roles,
    Vocabulary,
    by_name,
    check_has,
    find,
    settled_by,
)
from squirmers._files.tables.selection import one_frame
from squirmers._files.tables.table import Table, is_index
from squirmers._files.text.titles import check_no_header
from squirmers._util.arrays import Floats
from squirmers._util.warn import warn
from squirmers.geometry import Geometry, OverlapError, check_count


class Medium(Protocol):
    """What a file holds of a medium."""

    @property
    def geometry(self) -> Geometry: ...
    @property
    def size(self) -> tuple[float, float] | None: ...
    @property
    def boundary(self) -> str: ...
    @property
    def seed(self) -> int | None: ...


Made = TypeVar("Made", bound=Medium)

WORDS = Vocabulary(
    {
        **{axis: f"{spellings(axis)} obstacle{axis}" for axis in "xyz"},
        "radius": "radius radii r rad obstacleradius",
        "diameter": "diameter diameters diam dia > d",
        "area": "",
        "frame": "frame > slice imagenumber timestep",
    },
    example="('x', 'y', 'radius')",
)
_MEASURED_SIZES = (
    {"diameter": "equivalentdiameterarea equivalentdiameter equivdiameter eqdiameter"},
    {"area": "area"},
    {"diameter": "feret feretdiameter feretdiametermax maxferetdiameter"},
)
"""If a table has no radius or diameter, and none is given, the first of these gives the size."""


def medium_from(
    table: Table,
    columns: Columns,
    radius: float | None,
    frame: int | None,
    build: Callable[[Floats, Floats], Made],
) -> Made:
    """Return the medium that `build` makes of a table's centres and radii."""
    roles = find(table, WORDS, columns)
    if not roles and columns is None:
        check_no_header(table, f"say which is which, as in columns={WORDS.example}")
        check_count(len(table.frame))
        return _by_trial(one_frame(table, roles, frame), radius, build)
    check_has(table, roles, "xy", WORDS.example)
    settled = settled_by(WORDS, columns)
    roles = _with_time(table, _with_size(table, roles, settled, radius), settled)
    table = one_frame(table, roles, frame)
    roles.pop("frame", None)
    check_count(len(table.frame))
    values = _complete(table, roles)
    table.warn_of_depth(values.pop("z", None))
    if "area" in values:  # That of a disk is pi r^2. A negative one is refused below.
        values["area"] = np.sign(values["area"]) * np.sqrt(np.abs(values["area"]) / np.pi)
    lengths = {role: each * table.in_units_of_x(roles, role) for role, each in values.items()}
    choices = {"radius=": np.full(len(table.frame), radius)} if radius is not None else {}
    for role, share in (("radius", 1.0), ("diameter", 0.5), ("area", 1.0)):
        if role in roles:
            choices[table.label(roles[role])] = share * lengths[role]
    if not choices:
        raise ValueError(
            f"{table.source} has no column for the radius or the diameter; give radius= for all "
            "obstacles, or name the column, as in columns={'radius': 'its name'}"
        )
    (name, radii), *others = choices.items()
    for other, theirs in others:
        for row in np.flatnonzero(~np.isclose(theirs, radii, rtol=0.01, atol=0.0)).tolist():
            raise table.error(
                row,
                f"{name} gives a radius of {radii[row]:g}, and {other} one of {theirs[row]:g}; "
                "leave one out, as in columns={'radius': None}",
            )
    return _built(table, np.column_stack([lengths["x"], lengths["y"]]), radii, build)


def _with_size(table: Table, roles: Roles, settled: set[str], radius: float | None) -> Roles:
    """Settle which columns give the obstacles' size."""
    if "area" in roles:  # It is there only if the user has named it.
        return {k: v for k, v in roles.items() if k in settled or k not in ("radius", "diameter")}
    if "radius" in roles and "radius" not in settled and is_trackmate(table.names or []):
        if radius is not None:
            return {role: column for role, column in roles.items() if role != "radius"}
        warn(
            f"{table.label(roles['radius'])} in {table.source} may be the setting of TrackMate's "
            f"detector; give radius=, or confirm it with columns={{'radius': {roles['radius']}}}"
        )
    if radius is not None or roles.keys() & {"radius", "diameter"}:
        return roles
    sizes = (by_name(table, Vocabulary(names), roles, settled) for names in _MEASURED_SIZES)
    return roles | next(filter(None, sizes), {})


def _with_time(table: Table, roles: Roles, settled: set[str]) -> Roles:
    """Take times for the frames, as Imaris has them, unless most obstacles have their own."""
    for column in map(table.column_of, ("time", "timeindex", "timepoint")):
        if column is None or column in roles.values() or "frame" in settled | roles.keys():
            continue
        times = table.labels(column)[1]
        if 2 * len(times) <= len(table.frame) and all(map(NUMBER.fullmatch, times)):
            return roles | {"frame": column}
    return roles


def _complete(table: Table, roles: dict[str, int]) -> dict[str, Floats]:
    values = table.numbers(roles)
    for role, column in values.items():
        for row in np.flatnonzero(np.isnan(column) & (role != "z")).tolist():
            raise table.error(row, f"{table.label(roles[role])} has no value; fill it in")
    return values


def _built(
    table: Table, centers: Floats, radii: Floats, build: Callable[[Floats, Floats], Made]
) -> Made:
    for row in np.flatnonzero(radii <= 0).tolist():
        raise table.error(row, f"the radius is {radii[row]:g}; it must be positive")
    try:
        return build(centers, radii)
    except OverlapError as error:
        places = " and ".join(table.place(row) for row in sorted(error.obstacles))
        raise ValueError(f"{table.source}, {places}: {error}") from None


def _by_trial(table: Table, radius: float | None, build: Callable[[Floats, Floats], Made]) -> Made:
    """Try each order of the columns. As a mirror image is often valid too, x comes before y."""
    roles = ["x", "y", "radius"] if radius is None else ["x", "y"]
    ask = f"give their order, as in columns={tuple(roles)}, or with 'diameter' or None"
    columns = list(range(table.frame.shape[1]))
    if len(columns) > len(roles) and is_index(table.frame[0]):
        del columns[0]
    if len(columns) != len(roles):
        remedy = "give radius= for all obstacles" if len(columns) == 2 else ask
        raise ValueError(f"{table.source} has {len(columns)} columns and no header; {remedy}")
    values = list(_complete(table, {str(column): column for column in columns}).values())

    valid: dict[tuple[str, ...], Made] = {}
    failures = []
    for order in itertools.permutations(roles):
        found = dict(zip(order, values, strict=True))
        radii = found.get("radius", np.full(len(table.frame), radius))
        try:
            valid[order] = _built(table, np.column_stack([found["x"], found["y"]]), radii, build)
        except ValueError as error:
            failures.append(error)
    if not valid:
        raise ValueError(
            f"no order of the columns gives a valid medium, so check the size, or {ask}. "
            f"As {tuple(roles)}: {failures[0]}"
        )
    usual = [order for order in valid if order.index("x") < order.index("y")]
    # Centres that spread beyond the cell suggest that y comes first.
    if not all(_fits_its_cell(valid[order]) for order in usual) or not usual:
        usual += [order for order in valid if order not in usual and _fits_its_cell(valid[order])]
    if len(usual) != 1:
        raise ValueError(
            f"{table.source} has no header, and its columns may be "
            f"{' or '.join(map(str, usual or valid))}; {ask}"
        )
    return valid[usual[0]]


def _fits_its_cell(medium: Medium) -> bool:
    spread = np.ptp(medium.geometry.outlines.places, axis=0)
    return medium.size is None or bool((spread <= medium.size).all())
