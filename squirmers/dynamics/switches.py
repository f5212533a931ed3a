"""Finding where, within a step, a solid lets go of the swimmer or starts to press on it.

The velocity has a kink there, which a Runge-Kutta error estimate understates seventy-fold.
"""

from squirmers._util.compile import shared
from squirmers.dynamics.dense_output import State
from squirmers.dynamics.neighbors import face
from squirmers.dynamics.system import System, with_contact


@shared
def before_switch(system: System, start: State, end: State, dt: float, tolerance: float) -> float:
    """Return the fraction of a step at which to try it again, or 1 if no kink in it matters.

    The step's last evaluation must have been at `end`.
    """
    known, last = system.integrator["free"], system.integrator["last_free"]
    fraction = 1.0
    for index in range(len(system.neighbors)):
        near = system.neighbors[index]
        if near["is_held"] == near["is_pressed"]:
            continue
        before = _outward_speed(system, index, start, (known[0], known[1], known[2]))
        after = _outward_speed(system, index, end, (last[0], last[1], last[2]))
        fraction = min(fraction, before_kink(before, after, dt, tolerance))
    return fraction


@shared
def before_kink(before: float, after: float, dt: float, tolerance: float) -> float:
    """Do `before_switch` for one contact, given its outward speed at the step's two ends."""
    before, after = abs(before), abs(after)
    if 0.1 * min(before, after) * dt > tolerance:
        return min(max(before / (before + after), 0.01), 0.99)
    return 1.0


@shared
def _outward_speed(system: System, index: int, state: State, free: State) -> float:
    """Return how fast one solid's gap would open if only the others held the swimmer back."""
    near = system.neighbors[index]
    face(system.neighbors, state[0], state[1])
    near["is_touching"] = False
    ux, uy, _ = with_contact(system, state, free)
    near["is_touching"] = True
    with_contact(system, state, free)  # This puts back the marks of which solids press.
    speed: float = ux * near["normal_x"] + uy * near["normal_y"]
    return speed
