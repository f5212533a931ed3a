"""The one door through which tables, `simulate` and `Study` use a solver."""

import abc
import copy
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats
from squirmers._util.describe import Description, stand_in
from squirmers.medium import PorousMedium
from squirmers.solvers.flow import ImposedFlow
from squirmers.solvers.imposed import NO_GRADIENT, check_gradient, multipliers
from squirmers.solvers.protocols import read_state
from squirmers.swimmer import SlipModel, Squirmer


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a `ResponseSolver` says of itself. The defaults promise nothing.

    Attributes
    ----------
    groups : tuple of str
        The groups of columns that it can give: ``"slip"``, ``"flow"`` if it takes a pressure
        gradient, and ``"mobility"`` if it takes forces.
    tolerance : float
        Bounds the error of (ux, uy, radius * omega) over the sum of ``|B_n|``. Zero means exact.
    roughness : float
        Bounds the jumps in G from one position to the next, as when a mesh changes, in the same
        measure. Tables and time steps do not try to follow them.
    thread_safe : bool
        Whether several threads may call it at once.
    identity : str, optional
        A version of its code, which you change whenever its results do. Stored results are then
        matched by this, the name of its class and its public attributes, and the solver is asked
        for a few of them again. With no identity it is also compared with its table at every sample
        and along every run.
    sealed : bool
        Whether its results follow from those three alone, as they do if its settings are plain
        numbers that cannot change. Stored results are then taken without calling it. This needs an
        `identity`.
    uniform : bool
        Whether G is the same at every position. It then runs in the compiled loop with no table.
        This needs an `identity`.
    isolated : bool
        Whether the swimmer does not repeat with the cell. G then repeats wherever the solids do, so
        a table covers only their unit cell.
    communicator : mpi4py.MPI.Comm, optional
        The ranks that make each call together. The first of them keeps the checkpoint.
    """

    groups: tuple[str, ...] = ("slip",)
    tolerance: float = 0.0
    roughness: float = 0.0
    thread_safe: bool = False
    identity: str | None = None
    sealed: bool = False
    uniform: bool = False
    isolated: bool = False
    communicator: Any = None

    def __post_init__(self) -> None:
        checks.non_negative("tolerance", self.tolerance)
        checks.non_negative("roughness", self.roughness)
        if "slip" not in self.groups or not set(self.groups) <= {"slip", "flow", "mobility"}:
            raise ValueError(
                f"groups must be 'slip' and any of 'flow' and 'mobility', but is {self.groups!r}"
            )
        if not isinstance(self.identity, str | None):
            raise TypeError(f"identity must be text, such as '1', but is {self.identity!r}")
        for name in ("sealed", "uniform"):
            if getattr(self, name) and self.identity is None:
                raise ValueError(f"{name}=True needs an identity, such as identity='1'")


@stand_in.register
def _described(traits: Traits) -> Description:
    """Keep stored results valid when a solver promises more, or when there are new traits."""
    return {"class": "Traits", "tolerance": traits.tolerance, "roughness": traits.roughness}


class ResponseSolver(abc.ABC):
    r"""A solver that gives the matrix G, by which a swimmer's motion follows from what drives it.

    .. math:: (u_x, u_y, \omega) = G_\mathrm{slip} \, (B_1 \cos\vartheta, B_1 \sin\vartheta,
        B_2 \cos 2\vartheta, \ldots) + G_\mathrm{flow} \, (-\nabla p / \mu)
        + G_\mathrm{mobility} \, (F_x, F_y, T) / \mu

    Here :math:`\vartheta` is the heading. A subclass needs a ``medium`` and the method `response`,
    and should state its `traits`. All else has a default. The built-in solvers are subclasses too,
    and the rest of the library uses them through these members alone.

    Attributes
    ----------
    medium : PorousMedium
    traits : Traits
        Its accuracy, identity and safety in threads, as an attribute or a property.
    pressure_gradient : tuple of two floats
    viscosity : float
        These two are set by `with_flow`.
    """

    pressure_gradient: tuple[float, float] = NO_GRADIENT
    viscosity: float = 1.0
    _unstated: ClassVar[dict[str, object]] = {"pressure_gradient": NO_GRADIENT, "viscosity": 1.0}

    if TYPE_CHECKING:

        @property
        def medium(self) -> PorousMedium: ...  # noqa: D102

        @property
        def traits(self) -> Traits: ...  # noqa: D102

    else:
        traits = functools.cached_property(lambda _: Traits())

    @abc.abstractmethod
    def response(
        self, swimmer: SlipModel, states: Floats, groups: Sequence[str]
    ) -> Mapping[str, ArrayLike]:
        """Return G at a batch of states, in the user's units.

        Parameters
        ----------
        swimmer : SlipModel
            Gives the radius and the number m of modes. G does not depend on their amplitudes.
        states : ndarray, shape (n, 3)
            Rows of x, y and heading, at which the swimmer overlaps no solid. They may lie outside
            a periodic cell. A disk's G does not depend on the heading, so a table gives zero.
        groups : sequence of str
            Which of the groups in `traits` are wanted.

        Returns
        -------
        mapping
            ``"slip"`` has the shape (n, 3, 2 m), ``"flow"`` the shape (n, 3, 2), and ``"mobility"``
            the shape (n, 3, 3). Where nothing can balance a force, the first two diagonal entries
            of the last are infinite.
        """

    def velocity(self, swimmer: SlipModel, position: ArrayLike, heading: float) -> Floats:
        """Return the swimmer's (ux, uy, omega), without contact.

        Parameters
        ----------
        swimmer : SlipModel
        position : array_like, shape (2,)
            The swimmer's centre, which may lie outside the cell along a periodic axis.
        heading : float
            The angle of the swimming direction from +x, anticlockwise, as omega is.
        """
        radius, modes, point, angle = read_state(self.medium, swimmer, position, heading)
        self.check_state(swimmer, point)
        forcing = forcing_of(self)
        kind, states = blank(radius, len(modes)), np.array([[*point, angle]])
        self.prepare(kind)
        matrix = matrices_of(self, kind, states, bool(forcing))[0]
        return np.asarray(matrix @ multipliers(modes, angle, forcing))

    def mobility(self, swimmer: SlipModel, position: ArrayLike, heading: float = 0.0) -> Floats:
        """Return the matrix, of shape (3, 3), that takes (Fx, Fy, torque) to (ux, uy, omega).

        The arguments are those of `velocity`. The force and the torque are per unit depth, and the
        result is inversely proportional to the solver's ``viscosity``. With no solid to take up the
        reaction, a force has no steady answer, and the first two diagonal entries are infinite.
        """
        radius, _, point, angle = read_state(self.medium, swimmer, position, heading)
        check_has_mobility(self)
        self.check_state(Squirmer(speed=0.0, radius=radius), point)
        self.check_mobility(radius)
        self.prepare(kind := blank(radius, 2))
        return np.asarray(
            mobilities_of(self, kind, np.array([[*point, angle]]))[0] / self.viscosity
        )

    def prepare(self, swimmer: SlipModel, progress: bool = True) -> None:  # noqa: B027
        """Do any one-time work for a kind of swimmer, and raise an error if it cannot be served.

        It is called before `response`, and may be called again, so keep what it computes.
        """

    def check_state(self, swimmer: SlipModel, position: Floats) -> None:  # noqa: B027
        """Warn if the velocity that a user asks for at a position is less good than it seems."""

    def check_mobility(self, radius: float) -> None:  # noqa: B027
        """Warn likewise of the mobility, before a user asks for it or a run needs it."""

    def check_run(  # noqa: B027
        self, swimmers: Sequence[SlipModel], cutoff: float, together: bool = False
    ) -> None:
        """Warn likewise before a run, whose swimmers interact if they go `together`."""

    def refined(self, tolerance: float) -> Self:
        """Return this solver with at most the given tolerance, or as it is if it cannot be."""
        return self

    def with_flow(self, pressure_gradient: ArrayLike, viscosity: float | None = None) -> Self:
        """Return this solver with another imposed flow. The two share all that they compute.

        Parameters
        ----------
        pressure_gradient : array_like, shape (2,)
        viscosity : float, optional
            This solver's by default.
        """
        if np.any(pressure_gradient) or "mobility" not in self.traits.groups:
            check_takes_flow(self)
        other = copy.copy(self)
        other._impose(pressure_gradient, self.viscosity if viscosity is None else viscosity)
        return other

    def permeability(self, rough: bool = False) -> Floats:
        """Return the medium's permeability tensor, to about a percent if `rough`.

        A solver that has the group ``"flow"`` must give it, as its errors are judged by it. This is
        called often, so keep the result.
        """
        raise TypeError(
            f"{type(self).__name__} gives no permeability; use permeability(solver.medium)"
        )

    def imposed_flow(self) -> ImposedFlow:
        """Return the flow that the pressure gradient drives through the medium, if it is known."""
        raise TypeError(
            f"{type(self).__name__} gives no flow field; ask solver_for(solver.medium, "
            "pressure_gradient=...)"
        )

    def _impose(self, pressure_gradient: ArrayLike, viscosity: float) -> None:
        gradient, viscosity = check_gradient(self.medium, pressure_gradient, viscosity)
        object.__setattr__(self, "pressure_gradient", gradient)  # A subclass may be frozen.
        object.__setattr__(self, "viscosity", viscosity)


@functools.lru_cache(maxsize=64)
def blank(radius: float, count: int) -> Squirmer:
    """Return a swimmer that stands for all with one radius and number of modes."""
    return Squirmer.from_modes(np.ones(count), radius)


def matrices_of(
    solver: ResponseSolver, swimmer: Squirmer, states: Floats, has_flow: bool
) -> Floats:
    """Ask a solver for G and check it. The shape is (n, 3, columns), with those of a flow last."""
    widths = {"slip": 2 * len(swimmer.modes), **({"flow": 2} if has_flow else {})}
    parts = _groups_of(solver, swimmer, states, widths)
    matrices = np.concatenate(parts, axis=2) if has_flow else parts[0]
    _check_finite(solver, matrices, states)
    return matrices


def mobilities_of(solver: ResponseSolver, swimmer: Squirmer, states: Floats) -> Floats:
    """Ask a solver for its mobility at unit viscosity, and check it. The shape is (n, 3, 3)."""
    (matrices,) = _groups_of(solver, swimmer, states, {"mobility": 3})
    is_free = np.isposinf(matrices) & np.diag([not solver.medium.geometry.has_solids] * 2 + [False])
    _check_finite(solver, np.where(is_free, 0.0, matrices), states)
    return matrices


def _groups_of(
    solver: ResponseSolver, swimmer: Squirmer, states: Floats, widths: dict[str, int]
) -> list[Floats]:
    found = solver.response(swimmer, states, tuple(widths))
    name = f"the response from {type(solver).__name__}"
    if not isinstance(found, Mapping) or not found.keys() >= widths.keys():
        raise TypeError(f"{name} must be a dict with the keys {list(widths)}, but is {found!r:.80}")
    parts = [np.asarray(found[group], dtype=np.float64) for group in widths]
    for part, (group, width) in zip(parts, widths.items(), strict=True):
        if part.shape != (len(states), 3, width):
            raise ValueError(
                f"{group!r} in {name} must have the shape {(len(states), 3, width)}, for the "
                f"states, the three velocities and the columns, but has {part.shape}"
            )
    return parts


def _check_finite(solver: ResponseSolver, matrices: Floats, states: Floats) -> None:
    if not math.isfinite(matrices.sum()):
        bad = states[np.argmin(np.isfinite(matrices).all(axis=(1, 2)))]
        raise ValueError(
            f"the response from {type(solver).__name__} must be finite, but is not at "
            f"{tuple(bad[:2].tolist())}"
        )


def in_groups(reduced: ArrayLike, swimmer: SlipModel) -> dict[str, Floats]:
    """Turn matrices whose lengths are in swimmer radii, one a state, into a `response`."""
    radius, count = swimmer.radius, 2 * len(swimmer.modes)
    matrices = np.array(reduced, dtype=np.float64)
    matrices[:, 2] /= radius
    return {"slip": matrices[:, :, :count], "flow": radius**2 * matrices[:, :, count:]}


def takes_flow(solver: object) -> bool:
    """Tell whether a solver can be given a pressure gradient."""
    return isinstance(solver, ResponseSolver) and "flow" in solver.traits.groups


def check_takes_flow(solver: object) -> None:
    """Refuse a solver that cannot be given a pressure gradient."""
    if not takes_flow(solver):
        name = type(getattr(solver, "solver", solver)).__name__
        raise TypeError(
            f"{name} takes no pressure gradient; for an imposed flow, use a built-in solver, or a "
            "ResponseSolver that has the group 'flow'"
        )


def has_mobility(solver: object) -> bool:
    """Tell whether a solver has the group, or else a `mobility` method of its own."""
    if isinstance(solver, ResponseSolver) and type(solver).mobility is ResponseSolver.mobility:
        return "mobility" in solver.traits.groups
    return callable(getattr(solver, "mobility", None))


def check_has_mobility(solver: object) -> None:
    """Refuse a solver that cannot be given a force."""
    if not has_mobility(solver):
        raise TypeError(
            f"{type(getattr(solver, 'solver', solver)).__name__} gives no mobility, which forces "
            "and thermal motion need; give it a method mobility(swimmer, position, heading), or "
            "the group 'mobility' if it is a ResponseSolver"
        )


def viscosity_of(solver: object) -> float:
    """Return a solver's viscosity, by which its `mobility` has been divided."""
    return solver.viscosity if isinstance(solver, ResponseSolver) else 1.0


def forcing_of(solver: object) -> complex:
    """Return ``-grad(p) / mu`` as x + iy, which is zero for a solver with no imposed flow."""
    if not isinstance(solver, ResponseSolver):
        return 0j
    return -complex(*solver.pressure_gradient) / solver.viscosity


def largest_permeability(solver: ResponseSolver) -> float:
    """Return the permeability's largest eigenvalue, to a percent or so."""
    return float(np.linalg.eigvalsh(solver.permeability(rough=True))[1])


def flow_speed(solver: object) -> float:
    """Return W, the mean speed that a solver's gradient would give along the easiest direction."""
    if not isinstance(solver, ResponseSolver) or not (forcing := forcing_of(solver)):
        return 0.0
    return abs(forcing) * largest_permeability(solver)
