"""Warnings for a run that is legal, but is probably not the one that its user means."""

from squirmers.dynamics.plan import Plan
from squirmers.medium.plausibility import warn_of_starts, warn_of_units
from squirmers.solvers.response import ResponseSolver
from squirmers.swimmer.squirmer import has_default_radius


def warn_of_set_up(plan: Plan, together: bool = False) -> None:
    """Give the warnings for swimmers that each go alone, or that interact if `together`."""
    geometry, cutoff = plan.solver.medium.geometry, float(plan.contact.cutoff)
    if any(map(has_default_radius, plan.swimmers)):
        warn_of_units(geometry, "Squirmer(radius=...)")
    warn_of_starts(geometry, plan.starts[:, :2], plan.slips()[0], cutoff)
    if isinstance(plan.solver, ResponseSolver):
        plan.solver.check_run(plan.swimmers, cutoff, together)
