"""The peer of the benchmarks: the same Stokes problem, solved by NGSolve's finite elements.

The interface is sharp, the Taylor-Hood elements are curved, and a periodic mesh is made for each
position. Run this file to see its error and CPU time on the reference cases.
"""

import itertools
import json
import time
from pathlib import Path

import ngsolve as ngs
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import MeshingParameters
from threadpoolctl import threadpool_limits

# Element sizes, in swimmer radii. Coarser ones turn curved elements inside out between close
# obstacles, and the error then stops falling with the order.
ON_SWIMMER = 0.3
LARGEST = 8.0
ON_OBSTACLE = 0.55  # At most, as a share of the obstacle's radius.
GRADING = 0.5


def velocity(centers, radii, size, position, heading, modes, order=4):
    """Solve for the motion of a swimmer of radius 1 in a periodic square cell, on one thread.

    Parameters
    ----------
    centers : array_like, shape (n, 2)
    radii : float or array_like, shape (n,)
    size : float
        The side of the cell. Velocity and pressure are both periodic.
    position : (float, float)
    heading : float
    modes : sequence of float
        B1, B2, ... of the slip ``u_theta = sum_n B_n sin n(theta - heading)``.
    order : int
        The degree of the velocity and of the geometry. The pressure has one less.

    Returns
    -------
    ux, uy, omega : float
    """
    centers = np.asarray(centers, dtype=float)
    radii = np.append(np.broadcast_to(radii, len(centers)), 1.0)
    disks = _place_cell(np.vstack([centers, position]), radii, size)
    ngs.SetNumThreads(1)
    with threadpool_limits(1):
        mesh = _mesh(disks, radii, size)
        mesh.Curve(order)
        return _solve(mesh, disks[-1], heading, modes, order)


def _place_cell(centers, radii, size):
    """Shift the disks so that the swimmer, the last of them, is well inside the cell.

    An edge that grazes a disk, or a corner close to a rim, leaves a sliver on which the mesher
    fails. Of many shifts, take the one that keeps furthest from both.
    """
    shifts = np.random.default_rng(0).uniform(-0.2, 0.2, (400, 1, 2)) * size
    placed = (centers - centers[-1] + size / 2 + shifts) % size
    to_edges = np.minimum(placed, size - placed)
    grazing = np.abs(to_edges - radii[:, None]).min(axis=(1, 2))
    cornered = (np.linalg.norm(to_edges, axis=2) - radii).min(axis=1)
    return placed[np.argmax(np.minimum(grazing, cornered))]


def _mesh(centers, radii, size):
    """Mesh the fluid, finely round the swimmer and coarsely far from it."""
    geometry = SplineGeometry()
    points = {}

    def point(z):
        key = (round(z.real, 9), round(z.imag, 9))
        if key not in points:
            points[key] = geometry.AppendPoint(z.real, z.imag)
        return points[key]

    disks = centers @ [1, 1j]
    for index, (disk, radius) in enumerate(zip(disks, radii, strict=True)):
        name = "swimmer" if index == len(disks) - 1 else "obstacle"
        distance = abs(disk - disks[-1]) - radius
        spacing = min(ON_OBSTACLE * radius, 1.0 + 0.35 * distance)
        if name == "swimmer":
            spacing = ON_SWIMMER
        for i, j in itertools.product((-1, 0, 1), repeat=2):
            for arc in _arcs_in_cell(disk + size * complex(i, j), radius, size):
                curve = ["spline3", *map(point, arc)]
                geometry.Append(curve, leftdomain=0, rightdomain=1, bc=name, maxh=spacing)

    # Along x the fluid lies to the left of the edge through the origin, and along y to its right.
    for along, across, left in ((1, 1j, 1), (1j, 1, 0)):
        for ends in _open_spans(disks, radii, size, along, across):
            near = ["line", *(point(end * along) for end in ends)]
            far = ["line", *(point(end * along + size * across) for end in ends)]
            edge = geometry.Append(near, leftdomain=left, rightdomain=1 - left, bc="edge")
            geometry.Append(far, leftdomain=1 - left, rightdomain=left, bc="edge", copy=edge)

    parameters = MeshingParameters(maxh=LARGEST, grading=GRADING, curvaturesafety=0.5)
    for place, spacing in _throats(disks, radii, size):
        parameters.RestrictH(place.real, place.imag, 0, spacing)
    return ngs.Mesh(geometry.GenerateMesh(parameters))


def _throats(disks, radii, size):
    """Yield the middle of each narrow gap between two disks, and the element size that it needs."""
    for i, j in itertools.combinations(range(len(disks)), 2):
        offset = disks[j] - disks[i]
        offset -= size * complex(round(offset.real / size), round(offset.imag / size))
        gap = abs(offset) - radii[i] - radii[j]
        if gap < 1:
            middle = disks[i] + offset / abs(offset) * (radii[i] + gap / 2)
            middle = complex(middle.real % size, middle.imag % size)
            # The flow in a gap varies over the length in which its width doubles.
            length = np.sqrt(2 * gap / (1 / radii[i] + 1 / radii[j]))
            yield middle, length * min(1.0, 0.4 + abs(middle - disks[-1]) / 25)


def _arcs_in_cell(center, radius, size):
    """Yield the start, control point and end of the arcs of a circle that lie in the cell."""
    if max(abs(center.real - size / 2), abs(center.imag - size / 2)) > size / 2 + radius:
        return
    cuts = []
    for direction, coordinate in ((0, center.real), (np.pi / 2, center.imag)):
        for offset in (-coordinate, size - coordinate):
            if abs(offset) < radius:
                cuts += [direction + sign * np.arccos(offset / radius) for sign in (-1, 1)]
    cuts = sorted(np.mod(cuts, 2 * np.pi)) or [0.0]
    for start, end in itertools.pairwise([*cuts, cuts[0] + 2 * np.pi]):
        middle = center + radius * np.exp(0.5j * (start + end))
        if 0 < middle.real < size and 0 < middle.imag < size:
            count = int(np.ceil((end - start) / (np.pi / 2)))
            half = np.exp(0.5j * (end - start) / count)
            for angle in np.linspace(start, end, count, endpoint=False):
                spoke = radius * np.exp(1j * angle)
                yield center + spoke * np.array([1, half / half.real, half**2])


def _open_spans(disks, radii, size, along, across):
    """Return the (start, end) pairs of the parts of a cell edge that no disk covers."""
    height = ((disks / across).real + size / 2) % size - size / 2
    cut = np.abs(height) < radii
    middle, half = (disks[cut] / along).real, np.sqrt(radii[cut] ** 2 - height[cut] ** 2)
    return np.sort(np.concatenate([[0, size], middle - half, middle + half])).reshape(-1, 2)


def _solve(mesh, position, heading, modes, order):
    """Find the rigid motion that leaves the swimmer free of force and torque.

    With u_i the flow of the i-th rigid motion, u_s that of the slip and a(., .) the Stokes form,
    the motion q solves ``a(u_i, u_j) q_j = -a(u_i, u_s)``. By reciprocity only the rim values of
    u_s matter, so three solves with one factorisation suffice.
    """
    velocities = ngs.Periodic(ngs.VectorH1(mesh, order=order, dirichlet="swimmer|obstacle"))
    pressures = ngs.Periodic(ngs.H1(mesh, order=order - 1))
    space = velocities * pressures
    (u, p), (v, q) = space.TnT()
    # The tiny pressure block fixes the mean pressure and lets Cholesky do without pivoting.
    stokes = ngs.InnerProduct(ngs.Grad(u), ngs.Grad(v)) - ngs.div(u) * q - ngs.div(v) * p
    form = ngs.BilinearForm((stokes - 1e-10 * p * q) * ngs.dx, symmetric=True, condense=True)
    form.Assemble()
    inverse = form.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")

    x, y = ngs.x - position[0], ngs.y - position[1]
    angle = ngs.atan2(y, x) - heading
    slip = sum(mode * ngs.sin(n * angle) for n, mode in enumerate(modes, start=1))
    fields = []
    for rim in ((1, 0), (0, 1), (-y, x), (-y * slip, x * slip)):
        field = ngs.GridFunction(space)
        field.components[0].Set(ngs.CF(rim), definedon=mesh.Boundaries("swimmer"))
        fields.append(field)

    loads = np.empty((3, 4))
    for row, field in zip(loads, fields[:3], strict=True):
        flow = (field.vec - inverse * (form.mat * field.vec)).Evaluate()
        reaction = (form.mat * flow).Evaluate()
        row[:] = [ngs.InnerProduct(reaction, other.vec) for other in fields]
    # grad u : grad v is cheaper than the strain form, but its reaction lacks the traction of
    # (grad u)^T. That is zero for a translation, and omega times the tangent for a rotation.
    loads[2, 2] += 2 * np.pi
    return tuple(np.linalg.solve(loads[:, :3], -loads[:, 3]).tolist())


def main():
    reference = Path(__file__).parents[1] / "tests" / "reference" / "velocities.json"
    print(f"{'case':<16}{'gap':>8}{'order':>7}{'error':>10}{'CPU s':>8}")
    for case in json.loads(reference.read_text()):
        if case["boundary"] != "periodic":
            continue
        medium = case["centers"], case["radii"], case["size"]
        for sample, order in itertools.product(case["samples"], (4, 5)):
            start = time.process_time()
            found = velocity(*medium, sample["position"], sample["heading"], sample["modes"], order)
            seconds = time.process_time() - start
            difference = np.subtract(found, sample["velocity"])
            error = np.abs(difference).max() / np.abs(sample["modes"]).sum()
            print(f"{case['name']:<16}{sample['gap']:>8}{order:>7}{error:>10.1e}{seconds:>8.2f}")


if __name__ == "__main__":
    main()
