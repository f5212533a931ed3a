"""Signs that motion is not diffusive. Each function returns its finding, or an empty text."""

import numpy as np

from squirmers._util.arrays import Complexes, Floats
from squirmers.analysis import intervals

# Motion is not diffusive if its exponent is this far from 1, or drift is this share of D.
_ANOMALY, _DRIFT = 0.2, 0.05
CERTAIN = 0.9998
"""The confidence with which either must show, whatever that of the user's intervals."""
_PLATEAU, _BALLISTIC = 0.1, 1.8
"""Exponents beyond these are reported even if the tracks are too few to be certain of them."""


def exponent(measured: float, fit: dict[str, Floats]) -> str:
    """Say how an exponent differs from that of diffusion, if it clearly does.

    `fit` is that of the MSD less its tracking noise, which lowers the `measured` exponent.
    """
    power, lower, upper = (float(fit[f"exponent{end}"]) for end in ("", "_lower", "_upper"))
    is_certain = (lower > 1.0 or upper < 1.0) and abs(power - 1.0) > _ANOMALY
    if measured < _PLATEAU or measured > _BALLISTIC:
        power = measured
    elif not is_certain:
        return ""
    cause = "swimmers keep their direction or drift" if power > 1 else "swimmers are confined"
    return (
        f"the MSD grows as the power {power:.2f} of the lag, as it does while {cause}; "
        "try a later window, and look at mean_squared_displacement()"
    )


def drift(velocities: Complexes, window: Floats, diffusivity: float) -> str:
    """Say how much of a diffusivity is due to a velocity that the tracks share, if much is."""
    parts = np.column_stack([velocities.real, velocities.imag])
    mean = intervals.mean(parts, np.zeros(len(parts), np.int64), CERTAIN)
    is_real = ((mean.lower > 0) | (mean.upper < 0)).any()
    # A drift v adds (v lag)^2 to the MSD, whose slope over the window is this times four.
    excess = float(mean.estimate @ mean.estimate) * (window[0] + window[-1]) / 4
    if not is_real or excess <= _DRIFT * diffusivity:
        return ""
    return (
        f"the swimmers drift at ({mean.estimate[0]:.3g}, {mean.estimate[1]:.3g}), which adds about "
        f"{excess:.3g} to it; for the spreading about the drift, pass "
        "paths.assign(x=paths.x - ux * paths.time, y=paths.y - uy * paths.time)"
    )
