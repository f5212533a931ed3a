"""Motion in time: contact, steppers and the simulation."""

from squirmers.dynamics.contact import ContactModel
from squirmers.dynamics.protocols import ContactRule, Motion, Stepper
from squirmers.dynamics.simulation import simulate
from squirmers.dynamics.steppers import RungeKuttaStepper, TimeStepper

__all__ = [
    "ContactModel",
    "ContactRule",
    "Motion",
    "RungeKuttaStepper",
    "Stepper",
    "TimeStepper",
    "simulate",
]
