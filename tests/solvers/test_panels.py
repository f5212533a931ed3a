import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from squirmers.solvers.tabulated.evaluation import (
    ENTRIES,
    arranged,
    as_matrix,
    evaluate,
    restored,
    value_at,
)
from squirmers.solvers.tabulated.lookup import phase_of
from squirmers.solvers.tabulated.ordering import stretches_for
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

    panel = fit(lambda points: np.array([bump(*at) for at in points]), 1e-5, 0.0)
    if isinstance(panel, int):
        assert distance < 1
        return
    points = np.linspace(-1, 1, 15)
    for u, v in np.stack(np.meshgrid(points, points[::7]), axis=-1).reshape(-1, 2):
        found = value_at(panel, u, v, 1)
        assert abs(found[0, 0] - bump(u, v)[0, 0]) < 2e-5


@pytest.mark.parametrize("pairs", [1, 2, 3, 5])
@pytest.mark.parametrize("lengths", [[3, 2, 1], [20] * 14, [17, 16, 12, 9, 8, 8, 5, 4, 2]])
def test_an_arranged_panel_holds_the_same_terms_and_compiles_to_the_same_values(pairs, lengths):
    terms = np.random.default_rng(pairs).normal(size=(ENTRIES * pairs, sum(lengths)))
    terms = np.pad(terms, ((0, 0), (0, -sum(lengths) % 8)))
    panel = np.concatenate([[len(lengths)], lengths, terms.ravel()])
    data, entries = arranged(panel, pairs), np.full(ENTRIES * pairs + 1, 7.0)
    assert np.array_equal(restored(np.append(data, data), pairs), panel)
    evaluate_compiled(np.append(np.nan, data), 1, 0.3, -0.8, entries[:-1])
    assert as_matrix(entries[:-1]) == pytest.approx(value_at(panel, 0.3, -0.8, pairs), abs=1e-13)
    assert entries[-1] == 7.0


@numba.njit
def evaluate_compiled(data, start, u, v, entries):
    evaluate(data, start, u, v, entries)


@given(heading=st.floats(-1e6, 1e6))
def test_a_phase_is_as_exact_as_its_heading(heading):
    assert abs(phase_of(heading) - np.exp(1j * heading)) <= 5e-16 * (1.0 + abs(heading))


def test_a_constant_takes_only_the_first_six_samples():
    asked = []
    fit(lambda points: asked.extend(points) or np.ones((len(points), 3, 2)), 1e-5, 0.0)
    assert len(asked) == 6


@pytest.mark.parametrize(("count", "threads"), [(0, 2), (5, 2), (1000, 1), (1000, 3)])
def test_threads_share_out_every_root_and_start_far_apart(count, threads):
    stretches = stretches_for(list(range(count)), threads)
    assert sorted(root for stretch in stretches for root in stretch) == list(range(count))
    if count > 100:
        firsts = [stretch[0] for stretch in stretches[:threads]]
        assert firsts == pytest.approx(np.arange(threads) * count / threads, abs=12)
