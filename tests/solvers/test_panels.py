import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from squirmers.solvers.tabulated.evaluation import value_at
from squirmers.solvers.tabulated.panels import fit


@settings(max_examples=60)
@given(
    along=st.floats(-1.3, 1.3),
    distance=st.floats(0.55, 2.0),
    tilt=st.floats(-0.2, 0.2),
    height=st.floats(0.01, 0.3),
)
def test_terms_that_are_small_by_accident_do_not_end_a_series(along, distance, tilt, height):
    """A pole beside the square makes the terms oscillate as they fall."""

    def bump(u, v):
        value = height * distance / (u + tilt * v - complex(along, distance))
        return np.tile([value.real, value.imag], (3, 1))

    panel = fit(bump, 1e-5, 0.0)
    if isinstance(panel, int):
        assert distance < 1
        return
    points = np.linspace(-1, 1, 15)
    for u, v in np.stack(np.meshgrid(points, points[::7]), axis=-1).reshape(-1, 2):
        found = value_at(panel, u, v, 1)
        assert abs(found[0, 0] - bump(u, v)[0, 0]) < 2e-5
