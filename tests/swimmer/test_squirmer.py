import dataclasses
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

from squirmers.swimmer import SlipModel, Squirmer, read_slip


def test_speed_is_half_of_b1_and_beta_is_b2_over_b1():
    swimmer = Squirmer(beta=-4, speed=1.5, radius=2)
    assert (swimmer.modes, swimmer.speed, swimmer.beta, swimmer.radius) == ((3, -12), 1.5, -4, 2)
    assert Squirmer.from_modes([3]).beta == 0
    assert math.isnan(Squirmer.from_modes([0, 1]).beta)
    assert Squirmer(beta=2, speed=0).modes == (0, 0)


def test_a_squirmer_is_an_immutable_value():
    swimmer = Squirmer(beta=-4)
    twins = {swimmer, Squirmer.from_modes(np.array([2, -8])), pickle.loads(pickle.dumps(swimmer))}
    assert len(twins) == 1
    assert swimmer != Squirmer(beta=-4, radius=2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        swimmer.radius = 2.0


def test_the_repr_is_the_call_that_makes_the_squirmer():
    assert repr(Squirmer(0.1, 0.3)) == "Squirmer(beta=0.1, speed=0.3, radius=1.0)"
    assert repr(Squirmer.from_modes([0, 1])) == "Squirmer.from_modes([0.0, 1.0], radius=1.0)"


@pytest.mark.parametrize("bad", [{"speed": -1}, {"radius": 0}, {"beta": np.nan}, {"beta": [1, 2]}])
def test_bad_parameters_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        Squirmer(**bad)


@pytest.mark.parametrize("modes", [[], 1.0, [[1, 2]], [1] * 65, [1, np.inf], [-1, 0]])
def test_bad_modes_are_refused(modes):
    with pytest.raises(ValueError, match=r"(modes|B1) must be"):
        Squirmer.from_modes(modes)


def test_any_object_with_a_radius_and_modes_is_a_slip_model():
    own = SimpleNamespace(radius=2, modes=[1, 0, 3])
    radius, modes = read_slip(own)
    assert isinstance(own, SlipModel)
    assert (radius, modes.tolist(), modes.dtype) == (2.0, [1, 0, 3], np.float64)


def test_other_objects_are_told_what_they_lack():
    with pytest.raises(TypeError, match="no attribute 'modes'"):
        read_slip(SimpleNamespace(radius=1))
    with pytest.raises(TypeError, match="call it"):
        read_slip(Squirmer)
    with pytest.raises(ValueError, match=r"swimmer\.radius must be positive"):
        read_slip(SimpleNamespace(radius=-1, modes=[1]))
