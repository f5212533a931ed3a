"""The equations of docs/multipole.md, written out as they are printed, against the solver."""

import ast
import math
import re
from pathlib import Path

import numpy as np
import pytest

import squirmers as sq
from squirmers.solvers import multipole
from squirmers.solvers.multipole.evaluation import Field, packed
from squirmers.solvers.multipole.factors import factor_all, interactions
from squirmers.solvers.multipole.images import image_of, image_series
from squirmers.solvers.multipole.lattice import free_space, periodic, taylor_series
from squirmers.solvers.multipole.modes import Disk, entry, length, rotate, self_flow, slip_modes
from squirmers.solvers.multipole.obstacles import obstacles_of
from squirmers.solvers.multipole.orders import accuracy_for, limit_ratio
from squirmers.solvers.multipole.refinement import refine_obstacle, refinement_of
from squirmers.solvers.multipole.reflection import add_reflection
from squirmers.solvers.multipole.space import forces_of
from squirmers.solvers.multipole.translation import (
    ALL_COPIES,
    OTHER_COPIES,
    to_local,
    to_multipole,
)

RIM = np.exp(2j * np.pi * np.arange(256) / 256)
SOURCE, TARGET = Disk(0.3 - 0.2j, 1.3, 5), Disk(3.1 + 3.5j, 0.8, 24)
STORED = np.r_[0.0, np.random.default_rng(0).normal(size=length(SOURCE.order) - 1)]
SWIMMER, HEADING = sq.Squirmer.from_modes([1.0, -2.0, 0.5]), 0.7
DISKS = [Disk(5.0 + 5.0j, 1.0, 16), Disk(8.5 + 6.0j, 1.5, 16), Disk(3.0 + 9.0j, 2.0, 16)]
"""The swimmer and two obstacles."""
CELL = (14.0, 12.0)


def nu(k):
    return math.sqrt(max(abs(k), 1))


def by_mode(stored):
    order = len(stored) // 4
    return {k: complex(*stored[entry(k) : entry(k) + 2]) for k in range(1 - order, order + 2)}


GAMMA = by_mode(STORED)


def rim_of(disk):
    return disk.center + disk.radius * RIM


def velocity_modes(on_rim, order):
    return {k: nu(k) * np.mean(on_rim * RIM**-k) for k in range(1 - order, order + 2)}


def multipole_flow(disk, gamma, z):
    """Equation (multipole): the velocity, and the pressure over the viscosity."""
    zeta, orders = (z - disk.center) / disk.radius, range(1, disk.order)
    p = sum(gamma[-n] / nu(n) * zeta**-n for n in orders)
    slope = -gamma[0] / zeta - sum(gamma[-n] * nu(n) * zeta ** (-n - 1) for n in orders)
    q = sum(gamma[n] / nu(n) * zeta.conj() ** -n for n in range(2, disk.order + 2))
    q += 2j * gamma[1].imag / zeta.conj()
    u = p + q - (zeta - 1 / zeta.conj()) * slope.conj()
    return u - gamma[0] * np.log(abs(z - disk.center) ** 2), -4 * slope.real / disk.radius


def velocity_at(z):
    return multipole_flow(SOURCE, GAMMA, z)[0]


def test_multipole_expansion_is_the_flow_of_the_density():
    z = rim_of(TARGET)[::32]
    q = sum(nu(k) * value * RIM**k for k, value in GAMMA.items())
    d = z[:, None] - rim_of(SOURCE)
    u, p = multipole_flow(SOURCE, GAMMA, z)
    assert u == pytest.approx(np.mean(-q * np.log(abs(d) ** 2) + np.conj(q * d.conj() / d), 1))
    assert p == pytest.approx(np.mean(4 * (q / d).real, 1))
    field = Field(free_space(), packed([(SOURCE, STORED)]), np.zeros(2), 0j)
    assert field.evaluate(np.c_[z.real, z.imag]) == pytest.approx(np.c_[u.real, u.imag, p])


def test_a_disk_acts_on_itself_mode_by_mode():
    v = GAMMA | {0: -2 * math.log(SOURCE.radius) * GAMMA[0], 1: 2j * GAMMA[1].imag}
    assert velocity_modes(velocity_at(rim_of(SOURCE)), SOURCE.order) == pytest.approx(v)
    assert by_mode(self_flow(SOURCE.radius, STORED[:, None])[:, 0]) == pytest.approx(v)


def test_local_expansion_continues_the_rim_velocity_inwards():
    v, zeta = velocity_modes(velocity_at(rim_of(TARGET)), TARGET.order), 0.6 * RIM
    u = sum(v[k] / nu(k) * (zeta**k if k > 0 else zeta.conj() ** -k) for k in v)
    u += (1 - abs(zeta) ** 2) * np.conj(sum(nu(k) * v[k] * zeta ** (k - 2) for k in v if k >= 2))
    assert u == pytest.approx(velocity_at(TARGET.center + TARGET.radius * zeta))


def test_slip_has_two_modes_for_each_amplitude():
    n, amplitudes = np.arange(1, 4), np.array(SWIMMER.modes)
    slip = 1j * RIM * (np.sin(np.outer(np.angle(RIM) - HEADING, n)) @ amplitudes)
    s = {1: 0j}
    for sign in (1, -1):
        for m, b in zip(n, amplitudes, strict=True):
            s[1 + sign * m] = sign * nu(1 + sign * m) * b / 2 * np.exp(-1j * sign * m * HEADING)
    assert velocity_modes(slip, 3) == pytest.approx(s)
    assert by_mode(stored_slip()[: length(3)]) == pytest.approx(s)


def test_translation_gives_the_velocity_modes_on_another_disk():
    a, b, d = SOURCE.radius, TARGET.radius, TARGET.center - SOURCE.center
    gamma = GAMMA | {1: 2j * GAMMA[1].imag}
    ell = [math.log(abs(d) ** 2), *(-((-1 / d) ** n) / n for n in range(1, 40))]
    tee = [d.conjugate() / d * (-1 / d) ** n for n in range(40)]

    def alpha(m, n):
        return nu(m) * nu(n) * math.comb(m + n, m) * b**m * (-a) ** n

    def h(m, n):
        k = m + n
        return tee[k] + (k + 1) * (k + 2) * (a * a / (n + 1) + b * b / (m + 1)) * ell[k + 2]

    def plus(m):
        return -sum(alpha(m, n) * ell[m + n] * gamma.get(-n, 0) for n in range(8))

    def minus(m):
        first = sum(alpha(m, n) * np.conj(h(m, n) * gamma.get(-n, 0)) for n in range(8))
        return first - sum(alpha(m, n) * np.conj(ell[m + n]) * gamma.get(n, 0) for n in range(8))

    v = {m: plus(m) if m > 0 else minus(-m) for m in range(1 - TARGET.order, TARGET.order + 2)}
    v |= {0: plus(0) + minus(0) + ell[0] * gamma[0], 1: 2j * plus(1).imag}
    assert velocity_modes(velocity_at(rim_of(TARGET)), TARGET.order) == pytest.approx(v)
    assert by_mode(to_local(free_space(), TARGET, SOURCE, ALL_COPIES) @ STORED) == pytest.approx(v)


def test_shift_keeps_the_flow_and_its_transpose_moves_a_local_expansion():
    outer = Disk(0.1j, 2.0, 30)
    shift = to_multipole(outer, SOURCE)
    gamma, z = by_mode(shift @ STORED), rim_of(TARGET)
    assert multipole_flow(outer, gamma, z)[0] == pytest.approx(velocity_at(z))
    delta, ratio = (SOURCE.center - outer.center) / outer.radius, SOURCE.radius / outer.radius
    for k in range(SOURCE.order):
        parts = [math.comb(k, j) * delta ** (k - j) * ratio**j * nu(j) for j in range(k + 1)]
        assert nu(k) * gamma[-k] == pytest.approx(sum(x * GAMMA[-j] for j, x in enumerate(parts)))
    on_outer, on_inner = (to_local(free_space(), on, TARGET, ALL_COPIES) for on in (outer, SOURCE))
    assert shift.T @ on_outer == pytest.approx(on_inner, abs=1e-12)


def test_lattice_sum_is_periodic():
    lattice, kappa = periodic(*CELL, 4.0), -math.pi / math.prod(CELL)
    p, q = (
        np.polynomial.Polynomial(each, domain=(-lattice.reach, lattice.reach))
        for each in (lattice.p, lattice.q)
    )
    for d in (6.0 + 1.0j, -8.0 + 1.0j, 1.0 - 7.0j):
        near, bar = d + lattice.copies, d.conjugate()
        ell = np.log(abs(near) ** 2).sum() + kappa * abs(d) ** 2 + 2 * p(d).real
        tee = (near.conj() / near).sum() + kappa * bar**2 / 2 + q(d) + bar * p.deriv()(d)
        found = taylor_series(lattice, d + complex(*CELL), 1.0, 2, ALL_COPIES)
        assert (ell, tee) == pytest.approx([each[0] for each in found], abs=1e-11)


def stored_slip():
    turned = np.array(SWIMMER.modes) * np.exp(1j * HEADING * np.arange(1, 4))
    slip = slip_modes(3) @ turned.view(float)
    return np.pad(slip, (0, length(DISKS[0].order) - len(slip)))


def whole_system(lattice):
    """Return A and F of equation (system), for the swimmer and the obstacles."""

    def block(target, source):
        if target != source:
            return to_local(lattice, target, source, ALL_COPIES)
        own = self_flow(source.radius, np.eye(length(source.order)))
        return own + to_local(lattice, source, source, OTHER_COPIES)

    matrix = np.block([[block(target, source) for source in DISKS] for target in DISKS])
    return matrix, np.vstack([np.eye(length(disk.order), 2, -2) for disk in DISKS])


def solver_in(size, gradient):
    centers, radii = [(z.real, z.imag) for z, _, _ in DISKS[1:]], [a for _, a, _ in DISKS[1:]]
    return sq.MultipoleStokesSolver(sq.PorousMedium(centers, radii, size), 1e-6).with_flow(gradient)


@pytest.mark.parametrize(("size", "gradient"), [(None, (0.0, 0.0)), (CELL, (0.2, -0.1))])
def test_elimination_and_reciprocity_solve_the_linear_system(size, gradient):
    matrix, forces = whole_system(periodic(*size, 4.0) if size else free_space())
    net_force, slip = np.multiply(gradient, math.prod(CELL) / (8 * math.pi)), stored_slip()
    n, rigid, c = len(slip), [2, 3, 1], 500.0
    expected = solver_in(size, gradient).velocity(SWIMMER, (5.0, 5.0), HEADING)

    # Equation (system), with the rigid motion as three more unknowns.
    borders = np.hstack([forces, -np.eye(len(matrix))[:, rigid]])
    bordered = np.block([[matrix, borders], [borders.T, np.zeros((5, 5))]])
    wanted = np.r_[slip, np.zeros(len(matrix) - n), net_force, np.zeros(3)]
    assert np.linalg.solve(bordered, wanted)[-3:] == pytest.approx(expected, abs=5e-6)

    # Equations (whitening), (elimination), (ambient) and (reciprocal).
    r = np.linalg.inv(np.linalg.cholesky(matrix[n:, n:] + c * forces[n:] @ forces[n:].T))
    w, uniform, f = r @ matrix[n:, :n], r @ forces[n:], forces[:n].T
    mobility, g = np.linalg.inv(uniform.T @ uniform), f - uniform.T @ w
    s = matrix[:n, :n] - w.T @ w + g.T @ mobility @ g - c * f.T @ f
    ambient = (c * f.T - g.T @ mobility) @ net_force
    towed = np.vstack([np.eye(4)[:, rigid], -np.linalg.solve(s[4:, 4:], s[4:, rigid])])
    assert -towed.T @ (slip - ambient) == pytest.approx(expected, abs=5e-6)


def test_permeability_follows_from_the_whitened_uniform_flows():
    lattice, (width, height), n, c = periodic(*CELL, 4.0), CELL, length(DISKS[0].order), 500.0
    matrix, forces = whole_system(lattice)
    matrix, forces = matrix[n:, n:], forces[n:]
    m = np.linalg.inv(forces.T @ np.linalg.solve(matrix + c * forces @ forces.T, forces))
    steps, means = np.arange(16) / 16, []
    for sign, line in ((1, width / 2 + 1j * height * steps), (-1, 0.5j * height + width * steps)):
        series = np.array([taylor_series(lattice, d, 1.0, 2, ALL_COPIES) for d in line.tolist()])
        means.append(np.mean(sign * series[:, 1, 0] - series[:, 0, 0]).real)
    expected = width * height / (8 * math.pi) * (m - c * np.eye(2) - np.diag(means))
    assert solver_in(CELL, (0.0, 0.0)).permeability() == pytest.approx(expected, abs=1e-5)


def test_image_leaves_a_rigid_motion_on_its_mirror():
    radius, source = 6.0, SOURCE._replace(center=8.0 + 0j)
    image = image_of(source, 0j, radius)
    assert image == pytest.approx((radius**2 / 8.0, radius - radius**2 / 8.0, source.order + 2))
    gamma = by_mode(image_series(radius, 8.0, source.radius, source.order) @ STORED)
    z = radius * np.exp(2j * np.pi * np.arange(1024) / 1024)
    u = multipole_flow(source, GAMMA, z)[0] + multipole_flow(image, gamma, z)[0]
    assert np.fft.fft(u, norm="forward")[2:] == pytest.approx(0.0, abs=1e-12)


@pytest.mark.parametrize(("radius", "gap"), [(4.0, 0.04), (0.2, 0.1), (25.0, 0.5), (1e5, 0.002)])
def test_reflection_is_the_flow_of_the_image_on_the_swimmer(radius, gap):
    swimmer, direction = Disk(complex(radius + 1.0 + gap), 1.0, 30), np.exp(0.7j)
    back = to_local(free_space(), swimmer, image_of(swimmer, 0j, radius), ALL_COPIES)
    expected = back @ image_series(radius, swimmer.center.real, 1.0, swimmer.order)
    rotate(expected, direction)
    found = np.zeros_like(expected)
    add_reflection(found, swimmer.center * direction, radius, swimmer.order)
    assert np.tril(found) == pytest.approx(np.tril(expected + expected.T) / 2, abs=1e-9)


def test_limit_points_are_inverse_in_both_circles():
    a, b, d = 1.0, 4.0, 5.3
    x = a * math.exp(-math.acosh((d * d + a * a - b * b) / (2 * d * a)))
    assert a * limit_ratio(a, b, d) == pytest.approx(x)
    assert x * (d - b * limit_ratio(b, a, d)) == pytest.approx(a * a)


def test_schur_complement_gives_the_energy_of_the_longer_basis():
    centers, radii = np.array([0j, 4.1 + 0j]), np.array([2.0, 2.0])
    factors = factor_all(obstacles_of(free_space(), centers, radii, accuracy_for(1e-3)))
    members = [refine_obstacle(factors, number, 12, 1e-9) for number in (0, 1)]
    fine = refinement_of(factors, members)
    lower, forces = np.tril(interactions(free_space(), fine.space)), forces_of(fine.space)
    matrix = lower + np.tril(lower, -1).T + factors.constant * forces @ forces.T
    r = np.random.default_rng(1).normal(size=len(matrix))
    w = factors.whitening @ np.delete(r, fine.new)
    w = np.r_[w, fine.whitening @ (r[fine.new] - fine.to_coarse @ w)]
    assert w @ w == pytest.approx(r @ np.linalg.solve(matrix, r))


def test_each_module_cites_the_equations_that_the_page_lists_for_it():
    page = (Path(__file__).parents[2] / "docs" / "multipole.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \|.*\| (.*\{eq\}.*) \|$", page, re.MULTILINE)
    listed = {module: set(re.findall(r"`([\w-]+)`", cell)) for module, cell in rows}
    cited = {}
    for file in Path(multipole.__file__).parent.glob("[a-z]*.py"):
        docstring = ast.get_docstring(ast.parse(file.read_text(encoding="utf-8")))
        (sentence,) = re.findall(r"See equations? (.*?)\sin\sdocs/", docstring, re.DOTALL)
        cited[file.stem] = set(re.findall(r"\(([\w-]+)\)", sentence))
    assert cited == listed
    assert set().union(*cited.values()) <= set(re.findall(r"\$\$ \(([\w-]+)\)", page))
