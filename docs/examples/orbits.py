"""
Orbits round one pillar
=======================

Does a swimmer that meets a pillar leave it again? A weak one does. A strong pusher is captured, and
the smallest gap that contact allows decides whether it then circles head first or tail first.
"""

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq

medium = sq.PorousMedium([(0.0, 0.0)], radii=4.0)
table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium))
cases = [(-2.0, 0.05), (-10.0, 0.25), (-10.0, 0.05)]

figure, axes = plt.subplots(1, 3, figsize=(10.5, 3.8), layout="constrained")
states, forward = [], []
for ax, (beta, cutoff) in zip(axes, cases, strict=True):
    contact = sq.ContactModel(cutoff)
    paths = sq.simulate(table, sq.Squirmer(beta), (-10.0, 2.0), 0.0, 200.0, 0.1, contact=contact)
    states.append(sq.TrajectoryClassifier().classify(paths).state.item())
    late = paths.sel(time=slice(100, None))
    forward.append((late.ux * np.cos(late.heading) + late.uy * np.sin(late.heading)).mean().item())
    sq.plot.trajectories(paths.sel(time=slice(30)), ax)
    ax.set_title(f"β = {beta:g}, cutoff {cutoff:g}")

# %%
# The velocity along the heading is negative for a swimmer that goes tail first.

for (beta, cutoff), state, speed in zip(cases, states, forward, strict=True):
    print(f"beta {beta:3g}, cutoff {cutoff:g}: {state}, {speed:+.2f} U along its heading")
assert states == ["free", "dynamic", "dynamic"]
assert abs(forward[0] - 1.0) < 0.05
assert forward[2] < 0.0 < forward[1]
