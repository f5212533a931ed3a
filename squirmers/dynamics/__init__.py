"""Motion in time: contact, steppers and the simulation."""

from squirmers.dynamics.brownian import ThermalMotion, TranslationalDiffusion
from squirmers.dynamics.contact import ContactModel
from squirmers.dynamics.effects import Drift, Force, SoftRepulsion, Stroke
from squirmers.dynamics.noise import RotationalDiffusion, Tumbling
from squirmers.dynamics.protocols import ContactRule, Motion, Noise, Stepper
from squirmers.dynamics.simulation import simulate
from squirmers.dynamics.steppers import RungeKuttaStepper, TimeStepper
from squirmers.dynamics.suspension import simulate_suspension

__all__ = [
    "ContactModel",
    "ContactRule",
    "Drift",
    "Force",
    "Motion",
    "Noise",
    "RotationalDiffusion",
    "RungeKuttaStepper",
    "SoftRepulsion",
    "Stepper",
    "Stroke",
    "ThermalMotion",
    "TimeStepper",
    "TranslationalDiffusion",
    "Tumbling",
    "simulate",
    "simulate_suspension",
]
