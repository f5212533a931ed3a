"""Closed-form Stokes flows of a disk squirmer, in free space and near a plane wall."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Booleans, Floats
from squirmers.swimmer.slip import SlipModel, read_slip


def free_space_flow(
    swimmer: SlipModel,
    points: ArrayLike,
    position: ArrayLike = (0.0, 0.0),
    heading: float = 0.0,
    frame: Literal["lab", "swimmer"] = "lab",
) -> Floats:
    r"""Return the fluid velocity round a swimmer that is alone in the plane.

    With :math:`\theta` measured from the heading and :math:`s = a/r`, the flow seen from the
    swimmer is

    .. math::
        u_r = \sum_n \frac{n B_n}{2} (s^{n+1} - s^{n-1}) \cos n\theta, \qquad
        u_\theta = \sum_n \frac{B_n}{2} (n s^{n+1} - (n - 2) s^{n-1}) \sin n\theta.

    Inside the disk, the result is the regular Stokes flow with the same velocity on the rim,
    which is what a diffuse-interface method computes there. With :math:`s = r/a`, it is

    .. math::
        u_r = \sum_n \frac{n B_n}{2} (s^{n-1} - s^{n+1}) \cos n\theta, \qquad
        u_\theta = \sum_n \frac{B_n}{2} ((n + 2) s^{n+1} - n s^{n-1}) \sin n\theta.

    Parameters
    ----------
    swimmer : SlipModel
        With any number of modes.
    points : array_like, shape (..., 2)
        Where to evaluate the flow.
    position : (float, float)
        The swimmer's centre.
    heading : float
        The swimming direction, anticlockwise from +x.
    frame : {"lab", "swimmer"}
        In the lab the far fluid is at rest. The swimmer's frame moves at B1 / 2 along the
        heading, and has the same axes.

    Returns
    -------
    ndarray, shape (..., 2)
        The x and y components.
    """
    if frame not in ("lab", "swimmer"):
        raise ValueError(f"frame must be 'lab' or 'swimmer', but is {frame!r}")
    radius, modes = read_slip(swimmer)
    heading = checks.finite("heading", heading)
    s, angle, outside = _polar(points, position, radius)
    side = np.where(outside, 1.0, -1.0)
    radial, azimuthal = np.zeros_like(s), np.zeros_like(s)
    for n, amplitude in enumerate(modes, start=1):
        scale, phase = amplitude / 2 * s ** (n - 1), n * (angle - heading)
        radial += scale * side * n * (s**2 - 1) * np.cos(phase)
        azimuthal += scale * (n * (s**2 - 1) + np.where(outside, 2, 2 * s**2)) * np.sin(phase)
    velocity = (radial + 1j * azimuthal) * np.exp(1j * angle)
    if frame == "lab":
        velocity = velocity + modes[0] / 2 * np.exp(1j * heading)
    return np.stack([velocity.real, velocity.imag], axis=-1)


def free_space_pressure(
    swimmer: SlipModel, points: ArrayLike, position: ArrayLike = (0.0, 0.0), heading: float = 0.0
) -> Floats:
    r"""Return the pressure of `free_space_flow`, for a viscosity of one, with shape (...).

    .. math::
        p = -\frac{2}{a} \sum_n (n - 1) B_n (a/r)^n \cos n\theta \quad (r \ge a), \qquad
        p = -\frac{2}{a} \sum_n (n + 1) B_n (r/a)^n \cos n\theta \quad (r < a).

    It is zero at infinity and at the centre, and jumps at the rim, which counts as outside.
    The arguments are those of `free_space_flow`.
    """
    radius, modes = read_slip(swimmer)
    heading = checks.finite("heading", heading)
    s, angle, outside = _polar(points, position, radius)
    side = np.where(outside, 1.0, -1.0)
    pressure = np.zeros_like(s)
    for n, amplitude in enumerate(modes, start=1):
        pressure -= 2 / radius * (n - side) * amplitude * s**n * np.cos(n * (angle - heading))
    return pressure


def wall_velocity(
    swimmer: SlipModel, distance: ArrayLike, heading: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    r"""Return the motion of a two-mode swimmer above a no-slip wall along the x axis.

    For a heading :math:`\theta` and :math:`\rho = d/a - \sqrt{d^2/a^2 - 1}`,

    .. math::
        u_x &= \frac{1 - \rho^2}{2} (B_1 \cos\theta - 2 \rho B_2 \sin 2\theta), \\
        u_y &= \frac{(1 - \rho^2)^2}{2 (1 + \rho^2)}
            (B_1 \sin\theta + 2 \rho B_2 \cos 2\theta), \\
        \omega &= \frac{\rho^2}{a (1 + \rho^2)}
            (2 \rho B_1 \cos\theta + (1 - 3 \rho^2) B_2 \sin 2\theta).

    The result is due to Ishimoto and Crowdy (2017).

    Parameters
    ----------
    swimmer : SlipModel
        Any modes beyond B2 must be zero.
    distance : array_like
        The height d of the swimmer's centre, not its gap: at least its radius a.
    heading : array_like
        Anticlockwise from +x, so pi / 2 points away from the wall.

    Returns
    -------
    ux, uy, omega : ndarray
        Each with the shape to which `distance` and `heading` broadcast.
    """
    radius, modes = read_slip(swimmer)
    for extra in np.flatnonzero(modes[2:]) + 2:
        raise ValueError(
            f"the wall solution covers B1 and B2 only, but B{extra + 1} is {modes[extra]:g}; "
            "use a swimmer with two modes"
        )
    b1, b2 = np.append(modes, 0.0)[:2]
    distance = checks.finite_array("distance", distance)
    heading = checks.finite_array("heading", heading)
    if (distance < radius).any():
        raise ValueError(
            f"distance is from the wall to the swimmer's centre and must be at least its radius, "
            f"{radius}, but is {distance.min()}"
        )
    # Written as a quotient, since the difference cancels far from the wall.
    rho = radius / (distance + np.sqrt(distance - radius) * np.sqrt(distance + radius))
    cos, sin = np.cos(heading), np.sin(heading)
    cos2, sin2 = np.cos(2 * heading), np.sin(2 * heading)
    ux = (1 - rho**2) / 2 * (b1 * cos - 2 * rho * b2 * sin2)
    uy = (1 - rho**2) ** 2 / (2 * (1 + rho**2)) * (b1 * sin + 2 * rho * b2 * cos2)
    omega = rho**2 / (1 + rho**2) * (2 * rho * b1 * cos + (1 - 3 * rho**2) * b2 * sin2) / radius
    return ux, uy, omega


def _polar(
    points: ArrayLike, position: ArrayLike, radius: float
) -> tuple[Floats, Floats, Booleans]:
    """Return a/r outside the disk and r/a inside it, the polar angle, and which is outside."""
    center = checks.point("position", position)
    x, y = np.moveaxis(checks.points("points", points) - center, -1, 0)
    r = np.hypot(x, y)
    # Points meant to be on the rim get the outer pressure, whichever way they were rounded.
    outside = r >= radius * (1 - 1e-14) - 1e-15 * np.abs(center).max()
    return np.minimum(r, radius) / np.maximum(r, radius), np.arctan2(y, x), outside
