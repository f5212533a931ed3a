"""Four swimmers leave one start in a dense medium, as in the first figure of the paper.

The start was chosen because the four meet different fates from it.
``python four_swimmers.py FOLDER`` writes ``four_swimmers.nc`` and ``four_swimmers.png`` there.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import squirmers as sq

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)

medium = sq.PorousMedium.random(packing_fraction=0.45, obstacle_radius=4.0, size=128.0, seed=1)
solver = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium))
swimmers = [sq.Squirmer(beta=beta) for beta in (0.0, 2.0, -4.0, -8.0)]
position, heading = medium.sample_starts(1, cutoff=0.05, seed=8)
paths = sq.simulate(solver, swimmers, position, heading, duration=200.0, sample_interval=0.1)

labels = sq.TrajectoryClassifier().classify(paths)
for fate in labels.to_dataframe().itertuples():
    trap = f" from t = {fate.trap_time:.0f} a/U, within {fate.confinement_radius:.2f} a"
    is_trapped = fate.state in ("static", "dynamic")
    print(f"beta = {fate.beta:2g}: {fate.state}{' trap' + trap if is_trapped else ''}")

sq.save(paths, folder / "four_swimmers.nc")
figure = Figure(figsize=(7, 6), layout="constrained")
ax = sq.plot.trajectories(paths, ax=figure.subplots())
ax.set(xlabel="x / a", ylabel="y / a")
figure.savefig(folder / "four_swimmers.png", dpi=130, bbox_inches="tight")
print(f"Wrote {folder / 'four_swimmers.nc'} and {folder / 'four_swimmers.png'}")
