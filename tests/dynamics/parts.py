"""Parts as a user would write them, whose motion is known exactly."""

import numpy as np


class Dry:
    """No hydrodynamics: the swimmer goes where it points, and turns at `omega(heading)`."""

    def __init__(self, medium, omega=lambda heading: 0.0):
        self.medium, self.omega = medium, omega

    def velocity(self, swimmer, position, heading):
        speed = swimmer.modes[0] / 2
        return speed * np.cos(heading), speed * np.sin(heading), self.omega(heading)

    def velocities(self, swimmers, positions, headings):
        return list(map(self.velocity, swimmers, positions, headings))


def states(paths, index=0):
    return paths[["x", "y", "heading"]].isel(trajectory=index).to_dataarray().to_numpy().T
