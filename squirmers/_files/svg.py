"""A medium as a small SVG picture, which a notebook shows without loading matplotlib."""

import html
import itertools

import numpy as np

from squirmers._util.arrays import Complexes
from squirmers.geometry import Geometry
from squirmers.geometry.cell import wrap

MAX_DRAWN = 3000
"""Of a medium with more obstacles, only a corner is drawn, which keeps the notebook small."""
_SIDE, _MARGIN, _LINE = 360.0, 8.0, 18.0  # In pixels.
_LETTER = 6.7


def picture(geometry: Geometry, caption: str) -> str:
    """Draw the obstacles, with walls as solid lines and periodic edges as dashed ones."""
    (places, sizes, shapes, kinds), (size, period) = geometry.outlines, geometry.cell
    corner = np.zeros(2)
    if not geometry.cell.is_bounded:
        low, high = geometry.outlines.bounds()
        padding = 0.05 * (high - low).max() or 1.0
        corner, size = low - padding, high - low + 2.0 * padding
    lines, view = [caption], size
    if len(sizes) > MAX_DRAWN:
        area = size.prod() * MAX_DRAWN / len(sizes)
        view = np.minimum(size, max(np.sqrt(area), area / size.min()))
        lines.append(f"Only its corner of {view[0]:.3g} x {view[1]:.3g} is drawn.")
    scale = _SIDE / view.max()
    width, height = np.maximum(scale * view, 1.0)

    places, paths = wrap(places - corner, period), []
    for shift in itertools.product(*((-side, 0.0, side) if side else (0.0,) for side in period)):
        moved, reach = places + shift, sizes[:, None]
        shows = ((moved + reach > 0.0) & (moved - reach < view)).all(axis=1)
        for i in np.flatnonzero(shows)[: 2 * MAX_DRAWN]:
            curve = scale * (complex(*moved[i]) + sizes[i] * shapes[kinds[i]])
            paths.append(_path(curve.conj() + 1j * height))

    edges = ""
    for axis in range(2 * geometry.cell.is_bounded):
        style = 'stroke-dasharray="4 4"' if period[axis] else 'stroke-width="3"'
        for place in (0.0, 1.0)[: 1 + (view[axis] == size[axis])]:
            upright = f"M{width * place:.1f} 0V{height:.1f}"
            level = f"M0 {height * (1 - place):.1f}H{width:.1f}"
            edges += f'<path d="{level if axis else upright}" {style}/>'
    texts = "".join(
        f'<text y="{height + _LINE * row:.1f}">{html.escape(line)}</text>'
        for row, line in enumerate(lines, 1)
    )
    solids = "".join(paths)
    whole = max(width, _LETTER * max(map(len, lines))), height + _LINE * len(lines)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{whole[0] + 2 * _MARGIN:.0f}" '
        f'height="{whole[1] + 2 * _MARGIN:.0f}"><rect width="100%" height="100%" fill="white"/>'
        f'<g transform="translate({_MARGIN} {_MARGIN})" font-family="sans-serif" font-size="12">'
        f'<svg width="{width:.1f}" height="{height:.1f}"><path fill="#b3b3b3" d="{solids}"/>'
        f'</svg><g stroke="#404040">{edges}</g>{texts}</g></svg>'
    )


def _path(curve: Complexes) -> str:
    first, *rest = (f"{point.real:.1f},{point.imag:.1f}" for point in curve.tolist())
    return f"M{first}C{' '.join(rest)}Z"
