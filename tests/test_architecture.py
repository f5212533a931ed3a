"""Solvers are known to the rest of the package through their interface alone."""

import ast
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
TREES = {file: ast.parse(file.read_text(encoding="utf-8")) for file in PACKAGE.rglob("*.py")}


def files_outside(home):
    return {file: tree for file, tree in TREES.items() if not file.is_relative_to(PACKAGE / home)}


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
