"""Fill a rectangle with triangles. This runs as a process of its own; see `background`.

It reads arrays from the file named first, and writes points and triangles to the one named second.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

CANNOT_LOAD = 3
"""The exit status if gmsh or a library that it needs is missing."""


def fill(gmsh: Any, job: Mapping[str, Any]) -> dict[str, Any]:
    """Return new points, and triangles that index the given points followed by the new ones."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    options = {
        "General.Terminal": 0,
        "Geometry.AutoCoherence": 0,
        "Mesh.Algorithm": job["algorithm"],
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeMax": job["longest"],
        "Mesh.RandomFactor": 1e-13,
    }
    for name, value in options.items():
        gmsh.option.setNumber(name, float(value))
    geometry, mesh = gmsh.model.geo, gmsh.model.mesh
    for tag, point in enumerate(job["points"].tolist(), 1):
        geometry.addPoint(point.real, point.imag, 0.0, tag=tag)
    sides, rims = (
        [geometry.addLine(*ends) for ends in (job[name] + 1).tolist()] for name in ("sides", "rims")
    )
    surface = geometry.addPlaneSurface([geometry.addCurveLoop(sides)])
    geometry.synchronize()
    for line in sides + rims:
        mesh.setTransfiniteCurve(line, 2)
    if rims:
        mesh.embed(1, rims, 2, surface)
        sizes = mesh.field.add("Extend")
        mesh.field.setNumbers(sizes, "CurvesList", rims)
        mesh.field.setNumber(sizes, "SizeMax", float(job["longest"]))
        mesh.field.setNumber(sizes, "DistMax", float(job["longest"] / job["grading"]))
        mesh.field.setAsBackgroundMesh(sizes)
    mesh.generate(2)

    given, _, _ = mesh.getNodes(0)
    added, coordinates, _ = mesh.getNodes(2)
    index = np.full(int(mesh.getMaxNodeTag()) + 1, -1)
    index[np.concatenate([given, added])] = np.arange(len(given) + len(added))
    return {
        "points": coordinates[0::3] + 1j * coordinates[1::3],
        "triangles": index[mesh.getElementsByType(2)[1]].reshape(-1, 3),
    }


def main(source: str, target: str) -> None:
    """Do one job. A failure leaves its cause as the last line of the standard error."""
    try:
        import gmsh

        gmsh.isInitialized()  # If it finds no library, gmsh only fails at the first call.
    except (ImportError, OSError, AttributeError) as error:
        print(error, file=sys.stderr)
        sys.exit(CANNOT_LOAD)
    with np.load(source) as job:
        np.savez(target, **fill(gmsh, job))


if __name__ == "__main__":
    main(*sys.argv[1:])
