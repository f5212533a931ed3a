"""Velocities and trajectories from a separate Laurent-series code, for a swimmer of radius 1.

That code matches the exact wall solution to ten digits, and its periodic cases were checked against
high-order finite elements. A velocity is good to its case's ``accuracy`` times |B1| + |B2|, and a
trajectory, with frictionless contact, to 1e-4. The mobilities, at unit viscosity, come from
seventh-order finite elements, which differ from fifth-order ones by under 4e-6.
"""

import json
from pathlib import Path

import squirmers as sq

VELOCITIES, TRAJECTORIES, MOBILITIES = (
    {case["name"]: case for case in json.loads(Path(__file__).with_name(name).read_text())}
    for name in ("velocities.json", "trajectories.json", "mobilities.json")
)


def medium(case):
    return sq.PorousMedium(case["centers"], case["radii"], case["size"], case["boundary"])
