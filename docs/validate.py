"""Reproduce the paper's validation, and redraw the figures and tables of ``validation.md``.

Run ``python -m docs.validate`` from the top of the checkout, or name parts to run those alone.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq
from tests import reference, validation
from tests.places import hard_positions, responses, worst_error

DOCS = Path(__file__).resolve().parent
WIDTHS = (1 / 10, 1 / 20, 1 / 40, 1 / 80, 1 / 160)
STYLES = {"paper": "s--", "corrected": "o-"}


def write_table(name, head, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (head, ["---"] * len(head), *rows)]
    (DOCS / "tables").mkdir(exist_ok=True)
    (DOCS / "tables" / f"{name}.md").write_text("\n".join(lines) + "\n")
    print("\n".join(lines), end="\n\n", flush=True)


def save(figure, name):
    figure.savefig(DOCS / "images" / f"{name}.png", dpi=110)
    plt.close(figure)


def fraction(width):
    return f"1/{1 / width:.0f}"


def exact_solutions():
    errors, axes = plt.subplots(1, 4, figsize=(10, 3), layout="constrained")
    walls, panels = plt.subplots(2, 3, figsize=(10, 5), sharex=True, layout="constrained")
    rows, headings = [], np.linspace(0, np.pi / 2, 60)
    for form, style in STYLES.items():
        found = []
        for number, width in enumerate(WIDTHS):
            speed, inside, outside = validation.free_space_errors(width, form)
            computed, exact = validation.wall_velocities(width, form)
            found.append([*inside, outside.max(), speed, np.abs(computed - exact).max()])
            rows.append([form, fraction(width), *(f"{error:.2g}" for error in found[-1])])
            marks = {"color": f"C{number}", "label": f"{form}, {fraction(width)}"}
            marks |= {"markerfacecolor": "none"} if form == "paper" else {"markersize": 4}
            for panel, values in zip(panels.flat, computed.reshape(6, -1), strict=True):
                if number < 3:
                    panel.plot(validation.HEADINGS, values, style[0], **marks)
        columns = np.transpose(found)
        slopes = np.polyfit(np.log(WIDTHS[2:]), np.log(found[2:]), 1)[0]
        rows.append([form, "order", *(f"**{slope:.1f}**" for slope in slopes)])
        for ax, column in zip(axes, columns[[0, 2, 3, 4]], strict=True):
            ax.loglog(WIDTHS, column, style, label=form)
    titles = [*(f"Inside, β = {beta}" for beta in validation.BETAS), "Outside", "Speed", "Wall"]
    for ax, title in zip(axes, titles[:1] + titles[2:], strict=True):
        ax.set(title=title, xlabel="ξ / a")
        ax.set_xticks(WIDTHS[::2], map(fraction, WIDTHS[::2]))
        ax.set_xticks([], minor=True)
    axes[0].set_ylabel("error")
    axes[0].legend()
    for row, swimmer, mode in zip(panels, validation.UNIT_MODES, ("B_1", "B_2"), strict=True):
        curves = sq.wall_velocity(swimmer, validation.DISTANCE, headings)
        for panel, curve, name in zip(row, curves, ("U_x", "U_y", r"a\omega"), strict=True):
            panel.plot(headings, curve, "k", linewidth=1, zorder=1)
            panel.set_ylabel(f"${name} / {mode}$")
            panel.set_xticks(validation.HEADINGS, ["0", "π/6", "π/4", "π/3", "π/2"])
    walls.supxlabel("heading", fontsize="medium")
    walls.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right center")
    save(errors, "convergence")
    save(walls, "wall")
    write_table("exact", ["Form", "ξ / a", *titles], rows)


def porous_media():
    medium, gaps = reference.medium(reference.VELOCITIES["dense"]), (0.05, 0.1, 0.25, 0.5, 1.0)
    exact = sq.MultipoleStokesSolver(medium)
    places = [hard_positions(medium, 4, gap=gap) for gap in gaps]
    answers = [[responses(exact, place) for place in group] for group in places]
    rows = []
    for width in WIDTHS[:4]:
        solver = sq.PhaseFieldStokesSolver(medium, width)
        found = [[responses(solver, place) for place in group] for group in places]
        errors = [*map(worst_error, found, answers), validation.reference_error(width)]
        rows.append([fraction(width), *(f"{error:.2g}" for error in errors)])
    write_table("media", ["ξ / a", *(f"Gap {gap:g}" for gap in gaps), "Stored values"], rows)


def orbits():
    figure, axes = plt.subplots(1, len(validation.ORBITS), figsize=(12, 3), layout="constrained")
    rows = []
    for ax, (form, width, cutoff, _) in zip(axes, validation.ORBITS, strict=True):
        path, laps, kind = validation.orbit(form, width, cutoff)
        sq.plot.trajectories(path, ax)
        arrows = path.isel(trajectory=0, time=slice(-60, None, 10))
        directions = np.cos(arrows.heading), np.sin(arrows.heading)
        ax.quiver(arrows.x, arrows.y, *directions, scale=9, width=0.012, zorder=5)
        ax.set(
            xlim=(23, 41), ylim=(23, 41), title=f"{form}, cutoff {cutoff:g}", xlabel="", ylabel=""
        )
        rows.append([form, fraction(width), f"{cutoff:g}", kind, f"{laps:.1f}"])
    save(figure, "orbits")
    write_table("orbits", ["Form", "ξ / a", "Cutoff", "Orbit", "Laps in the last 10 a/U"], rows)


def dense_path():
    medium = reference.medium(reference.VELOCITIES["dense"])
    exact, rows = validation.edge_crossing(sq.MultipoleStokesSolver(medium), 40.0), []
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4.4), layout="constrained")
    sq.plot.trajectories(exact, left)
    left.lines[0].set_label("multipole")
    for number, width in enumerate(WIDTHS[1:3], 1):
        solver = sq.PhaseFieldStokesSolver(medium, width)
        path = validation.edge_crossing(solver, 40.0)
        left.plot(path.x[0], path.y[0], f"C{number}:", label=f"ξ = {fraction(width)}")
        apart = np.hypot(path.x - exact.x, path.y - exact.y)[0]
        rows.append(
            [fraction(width), *(f"{apart.sel(time=slice(t)).max():.2g}" for t in (10, 20, 40))]
        )
    left.axvline(medium.size[0], color="k", linewidth=0.5)
    left.legend()
    state = exact.isel(trajectory=0, time=int(abs(exact.x[0] - medium.size[0]).argmin("time")))
    flow = sq.PhaseFieldStokesSolver(medium).flow(sq.Squirmer(), (state.x, state.y), state.heading)
    sq.plot.mesh(flow, right, half_width=6.0)
    save(figure, "dense_path")
    write_table("path", ["ξ / a", *(f"Up to {t} a/U" for t in (10, 20, 40))], rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "interface_width")  # Some gaps are too narrow on purpose.
    for part in (exact_solutions, porous_media, orbits, dense_path):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
