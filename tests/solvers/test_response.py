"""A solver from outside the package is served as the built-in ones are."""

import threading

import numpy as np
import pytest
import xarray as xr

import squirmers as sq

MEDIUM = sq.PorousMedium([(8.0, 9.0), (21.0, 22.0)], 4.0, size=30.0)
RUN = sq.Squirmer(-2.0), *MEDIUM.sample_starts(6), 10.0


class Waves(sq.ResponseSolver):
    """Swims straight, and is turned by B2 at a rate that varies across the cell."""

    traits = sq.Traits(thread_safe=True, identity="1")

    def __init__(self, medium, strength=0.1):
        self.medium, self.strength, self._threads = medium, strength, []

    def response(self, swimmer, states, groups):
        self._threads.append(threading.current_thread().name)
        x, y = (2 * np.pi * states[:, :2] / self.medium.size).T
        slip = np.zeros((len(states), 3, 2 * len(swimmer.modes)))
        slip[:, 0, 0] = slip[:, 1, 1] = 0.5
        slip[:, 2, 3] = self.strength * np.sin(x) * np.cos(y) / swimmer.radius
        return {"slip": slip}


def tabulated(medium):
    return sq.TabulatedStokesSolver(Waves(medium))


def test_velocity_follows_from_the_response():
    found = Waves(MEDIUM).velocity(sq.Squirmer(-2.0, speed=3.0, radius=0.5), (2.5, 0.0), 1.0)
    assert found == pytest.approx([3 * np.cos(1), 3 * np.sin(1), -12 * np.sin(2) * 0.1])


def test_table_is_filled_in_threads_and_gives_the_paths_of_its_source():
    table = tabulated(MEDIUM)
    paths = sq.simulate(table, *RUN, workers=2)
    assert threading.main_thread().name not in table.solver._threads != []
    np.testing.assert_allclose(paths.x, sq.simulate(table.solver, *RUN).x, atol=2e-2)


def test_saved_table_is_trusted_until_the_identity_or_a_setting_changes(tmp_path, monkeypatch):
    (first := tabulated(MEDIUM)).fill()
    first.save(tmp_path)
    second = tabulated(MEDIUM)
    assert second.load(tmp_path) > 0
    xr.testing.assert_identical(sq.simulate(second, *RUN), sq.simulate(first, *RUN))
    assert len(second.solver._threads) == 2 * 8  # Eight probes to load, and eight to run.
    monkeypatch.setattr(Waves, "traits", sq.Traits(identity="1", sealed=True))
    sealed = tabulated(MEDIUM)
    assert sealed.load(tmp_path) > 0
    xr.testing.assert_identical(sq.simulate(sealed, *RUN), sq.simulate(first, *RUN))
    assert sealed.solver._threads == []
    assert sq.TabulatedStokesSolver(Waves(MEDIUM, 0.2)).load(tmp_path) == 0
    monkeypatch.setattr(Waves, "traits", property(lambda self: sq.Traits(identity="2")))
    assert tabulated(MEDIUM).load(tmp_path) == 0


def test_study_builds_its_table_in_batches(tmp_path):
    study = sq.Study(
        media=MEDIUM, solver=tabulated, betas=-2, cutoffs=0.25, trajectories=8, duration=50.0
    )
    assert (study.run(tmp_path, workers=1).status == "completed").all()
    assert tabulated(MEDIUM).load(tmp_path / "tables") > 0


def test_subclass_that_changes_the_velocity_inherits_neither_the_response_nor_the_promises():
    class Slowed(Waves):
        def velocity(self, swimmer, position, heading):
            return 0.5 * super().velocity(swimmer, position, heading)

    table = sq.TabulatedStokesSolver(Slowed(MEDIUM))
    assert sq.simulate(table, sq.Squirmer(), (0, 0), 0.0, 2.0).x[0, -1] == pytest.approx(1.0)
    assert set(table.solver._threads) == {threading.main_thread().name}


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda slip: slip, TypeError, "must be a dict with the keys"),
        (lambda slip: {"slip": slip[0]}, ValueError, r"must have the shape \(1, 3, 4\)"),
        (lambda slip: {"slip": slip + np.nan}, ValueError, r"must be finite.*\(1.0, 2.0\)"),
    ],
)
def test_bad_response_is_named(spoil, error, message):
    class Spoilt(Waves):
        def response(self, *arguments):
            return spoil(super().response(*arguments)["slip"])

    with pytest.raises(error, match=message):
        Spoilt(MEDIUM).velocity(sq.Squirmer(), (1, 2), 0.0)


def test_flow_is_refused_without_its_group():
    with pytest.raises(TypeError, match="Waves takes no pressure gradient"):
        tabulated(MEDIUM).with_flow((1, 0))


@pytest.mark.parametrize("tabulate", [False, True])
def test_built_in_response_gives_the_velocity_in_any_units(tabulate):
    medium = sq.PorousMedium.square(0.2, 4e-6, cells=2)
    solver = sq.solver_for(medium, 1e-3, (-2e3, 1e3), viscosity=1e-3, tabulate=tabulate)
    swimmer, states = sq.Squirmer(-2.0, 2e-5, 5e-7), np.array([[1e-6, 2e-6, 1.0], [0, 3e-6, 2.0]])
    found = solver.with_flow((0, 0)).response(swimmer, states, ["slip", "flow"])
    for slip, flow, (x, y, heading) in zip(found["slip"], found["flow"], states, strict=True):
        turned = (swimmer.modes * np.exp(1j * heading * np.array([1, 2]))).view(float)
        expected = solver.velocity(swimmer, (x, y), heading)
        assert slip @ turned + flow @ (2e6, -1e6) == pytest.approx(expected, rel=1e-9)


def test_solver_is_chosen_by_the_boundary():
    box = sq.PorousMedium([], [], 9.0, "walls")
    assert type(sq.solver_for(box).solver) is sq.PhaseFieldStokesSolver
    assert repr(sq.solver_for(MEDIUM)) == repr(
        sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(MEDIUM, isolated=True))
    )
    assert sq.solver_for(MEDIUM, 1e-6, tabulate=False).tolerance == 1e-6
    with pytest.raises(ValueError, match="cannot be promised between walls"):
        sq.solver_for(box, tolerance=1e-6)


def test_edited_setting_is_refused_though_the_solver_has_an_identity():
    table = tabulated(MEDIUM)
    table.velocity(sq.Squirmer(), (1, 2), 0.0)
    table.solver.strength = 0.2
    with pytest.raises(ValueError, match=r"has changed.*strength is 0.1 there and 0.2 here"):
        table.velocity(sq.Squirmer(), (1, 2), 0.0)


def test_response_that_does_not_repeat_with_the_cell_is_refused():
    class Stretched(Waves):
        traits = Waves.traits

        def response(self, swimmer, states, groups):
            return super().response(swimmer, 0.3 * states, groups)

    with pytest.raises(ValueError, match="does not repeat with the cell"):
        sq.TabulatedStokesSolver(Stretched(MEDIUM)).fill()


def test_subclass_of_a_built_in_solver_keeps_its_own_response_and_state():
    for base, argument in [
        (sq.MultipoleStokesSolver, sq.PorousMedium([], [])),
        (sq.TabulatedStokesSolver, Waves(MEDIUM)),
    ]:

        class Scaled(base):
            factor = 1.0

            def response(self, *arguments):
                return {"slip": self.factor * super().response(*arguments)["slip"]}

        solver = Scaled(argument, 1e-3)
        solver.factor = 0.5
        for each in (solver, sq.TabulatedStokesSolver(solver, 1e-3)):
            assert sq.simulate(each, sq.Squirmer(), (0, 0), 0.0, 1.0).x[0, -1] == pytest.approx(0.5)


def test_one_time_work_precedes_every_use_and_traits_may_be_set_on_the_instance():
    class Lazy(sq.ResponseSolver):
        def __init__(self, medium):
            self.medium, self.traits = medium, sq.Traits(identity="1", uniform=True)

        def prepare(self, swimmer, progress=True):
            self._slip = np.eye(3, 4) * [0.5, 0.5, 0, 0]

        def response(self, swimmer, states, groups):
            return {"slip": np.tile(self._slip, (len(states), 1, 1))}

    assert Lazy(MEDIUM).velocity(sq.Squirmer(), (1, 2), 0.0)[0] == 1.0
    assert sq.simulate(Lazy(MEDIUM), sq.Squirmer(), (0, 0), 0.0, 1.0).x[0, -1] == pytest.approx(1)


def test_table_that_is_given_a_flow_checks_its_tolerance_again():
    with pytest.raises(ValueError, match="cannot reach tolerance 1e-08"):
        sq.TabulatedStokesSolver(sq.StericSolver(MEDIUM), 1e-8).with_flow((1, 0))


def test_table_with_no_tolerance_of_its_own_takes_the_usual_one_for_each_flow():
    channel = sq.PorousMedium([(5, 5)], 2.0, (12, 10), "channel")
    driven = sq.TabulatedStokesSolver(sq.StericSolver(channel)).with_flow((-1, 0))
    assert (driven.tolerance, driven.with_flow((0, 0)).tolerance) == (1e-3, 1e-4)


class Scaled(sq.ResponseSolver):
    traits = sq.Traits(identity="1")

    def __init__(self, factor):
        self.medium, self.factor = MEDIUM, factor

    def response(self, swimmer, states, groups):
        return {"slip": np.array([np.eye(3, 4) * self.factor(*state) for state in states])}


def test_stored_results_are_refused_if_a_function_among_the_settings_differs(tmp_path):
    first, second = (sq.TabulatedStokesSolver(Scaled(lambda *_, k=k: k)) for k in (0.5, 0.1))
    sq.simulate(first, *RUN, checkpoint=tmp_path / "run.nc")
    first.save(tmp_path)
    with pytest.warns(RuntimeWarning, match="velocities differ from this one's by 0.4"):
        assert second.load(tmp_path) == 0
    with pytest.raises(ValueError, match="now gives other values"):
        sq.simulate(second, *RUN, checkpoint=tmp_path / "run.nc")


def test_run_is_refused_if_a_value_that_the_settings_do_not_show_has_changed():
    hidden = [0.5]
    table = sq.TabulatedStokesSolver(Scaled(lambda *_: hidden[0]))
    sq.simulate(table, *RUN)
    hidden[0] = 0.1
    with pytest.raises(ValueError, match=r"has changed.*velocities differ by 0\.4"):
        sq.simulate(table, *RUN)


@pytest.mark.parametrize("reach", [0.5, np.inf])
def test_response_that_depends_on_the_heading_anywhere_is_refused(reach):
    def factor(x, y, heading):
        return 0.5 + 0.1 * np.sin(heading) * (MEDIUM.gap((x, y), 1.0) < reach)

    with pytest.raises(ValueError, match="depends on the heading"):
        sq.TabulatedStokesSolver(Scaled(factor)).fill()


def test_velocity_that_adds_to_its_own_response_is_refused():
    class Righting(Waves):
        traits, response = Waves.traits, Waves.response

        def velocity(self, swimmer, position, heading):
            return super().velocity(swimmer, position, heading) - (0, 0, 0.3 * np.sin(heading))

    with pytest.raises(ValueError, match="not linear in the slip"):
        sq.TabulatedStokesSolver(Righting(MEDIUM)).fill()


def test_traits_that_a_parents_constructor_sets_are_not_inherited():
    class Parent(sq.ResponseSolver):
        def __init__(self):
            self.medium, self.traits = MEDIUM, sq.Traits(identity="1", uniform=True)

        def response(self, swimmer, states, groups):
            return {"slip": np.tile(0.5 * np.eye(3, 4), (len(states), 1, 1))}

    class Child(Parent):
        def response(self, swimmer, states, groups):
            wave = np.cos(2 * np.pi * states[:, 1] / 30)[:, None, None]
            return {"slip": wave * super().response(swimmer, states, groups)["slip"]}

    table = sq.TabulatedStokesSolver(Child())
    assert table.velocity(sq.Squirmer(), (0, 5), 0.0)[0] == pytest.approx(0.5, abs=1e-3)
