"""Warnings for a run that is legal, but is probably not the one that its user means."""

from squirmers.dynamics.plan import Plan
from squirmers.medium.scales import warn_of_starts, warn_of_units
from squirmers.solvers.imposed import Driven
from squirmers.solvers.phase_field import PhaseFieldStokesSolver
from squirmers.swimmer import read_slip


def warn_of_set_up(plan: Plan) -> None:
    """Give the warnings for swimmers that each go alone."""
    source, cutoff = plan.source, plan.contact.cutoff
    warn_of_swimmers(plan)
    if isinstance(source, PhaseFieldStokesSolver) and source.medium._has_solids:
        source._warn_of_gap(cutoff, f"the cutoff {cutoff:g}")
    if isinstance(source, Driven):
        source._warn_of_copies(*map(read_slip, plan.swimmers))


def warn_of_swimmers(plan: Plan) -> None:
    """Warn of a radius or of starts that do not suit the rest of a run."""
    medium = plan.solver.medium
    if any(getattr(each, "_has_default_radius", False) for each in plan.swimmers):
        warn_of_units(medium, "Squirmer(radius=...)")
    warn_of_starts(medium, plan.starts[:, :2], plan.slips()[0], float(plan.contact.cutoff))
