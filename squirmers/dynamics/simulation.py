"""The entry point that turns starts into a trajectory dataset."""

import itertools
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Integers
from squirmers._util.first_run import heed
from squirmers._util.parallel import progress_bar, run_all, worker_count
from squirmers.dynamics.ahead import compiling_loop
from squirmers.dynamics.checkpoint import Recorder, read_path, recording
from squirmers.dynamics.effects import Effect, read_effects
from squirmers.dynamics.influences import Influences
from squirmers.dynamics.kicks import AnyNoise, check_kicks
from squirmers.dynamics.noise import read_noise
from squirmers.dynamics.plan import (
    Plan,
    read_contact,
    read_starts,
    read_stepper,
    sample_times,
)
from squirmers.dynamics.plausibility import warn_of_set_up, warn_of_stairs
from squirmers.dynamics.protocols import ContactRule, Stepper
from squirmers.dynamics.ranks import agreed_seed
from squirmers.medium.arguments import read_seed
from squirmers.solvers.protocols import StokesSolver, read_solver
from squirmers.solvers.tabulated.ordering import hilbert_order
from squirmers.swimmer import SlipModel, read_slip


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
    effects: Effect | Sequence[Effect] | None = None,
    noise: AnyNoise | Sequence[AnyNoise] | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    progress: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_interval: float = 60.0,
) -> xr.Dataset:
    """Follow swimmers through a medium, each on its own.

    With a `TabulatedStokesSolver` and the built-in contact and steppers, the loop is compiled and
    trajectories share the cores. Users' own classes are called from one thread at a time, unless a
    solver's `Traits` allow more.

    Parameters
    ----------
    solver : StokesSolver
        Gives the velocities, and holds the medium, which may have any boundary, and any imposed
        flow.
    swimmer : SlipModel, or a sequence of n
    position : array_like, shape (2,) or (n, 2)
        The starts. They may lie inside the cutoff, but not overlap an obstacle or a wall.
    heading : float or array_like of shape (n,)
        A single swimmer, position or heading serves all n trajectories.
    duration : float
    sample_interval : float, optional
        Shortened, if need be, to divide `duration` evenly. By default it is the time in which the
        fastest free swimmer moves half its radius, with any imposed flow behind it.
        A run may have 70 million samples (3.9 GB).
    contact : ContactRule, optional
        ``ContactModel(cutoff=0.05)`` by default.
    stepper : Stepper, optional
        By default a `RungeKuttaStepper` with a tenth of the solver's tolerance, at most 1e-5.
        For a `PhaseFieldStokesSolver` it has 1e-4, or less at widths under 0.05.
    effects : list of Force, Drift, Stroke and SoftRepulsion, optional
        What else acts on each swimmer. A function among them is compiled into the loop if it can
        be. It gets the unwrapped state, and its swimmer is never stopped early at rest.
    noise : Noise, or a list of them, optional
        Such as `RotationalDiffusion`, `Tumbling`, `TranslationalDiffusion` and `ThermalMotion`. A
        noisy swimmer is never stopped early at rest. It may get 100 million kicks.
    seed : int or None
        Fixes the noise. Each trajectory has its own random stream, which depends only on the seed
        and on its place among the starts. So runs that are to be pooled need different seeds.
        None draws a fresh one, which the dataset records, or takes that of the `checkpoint`.
    workers : int, optional
        The number of threads, by default one for each core that any CPU quota allows. It does not
        change the result. A solver's one-time set-up uses every core regardless.
    progress : bool
        Whether work of more than two seconds shows a progress bar, and compiling a notice.
    checkpoint : str or path-like, optional
        A netCDF file that holds the run as far as it has got, and that `load` opens at any time.
        The same call again resumes it, with the result of an undisturbed run, bit for bit. A
        longer `duration` at the same sample spacing extends it, and a shorter one returns its
        first part.
    checkpoint_interval : float
        The seconds of wall-clock time between saves. The file is also saved on Ctrl-C, on an
        error and at the end.

    Returns
    -------
    xarray.Dataset
        The trajectory dataset, with unwrapped positions and headings.

    Raises
    ------
    ValueError
        If `checkpoint` is damaged, is not a checkpoint, or holds a different run or sample
        spacing. The file is left as it is.
    OSError
        If `checkpoint` cannot be written, or is in use by another run (`BlockingIOError`).

    Warns
    -----
    RuntimeWarning
        If a trajectory fails. Its ``status`` is ``"failed"``, and the others are kept.
        Also if a checkpoint cannot be saved once the run is under way. The run goes on.
    UserWarning
        If the interface of a `PhaseFieldStokesSolver` is wider than half the cutoff, if the
        swimmer's periodic copies change its velocity by over 1%, if the starts were drawn for a
        smaller swimmer or cutoff, or if the default radius is absurd for the medium.
    """
    heed(progress)
    starts = read_starts(read_solver(solver), swimmer, position, heading)
    contact, stepper = read_contact(contact), read_stepper(stepper, solver)
    influences = Influences(read_effects(effects), read_noise(noise))
    plan = Plan(solver, contact, stepper, *starts, influences, read_seed(seed))
    workers, path = worker_count(workers), read_path(checkpoint)
    interval = checks.non_negative("checkpoint_interval", checkpoint_interval)
    if seed is None:
        plan = plan._replace(seed=agreed_seed(plan, path))
    warn_of_set_up(plan)
    return run_plan(plan, duration, sample_interval, workers, progress, path, interval)


def run_plan(
    plan: Plan,
    duration: float,
    sample_interval: float | None,
    workers: int = 1,
    progress: bool = False,
    path: Path | None = None,
    interval: float = 0.0,
) -> xr.Dataset:
    """Do the work of `simulate`, with a checkpoint at `path` every `interval` seconds."""
    count = len(plan.starts)
    plan.influences.check(plan.solver, plan.starts, min(plan.radii))
    slips, added = [*map(read_slip, plan.swimmers)], max(map(plan.added_speed, plan.radii))
    times = sample_times(duration, sample_interval, slips, count, added)
    if plan.influences.noises:
        finest = min(map(plan.scales, range(len(slips))))
        check_kicks(plan.influences.noises, float(times[-1]), finest)
        warn_of_stairs(plan, float(times[1]))
    with recording(plan, times, path, interval) as recorder:
        if recorder.ensemble.pending(len(times)).any():
            with compiling_loop(plan.solver, plan.contact, plan.stepper, workers):
                _swim(plan, recorder, len(times), workers, progress)
    ensemble = recorder.ensemble.up_to(times)
    if failures := ensemble.failures():
        index, reason = next(iter(failures.items()))
        warnings.warn(
            f"{len(failures)} of {count} trajectories failed and are NaN after their "
            f"end_time. The first is number {index}, at time "
            f"{ensemble.restarts['end_time'][index]:g}: {reason}",
            RuntimeWarning,
            stacklevel=3,
        )
    return ensemble.to_dataset(plan)


def _swim(plan: Plan, recorder: Recorder, count: int, workers: int, progress: bool) -> None:
    """Take every trajectory that can go on as far as its first `count` samples."""
    ensemble = recorder.ensemble
    pending = np.flatnonzero(ensemble.pending(count))

    from squirmers.dynamics.drive import Drive
    from squirmers.dynamics.parts import Parts
    from squirmers.dynamics.trajectory import Runner

    parts = Parts(plan, progress)
    kinds = np.unique(plan.kinds[pending]).tolist()
    drives = {kind: Drive(parts, plan.swimmers[kind], progress) for kind in kinds}
    runners = {kind: Runner(parts, drive) for kind, drive in drives.items()}
    recorder.begin()
    duration = ensemble.times[count - 1]
    shares = np.minimum(ensemble.restarts["end_time"] / duration, 1.0)
    finished = itertools.count(1)
    with progress_bar("Swimming", float((1.0 - shares[pending]).sum()), progress) as bar:

        def run(index: int | None) -> None:
            if index is None:
                parts.anticipation.assist()
                return
            runner, done = runners[int(plan.kinds[index])], shares[index]
            restart = ensemble.restarts[index].copy()
            kicks = plan.kicks(index)
            for advance in runner.run(plan.starts[index], ensemble.times, restart, kicks):
                recorder.record(index, advance)
                share = min(advance.restart["end_time"] / duration, 1.0)
                bar.update(share - done)
                done = share
                if advance.restart["sample"] >= count:
                    break
            bar.update(1.0 - done)
            if next(finished) == len(pending):
                parts.anticipation.finish()

        threads = all(drive.is_thread_safe for drive in drives.values())
        # A thread that finds no trajectory left fills the table ahead of the others.
        idle = [None] * (workers - 1 if any(drive.is_compiled for drive in drives.values()) else 0)
        run_all(run, [*_by_neighborhood(plan, pending), *idle], workers, threads=threads)


def _by_neighborhood(plan: Plan, indices: Integers) -> list[int]:
    """Order trajectories so that each starts near the last, where the solver's caches are warm."""
    radii = plan.slips()[0][indices]
    unit, period = radii.min(), plan.solver.medium.period
    order = hilbert_order(plan.starts[indices, :2] / unit, period / unit)
    # Each radius has caches of its own.
    return [int(index) for index in indices[order[np.argsort(radii[order], kind="stable")]]]
