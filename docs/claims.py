"""The claims of the paper's Results section, each as a test on a study's results.

A claim gives our numbers as text, and a list of checks. Thresholds put numbers to the paper's
words: "free" is trapped less than half of the time, and "almost certainly" more than nine in ten.
"""

import itertools

import numpy as np

from docs.verdicts import (
    FAILS,
    HOLDS,
    OPEN,
    Check,
    above,
    below,
    exceeds,
    nearly_all,
    numbers,
    percent,
    tally,
    within,
)

DENSE, DILUTE, CLOSE, WIDE = 0.45, 0.15, 0.05, 0.25
PANELS = list(itertools.product((DENSE, DILUTE), (CLOSE, WIDE)))
STRENGTHS = (1, 2, 4, 8)
SIGNED = [sign * beta for sign in (-1, 1) for beta in STRENGTHS]
CLAIMS = {}


def claim(text):
    return lambda function: CLAIMS.setdefault(text, function)


@claim("Dense: the effective packing fraction is about 0.69")
def _(r):
    found = np.mean([medium.effective_packing_fraction(1.0, CLOSE) for medium in r.media(DENSE)])
    return f"{found:.3f} at δ = 1/20", [Check(HOLDS if abs(found - 0.69) < 0.01 else FAILS)]


@claim("Dense, δ = 1/20: β = 2 ends at rest, and β = -4 and -8 can end in orbits")
def _(r):
    kinds = {2: "static", -4: "dynamic", -8: "dynamic"}
    found = [r.trapped(DENSE, CLOSE, beta, kind=kind) for beta, kind in kinds.items()]
    return percent(*found), [above(found[0], 0.5), *(above(each, 0.0) for each in found[1:])]


@claim("Swimmers escape from dynamic traps, and are trapped again")
def _(r):
    flags = np.concatenate([r.read("trapped_again", each, CLOSE) for each in (DENSE, DILUTE)], None)
    text = f"{np.sum(flags == 1)} of {np.isfinite(flags).sum()} do (δ = 1/20; β = -8, -4, 0)"
    return text, [Check(HOLDS if (flags == 1).any() else OPEN, "No example was found.")]


@claim("Free swimmers have MSD ≈ U²t² at short times")
def _(r):
    found = [r.squares(1.0, fraction, CLOSE, 0) for fraction in (DILUTE, DENSE)]
    text = f"MSD / U²t² = {numbers(*found, digits=2)} (β = 0, t = a/U; dilute, dense)"
    return text, [within(each, 0.5, 2) for each in found]


@claim("Dense, δ = 1/20: only β = 0 stays free")
def _(r):
    neutral, others = r.trapped(DENSE, CLOSE, 0), [r.trapped(DENSE, CLOSE, b) for b in SIGNED]
    least = min(each.value for each in others)
    text = f"{percent(neutral)} of β = 0 are trapped, and {percent(least)} or more of the rest"
    return text, [below(neutral, 0.5), *(above(each, 0.5) for each in others)]


@claim("Dense: free neutral swimmers diffuse")
def _(r):
    found = [r.exponent(DENSE, cutoff, 0) for cutoff in (CLOSE, WIDE)]
    text = f"Exponents {numbers(*found, digits=2)} (δ = 1/20, 1/4)"
    return text, [within(each, 0.7, 1.3) for each in found]


@claim("Dilute, δ = 1/20: β = -1, 1 and 2 stay free")
def _(r):
    found = [r.trapped(DILUTE, CLOSE, beta) for beta in (-1, 1, 2)]
    return f"{percent(*found)} are trapped", [below(each, 0.5) for each in found]


@claim("Dilute, δ = 1/20: the free ones are super-diffusive, and pullers more so")
def _(r):
    found = [r.exponent(DILUTE, CLOSE, beta) for beta in (-1, 1, 2)]
    checks = [above(each, 1.0) for each in found] + [exceeds(each, found[0]) for each in found[1:]]
    return f"Exponents {numbers(*found, digits=2)}", checks


@claim("Dilute, δ = 1/4: β = -2 and -4 stay free too")
def _(r):
    found = [r.trapped(DILUTE, WIDE, beta) for beta in (-2, -4)]
    return f"{percent(*found)} are trapped", [below(each, 0.5) for each in found]


@claim("Dilute, δ = 1/4: free swimmers with β = 2 have MSD ~ t²")
def _(r):
    found = r.exponent(DILUTE, WIDE, 2)
    return f"Exponent {numbers(found, digits=2)}", [within(found, 1.7, 2.3)]


@claim("Dense, δ = 1/4: free weak pushers are sub-diffusive")
def _(r):
    found = r.exponent(DENSE, WIDE, -1)
    text = f"Exponent {numbers(found, digits=2)}, from {found.count} swimmers (β = -1)"
    return text, [below(found, 1.0)]


@claim("Static traps are more common than dynamic ones")
def _(r):
    static, dynamic = (
        [r.trapped(*panel, kind=kind) for panel in PANELS] for kind in ("static", "dynamic")
    )
    text = f"{percent(*static)} against {percent(*dynamic)}, over all β (dense, then dilute)"
    return text, list(map(exceeds, static, dynamic))


@claim("Stronger swimmers are trapped sooner")
def _(r):
    checks = [
        exceeds(r.free_time(*panel, weak), r.free_time(*panel, 4 * weak))
        for panel in PANELS
        for weak in (-2, -1, 1, 2)
    ]
    return f"With four times the β it {tally(checks)}", checks


@claim("Neutral swimmers are almost always the least trapped")
def _(r):
    checks = [exceeds(r.trapped(*p, beta), r.trapped(*p, 0)) for p in PANELS for beta in SIGNED]
    return f"It {tally(checks)}", [nearly_all(checks)]


@claim("Neutral swimmers should never really be trapped statically")
def _(r):
    found = [r.trapped(*panel, 0, kind="static") for panel in PANELS]
    return f"{percent(*found)} are (dense, then dilute)", [below(each, 0.05) for each in found]


@claim("Dense: pullers are trapped with high probability")
def _(r):
    found = [r.trapped(DENSE, cutoff, beta) for cutoff in (CLOSE, WIDE) for beta in STRENGTHS]
    text = f"The least is {percent(min(each.value for each in found))}"
    return text, [above(each, 0.9) for each in found]


@claim("Dense, δ = 1/4: weak pushers stay mobile, about as long as neutral swimmers")
def _(r):
    found, times = r.trapped(DENSE, WIDE, -1), [r.free_time(DENSE, WIDE, beta) for beta in (-1, 0)]
    text = f"{percent(found)} of β = -1 are trapped; mean free times {numbers(*times)}"
    return text, [below(found, 0.5), exceeds(times[0], times[1].halved())]


@claim("Dense: pushers stay free longer than pullers")
def _(r):
    checks = [
        exceeds(r.free_time(DENSE, cutoff, -b), r.free_time(DENSE, cutoff, b))
        for cutoff in (CLOSE, WIDE)
        for b in STRENGTHS
    ]
    return f"It {tally(checks)}", checks


@claim("Dense: the larger cutoff keeps swimmers free longer")
def _(r):
    checks = [exceeds(r.free_time(DENSE, WIDE, b), r.free_time(DENSE, CLOSE, b)) for b in SIGNED]
    return f"For pushers it {tally(checks[:4])}; for pullers it {tally(checks[4:])}", checks


@claim("Dense: strong swimmers' dynamic traps have at most two obstacles, and neutral ones' more")
def _(r):
    both = DENSE, [CLOSE, WIDE]
    strong, neutral = (r.read("touched", *both, betas) for betas in ([-8, -4, 4, 8], [0]))
    found = [
        r.share(
            "share of strong swimmers' traps with at most two", strong <= 2, strong >= 0, *both
        ),
        r.share("share of neutral swimmers' traps with more", neutral > 2, neutral >= 0, *both),
    ]
    text = ", and ".join(f"{percent(each)} of {each.count:,}" for each in found)
    return text, [above(each, 0.5) for each in found]


@claim("Dilute, δ = 1/20: β = ±4 and ±8 are almost certainly trapped")
def _(r):
    found = [r.trapped(DILUTE, CLOSE, beta) for beta in (-8, -4, 4, 8)]
    return percent(*found), [above(each, 0.9) for each in found]


@claim("Dilute, δ = 1/20: strong pushers' traps are mostly dynamic, and pullers' static")
def _(r):
    kinds = {-8: "dynamic", -4: "dynamic", 4: "static", 8: "static"}
    found = [r.trapped(DILUTE, CLOSE, beta, kind=kind) for beta, kind in kinds.items()]
    halves = [r.trapped(DILUTE, CLOSE, beta).halved() for beta in kinds]
    return f"{percent(*found)} of all end so (β = -8, -4, 4, 8)", list(map(exceeds, found, halves))


@claim("Dilute, δ = 1/20: moderate swimmers are trapped statically, and pushers more often")
def _(r):
    total = [r.trapped(DILUTE, CLOSE, beta) for beta in (-2, 2)]
    static = [r.trapped(DILUTE, CLOSE, beta, kind="static") for beta in (-2, 2)]
    checks = [exceeds(*total), *map(exceeds, static, (each.halved() for each in total))]
    return f"{percent(*total)} are trapped, and {percent(*static)} statically (β = -2, 2)", checks


@claim("Dilute, δ = 1/4: dynamic traps between two obstacles are rare")
def _(r):
    key = DILUTE, WIDE, SIGNED
    is_two, is_known = r.read("touched", *key) == 2, r.read("fate", *key) != "unknown"
    found = r.share("share of such traps", is_two, is_known, *key)
    return f"{is_two.sum():,} of {found.count:,} runs", [below(found, 0.05)]


@claim("Dilute, δ = 1/20: pullers stay free longer than pushers")
def _(r):
    pushers, pullers = ([r.free_time(DILUTE, CLOSE, s * b) for b in STRENGTHS] for s in (-1, 1))
    text = f"Mean free times {numbers(*pullers)} against {numbers(*pushers)}"
    return text, list(map(exceeds, pullers, pushers))


@claim("Dilute, δ = 1/4: the reverse")
def _(r):
    pushers, pullers = ([r.free_time(DILUTE, WIDE, s * b) for b in STRENGTHS] for s in (-1, 1))
    return f"{numbers(*pullers)} against {numbers(*pushers)}", list(map(exceeds, pushers, pullers))


@claim("In a dynamic trap, a strong pusher does not move where it points")
def _(r):
    angles = r.read("angle", DENSE, CLOSE, -8)
    found = r.share("share that is over 30° off", angles > 30, angles >= 0, DENSE, CLOSE, -8)
    median = f"Median angle {np.nanmedian(angles):.0f}°" if found.count else "No such trap"
    return f"{median} (dense, δ = 1/20, β = -8)", [above(found, 0.5)]
