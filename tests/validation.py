"""The measurements of the paper's validation, which the tests and the docs share."""

import numpy as np

import squirmers as sq
from tests import reference

BETAS = (0, 8)
DISTANCE, HEADINGS = 1.2, np.pi * np.array([0, 1 / 6, 1 / 4, 1 / 3, 1 / 2])
UNIT_MODES = [sq.Squirmer.from_modes(modes) for modes in np.eye(2)]
BOX = sq.PorousMedium([(32.0, 32.0)], 4.0, size=64.0, boundary="walls")
ORBITS = (
    ("paper", 1 / 20, 1 / 4, "forward"),
    ("paper", 1 / 40, 1 / 20, "backward"),
    ("corrected", 1 / 20, 1 / 4, "none"),
    ("corrected", 1 / 20, 2 / 5, "forward"),
    ("corrected", 1 / 40, 1 / 20, "backward"),
)
"""The formulation, the interface width and the cutoff, and the orbit that they give."""


def free_space_errors(width, formulation):
    """Return relative errors of the free speed, and for each beta of the flow inside and outside.

    Both are L2 norms. Inside, it is the paper's: in the swimmer's frame, weighted by the phase
    field. Outside, it is in the laboratory's frame, between one and three radii.
    """
    solver = sq.PhaseFieldStokesSolver(sq.PorousMedium([], []), width, formulation)
    radii = (np.arange(1200)[:, None] + 0.5) / 400
    points = (radii * np.exp(2j * np.pi * np.arange(13) / 13))[..., None].view(float)

    def relative(found, exact, weights):
        weights = np.sqrt(radii * weights)[..., None]
        return np.linalg.norm(weights * (found - exact)) / np.linalg.norm(weights * exact)

    inside, outside = [], []
    for swimmer in (sq.Squirmer(beta=beta) for beta in BETAS):
        flow = solver.flow(swimmer, (0, 0), 0.3)
        found = flow.velocity(points)
        exact = sq.free_space_flow(swimmer, points, heading=0.3, frame="swimmer")
        inside.append(relative(found - flow.motion[:2], exact, flow.phase_field(points)))
        outside.append(relative(found, sq.free_space_flow(swimmer, points, heading=0.3), radii > 1))
    return abs(np.hypot(*flow.motion[:2]) - 1), np.array(inside), np.array(outside)


def wall_velocities(width, formulation):
    """Return computed and exact motions by mode, component and heading, in a very large box."""
    box = sq.PorousMedium([], [], size=4096.0, boundary="walls")
    solver = sq.PhaseFieldStokesSolver(box, width, formulation)
    computed = [
        np.transpose([solver.velocity(swimmer, (2048, DISTANCE), heading) for heading in HEADINGS])
        for swimmer in UNIT_MODES
    ]
    exact = [sq.wall_velocity(swimmer, DISTANCE, HEADINGS) for swimmer in UNIT_MODES]
    return np.array(computed), np.array(exact)


def reference_error(width):
    """Return the worst error among the stored periodic velocities with gaps of 1/4 and more."""
    errors = []
    for case in reference.VELOCITIES.values():
        if case["boundary"] == "periodic":
            solver = sq.PhaseFieldStokesSolver(reference.medium(case), width)
            for sample in (each for each in case["samples"] if each["gap"] >= 0.25):
                swimmer = sq.Squirmer.from_modes(sample["modes"])
                found = solver.velocity(swimmer, sample["position"], sample["heading"])
                errors.append(
                    abs(found - sample["velocity"]).max() / abs(np.array(sample["modes"])).sum()
                )
    return max(errors)


def orbit(formulation, width, cutoff):
    """Release the paper's strong pusher beside the obstacle of `BOX`, for 20 a/U.

    Returns its path, the laps in the second half of that, and the kind of orbit.
    """
    solver, contact = sq.PhaseFieldStokesSolver(BOX, width, formulation), sq.ContactModel(cutoff)
    path = sq.simulate(solver, sq.Squirmer(beta=-10), (37.6, 32), 1.85, 20.0, 0.1, contact=contact)
    late = path.isel(trajectory=0).sel(time=slice(10, None))
    angle = np.unwrap(np.arctan2(late.y - 32, late.x - 32))
    along = (late.ux * np.cos(late.heading) + late.uy * np.sin(late.heading)).mean()
    kind = "none" if late.gap.max() > 2 else "forward" if along > 0 else "backward"
    return path, abs(angle[-1] - angle[0]) / (2 * np.pi), kind


def edge_crossing(solver, duration):
    """Follow a neutral swimmer across the right edge of the stored dense medium."""
    contact = sq.ContactModel(0.25)
    return sq.simulate(solver, sq.Squirmer(), (125, 36), 0.0, duration, 0.5, contact=contact)
