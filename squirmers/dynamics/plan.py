"""The arguments of `simulate`, checked and put in the form that the rest works with."""

import math
import reprlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from squirmers._util import checks
from squirmers._util.arrays import Floats, Integers
from squirmers.dynamics.contact import MAX_CUTOFF, MIN_CUTOFF, ContactModel
from squirmers.dynamics.influences import Influences
from squirmers.dynamics.kicks import Scales, kick_batches
from squirmers.dynamics.protocols import ContactRule, Stepper
from squirmers.dynamics.steppers import RungeKuttaStepper
from squirmers.medium import PorousMedium
from squirmers.solvers.adapter import traits_of
from squirmers.solvers.protocols import StokesSolver, check_headings, check_placement
from squirmers.solvers.response import flow_speed
from squirmers.swimmer import SlipModel, read_slip

MAX_SAMPLES = 70_000_000
"""Trajectories times sample times. They then take 3.9 GB."""


class Plan(NamedTuple):
    """All that decides the paths of a run, whatever times they are sampled at."""

    solver: StokesSolver
    contact: ContactRule
    stepper: Stepper
    swimmers: list[SlipModel]
    """The distinct ones."""
    kinds: Integers
    """Which of them each trajectory has."""
    starts: Floats
    """Shape (n, 3): x, y and heading."""
    influences: Influences
    seed: int = 0
    streams: Integers | None = None
    """Which of the seed's random streams each trajectory has, if not that of its own number."""

    def slips(self) -> tuple[Floats, Floats]:
        """Return each trajectory's radius, and its modes padded with zeros to one length."""
        slips = [read_slip(each) for each in self.swimmers]
        modes = np.zeros((len(slips), max(2, *(len(each) for _, each in slips))))
        for row, (_, each) in zip(modes, slips, strict=True):
            row[: len(each)] = each
        return np.array([radius for radius, _ in slips])[self.kinds], modes[self.kinds]

    @property
    def radii(self) -> list[float]:
        """The distinct swimmers' radii."""
        return [read_slip(each)[0] for each in self.swimmers]

    def added_speed(self, radius: float) -> float:
        """Return W, the usual speed of the imposed flow and the influences together."""
        return flow_speed(self.solver) + self.influences.speed(self.solver, radius)

    def scales(self, kind: int) -> Scales:
        """Return what noise may know of one of the distinct swimmers."""
        radius, _ = slip = read_slip(self.swimmers[kind])
        time = time_scale([slip], self.added_speed(radius))
        return self.influences.scales(self.solver, radius, time)

    def kicks(self, index: int) -> Iterator[Floats] | None:
        """Return one trajectory's kicks, or None if there is no noise."""
        if not self.influences.noises:
            return None
        stream = index if self.streams is None else int(self.streams[index])
        scales = self.scales(int(self.kinds[index]))
        return kick_batches(self.influences.noises, self.seed, stream, scales)


def speed_unit(modes: Floats, flow: float) -> float:
    """Return the V of the reduced units, for an imposed flow of mean speed `flow`."""
    return 0.5 * float(np.abs(modes).sum()) + flow


def time_scale(slips: list[tuple[float, Floats]], flow: float) -> float:
    """Return the least a / V of some swimmers, which is infinite if nothing moves them."""
    rate = max(speed_unit(modes, flow) / radius for radius, modes in slips)
    return 1.0 / rate if rate else math.inf


def read_starts(
    medium: PorousMedium, swimmer: object, position: ArrayLike, heading: ArrayLike
) -> tuple[list[SlipModel], Integers, Floats]:
    """Return the distinct swimmers, which one each trajectory has, and its (x, y, heading)."""
    is_many = isinstance(swimmer, Sequence | np.ndarray) and not hasattr(swimmer, "modes")
    given = list(cast(Sequence[SlipModel], swimmer if is_many else [swimmer]))
    positions, headings = (
        checks.points("position", position),
        checks.finite_array("heading", heading),
    )
    shapes = {
        "swimmer": (len(given),) if is_many else (),
        "position": positions.shape[:-1],
        "heading": headings.shape,
    }
    lengths = {shape for shape in shapes.values() if shape not in ((), (1,))} or {(1,)}
    shape = lengths.pop()
    if lengths or len(shape) != 1 or shape == (0,):
        raise ValueError(
            "swimmer, position and heading must each be one value or n of them, with n at least 1, "
            f"but there are {len(given)} swimmers, position has shape {positions.shape} "
            f"and heading has shape {headings.shape}"
        )
    check_headings(headings)
    distinct = {id(each): each for each in given}
    numbers = {key: number for number, key in enumerate(distinct)}
    kinds = np.broadcast_to([numbers[id(each)] for each in given], shape)
    starts = np.column_stack(
        [np.broadcast_to(positions, (*shape, 2)), np.broadcast_to(headings, shape)]
    )
    radii = np.array([read_slip(each)[0] for each in distinct.values()])[kinds]
    for radius in np.unique(radii).tolist():
        check_placement(medium, starts[radii == radius, :2], radius)
    return list(distinct.values()), kinds, starts


def sample_times(
    duration: float,
    interval: float | None,
    slips: list[tuple[float, Floats]],
    count: int,
    flow: float = 0.0,
) -> Floats:
    """Return evenly spaced times from zero to `duration`, for `count` trajectories.

    `flow` is the mean speed of an imposed flow, which shortens the default interval.
    """
    duration = checks.positive("duration", duration)
    if interval is None:
        # A swimmer with little or no B1 still moves near obstacles.
        fastest = max(
            (max(abs(b[0]), np.abs(b).sum() / 20) + 2.0 * flow) / radius for radius, b in slips
        )
        interval = 1.0 / fastest if fastest else duration
    intervals = duration / checks.positive("sample_interval", interval)
    if count * (intervals + 1) > MAX_SAMPLES:
        raise ValueError(
            f"{count:,} trajectories of {intervals + 1:,.0f} samples would take "
            f"{56e-9 * count * (intervals + 1):,.1f} GB, and the limit is {MAX_SAMPLES:,} samples; "
            "lengthen sample_interval or simulate fewer starts at a time"
        )
    return np.linspace(
        0.0, duration, 1 + max(1, math.ceil(intervals - min(1e-7 * intervals, 0.01)))
    )


def read_contact(contact: object) -> ContactRule:
    """Return a valid contact rule, or the default."""
    if contact is None:
        return ContactModel()
    if isinstance(contact, type) or not isinstance(contact, ContactRule):
        raise TypeError(
            "contact must have a cutoff and a constrain method, as ContactModel(cutoff=0.05) has, "
            f"but is {reprlib.repr(contact)}"
        )
    checks.within("contact.cutoff", contact.cutoff, MIN_CUTOFF, MAX_CUTOFF)
    return contact


def read_stepper(stepper: object, solver: StokesSolver) -> Stepper:
    """Return a valid stepper, or the one that suits the solver."""
    if stepper is None:
        traits = traits_of(solver)
        if traits.roughness:  # Shorter steps would only chase the jumps.
            return RungeKuttaStepper(0.5 * traits.roughness)
        tolerance = traits.tolerance or 1e-5
        return RungeKuttaStepper(min(max(0.1 * tolerance, 1e-13), 1e-5))
    if isinstance(stepper, type) or not isinstance(stepper, Stepper):
        raise TypeError(
            "stepper must have a step method, as TimeStepper() and RungeKuttaStepper() have, "
            f"but is {reprlib.repr(stepper)}"
        )
    return stepper
