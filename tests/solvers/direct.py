"""An independent Stokes solver: plain Laurent series, fitted on the rims by least squares.

It shares no code and no trick with the library's, and serves small unbounded media.
"""

import numpy as np


def _flows(z, center, radius, order, has_force):
    """Return w = -f + (z - c) conj(f') + conj(h) for each real coefficient, as columns."""
    t = (z[:, None] - center) / radius
    n = np.arange(1, order + 1)
    columns = []
    for unit in (1, 1j):
        columns.append(-unit * t**-n + t * np.conj(-n * unit * t ** (-n - 1)))
        # Only a disk with a torque has the imaginary 1/z term in h, and none has the real one.
        columns.append(
            np.conj(unit * t ** -np.arange(1 if has_force and unit == 1j else 2, order + 3))
        )
        if has_force:
            columns.append(-unit * np.log(np.abs(t * radius) ** 2) + np.conj(unit) * t / t.conj())
    return np.hstack(columns), (2 * order + 1, -1)


def velocity(medium, position, heading, modes, orders):
    """Return (ux, uy, omega) for radius 1. `orders` has the swimmer's and then the obstacles'."""
    return velocities(medium, [(1.0, modes)], [position], [heading], orders)[0]


def velocities(medium, swimmers, positions, headings, orders):
    """Return (ux, uy, omega) of each (radius, modes). `orders` has theirs, then the obstacles'."""
    count = len(swimmers)
    centers = np.vstack([positions, medium.centers]) @ [1, 1j]
    radii = np.r_[[radius for radius, _ in swimmers], medium.radii]
    rims = [np.exp(2j * np.pi * np.arange(3 * order) / (3 * order)) for order in orders]
    z = np.concatenate([c + r * rim for c, r, rim in zip(centers, radii, rims, strict=True)])
    owners = np.repeat(np.arange(len(rims)), [len(rim) for rim in rims])
    blocks, forces = [], []
    for index, disk in enumerate(zip(centers, radii, orders, strict=True)):
        block, (x_column, y_column) = _flows(z, *disk, has_force=index >= count)
        blocks.append(block)
        forces.append(np.zeros(block.shape[1], complex))
        if index >= count:
            forces[-1][[x_column, y_column]] = 1, 1j
    blocks.append(np.ones((len(z), 1)) * [1, 1j])
    right = np.zeros(len(z) + 1, complex)
    for index, ((_, modes), heading) in enumerate(zip(swimmers, headings, strict=True)):
        rigid = np.column_stack([np.ones(len(z)), np.full(len(z), 1j), 1j * (z - centers[index])])
        blocks.append(-rigid * (owners == index)[:, None])
        angles = np.angle(rims[index]) - heading
        slip = sum(b * np.sin(n * angles) for n, b in enumerate(modes, 1))
        right[np.flatnonzero(owners == index)] = 1j * rims[index] * slip
    no_net_force = np.r_[np.concatenate(forces), np.zeros(2 + 3 * count)]
    matrix = np.vstack([np.hstack(blocks), no_net_force])
    q, r = np.linalg.qr(np.vstack([matrix.real, matrix.imag]))
    return np.linalg.solve(r, q.T @ np.r_[right.real, right.imag])[-3 * count :].reshape(-1, 3)
