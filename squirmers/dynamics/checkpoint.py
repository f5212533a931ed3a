"""Keeping a run's progress, in memory alone or in a file that one process holds."""

import contextlib
import os
import reprlib
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from squirmers._files.atomic import check_destination
from squirmers._files.locking import locked
from squirmers._util.arrays import Floats
from squirmers.data.files import save
from squirmers.dynamics.checkpoint_format import read_checkpoint, to_checkpoint
from squirmers.dynamics.ensemble import Advance, Ensemble
from squirmers.dynamics.identity import Identity, identity_of
from squirmers.dynamics.plan import Plan
from squirmers.dynamics.ranks import Ranks


class Recorder:
    """Holds the ensemble of a run that has no checkpoint."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble

    def begin(self) -> None:
        """Note that the solver is set up and the swimming is about to start."""

    def record(self, index: int, advance: Advance) -> None:
        """Take one trajectory's advance, from any thread."""
        self.update(lambda ensemble: ensemble.record(index, advance))

    def update(self, change: Callable[[Ensemble], None]) -> None:
        """Change the ensemble, from any thread."""
        change(self.ensemble)


def read_path(checkpoint: object) -> Path | None:
    """Return the file that the argument `checkpoint` names, if any."""
    if checkpoint is None:
        return None
    if not isinstance(checkpoint, str | os.PathLike):
        raise TypeError(
            f"checkpoint must be a file name, such as 'run.nc', but is {reprlib.repr(checkpoint)}"
        )
    # All links to one file must lead to one lock.
    return Path(checkpoint).expanduser().resolve()


@contextlib.contextmanager
def recording(
    plan: Plan, times: Floats, path: Path | None, interval: float, together: bool = False
) -> Iterator[Recorder]:
    """Yield a run as far as it has got. If it has a file, save it however the block ends.

    The swimmers of a suspension move `together`.
    """
    if path is None:
        yield Recorder(Ensemble.at_start(plan.starts, times))
        return
    identity = identity_of(plan, together)
    with contextlib.ExitStack() as stack:
        recorder = _CheckpointRecorder(plan, identity, times, path, interval, stack)
        stack.callback(recorder.close)
        yield recorder
    Ranks(plan).on_first(lambda: None)  # No rank goes on to read the file before it is final.


class _CheckpointRecorder(Recorder):
    """Saves the ensemble from whichever thread finds that a save is due."""

    def __init__(
        self,
        plan: Plan,
        identity: Identity,
        times: Floats,
        path: Path,
        interval: float,
        stack: contextlib.ExitStack,
    ) -> None:
        self._plan, self._identity = plan, identity
        self._path, self._interval, self._ranks = path, interval, Ranks(plan)
        # Threads wait while the samples are written, which spares a copy of them all.
        self._lock = threading.Lock()
        self._is_writing = self._has_news = False
        self._due = 0.0

        def restore() -> Ensemble:
            check_destination(path, 0)
            stack.enter_context(locked(path, path.with_name(f".{path.name}.lock")))
            if not path.exists():
                return Ensemble.at_start(plan.starts, times)
            self.ensemble = read_checkpoint(path, plan, self._identity, times)
            if len(times) > len(self.ensemble.times):
                self.ensemble = self.ensemble.extended(times)
                self._save()  # If all swimmers are at rest, there will be no other occasion.
            return self.ensemble

        super().__init__(self._ranks.on_first(restore))

    def begin(self) -> None:
        # Only now, or a run that its solver refuses would leave a file in the way of the next.
        self._ranks.on_first(self._save)
        self._is_writing = self._ranks.is_first

    def update(self, change: Callable[[Ensemble], None]) -> None:
        with self._lock:
            self._has_news = True
            change(self.ensemble)
            if self._is_writing and time.monotonic() >= self._due:
                self._save_or_warn()

    def close(self) -> None:
        """Save what is new. An interrupted thread that reports later can no longer write."""
        was_writing, self._is_writing = self._is_writing, False
        with self._lock:
            if was_writing and self._has_news:
                self._save_or_warn()

    def _save(self) -> None:
        try:
            save(to_checkpoint(self.ensemble, self._plan, self._identity), self._path)
            self._has_news = False
        finally:
            self._due = time.monotonic() + self._interval

    def _save_or_warn(self) -> None:
        try:
            self._save()
        except OSError as error:  # To raise would throw away all that is not yet on disk.
            warnings.warn(
                f"the checkpoint is out of date, so save the result of this run yourself: {error}",
                RuntimeWarning,
                stacklevel=1,
            )
