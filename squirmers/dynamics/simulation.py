"""The entry point that turns starts into a trajectory dataset."""

import math
import reprlib
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers import _checks
from squirmers._arrays import Floats, Integers
from squirmers._describe import describe
from squirmers._parallel import progress_bar, run_all, worker_count
from squirmers.data.trajectories import trajectory_dataset
from squirmers.dynamics.contact import MAX_CUTOFF, MIN_CUTOFF, ContactModel
from squirmers.dynamics.protocols import ContactRule, Stepper
from squirmers.dynamics.steppers import RungeKuttaStepper
from squirmers.medium import PorousMedium
from squirmers.solvers.phase_field import PhaseFieldStokesSolver
from squirmers.solvers.protocols import (
    StokesSolver,
    check_headings,
    check_placement,
    read_solver,
    tolerance_of,
)
from squirmers.solvers.tabulated import TabulatedStokesSolver
from squirmers.swimmer import SlipModel, read_slip

MAX_SAMPLES = 70_000_000
"""Trajectories times sample times. They then take 3.9 GB."""
_VARIABLES = ("x", "y", "heading", "ux", "uy", "omega", "gap")


def simulate(
    solver: StokesSolver,
    swimmer: SlipModel | Sequence[SlipModel],
    position: ArrayLike,
    heading: ArrayLike,
    duration: float,
    sample_interval: float | None = None,
    *,
    contact: ContactRule | None = None,
    stepper: Stepper | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Follow swimmers through a medium, each on its own.

    With a `TabulatedStokesSolver` and the built-in contact and steppers, the loop is compiled and
    trajectories share the cores. Users' own classes are called from one thread.

    Parameters
    ----------
    solver : StokesSolver
        Gives the velocities, and holds the medium, which may have any boundary.
    swimmer : SlipModel, or a sequence of n
    position : array_like, shape (2,) or (n, 2)
        The starts. They may lie inside the cutoff, but not overlap an obstacle or a wall.
    heading : float or array_like of shape (n,)
        A single swimmer, position or heading serves all n trajectories.
    duration : float
    sample_interval : float, optional
        Shortened, if need be, to divide `duration` evenly. By default it is the time in which the
        fastest free swimmer moves half its radius. A run may have 70 million samples (3.9 GB).
    contact : ContactRule, optional
        ``ContactModel(cutoff=0.05)`` by default.
    stepper : Stepper, optional
        By default a `RungeKuttaStepper` with a tenth of the solver's tolerance, at most 1e-5.
        For a `PhaseFieldStokesSolver` it has 1e-4, or less at widths under 0.05.
    workers : int, optional
        The number of threads, by default one for each core. It does not change the result.
        A solver's one-time set-up uses every core regardless.
    progress : bool
        Whether work of more than two seconds shows a progress bar.

    Returns
    -------
    xarray.Dataset
        The trajectory dataset, with unwrapped positions and headings.

    Warns
    -----
    RuntimeWarning
        If a trajectory fails. Its ``status`` is ``"failed"``, and the others are kept.
    UserWarning
        If the interface of a `PhaseFieldStokesSolver` is wider than half the cutoff.
    """
    medium = read_solver(solver)
    swimmers, kinds, starts = _read_starts(medium, swimmer, position, heading)
    slips = [read_slip(each) for each in swimmers]
    times = _sample_times(duration, sample_interval, slips, len(starts))
    contact, stepper = _read_contact(contact), _read_stepper(stepper, solver)
    workers = worker_count(workers)
    source = solver.solver if isinstance(solver, TabulatedStokesSolver) else solver
    if isinstance(source, PhaseFieldStokesSolver) and np.isfinite(medium.gap((0.0, 0.0))):
        source._warn_of_gap(contact.cutoff, f"the cutoff {contact.cutoff:g}")

    from squirmers.dynamics.parts import Parts
    from squirmers.dynamics.trajectory import Outcome, Runner

    parts = Parts(solver, contact, stepper)
    runners = run_all(lambda each: Runner(parts, each, progress), swimmers, workers, threads=False)
    samples = np.empty((len(_VARIABLES), len(starts), len(times)))
    with progress_bar("Swimming", len(starts), progress) as bar:

        def run(index: int) -> Outcome:
            return runners[int(kinds[index])].run(
                starts[index], times, samples[:, index], bar.update
            )

        outcomes = run_all(run, range(len(starts)), workers, threads=parts.is_thread_safe)

    failures = [(index, each) for index, each in enumerate(outcomes) if each.status == "failed"]
    if failures:
        index, first = failures[0]
        warnings.warn(
            f"{len(failures)} of {len(starts)} trajectories failed and are NaN after their "
            f"end_time. The first is number {index}, at time {first.end_time:g}: {first.reason}",
            RuntimeWarning,
            stacklevel=2,
        )
    modes = np.zeros((len(slips), max(2, *(len(each) for _, each in slips))))
    for row, (_, each) in zip(modes, slips, strict=True):
        row[: len(each)] = each
    modes = modes[kinds]
    dataset = trajectory_dataset(
        time=times,
        samples=dict(zip(_VARIABLES, samples, strict=True)),
        per_trajectory={
            "radius": np.array([radius for radius, _ in slips])[kinds],
            "speed": 0.5 * modes[:, 0],
            "beta": modes[:, 1] / np.where(modes[:, 0] == 0.0, np.nan, modes[:, 0]),
            "cutoff": np.full(len(starts), float(contact.cutoff)),
            "status": [each.status for each in outcomes],
            "end_time": [each.end_time for each in outcomes],
        },
        slip_modes=modes,
        medium=medium,
        settings={
            "solver": _described(solver),
            "contact": _described(contact),
            "stepper": _described(stepper),
        },
    )
    return dataset.assign_attrs(velocity_evaluations=sum(each.evaluations for each in outcomes))


def _read_starts(
    medium: PorousMedium, swimmer: Any, position: ArrayLike, heading: ArrayLike
) -> tuple[list[SlipModel], Integers, Floats]:
    """Return the distinct swimmers, which one each trajectory has, and its (x, y, heading)."""
    is_many = isinstance(swimmer, Sequence | np.ndarray) and not hasattr(swimmer, "modes")
    given = list(swimmer) if is_many else [swimmer]
    positions, headings = (
        _checks.points("position", position),
        _checks.finite_array("heading", heading),
    )
    shapes = {
        "swimmer": (len(given),) if is_many else (),
        "position": positions.shape[:-1],
        "heading": headings.shape,
    }
    lengths = {shape for shape in shapes.values() if shape not in ((), (1,))} or {(1,)}
    shape = lengths.pop()
    if lengths or len(shape) != 1 or shape == (0,):
        raise ValueError(
            "swimmer, position and heading must each be one value or n of them, with n at least 1, "
            f"but there are {len(given)} swimmers, position has shape {positions.shape} "
            f"and heading has shape {headings.shape}"
        )
    check_headings(headings)
    distinct = {id(each): each for each in given}
    numbers = {key: number for number, key in enumerate(distinct)}
    kinds = np.broadcast_to([numbers[id(each)] for each in given], shape)
    starts = np.column_stack(
        [np.broadcast_to(positions, (*shape, 2)), np.broadcast_to(headings, shape)]
    )
    radii = np.array([read_slip(each)[0] for each in distinct.values()])[kinds]
    for radius in np.unique(radii).tolist():
        check_placement(medium, starts[radii == radius, :2], radius)
    return list(distinct.values()), kinds, starts


def _sample_times(
    duration: float, interval: float | None, slips: list[tuple[float, Floats]], count: int
) -> Floats:
    duration = _checks.positive("duration", duration)
    if interval is None:
        # A swimmer with little or no B1 still moves near obstacles.
        fastest = max(max(abs(b[0]), np.abs(b).sum() / 20) / radius for radius, b in slips)
        interval = 1.0 / fastest if fastest else duration
    intervals = duration / _checks.positive("sample_interval", interval)
    if count * (intervals + 1) > MAX_SAMPLES:
        raise ValueError(
            f"{count:,} trajectories of {intervals + 1:,.0f} samples would take "
            f"{56e-9 * count * (intervals + 1):,.1f} GB, and the limit is {MAX_SAMPLES:,} samples; "
            "lengthen sample_interval or simulate fewer starts at a time"
        )
    return np.linspace(
        0.0, duration, 1 + max(1, math.ceil(intervals - min(1e-7 * intervals, 0.01)))
    )


def _read_contact(contact: object) -> ContactRule:
    if contact is None:
        return ContactModel()
    if isinstance(contact, type) or not isinstance(contact, ContactRule):
        raise TypeError(
            "contact must have a cutoff and a constrain method, as ContactModel(cutoff=0.05) has, "
            f"but is {reprlib.repr(contact)}"
        )
    _checks.within("contact.cutoff", contact.cutoff, MIN_CUTOFF, MAX_CUTOFF)
    return contact


def _read_stepper(stepper: object, solver: StokesSolver) -> Stepper:
    if stepper is None and isinstance(solver, PhaseFieldStokesSolver):
        # Shorter steps would only chase the jumps that come of remeshing.
        return RungeKuttaStepper(0.5 * solver._roughness)
    if stepper is None:
        tolerance = tolerance_of(solver) or 1e-5
        return RungeKuttaStepper(min(max(0.1 * tolerance, 1e-13), 1e-5))
    if isinstance(stepper, type) or not isinstance(stepper, Stepper):
        raise TypeError(
            "stepper must have a step method, as TimeStepper() and RungeKuttaStepper() have, "
            f"but is {reprlib.repr(stepper)}"
        )
    return stepper


def _described(part: object) -> dict[str, Any]:
    """Describe a part without its medium, which the dataset holds in full."""
    inner = description = describe(part)
    while isinstance(inner, dict):
        inner.pop("medium", None)
        inner = inner.get("solver", ())
    return description
