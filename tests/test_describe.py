"""Descriptions, by which stored results are matched to the parts that made them."""

import functools
import json
import logging
import os
import subprocess
import sys
import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squirmers as sq
from squirmers._util.describe import describe, difference, digest


def mark(**values):
    return digest(describe(types.SimpleNamespace(**values)))


def test_built_in_parts_keep_the_descriptions_that_stored_files_hold():
    medium = sq.PorousMedium([(0, 0)], 4.0, size=20.0)
    parts = [
        sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium)),
        sq.PhaseFieldStokesSolver(medium),
        sq.Squirmer(beta=-2),
        sq.ContactModel(),
        sq.TimeStepper(),
        sq.RungeKuttaStepper(),
    ]
    assert describe(parts[2]) == {"class": "Squirmer", "modes": [2.0, -4.0], "radius": 1.0}
    assert digest([describe(part) for part in parts]) == "a701e26c529150adccc070de38e7350c"


def test_medium_is_known_by_its_geometry_and_not_by_its_seed():
    def of(center=(0.0, 5.0), radius=1.0, size=10.0, boundary="periodic", seed=None):
        return mark(medium=sq.PorousMedium([center], radius, size, boundary, seed=seed))

    assert of() == of(seed=3) == of(center=(-0.0, 5.0))
    others = of(center=(1e-15, 5.0)), of(radius=1.5), of(size=11.0), of(boundary="channel")
    assert len({of(), *others}) == 5


def test_any_change_of_a_nested_setting_changes_the_digest():
    long = [0.5] * 300_000
    values = [
        *(np.zeros(shape) for shape in (6, (2, 3), 0, ())),
        np.zeros(6, int),
        np.array([None, 1]),
        *({"a": [1, (2, last)]} for last in (3, 4)),
        *({1: last} for last in (3, 4)),
        *(long + [last] for last in (3, 4)),
        *("x" * 9000 + last for last in "34"),
        *(functools.partial(round, ndigits=last) for last in (3, 4)),
        *(sq.ContactModel(last).constrain for last in (3, 4)),
        *(np.sin, np.cos, 1j, 2j, b"1", {1, 2}, {1, 3}, np.nan, None, 10**5000),
    ]
    assert len({mark(value=value) for value in values}) == len(values)


def test_settings_count_wherever_they_are_kept_but_caches_do_not():
    class Rule:
        cutoff = 0.1

        def __init__(self):
            self._stiffness, self._calls, self.log = 2.0, 0, logging.getLogger("rule")

        @property
        def stiffness(self):
            return self._stiffness

        @functools.cached_property
        def table(self):
            return [1, 2]

    rule = Rule()
    assert rule.table
    expected = {"class": "Rule", "cutoff": 0.1, "stiffness": 2.0, "log": {"class": "Logger"}}
    assert describe(rule) == expected


def test_cycles_and_huge_objects_give_a_short_description_that_keeps_the_other_settings():
    part, deep, wide = types.SimpleNamespace(), [], ["leaf"]
    for _ in range(5000):
        deep = [deep]
    for _ in range(15):
        wide = [wide] * 10
    vars(part).update(itself=part, deep=deep, wide=wide, zeta={"last": 1})
    description = describe(part)
    assert len(json.dumps(description)) < 5000
    assert description["zeta"] == {"last": 1}


@settings(max_examples=50)
@given(
    st.recursive(
        st.none() | st.integers() | st.floats() | st.text() | st.binary() | st.builds(object),
        lambda inner: st.lists(inner) | st.dictionaries(st.text() | st.integers(), inner),
        max_leaves=8,
    )
)
def test_description_survives_strict_json(value):
    description = describe(value)
    copy = json.loads(json.dumps(description, allow_nan=False))
    assert digest(copy) == digest(description)
    assert difference(copy, description) == ""


SENDER = """
import dataclasses, sys, cloudpickle
from squirmers._util.describe import describe, digest

@dataclasses.dataclass(slots=True)
class Inner:
    size: float = 2.0

class Part:
    cutoff = 0.1
    def __init__(self):
        self.inner, self.rule, self.names = Inner(), lambda x: x, set("abcdef")
        self.kind, self.token = Inner, object()

open(sys.argv[1], "wb").write(cloudpickle.dumps((Part(), digest(describe(Part())))))
"""


def test_class_from_a_main_script_is_described_alike_in_another_process(tmp_path):
    cloudpickle = pytest.importorskip("cloudpickle")
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    subprocess.run([sys.executable, "-c", SENDER, tmp_path / "sent"], check=True, env=environment)
    part, expected = cloudpickle.loads((tmp_path / "sent").read_bytes())
    assert digest(describe(part)) == expected
    assert describe(part)["inner"] == {"class": "Inner", "size": 2.0}
