"""The mesh of the medium without a swimmer, which gmsh makes once.

gmsh runs in a process of its own. Its state is global, and starting it changes a process's signal
handlers, locale and PATH. Kept apart, it disturbs neither those nor a user's own gmsh model, any
thread may call it, and Ctrl-C stops it.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from squirmers._util.arrays import Complexes, Integers
from squirmers.solvers.phase_field import gmsh_script
from squirmers.solvers.phase_field.cell import Cell
from squirmers.solvers.phase_field.frame import Frame, frame_of, least_triangles
from squirmers.solvers.phase_field.mesh import Mesh, MeshError, mesh_inside
from squirmers.solvers.phase_field.triangulation import anticlockwise

MAX_TRIANGLES = 400_000
SYSTEM_PACKAGES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libfontconfig1 "
    "libxinerama1 libx11-6 libgomp1"
)
_FRONTAL, _DELAUNAY = 6, 5


def background_mesh(cell: Cell, coarseness: float) -> Mesh:
    """Mesh the fluid of a cell, with node numbers from zero and none left out."""
    check_size(least_triangles(cell, coarseness))
    frame = frame_of(cell, coarseness)
    check_size(2.0 * len(frame.rims))
    causes = []
    for algorithm in (_FRONTAL, _DELAUNAY):
        try:
            points, triangles = _run_gmsh(frame, algorithm)
            outline = frame.outline.with_points(points)
            first_node = 1 + max(outline.nodes.max(), outline.middles.max())
            mesh = mesh_inside(outline, anticlockwise(outline.points, triangles), first_node)
        except MeshError as error:
            causes.append(str(error))
        else:
            check_size(len(mesh.nodes))
            return mesh._replace(nodes=np.unique(mesh.nodes, return_inverse=True)[1].reshape(-1, 6))
    raise MeshError(
        f"gmsh could not mesh the medium: {'; then '.join(dict.fromkeys(causes))}. "
        "Another resolution may succeed"
    )


def check_size(triangles: float) -> None:
    """Refuse a mesh that would take too much memory."""
    if triangles > MAX_TRIANGLES:
        raise ValueError(
            f"the mesh needs {triangles:,.0f} triangles or more, and the limit is "
            f"{MAX_TRIANGLES:,}; use fewer obstacles, a less slender cell, a wider interface "
            "or a lower resolution"
        )


def _run_gmsh(frame: Frame, algorithm: int) -> tuple[Complexes, Integers]:
    if importlib.util.find_spec("gmsh") is None:
        raise _missing_gmsh("it is not installed")
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "job.npz"), Path(folder, "mesh.npz")
        np.savez(
            source,
            points=frame.outline.points,
            sides=frame.sides,
            rims=frame.rims,
            longest=frame.longest,
            grading=frame.grading,
            algorithm=algorithm,
        )
        result = subprocess.run(
            [sys.executable, "-P", gmsh_script.__file__, source, target],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        cause = result.stderr.strip().rpartition("\n")[2] or f"exit status {result.returncode}"
        if result.returncode == gmsh_script.CANNOT_LOAD:
            raise _missing_gmsh(cause)
        if result.returncode:
            raise MeshError(cause.removeprefix("Exception: "))
        with np.load(target) as found:
            return found["points"], found["triangles"]


def _missing_gmsh(cause: str) -> ImportError:
    return ImportError(
        f"PhaseFieldStokesSolver needs gmsh, which cannot be loaded: {cause}. Get it with "
        "`pip install gmsh`, or from conda-forge on Linux for ARM; on Windows for ARM, use an "
        "x86-64 Python. On Debian or Ubuntu its system "
        f"libraries come with `apt-get install {SYSTEM_PACKAGES}`"
    )
