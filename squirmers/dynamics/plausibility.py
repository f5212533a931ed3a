"""Warnings for a run that is legal, but is probably not the one that its user means."""

import math

from squirmers._util.warn import warn
from squirmers.dynamics.kicks import coupling_of, kick_batches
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
        if plan.influences.needs_mobility and not together:
            plan.solver.check_mobility(max(plan.radii))


def warn_of_stairs(plan: Plan, sample_interval: float) -> None:
    """Warn if Brownian kicks are rarer than samples, so that most samples show no displacement."""
    scales = max(map(plan.scales, range(len(plan.swimmers))), key=lambda each: each.length)
    for noise in plan.influences.noises:
        if (coupling := coupling_of(noise)).diffusivity or coupling.energy:
            times = next(kick_batches([noise], 0, 0, scales))[0]
            if (ratio := (times[1] - times[0]) / sample_interval) > 1.0 + 1e-9:
                warn(
                    f"{noise!r} kicks the swimmer every {times[1] - times[0]:.3g}, but samples are "
                    f"{sample_interval:.3g} apart, so many show no Brownian step; multiply its "
                    f"resolution by {math.ceil(ratio):,}, or sample less often. If that seems "
                    "absurd, check its units: kT is per unit depth"
                )
