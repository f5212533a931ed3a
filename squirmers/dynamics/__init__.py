"""Motion in time: contact, steppers and the simulation."""

from squirmers.dynamics.contact import ContactModel
from squirmers.dynamics.noise import Noise, RotationalDiffusion, Tumbling
from squirmers.dynamics.protocols import ContactRule, Motion, Stepper
from squirmers.dynamics.simulation import simulate
from squirmers.dynamics.steppers import RungeKuttaStepper, TimeStepper
from squirmers.dynamics.suspension import simulate_suspension

__all__ = [
    "ContactModel",
    "ContactRule",
    "Motion",
    "Noise",
    "RotationalDiffusion",
    "RungeKuttaStepper",
    "Stepper",
    "TimeStepper",
    "Tumbling",
    "simulate",
    "simulate_suspension",
]
