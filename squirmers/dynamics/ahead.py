"""Compiling the time loop on a second core while a table's source compiles on the first."""

import contextlib

from squirmers._util import first_run
from squirmers._util.parallel import worker_count
from squirmers.dynamics.contact import is_hard_contact
from squirmers.dynamics.protocols import ContactRule, Stepper
from squirmers.dynamics.steppers import scheme_of
from squirmers.solvers.protocols import StokesSolver
from squirmers.solvers.tabulated.interface import Tabulating

_PROCESS_BYTES = 6e8


def compiling_loop(
    solver: StokesSolver, contact: ContactRule, stepper: Stepper | None, workers: int
) -> contextlib.AbstractContextManager[None]:
    """Start on the compiled loop, if these parts will need it and the cache lacks it."""
    is_built_in = is_hard_contact(contact) and (stepper is None or scheme_of(stepper) is not None)
    if is_built_in and isinstance(solver, Tabulating):
        from squirmers._util.compile import can_be_stored, is_compiled
        from squirmers.dynamics.loop import advance_compiled

        if not is_compiled(advance_compiled):
            first_run.announce(is_kept := can_be_stored(advance_compiled))
            if is_kept and min(workers, worker_count(None, _PROCESS_BYTES)) > 1:
                return first_run.rehearsal()
    return contextlib.nullcontext()
