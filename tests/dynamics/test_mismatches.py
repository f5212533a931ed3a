"""Arguments that are legal one by one, but were not meant for each other."""

import numpy as np
import pytest

import squirmers as sq
from tests.dynamics.parts import Dry

MEDIUM = sq.PorousMedium.random(0.3, 4.0, 48.0, seed=0)


def run(starts, radius=1.0, cutoff=0.05, simulate=sq.simulate):
    swimmer, contact = sq.Squirmer(radius=radius), sq.ContactModel(cutoff)
    return simulate(Dry(MEDIUM), swimmer, *starts, 0.1, contact=contact)


@pytest.mark.parametrize("simulate", [sq.simulate, sq.simulate_suspension])
@pytest.mark.parametrize("larger", [{"cutoff": 0.25}, {"radius": 1.2}])
def test_starts_for_a_smaller_swimmer_or_cutoff_are_recognised(larger, simulate):
    position, heading = MEDIUM.sample_starts(8, seed=3, apart=True)
    clear = MEDIUM.gap(position) > 1.5
    with pytest.warns(UserWarning, match="drawn for a swimmer of radius 1 with cutoff 0.05"):
        run((position[clear][:1].tolist(), heading[0]), simulate=simulate, **larger)


def test_starts_from_elsewhere_are_judged_by_their_gaps():
    position = MEDIUM.sample_starts(200, seed=4)[0].round(6)
    with pytest.warns(UserWarning, match=r"starts lie inside the cutoff 0.25.*cutoff=0.25\)"):
        run((position[MEDIUM.gap(position) < 1.25], 0.0), cutoff=0.25)


def test_starts_with_room_enough_and_the_ends_of_a_run_are_taken_in_silence():
    MEDIUM.sample_starts(20, seed=5)
    starts = MEDIUM.sample_starts(20, cutoff=0.25, seed=5)
    assert (run(starts).status == "completed").all()
    paths = sq.simulate(Dry(MEDIUM), sq.Squirmer(), *starts, 3.0, contact=sq.ContactModel(0.25))
    end = paths.isel(time=-1)
    assert np.count_nonzero(end.gap < 0.25 + 1e-6) > 1
    run((np.column_stack([end.x, end.y]), end.heading.values), cutoff=0.25)


@pytest.mark.parametrize("unit", [1e-6, 1e-3, 0.1, 1e3])
@pytest.mark.parametrize("method", ["percolating_fraction", "effective_packing_fraction"])
def test_default_radius_that_is_absurd_for_the_medium_is_pointed_out(unit, method):
    medium = sq.PorousMedium(MEDIUM.centers * unit, 4.0 * unit, 48.0 * unit)
    with pytest.warns(UserWarning, match="default radius of 1.*give swimmer_radius"):
        getattr(medium, method)()
    assert getattr(medium, method)(unit) == pytest.approx(getattr(MEDIUM, method)())
    assert 0 <= getattr(medium, method)(1.0) <= 1


def test_default_swimmer_among_obstacles_in_nanometres_is_pointed_out():
    medium = sq.PorousMedium.square(0.3, 4000.0)
    with pytest.warns(UserWarning, match="obstacles have a radius of 4000; give swimmer_radius"):
        starts = medium.sample_starts(2)
    with pytest.warns(UserWarning, match=r"default radius of 1.*Squirmer\(radius="):
        sq.simulate(Dry(medium), sq.Squirmer(), *starts, 1.0)
    sq.simulate(Dry(medium), sq.Squirmer(radius=1.0), *starts, 1.0)
