"""
With and without hydrodynamics
==============================

Pillars block a swimmer, and they also reflect its flow. To tell what each does, we follow active
Brownian swimmers from the same starts and with the same noise, once with their flow and once
without.
"""

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq

medium = sq.PorousMedium.hexagonal(obstacle_radius=4.0, spacing=13.0)
starts, full = medium.sample_starts(64, seed=0), sq.solver_for(medium, tolerance=1e-3)
noise = [sq.RotationalDiffusion(0.05), sq.TranslationalDiffusion(0.005)]
cases = {
    "steric": (sq.StericSolver(medium), 0.0),
    "neutral": (full, 0.0),
    "pusher, β = -4": (full, -4.0),
    "puller, β = 4": (full, 4.0),
}
runs = {
    name: sq.simulate(solver, sq.Squirmer(beta), *starts, 800.0, 1.0, noise=noise)
    for name, (solver, beta) in cases.items()
}

figure, axes = plt.subplots(1, 4, figsize=(13, 3.8), layout="constrained")
contact, spread = {}, {}
for ax, (name, paths) in zip(axes, runs.items(), strict=True):
    contact[name] = (paths.gap < 0.25).mean().item()
    msd = sq.mean_squared_displacement(paths, average="time").sel(lag=200.0, method="nearest")
    spread[name] = [np.sqrt(msd[each].item()) for each in ("estimate", "lower", "upper")]
    sq.plot.trajectories(paths.isel(trajectory=slice(3)).sel(time=slice(200)), ax).set_title(name)

# %%
# The steric swimmer, which is the same whatever its beta, pushes on at a pillar until it has slid
# past. Hydrodynamics turns all three others away sooner, but it also makes the kind of swimmer
# matter: the pusher gets less than half as far as the puller.

for name, (distance, lower, upper) in spread.items():
    print(
        f"{name:15} {contact[name]:4.0%} of the time at a pillar, and {distance:.0f} a "
        f"({lower:.0f} to {upper:.0f}) from where it was 200 a/U before"
    )
assert max(contact, key=contact.get) == "steric"
assert spread["pusher, β = -4"][2] < spread["neutral"][1] < spread["puller, β = 4"][1]
