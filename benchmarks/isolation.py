"""Measure an isolated swimmer's worst errors, as fractions of the tolerance.

Run ``python -m benchmarks.isolation [SEEDS]``. It fails if any error exceeds the tolerance. The
standard is the same solver at a thirtieth of it, whose tiling is 2.3 times as wide.
"""

import sys

import numpy as np

import squirmers as sq
from tests.places import flow_columns, hard_positions, responses, worst_error

TOLERANCE = 1e-4


def media(seed):
    medium, random = sq.PorousMedium, sq.PorousMedium.random
    yield "square lattice", medium.square(0.3, 4.0)
    yield "hexagonal lattice", medium.hexagonal(0.45, 4.0)
    yield "tight lattice", medium.square(0.75, 4.0)
    yield "sparse lattice", medium.square(0.001, 4.0)
    yield "tiny obstacles", medium.square(0.01, 0.2)
    yield "rows", medium([(4, 10)], 4.0, (10, 24))
    yield "rows that touch", medium([(4, 10)], 4.0, (8, 20))
    yield "oblique rows", medium([(3, 3), (10.5, 10.5)], 4.0, 15.0)
    yield "cluster in a void", medium([(0, 0), (9, 1), (4, 9), (-6, 8)], 4.0, 80.0)
    yield "thin cell", random(0.35, 3.0, (90.0, 11.0), seed, radius_spread=0.3)
    yield "radii 2 to 25", random(0.5, 13.5, 100.0, seed, radius_spread=0.85)
    yield "dense, 48 wide", random(0.45, 4.0, 48.0, seed + 1)
    yield "dilute, 128 wide", random(0.15, 4.0, 128.0, seed)
    yield "dense, 128 wide", random(0.45, 4.0, 128.0, seed + 2)


def errors(medium, seed):
    """Return those of the slip, the mobility and the imposed flow."""
    anywhere = np.random.default_rng(seed).random((400, 2)) * medium.size
    positions = [*hard_positions(medium, 3, seed), anywhere[medium.gap(anywhere).argmax()]]
    found = []
    for tolerance in (TOLERANCE, TOLERANCE / 30):
        solver = sq.MultipoleStokesSolver(medium, tolerance, isolated=True)
        slip = [responses(solver, at) for at in positions]
        mobility = [solver.mobility(sq.Squirmer(), at) for at in positions]
        flow = flow_columns(solver, positions) * np.linalg.eigvalsh(solver.permeability())[1]
        found.append((slip, mobility, flow / np.linalg.eigvalsh(sq.permeability(medium))[1]))
    return [worst_error(*pair) / TOLERANCE for pair in zip(*found, strict=True)]


def main(seeds):
    print(f"{'':20}    slip   force    flow")
    worst = 0.0
    for seed in range(seeds):
        for name, medium in media(seed):
            found = errors(medium, seed)
            print(f"{name:20}", *(f"{error:7.2f}" for error in found), flush=True)
            worst = max(worst, *found)
    print(f"worst: {worst:.2f} of the tolerance")
    return worst <= 1


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if len(sys.argv) > 1 else 1))
