"""
Washing pushers off pillars
===========================

A strong pusher that meets a pillar orbits it for good. How fast a flow does it take to strip it
off? We drive fluid obliquely through an array of pillars, and compare the swimmers' drift with that
of passive beads of the same size.
"""

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq

medium = sq.PorousMedium.square(0.15, obstacle_radius=4.0)
direction = np.array([np.cos(0.4), np.sin(0.4)])
gradient = sq.pressure_gradient_for(medium, direction)
table = sq.solver_for(medium, pressure_gradient=gradient)
position, heading = medium.sample_starts(48, seed=0)

# %%
# One table serves every strength of the flow, and the beads as well.

speeds = np.geomspace(0.25, 16.0, 13)


def drift(swimmer, speed):
    """Return the mean velocity along the flow in the second half of a run, over the flow's."""
    solver, duration = table.with_flow(speed * gradient), 600.0 / max(speed, 1.0)
    paths = sq.simulate(solver, swimmer, position, heading, duration, duration / 2)
    steps = np.stack([paths[name].diff("time")[:, 1] for name in "xy"], axis=1)
    return (steps @ direction).mean() / (speed * duration / 2)


pushers = np.array([drift(sq.Squirmer(beta=-6.0), speed) for speed in speeds])
beads = drift(sq.Squirmer(speed=0.0), 1.0)

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.8), layout="constrained")
sq.plot.flow(table.imposed_flow(), left, resolution=80)
right.semilogx(speeds, pushers, "o-", label="pushers, β = -6")
right.axhline(beads, color="0.4", linestyle="--", label="passive beads")
right.set(xlabel="mean flow / swimming speed", ylabel="drift / mean flow")
right.legend()

# %%
# The pushers hold on until the mean flow is about three times their own speed. Beyond that they
# travel like the beads, which outrun the mean flow because it counts the solid too.

threshold = speeds[np.argmax(pushers > 0.5 * beads)]
print(f"Half the drift is reached at a mean flow of {threshold:.1f} swimming speeds.")
assert 1.5 < threshold < 4.5
assert abs(pushers[0]) < 0.1
assert abs(pushers[-1] / beads - 1) < 0.15
