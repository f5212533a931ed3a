"""
The best tumbling rate
======================

Which tumbling rate spreads pullers fastest through a porous medium? In open fluid, every tumble
slows the spreading. Among obstacles a strong puller soon jams, and only a tumble sets it free.
"""

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq

medium = sq.PorousMedium.random(0.35, obstacle_radius=4.0, size=36.0, seed=1)
table = sq.solver_for(medium, tolerance=1e-3)
contact = sq.ContactModel(cutoff=0.25)
position, heading = medium.sample_starts(48, cutoff=contact.cutoff, seed=0)

# %%
# One table serves every rate. The diffusivity is a quarter of the slope of the mean squared
# displacement, at lags in which a swimmer has tumbled at least once on average.

rates = np.geomspace(0.003, 3.0, 7)
run = table, sq.Squirmer(beta=4.0), position, heading, 2000.0, 2.0
paths = [sq.simulate(*run, contact=contact, noise=sq.Tumbling(rate), seed=0) for rate in rates]
fits = [sq.effective_diffusivity(each, window=(350.0, 700.0)) for each in paths]
diffusivity, lower, upper = (
    np.array([fit[name].item() for fit in fits]) for name in ("estimate", "lower", "upper")
)
best = np.argmax(diffusivity)

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4.0), layout="constrained")
sq.plot.trajectories(paths[best].isel(trajectory=slice(4), time=slice(500)), left)
left.set_title(f"tumbling rate {rates[best]:.2g} U/a")
right.fill_between(rates, lower, upper, alpha=0.25, linewidth=0)
right.loglog(rates, diffusivity, "o-", label="pullers, β = 4")
right.loglog(rates, 0.5 / rates, "--", color="0.4", label="open fluid, U² / (2 rate)")
right.set(xlabel="tumbling rate (U/a)", ylabel="diffusivity (U a)", ylim=(0.01, 3.0))
right.legend()

# %%
# Swimmers that tumble rarely wait in traps, and those that tumble often get nowhere between turns.
# The best runs are some radii long, which is about the size of a pore. The pores of this small cell
# connect along x alone, so the spreading is all in that direction.

print(f"Spreading is fastest at a rate of {rates[best]:.2g} U/a: D = {diffusivity[best]:.2f} U a.")
assert 0.02 < rates[best] < 1.0
assert diffusivity[best] > 2.0 * max(diffusivity[0], diffusivity[-1])
