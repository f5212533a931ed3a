"""Sweeps over media and swimmers, which share out their work and resume where they stopped.

A study is cut into pieces, each a block of trajectories that differ only in their starts. A table
is filled in batches. Each piece and each batch is one task for a worker, and then one file.

    study       `Study`
    arguments   the checks and defaults of its arguments
    plan        its media, parts and pieces
    flows       the solvers for its mean flows
    running     one run: finding what is missing, having it computed, and storing it
    tasks       what a worker does
    gathering   what is kept of a piece
    workers     which worker gets which task
    cluster     keeping Dask's workers within their memory
    folder      the study's directory
    growth      adding media or starts to it
    fates       joining the labels of all pieces
    paths       `open_trajectories`
"""

from squirmers.study.paths import open_trajectories
from squirmers.study.study import Study

__all__ = ["Study", "open_trajectories"]
