"""The flow at several moments of one trajectory."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers.plot.flows import flow
from squirmers.plot.layout import speed_colorbar
from squirmers.plot.notation import number
from squirmers.solvers.flow import Flow
from squirmers.solvers.imposed import NO_GRADIENT
from squirmers.solvers.permeability import pressure_gradient_for
from squirmers.solvers.protocols import StokesSolver, read_solver
from squirmers.solvers.response import ResponseSolver, forcing_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ARROWS = {"heading": "#2f7bff", "velocity": "#f0281e"}
_ARROW_RADII = 2.5
_MAX_COLUMNS = 4
_LEGEND_HEIGHT = 28.0
"""In points."""


class _Swimmer(NamedTuple):
    """The slip model that a dataset records."""

    radius: float
    modes: Floats


def flow_snapshots(
    solver: StokesSolver,
    path: xr.Dataset,
    times: ArrayLike,
    ax: Axes | Sequence[Axes] | None = None,
    *,
    half_width: float | None = None,
    resolution: int = 200,
) -> list[Axes]:
    """Draw the flow at some times of one trajectory, on one scale of speed, and return the axes.

    A blue arrow shows the heading, and a red one the direction of the stored velocity, unless the
    swimmer is at rest. That velocity includes contact, which the flow does not.

    Parameters
    ----------
    solver : StokesSolver
        One with a ``flow`` method, for the medium and the imposed flow of `path`.
    path : xarray.Dataset
        One trajectory, such as ``paths.isel(trajectory=0)``. The swimmer is rebuilt from its
        ``radius`` and ``slip_modes``, or else its ``speed`` and ``beta``.
    times : array_like, shape (n,)
        The nearest samples are drawn, and each panel's title gives the time of its own.
    ax : sequence of n matplotlib.axes.Axes, optional
    half_width, resolution
        As for `flow`.
    """
    path = _read_path(path)
    _check_medium(solver, path)
    _check_flow(solver, path)
    if not callable(solve := getattr(solver, "flow", None)):
        raise TypeError(
            f"{type(solver).__name__} has no flow method; use MultipoleStokesSolver(solver.medium)"
        )
    moments, swimmer = _read_moments(path, times), _read_swimmer(path)
    panels = _read_panels(ax, len(moments))
    meshes = []
    for panel, moment in zip(panels, moments, strict=True):
        field = solve(swimmer, (float(moment["x"]), float(moment["y"])), float(moment["heading"]))
        first = len(panel.collections)
        flow(field, panel, half_width=half_width, resolution=resolution, colorbar=False)
        meshes.append(panel.collections[first])
        _draw_arrows(panel, field, complex(moment["ux"], moment["uy"]), swimmer)
        panel.set_title(f"$t = {number(float(moment['time'])).tex()}$")
    top = max(mesh.get_clim()[1] for mesh in meshes)
    for mesh in meshes:
        mesh.set_clim(1e-3 * top, top)
    _add_legend(speed_colorbar(meshes[-1], panels, above=_LEGEND_HEIGHT).ax)
    return panels


def _read_path(path: xr.Dataset) -> xr.Dataset:
    """Return one trajectory, with no other dimension than time on its samples."""
    if not isinstance(path, xr.Dataset):
        raise TypeError(f"path must be an xarray.Dataset, but is a {type(path).__name__}")
    needed = ["x", "y", "heading", "ux", "uy", "time", "radius"]
    needed += [] if "slip_modes" in path else ["speed", "beta"]
    if missing := [name for name in needed if name not in path.variables]:
        raise ValueError(f"path lacks {', '.join(missing)}; pass a trajectory from simulate()")
    others = {dim: size for dim, size in path["x"].sizes.items() if dim != "time"}
    if any(size != 1 for size in others.values()):
        choice = ", ".join(f"{dim}=0" for dim in others)
        raise ValueError(f"path must be one trajectory, but has {others}; use path.isel({choice})")
    path = path.isel(dict.fromkeys(others, 0))
    return path if "time" in path.dims else path.expand_dims("time")


def _check_medium(solver: StokesSolver, path: xr.Dataset) -> None:
    """Refuse a solver for other obstacles, whose flow would look plausible and be wrong."""
    columns = read_solver(solver).geometry.columns
    names = [f"obstacle_{name}" for name in columns]
    if all(name in path for name in names):
        stored = np.column_stack([path[name].to_numpy().ravel() for name in names])
        stored = stored[~np.isnan(stored).any(axis=1)]
        given = np.column_stack([*columns.values()])
        if stored.shape != given.shape or not np.allclose(stored, given, rtol=1e-9, atol=0.0):
            raise ValueError(
                f"the solver's {len(given)} obstacles are not the {len(stored)} of path; "
                "make the solver for the medium in which the path was computed"
            )


def _check_flow(solver: StokesSolver, path: xr.Dataset) -> None:
    """Refuse a solver with another imposed flow than the path's, if the path records its own."""
    if not isinstance(solver, ResponseSolver):
        return
    try:
        stored = json.loads(path.attrs["settings"])["solver"]
        gradient = stored.get("pressure_gradient", NO_GRADIENT)
        forcing = -complex(*gradient) / stored.get("viscosity", 1.0)
    except (LookupError, TypeError, ValueError, AttributeError):
        return
    if "mean_flow" in path.coords and (mean := path["mean_flow"].item()):
        forcing = -complex(*pressure_gradient_for(solver, (mean, 0.0), viscosity=1.0))
    # Solvers differ by about a percent in the gradient that they find for one mean flow.
    if abs(forcing_of(solver) - forcing) > 0.02 * abs(forcing):
        gradient = (-forcing.real * solver.viscosity + 0.0, -forcing.imag * solver.viscosity + 0.0)
        raise ValueError(
            f"the solver's pressure_gradient {solver.pressure_gradient} is not that of path; "
            f"use solver.with_flow({gradient})"
        )


def _read_moments(path: xr.Dataset, times: ArrayLike) -> list[xr.Dataset]:
    """Return the samples nearest to the times."""
    wanted, clock = checks.finite_array("times", times).ravel(), path["time"].to_numpy()
    if not wanted.size or wanted.min() < clock.min() or wanted.max() > clock.max():
        raise ValueError(
            f"times must be one or more from {clock.min():g} to {clock.max():g}, but is {wanted}"
        )
    samples = path[["x", "y", "heading", "ux", "uy"]].compute()
    moments = [samples.isel(time=np.abs(clock - time).argmin()) for time in wanted]
    for moment in moments:
        if moment.to_dataarray().isnull().any():
            raise ValueError(f"path is NaN at time {float(moment['time']):g}; choose another time")
    return moments


def _read_swimmer(path: xr.Dataset) -> _Swimmer:
    if "slip_modes" in path:
        modes = path["slip_modes"].to_numpy().ravel()
    else:
        modes = 2 * path["speed"].item() * np.array([1.0, path["beta"].item()])
    return _Swimmer(path["radius"].item(), modes)


def _read_panels(ax: Axes | Sequence[Axes] | None, count: int) -> list[Axes]:
    """Return one of the given axes, or of a new figure's, for each snapshot."""
    if ax is None:
        import matplotlib.pyplot as plt

        columns, rows = min(count, _MAX_COLUMNS), -(-count // _MAX_COLUMNS)
        figure = plt.figure(figsize=(3.3 * columns + 1, 3.3 * rows), layout="compressed")
        return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    panels: list[Axes] = list(np.array(ax, dtype=object).ravel())
    if len(panels) != count:
        raise ValueError(f"ax must hold axes for each of {count} times, but holds {len(panels)}")
    return panels


def _draw_arrows(ax: Axes, field: Flow, velocity: complex, swimmer: _Swimmer) -> None:
    """Draw the heading and the direction of motion from the swimmer's centre."""
    # These take the place of the small arrow that `flow` draws.
    ax.texts[-1].remove()
    angles = {"heading": field.heading}
    if abs(velocity) > 1e-6 * np.abs(swimmer.modes).sum():
        angles["velocity"] = float(np.angle(velocity))
    for name, angle in angles.items():
        tip = field.position + _ARROW_RADII * field.radius * np.array(
            [np.cos(angle), np.sin(angle)]
        )
        # The heading is the wider, so that both show when they agree.
        width = 4.0 if name == "heading" else 2.5
        arrow: dict[str, float | str] = {"width": width, "headwidth": 3 * width, "headlength": 9.0}
        arrow |= {"facecolor": _ARROWS[name], "edgecolor": "white", "linewidth": 0.6}
        ax.annotate(
            "", tuple(tip), tuple(field.position), arrowprops=arrow, zorder=5, annotation_clip=False
        )


def _add_legend(bar: Axes) -> None:
    """Explain the arrows above the colour bar, since the flow fills every panel."""
    from matplotlib.lines import Line2D

    bar.legend(
        [Line2D([], [], color=color, linewidth=2.5) for color in _ARROWS.values()],
        _ARROWS,
        loc="lower left",
        bbox_to_anchor=(0.0, 1.03),
        fontsize="small",
        frameon=False,
        borderpad=0.2,
        borderaxespad=0.0,
        handlelength=1.0,
        labelspacing=0.2,
    )
