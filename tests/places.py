"""The positions at which solvers are hardest pressed, and a measure of their error."""

import itertools

import numpy as np

import squirmers as sq


def hard_positions(medium, count, seed=0, gap=0.05):
    """Return up to `count` each of corners, throats and random places, for radius 1."""
    rng = np.random.default_rng(seed)
    centers, reach = medium.centers @ [1, 1j], medium.radii + 1 + gap
    width, height = medium.size or (0, 0)
    shifts = np.unique([i * width + 1j * j * height for i in (-1, 0, 1) for j in (-1, 0, 1)])
    corners, throats = [], []
    for i, shift in itertools.product(range(len(centers)), shifts):
        arms = centers + shift - centers[i]
        for j in np.flatnonzero((arms != 0) & (np.abs(arms) < reach[i] + reach + 1)):
            distance = abs(arms[j])
            along = min((reach[i] ** 2 - reach[j] ** 2 + distance**2) / (2 * distance), reach[i])
            along = reach[i] if distance > reach[i] + reach[j] else along
            place = centers[i] + arms[j] / distance * complex(
                along, np.sqrt(reach[i] ** 2 - along**2)
            )
            (throats if distance > reach[i] + reach[j] - 0.15 else corners).append(place)
    owners = rng.integers(len(centers), size=40 * count)
    distances = reach[owners] - gap + gap * 100 ** rng.random(len(owners))
    anywhere = centers[owners] + distances * np.exp(2j * np.pi * rng.random(len(owners)))
    found = []
    for group in (corners, throats, anywhere):
        points = rng.permutation(np.array(group, complex)).view(float).reshape(-1, 2)
        found.append(points[medium.gap(points, 1.0) > 0.999 * gap][:count])
    return np.concatenate(found)


def responses(solver, position, radius=1.0):
    """Return (ux, uy, radius * omega) for two unit modes, at headings a quarter wave apart."""
    swimmers = [sq.Squirmer.from_modes(modes, radius=radius) for modes in np.eye(2)]
    velocities = [
        [solver.velocity(swimmer, position, turn * np.pi / (2 * n)) for turn in (0, 1)]
        for n, swimmer in enumerate(swimmers, 1)
    ]
    return np.array(velocities) * (1, 1, radius)


def flow_columns(solver, positions):
    """Return the velocities of a passive disk in flows along x and y, over their mean speed."""
    flows = [solver.with_flow(gradient, 1.0) for gradient in -np.eye(2)]
    passive = sq.Squirmer(speed=0)
    velocities = [[each.velocity(passive, at, 0.0) for each in flows] for at in positions]
    return np.array(velocities) / np.linalg.eigvalsh(sq.permeability(solver))[1]


def worst_error(found, right):
    """Return the largest error over all headings and slips, as a solver's tolerance measures it."""
    return np.linalg.norm(np.subtract(found, right), axis=-2).max()


def huddle(medium, radii, seed=0, gap=0.05):
    """Return positions at which each swimmer is `gap` from two obstacles or earlier swimmers.

    One that finds no such corner touches a single body. A gap is in the larger swimmer's radius.
    """
    rng, period = np.random.default_rng(seed), np.array(medium.size or (np.inf, np.inf))
    centers, sizes = list(medium.centers @ [1, 1j]), list(medium.radii)

    def arms(point):
        pairs = (np.array(centers) - point).view(float).reshape(-1, 2)
        return (pairs - np.nan_to_num(period, posinf=0) * np.rint(pairs / period)) @ [1, 1j]

    for radius in radii:
        others = np.where(np.arange(len(sizes)) < len(medium.radii), radius, sizes)
        reach = np.array(sizes) + radius + gap * np.maximum(others, radius)
        for attempt in itertools.count():
            i, j = rng.integers(len(sizes), size=2)
            i = len(sizes) - 1 if rng.random() < 0.5 else i
            arm = arms(centers[i])[j]
            turn = np.exp(2j * np.pi * rng.random())
            if attempt < 300:
                if not abs(reach[i] - reach[j]) < abs(arm) < reach[i] + reach[j]:
                    continue
                cosine = (reach[i] ** 2 + abs(arm) ** 2 - reach[j] ** 2) / (2 * reach[i] * abs(arm))
                turn = arm / abs(arm) * np.exp(1j * rng.choice([-1, 1]) * np.arccos(cosine))
            if (np.abs(arms(point := centers[i] + reach[i] * turn)) > reach - 1e-9).all():
                break
        centers.append(point)
        sizes.append(radius)
    return np.array(centers[len(medium.radii) :]).view(float).reshape(-1, 2)
