"""A quick made-up solver, and small studies."""

import numpy as np

import squirmers as sq

SMALL = {
    "packing_fractions": (0.1, 0.3),
    "betas": (-2, 3),
    "cutoffs": (0.05, 0.25),
    "media": 2,
    "trajectories": 6,
    "duration": 20.0,
    "size": 24.0,
    "obstacle_radius": 3.0,
}
ONE_MEDIUM = {
    "media": sq.PorousMedium([(4, 4), (13, 12)], 3.0, 18.0),
    "betas": (-4, 2),
    "cutoffs": 0.25,
    "trajectories": 10,
    "duration": 30.0,
}


class Wavy:
    """Linear in the slip and smooth in the position, as a table needs."""

    def __init__(self, medium, strength=0.1):
        self.medium, self.strength = medium, strength

    def velocity(self, swimmer, position, heading):
        b1, b2 = swimmer.modes
        wave = np.sin(2 * np.pi * position[0] / self.medium.size[0])
        turn = self.strength * b2 * np.sin(2 * heading) * wave / swimmer.radius
        return b1 / 2 * np.cos(heading), b1 / 2 * np.sin(heading), turn


def wavy_table(medium):
    return sq.TabulatedStokesSolver(Wavy(medium), 1e-3)


def small(**changes):
    return sq.Study(**SMALL | {"solver": wavy_table} | changes)


def stamps(directory):
    """Tell each result file from any rewritten one."""
    files = (path for path in directory.rglob("*.*") if not path.name.startswith("."))
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in files}


def everything(directory):
    return sq.open_trajectories(directory).load()
