"""Run the studies of ``reproducing.md``, and write its tables and figures.

Run ``python -m docs.reproduce`` from the top of the checkout, or name parts to run those alone.
Every part goes on where it was interrupted, and more media or starts only add to what is there.
"""

import argparse
import functools
from pathlib import Path

import numpy as np

import squirmers as sq
from docs.claims import CLAIMS, DENSE, DILUTE, PANELS
from docs.evidence import Results, gatherers
from docs.examples import paper
from docs.validate import DOCS, fraction, write_table
from docs.verdicts import DIFFERS, OPEN, REPRODUCED, UNTOLD, percent, verdict

LENGTH, SHORTER = 1000, (100, 300)
LONG, LONG_MEDIA, LONG_STARTS = 5000, 16, 4
MARKS = {REPRODUCED: "✓", DIFFERS: "✗", UNTOLD: "?"}

# The paper's method. One sample costs 60 ms, hence the smaller cell and the looser table.
WIDTH, LOOSE, SMALL_CELL = 1 / 40, 2e-2, 64.0
METHOD_MEDIA, METHOD_STARTS = {DILUTE: 2, DENSE: 1}, 64


def phase_field_table(medium):
    return sq.TabulatedStokesSolver(sq.PhaseFieldStokesSolver(medium, WIDTH, "paper"), LOOSE)


def loose_table(medium):
    return sq.solver_for(medium, tolerance=LOOSE, isolated=False)


def tight_table(medium):
    return sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium, 1e-6), 1e-5)


METHODS = {
    "exact": {},
    "control": {"solver": loose_table, "stepper": sq.TimeStepper(max_step=WIDTH)},
    "paper": {"solver": phase_field_table, "stepper": sq.TimeStepper(max_step=WIDTH)},
}
"""The control has the paper's steps and the loose table, but the exact solver."""


class Page:
    """The page's studies, which share the tables of ``make paper``. Public methods are parts."""

    def __init__(self, folder, media, starts, size, workers):
        self._folder, self._tables, self._workers = folder, folder / "study" / "tables", workers
        self._media, self._starts, self._size = media, starts, size

    def claims(self):
        """Judge every claim."""
        found = {text: test(self._results[LENGTH]) for text, test in CLAIMS.items()}
        rows, reasons = [], []
        for text, (number, checks) in found.items():
            rows.append([text, number, verdict(checks)])
            if verdict(checks) == UNTOLD:
                reasons.append([text, " ".join(c.reason for c in checks if c.outcome == OPEN)])
        write_table("claims", ["The paper", "Our number", "Verdict"], rows)
        write_table("untold", ["The paper", "Why it cannot be told"], reasons or [["None", ""]])

    def lengths(self):
        """Judge the claims at other run lengths."""
        sizes = {"media": min(LONG_MEDIA, self._media), "trajectories": LONG_STARTS}
        long = self._run("long", duration=LONG, gather=gatherers(LONG), keep_every=None, **sizes)
        results = self._results | {LONG: Results([long], LONG)}
        rows = [
            [text, *(MARKS[verdict(test(each)[1])] for each in results.values())]
            for text, test in CLAIMS.items()
        ]
        rows = [row for row in rows if {MARKS[REPRODUCED], MARKS[DIFFERS]} <= set(row)]
        write_table("claims_by_length", ["The paper", *(f"{each:,}" for each in results)], rows)
        cases = [(cutoff, length) for cutoff in (0.05, 0.25) for length in results]
        rows = [
            [beta, *(percent(results[n].trapped(DILUTE, cutoff, beta)) for cutoff, n in cases)]
            for beta in (-4, -2, -1, 0, 1, 2)
        ]
        head = [f"δ = {fraction(cutoff)}: " * (n == SHORTER[0]) + f"{n:,}" for cutoff, n in cases]
        write_table("run_length", ["β", *head], rows)

    def figures(self):
        """Draw the paper's figures."""
        paper.draw(self._study, self._tables, DOCS / "images")

    def method(self):
        """Run the paper's own method, beside the exact solver in the same media."""
        results = {name: self._by_method(name) for name in METHODS}
        rows = []
        for text, test in CLAIMS.items():
            if verdict(test(self._results[LENGTH])[1]) == DIFFERS:
                exact, own = test(results["exact"]), test(results["paper"])
                answer = {REPRODUCED: "yes", DIFFERS: "no", UNTOLD: UNTOLD}[verdict(own[1])]
                shown = (f"{MARKS[verdict(checks)]} {number}" for number, checks in (exact, own))
                rows.append([text, *shown, answer])
        head = ["The paper", "Exact solver", "The paper's method", "The paper's result?"]
        write_table("method_claims", head, rows)
        rows = [
            [beta, *(_side_by_side(results, *panel, beta) for panel in PANELS)]
            for beta in map(int, sq.Study.paper().betas)
        ]
        head = [f"φ = {each}, δ = {fraction(cutoff)}" for each, cutoff in PANELS]
        write_table("method_shares", ["β", *head], rows)

    def tolerances(self):
        """Run the first medium of each kind again, with every tolerance ten times tighter."""
        usual = self._study.drop_dims("time").isel(medium=[0])
        sizes = {"media": 1, "trajectories": self._starts, "keep_every": None}
        tight = self._run("tight", solver=tight_table, **sizes)
        one, other = map(sq.trapping_probability, (usual, tight))
        change, errors = abs(one.estimate - other.estimate), (one.upper - one.lower) / 2
        rows = []
        for packing_fraction, cutoff in PANELS:
            at = {"packing_fraction": packing_fraction, "cutoff": cutoff}
            same = float((usual.state == tight.state).sel(at).mean())
            worst = f"{100 * change.sel(at).max():.1f}%", f"{np.max((change / errors).sel(at)):.2f}"
            rows.append([packing_fraction, fraction(cutoff), percent(same), *worst])
        head = ["φ", "δ", "Same fate", "Largest change", "Largest change over its sampling error"]
        write_table("tolerances", head, rows)
        # Paths are chaotic, so the two runs are nearly independent. Look closer at the worst.
        worst = (change / errors).sel(kind="total")
        worst = worst.isel(worst.argmax(...))
        cell = {f"{name}s": worst[name].item() for name in ("packing_fraction", "cutoff", "beta")}
        shares, sizes = [], sizes | {"trajectories": 32 * self._starts}
        for name, solver in (("usual", None), ("tight", tight_table)):
            name = "_".join(map(str, ("closer", name, *cell.values())))
            fates = self._run(name, **cell, **sizes, solver=solver)
            found = sq.trapping_probability(fates).sel(kind="total").squeeze()
            shares.append(f"{100 * found.estimate:.1f} ± {50 * (found.upper - found.lower):.1f}%")
        head = ["φ", "δ", "β", "Usual tolerances", "Ten times tighter"]
        write_table("closer", head, [[*cell.values(), *shares]])

    @functools.cached_property
    def _study(self):
        """The main study. Of each path it keeps the first and the last sample."""
        sizes = {"media": self._media, "trajectories": self._starts}
        return self._run(
            "claims", gather=gatherers(LENGTH, SHORTER), keep_every=2 * LENGTH, **sizes
        )

    @functools.cached_property
    def _results(self):
        return {length: Results([self._study], length) for length in (*SHORTER, LENGTH)}

    def _by_method(self, name):
        changes = {"size": SMALL_CELL, "trajectories": METHOD_STARTS, "keep_every": None}
        changes |= METHODS[name] | {"gather": gatherers(LENGTH, searched=16)}
        studies = [
            self._run(f"method_{name}_{each}", packing_fractions=each, media=media, **changes)
            for each, media in METHOD_MEDIA.items()
        ]
        return Results(studies, LENGTH, fixed_media=True)

    def _run(self, name, **changes):
        study = sq.Study.paper(**{"size": self._size} | changes)
        study.run(self._folder / name, workers=self._workers, tables=self._tables)
        return sq.open_trajectories(self._folder / name)


def _side_by_side(results, *key):
    """Give each method's trapped share, in bold if its paired interval sets it apart."""
    exact, *others = (each.trapped(*key) for each in results.values())
    texts = [percent(exact)]
    for each in others:
        low, high = (each - exact).bounds
        texts.append(f"**{percent(each)}**" if low > 0 or high < 0 else percent(each))
    return " / ".join(texts)


if __name__ == "__main__":
    parts = [name for name in vars(Page) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--folder", type=Path, default=Path("output/paper"))
    parser.add_argument("--media", type=int, default=32, help="of each packing fraction")
    parser.add_argument("--starts", type=int, default=128, help="in each medium")
    parser.add_argument("--size", type=float, help="of the cell, for a quick trial")
    parser.add_argument("--workers", type=int)
    options = vars(parser.parse_args())
    if unknown := set(chosen := options.pop("parts") or parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    page = Page(**options)
    for part in chosen:
        getattr(page, part)()
