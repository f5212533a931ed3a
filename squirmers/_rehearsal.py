"""The smallest run that compiles the time loop and the classifier, for the cache's sake.

A first run starts this as a second process, and meanwhile compiles its solver's kernels.
"""

import squirmers as sq

if __name__ == "__main__":
    solver = sq.StericSolver(sq.PorousMedium([(0.0, 0.0)], 2.0, 20.0))
    paths = sq.simulate(solver, sq.Squirmer(), (5.0, 1.0), 1.0, 300.0, workers=1, progress=False)
    sq.TrajectoryClassifier().classify(paths)
