"""A table refuses a user's source that it cannot stand for."""

import dataclasses

import numpy as np
import pytest

import squirmers as sq

PILLAR = sq.PorousMedium([(0, 0)], 4.0)
EMPTY = sq.PorousMedium([], [])


class Turning:
    """A dry solver with any rate of turn."""

    def __init__(self, medium, turn):
        self.medium, self.turn, self.gain = medium, turn, 1.0

    def velocity(self, swimmer, position, heading):
        speed = self.gain * swimmer.modes[0] / 2
        omega = self.turn(swimmer, position, heading)
        return speed * np.cos(heading), speed * np.sin(heading), omega


def straight(swimmer, position, heading):
    return 0.0


NOT_LINEAR = {
    "gravitaxis": lambda swimmer, at, heading: -0.3 * np.sin(heading),
    "wrong harmonic": lambda swimmer, at, heading: 0.1 * swimmer.modes[0] * np.sin(4 * heading),
    "sign lost": lambda swimmer, at, heading: 0.1 * abs(swimmer.modes[1]) * np.sin(2 * heading),
    "product": lambda swimmer, at, heading: 0.01 * swimmer.modes[0] * swimmer.modes[1],
    "saturating": lambda swimmer, at, heading: np.tanh(swimmer.modes[0]) * np.sin(heading),
    "few headings": lambda swimmer, at, heading: 0.3 * (abs(heading % (2 * np.pi) - 2.2) < 0.15),
    "one beta": lambda swimmer, at, heading: 0.1 * (swimmer.modes == (2.0, -4.0)),
}
USES = {
    "velocity": lambda table: table.velocity(sq.Squirmer(-2.0), (7.0, 1.0), 1.0),
    "simulate": lambda table: sq.simulate(table, sq.Squirmer(-2.0), (7.0, 1.0), 1.0, 2.0),
}


@pytest.mark.parametrize("medium", [PILLAR, EMPTY], ids=["pillar", "empty"])
@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("name", NOT_LINEAR)
def test_source_that_is_not_linear_in_the_slip_is_refused(name, use, medium):
    with pytest.raises(ValueError, match="not linear in the slip"):
        USES[use](sq.TabulatedStokesSolver(Turning(medium, NOT_LINEAR[name])))


def test_source_that_is_not_linear_in_one_place_is_refused_when_a_swimmer_gets_there():
    def turn(swimmer, position, heading):
        return np.exp(-(np.hypot(*position) ** 2) / 20) * swimmer.modes[0] * np.sin(4 * heading)

    table = sq.TabulatedStokesSolver(Turning(sq.PorousMedium([(0, 0), (-60, -8)], 4.0), turn))
    assert sq.simulate(table, sq.Squirmer(), (-70.0, 1.0), 0.0, 5.0).status == "completed"
    with pytest.raises(ValueError, match="not linear in the slip"):
        sq.simulate(table, sq.Squirmer(), (-70.0, 1.0), 0.0, 80.0)


def test_source_that_does_not_repeat_with_the_cell_is_refused():
    def uphill(swimmer, position, heading):
        return 0.01 * position[0] * swimmer.modes[0] * np.sin(heading)

    table = sq.TabulatedStokesSolver(Turning(sq.PorousMedium([(0, 0)], 4.0, 20.0), uphill))
    with pytest.raises(ValueError, match="does not repeat with the cell"):
        USES["velocity"](table)


def test_source_that_reads_more_than_the_slip_is_refused_though_the_table_is_full():
    @dataclasses.dataclass
    class Chiral:
        radius, modes, spin = 1.0, (2.0, 0.0), 0.5

    source = Turning(PILLAR, lambda swimmer, at, heading: getattr(swimmer, "spin", 0.0))
    table = sq.TabulatedStokesSolver(source)
    table.fill(progress=False)
    with pytest.raises(ValueError, match=r"gives \(.*, 0.5\) for .*Chiral"):
        sq.simulate(table, Chiral(), (7.0, 1.0), 1.0, 2.0)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e3])
def test_linear_source_is_accepted_in_any_units(scale):
    def turn(swimmer, position, heading):
        first, second = swimmer.modes
        rate = first * np.sin(heading) + second * np.cos(2 * heading)
        return rate * scale / (scale**2 + np.dot(position, position))

    source = Turning(sq.PorousMedium([(0, 0)], 4.0 * scale), turn)
    swimmer = sq.Squirmer(-2.0, speed=30 * scale, radius=scale)
    tabulated, direct = (
        sq.simulate(each, swimmer, (-9 * scale, scale), 0.2, 0.5)
        for each in (sq.TabulatedStokesSolver(source), source)
    )
    np.testing.assert_allclose(tabulated.x / scale, direct.x / scale, atol=1e-2)


@pytest.mark.parametrize("use", USES)
def test_source_whose_attribute_is_edited_is_refused_until_that_is_undone(use):
    table = sq.TabulatedStokesSolver(Turning(PILLAR, straight))
    before = USES[use](table)
    table.solver.gain = 1.01
    for _ in range(2):
        with pytest.raises(ValueError, match="has changed since its table was begun"):
            USES[use](table)
    table.solver.gain = 1.0
    assert np.all(USES[use](table) == before)


@pytest.mark.parametrize(
    "use",
    [
        lambda table: table.velocity(sq.Squirmer(), (-5.2, 0.0), 0.0),
        lambda table: table.fill(progress=False),
        USES["simulate"],
    ],
    ids=["new panel", "fill", "simulate"],
)
def test_edit_that_no_attribute_shows_does_not_mix_panels(use):
    rate = [0.0]
    source = Turning(
        PILLAR, lambda swimmer, at, heading: rate[0] * swimmer.modes[0] * np.sin(heading)
    )
    table = sq.TabulatedStokesSolver(source)
    USES["simulate"](table)
    rate[0] = 0.1
    with pytest.raises(ValueError, match="has changed since its table was begun"):
        use(table)


def test_source_that_is_given_another_medium_is_refused():
    table = sq.TabulatedStokesSolver(Turning(PILLAR, straight))
    USES["simulate"](table)
    table.solver.medium = sq.PorousMedium([(1, 0)], 2.0)
    with pytest.raises(ValueError, match="medium differs"):
        USES["simulate"](table)


def test_edit_inside_an_attribute_is_refused():
    source = Turning(
        PILLAR, lambda swimmer, at, heading: source.rates["B1"] * swimmer.modes[0] * np.sin(heading)
    )
    source.rates = {"B1": 0.1}
    table = sq.TabulatedStokesSolver(source)
    USES["velocity"](table)
    source.rates["B1"] = 0.2
    with pytest.raises(ValueError, match="has changed since its table was begun"):
        USES["velocity"](table)


def test_source_that_serves_the_cell_alone_is_repeated():
    def inside(swimmer, position, heading):
        if np.abs(position - 10.0).max() > 10.0 + 1e-9:
            raise ValueError("out of bounds")
        return 0.0

    table = sq.TabulatedStokesSolver(Turning(sq.PorousMedium([(10, 10)], 4.0, 20.0), inside))
    assert sq.simulate(table, sq.Squirmer(), (1.0, 1.0), 0.0, 50.0).x[0, -1] == pytest.approx(51.0)
