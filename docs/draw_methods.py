"""Draw the figures of ``multipole.md`` and ``table.md`` into ``docs/images``."""

import dataclasses
import itertools
import math
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Circle, Patch, Rectangle

import squirmers as sq
from squirmers.solvers.multipole.factors import factor_all
from squirmers.solvers.multipole.images import image_of
from squirmers.solvers.multipole.lattice import periodic
from squirmers.solvers.multipole.modes import Disk
from squirmers.solvers.multipole.obstacles import obstacles_of
from squirmers.solvers.multipole.orders import accuracy_for, image_gap, limit_ratio
from squirmers.solvers.multipole.partition import Partition
from squirmers.solvers.multipole.region import Box
from squirmers.solvers.multipole.space import space_of
from squirmers.solvers.multipole.steady import permeability_from
from squirmers.solvers.tabulated.panels import POINTS

IMAGES = Path(__file__).resolve().parent / "images"
GREY, PALE, BLUE, ORANGE, GREEN = "#d4d4d4", "#a9cbe8", "#2b6ca3", "#d9621e", "#2a8a57"


def disk(ax, center, radius, **style):
    return ax.add_patch(Circle((center.real, center.imag), radius, **style))


def ring(ax, center, radius, color, **style):
    return disk(ax, center, radius, fill=False, color=color, linestyle="--", **style)


def frame(ax, center, half_width, half_height):
    x, y = center.real, center.imag
    ax.set(xlim=(x - half_width, x + half_width), ylim=(y - half_height, y + half_height))
    ax.set(aspect="equal", xticks=[], yticks=[])


def label(ax, text, point, place):
    line = {"arrowstyle": "-", "linewidth": 0.7, "shrinkB": 0}
    ax.annotate(text, (point.real, point.imag), place, arrowprops=line, ha="center")


def legend(ax, colors):
    patches = [Patch(color=color, label=text) for text, color in colors.items()]
    handles = patches + ax.get_legend_handles_labels()[0]
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)


def images():
    figure, ax = plt.subplots(figsize=(7.5, 4.2), layout="constrained")
    swimmer = Disk(0j, 1.0, 2)
    disk(ax, 0j, 1.0, color=ORANGE, alpha=0.6, linewidth=0)
    marks = []
    for center, radius in ((-5.0 - 1.5j, 4.0), (3.9 - 3.1j, 3.0), (6.0 + 3.0j, 1.5)):
        is_mirror = abs(center) - radius - 1.0 < image_gap(radius)
        disk(ax, center, radius, color=PALE if is_mirror else GREY, linewidth=0)
        if is_mirror:
            image, size, _ = image_of(swimmer, center, radius)
            ring(ax, image, size, BLUE)
            ax.plot(image.real, image.imag, "+", color=BLUE)
            towards = center / abs(center)
            inner = towards * limit_ratio(1.0, radius, abs(center))
            outer = center - towards * radius * limit_ratio(radius, 1.0, abs(center))
            ax.plot([inner.real, outer.real], [inner.imag, outer.imag], "k.")
            marks.append((image, inner, outer))
        text = "mirror" if is_mirror else "obstacle with\nno image"
        ax.text(center.real, center.imag - 0.5 * is_mirror, text, ha="center", va="center")
    image, inner, outer = marks[0]
    label(ax, "image", image, (-6.0, 3.4))
    label(ax, "limit point", outer, (-2.6, 3.4))
    label(ax, "limit point", inner, (-0.2, 3.4))
    label(ax, "swimmer", 0.4 + 0.5j, (1.8, 2.4))
    frame(ax, -0.5 - 0.8j, 9.0, 5.6)
    ax.axis("off")
    return figure


def enrichment():
    figure, ax = plt.subplots(figsize=(6.0, 3.6), layout="constrained")
    lattice, centers, radii = periodic(8.04, 8.04, 12.0), np.array([0j]), np.array([4.0])
    obstacles = obstacles_of(lattice, centers, radii, accuracy_for(1e-9))
    weighted = obstacles.enrichment[0]
    functions = weighted / np.linalg.norm(weighted, axis=1, keepdims=True)

    def permeability(order, count):
        space = space_of(centers, radii, np.array([order]), [functions[:count]])
        factors = factor_all(dataclasses.replace(obstacles, space=space))
        return space.starts[-1], permeability_from(lattice, factors.uniform, factors.constant)[0, 0]

    order, (_, right) = obstacles.space.orders[0], permeability(300, 0)
    for text, color, bases in (
        ("Fourier modes alone", BLUE, [(each, 0) for each in range(4, 112, 6)]),
        (
            f"modes to order {order}, then enrichment functions",
            ORANGE,
            [(order, count) for count in range(0, len(functions), 2)],
        ),
    ):
        unknowns, found = np.transpose([permeability(*basis) for basis in bases])
        ax.semilogy(unknowns, abs(found / right - 1), ".-", color=color, label=text)
    ax.set(xlabel="unknowns for each obstacle", ylabel="relative error of the permeability")
    ax.legend(frameon=False)
    return figure


def region():
    figure, ax = plt.subplots(figsize=(6.0, 6.0), layout="constrained")
    medium = sq.PorousMedium.random(0.35, 4.0, 84.0, seed=2)
    engine, side = sq.MultipoleStokesSolver(medium)._engine(1.0), 12.0
    box = Box(42.0 + 42.0j, side / 2, side / 2)
    built = engine._region(box)
    centers = (medium.centers - engine.origin) @ (1, 1j)
    for center in centers:
        disk(ax, center, 4.0, color=PALE if center in built.space.centers else GREY, linewidth=0)
    ax.add_patch(Rectangle((36.0, 36.0), side, side, fill=False, label="box"))
    ring(ax, box.center, built.far_field.radius, BLUE, label="disk of the far-field expansion")
    steps = np.linspace(-0.49 * side, 0.49 * side, 50)
    points = (box.center + steps[:, None] + 1j * steps).ravel()
    points = points[abs(points[:, None] - centers).min(axis=1) > 5.05]
    patches = np.unique([next(engine._patches_for(z, 0))[0].around.center for z in points.tolist()])
    shared = patches[~np.isin(patches, points)]
    ax.plot(shared.real, shared.imag, ".", color=GREEN, label="centres of patches")
    swimmer = points[len(points) // 2]
    disk(ax, swimmer, 1.0, color=ORANGE, alpha=0.6, linewidth=0, label="swimmer")
    frame(ax, box.center, 30.0, 26.0)
    legend(ax, {"near obstacles": PALE, "far obstacles": GREY})
    return figure


def subdomain():
    figure, ax = plt.subplots(figsize=(6.0, 6.4), layout="constrained")
    side, accuracy = 240.0, accuracy_for(1e-5)
    medium = sq.PorousMedium.random(0.35, 4.0, side, seed=1)
    centers = medium.centers @ (1, 1j)
    obstacles = obstacles_of(periodic(side, side, 20.0), centers, np.array(medium.radii), accuracy)
    partition = Partition(obstacles, obstacles.lattice, side / math.sqrt(len(centers)), accuracy)
    grid, block = partition.grids[0], partition.block_at(side * (0.5 + 0.5j))
    colors = np.full(len(centers), GREY)
    colors[grid.members_of(partition.plans[0][block].neighbors)] = PALE
    colors[grid.members[block]] = BLUE
    for center, color in zip(centers, colors, strict=True):
        disk(ax, center, 4.0, color=color, linewidth=0)
    lines = np.linspace(0.0, side, grid.columns + 1)
    ax.vlines(lines, 0.0, side, "k", linewidth=0.5, label="edges of blocks")
    ax.hlines(lines, 0.0, side, "k", linewidth=0.5)
    ring(ax, grid.centers[block], grid.circles[block], ORANGE, label="circle of its local problem")
    frame(ax, side * (0.5 + 0.5j), side / 2, side / 2)
    legend(ax, {"one block's cluster": BLUE, "the rest of its subdomain": PALE, "exterior": GREY})
    return figure


def stored_panels(medium):
    """Fill a table, and yield each panel's tile, its corners in the tile and its lines' lengths."""
    table = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium))
    table.fill()
    with tempfile.TemporaryDirectory() as folder, np.load(table.save(folder)[0]) as file:
        shapes, codes, data = file["shapes"], iter(file["nodes"]), iter(file["panels"])

    def below(low, high):
        if (code := next(codes)) < 0:
            is_cut, middle = np.arange(2) == -1 - code, (low + high) / 2
            yield from below(low, np.where(is_cut, middle, high))
            yield from below(np.where(is_cut, middle, low), high)
        else:
            lines, *rest = itertools.islice(data, code)
            yield low, high, [int(count) for count in rest[: int(lines)]]

    for shape in shapes:
        for panel in below(-np.ones(2), np.ones(2)):
            yield shape, *panel


def point_in(medium, shape, u, v):
    """Equations (edge) and (sector) of table.md, for a periodic medium and a unit swimmer."""
    _, _, x, y, half_width, edge_x, edge_y, edge_0, floor, number, _ = shape
    e = complex(x, y) * np.exp(2j * np.arctan(u * half_width))
    reach = medium.radii[int(number)] + 1.0
    top = np.sqrt(np.maximum(1.0 / (edge_x * e.real + edge_y * e.imag + edge_0) - reach, 0.0))
    gap = (floor + (v + 1) / 2 * (top - floor)) ** 2
    return complex(*medium.centers[int(number)]) + (reach + gap) * e


def tiling():
    figure, (ax, square) = plt.subplots(
        1, 2, figsize=(9.0, 5.4), layout="constrained", width_ratios=(5, 3)
    )
    medium = sq.PorousMedium([(5, 6), (16, 4), (12, 16), (21, 13)], [4, 3, 4.5, 2], 24.0)
    panels = list(stored_panels(medium))
    copies = 24.0 * np.array([complex(*each) for each in itertools.product((-1, 0, 1), repeat=2)])
    rise, ones = np.linspace(0.0, 1.0, 30), np.ones(30)
    round_square = np.array([[*rise, *ones, *rise[::-1], *0 * ones]] * 2).T
    round_square[:, 1] = np.roll(round_square[:, 1], 30)

    def outline(shape, low, high):
        return point_in(medium, shape, *(low + (high - low) * round_square).T)

    for shape, low, high, _ in panels:
        for corners, color in (((low, high), GREEN), ((-1.0, 1.0), BLUE)):
            z = outline(shape, *corners)[:, None] + copies
            ax.plot(z.real, z.imag, color=color, linewidth=0.9, zorder=2 + (color == BLUE))
    for center, radius in zip(medium.centers @ (1, 1j), medium.radii, strict=True):
        for copy in copies:
            disk(ax, center + copy, radius, color=GREY, linewidth=0)

    def area(panel):
        z = outline(*panel[:3])
        is_in_view = (abs(z.real - 12.0) < 12.0).all() and (abs(z.imag - 12.0) < 12.0).all()
        return is_in_view * abs((z.conj() * np.roll(z, 1)).imag.sum())

    shape, low, high, counts = max(panels, key=area)
    samples = np.array([(POINTS[i], POINTS[j]) for j, n in enumerate(counts) for i in range(n)])
    z = point_in(medium, shape, *(low + (high - low) * (samples + 1) / 2).T)
    edge = outline(shape, low, high)
    ax.fill(edge.real, edge.imag, color=ORANGE, alpha=0.2, linewidth=0)
    ax.plot(z.real, z.imag, ".", color=ORANGE, markersize=3, zorder=4)
    frame(ax, 12.0 + 12.0j, 12.0, 12.0)
    legend(ax, {"edges of tiles": BLUE, "cuts between panels": GREEN})
    square.fill([-1, 1, 1, -1], [-1, -1, 1, 1], color=ORANGE, alpha=0.2, linewidth=0)
    square.plot(*samples.T, ".", color=ORANGE)
    square.set(aspect="equal", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
    square.set(xlabel="u, round the obstacle", ylabel="v, away from the obstacle")
    square.set_title(f"The shaded panel's {len(samples)} samples", fontsize="medium")
    return figure


if __name__ == "__main__":
    for draw in (images, enrichment, region, subdomain):
        draw().savefig(IMAGES / f"multipole_{draw.__name__}.png", dpi=120, bbox_inches="tight")
    tiling().savefig(IMAGES / "table_tiling.png", dpi=120, bbox_inches="tight")
