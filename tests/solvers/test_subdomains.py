"""Large media, factored by subdomains, against the same media as one dense matrix."""

import numpy as np
import pytest

import squirmers as sq
from squirmers.solvers.multipole import layout
from tests.places import hard_positions, responses, worst_error

MEDIA = {
    "strip": (lambda: sq.PorousMedium.random(0.4, 4.0, (440.0, 24.0), seed=1), 1e-5),
    "void": (lambda: with_void(sq.PorousMedium.random(0.3, 4.0, (600.0, 20.0), seed=2)), 1e-4),
    "dense": (lambda: sq.PorousMedium.random(0.45, 4.0, 190.0, seed=1), 1e-5),
    "dilute": (lambda: sq.PorousMedium.random(0.15, 4.0, (380.0, 165.0), seed=1), 1e-7),
    "jammed": (lambda: sq.PorousMedium.random(0.65, 6.0, (240.0, 120.0), seed=1), 1e-5),
    "mixed": (
        lambda: sq.PorousMedium.random(0.5, 4.0, (260.0, 100.0), 1, radius_spread=0.95),
        1e-5,
    ),
    "boulder": (
        lambda: with_boulder(sq.PorousMedium.random(0.35, 4.0, (330.0, 110.0), seed=3)),
        1e-5,
    ),
    "lattice": (lambda: sq.PorousMedium.square(0.4, 4.0, (18, 15)), 1e-6),
}
QUICK = ("strip", "void")


def with_void(medium):
    is_kept = abs(medium.centers[:, 0] - 200) > 70
    return sq.PorousMedium(medium.centers[is_kept], 4.0, medium.size)


def with_boulder(medium):
    is_kept = np.hypot(*(medium.centers - (100, 55)).T) > 34.05
    centers, radii = [*medium.centers[is_kept], (100, 55)], [*medium.radii[is_kept], 30]
    return sq.PorousMedium(centers, radii, medium.size)


def in_subdomains(medium, tolerance, monkeypatch):
    solver = sq.MultipoleStokesSolver(medium, tolerance)
    with monkeypatch.context() as patch:
        patch.setattr(layout, "DENSE_UNKNOWNS", 0)
        patch.setattr(layout, "_LARGEST_SUBDOMAIN", 0.9)
        assert solver._engine(1.0)._subdomains is not None
    return solver


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in MEDIA],
)
def test_subdomains_meet_the_tolerance(name, monkeypatch):
    make, tolerance = MEDIA[name]
    medium = make()
    subdomains = in_subdomains(medium, tolerance, monkeypatch)
    whole = sq.MultipoleStokesSolver(medium, tolerance / 20)
    monkeypatch.setattr(layout, "DENSE_UNKNOWNS", np.inf)
    extra = np.array([(200.0, 3.0), (-1e-9, 7.0), (132.0, 55.0)])
    positions = [*hard_positions(medium, 3), *extra[medium.gap(extra, 1.0) > 0.05]]
    found, right = ([responses(each, place) for place in positions] for each in (subdomains, whole))
    print(name, worst_error(found, right) / tolerance)
    assert worst_error(found, right) < 0.9 * tolerance


def test_flow_field_in_subdomains_is_that_of_the_whole_medium(monkeypatch):
    medium, swimmer = MEDIA["strip"][0](), sq.Squirmer(beta=3)
    position = hard_positions(medium, 1, gap=0.5)[0]
    flow = in_subdomains(medium, 1e-3, monkeypatch).flow(swimmer, position, 1.0)
    right = sq.MultipoleStokesSolver(medium, 1e-3).flow(swimmer, position, 1.0)
    points = np.random.default_rng(0).uniform(0, medium.size, (200, 2))
    assert flow.velocity(points) == pytest.approx(right.velocity(points), abs=1e-4)
