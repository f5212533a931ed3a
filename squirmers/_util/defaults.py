"""Defaults that can be told from the same number given on purpose."""


class Default(float):
    """A number that the user has not chosen, and so may not suit their units."""


RADIUS = Default(1.0)
"""Of a swimmer."""
