"""Imports run one way, and solvers and shapes are known through their interfaces alone."""

import ast
import graphlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "squirmers"
HOMES = {
    "MultipoleStokesSolver": "solvers/multipole",
    "PhaseFieldStokesSolver": "solvers/phase_field",
    "TabulatedStokesSolver": "solvers/tabulated",
    "StericSolver": "solvers/steric.py",
}
MAY_NAME_ALL = {PACKAGE / "__init__.py", PACKAGE / "solvers" / "choice.py"}
LAYERS = {
    "_util": set(),
    "swimmer": set(),
    "geometry": set(),
    "_files": {"geometry"},
    "medium": {"geometry", "_files"},
    "solvers": {"geometry", "_files", "medium", "swimmer"},
    "data": {"geometry", "_files", "medium", "swimmer"},
    "dynamics": {"geometry", "_files", "medium", "swimmer", "solvers", "data"},
    "analysis": {"_files", "data"},
    "study": {"_files", "medium", "swimmer", "solvers", "data", "dynamics", "analysis"},
    "plot": {"geometry", "_files", "medium", "data", "solvers"},
}
"""The packages that each may import, besides `_util`."""
KNOW_DISKS = ("geometry", "medium/porous_medium.py", "solvers/multipole")
TREES = {file: ast.parse(file.read_text(encoding="utf-8")) for file in PACKAGE.rglob("*.py")}


def files_outside(*homes):
    return {
        file: tree
        for file, tree in TREES.items()
        if not any(file.is_relative_to(PACKAGE / home) for home in homes)
    }


def module_of(file):
    return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


def imports_of(tree):
    """Return our modules that a file imports, be it inside a function or for types alone."""
    modules, found = set(map(module_of, TREES)), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                found.add(name if name in modules else node.module)
    return found & modules


IMPORTS = {module_of(file): imports_of(tree) for file, tree in TREES.items()}


def private_members(name):
    """Return the private methods and fields of a class."""
    (body,) = (
        node.body
        for tree in TREES.values()
        for node in tree.body
        if isinstance(node, ast.ClassDef) and node.name == name
    )
    methods = {node.name for node in body if isinstance(node, ast.FunctionDef)}
    fields = {node.target.id for node in body if isinstance(node, ast.AnnAssign)}
    return {each for each in methods | fields if each[0] == "_" and not each.endswith("__")}


@pytest.mark.parametrize("name", HOMES)
def test_only_the_choice_of_solver_names_a_solvers_class(name):
    naming = {
        file
        for file, tree in files_outside(HOMES[name]).items()
        for node in ast.walk(tree)
        if name in (getattr(node, field, None) for field in ("id", "attr", "name"))
    }
    assert PACKAGE / "__init__.py" in naming
    assert naming <= MAY_NAME_ALL


@pytest.mark.parametrize("name", HOMES)
def test_a_solvers_private_members_stay_in_its_package(name):
    private = private_members(name) - private_members("ResponseSolver")
    uses = [
        f"{file.name}:{node.lineno} {ast.unparse(node)}"
        for file, tree in files_outside(HOMES[name]).items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in private
        if ast.unparse(node.value) != "self"
    ]
    assert private
    assert uses == []


def test_no_modules_import_each_other_in_a_circle():
    assert "squirmers.geometry.grid" in IMPORTS["squirmers.geometry.interface"]
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


def test_packages_import_only_the_layers_below_them():
    assert set(LAYERS) == {file.parent.name for file in PACKAGE.glob("*/__init__.py")}
    assert set(graphlib.TopologicalSorter(LAYERS).static_order()) == set(LAYERS)
    for package, below in LAYERS.items():
        imported = {
            [*name.split("."), "the top"][1]
            for module, names in IMPORTS.items()
            if module.split(".")[1:2] == [package]
            for name in names
        }
        assert imported <= below | {package, "_util", "_version"}, package


def test_the_table_imports_no_other_solver():
    others = tuple(
        f"squirmers.solvers.{name}" for name in ("multipole", "phase", "steric", "choice")
    )
    own = [names for module, names in IMPORTS.items() if ".tabulated" in module]
    assert own
    assert [name for names in own for name in names if name.startswith(others)] == []


def test_only_the_geometry_and_the_multipole_solver_know_that_solids_are_disks():
    outside = files_outside(*KNOW_DISKS)
    insides = ("squirmers.geometry.disks", "squirmers.geometry.tiling.")
    assert [f for f in outside for name in IMPORTS[module_of(f)] if name.startswith(insides)] == []
    uses = [
        f"{file.name}:{node.lineno} {ast.unparse(node)}"
        for file, tree in outside.items()
        for node in ast.walk(tree)
        if reads_a_shape(node)
    ]
    assert uses == []
    assert any(reads_a_shape(node) for tree in TREES.values() for node in ast.walk(tree))


def reads_a_shape(node):
    """Tell whether some code reads a medium's disks, or a field of a compiled solid."""
    if isinstance(node, ast.Attribute) and node.attr in ("centers", "radii"):
        return any(word in ast.unparse(node.value) for word in ("medium", "geometry", "cell"))
    is_field = isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant)
    is_field = is_field and not ast.unparse(node.value).endswith(".coords")
    return is_field and node.slice.value in ("reach", "kind", "inward_x", "inward_y")
