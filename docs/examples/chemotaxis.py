"""
Chemotaxis through a porous medium
==================================

A run-and-tumble swimmer climbs a gradient of food by tumbling less often while it heads up it. How
much of that drift is left among obstacles, and which tumbling rate serves it best?
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq

medium = sq.PorousMedium.hexagonal(obstacle_radius=4.0, spacing=12.0)
solver, contact = sq.solver_for(medium, tolerance=1e-3), sq.ContactModel(cutoff=0.25)
starts = medium.sample_starts(64, cutoff=contact.cutoff, seed=0)
BIAS, DURATION = 0.5, 1000.0


def run(mean_rate):
    def rate(x, y, heading, time):
        return mean_rate * (1.0 - BIAS * math.cos(heading))  # The food lies towards +x.

    noise = sq.Tumbling(rate, max_rate=mean_rate * (1.0 + BIAS))
    return sq.simulate(solver, sq.Squirmer(-2.0), *starts, DURATION, contact=contact, noise=noise)


# %%
# In open fluid the drift is (1 - sqrt(1 - b²)) / b for a bias b, whatever the mean rate is.

rates = np.array([0.01, 0.03, 0.1, 0.3, 1.0, 3.0])
runs = [run(each) for each in rates]
drifts = np.array([(paths.x[:, -1] - paths.x[:, 0]) / DURATION for paths in runs])
drift, error = drifts.mean(axis=1), 2.0 * drifts.std(axis=1, ddof=1) / math.sqrt(drifts.shape[1])
in_the_open = (1.0 - math.sqrt(1.0 - BIAS**2)) / BIAS

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.8), layout="constrained")
sq.plot.trajectories(runs[3].isel(trajectory=slice(4)).sel(time=slice(400)), left)
left.set_title(f"mean rate {rates[3]:g} U/a")
right.errorbar(rates, drift, error, fmt="o-", label="among pillars, ± 2 standard errors")
right.axhline(in_the_open, color="0.4", linestyle="--", label="open fluid")
right.set(xscale="log", xlabel="mean tumbling rate (U/a)", ylabel="drift (U)", ylim=(0, 0.3))
right.legend(loc="upper left", bbox_to_anchor=(0.0, 0.85))

# %%
# The rule compares nothing but the heading with the gradient. A swimmer that tumbles rarely is
# turned by the pillars before its bias can tell, so frequent tumbles serve it better.

print("Drift over that in open fluid:", (drift / in_the_open).round(2))
assert drift[0] + error[0] < drift[-1] - error[-1]
assert 0.0 < drift.max() < in_the_open
