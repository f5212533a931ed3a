"""Solvers for the swimmer's velocity and the flow around it, at one instant."""
