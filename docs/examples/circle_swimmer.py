"""
A circle swimmer among pillars
==============================

Near a surface, many bacteria swim in circles, so in open fluid they go nowhere. Pillars interrupt
the circles. For which circles does that carry the swimmer away?
"""

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq

SPACING, DURATION = 14.0, 600.0
medium = sq.PorousMedium.square(obstacle_radius=4.0, spacing=SPACING)
solver, starts = sq.solver_for(medium, tolerance=1e-3), medium.sample_starts(64, seed=0)

# %%
# A constant rate of turn gives a circle whose radius is the speed over that rate.

radii = np.geomspace(1.0, 64.0, 13)
runs = [
    sq.simulate(solver, sq.Squirmer(-1.0), *starts, DURATION, effects=[sq.Drift((0, 0, 1 / each))])
    for each in radii
]
ends = [np.hypot(paths.x[:, -1] - paths.x[:, 0], paths.y[:, -1] - paths.y[:, 0]) for paths in runs]
# A swimmer has left if it ends well beyond both its own circle and the next pillars.
left_home = np.array([(d > 2 * (r + SPACING)).mean() for d, r in zip(ends, radii, strict=True)])

figure, axes = plt.subplots(1, 3, figsize=(11.5, 3.8), layout="constrained")
for ax, index in zip(axes, (2, int(np.argmax(left_home))), strict=False):
    sq.plot.trajectories(runs[index].isel(trajectory=slice(4)).sel(time=slice(150)), ax)
    ax.set_title(f"circles of radius {radii[index]:.3g} a")
axes[2].semilogx(radii / SPACING, left_home, "o-")
axes[2].set(xlabel="radius of the circle / spacing", ylabel="share that leaves")

# %%
# Tight circles creep round the nearest pillar, and stay near it. Circles about as wide as the
# spacing are handed on from one pillar to the next, and so travel far beyond their own size.

print("Share that leaves:", left_home.round(2))
assert left_home[0] < 0.1
assert left_home.max() > 0.5
