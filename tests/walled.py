"""Media with walls, the hard places in them, and a made-up solver for them."""

import itertools

import numpy as np

import squirmers as sq
from tests.places import hard_positions


def walled_medium(seed, size, boundary, count=8):
    """Drop obstacles of very mixed radii, of which about half touch a wall or nearly do."""
    rng, centers, radii = np.random.default_rng(seed), [], []
    medium = sq.PorousMedium([], [], size, boundary)
    for _ in range(count):
        radius = min(size) * rng.choice([0.01, 0.04, 0.1, 0.2])
        center = rng.uniform(radius, np.subtract(size, radius))
        if boundary == "channel":
            center[0] = rng.uniform(-size[0], 2 * size[0])
        for axis in (0, 1) if boundary == "walls" else (1,):
            if rng.random() < 0.4:
                distance = radius * rng.choice([1.0, 1.5])
                center[axis] = rng.choice([distance, size[axis] - distance])
        if medium.gap(center, radius) > -1e-14:
            centers, radii = [*centers, center], [*radii, radius]
            medium = sq.PorousMedium(centers, radii, size, boundary)
    return medium


def wall_positions(medium, count, seed, gap):
    """Return up to `count` each of six kinds of hard place, and more among the obstacles."""
    rng, size, level = np.random.default_rng(seed), np.array(medium.size), 1 + gap
    corners = list(itertools.product(*((level, side - level) for side in size)))
    wedges, throats, beside = [], [], []
    for axis in (0, 1) if medium.boundary == "walls" else (1,):
        for line in (level, size[axis] - level):
            along, across = medium.centers[:, 1 - axis], medium.centers[:, axis] - line
            chord = np.sqrt(np.maximum((medium.radii + level) ** 2 - across**2, 0))
            for group, places in [
                (wedges, np.r_[(along - chord)[chord > 0], (along + chord)[chord > 0]]),
                (throats, along[chord == 0]),
                (beside, rng.uniform(0, size[1 - axis], 10 * count)),
            ]:
                group += [(s, line) if axis else (line, s) for s in places]
    seam = itertools.product((-1e-9, 0, size[0], -7 * size[0]), (level, 1.7, size[1] / 2))
    anywhere = rng.uniform(0, size, (20 * count, 2))
    found = [hard_positions(medium, count, seed, gap)] if len(medium.radii) else []
    for group in (corners, wedges, throats, beside, list(seam), anywhere):
        points = rng.permutation(np.reshape(group, (-1, 2)))
        found.append(points[medium.gap(points, 1.0) > 0.999 * gap][:count])
    return np.concatenate(found)


class Lubricated:
    """Each wall acts as if it were alone, and each obstacle as the square root of its gap."""

    def __init__(self, medium):
        self.medium, self.calls = medium, 0
        self.turns = np.array([1, -1, -1j, 1j][: 4 if medium.boundary == "walls" else 2])

    def velocity(self, swimmer, position, heading):
        self.calls += 1
        (x, y), (width, height), radius = position, self.medium.size, swimmer.radius
        distances = np.array([y, height - y, x, width - x][: len(self.turns)])
        ux, uy, omega = sq.wall_velocity(swimmer, distances, heading - np.angle(self.turns))
        b1, b2 = swimmer.modes
        free = b1 / 2 * np.exp(1j * heading)
        velocity = free + np.mean((ux + 1j * uy) * self.turns - free)

        dx, dy = (np.array([x, y]) - self.medium.centers).T
        if self.medium.boundary == "channel":
            dx = dx % width + width * np.arange(-3, 3)[:, None]
        gaps = (np.hypot(dx, dy) - self.medium.radii) / radius - 1
        extra = 0.1 * np.sum(np.sqrt(gaps) * np.exp(-gaps)) + 0.05 * np.sin(2 * np.pi * x / width)
        extra *= b1 * np.sin(heading) + b2 * np.cos(2 * heading + 1)
        return velocity.real + extra, velocity.imag - extra, omega.sum() + extra / radius
