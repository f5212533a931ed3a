"""What a worker does. All files are written by the caller, but for tables filled on the way."""

import contextlib
import gc
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import cloudpickle
import numpy as np
import xarray as xr

from squirmers._util.arrays import Floats, Integers
from squirmers._util.parallel import one_core
from squirmers.analysis import Classifier
from squirmers.analysis.fates import read_states
from squirmers.dynamics import ContactRule, Stepper
from squirmers.dynamics.effects import Effect
from squirmers.dynamics.influences import Influences
from squirmers.dynamics.kicks import AnyNoise
from squirmers.dynamics.plan import Plan, read_contact, read_starts, read_stepper
from squirmers.dynamics.plausibility import warn_of_set_up
from squirmers.dynamics.simulation import run_plan
from squirmers.solvers.protocols import StokesSolver
from squirmers.solvers.tabulated.interface import Tabulating
from squirmers.study.flows import with_mean_flow, with_some_flow
from squirmers.study.gathering import Gatherer, thinned, with_gathered
from squirmers.swimmer import SlipModel, read_slip

if TYPE_CHECKING:
    from squirmers.solvers.tabulated.table import Table

LABELS = ("state", "trap_time", "confinement_radius")


class Context(NamedTuple):
    """What all tasks in one medium share. A worker keeps the solver of the last one that it met."""

    key: str
    make_solver: Callable[[], StokesSolver]
    tables: Path
    has_whole_table: bool


class _Worker(threading.local):
    """What a thread keeps from one task to the next."""

    def __init__(self) -> None:
        self.solvers: dict[str, StokesSolver] = {}
        """That of the last context, by its key."""
        self.loaded: set[bool] = set()
        """Whether it has loaded its table with a flow, and that without."""


_worker = _Worker()


class Need(NamedTuple):
    """Names one of a solver's tables, in a way that can be sent to a worker."""

    swimmer: SlipModel
    has_flow: bool
    is_mobility: bool

    def table_of(self, solver: StokesSolver) -> "Table":
        """Return that table."""
        solver = with_some_flow(solver, self.has_flow)
        assert isinstance(solver, Tabulating)
        if self.is_mobility:
            return solver.mobility_table(read_slip(self.swimmer)[0])
        return solver.table(self.swimmer)


def needs_of(swimmer: SlipModel, influences: Influences, has_flow: bool) -> list[Need]:
    """Return the tables that a swimmer reads."""
    mobility = [Need(swimmer, False, True)] if influences.needs_mobility else []
    return [Need(influences.sampled(swimmer), has_flow, False), *mobility]


class BatchTask(NamedTuple):
    """The task of filling part of a table."""

    need: Need
    roots: list[int]

    def compute(self, context: Context) -> bytes:
        """Return the contents of its file."""
        from squirmers.solvers.tabulated.parts import TableParts

        return TableParts(self.need.table_of(_solver(context))).filled(self.roots)


class PieceTask(NamedTuple):
    """The task of simulating the trajectories of one piece."""

    swimmer: SlipModel
    contact: ContactRule
    stepper: Stepper | None
    classifier: Classifier
    mean_flow: float
    effects: tuple[Effect, ...]
    noises: tuple[AnyNoise, ...]
    fingerprints: list[str]
    """Of their functions, in the process that made the task."""
    seed: int
    position: Floats
    heading: Floats
    numbers: Integers
    duration: float
    interval: float
    gatherers: tuple[Gatherer, ...]
    reserved: set[str]
    """The names that they may not use."""
    keep_every: int | None

    def compute(self, context: Context) -> xr.Dataset:
        """Return the samples that are kept, with the labels and all that is gathered."""
        solver, has_flow = with_mean_flow(_solver(context), self.mean_flow), bool(self.mean_flow)
        if isinstance(solver, Tabulating) and has_flow not in _worker.loaded:
            if context.has_whole_table and not context.tables.is_dir():
                raise FileNotFoundError(
                    f"a worker cannot see the tables in {context.tables}; pass as `tables` a "
                    "folder that all workers share"
                )
            solver.load(context.tables)
            _worker.loaded.add(has_flow)
        size = solver.size if isinstance(solver, Tabulating) else 0
        starts = read_starts(solver.medium, self.swimmer, self.position, self.heading)
        parts = solver, read_contact(self.contact), read_stepper(self.stepper, solver)
        # A start keeps its random stream, however the study is cut into pieces.
        influences = Influences(self.effects, self.noises)
        for function, known in zip(
            filter(None, influences.functions), self.fingerprints, strict=True
        ):
            if function.fingerprint != known:
                raise ValueError(
                    f"{function.name} is not the same on a worker, which imports its module afresh "
                    "and so misses later changes to that module's values or file; define it in "
                    "your script, make it from its values by a factory, or pass workers=1"
                )
        plan = Plan(*parts, *starts, influences, self.seed, streams=self.numbers)
        warn_of_set_up(plan)
        paths = run_plan(plan, self.duration, self.interval)
        if isinstance(solver, Tabulating) and solver.size > size:
            with contextlib.suppress(OSError):  # These panels only save time, so paths come first.
                solver.save(context.tables)
        paths = paths.assign_coords(trajectory=paths["trajectory"].copy(data=self.numbers))
        paths = with_gathered(with_labels(paths, self.classifier), self.gatherers, self.reserved)
        return thinned(paths, self.keep_every)


class Result(NamedTuple):
    """What a task gave, and the warnings that it raised."""

    value: bytes | xr.Dataset
    warnings: list[tuple[str, type[Warning]]]


def pickled(part: object) -> bytes:
    """Serialise a part by value where need be, so that a notebook's classes can be sent."""
    try:
        return bytes(cloudpickle.dumps(part))
    except Exception as error:
        raise TypeError(
            f"a part of the study cannot be sent to the workers ({error}); make it picklable, or "
            "pass workers=1 to compute in this process"
        ) from error


def compute(context: Context | bytes, task: BatchTask | PieceTask | bytes) -> Result:
    """Do a task, on one core. Either argument may be pickled."""
    shared: Context = cloudpickle.loads(context) if isinstance(context, bytes) else context
    own: BatchTask | PieceTask = cloudpickle.loads(task) if isinstance(task, bytes) else task
    with one_core():
        # Only the main thread may catch warnings safely. A cluster logs them itself.
        if threading.current_thread() is not threading.main_thread():
            return Result(own.compute(shared), [])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", UserWarning)
            warnings.simplefilter("default", RuntimeWarning)
            value = own.compute(shared)
    return Result(value, [(str(each.message), each.category) for each in caught])


def forget() -> None:
    """Drop this thread's solver."""
    _worker.solvers.clear()
    _worker.loaded.clear()
    gc.collect()


def _solver(context: Context) -> StokesSolver:
    if context.key not in _worker.solvers:
        forget()  # Two solvers' caches would double the peak memory.
        _worker.solvers[context.key] = context.make_solver()
    return _worker.solvers[context.key]


def with_labels(paths: xr.Dataset, classifier: Classifier) -> xr.Dataset:
    """Add to some paths the labels that they lack."""
    labels, shape = classifier.classify(paths), paths["status"].shape
    if not isinstance(labels, xr.Dataset) or any(
        name not in labels or (labels[name].dims, labels[name].shape) != (("trajectory",), shape)
        for name in LABELS
    ):
        raise TypeError(
            f"{type(classifier).__name__}.classify must return a Dataset with {', '.join(LABELS)} "
            "along trajectory"
        )
    if "trajectory" in labels.indexes:
        labels = labels.sel(trajectory=paths["trajectory"].to_numpy())
    numbers = {name: labels[name].astype(float) for name in LABELS[1:]}
    labels = labels.assign(numbers | {"state": read_states(labels)})
    added = {
        name: each.variable.astype(np.str_) if each.dtype == object else each.variable
        for name, each in labels.data_vars.items()
        if each.dims == ("trajectory",) and name not in paths
    }
    own = {name: labels.attrs[name] for name in labels.attrs.keys() & {"classifier"}}
    return paths.assign(added).assign_attrs(own)
