"""Finite-element meshes and their fields, as ParaView and gmsh read them."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Protocol
from xml.etree import ElementTree

from squirmers._files.atomic import replacing
from squirmers._util.arrays import Floats
from squirmers._util.parallel import progress_bar


class Mesh(Protocol):
    """What is used of a `meshio.Mesh`."""

    points: Floats
    point_data: dict[str, Floats]

    def write(self, path: Path, /, file_format: str) -> None:
        """Write the mesh in one of meshio's formats."""


def write_vtu(mesh: Mesh, path: Path) -> None:
    """Write a mesh with its fields, as a VTK unstructured grid."""
    _write(mesh, path, "vtu")


def write_msh(mesh: Mesh, path: Path) -> None:
    """Take the fields off a mesh, and write it in gmsh's format."""
    mesh.point_data = {}
    _write(mesh, path, "gmsh")


def write_pvd(times: Sequence[float], meshes: Iterable[Mesh], path: Path, progress: bool) -> None:
    """Write each mesh as it comes, and after it the index of all that are written so far."""
    folder = path.with_name(f"{path.stem}_frames")
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    with progress_bar("Writing frames", len(times), progress) as bar:
        for number, (time, mesh) in enumerate(zip(times, meshes, strict=True)):
            name = f"{number:05}.vtu"
            ElementTree.SubElement(
                collection, "DataSet", timestep=repr(time), file=f"{folder.name}/{name}"
            )
            with replacing(path, 0) as temporary:
                folder.mkdir(exist_ok=True)
                write_vtu(mesh, folder / name)
                ElementTree.ElementTree(root).write(temporary, "utf-8", xml_declaration=True)
            bar.update()


def _write(mesh: Mesh, path: Path, file_format: str) -> None:
    with replacing(path, mesh.points.nbytes // 4) as temporary:
        mesh.write(temporary, file_format=file_format)
