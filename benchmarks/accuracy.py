"""Measure the solvers' worst errors, as fractions of their tolerance, in media that strain them.

Run ``python -m benchmarks.accuracy [SEED ...]``. It takes 4 minutes a seed, and fails if any
error exceeds its tolerance. The standard is the multipole solver at its tightest.
"""

import sys

import numpy as np

import squirmers as sq
from tests.places import flow_columns, hard_positions, huddle, responses, worst_error

TOLERANCES = (1e-3, 1e-5, 1e-7)


def media(seed):
    random, rng = sq.PorousMedium.random, np.random.default_rng(seed)
    yield "dense", random(0.45, 4.0, 72.0, seed)
    yield "dilute", random(0.15, 4.0, 96.0, seed)
    yield "packed to 0.65", random(0.65, 8.0, 96.0, seed, radius_spread=0.5)
    yield "radii 2 to 25", random(0.6, 13.5, 150.0, seed, radius_spread=0.85)
    yield "radius 25", random(0.5, 25.0, 170.0, seed)
    yield "radii 0.1 to 0.9", random(0.06, 0.5, 20.0, seed, radius_spread=0.8)
    yield "thin cell", random(0.35, 3.0, (90.0, 11.0), seed, radius_spread=0.3)
    cluster = random(0.5, 4.0, 40.0, seed)
    yield "unbounded cluster", sq.PorousMedium(cluster.centers, cluster.radii)
    yield "square lattice", sq.PorousMedium([(0, 0)], 4.0, size=10.1 + 0.2 * rng.random())
    # The swimmer plugs the only way out of a pore, between three obstacles that otherwise touch.
    radius = rng.uniform(3, 20)
    half = radius + 1.051
    corner = (0, np.sqrt(4 * radius**2 - half**2))
    yield "dead end", sq.PorousMedium([(-half, 0), (half, 0), corner], radius)
    # Four obstacles leave only slits round a pore in which the swimmer has little room.
    half = rng.uniform(2.55, 2.8)
    corners = half * np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])
    yield "closed pore", sq.PorousMedium(corners, half - 0.005)


def with_company(medium, positions, seed):
    """Return the errors at 1e-4 in an imposed flow, from its table, and of six jammed swimmers."""
    exact, solver = (sq.MultipoleStokesSolver(medium, each) for each in (1e-6, 1e-4))
    errors = [np.nan, np.nan]
    if medium.size is not None:
        right = flow_columns(exact, positions)
        tested = solver, sq.TabulatedStokesSolver(solver)
        errors = [worst_error(flow_columns(each, positions), right) for each in tested]
    count = 6 if len(medium.radii) > 1 else 3
    modes = np.random.default_rng(seed).dirichlet((1, 1), count)
    crowd = list(map(sq.Squirmer.from_modes, modes)), huddle(medium, [1] * count, seed), modes[:, 0]
    follow = solver.continuation()
    for turn in (0.06, 0.04, 0.02):
        follow(*crowd[:2], crowd[2] + turn)
    found = np.array([solver.velocities(*crowd), follow(*crowd)])
    errors.append(np.abs(found - exact.velocities(*crowd)).max())
    return np.divide(errors, 1e-4)


def main(seeds):
    print(
        f"{'':20}",
        *(f"{tolerance:>7g}" for tolerance in TOLERANCES),
        "  table    flow   table   crowd",
    )
    worst = 0.0
    for seed in seeds:
        for name, medium in media(seed):
            positions = hard_positions(medium, 10, seed)
            solvers = [
                sq.MultipoleStokesSolver(medium, tolerance) for tolerance in (1e-9, *TOLERANCES)
            ]
            solvers.append(sq.TabulatedStokesSolver(solvers[2]))
            right, *found = ([responses(solver, at) for at in positions] for solver in solvers)
            errors = [
                worst_error(each, right) / solver.tolerance
                for each, solver in zip(found, solvers[1:], strict=True)
            ]
            errors.extend(with_company(medium, positions[::3], seed))
            print(f"{name:20}", *(f"{error:7.2f}" for error in errors), flush=True)
            worst = np.nanmax([worst, *errors])
    print(f"worst: {worst:.2f} of the tolerance")
    return worst <= 1


if __name__ == "__main__":
    sys.exit(not main([*map(int, sys.argv[1:])] or [0]))
