"""What an earlier release stored goes on, though a wrapped solver has moved a little."""

import pytest

import squirmers as sq
from tests.study.parts import ONE_MEDIUM, Wavy

MEDIUM = ONE_MEDIUM["media"]


class Drifting(Wavy):
    _drift = 0.0

    def velocity(self, swimmer, position, heading):
        ux, uy, omega = super().velocity(swimmer, position, heading)
        return (1 + Drifting._drift) * ux, (1 + Drifting._drift) * uy, omega


def checkpointed(folder):
    run = Drifting(MEDIUM), sq.Squirmer(), (13.0, 4.0), 0.3, 1.0
    sq.simulate(*run, checkpoint=folder / "run.nc")


def studied(folder):
    study = sq.Study(media=MEDIUM, betas=0, trajectories=1, duration=1.0, solver=Drifting)
    study.run(folder, workers=1)


@pytest.mark.parametrize("run", [checkpointed, studied])
def test_only_another_release_excuses_a_small_change(run, tmp_path, monkeypatch):
    run(tmp_path)
    monkeypatch.setattr(Drifting, "_drift", 2e-5)
    with pytest.raises(ValueError, match="other values"):
        run(tmp_path)
    monkeypatch.setattr("squirmers._version.__version__", "9.0.0")
    run(tmp_path)
    monkeypatch.setattr(Drifting, "_drift", 1e-3)
    with pytest.raises(ValueError, match="other values"):
        run(tmp_path)


def test_stored_panels_outlast_a_small_change(tmp_path, monkeypatch):
    state = sq.Squirmer(), (13.0, 4.0), 0.3
    (first := sq.TabulatedStokesSolver(Drifting(MEDIUM))).velocity(*state)
    first.save(tmp_path)
    monkeypatch.setattr(Drifting, "_drift", 1e-5)
    assert (second := sq.TabulatedStokesSolver(Drifting(MEDIUM))).load(tmp_path)
    assert sq.simulate(second, *state, 1.0).status.item() == "completed"
