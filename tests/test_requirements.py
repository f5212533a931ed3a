"""The declared dependencies can be installed, and work together."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
REQUIRED = {each.name: each for each in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize(
    ("system", "with_wheel", "without"),
    [
        ("linux", ["x86_64"], ["aarch64", "ppc64le"]),
        ("win32", ["AMD64"], ["ARM64", "x86"]),
        ("darwin", ["x86_64", "arm64"], []),
        ("freebsd14", [], ["amd64"]),
    ],
)
def test_gmsh_is_required_only_where_it_has_a_wheel(system, with_wheel, without):
    for machine in with_wheel + without:
        platform = {"sys_platform": system, "platform_machine": machine}
        assert REQUIRED["gmsh"].marker.evaluate(platform) == (machine in with_wheel)


def test_gsd_is_recent_enough_for_numpy_2():
    (gsd,) = map(Requirement, PROJECT["optional-dependencies"]["gsd"])
    assert "3.2.1" not in gsd.specifier
