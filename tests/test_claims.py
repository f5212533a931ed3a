"""The intervals and the rules by which the docs judge the paper's claims."""

import numpy as np
import pytest

import squirmers as sq
from docs import verdicts
from docs.evidence import Results, gatherers
from docs.verdicts import FAILS, HOLDS, OPEN, TIE, Check, Quantity, exceeds, verdict
from tests.study.parts import small


def mean(values, among=True):
    return Quantity.mean("mean", values, np.broadcast_to(among, values.shape))


def test_what_media_and_starts_do_to_both_sides_cancels():
    rng = np.random.default_rng(0)
    shared = 10 + 3 * rng.normal(size=(8, 1)) + rng.normal(size=(8, 16))
    one, other = mean(shared + 0.1 + 0.01 * rng.normal(size=(8, 16))), mean(shared)
    assert one.bounds[0] < other.bounds[1]
    assert (exceeds(one, other).outcome, exceeds(other, one).outcome) == (HOLDS, FAILS)


def test_paired_interval_of_logarithms_over_different_swimmers_covers_the_truth():
    rng, covered = np.random.default_rng(1), []
    for _ in range(400):
        shared = rng.gamma(4.0, size=(32, 1)) * rng.exponential(size=(32, 16))
        one, other = (
            mean(scale * shared * rng.gamma(9.0, size=(32, 16)), rng.random((32, 16)) < share).log()
            for scale, share in ((2.0, 0.9), (1.0, 0.4))
        )
        low, high = (one - other).bounds
        covered.append(low < np.log(2.0) < high)
    assert 0.92 < np.mean(covered) < 0.99


def test_interval_of_a_few_swimmers_in_a_few_media_covers_the_truth():
    rng, among = np.random.default_rng(3), np.zeros((32, 16), bool)
    among[:3, :6] = True
    draws = (rng.normal(size=(32, 1)) + rng.normal(size=(32, 16)) for _ in range(400))
    low, high = np.transpose([mean(each, among).bounds for each in draws])
    assert np.mean((low < 0) & (high > 0)) > 0.92


def test_four_starts_do_not_tell_two_shares_apart():
    everyone = np.ones((1, 64), bool)
    full, most = (Quantity.share("", np.arange(64)[None] >= n, everyone) for n in (0, 4))
    assert exceeds(full, most).outcome == OPEN


def test_equal_shares_tie_but_shares_that_are_not_known_to_be_equal_are_open():
    everyone, rng = np.ones((8, 16), bool), np.random.default_rng(2)
    full = Quantity.share("share", everyone, everyone)
    assert exceeds(full, full).outcome == TIE
    half = rng.random((8, 16)) < 0.5
    one, other = (Quantity.share("share", each, everyone) for each in (half, half[::-1]))
    assert exceeds(one, other).outcome == OPEN


@pytest.mark.parametrize(
    ("outcomes", "expected"),
    [
        ([HOLDS, HOLDS, TIE], verdicts.REPRODUCED),
        ([HOLDS, TIE], verdicts.DIFFERS),
        ([HOLDS, HOLDS, OPEN], verdicts.UNTOLD),
        ([HOLDS, HOLDS, OPEN, FAILS], verdicts.DIFFERS),
    ],
)
def test_verdict_follows_the_rules_on_the_page(outcomes, expected):
    assert verdict([*map(Check, outcomes)]) == expected


@pytest.mark.filterwarnings("ignore:the motion is not diffusive")
def test_evidence_gathered_on_the_way_is_what_the_paths_say(tmp_path):
    sizes = {"packing_fractions": 0.1, "cutoffs": 0.25, "betas": 3, "trajectories": 16}
    small(**sizes, gather=gatherers(20, shorter=[10])).run(tmp_path, workers=1)
    study = sq.open_trajectories(tmp_path)
    paths = study[["x", "y", "radius"]].sel(time=slice(None, 10)).squeeze()
    labels, results = sq.TrajectoryClassifier().classify(paths), Results([study], 10)
    assert np.array_equal(results.read("fate", 0.1, 0.25, 3), labels.state)
    free = labels.state == "free"
    fit = sq.effective_diffusivity(paths, (5, 10), average="ensemble", where=free)
    found = results.exponent(0.1, 0.25, 3)
    assert found.value == pytest.approx(fit.exponent.item())
    assert found.bounds == pytest.approx(
        (fit.exponent_lower.item(), fit.exponent_upper.item()), 0.1
    )
