"""Warnings for a run that is legal, but is probably not the one that its user means."""

from squirmers.dynamics.plan import Plan
from squirmers.medium.scales import warn_of_starts, warn_of_units
from squirmers.solvers.response import ResponseSolver


def warn_of_set_up(plan: Plan, together: bool = False) -> None:
    """Give the warnings for swimmers that each go alone, or that interact if `together`."""
    medium, cutoff = plan.solver.medium, float(plan.contact.cutoff)
    if any(getattr(each, "_has_default_radius", False) for each in plan.swimmers):
        warn_of_units(medium, "Squirmer(radius=...)")
    warn_of_starts(medium, plan.starts[:, :2], plan.slips()[0], cutoff)
    if isinstance(plan.solver, ResponseSolver):
        plan.solver.check_run(plan.swimmers, cutoff, together)
