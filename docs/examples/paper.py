"""Run the paper's whole study, and draw its figures.

``python paper.py FOLDER`` keeps the study in ``FOLDER/study`` and writes the figures beside it. If
it is interrupted, run it again: it goes on where it stopped. The study keeps only every hundredth
sample, so the few paths that are drawn are followed again from their starts.
"""

import itertools
import sys
import time
from pathlib import Path

import loky
import numpy as np
from matplotlib.figure import Figure

import squirmers as sq

R = 4.0
PANELS = [
    {"packing_fraction": fraction, "cutoff": cutoff}
    for fraction, cutoff in itertools.product((0.45, 0.15), (0.05, 0.25))
]


def title(panel):
    return rf"$\phi = {panel['packing_fraction']}$, $\delta = 1/{1 / panel['cutoff']:.0f}$"


def replay(paths, tables, betas):
    """Return the whole paths of some swimmers from one start, as the study computed them."""
    solver = sq.solver_for(sq.medium_of(paths), isolated=False)
    solver.load(tables)
    start, end = (paths.sel(beta=betas).isel(time=index) for index in (0, -1))
    found = sq.simulate(
        solver,
        [sq.Squirmer(beta) for beta in betas],
        np.column_stack([start.x, start.y]),
        start.heading.to_numpy(),
        float(paths.duration),
        contact=sq.ContactModel(float(paths.cutoff)),
        progress=False,
    )
    # Paths are chaotic, so another machine or release need not retrace them.
    assert np.allclose(found.x[:, -1], end.x), "the paths differ; run the study in a new folder"
    return found


def trajectories(paths, tables):
    """Figure 1: four swimmers from one start, and the two kinds of dynamic trap."""
    figure = Figure(figsize=(12, 7), layout="constrained")
    axes = figure.subplot_mosaic("AAB;AAC")
    dense = paths.sel(PANELS[0]).isel(medium=0)
    fates = dense.state.sel(beta=[0, 2, -4, -8]).transpose("trajectory", "beta").to_numpy()
    # Of all the starts, show the one whose fates are most like those in the paper's figure.
    start = (fates == ["free", "static", "dynamic", "dynamic"]).sum(axis=1).argmax()
    four = replay(dense.isel(trajectory=start), tables, [0, 2, -4, -8])
    sq.plot.trajectories(four.sel(time=slice(300)), axes["A"])
    for ax, beta in ((axes["B"], 0), (axes["C"], -4)):
        sq.plot.trajectories(typical_dynamic_trap(paths, tables, beta, 400), ax)
        ax.set_title(rf"Dynamic trap, $\beta = {beta}$")
    return figure


def typical_dynamic_trap(paths, tables, beta, duration):
    """Return the start of the stay in the trap whose confinement radius is the median."""
    dense = paths.sel(PANELS[0])
    radii = dense.confinement_radius.where(dense.state == "dynamic").sel(beta=beta, drop=True)
    typical = dense.isel(abs(radii - radii.median()).argmin(...))
    entry = float(typical.trap_time.sel(beta=beta))
    return (
        replay(typical, tables, [beta]).isel(trajectory=0).sel(time=slice(entry, entry + duration))
    )


def displacement(fates):
    """Figure 2: the mean squared displacement, for each beta that mostly stays free."""
    figure = Figure(figsize=(11, 8), layout="constrained")
    for ax, panel in zip(figure.subplots(2, 2, sharex=True, sharey=True).flat, PANELS, strict=True):
        chosen = fates.sel(panel)
        free = (chosen.state == "free").mean(["medium", "trajectory"])
        chosen = chosen.sel(beta=free >= min(0.1, free.max()))
        msd = sq.mean_squared_displacement(chosen, where=chosen.state == "free")
        sq.plot.mean_squared_displacement(msd, ax, crossover_time=R + 1)
        ax.set_title(title(panel))
        ax.label_outer()
    return figure


def trapping(fates):
    """Figure 3: who is trapped, how soon, and in how much room."""
    figure = Figure(figsize=(14, 13), layout="constrained")
    axes = figure.subplots(4, 4, sharex="row", height_ratios=(1, 1, 1, 1.4))
    for ax in axes[2, 1:]:
        ax.sharey(axes[2, 0])
    bins = np.linspace(0.0, 2 * 2 * (R + 1), 21)
    for column, panel in zip(axes.T, PANELS, strict=True):
        chosen = fates.sel(panel)
        sq.plot.trapping_probability(sq.trapping_probability(chosen), column[0])
        sq.plot.survival_probability(sq.survival_probability(chosen), column[1])
        sq.plot.median_trapping_time(sq.median_trapping_time(chosen), column[2], time_scale=R + 1)
        enough = chosen.sel(beta=(chosen.state == "dynamic").sum(["medium", "trajectory"]) >= 10)
        radii = sq.confinement_radius_distribution(enough, bins, kind="dynamic")
        sq.plot.confinement_radius_distribution(radii, column[3], length_scale=2 * (R + 1))
        column[0].set_title(title(panel))
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    axes[2, 0].set_ylabel(r"median trapping time / $\tau$")
    for ax in axes[3]:
        ax.set_xlabel(r"confinement radius $\rho\,/\,[2(a + R)]$")
    # The colours mean the same in every column, so one legend serves them all.
    for ax in axes[:2].flat:
        ax.get_legend().remove()
    keys = [line for ax in axes[:2, 0] for line in ax.get_legend_handles_labels()[0]]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    return figure


def flows(path):
    """Figure 4: the flow round a strong pusher in a dynamic trap."""
    solver = sq.MultipoleStokesSolver(sq.medium_of(path), tolerance=1e-3)
    figure = Figure(figsize=(14, 3.5), layout="constrained")
    times = path.time[[-7, -5, -3, -1]]
    sq.plot.flow_snapshots(
        solver, path, times, figure.subplots(1, 4), half_width=6.0, resolution=120
    )
    return figure


def save(folder, make, *data):
    make(*data).savefig(folder / f"paper_{make.__name__}.png", dpi=90)


def draw(paths, tables, folder):
    """Write all four figures. The flows take as long as the rest, so another process draws them."""
    with loky.ProcessPoolExecutor(1) as pool:
        drawn = pool.submit(save, folder, flows, typical_dynamic_trap(paths, tables, -8, 150))
        save(folder, trajectories, paths, tables)
        save(folder, displacement, paths.drop_dims("time"))
        save(folder, trapping, paths.drop_dims("time"))
        drawn.result()


if __name__ == "__main__":
    folder, start = Path(sys.argv[1] if len(sys.argv) > 1 else "paper"), time.perf_counter()
    sq.Study.paper(keep_every=100, gather=sq.SquaredDisplacements()).run(folder / "study")
    print(f"The study took {time.perf_counter() - start:.0f} s.")
    start = time.perf_counter()
    draw(sq.open_trajectories(folder / "study"), folder / "study" / "tables", folder)
    print(f"The figures took {time.perf_counter() - start:.0f} s, and are in {folder}.")
