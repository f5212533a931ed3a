"""Recompute the tables of ``reproducing.md``, and copy its figures, after ``make paper``.

Run ``python -m docs.reproduce`` from the top of the checkout, or name parts to run those alone.
"""

import shutil
import sys
from pathlib import Path

import numpy as np

import squirmers as sq
from docs.claims import CLAIMS, PANELS
from docs.evidence import Results, percent, verdict
from docs.validate import DOCS, fraction, write_table

FOLDER = Path("output/paper")
RUNS = {100: 128, 300: 128, 1000: 128, 5000: 32}
"""The durations, with the number of starts for each."""
MARKS = {"reproduced": "✓", "differs": "✗", "cannot be told": "?"}


def figures():
    for path in FOLDER.glob("paper_*.png"):
        shutil.copy(path, DOCS / "images")


def claims():
    results = {}
    for duration, starts in RUNS.items():
        directory = FOLDER / ("study" if duration == 1000 else f"duration_{duration}")
        study = sq.Study.paper(duration=duration, trajectories=starts)
        study.run(directory, tables=FOLDER / "study" / "tables")
        results[duration] = Results(directory)
    rows = []
    for text, test in CLAIMS.items():
        found = {duration: test(each) for duration, each in results.items()}
        marks = " ".join(MARKS[verdict(checks)] for _, checks in found.values())
        rows.append([text, found[1000][0], verdict(found[1000][1]), marks.replace(" ", "&nbsp;")])
    write_table("claims", ["The paper", "Our number", "Verdict", "By run length"], rows)
    rows = [
        [
            beta,
            *(
                percent(each.trapped(0.15, cutoff, beta))
                for cutoff in (0.05, 0.25)
                for each in results.values()
            ),
        ]
        for beta in (-4, -2, -1, 0, 1, 2)
    ]
    head = [
        f"δ = {fraction(cutoff)}: {duration:,}" if duration == 100 else f"{duration:,}"
        for cutoff in (0.05, 0.25)
        for duration in RUNS
    ]
    write_table("run_length", ["β", *head], rows)


def tolerances():
    """Run the first medium of each kind again, with every tolerance ten times tighter."""

    def tight_table(medium):
        return sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium, 1e-6), 1e-5)

    usual = sq.load(FOLDER / "study" / "fates.nc").isel(medium=[0])
    tight = sq.Study.paper(media=1, solver=tight_table).run(FOLDER / "tight")
    one, other = map(sq.trapping_probability, (usual, tight))
    change, errors = abs(one.estimate - other.estimate), (one.upper - one.lower) / 2
    rows = []
    for packing_fraction, cutoff in PANELS:
        at = {"packing_fraction": packing_fraction, "cutoff": cutoff}
        same = (usual.state == tight.state).sel(at).mean()
        worst = [f"{100 * change.sel(at).max():.1f}%", f"{np.max((change / errors).sel(at)):.2f}"]
        rows.append([packing_fraction, fraction(cutoff), percent(same), *worst])
    # Paths are chaotic, so the two runs are nearly independent samples. Look closer at the worst.
    worst = (change / errors).sel(kind="total")
    worst = worst.isel(worst.argmax(...))
    cell = {f"{name}s": worst[name].item() for name in ("packing_fraction", "cutoff", "beta")}
    shares = []
    for name, solver in (("study", None), ("tight", tight_table)):
        study = sq.Study.paper(**cell, media=1, trajectories=4096, solver=solver)
        fates = study.run(FOLDER / f"closer_{name}", tables=FOLDER / name / "tables")
        found = sq.trapping_probability(fates).sel(kind="total").squeeze()
        shares.append(f"{100 * found.estimate:.1f} ± {50 * (found.upper - found.lower):.1f}%")
    write_table(
        "closer",
        ["φ", "δ", "β", "Usual tolerances", "Ten times tighter"],
        [[*cell.values(), *shares]],
    )
    head = ["φ", "δ", "Same fate", "Largest change", "Largest change over its sampling error"]
    write_table("tolerances", head, rows)


if __name__ == "__main__":
    for part in (figures, claims, tolerances):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
