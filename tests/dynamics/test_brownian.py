"""Brownian motion gives the diffusivities and the distributions that thermodynamics demands."""

import numpy as np
import pytest

import squirmers as sq

PASSIVE, CUTOFF = sq.Squirmer(speed=0.0), 0.05
KT = 4 * np.pi
"""Gives a diffusivity of about one in a wide pore."""
LATTICE = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(sq.PorousMedium.square(0.4, 3.0)), 1e-3)
EDGES = np.array([CUTOFF - 1e-6, 0.075, 0.12, 0.25, 0.5, 1.0, np.inf])


class WithoutDrift(sq.ThermalMotion):
    def rows(self, *arguments):
        rows = super().rows(*arguments)
        rows[5:] = 0.0
        return rows


def shares_of(medium, x, gaps, weights=None):
    """Return the share of each range of gaps, and then of each of five strips of the cell."""
    strips = np.histogram(x / medium.size[0] % 1.0, 5, (0, 1), weights=weights)[0]
    return np.append(np.histogram(gaps, EDGES, weights=weights)[0], strips) / strips.sum()


def misfits(solver, noise, effects=(), energy=None, count=200, duration=150.0, allowed_error=0.02):
    """Return how far each share is from the right one, over 2% and three standard errors."""
    medium = solver.medium
    places = medium.sample_starts(2_000_000, seed=1, region="all")[0]
    weights = np.ones(len(places)) if energy is None else np.exp(-energy(places))
    right = shares_of(medium, places[:, 0], medium.gap(places, 1.0), weights)
    starts = np.random.default_rng(0).choice(places, count, p=weights / weights.sum())
    run = solver, PASSIVE, starts, 0.0, duration, 0.1
    paths = sq.simulate(*run, noise=noise, effects=effects).isel(time=slice(100, None))
    assert paths.gap.min() >= CUTOFF - 1e-9
    tracks = zip(paths.x.to_numpy(), paths.gap.to_numpy(), strict=True)
    shares = np.array([shares_of(medium, *track) for track in tracks]) / right
    error = shares.std(axis=0) / count**0.5
    assert error[: len(EDGES) - 1].max() < allowed_error
    return (shares.mean(axis=0) - 1.0) / (0.02 + 3.0 * error)


def spring_energy(medium, repulsion):
    def energy(places):
        copies = np.indices((3, 3)).reshape(2, -1).T - 1
        total = np.zeros(len(places))
        for center in (medium.centers + (copies * medium.size)[:, None]).reshape(-1, 2):
            gaps = np.hypot(*(places - center).T) - medium.radii[0] - 1.0
            total += np.maximum(1.0 - gaps / repulsion.reach, 0.0) ** 2
        return 0.5 * repulsion.strength * repulsion.reach * total / KT

    return energy


def test_thermal_disks_fill_the_pores_uniformly_but_not_without_the_drift():
    assert np.abs(misfits(LATTICE, sq.ThermalMotion(KT))).max() < 1.0
    assert misfits(LATTICE, WithoutDrift(KT), allowed_error=1.0)[0] > 5.0


@pytest.mark.slow
def test_thermal_disks_follow_boltzmanns_law():
    spring = sq.SoftRepulsion(3 * KT, 1.0)
    energy = spring_energy(LATTICE.medium, spring)
    found = misfits(LATTICE, sq.ThermalMotion(KT), [spring], energy, allowed_error=0.03)
    assert np.abs(found).max() < 1.0


@pytest.mark.slow
@pytest.mark.parametrize("spring", [None, sq.SoftRepulsion(8 * KT, 0.4)])
def test_equilibrium_holds_in_the_dense_medium(crowded, spring):
    effects, energy = ([spring], spring_energy(crowded.medium, spring)) if spring else ((), None)
    # Closed pores keep their disks, so many short tracks tell more than a few long ones.
    found = misfits(crowded, sq.ThermalMotion(KT), effects, energy, 5000, 30.0, 0.03)
    assert np.abs(found).max() < 1.0


def test_diffusing_disks_fill_the_pores_uniformly():
    found = misfits(sq.StericSolver(LATTICE.medium), sq.TranslationalDiffusion(1.0))
    assert np.abs(found).max() < 1.0


def test_short_steps_have_the_covariance_of_the_mobility_in_si_units():
    a, kT, time = 1e-6, 4e-15, 1e-2
    medium = sq.PorousMedium([(0, 0)], 4 * a)
    solver = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(medium), 1e-3, viscosity=1e-3)
    disk, start = sq.Squirmer(speed=0, radius=a), (4.4 * a, 3.3 * a)
    run = solver, disk, start, np.zeros(2500), time, time
    paths = sq.simulate(*run, noise=sq.ThermalMotion(kT))
    steps = paths[["x", "y", "heading"]].diff("time").squeeze("time").to_array().to_numpy()
    root = np.linalg.cholesky(2 * kT * time * solver.mobility(disk, start))
    assert np.cov(np.linalg.solve(root, steps)) == pytest.approx(np.eye(3), abs=0.12)


def test_active_brownian_particle_has_the_sum_of_both_diffusivities():
    noise = [sq.TranslationalDiffusion(0.5), sq.RotationalDiffusion(2.0)]
    solver = sq.StericSolver(sq.PorousMedium([], []))
    paths = sq.simulate(solver, sq.Squirmer(), (0, 0), np.zeros(200), 100.0, 1.0, noise=noise)
    assert sq.effective_diffusivity(paths, window=(2, 4)).estimate == pytest.approx(0.75, rel=0.06)


def test_thermal_motion_in_fluid_alone_is_refused():
    solver = sq.solver_for(sq.PorousMedium([], []))
    with pytest.raises(ValueError, match=r"Stokes' paradox.*TranslationalDiffusion"):
        sq.simulate(solver, PASSIVE, (0, 0), 0.0, 1.0, noise=sq.ThermalMotion(1.0))


def test_samples_that_are_closer_than_the_kicks_give_a_warning_with_the_remedy():
    run = sq.StericSolver(sq.PorousMedium([], [])), PASSIVE, (0, 0), 0.0, 1.0, 0.01
    with pytest.warns(UserWarning, match="no Brownian step; multiply its resolution by 25"):
        sq.simulate(*run, noise=sq.TranslationalDiffusion(0.01))
    paths = sq.simulate(*run, noise=sq.TranslationalDiffusion(0.01, resolution=25))
    assert (paths.x.diff("time") != 0).all()


@pytest.mark.parametrize("drag", [1e-5, 1e5])
def test_thermal_diffusivity_is_kt_over_any_drag(drag):
    solver = sq.StericSolver(sq.PorousMedium([(0, 0)], 0.1, 400.0), drag=drag)
    run = solver, PASSIVE, (200, 200), np.zeros(100), 20.0, 0.2
    paths = sq.simulate(*run, noise=sq.ThermalMotion(drag))
    assert paths.x.diff("time").var() == pytest.approx(0.4, rel=0.05)


def test_heavy_disks_follow_the_barometric_law():
    solver, height = sq.StericSolver(sq.PorousMedium([], [], 20.0, "channel")), 0.05
    run = solver, PASSIVE, (0, 1 + CUTOFF + height), np.zeros(40), 2.0, 0.005
    paths = sq.simulate(*run, noise=sq.ThermalMotion(KT), effects=[sq.Force((0, -KT / height, 0))])
    heights = (paths.gap.to_numpy() - CUTOFF) / height
    for limit in (1e-6, 0.3, 1.0):
        assert (heights < limit).mean() == pytest.approx(1 - np.exp(-limit), abs=0.025)
