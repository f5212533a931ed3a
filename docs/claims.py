"""The claims of the paper's Results section, each as a test on a study's results.

A claim gives our numbers as text, and a list of checks. Thresholds put numbers to the paper's
words: "free" is trapped less than half of the time, and "almost certainly" more than nine in ten.
"""

import itertools

import numpy as np
import scipy.stats

import squirmers as sq
from docs.evidence import above, below, exceeds, mostly, numbers, percent, tally, within

DENSE, DILUTE, CLOSE, WIDE = 0.45, 0.15, 0.05, 0.25
PANELS = list(itertools.product((DENSE, DILUTE), (CLOSE, WIDE)))
STRENGTHS = (1, 2, 4, 8)
CLAIMS = {}


def claim(text):
    return lambda function: CLAIMS.setdefault(text, function)


@claim("Dense: the effective packing fraction is about 0.69")
def _(r):
    media = [sq.medium_of(r.at(r.paths, DENSE).isel(medium=i)) for i in r.fates.medium.to_numpy()]
    found = np.mean([medium.effective_packing_fraction(1.0, CLOSE) for medium in media])
    return f"{found:.3f} at δ = 1/20", [bool(abs(found - 0.69) < 0.01)]


@claim("Dense, δ = 1/20: β = 2 ends at rest, and β = -4 and -8 can end in orbits")
def _(r):
    found = [
        r.trapped(DENSE, CLOSE, b, kind=k)
        for b, k in ((2, "static"), (-4, "dynamic"), (-8, "dynamic"))
    ]
    return percent(*found), [above(found[0], 0.5), *(above(each, 0.0) for each in found[1:])]


@claim("Swimmers escape from dynamic traps, and are trapped again")
def _(r):
    classifier, again, total = sq.TrajectoryClassifier(min_duration=20.0), 0, 0
    for fraction, beta in itertools.product((DENSE, DILUTE), (-8, -4, 0)):
        paths = r.at(r.paths, fraction, CLOSE, beta).isel(medium=0, trajectory=slice(32))
        traps = classifier.traps(paths.sel(time=slice(1000)).load())
        left = traps.trajectory[~traps.lasting & (traps.kind == "dynamic")]
        again += len(np.intersect1d(left, traps.trajectory[traps.lasting]))
        total += paths.sizes["trajectory"]
    return f"{again} of {total} do (δ = 1/20; β = -8, -4, 0)", [bool(again) or None]


@claim("Free swimmers have MSD ≈ U²t² at short times")
def _(r):
    ratios = []
    for fraction in (DILUTE, DENSE):
        paths = r.at(r.paths, fraction, CLOSE, 0)
        msd = sq.mean_squared_displacement(paths.sel(time=slice(2)), where=paths.state == "free")
        ratios.append(msd[["estimate", "lower", "upper"]].sel(lag=1.0))
    return f"MSD / U²t² = {numbers(*ratios, digits=2)} (β = 0, t = a/U; dilute, dense)", [
        within(each, 0.5, 2) for each in ratios
    ]


@claim("Dense, δ = 1/20: only β = 0 stays free")
def _(r):
    neutral, others = (
        r.trapped(DENSE, CLOSE, 0),
        [r.trapped(DENSE, CLOSE, s * b) for b in STRENGTHS for s in (-1, 1)],
    )
    least = min(float(each.estimate) for each in others)
    checks = [below(neutral, 0.5), *(above(each, 0.5) for each in others)]
    return (
        f"{percent(neutral)} of β = 0 are trapped, and {percent(least)} or more of the rest",
        checks,
    )


@claim("Dense: free neutral swimmers diffuse")
def _(r):
    found = [r.exponent(DENSE, cutoff, 0) for cutoff in (CLOSE, WIDE)]
    return f"Exponents {numbers(*found, digits=2)} (δ = 1/20, 1/4)", [
        within(each, 0.7, 1.3) for each in found
    ]


@claim("Dilute, δ = 1/20: β = -1, 1 and 2 stay free")
def _(r):
    found = [r.trapped(DILUTE, CLOSE, beta) for beta in (-1, 1, 2)]
    return f"{percent(*found)} are trapped", [below(each, 0.5) for each in found]


@claim("There the free ones are super-diffusive, and pullers more so")
def _(r):
    found = [r.exponent(DILUTE, CLOSE, beta) for beta in (-1, 1, 2)]
    checks = [above(each, 1.0) for each in found] + [
        above(each, found[0].estimate) for each in found[1:]
    ]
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
    return f"Exponent {numbers(found, digits=2)}, from only {found['count']:d} (β = -1)", [
        below(found, 1.0)
    ]


@claim("Static traps are more common than dynamic ones")
def _(r):
    static, dynamic = (
        [r.by_medium(*panel, kinds=[kind]) for panel in PANELS] for kind in ("static", "dynamic")
    )
    means = (np.mean(each) for each in (static, dynamic))
    return "{} against {}, over all β".format(*map(percent, means)), list(
        map(exceeds, static, dynamic)
    )


@claim("Stronger swimmers are trapped sooner")
def _(r):
    checks = [
        exceeds(r.free_time(*panel, sign * weak), r.free_time(*panel, sign * strong))
        for panel in PANELS
        for sign in (-1, 1)
        for weak, strong in ((1, 4), (2, 8))
    ]
    return f"With four times the β it {tally(checks)}", checks


@claim("Neutral swimmers are almost always the least trapped")
def _(r):
    checks = [
        exceeds(r.by_medium(*panel, s * b), r.by_medium(*panel, 0))
        for panel in PANELS
        for b in STRENGTHS
        for s in (-1, 1)
    ]
    most = len(checks) / 4
    return f"It {tally(checks)}", [
        checks.count(False) <= most and (checks.count(True) >= 3 * most or None)
    ]


@claim("Neutral swimmers should never really be trapped statically")
def _(r):
    found = [r.trapped(*panel, 0, kind="static") for panel in PANELS]
    return f"{percent(*found)} are (dense, then dilute)", [below(each, 0.05) for each in found]


@claim("Dense: pullers are trapped with high probability")
def _(r):
    found = [r.trapped(DENSE, cutoff, beta) for cutoff in (CLOSE, WIDE) for beta in STRENGTHS]
    return f"The least is {percent(min(float(each.estimate) for each in found))}", [
        above(each, 0.9) for each in found
    ]


@claim("Dense, δ = 1/4: weak pushers stay mobile, about as long as neutral swimmers")
def _(r):
    found, times = r.trapped(DENSE, WIDE, -1), [r.free_time(DENSE, WIDE, beta) for beta in (-1, 0)]
    text = f"{percent(found)} of β = -1 are trapped; mean free times {numbers(*times)}"
    return text, [below(found, 0.5), exceeds(times[0], 0.5 * times[1])]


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
    checks = [
        exceeds(r.free_time(DENSE, WIDE, s * b), r.free_time(DENSE, CLOSE, s * b))
        for s in (-1, 1)
        for b in STRENGTHS
    ]
    return f"For pushers it {tally(checks[:4])}; for pullers it {tally(checks[4:])}", checks


@claim("Dense: strong swimmers' dynamic traps have at most two obstacles, and neutral ones' more")
def _(r):
    strong, neutral = (
        np.concatenate(
            [r.touched(DENSE, cutoff, beta) for cutoff in (CLOSE, WIDE) for beta in betas]
        )
        for betas in ((-8, -4, 4, 8), (0,))
    )
    text = f"{np.sum(strong <= 2)} of {len(strong)}, and {np.sum(neutral > 2)} of {len(neutral)}"
    return text, [mostly(strong <= 2), mostly(neutral > 2)]


@claim("Dilute, δ = 1/20: β = ±4 and ±8 are almost certainly trapped")
def _(r):
    found = [r.trapped(DILUTE, CLOSE, beta) for beta in (-8, -4, 4, 8)]
    return percent(*found), [above(each, 0.9) for each in found]


@claim("There the pushers' traps are mostly dynamic, and the pullers' static")
def _(r):
    kinds = {-8: "dynamic", -4: "dynamic", 4: "static", 8: "static"}
    found = [r.trapped(DILUTE, CLOSE, beta, kind=kind) for beta, kind in kinds.items()]
    checks = [
        exceeds(r.by_medium(DILUTE, CLOSE, b, kinds=[k]), r.by_medium(DILUTE, CLOSE, b) / 2)
        for b, k in kinds.items()
    ]
    return f"{percent(*found)} of all end so (β = -8, -4, 4, 8)", checks


@claim("There moderate swimmers are trapped statically, and pushers more often")
def _(r):
    total = [r.by_medium(DILUTE, CLOSE, beta) for beta in (-2, 2)]
    static = [r.by_medium(DILUTE, CLOSE, beta, kinds=["static"]) for beta in (-2, 2)]
    checks = [
        exceeds(*total),
        *(exceeds(part, whole / 2) for part, whole in zip(static, total, strict=True)),
    ]
    shares = percent(*(part.sum() / whole.sum() for part, whole in zip(static, total, strict=True)))
    trapped = percent(*(each.mean() for each in total))
    return f"{trapped} (β = -2, 2), of which {shares} are static", checks


@claim("Dilute, δ = 1/4: dynamic traps between two obstacles are rare")
def _(r):
    counts = np.concatenate([r.touched(DILUTE, WIDE, s * b) for b in STRENGTHS for s in (-1, 1)])
    total = 8 * r.fates.sizes["medium"] * r.fates.sizes["trajectory"]
    low, high = scipy.stats.binomtest(int(np.sum(counts == 2)), total).proportion_ci()
    return f"{np.sum(counts == 2)} of {total:,} runs", [
        True if high < 0.05 else False if low > 0.05 else None
    ]


@claim("Dilute, δ = 1/20: pullers stay free longer than pushers")
def _(r):
    pushers, pullers = (
        [r.free_time(DILUTE, CLOSE, sign * b) for b in STRENGTHS] for sign in (-1, 1)
    )
    return f"Mean free times {numbers(*pullers)} against {numbers(*pushers)}", list(
        map(exceeds, pullers, pushers)
    )


@claim("Dilute, δ = 1/4: the reverse")
def _(r):
    pushers, pullers = (
        [r.free_time(DILUTE, WIDE, sign * b) for b in STRENGTHS] for sign in (-1, 1)
    )
    return f"{numbers(*pullers)} against {numbers(*pushers)}", list(map(exceeds, pushers, pullers))


@claim("In a dynamic trap, a strong pusher does not move where it points")
def _(r):
    paths = r.at(r.paths, DENSE, CLOSE, -8).isel(time=-1).load()
    along = (paths.ux * np.cos(paths.heading) + paths.uy * np.sin(paths.heading)) / np.hypot(
        paths.ux, paths.uy
    )
    angles = np.degrees(np.arccos(along.to_numpy()[(paths.state == "dynamic").to_numpy()]))
    angles = angles[np.isfinite(angles)]
    return f"Median angle {np.median(angles):.0f}° (dense, δ = 1/20, β = -8)", [mostly(angles > 30)]
