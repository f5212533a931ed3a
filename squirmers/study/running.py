"""One run of a study: finding what is missing, having it computed, and storing it."""

import contextlib
import functools
import math
import secrets
import warnings
from collections import defaultdict
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import xarray as xr

from squirmers._files.atomic import replacing
from squirmers._files.stamp import stamp
from squirmers._util import checks
from squirmers._util.arrays import Floats, Integers
from squirmers._util.describe import describe, digest
from squirmers._util.first_run import heed
from squirmers._util.parallel import progress_bar
from squirmers._util.warn import warn
from squirmers.dynamics.ahead import compiling_loop
from squirmers.solvers.protocols import StokesSolver
from squirmers.solvers.tabulated.interface import Tabulating
from squirmers.study.arguments import TAKEN_NAMES, DaskClient
from squirmers.study.fates import check_alike, fates_and_media, labels_of
from squirmers.study.folder import FATES, MEDIA, TABLES, Folder, warn_of_damage
from squirmers.study.plan import Piece, Plan, Realization
from squirmers.study.tasks import LABELS, BatchTask, Context, PieceTask, needs_of, with_labels
from squirmers.study.workers import Queue, check_executor, process_count, results
from squirmers.swimmer import read_slip

_EARLY_RELEASES = ("0.2.0", "0.3.0")
_EARLY_CLASSIFIER = "TrajectoryClassifier"
"""In those releases, the classifier of this name did not ask whether a trap could be chance."""
_BATCH_COST = 10
"""About how many pieces take as long as one batch."""


def run(
    plan: Plan,
    directory: object,
    tables: object,
    executor: Executor | DaskClient | None,
    workers: int | None,
    progress: bool,
) -> xr.Dataset:
    """Complete a study in a directory, and return its fates; see `Study.run`."""
    heed(progress)
    check_executor(executor)
    path = checks.folder("directory", directory)
    table_folder = path / TABLES if tables is None else checks.folder("tables", tables)
    # A start that cannot be had is an error before the directory is given to this study.
    starts = {
        (row, cutoff, number): plan.starts(realization, cutoff)
        for row, realizations in enumerate(plan.realizations)
        for number, realization in enumerate(realizations)
        for cutoff in range(len(plan.settings.cutoffs))
    }
    with Folder.open(path, plan) as folder:
        labels, missing = _stored_and_missing(plan, folder, progress)
        targets: dict[Queue, list[Path | Piece]] = {}
        for (row, number, maker), pieces in missing.items():
            realization = plan.realizations[row][number]
            is_whole = _wants_whole_table(plan, realization.solvers[maker])
            batches = _missing_batches(plan, realization, maker, table_folder) if is_whole else {}
            make_solver = functools.partial(plan.solver_makers[maker], realization.medium)
            context = Context(secrets.token_hex(8), make_solver, table_folder, is_whole)
            piece_tasks = [
                _piece_task(
                    plan,
                    piece,
                    _unfinished(folder, piece, labels),
                    *starts[row, piece.cutoff, number],
                )
                for piece in pieces
            ]
            targets[Queue(context, [*batches.values(), *piece_tasks])] = [*batches, *pieces]
        obstacles = max(
            each.medium.geometry.obstacle_count for row in plan.realizations for each in row
        )
        workers = process_count(workers, obstacles)
        if targets:
            solver = plan.realizations[0][0].solvers[0]
            contact = next(iter(plan.variants.values())).contacts[0]
            with compiling_loop(solver, contact, plan.stepper, workers):
                _compute(folder, targets, labels, executor, workers, progress)
        fates, media = fates_and_media(plan, folder.description, labels)
        folder.store_summary(MEDIA, media)
        folder.store_summary(FATES, fates)
    if failed := int((fates["status"] == "failed").sum()):
        warnings.warn(
            f"{failed:,} of {fates['status'].size:,} trajectories failed; "
            "another run tries them again",
            RuntimeWarning,
            stacklevel=3,
        )
    return fates


def _stored_and_missing(
    plan: Plan, folder: Folder, progress: bool
) -> tuple[dict[Piece, xr.Dataset], dict[tuple[int, int, int], list[Piece]]]:
    """Return the labels of the stored pieces, and the incomplete pieces by medium and solver."""
    labels, missing, pieces = {}, defaultdict(list), list(plan.pieces(folder.edges))
    outdated = 0
    with progress_bar("Checking stored pieces", len(pieces), progress) as bar:
        for piece in pieces:
            stored = folder.stored(piece.name)
            if stored is not None and (relabelled := _relabelled(stored, plan)) is not None:
                stored, outdated = folder.store(piece.name, relabelled), outdated + 1
            # A failure may have come from the machine, such as a lack of memory.
            if stored is None or (stored["status"] == "failed").any():
                maker = plan.variants[piece.variant].solver
                missing[piece.packing_fraction, piece.medium, maker].append(piece)
            if stored is not None:
                labels[piece] = labels_of(stored)
            bar.update()
    if outdated:
        warn(
            f"an earlier release found a false trap, or missed a true one, in {outdated:,} of the "
            "stored pieces, so their labels were made anew; the paths are unchanged"
        )
    return labels, missing


def _relabelled(piece: xr.Dataset, plan: Plan) -> xr.Dataset | None:
    """Return a piece with today's labels, if it has others from an earlier definition of a trap."""
    is_early = piece.attrs["squirmers_version"] in _EARLY_RELEASES
    if not is_early or describe(plan.classifier)["class"] != _EARLY_CLASSIFIER:
        return None
    labels = [*LABELS, "censor_time"]
    paths = piece.drop_vars(labels, errors="ignore")
    relabelled = with_labels(paths, plan.classifier).assign_attrs(stamp())
    return None if relabelled[labels[:2]].equals(piece[labels[:2]]) else relabelled


def _wants_whole_table(plan: Plan, solver: StokesSolver) -> bool:
    """Tell whether swimmers will see most of a medium. If not, workers fill what they visit."""
    if not isinstance(solver, Tabulating) or solver.medium.size is None:
        return False
    settings = plan.settings
    speeds = sum(0.5 * abs(read_slip(swimmer)[1][0]) for swimmer in plan.swimmers)
    speeds = (speeds + plan.added_speed * len(plan.swimmers)) / len(plan.solver_makers)
    repeats = len(settings.cutoffs) * len(settings.noise_rates or [0]) * settings.trajectories
    distance = speeds * plan.times[-1] * repeats
    return bool(distance * plan.radius > 0.25 * math.prod(solver.medium.size))


def _missing_batches(
    plan: Plan, realization: Realization, maker: int, folder: Path
) -> dict[Path, BatchTask]:
    """Return the parts of a solver's tables that the folder lacks, by the files to put them in."""
    from squirmers.solvers.tabulated.parts import TableParts

    solver, flows = realization.solvers[maker], plan.settings.mean_flows or [0.0]
    needs = (
        need
        for has_flow in sorted({bool(flow) for flow in flows})
        for variant in plan.variants.values()
        if variant.solver == maker
        for influences in variant.influences
        for swimmer in variant.swimmers
        for need in needs_of(swimmer, influences, has_flow)
    )
    folder.mkdir(parents=True, exist_ok=True)
    missing = {}
    for table, need in {need.table_of(solver): need for need in needs}.items():
        parts, stored = TableParts(table), set[int]()
        for path in sorted(folder.glob(parts.name("x").replace("-x.", "*."))):
            try:
                stored |= parts.roots_in(path)
            except ValueError as error:
                warn_of_damage(error)
        for roots in parts.batches(min(plan.settings.cutoffs)):
            if not stored.issuperset(roots):
                missing[folder / parts.name(digest(roots)[:12])] = BatchTask(need, roots)
    return missing


def _unfinished(folder: Folder, piece: Piece, labels: dict[Piece, xr.Dataset]) -> Integers:
    """Return the numbers of a piece's starts, or of the failed ones if it is stored."""
    numbers = np.arange(folder.edges[piece.block], folder.edges[piece.block + 1])
    return numbers[labels[piece]["status"].to_numpy() == "failed"] if piece in labels else numbers


def _piece_task(
    plan: Plan, piece: Piece, numbers: Integers, position: Floats, heading: Floats
) -> PieceTask:
    """Return the task for some of a piece's trajectories."""
    flows, variant = plan.settings.mean_flows, plan.variants[piece.variant]
    influences = variant.influences[piece.noise_rate]
    return PieceTask(
        swimmer=variant.swimmers[piece.beta],
        contact=variant.contacts[piece.cutoff],
        stepper=plan.stepper,
        classifier=plan.classifier,
        mean_flow=flows[piece.mean_flow] if flows else 0.0,
        effects=influences.effects,
        noises=influences.noises,
        fingerprints=[each.fingerprint for each in influences.functions if each],
        seed=plan.realizations[piece.packing_fraction][piece.medium].seed,
        position=position[numbers],
        heading=heading[numbers],
        numbers=numbers,
        duration=float(plan.times[-1]),
        interval=float(plan.times[1]),
        gatherers=plan.gatherers,
        reserved={*TAKEN_NAMES, *plan.sweeps},
        keep_every=plan.settings.keep_every,
    )


def _compute(
    folder: Folder,
    targets: dict[Queue, list[Path | Piece]],
    labels: dict[Piece, xr.Dataset],
    executor: Executor | DaskClient | None,
    workers: int,
    progress: bool,
) -> None:
    """Have every task computed, store each result as it comes, and add it to the `labels`."""
    warned: set[tuple[str, type[Warning]]] = set()
    total = sum(len(queue.tasks) + (_BATCH_COST - 1) * queue.batches for queue in targets)
    finished = results(list(targets), executor, workers)
    with progress_bar("Running the study", total, progress) as bar, contextlib.closing(finished):
        for (queue, index), result in finished:
            target = targets[queue][index]
            try:
                if isinstance(target, Piece):
                    assert isinstance(result.value, xr.Dataset)
                    if labels and "gather" in folder.description:
                        check_alike(next(iter(labels.values())), labels_of(result.value))
                    labels[target] = labels_of(folder.store(target.name, result.value))
                else:
                    assert isinstance(result.value, bytes)
                    with replacing(target, len(result.value)) as temporary:
                        temporary.write_bytes(result.value)
            except OSError as error:
                raise OSError(
                    error.errno,
                    f"{error.strerror or error}. Finished pieces are kept, and another run "
                    "goes on from them",
                ) from error
            bar.update(1 if isinstance(target, Piece) else _BATCH_COST)
            for message, category in set(result.warnings) - warned:
                warned.add((message, category))
                warnings.warn(message, category, stacklevel=4)
