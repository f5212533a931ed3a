"""The entry point that turns the starts of a suspension into a trajectory dataset."""

import functools
import heapq
import inspect
import itertools
import os
import reprlib
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats, Records
from squirmers._util.first_run import heed
from squirmers._util.parallel import progress_bar
from squirmers.dynamics.checkpoint import Recorder, read_path, recording
from squirmers.dynamics.effects import Effect, Role, read_effects
from squirmers.dynamics.ensemble import Ending, Ensemble, cause_of
from squirmers.dynamics.influences import Influences
from squirmers.dynamics.kicks import Coupling, Scales, check_kicks, coupling_of, kick_batches
from squirmers.dynamics.noise import in_step, read_noise
from squirmers.dynamics.plan import Plan, read_contact, read_stepper, sample_times
from squirmers.dynamics.plausibility import warn_of_set_up
from squirmers.dynamics.protocols import ContactRule, Noise
from squirmers.dynamics.ranks import agreed_seed
from squirmers.dynamics.steppers import RungeKuttaStepper, TimeStepper, scheme_of
from squirmers.medium.arguments import read_seed
from squirmers.solvers.crowd import read_crowd
from squirmers.solvers.protocols import StokesSolver, SuspensionSolver, read_solver
from squirmers.swimmer import SlipModel, read_slip

if TYPE_CHECKING:
    from squirmers.dynamics.schemes import Scheme
    from squirmers.dynamics.suspension.loop import Kick
    from squirmers.dynamics.suspension.system import System


def simulate_suspension(
    solver: SuspensionSolver,
    swimmers: SlipModel | Sequence[SlipModel],
    positions: ArrayLike,
    headings: ArrayLike,
    duration: float,
    sample_interval: float | None = None,
    *,
    contact: ContactRule | None = None,
    stepper: RungeKuttaStepper | TimeStepper | None = None,
    effects: Effect | Sequence[Effect] | None = None,
    noise: Noise | Sequence[Noise] | None = None,
    seed: int | None = 0,
    progress: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_interval: float = 60.0,
) -> xr.Dataset:
    """Follow swimmers that move together, with full hydrodynamics and hard contact between them.

    Every instant needs a solve, so this is far slower than `simulate` with a table.

    Parameters
    ----------
    solver : SuspensionSolver
        A `MultipoleStokesSolver` or a `PhaseFieldStokesSolver`, with any imposed flow. A table
        holds one swimmer's velocities, and is refused.
    swimmers : sequence of n SlipModel
        Up to 500, of any sizes and kinds. A single one serves for all.
    positions : array_like, shape (n, 2)
        No two swimmers may overlap; ``medium.sample_starts(n, apart=True)`` gives such starts.
    headings : float or array_like of shape (n,)
    duration : float
    sample_interval : float, optional
        As for `simulate`. Each sample costs a solve.
    contact : ContactRule, optional
        ``ContactModel(cutoff=0.05)`` by default. Between two swimmers the cutoff counts in radii of
        the larger. A user's own rule is told of obstacles and walls alone.
    stepper : RungeKuttaStepper or TimeStepper, optional
        With the default of `simulate`. Its unit of time is the least a / V of any swimmer.
    effects : list of Force and Drift, optional
        They act on each swimmer, and a force moves the others too. Functions run as Python.
    noise : Noise, or a list of them, optional
        Turns each swimmer independently. It may neither displace one nor depend on its state.
    seed : int or None
        Fixes the noise. None draws a fresh one, which the dataset records, or takes that of the
        `checkpoint`.
    progress : bool
        Whether work of more than two seconds shows a progress bar.
    checkpoint : str or path-like, optional
        A netCDF file that holds the run as far as it has got, as for `simulate`. The same call
        again resumes it bit for bit, and another `duration` extends or shortens it.
    checkpoint_interval : float
        The seconds of wall-clock time between saves. The file is also saved on Ctrl-C, on an
        error and at the end.

    Returns
    -------
    xarray.Dataset
        The trajectory dataset, with one trajectory for each swimmer. Its ``gap`` is to the nearest
        obstacle or wall.

    Raises
    ------
    ValueError, OSError
        If `checkpoint` holds anything but this run, or cannot be written; see `simulate`.

    Warns
    -----
    RuntimeWarning
        If the run fails on its way. Every ``status`` is ``"failed"``, and the samples so far are
        kept. Also if a checkpoint cannot be saved once the run is under way. The run goes on.
    UserWarning
        If the interface of a `PhaseFieldStokesSolver` is wider than half the cutoff.
    """
    from squirmers.dynamics.suspension.system import System

    heed(progress)
    source = cast(StokesSolver, solver)  # A plan asks its solver for no lone velocity.
    crowd = read_crowd(read_solver(solver, "velocities"), swimmers, positions, headings)
    method = read_stepper(stepper, source)
    if (scheme := scheme_of(method)) is None:
        raise TypeError(
            f"stepper {reprlib.repr(stepper)} advances one swimmer alone; for a suspension use "
            "RungeKuttaStepper() or TimeStepper()"
        )
    influences = _read_influences(solver, effects, noise)
    count, starts = len(crowd.radii), np.column_stack([crowd.positions, crowd.headings])
    parts = source, read_contact(contact), method
    plan = Plan(*parts, crowd.swimmers, np.arange(count), starts, influences, read_seed(seed))
    path = read_path(checkpoint)
    interval = checks.non_negative("checkpoint_interval", checkpoint_interval)
    if seed is None:
        plan = plan._replace(seed=agreed_seed(plan, path))
    warn_of_set_up(plan, together=True)
    slips = [read_slip(each) for each in plan.swimmers]
    influences.check_functions(starts)
    times = sample_times(
        duration, sample_interval, slips, count, max(map(plan.added_speed, plan.radii))
    )

    system = System(plan)
    check_kicks(plan.influences.noises, float(times[-1]), Scales(system.time_scale))
    if influences.depends_on_time:  # A longer step could pass over a pulse.
        scheme = scheme._replace(max_step=min(scheme.max_step, times[1] / system.time_unit))
    with recording(plan, times, path, interval, together=True) as recorder:
        if recorder.ensemble.pending(len(times)).any():
            _swim(system, scheme, _kicks(plan, system.time_scale), recorder, len(times), progress)
    ensemble = recorder.ensemble.up_to(times)
    if failures := ensemble.failures():
        warnings.warn(
            f"the suspension failed at time {ensemble.restarts['end_time'][0]:g}, and is NaN "
            f"after that: {failures[0]}",
            RuntimeWarning,
            stacklevel=2,
        )
    return ensemble.to_dataset(plan, suspension=True)


def _read_influences(solver: SuspensionSolver, effects: object, noise: object) -> Influences:
    """Return the effects and the noise, if swimmers that interact can take them."""
    influences = Influences(read_effects(effects), read_noise(noise))
    for effect, term in zip(influences.effects, influences.terms, strict=True):
        if term.role not in (Role.FORCE, Role.DRIFT):
            raise TypeError(
                f"a suspension takes only Force and Drift as effects, but has {effect!r}; "
                "simulate() takes it, for swimmers that do not interact"
            )
    for each in influences.noises:
        if coupling_of(each) != Coupling():
            raise TypeError(
                "a suspension takes only noise that turns a swimmer whatever its state, but has "
                f"{each!r}; simulate() takes it, for swimmers that do not interact"
            )
    if (
        influences.needs_mobility
        and "forces" not in inspect.signature(solver.velocities).parameters
    ):
        raise TypeError(
            f"{type(solver).__name__}.velocities has no argument forces, of shape (n, 3); add it, "
            "or use a Drift"
        )
    return influences


def _swim(
    system: "System",
    scheme: "Scheme",
    kicks: "Iterator[Kick]",
    recorder: Recorder,
    count: int,
    progress: bool,
) -> None:
    """Take the suspension as far as its first `count` samples, unless it fails."""
    from squirmers.dynamics.suspension.loop import Integrator

    times, restarts = recorder.ensemble.times, recorder.ensemble.restarts
    integrator = Integrator(system, scheme, times, kicks, restarts)

    def record(samples: list[Floats], ending: Ending, error: str = "") -> None:
        news = integrator.restarts.copy()
        news["sample"], news["ending"] = integrator.taken, ending
        is_complete = ending == Ending.COMPLETED
        news["end_time"] = times[-1] if is_complete else integrator.time * system.time_unit
        recorder.update(functools.partial(_record, news, samples, error))

    if not restarts["sample"][0]:
        # The first solve is made here, so swimmers that a solver cannot take are an error.
        first = integrator.begin()
        first[:3] = recorder.ensemble.samples[:3, :, 0]
        record([first], Ending.UNFINISHED)
    recorder.begin()
    with progress_bar("Swimming", count - integrator.taken, progress) as bar:
        ending = Ending.UNFINISHED
        while ending == Ending.UNFINISHED and integrator.taken < count:
            try:
                samples = integrator.step()
            except Exception as error:
                record([], Ending.RAISED, cause_of(error))
                return
            if integrator.taken == len(times):
                ending = Ending.COMPLETED
            elif integrator.is_stalled:
                ending = Ending.STALLED
            record(samples, ending)
            bar.update(len(samples))


def _record(restarts: Records, samples: list[Floats], error: str, ensemble: Ensemble) -> None:
    """Take the samples that end at ``restarts["sample"]``, and then all the records at once.

    A resumed run may repeat a few steps, and what they gave before is kept.
    """
    for number, sample in enumerate(samples, int(restarts["sample"][0]) - len(samples)):
        if number >= ensemble.restarts["sample"][0]:
            ensemble.samples[..., number] = sample
    for name in ("sample", "end_time"):
        restarts[name] = np.maximum(restarts[name], ensemble.restarts[name])
    ensemble.errors = dict.fromkeys(range(len(restarts)), error)
    ensemble.restarts[:] = restarts


def _kicks(plan: Plan, time_scale: float) -> "Iterator[Kick]":
    """Return the kicks of all the swimmers, in order of time."""
    count = len(plan.starts)
    noises = plan.influences.noises if count == 1 else in_step(plan.influences.noises, plan.seed)

    def of(swimmer: int) -> "Iterator[Kick]":
        for times, angles in kick_batches(noises, plan.seed, swimmer, Scales(time_scale)):
            yield from zip(times.tolist(), itertools.repeat(swimmer), angles.tolist())

    return heapq.merge(*map(of, range(count)))
