"""Writing trajectories and flows for other programs."""

import os
import reprlib
from typing import Protocol, runtime_checkable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from squirmers._files.formats import hoomd, meshes, text_table
from squirmers._files.paths import as_path, with_suffix
from squirmers.data.frames import at_samples, for_export, to_dataframe
from squirmers.data.trajectories import medium_of
from squirmers.medium import PorousMedium
from squirmers.swimmer import SlipModel, Squirmer

MAX_FRAMES = 10_000
_NEEDED = {"x", "y", "heading", "radius", "slip_modes", "time"}


@runtime_checkable
class MeshedFlow(Protocol):
    """A flow that was computed on a mesh."""

    def to_meshio(self) -> meshes.Mesh:
        """Return a new mesh, with the fields at its points."""


class FlowSolver(Protocol):
    """A solver that gives the flow around a swimmer."""

    @property
    def medium(self) -> PorousMedium:
        """The obstacles and the cell."""

    def flow(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> object:
        """Return the flow field."""


def write_csv(paths: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the table of `to_dataframe` as UTF-8, with every digit, whole or not at all.

    A track's name that a spreadsheet would take for a formula or a number gets an apostrophe
    before it, which `read_tracks` removes.

    Parameters
    ----------
    paths : xarray.Dataset
    path : path-like
    """
    file = as_path(path)
    text_table.write_csv(to_dataframe(paths), file, name_column="particle")


def write_gsd(paths: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write each sample as a frame of disks, in HOOMD-blue's format. It needs the extra ``gsd``.

    The format has single precision and a box centred on the origin. So the middle of the cell is
    moved there, and along a periodic axis positions are wrapped, with their ``image`` counted.

    OVITO matches particles by their rows, so each swimmer has the same row in all frames. While its
    position is NaN it has the type ``absent`` and is too small to see. It then rests where it was
    last seen or, before that, where it will first be seen.

    Parameters
    ----------
    paths : xarray.Dataset
        With a ``radius``.
    path : path-like
        Ends in ``.gsd``. Obstacles come first in each frame, and then the swimmers, with their
        orientation and velocity if known. The log holds ``time``, the ``origin`` to add to the
        positions, which axes are ``periodic``, and ``particles/trajectory``: each swimmer's index,
        or -1 for an obstacle.
    """
    file, paths = with_suffix(path, ".gsd"), for_export(paths)
    if "radius" not in paths.variables:
        raise ValueError("paths has no 'radius'; add the swimmers' with paths.assign(radius=...)")
    medium = medium_of(paths) if "obstacle_x" in paths else PorousMedium([], [])
    swimmers = hoomd.Swimmers(*(at_samples(paths, name) for name in hoomd.Swimmers._fields))
    hoomd.write(paths["time"].to_numpy().astype(float), swimmers, medium.geometry, file)


def write_vtu(flow: MeshedFlow, path: str | os.PathLike[str]) -> None:
    """Write a flow's mesh, velocity, pressure and phase field, for ParaView.

    Parameters
    ----------
    flow : PhaseFieldFlow
    path : path-like
        Ends in ``.vtu``. An existing file is replaced only once the new one is whole.
    """
    meshes.write_vtu(_mesh_of(flow), with_suffix(path, ".vtu"))


def write_mesh(flow: MeshedFlow, path: str | os.PathLike[str]) -> None:
    """Write a flow's mesh alone, in gmsh's format 4.1.

    Parameters
    ----------
    flow : PhaseFieldFlow
    path : path-like
        Ends in ``.msh``. For other formats, use ``flow.to_meshio().write``.
    """
    meshes.write_msh(_mesh_of(flow), with_suffix(path, ".msh"))


def write_pvd(
    solver: FlowSolver, paths: xr.Dataset, path: str | os.PathLike[str], *, progress: bool = True
) -> None:
    """Solve for the flow at each sample of a trajectory, and write the series for ParaView.

    Parameters
    ----------
    solver : PhaseFieldStokesSolver
        Or a table of one. The trajectory may come from any solver of the same medium.
    paths : xarray.Dataset
        One trajectory of at most 10,000 samples, such as
        ``paths.isel(trajectory=0, time=slice(None, None, 10))``. Missing samples are left out.
    path : path-like
        The index, which ends in ``.pvd``. The frames of ``run.pvd`` go in ``run_frames/``.
        The index is rewritten after each frame, so an interrupted series still opens.
    progress : bool
        Whether to show a progress bar.
    """
    path, (track, swimmer) = with_suffix(path, ".pvd"), one_track(solver, paths)
    states = np.column_stack([track[name] for name in ("time", "x", "y", "heading")])
    states = states[np.isfinite(states).all(axis=1)]
    if not 1 <= len(states) <= MAX_FRAMES:
        raise ValueError(
            f"a series has 1 to {MAX_FRAMES:,} frames, but the trajectory has {len(states):,} "
            "known samples; choose some with paths.isel(time=slice(None, None, 10))"
        )
    flows = (solver.flow(swimmer, (x, y), heading) for _, x, y, heading in states.tolist())
    meshes.write_pvd(states[:, 0].tolist(), map(_mesh_of, flows), path, progress)


def one_track(solver: FlowSolver, paths: xr.Dataset) -> tuple[xr.Dataset, Squirmer]:
    """Return the one trajectory whose flow a solver is to show, and its swimmer."""
    if not callable(getattr(solver, "flow", None)):
        raise TypeError(f"solver must be a PhaseFieldStokesSolver, but is {reprlib.repr(solver)}")
    if not isinstance(paths, xr.Dataset) or not set(paths.variables) >= _NEEDED:
        raise TypeError(f"paths must be a dataset from simulate(), but is {reprlib.repr(paths)}")
    if paths.sizes.get("trajectory", 1) != 1:
        raise ValueError(
            f"a series shows one trajectory, but paths has {paths.sizes['trajectory']}; "
            "choose one with paths.isel(trajectory=0)"
        )
    if (medium := medium_of(paths)) != solver.medium:
        raise ValueError(
            f"the trajectory is in {medium}, which is not the solver's medium, {solver.medium}; "
            "build the solver on medium_of(paths)"
        )
    track = paths.isel(trajectory=0, missing_dims="ignore")
    return track, Squirmer.from_modes(track["slip_modes"].to_numpy(), float(track["radius"]))


def _mesh_of(flow: object) -> meshes.Mesh:
    if not isinstance(flow, MeshedFlow):
        raise TypeError(
            f"only the flow of a PhaseFieldStokesSolver has a mesh, but this is "
            f"{reprlib.repr(flow)}; to_xarray() gives any flow on a grid"
        )
    return flow.to_meshio()
