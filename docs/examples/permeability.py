"""
Disorder and permeability
=========================

Does fluid pass more easily through pillars that stand at random, or through a lattice of the same
packing fraction? For the square lattice, Sangani and Acrivos (1982) give values to check against.
"""

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq

fractions = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5])
drags = np.array([15.56, 24.83, 51.53, 102.90, 217.89, 532.55])
published = np.pi / (fractions * drags)


def permeability(medium):
    """Return the mean over all directions."""
    return np.trace(sq.permeability(medium)) / 2


def scattered(fraction, seed):
    """Return twelve pillars of radius one, at least a tenth of that apart."""
    return sq.PorousMedium.random(fraction, 1.0, np.sqrt(12 * np.pi / fraction), seed, min_gap=0.1)


square = np.array([permeability(sq.PorousMedium.square(each, 1.0)) for each in fractions])
random = np.array(
    [[permeability(scattered(each, seed)) for each in fractions] for seed in range(5)]
)

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.8), layout="constrained")
solver = sq.MultipoleStokesSolver(scattered(0.3, 0), 1e-3, pressure_gradient=(-1.0, 0.0))
sq.plot.flow(solver.imposed_flow(), left, resolution=80)
right.semilogy(fractions, square, label="square lattice")
right.semilogy(fractions, published, "o", color="C0", label="Sangani and Acrivos")
right.semilogy(np.tile(fractions, 5), random.ravel(), ".", color="C1", label="random")
right.set(xlabel="packing fraction", ylabel="permeability / R²")
right.legend()

# %%
# Disorder opens wide lanes, which help the flow while the medium is dilute. In a dense one, every
# lane has a narrow throat somewhere, and the advantage is lost.

gain = random.mean(axis=0) / square
print("Random over square:", gain.round(2))
print(f"The lattice is within {abs(square / published - 1).max():.2%} of the published values.")
assert np.allclose(square, published, rtol=1e-3)
assert gain[0] > max(1.0, gain[-1])
