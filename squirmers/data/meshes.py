"""Finite-element meshes and fields as files, for ParaView and gmsh."""

from __future__ import annotations

import os
import reprlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from squirmers._files.atomic import replacing
from squirmers._files.paths import with_suffix
from squirmers._util.parallel import progress_bar
from squirmers.data.trajectories import medium_of
from squirmers.swimmer import Squirmer

MAX_FRAMES = 10_000
_NEEDED = {"x", "y", "heading", "radius", "slip_modes", "time"}


def write_vtu(flow: Any, path: str | os.PathLike[str]) -> None:
    """Write a flow's mesh, velocity, pressure and phase field, for ParaView.

    Parameters
    ----------
    flow : PhaseFieldFlow
    path : path-like
        Ends in ``.vtu``. An existing file is replaced only once the new one is whole.
    """
    _write(_meshio_of(flow), with_suffix(path, ".vtu"), file_format="vtu")


def write_mesh(flow: Any, path: str | os.PathLike[str]) -> None:
    """Write a flow's mesh alone, in gmsh's format 4.1.

    Parameters
    ----------
    flow : PhaseFieldFlow
    path : path-like
        Ends in ``.msh``. For other formats, use ``flow.to_meshio().write``.
    """
    mesh = _meshio_of(flow)
    mesh.point_data = {}
    _write(mesh, with_suffix(path, ".msh"), file_format="gmsh")


def write_pvd(
    solver: Any, paths: xr.Dataset, path: str | os.PathLike[str], *, progress: bool = True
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
    folder = path.with_name(f"{path.stem}_frames")
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    with progress_bar("Writing frames", len(states), progress) as bar:
        for number, (time, x, y, heading) in enumerate(states.tolist()):
            mesh, name = _meshio_of(solver.flow(swimmer, (x, y), heading)), f"{number:05}.vtu"
            ElementTree.SubElement(
                collection, "DataSet", timestep=repr(time), file=f"{folder.name}/{name}"
            )
            with replacing(path, 0) as temporary:
                folder.mkdir(exist_ok=True)
                _write(mesh, folder / name, file_format="vtu")
                ElementTree.ElementTree(root).write(temporary, "utf-8", xml_declaration=True)
            bar.update()


def _write(mesh: Any, path: Path, file_format: str) -> None:
    """Write a meshio mesh whole or not at all."""
    with replacing(path, mesh.points.nbytes // 4) as temporary:
        mesh.write(temporary, file_format=file_format)


def _meshio_of(flow: Any) -> Any:
    if not hasattr(flow, "to_meshio"):
        raise TypeError(
            f"only the flow of a PhaseFieldStokesSolver has a mesh, but this is "
            f"{reprlib.repr(flow)}; to_xarray() gives any flow on a grid"
        )
    return flow.to_meshio()


def one_track(solver: Any, paths: xr.Dataset) -> tuple[xr.Dataset, Squirmer]:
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
