"""One instant of 20 swimmers in the dilute medium, beside NGSolve's solve for one of them."""

import json

import numpy as np

import squirmers as sq
from benchmarks.conftest import REFERENCE
from tests.places import huddle


def test_twenty_swimmers_in_the_dilute_medium(peer_timer, cpu_seconds, report):
    case = next(case for case in json.loads(REFERENCE.read_text()) if case["name"] == "dilute")
    medium = sq.PorousMedium(case["centers"], case["radii"], size=case["size"])
    solver = sq.MultipoleStokesSolver(medium, 1e-4)
    swimmers = [sq.Squirmer(beta) for beta in (0, 1, -1, 4, -4)] * 4
    solver.velocities(swimmers, *medium.sample_starts(20, seed=99, apart=True))
    instants = [medium.sample_starts(20, seed=seed, apart=True) for seed in range(30)]
    found, seconds = cpu_seconds(lambda: [solver.velocities(swimmers, *each) for each in instants])
    exact = sq.MultipoleStokesSolver(medium, 1e-6)
    right = [exact.velocities(swimmers, *each) for each in instants]
    assert report("20 swimmers, error", np.abs(np.subtract(found, right)).max() / 10, "") < 1e-4
    each = 1e-3 * report("20 swimmers at random", 1e3 * seconds / len(instants), "ms")
    assert report("20 swimmers", peer_timer(medium)(1e-4) / each, "times faster") >= 10


def test_twenty_jammed_swimmers(cpu_seconds, report):
    """The worst case, in which each touches two other bodies. It has no target."""
    medium = sq.PorousMedium.random(0.15, 4.0, 128.0, seed=0)
    solver, positions = sq.MultipoleStokesSolver(medium, 1e-4), huddle(medium, [1.0] * 20)
    solver.velocities(sq.Squirmer(4), positions, 0.0)
    found, seconds = cpu_seconds(lambda: solver.velocities(sq.Squirmer(4), positions, 1.0))
    report("20 swimmers, jammed", 1e3 * seconds, "ms")
    right = sq.MultipoleStokesSolver(medium, 1e-6).velocities(sq.Squirmer(4), positions, 1.0)
    assert np.abs(found - right).max() / 10 < 1e-4
