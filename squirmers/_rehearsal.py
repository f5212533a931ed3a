"""The smallest run that compiles the time loop and the classifier, for the cache's sake.

A first run starts this as a second process, and meanwhile compiles its solver's kernels.
"""

from collections.abc import Sequence

import numpy as np

import squirmers as sq
from squirmers._util.arrays import Floats
from squirmers.solvers.tabulated.interface import table_for


class _FreeSwimming(sq.ResponseSolver):
    """A solver that needs no kernels of its own."""

    medium = sq.PorousMedium([], [], 20.0)
    traits = sq.Traits(identity="", uniform=True)

    def response(
        self, swimmer: sq.SlipModel, states: Floats, groups: Sequence[str]
    ) -> dict[str, Floats]:
        slip = np.zeros((len(states), 3, 2 * len(swimmer.modes)))
        slip[:, :2, :2] = 0.5 * np.eye(2)
        return {"slip": slip}


if __name__ == "__main__":
    solver, swimmer = _FreeSwimming(), sq.Squirmer()
    if table := table_for(solver, swimmer):
        table.response(0.0, 0.0)  # The other process needs the look-up before the loop.
    paths = sq.simulate(solver, swimmer, (0.0, 0.0), 1.0, 300.0, workers=1, progress=False)
    sq.TrajectoryClassifier().classify(paths)
