"""A study as users meet it."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Self

import xarray as xr

from squirmers._util import checks
from squirmers._util.reprs import short_repr
from squirmers.analysis import Classifier
from squirmers.dynamics import ContactRule, RotationalDiffusion, Stepper
from squirmers.medium import PorousMedium
from squirmers.medium.pore_space import Region
from squirmers.solvers.protocols import StokesSolver
from squirmers.study.arguments import DaskClient, Effects, Noises, Parts, Settings, read_settings
from squirmers.study.gathering import Gatherer
from squirmers.study.plan import Plan
from squirmers.swimmer import SlipModel


@dataclass(frozen=True, kw_only=True)
class Study:
    """Every combination of packing fraction, cutoff, beta, flow, noise, medium and start.

    What is not given is as in the paper. After construction each attribute holds the value in use.

    Parameters
    ----------
    packing_fractions : float or sequence of float
        0.15 and 0.45 by default. Leave it out if `media` are your own.
    betas : float or sequence of float
        0, +-1, +-2, +-4 and +-8 by default.
    cutoffs : float or sequence of float
        In swimmer radii; 1/20 and 1/4 by default.
    mean_flows : float or sequence of float, optional
        Superficial velocities along x. Each medium gets the pressure gradient that drives them.
        They add the dimension ``mean_flow``. All but zero share one table.
    noise_rates : float or sequence of float, optional
        The arguments of `noise`. They add the dimension ``noise_rate``.
    sweeps : mapping, optional
        Any other parameters, each by its name, with its numbers or its texts. Each adds a dimension
        of that name, and is passed by keyword to those of `swimmer`, `solver`, `contact`, `noise`
        and `effects` that have a parameter so named.
    media : int, or one or more PorousMedium
        How many random periodic media to draw at each packing fraction, 4 by default; or your own.
        A random medium in which the swimmer cannot percolate at every cutoff is drawn again.
    trajectories : int
        The number of starts in each medium. All betas share them. A study may have ten million
        trajectories in all.
    duration : float
    size : float or (float, float)
        The cell of the random media, 128 by default.
    obstacle_radius : float
        Of the random media, 4 by default.
    seed : int or None
        Fixes the media, the starts and the noise. None draws a fresh one; to resume such a study
        later, give the ``seed`` that it then has.
    sample_interval : float, optional
        By default the time in which the fastest free swimmer moves half its radius, with the
        fastest flow behind it.
    region : {"percolating", "largest", "all"}, optional
        Where to start; see `PorousMedium.sample_starts`. Only the first makes media be drawn again.
    swimmer : callable, optional
        Makes a `SlipModel` from a beta, with the same radius for all. `Squirmer` by default.
    solver : callable, optional
        Makes a `StokesSolver` from a medium. By default it is `solver_for` with ``isolated=False``,
        so that the swimmer repeats with the cell as in the paper.
    contact : callable, optional
        Makes a `ContactRule` from a cutoff. `ContactModel` by default.
    noise : callable, optional
        Makes a `Noise`, or a list of them, from a rate. `RotationalDiffusion` by default. Without
        `noise_rates`, give ready-made noise, or a function that takes only parameters in `sweeps`.
    effects : list of effects, or a callable, optional
        As for `simulate`, or a function that makes such a list from parameters in `sweeps`.
    stepper : Stepper, optional
    classifier : Classifier, optional
    keep_every : int or None
        Store only every so many samples of the paths, or none if it is None. It must divide the
        number of intervals. The classifier and `gather` see all samples.
    gather : callable, or a list of them, optional
        Each is given the whole paths of some trajectories, with their labels, and returns a Dataset
        with a value or an array for each ``trajectory``. Its variables are added to the fates.
        `SquaredDisplacements` is one.

    Notes
    -----
    `swimmer`, `solver` and `contact` may also be ready-made objects. Each then sets the one beta,
    medium or cutoff of the study.
    """

    packing_fractions: float | Sequence[float] | None = None
    betas: float | Sequence[float] | None = None
    cutoffs: float | Sequence[float] | None = None
    mean_flows: float | Sequence[float] | None = None
    noise_rates: float | Sequence[float] | None = None
    sweeps: Mapping[str, Sequence[float] | Sequence[str]] | None = field(default=None, hash=False)
    media: int | PorousMedium | Sequence[PorousMedium] | None = None
    trajectories: int = 128
    duration: float = 1000.0
    size: float | tuple[float, float] | None = None
    obstacle_radius: float | None = None
    seed: int | None = 0
    sample_interval: float | None = None
    region: Region | None = None
    swimmer: Callable[..., SlipModel] | SlipModel | None = None
    solver: Callable[..., StokesSolver] | StokesSolver | None = None
    contact: Callable[..., ContactRule] | ContactRule | None = None
    noise: Callable[..., Noises] | Noises | None = None
    effects: Callable[..., Effects] | Effects | None = None
    stepper: Stepper | None = None
    classifier: Classifier | None = None
    keep_every: int | None = 1
    gather: Gatherer | Sequence[Gatherer] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.noise is None and self.noise_rates is not None:
            object.__setattr__(self, "noise", RotationalDiffusion)
        given = {name: getattr(self, name) for name in Settings._fields}
        for name, value in read_settings(given, self._parts())._asdict().items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return short_repr(self, trajectories=self.trajectories, duration=self.duration)

    @classmethod
    def paper(cls, **changes: object) -> Self:
        """Return the paper's study of 18,432 trajectories, with any arguments changed."""
        return cls(**changes)  # type: ignore[arg-type]  # The constructor checks them.

    def run(
        self,
        directory: str | os.PathLike[str],
        executor: Executor | DaskClient | None = None,
        *,
        workers: int | None = None,
        tables: str | os.PathLike[str] | None = None,
        progress: bool = True,
    ) -> xr.Dataset:
        """Compute whatever the directory lacks, and return the fate of every trajectory.

        The result does not depend on the workers, or on how often the run was interrupted. If
        the directory holds this study with fewer media or starts, only the new ones are computed.

        Parameters
        ----------
        directory : str or path-like
            Holds the results, and is made if need be. `open_trajectories` reads the paths in it.
        executor : dask.distributed.Client or concurrent.futures.Executor, optional
            Where to compute. Its workers must see the folder of tables under the same path.
            By default, processes on this machine.
        workers : int, optional
            The number of those processes, by default one for each core that any CPU quota allows
            and the free memory has room for. With 1, all is computed in the calling process.
        tables : str or path-like, optional
            A folder in which to keep tables, which studies may share. By default ``tables`` in
            `directory`.
        progress : bool
            Whether to show a progress bar.

        Returns
        -------
        xarray.Dataset
            The classifier's labels, with ``status`` and ``end_time``, over (packing_fraction,
            cutoff, beta, medium, trajectory), with ``mean_flow``, ``noise_rate`` and the names in
            `sweeps` before ``medium`` if they are swept. With your own media, the packing fraction
            is a coordinate along ``medium``. What `gather` finds is there too, with any
            dimensions of its own. The dataset is also saved, as ``fates.nc``.

        Raises
        ------
        ValueError
            If the directory holds a different study.
        OSError
            If it is in use by another run, or the disk is full. Finished pieces are kept.

        Warns
        -----
        RuntimeWarning
            For each damaged file, which is computed again, and if any trajectory fails.
        """
        from squirmers.study.running import run

        if workers is not None:
            checks.integer("workers", workers, 1, 4096)
            if executor is not None:
                raise ValueError("give an executor or a number of workers, but not both")
        return run(self._plan(), directory, tables, executor, workers, progress)

    def _plan(self) -> Plan:
        settings = Settings._make(getattr(self, name) for name in Settings._fields)
        return Plan(settings, self._parts())

    def _parts(self) -> Parts:
        return Parts._make(getattr(self, name) for name in Parts._fields)
