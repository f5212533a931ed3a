"""The motion of swimmers that interact."""

from squirmers.dynamics.suspension.simulation import simulate_suspension

__all__ = ["simulate_suspension"]
