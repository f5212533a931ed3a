"""
Company frees jammed pullers
============================

A strong puller that is alone in a porous medium soon jams in a corner. Does it still, among others
that push and stir? We follow eight pullers from the same starts, each alone and then all together.

Together they repeat with the cell, and so stand for an endless suspension.
"""

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq

medium = sq.PorousMedium.random(0.35, obstacle_radius=4.0, size=24.0, seed=2)
solver = sq.MultipoleStokesSolver(medium, tolerance=1e-3)
starts = medium.sample_starts(8, cutoff=0.25, region="largest", apart=True)

run = sq.Squirmer(beta=4.0), *starts, 40.0, 0.25
options = {"contact": sq.ContactModel(cutoff=0.25), "stepper": sq.RungeKuttaStepper(1e-3)}
runs = {
    "alone": sq.simulate(sq.solver_for(medium, tolerance=1e-3), *run, **options),
    "together": sq.simulate_suspension(solver, *run, **options),
}
speeds = {name: np.hypot(paths.ux, paths.uy).mean("trajectory") for name, paths in runs.items()}

figure, axes = plt.subplot_mosaic(
    [[*runs], ["speed"] * 2], figsize=(8, 7), height_ratios=(2, 1), layout="constrained"
)
for name, paths in runs.items():
    sq.plot.trajectories(paths, axes[name]).set_title(name)
    axes["speed"].plot(paths.time, speeds[name], label=name)
axes["speed"].set(xlabel="time (a/U)", ylabel="mean speed (U)", ylim=0)
axes["speed"].legend()

# %%
# Alone, most have stopped within 20 a/U. Together they keep moving, as each passer-by turns a
# jammed swimmer and shakes it loose.

alone, together = (speed.sel(time=slice(20, None)).mean().item() for speed in speeds.values())
print(f"The late mean speed is {alone:.2f} U alone, and {together:.2f} U together.")
assert alone < 0.2
assert together > 2.0 * alone
